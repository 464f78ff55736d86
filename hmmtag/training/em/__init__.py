"""Training on untagged text."""
