"""A whole model, and what it says of a batch of text."""
