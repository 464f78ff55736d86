from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Bytes, Ints
from hmmtag.text.strings import Index

class Link(IntEnum):
    APART = ...
    SPACED = ...
    TOUCHING = ...

def longest_runs(
    folded: NDArray[np.uint32],
    traits: NDArray[np.uint16],
    starts: Ints,
    ends: Ints,
    links: Bytes,
    words: Index,
    beginnings: Index,
) -> Ints:
    """For each token, how many tokens make the word that begins with it, or 0. The longest win, from left to right.

    The `words` have keys as in `token_rules.join_words`. The `beginnings` are their hashes up to each of their spaces.
    """
