"""What a model keeps of the files given to `--lexicon`. docs/how-it-works/model.md says how it is used.

An external lexicon is someone else's list of words. It is only evidence for the classifiers that cut text, guess tags
and rank lemmas. It has nothing to do with `Hmm.lexicon`, which is the HMM's table of emissions.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Ints
from hmmtag.hmm.spelling import BY_LOWER_CASE, describe
from hmmtag.text.strings import Strings


class ExternalLexicon(NamedTuple):
    """No word is kept as text. Words of which the files say the same share a class, so that each takes a few bytes.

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

    def categories_of(self, classes: Ints) -> Ints:
        """Zero for a word that is not listed."""
        return self.category_sets[self.label_sets[classes]]


def fingerprints_of(words: Strings) -> np.ndarray:
    """The upper half of the hash of each word's lower case. The words are normalised already."""
    return (describe(words).keys[BY_LOWER_CASE] >> np.uint64(32)).astype(np.uint32)
