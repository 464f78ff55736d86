"""What a word's form says of it, in any script: its word class, its shape and its cluster."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hmmtag.base._constants import CASELESS, DIGIT, LOWER, OTHER, UPPER
from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints, untouched_zeros
from hmmtag.hmm import _spelling
from hmmtag.text.normalize import codes_beyond_ascii
from hmmtag.text.strings import Strings

# A cluster lies in ever smaller groups: those of the first 4, 6, 8 and 10 bits of its path, and itself.
PATH_BITS = (4, 6, 8, 10, None)


class Clusters(NamedTuple):
    """No word is kept as text, and the arrays are searched as the file holds them, so loading takes no time."""

    # [word], rising, of type uint32: 26 bits of the hash of its lower case, 2 bits for its letter case, and 4 for its
    # rarity, which grows by one as its rank doubles.
    fingerprints: np.ndarray
    # [word]: its cluster, counted from 1. Of type uint16.
    numbers: np.ndarray
    # [cluster, level]: the group it lies in, counted from 1. Row 0 is all zeros, for a word with no cluster.
    groups: Ints


# The classes of Bikel, Schwartz and Weischedel (1999), tried in this order.
WORD_CLASSES = (
    "twoDigitNum",
    "fourDigitNum",
    "containsDigitAndAlpha",
    "containsDigitAndDash",
    "containsDigitAndSlash",
    "containsDigitAndComma",
    "containsDigitAndPeriod",
    "otherNum",
    "allCaps",
    "capPeriod",
    "firstWord",
    "initCap",
    "lowercase",
    "other",
)
# A lexicon has a row for each word, then one for each of these. The last stands for a word of any class.
PLACEHOLDERS = (*(f"<{name}>" for name in WORD_CLASSES), "<unk>")
ANY_WORD = len(WORD_CLASSES)

_KIND_OF_CATEGORY = {"Lu": UPPER, "Lt": UPPER, "Ll": LOWER, "Nd": DIGIT}
# By code point, for kernels to read. A character is described when it is first met, and until then its kind is 0.
LOWER_CASES, KINDS = untouched_zeros(0x110000, np.uint32), untouched_zeros(0x110000, np.uint8)


class Spellings(NamedTuple):
    # [word]: its place in WORD_CLASSES.
    classes: Ints
    # [word]: LOWER if it has a lower-case letter, else UPPER if it has a capital, else CASELESS.
    cases: Ints
    # [choice, word]: the hashes of the keys that it may have. The choices are named below.
    keys: Hashes
    has_letters: Bools
    # [word]: as `Clusters` holds them, with a rarity of 0.
    fingerprints: Ints


# A word takes the first of these keys that the model has. The shape is cut to its first two symbols, the group is
# that of the word's cluster, and the ending is its last two letters.
BY_LOWER_CASE, BY_GROUP_AND_ENDING, BY_ENDING, BY_SHAPE = range(4)


def describe(words: Strings, first: Bools | None = None, clusters: Clusters | None = None) -> Spellings:
    """`first` says which words begin a sentence; by default none does."""
    return Spellings(*_spelling.describe(*kernel_arguments(words, first), clusters))


def first_words(words: Strings, bounds: Ints, skips_to_first_word: bool) -> Bools:
    """Each sentence's first token, and if asked also its first word, which may follow a quote, bracket or number."""
    is_first = np.zeros(len(words), bool)
    is_first[bounds[:-1]] = True
    if skips_to_first_word:
        is_first[_spelling.first_words(words.data, words.starts, words.ends, bounds)] = True
    return is_first


def kernel_arguments(words: Strings, first: Bools | None = None) -> tuple[bytes, Ints, Ints, Bytes, Bytes, np.ndarray]:
    learn_characters(words)
    marks = np.zeros(len(words), np.uint8) if first is None else first.view(np.uint8)
    return words.data, words.starts, words.ends, marks, KINDS, LOWER_CASES


def learn_characters(words: Strings) -> None:
    """A kernel can read these words only after this."""
    if not words.data.isascii():
        codes = codes_beyond_ascii(words)
        _describe_characters(set(codes[KINDS.take(codes) == 0].tolist()))


def _describe_characters(codes: Iterable[int]) -> None:
    for code in codes:
        category = unicodedata.category(chr(code))
        LOWER_CASES[code] = ord(chr(code).lower()[0])
        # Last, since it tells other threads that the character is known.
        KINDS[code] = _KIND_OF_CATEGORY.get(category, CASELESS if category[0] in "LM" else OTHER)


_describe_characters(range(128))
