"""What a dictionary gave a model, so that further training can keep it. The dictionary itself is not stored."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, sums_by
from hmmtag.model.parameters import Model
from hmmtag.sparse import SparseArray
from hmmtag.training.lexicon import DICTIONARY_WEIGHT


class DictionaryTags(NamedTuple):
    # [word, tag]: a one for each pair that must stay in the lexicon.
    pairs: SparseArray
    # [word]: whether it may take no other tags than it has.
    is_closed: Bools


def listed_in(model: Model) -> DictionaryTags:
    """The lexicon is the counts, mixed with guesses unless a word is closed, plus weights for unseen listed pairs."""
    word_count = len(model.words)
    shape = (word_count, len(model.tags))
    if not model.origin.has_dictionary or model.is_hand_written:
        return DictionaryTags(SparseArray.empty(*shape), np.zeros(word_count, bool))
    lexicon = model.lexicon.where(model.lexicon.axes[0] < word_count)._replace(shape=shape)
    counts = model.counts.emissions.over(0, 1)
    is_mixed = ~np.isclose(lexicon.at(counts), counts.values, rtol=1e-6, atol=0)
    is_closed = (sums_by(counts.axes[0], is_mixed.astype(np.float64), word_count) == 0) & (lexicon.dense(0) > 0)
    # Guesses leave a word's total as it was counted, so a surplus is the dictionary's.
    has_surplus = lexicon.dense(0) - counts.dense(0) > DICTIONARY_WEIGHT / 2
    words = lexicon.axes[0]
    pairs = lexicon.where(is_closed[words] | (has_surplus[words] & (counts.at(lexicon) == 0)))
    return DictionaryTags(pairs._replace(values=np.ones(len(pairs.values))), is_closed)
