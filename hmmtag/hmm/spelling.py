"""What a word's form says of it: its word class and shape, and what clusters and lexicons list for it."""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints
from hmmtag.hmm import _spelling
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


def describe(words: Strings, are_first: bool = False, clusters: Clusters | None = None) -> Spellings:
    """`are_first` says whether the words are taken to begin a sentence."""
    return Spellings(*_spelling.describe(words, are_first, clusters))


class ExternalLexicon(NamedTuple):
    """What a model keeps of the files given to `--lexicon`. docs/how-it-works/model.md says how it is used.

    It is only evidence for the classifiers, and has nothing to do with `Hmm.lexicon`, the HMM's table of emissions.
    No word is kept as text. Words of which the files say the same share a class, so that each takes a few bytes.
    Class 0 is for a word that is not listed. It has the label set 0 and the lemma set 0, which are empty.
    """

    # [word], rising, of type uint32. The beginnings of words that are written in several pieces are here too, in
    # class 0, so that a search through text knows when to stop.
    fingerprints: np.ndarray
    # [word]: its class, of type uint32.
    classes: np.ndarray

    # [class]: a number for the set of its labels, one for the set of its lemmas, and its cost, -log P(word).
    label_sets: Ints
    lemma_sets: Ints
    costs: Ints

    # [label set]: a number for the set of its labels' categories. A category is the first piece of a label.
    category_sets: Ints
    # The guesser's features of label set s are `features[feature_offsets[s]:feature_offsets[s + 1]]`.
    # An odd one counts together with the word's capital and position.
    feature_offsets: Ints
    features: Ints

    # The lemmas of each lemma set, as rows in the same way. [lemma]: the label that goes with it, that label's
    # category, how many letters are cut from the word's end, and which of the `endings` is put there.
    lemma_offsets: Ints
    lemma_labels: Ints
    lemma_categories: Ints
    lemma_cuts: Ints
    lemma_endings: Ints
    endings: Strings


def fingerprints_of(words: Strings) -> np.ndarray:
    """The upper half of the hash of each word's lower case. The words are normalised already."""
    return (describe(words).keys[BY_LOWER_CASE] >> np.uint64(32)).astype(np.uint32)
