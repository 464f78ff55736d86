from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Bytes, Ints
from hmmtag.text.strings import Index
from hmmtag.tokenizer.rules import WordLists

class Verdict(IntEnum):
    INSIDE = ...
    FIXED = ...
    CUT = ...
    CLITIC = ...
    CLOSING_QUOTE = ...
    WHOLE = ...

CUTTING: int

def find_verdicts(skeleton: Bytes, folded: NDArray[np.uint32], lists: WordLists) -> Bytes:
    """The verdict on the gap before each character. The skeleton has one more newline in front, and ends with one."""

def join_words(
    folded: NDArray[np.uint32],
    traits: NDArray[np.uint16],
    starts: Ints,
    ends: Ints,
    words: Index,
    must_stand_free: bool,
    verdicts: Bytes,
) -> None:
    """Take back the cuts inside these words, the longest first, from left to right in each piece.

    A word's key is its hash, plus one where it begins with a capital. It stands free if no letter or digit touches it.
    """

def join_stops(skeleton: Bytes, has_ordinals: bool, verdicts: Bytes) -> None:
    """Take back the cut before the full stop of an initial, and that of a number if the corpus has such ordinals."""
