"""The numbers in constants.pxd, for Python."""
