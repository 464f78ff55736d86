"""Changing each token's scores by what its sentence says: the window classifier, and the coarse model.

The result is a lattice like any other, so every decoder stays exact on it.
"""

import numpy as np

from hmmtag.base._constants import TAG_BLOCK
from hmmtag.base.arrays import Ints, Rows
from hmmtag.hmm import _rescoring, window
from hmmtag.hmm._rescoring import Features
from hmmtag.hmm.candidates import Candidates
from hmmtag.hmm.forms import Found, Lexicon
from hmmtag.hmm.tables import Hmm
from hmmtag.hmm.vocabulary import Vocabulary
from hmmtag.hmm.window import TagSets, WindowWeights
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import category_of


class WindowScores:
    def __init__(self, vocabulary: Vocabulary, lexicon: Lexicon, weights: WindowWeights) -> None:
        model = vocabulary.model
        self.vocabulary = vocabulary
        self.weights = np.append(weights.weights, np.zeros(TAG_BLOCK, np.int8))
        self.unit = weights.unit
        self.log_tag_masses = lexicon.log_tag_masses
        self.slot_count = len(weights.weights) - len(model.tags)
        self.templates = window.templates(model.clusters is not None)
        known = window.spelling_attributes(model.words, model.clusters)
        self.tag_sets = TagSets(known, model.counts.emissions.over(0, 1))
        self.tag_sets.fill_in(known, np.arange(len(known), dtype=np.int64))
        self.known_attributes = np.concatenate([window.reserved_rows(), known])

    def added_to(self, candidates: Candidates, words: Strings, found: Found) -> Candidates:
        tables = [self.known_attributes]
        rows = self._rows_of(words, tables)
        # The classifier sees the spellings that the HMM does.
        for tokens, spellings in found.respellings:
            rows[tokens] = self._rows_of(spellings, tables)
        attributes = np.concatenate(tables)
        windows = window.windows_of(attributes, rows, candidates.bounds)
        features = Features(attributes, windows, self.templates, self.slot_count)
        new = candidates.listed()
        _rescoring.add_logits(new, features, self.weights, self.unit, self.log_tag_masses)
        return new

    def _rows_of(self, words: Strings, tables: list[np.ndarray]) -> Ints:
        """Each word's row among the `tables` of attributes, to which one is added for the unknown words."""
        vocabulary = self.vocabulary
        numbers, distinct = words.distinct()
        distinct = vocabulary.normalized(distinct, vocabulary.rules)
        known_as = vocabulary.find(distinct)
        unknown = np.flatnonzero((known_as < 0) | (known_as >= vocabulary.size))
        rows = window.RESERVED_ROWS + known_as
        rows[unknown] = sum(map(len, tables)) + np.arange(len(unknown), dtype=np.int64)

        table = window.spelling_attributes(distinct.take(unknown), vocabulary.model.clusters)
        self.tag_sets.fill_in(table, np.full(len(unknown), -1, np.int64))
        tables.append(table)
        return rows[numbers]


class CoarseScores:
    def __init__(self, model: Hmm, lexicon: Lexicon, coarse_tags: list[str]) -> None:
        self.log_tag_masses = lexicon.log_tag_masses
        # A hybrid leaves the choice among fine tags to its classifier.
        self.prunes = not (model.window or model.network)
        numbers = {tag: number for number, tag in enumerate(coarse_tags)}
        self.coarse_tag_of = np.array([numbers[category_of(tag)] for tag in model.tags], np.int64)

    def added_to(self, candidates: Candidates, posteriors: Rows) -> Candidates:
        """`posteriors` are the coarse model's, for the same tokens."""
        new = candidates.listed()
        _rescoring.add_coarse_posteriors(new, self.coarse_tag_of, posteriors, self.log_tag_masses, self.prunes)
        return new
