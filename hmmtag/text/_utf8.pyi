def is_valid(data: bytes) -> bool:
    """Whether `data.decode()` would succeed."""
