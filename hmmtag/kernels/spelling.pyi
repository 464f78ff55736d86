import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Bytes, Hashes, Ints

def describe(
    data: bytes, starts: Ints, ends: Ints, first: Bytes, kind_of: Bytes, lower_of: NDArray[np.uint32]
) -> tuple[Ints, Ints, Hashes]:
    """Each word's class, its case, and hashes [3, word] of its lower case, shape with ending, and shape."""

def features(
    data: bytes,
    starts: Ints,
    ends: Ints,
    first: Bytes,
    kind_of: Bytes,
    lower_of: NDArray[np.uint32],
    own: Ints,
    folded: Hashes,
    index: NDArray[np.int32],
    next_case: Ints,
    profiles: Ints,
    endings: Ints,
) -> Hashes:
    """Hashed features [word, slot]. The arguments from `folded` on are those of `model.guesser.Relatives`.

    `own` is each word's place among the relatives, or -1: a word is no evidence about itself.
    """
