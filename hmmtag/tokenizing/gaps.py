"""The gaps between characters, where a token or a word may begin."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bytes, Hashes, Ints
from hmmtag.kernels.tokenizing.characters import match_words
from hmmtag.kernels.tokenizing.features import LONGEST_WORD
from hmmtag.kernels.tokenizing.gap_features import describe_gaps, features_of_gaps
from hmmtag.tokenizing.characters import Characters
from hmmtag.tokenizing.classifier import combined
from hmmtag.tokenizing.lexicon import TokenLexicon


class Gaps(NamedTuple):
    """Some gaps of a `Characters`. Every field has a value for each."""

    places: Ints
    verdicts: np.ndarray
    # The characters that may be looked at.
    starts: Ints
    ends: Ints
    # Where the word that would end at the gap starts, and where the one that would start there ends.
    left_starts: Ints
    right_ends: Ints

    def take(self, chosen: np.ndarray | slice) -> "Gaps":
        return Gaps(*[field[chosen] for field in self])


def gaps_at(pieces: Characters, verdicts: Bytes, places: Ints) -> Gaps:
    """The word on each side of a gap reaches to the rules' next cut."""
    return Gaps(*describe_gaps(verdicts, pieces.starts, pieces.ends, places))


def gap_contexts(characters: Characters, places: Ints, verdicts: np.ndarray) -> Hashes:
    return combined(characters.kinds[places - 1], characters.kinds[places], verdicts)


def word_matches(characters: Characters, lexicon: TokenLexicon) -> Bytes:
    return match_words(characters.folded, characters.traits, lexicon.index, LONGEST_WORD)


def gap_features(characters: Characters, gaps: Gaps, lexicon: TokenLexicon, matches: Bytes | None = None) -> Hashes:
    """[gap, feature]. `matches` are the `word_matches`, which help where a script has no spaces."""
    return features_of_gaps(characters.folded, characters.kinds, np.array(gaps, np.int64), lexicon, matches)
