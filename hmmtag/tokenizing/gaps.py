"""The gaps between characters, and what the classifiers see of them. Saved models depend on each feature's column."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bytes, Hashes, Ints
from hmmtag.kernels.tokenizing.characters import hash_windows, match_words
from hmmtag.tokenizing.characters import Characters
from hmmtag.tokenizing.classifier import combined
from hmmtag.tokenizing.lexicon import TokenLexicon
from hmmtag.tokenizing.rules import cuts_by_rules

# The start and end of each n-gram, counted from the gap.
_CHARACTER_NGRAMS = np.array(
    [
        *[(start, start + 1) for start in range(-3, 3)],
        *[(start, start + 2) for start in range(-3, 2)],
        *[(start, start + 3) for start in range(-3, 1)],
        *[(start, start + 4) for start in range(-4, 1, 2)],
    ],
    np.int64,
)
_KIND_NGRAMS = np.array([(-1, 0), (0, 1), (-1, 1), (-2, 1), (-1, 2), (-2, 2), (-3, 0), (0, 3), (-4, 4)], np.int64)
# Looking no further than this keeps the time linear, however long a piece is.
LONGEST_WORD = 30
_LONG = 6


class Gaps(NamedTuple):
    """Some gaps of a `Characters`. Every field has a value for each."""

    places: Ints
    verdicts: Bytes
    # The characters that may be looked at.
    starts: Ints
    ends: Ints
    # Where the word that would end at the gap starts, and where the one that would start there ends.
    left_starts: Ints
    right_ends: Ints

    def take(self, chosen: np.ndarray | slice) -> "Gaps":
        return Gaps(*(field[chosen] for field in self))  # type: ignore[arg-type]


def gaps_at(pieces: Characters, verdicts: Bytes, places: Ints) -> Gaps:
    """The word on each side of a gap reaches to the rules' next cut."""
    parts = pieces.parts(cuts_by_rules(verdicts))
    piece = np.searchsorted(pieces.ends, places)
    right = np.searchsorted(parts.ends, places, "right")
    left = right - (parts.starts[right] == places)
    return Gaps(
        places, verdicts[places], pieces.starts[piece], pieces.ends[piece], parts.starts[left], parts.ends[right]
    )


def gap_contexts(characters: Characters, places: Ints, verdicts: Bytes) -> Hashes:
    return combined(characters.kinds[places - 1], characters.kinds[places], verdicts)


def word_matches(characters: Characters, lexicon: TokenLexicon) -> Bytes:
    return match_words(characters.folded, characters.traits, lexicon.index, LONGEST_WORD)


def gap_features(characters: Characters, gaps: Gaps, lexicon: TokenLexicon, matches: Bytes | None = None) -> Hashes:
    """[gap, feature]. `matches` are the `word_matches`, which help where a script has no spaces."""
    columns = _features_of_parts(characters, gaps, lexicon)
    if matches is not None:
        columns += _features_of_matches(characters, gaps.places, matches)
    first_kind = len(columns) + len(_CHARACTER_NGRAMS)
    features = np.empty((len(gaps.places), first_kind + len(_KIND_NGRAMS)), np.uint64)
    for number, column in enumerate(columns):
        features[:, number] = column
    window = gaps.places, gaps.starts, gaps.ends
    hash_windows(characters.folded, *window, _CHARACTER_NGRAMS, features[:, len(columns) : first_kind])
    hash_windows(characters.kinds, *window, _KIND_NGRAMS, features[:, first_kind:])
    return features


def _features_of_parts(characters: Characters, gaps: Gaps, lexicon: TokenLexicon) -> list[np.ndarray]:
    places = gaps.places
    starts = np.maximum(gaps.left_starts, places - LONGEST_WORD)
    ends = np.minimum(gaps.right_ends, places + LONGEST_WORD)
    left = characters.hashes(starts, places)
    right = characters.hashes(places, ends)
    left_usage, left_category = lexicon.usages_and_categories(left)
    right_usage, right_category = lexicon.usages_and_categories(right)
    whole_usage = lexicon.usages(characters.hashes(starts, ends))
    left_length = np.minimum(places - starts, _LONG)
    right_length = np.minimum(ends - places, _LONG)
    last_letter = characters.folded[ends - 1]
    context = gap_contexts(characters, places, gaps.verdicts)
    return [
        gaps.verdicts,
        context,
        # The spelling of a part, as of a clitic, with what is known of the other.
        left,
        right,
        combined(left, right, characters.kinds[starts]),
        combined(context, characters.kinds[starts], left_usage),
        combined(left, right_usage),
        combined(right, left_usage),
        combined(left, right_length),
        combined(right, left_length),
        combined(left, characters.folded[places]),
        combined(left, right_category),
        combined(right, left_category),
        combined(left, characters.hashes(np.maximum(ends - 2, places), ends)),
        combined(characters.kinds[places], left_length),
        combined(characters.kinds[places - 1], right_length),
        combined(left, characters.hashes(places, np.minimum(places + 2, ends))),
        combined(left, last_letter, right_length),
        combined(characters.folded[places], last_letter, right_length),
        # Whether the parts are known, or rather the two together.
        combined(context, whole_usage),
        combined(context, left_usage, left_length),
        combined(context, right_usage, right_length),
        combined(left_usage, right_usage, whole_usage),
    ]


def _features_of_matches(characters: Characters, places: Ints, matches: Bytes) -> list[np.ndarray]:
    ending, beginning, covering = np.minimum(matches[places], _LONG).T
    return [
        ending,
        beginning,
        covering,
        combined(ending, beginning),
        combined(ending, beginning, covering),
        combined(characters.folded[places - 1], beginning, covering > 0),
        combined(characters.folded[places], ending, covering > 0),
    ]
