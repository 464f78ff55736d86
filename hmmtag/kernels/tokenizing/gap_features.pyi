import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Bytes, Hashes, Ints
from hmmtag.tokenizing.lexicon import TokenLexicon

def features_of_gaps(
    folded: NDArray[np.uint32], kinds: NDArray[np.uint32], gaps: Ints, words: TokenLexicon, matches: Bytes | None
) -> Hashes:
    """[gap, feature]. `gaps` is [field, gap], with the fields of `Gaps`."""

def describe_gaps(verdicts: Bytes, starts: Ints, ends: Ints, places: Ints) -> Ints:
    """[field, gap]: the fields of `Gaps`, for rising `places` inside the pieces that have these starts and ends."""
