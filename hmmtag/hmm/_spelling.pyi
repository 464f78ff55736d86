from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints
from hmmtag.hmm.spelling import Clusters

_Codes: TypeAlias = NDArray[np.uint32]

def describe(
    data: bytes, starts: Ints, ends: Ints, first: Bytes, kind_of: Bytes, lower_of: _Codes, clusters: Clusters | None
) -> tuple[Ints, Ints, Hashes, Bools, Ints]:
    """The fields of `hmm.spelling.Spellings`."""

def pieces(
    data: bytes, starts: Ints, ends: Ints, first: Bytes, kind_of: Bytes, lower_of: _Codes, clusters: Clusters | None
) -> Hashes:
    """[piece, word]: a number or a hash for each of `hmm.window.PIECES`."""

def first_words(data: bytes, starts: Ints, ends: Ints, bounds: Ints) -> Ints:
    """Each sentence's first token that has a letter, or else its first token."""
