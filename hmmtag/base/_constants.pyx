"""The numbers in _constants.pxd, for Python."""
