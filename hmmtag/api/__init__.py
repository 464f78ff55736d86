"""The public functions. Their keywords mean what the flags of the same names do."""
