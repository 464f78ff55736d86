import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints
from hmmtag.tokenizer.learnt import TokenLexicon
from hmmtag.tokenizer.tokens import RunningText

LONGEST_WORD: int

def features_of_gaps(
    folded: NDArray[np.uint32], kinds: NDArray[np.uint32], gaps: Ints, words: TokenLexicon, matches: Bytes | None
) -> Hashes:
    """[gap, feature]. `gaps` is [field, gap], with the fields of `Gaps`."""

def describe_gaps(verdicts: Bytes, starts: Ints, ends: Ints, places: Ints) -> Ints:
    """[field, gap]: the fields of `Gaps`, for rising `places` inside the pieces that have these starts and ends."""

def sentence_end_features(running_text: RunningText, by_rules: Bools, tokens: Ints, words: TokenLexicon) -> Hashes:
    """[token, feature], for whether a sentence ends with each of these tokens."""

def multiword_use_features(running_text: RunningText, tokens: Ints, words: TokenLexicon) -> Hashes:
    """[token, feature], for whether each of these tokens is several words."""
