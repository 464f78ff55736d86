"""Word classes and the other facts of spelling, in any script."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Bytes, Hashes, Ints
from hmmtag.kernels import spelling
from hmmtag.text.strings import Strings, decode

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

UPPER, LOWER, CASELESS, DIGIT, OTHER = range(1, 6)

# Filled as characters are met; the rest of the pages are never touched.
KINDS = np.zeros(0x110000, np.uint8)
LOWER_CASES = np.zeros(0x110000, np.uint32)


class Spellings(NamedTuple):
    classes: Ints
    # LOWER if the word has a lower-case letter, else UPPER if it has a capital, else CASELESS.
    cases: Ints
    # [3, word]: the hashes of its lower case, of its shape with its ending, and of its shape.
    keys: Hashes


def describe(words: Strings, first: "Bools | None" = None) -> Spellings:
    """`first` says which words begin a sentence; by default none does."""
    first = np.zeros(len(words), bool) if first is None else first
    return Spellings(*spelling.describe(*kernel_arguments(words, first)))


def kernel_arguments(words: Strings, first: Bools) -> tuple[bytes, Ints, Ints, Bytes, Bytes, np.ndarray]:
    learn_characters(words)
    return words.data, words.starts, words.ends, first.view(np.uint8), KINDS, LOWER_CASES


def learn_characters(words: Strings) -> None:
    """A kernel can read these words only after this."""
    if not words.data.isascii():
        codes = np.frombuffer(decode(words.data).encode("utf-32-le", "surrogatepass"), "<u4")
        _learn(set(codes[KINDS.take(codes) == 0].tolist()))


def _learn(codes: Iterable[int]) -> None:
    for code in codes:
        category = unicodedata.category(chr(code))
        kind = {"Lu": UPPER, "Lt": UPPER, "Ll": LOWER, "Nd": DIGIT}.get(category)
        # The kind comes last, since it tells other threads that the character is learnt.
        LOWER_CASES[code] = ord(chr(code).lower()[0])
        KINDS[code] = kind or (CASELESS if category[0] in "LM" else OTHER)


_learn(range(128))
