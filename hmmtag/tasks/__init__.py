"""What a command and its Python function share: their options, and the work from the inputs to the result."""
