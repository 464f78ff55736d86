"""Turning sentences into the lattice that every decoder works on: a few candidate tags for each token."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Floats, Hashes, Ints, lengths_of, logarithm, offsets_of, ranges, rows_of, sums_by
from hmmtag.kernels.scoring import Lattice, Scorer
from hmmtag.model.context import context_tables
from hmmtag.model.guesser import Guesser, Relatives
from hmmtag.model.parameters import HAND_WRITTEN, Model
from hmmtag.model.spelling import ANY_WORD, PLACEHOLDERS
from hmmtag.model.tally import Rows
from hmmtag.model.vocabulary import Forms, Vocabulary
from hmmtag.text.strings import Index, Strings

# A word that the model cannot emit at all may take this many tags, so that its sentence still gets tagged.
MOST_FALLBACK_TAGS = 50
GUESSES_AT_ONCE = 1 << 14


class Candidates(NamedTuple):
    """Token i may take the tags of row `of_token[i]`, each with its state and the log of its emission."""

    offsets: Ints
    tags: Ints
    states: Ints
    scores: Floats
    of_token: Ints
    bounds: Ints

    def lattice(self) -> Lattice:
        return Lattice(*self)

    def by_token(self) -> tuple[Ints, Ints]:
        """The offsets of each token's candidates in a list of them all, and that list as positions in `tags`."""
        counts = lengths_of(self.offsets)[self.of_token]
        return offsets_of(counts), ranges(self.offsets[self.of_token], counts)

    def only(self, tags: Ints) -> "Candidates":
        """The one path with these tags, which is impossible if one of them is no candidate."""
        offsets, positions = self.by_token()
        tokens = rows_of(offsets)
        matches = self.tags[positions] == tags[tokens]
        chosen, scores = positions[offsets[:-1]], np.full(len(tags), -np.inf)
        chosen[tokens[matches]] = positions[matches]
        scores[tokens[matches]] = self.scores[positions[matches]]
        rows = np.arange(len(tags) + 1)
        return Candidates(rows, self.tags[chosen], self.states[chosen], scores, rows[:-1], self.bounds)


def keys_of(index: Index, hashes: Hashes) -> Ints:
    """Each word's key: the first of its three hashes that is one."""
    found = index.find(hashes)
    return np.where(found[0] >= 0, found[0], np.where(found[1] >= 0, found[1], found[2]))


class LatticeBuilder:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.vocabulary = Vocabulary(model)
        emissions = model.emissions()
        rows, tags = emissions.axes
        size = len(model.tags) + 1

        self.context = model.counts.context
        tables = None
        self.states = tags
        if self.context:
            self.key_index = Index(self.context.keys)
            self.state_index = Index(_state_hashes(*self.context.states.axes))
            row_keys = np.append(keys_of(self.key_index, self.vocabulary.spellings.keys), self.context.placeholder_keys)
            self.states = self._states(row_keys[rows], tags)
            masses = sums_by(self.states, emissions.values, size + len(self.context.states.values))
            tables = context_tables(self.context, model.transitions.bigram, masses)
        transitions = model.transitions
        if model.settings.order == 2:
            (earlier, last, following), values = transitions.trigrams.axes, transitions.trigrams.values
            trigrams = Rows.of(earlier * size + last, following, values, size * size)
            self.scorer = Scorer(transitions.base, trigrams, transitions.dense_weights(), tables)
        else:
            self.scorer = Scorer(transitions.base, context=tables)

        # One more row follows the lexicon's: the fallback, in which the tags with the most words weigh alike.
        fallback = np.sort(np.argsort(-np.bincount(tags, minlength=size - 1), kind="stable")[:MOST_FALLBACK_TAGS])
        self.fallback_row = emissions.shape[0]
        self.lengths = np.append(np.bincount(rows, minlength=self.fallback_row), len(fallback))
        self.offsets = offsets_of(self.lengths)
        self.tags, self.states = np.append(tags, fallback), np.append(self.states, fallback)
        self.scores = np.append(logarithm(emissions.values), np.zeros(len(fallback)))
        self.log_tag_masses = np.log1p(model.lexicon.dense(1))
        placeholders = len(model.words) + np.arange(len(PLACEHOLDERS))
        general = placeholders[ANY_WORD] if self.lengths[placeholders[ANY_WORD]] else self.fallback_row
        self.class_rows = np.where(self.lengths[placeholders] > 0, placeholders, general)

    @cached_property
    def guesser(self) -> Guesser:
        parameters = self.model.guesser
        assert parameters
        return Guesser(
            parameters, Relatives(self.vocabulary.spellings, self.model.counts.emissions.over(0, 1), parameters.endings)
        )

    def for_tagging(self, words: Strings, bounds: Ints) -> Candidates:
        """The lattice that gives P(tags | words): it makes the most of an unknown word's spelling."""
        forms = self.vocabulary.with_capitals_lowered(self.vocabulary.forms(words, bounds), bounds)
        return self._with_guesses(self.vocabulary.with_openers_lowered(forms), bounds)

    def for_scoring(self, words: Strings, bounds: Ints) -> Candidates:
        """The lattice that gives P(words): an unknown word is its word class."""
        forms = self.vocabulary.forms(words, bounds)
        rows, _ = self._rows(forms)
        candidates = self._gather(rows, forms.of_token, bounds)
        candidates.scores[np.repeat(rows == self.fallback_row, self.lengths[rows])] = -np.inf
        return candidates

    def cannot_emit(self, words: Strings, bounds: Ints) -> Bools:
        """Which sentences have a word that the model neither knows, guesses nor has a class for."""
        if self.model.guesser:
            return np.zeros(len(bounds) - 1, bool)
        forms = self.vocabulary.forms(words, bounds)
        return np.logical_or.reduceat((self._rows(forms)[0] == self.fallback_row)[forms.of_token], bounds[:-1])

    def emissions_of(self, words: Strings, first: Bools) -> Rows:
        """P(word | tag) for normalised words, up to a factor for each word."""
        forms = self.vocabulary.described(np.arange(len(words)), words, first)
        candidates = self._with_guesses(forms, np.zeros(1, np.int64))
        offsets, positions = candidates.by_token()
        return Rows(offsets, candidates.tags[positions], np.exp(candidates.scores[positions]))

    def _with_guesses(self, forms: Forms, bounds: Ints) -> Candidates:
        rows, is_unknown = self._rows(forms)
        if self.model.guesser is None or not is_unknown.any():
            return self._gather(rows, forms.of_token, bounds)
        # Unknown forms become rows after the known ones.
        known, unknown = np.flatnonzero(~is_unknown), np.flatnonzero(is_unknown)
        numbers = np.empty(len(rows), np.int64)
        numbers[np.append(known, unknown)] = np.arange(len(rows))
        looked_up = self._gather(rows[known], numbers[forms.of_token], bounds)
        guessed = [
            self._guess(forms, unknown[i : i + GUESSES_AT_ONCE]) for i in range(0, len(unknown), GUESSES_AT_ONCE)
        ]
        parts = zip((lengths_of(looked_up.offsets), looked_up.tags, looked_up.states, looked_up.scores), *guessed)
        lengths, tags, states, scores = map(np.concatenate, parts)
        return Candidates(offsets_of(lengths), tags, states, scores, looked_up.of_token, bounds)

    def _rows(self, forms: Forms) -> tuple[Ints, Bools]:
        is_unknown = (forms.rows < 0) | (self.lengths[forms.rows] == 0)
        rows = np.where(is_unknown, self.class_rows[forms.spellings.classes], forms.rows)
        if self.model.origin.method == HAND_WRITTEN:  # a word that is listed with zeros is not "any other word"
            rows[is_unknown & (forms.rows >= 0) & (forms.rows < len(self.model.words))] = self.fallback_row
        return rows, is_unknown

    def _gather(self, rows: Ints, of_token: Ints, bounds: Ints) -> Candidates:
        lengths = self.lengths[rows]
        cells = ranges(self.offsets[rows], lengths)
        return Candidates(
            offsets_of(lengths), self.tags[cells], self.states[cells], self.scores[cells], of_token, bounds
        )

    def _guess(self, forms: Forms, chosen: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        offsets, tags, probabilities = self.guesser.guess(
            forms.words.take(chosen), forms.first[chosen], np.full(len(chosen), -1)
        )
        lengths = lengths_of(offsets)
        states = tags
        if self.context:
            states = self._states(np.repeat(keys_of(self.key_index, forms.spellings.keys[:, chosen]), lengths), tags)
        # Bayes's rule: P(word | tag) is P(tag | word) / P(tag), up to a factor that all the tags share.
        return lengths, tags, states, logarithm(probabilities) - self.log_tag_masses[tags]

    def _states(self, keys: Ints, tags: Ints) -> Ints:
        """The state of each key and tag; the bare tag where training never saw them together."""
        found = self.state_index.find(_state_hashes(tags, keys))
        return np.where(found >= 0, found + len(self.model.tags) + 1, tags)


def _state_hashes(tags: Ints, keys: Ints) -> Hashes:
    # An odd multiplier and a shift can both be undone, so no two states collide.
    products = ((keys + 1) << 16 | tags).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return products ^ (products >> np.uint64(32))
