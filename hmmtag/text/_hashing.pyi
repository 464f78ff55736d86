from hmmtag.base.arrays import Bools, Hashes, Ints

def hash_spans(data: bytes, starts: Ints, ends: Ints) -> Hashes:
    """A hash of each `data[start:end]`."""

def number(hashes: Hashes) -> tuple[Ints, Ints]:
    """Number distinct hashes as they appear: each one's number, and where each number first occurs."""

def number_spans(data: bytes, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """As `number`, for the strings `data[start:end]`. Two are the same only if their bytes are."""

class HashTable:
    """Of equal keys, the first is found."""

    def __init__(self, keys: Hashes) -> None: ...

def find(keys: HashTable, wanted: Hashes) -> Ints:
    """The position in `keys` of each wanted hash, or -1."""

def contains(keys: HashTable, wanted: Hashes) -> Bools:
    """Whether each wanted hash is in `keys`. Where few are, this is quicker than `find`."""

def hash_states(tags: Ints, keys: Ints) -> Hashes:
    """A hash of each tag with its key, which may be -1. No two pairs collide."""
