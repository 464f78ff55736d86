from hmmtag.base.arrays import Bools, Hashes, Ints

def hash_spans(data: bytes, starts: Ints, ends: Ints) -> Hashes:
    """A hash of each `data[start:end]`."""

def number(hashes: Hashes, data: bytes = ..., starts: Ints = ..., ends: Ints = ...) -> tuple[Ints, Ints]:
    """Number distinct hashes as they appear: each one's number, and where each number first occurs.

    If they are the hashes of the strings `data[start:end]`, two are the same only if their bytes are.
    """

class HashTable:
    def __init__(self, keys: Hashes) -> None: ...
    def find(self, wanted: Hashes) -> Ints:
        """The first position of each wanted hash among the keys, or -1."""

    def contains(self, wanted: Hashes) -> Bools:
        """Whether each wanted hash is a key. Where few are, this is quicker than `find`."""

def hash_states(tags: Ints, keys: Ints) -> Hashes:
    """A hash of each tag with its key, which may be -1. No two pairs collide."""
