"""The Bayesian HMM of Goldwater and Griffiths (2007): collapsed Gibbs sampling of trigrams, annealed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Rows, cell_codes, sums_by
from hmmtag.training.corpus import Corpus
from hmmtag.training.em import _gibbs
from hmmtag.training.em.baum_welch import BaumWelch, shards_of
from hmmtag.training.em.estimation import Estimator
from hmmtag.training.estimator import windows
from hmmtag.training.workers import Workers

# An informed start's idea of a word counts as this many sightings plus this share of the real ones.
START_PSEUDO_COUNT = 3.0
START_SHARE = 0.2
INFORMED_ALPHA = 0.1
UNINFORMED_ALPHA = 0.003
# The temperature falls geometrically to this, so that the last sample is close to a mode.
LAST_TEMPERATURE = 0.08


class Sample(NamedTuple):
    # [token]: the candidate that it has, in 32 bits.
    choices: np.ndarray


class SampleCounts(NamedTuple):
    """What a sample holds, in 32 bits."""

    emissions: np.ndarray  # [candidate]
    tags: np.ndarray  # [tag]
    trigrams: np.ndarray  # [t2, t1, t]
    contexts: np.ndarray  # [t2, t1]


class GibbsSampler:
    """A `loop.Trainer` whose E-step is a sweep. The parameters are integrated out, so its M-step does nothing."""

    def __init__(self, estimator: Estimator, workers: Workers, restart: int) -> None:
        self.estimator, self.workers, self.restart = estimator, workers, restart
        knowledge, _, _, choices = estimator
        self.knowledge = knowledge
        self.is_informed = choices.start == "informed"
        self.offsets, self.tags, shares = knowledge.candidates.rows()
        # The pseudo-count of each trigram, and one for each candidate.
        self.alpha = choices.alpha or (INFORMED_ALPHA if self.is_informed else UNINFORMED_ALPHA)
        self.betas = np.full(len(shares), choices.beta or (0.01 if knowledge.is_induced else 1.0), np.float64)
        if self.is_informed and choices.beta is None:
            sightings = START_PSEUDO_COUNT + START_SHARE * knowledge.corpus.frequencies()
            self.betas = sightings[knowledge.candidates.axes[0]] * shares
        self.beta_totals = sums_by(self.tags, self.betas, len(knowledge.tags))
        self.temperatures = np.geomspace(1 if self.is_informed else 2, LAST_TEMPERATURE, choices.iterations or 1)
        # Those of the latest sample. A sweep keeps them up to date.
        self.counts: SampleCounts | None = None

    def start(self) -> Sample:
        corpus, tags, candidates, *_ = self.knowledge
        baum_welch = BaumWelch(self.estimator, self.workers, self.restart)
        if self.is_informed:
            labels = baum_welch.warmed_up().best_tags(shards_of(corpus), self.estimator.choices.jobs)
            codes, parts = candidates.codes(), corpus.labelled(tags, labels).parts()
            found = (codes.searchsorted(cell_codes(candidates.shape, [part.tokens, part.labels])) for part in parts)
        else:
            firsts, ends = self.offsets[:-1], self.offsets[1:]
            found = (baum_welch.generator.integers(firsts[part.tokens], ends[part.tokens]) for part in corpus.parts())
        return Sample(np.concatenate([choices.astype(np.int32) for choices in found]))

    def e_step(self, sample: Sample, iteration: int) -> tuple[Sample, float]:
        sample = Sample(sample.choices.copy())
        self.counts = self.counts or self._count(sample)
        generator = np.random.default_rng([self.estimator.choices.seed, self.restart, iteration])
        temperature = self.temperatures[iteration - 1]
        priors = Rows(self.offsets, self.tags, self.betas)
        for part in self._parts(sample):
            draws = generator.random(len(part.tokens))
            _gibbs.sweep(part, draws, priors, self.beta_totals, self.alpha, temperature, self.counts)
        return sample, self._log_joint(self.counts)

    def m_step(self, sample: Sample) -> Sample:
        return sample

    def finish(self, sample: Sample) -> Model:
        return self.estimator.from_labels(self.tags.astype(np.int16)[sample.choices])

    def _parts(self, sample: Sample) -> Iterator[Corpus]:
        """Their `labels` are views of the sample's choices."""
        return self.knowledge.corpus.labelled(self.knowledge.tags, sample.choices).parts()

    def _count(self, sample: Sample) -> SampleCounts:
        size = self.knowledge.size
        emissions = np.zeros(len(self.tags), np.int32)
        trigrams = np.zeros((size, size, size), np.int32)
        for part in self._parts(sample):
            np.add.at(emissions, part.labels, 1)
            np.add.at(trigrams, tuple(windows(self.tags[part.labels], part.bounds, size - 1)), 1)
        tag_counts = np.bincount(self.tags, emissions, size - 1).astype(np.int32)
        return SampleCounts(emissions, tag_counts, trigrams, trigrams.sum(2, dtype=np.int32))

    def _log_joint(self, counts: SampleCounts) -> float:
        """log P(words, tags), with the parameters integrated out."""
        alpha = np.array([self.alpha], np.float64)
        return (
            _gibbs.log_rising(counts.emissions, self.betas)
            - _gibbs.log_rising(counts.tags, self.beta_totals)
            + _gibbs.log_rising(counts.trigrams[counts.contexts > 0].ravel(), alpha)
            - _gibbs.log_rising(counts.contexts.ravel(), self.knowledge.size * alpha)
        )
