def __getattr__(name: str) -> int:
    """_constants.pxd gives the values and their meaning."""
