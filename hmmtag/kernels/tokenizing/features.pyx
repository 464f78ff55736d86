"""The constant of features.pxd, for Python."""
