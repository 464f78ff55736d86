"""From what a method found, expected counts or a tag for each token, to an ordinary model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats, SparseArray, divided, sums_by
from hmmtag.hmm.tables import Counts, Origin, Settings
from hmmtag.training.em.knowledge import Knowledge, spread_over_positions
from hmmtag.training.estimator import count_corpus, model_of_counts, with_emissions
from hmmtag.training.guesser_weights import MOST_TAGS
from hmmtag.training.options import Choices

# Beside a token that an initial model counted, an expected one counts for this much, and a self-tagged one this much.
EXPECTED_WEIGHT = 0.1
SELF_TAGGED_WEIGHT = 0.3
# Smaller expected counts are left out of the model: the second where the guesser would prune them anyway.
LEAST_COUNT = 1e-9
LEAST_GUESSED_COUNT = 1e-3


class Estimator(NamedTuple):
    knowledge: Knowledge
    settings: Settings
    origin: Origin
    choices: Choices

    def initial_model(self) -> Model:
        """The initial model, bound by the dictionary that came with it."""
        knowledge = self.knowledge
        assert knowledge.initial and knowledge.initial_counts
        return self._from_counts(knowledge.initial_counts) if knowledge.entries else knowledge.initial

    def from_labels(self, labels: np.ndarray) -> Model:
        knowledge = self.knowledge
        corpus = knowledge.corpus.labelled(knowledge.tags, labels)
        weight = SELF_TAGGED_WEIGHT if knowledge.initial_counts else 1
        clusters = knowledge.initial.clusters if knowledge.initial else None
        counts = count_corpus(corpus, self.settings, knowledge.initial_counts, weight, clusters)
        return self._from_counts(counts)

    def from_expected(self, transitions: Floats, emissions: Floats) -> Model:
        """`transitions` are counts [t1, t] or [t2, t1, t], and `emissions` line up with the candidates."""
        counts = Counts(self._emission_counts(emissions), as_trigrams(transitions))
        if initial := self.knowledge.initial_counts:
            counts = initial._replace(
                emissions=counts.emissions.times(EXPECTED_WEIGHT).plus(initial.emissions),
                trigrams=counts.trigrams.times(EXPECTED_WEIGHT).plus(initial.trigrams),
            )
        return self._from_counts(counts)

    def _emission_counts(self, values: Floats) -> SparseArray:
        """[word, tag, first], less the counts that are too small to matter."""
        knowledge = self.knowledge
        candidates = knowledge.candidates
        word, tag = candidates.axes
        is_guessed = self.settings.unknown == "guesser" and self.settings.rare
        if is_guessed and knowledge.is_induced:
            values = _with_likeliest_tags(values.reshape(candidates.shape)).ravel()

        is_unused = sums_by(tag, values, len(knowledge.tags)) < 1e-6
        if is_unused.any() and not knowledge.initial_counts:
            # A state that no token uses keeps a trace of its start, so that it is still a distribution.
            values = np.where(is_unused[tag], 1e-8 * candidates.values, values)

        is_large = values > (LEAST_GUESSED_COUNT if is_guessed else LEAST_COUNT)
        has_large = np.bincount(tag[is_large], minlength=len(knowledge.tags)) > 0
        may_drop = knowledge.is_open[word] & has_large[tag]
        is_kept = np.where(may_drop, is_large, values > 1e-300)
        kept = candidates._replace(values=values).where(is_kept)
        return spread_over_positions(kept, knowledge.corpus)

    def _from_counts(self, counts: Counts) -> Model:
        knowledge = self.knowledge
        initial = knowledge.initial
        corpus = knowledge.corpus._replace(tags=knowledge.tags)
        model = model_of_counts(corpus, counts, self.settings, self.origin, knowledge.allowed, initial)
        model = with_emissions(model, self.choices.seed, knowledge.dictionary, knowledge.is_open)
        if initial and initial.is_hand_written and not self.settings.rare:
            return replace(model, lexicon=_with_placeholders_of(initial, model.lexicon))
        return model


def _with_likeliest_tags(counts: Floats) -> Floats:
    """[word, tag]: each word's count goes to as many tags as the lexicon will keep, which bounds the model's size."""
    if counts.shape[1] <= MOST_TAGS:
        return counts
    least = np.partition(counts, -MOST_TAGS, axis=1)[:, [-MOST_TAGS]]
    kept = np.where(counts >= least, counts, 0)
    kept *= divided(counts.sum(axis=1), kept.sum(axis=1))[:, None]
    return kept


def as_trigrams(transitions: Floats) -> SparseArray:
    counts = SparseArray.of_dense(transitions)
    if transitions.ndim == 3:
        return counts
    # At order 1 the estimator sums over the first axis, so any tag will do there.
    size = len(transitions)
    earlier = np.full(len(counts.values), size - 1, np.int64)
    return SparseArray((size, size, size), (earlier, *counts.axes), counts.values)


def _with_placeholders_of(initial: Model, lexicon: SparseArray) -> SparseArray:
    """No text shows how often new words come, so a hand-written `<unk>` keeps its share of each tag, up to half."""
    written = initial.lexicon
    tag_count = lexicon.shape[1]
    placeholders = written.where(written.axes[0] >= len(initial.words))
    rows, tags = placeholders.axes
    shares = placeholders.values / written.dense(1)[tags]
    shares /= (2 * sums_by(tags, shares, tag_count)).clip(1)[tags]
    totals = lexicon.dense(1).clip(1e-12) / (1 - sums_by(tags, shares, tag_count))
    new_rows = rows + lexicon.shape[0] - written.shape[0]
    return lexicon.plus(SparseArray.of(lexicon.shape, [new_rows, tags], shares * totals[tags]))
