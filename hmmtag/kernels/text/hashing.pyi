import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Bools, Bytes, Hashes, Ints
from hmmtag.text.strings import Index

def hash_spans(data: bytes, starts: Ints, ends: Ints) -> Hashes:
    """A hash of each `data[start:end]`."""

def number(hashes: Hashes) -> tuple[Ints, Ints]:
    """Number distinct hashes as they appear: each one's number, and where each number first occurs."""

def number_spans(data: bytes, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """As `number`, for the strings `data[start:end]`. Two are the same only if their bytes are."""

def build_index(keys: Hashes) -> tuple[NDArray[np.int32], Bytes]:
    """The slots and marks of a hash table over `keys`. Of equal keys, the first is found."""

def find(keys: Index, wanted: Hashes) -> Ints:
    """The position in `keys` of each wanted hash, or -1."""

def contains(keys: Index, wanted: Hashes) -> Bools:
    """Whether each wanted hash is in `keys`. Where few are, this is quicker than `find`."""

def hash_states(tags: Ints, keys: Ints) -> Hashes:
    """A hash of each tag with its key, which may be -1. No two pairs collide."""
