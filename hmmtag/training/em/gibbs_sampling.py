"""The Bayesian HMM of Goldwater and Griffiths (2007): collapsed Gibbs sampling of trigrams, annealed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats, lengths_of, sums_by
from hmmtag.base.sparse import cell_codes
from hmmtag.training.corpus import Corpus
from hmmtag.training.counting import windows
from hmmtag.training.em import _gibbs
from hmmtag.training.em.estimation import Estimator
from hmmtag.training.em.knowledge import Knowledge


class Sample(NamedTuple):
    # [token]: which of its word's candidates it has, in 16 bits.
    choices: np.ndarray


class _SampleCounts(NamedTuple):
    """What a sample holds, in 32 bits."""

    emissions: np.ndarray  # [candidate]
    tags: np.ndarray  # [tag]
    trigrams: np.ndarray  # [t2, t1, t]
    contexts: np.ndarray  # [t2, t1]


@dataclass
class GibbsSampler:
    """A `loop.Trainer` whose E-step is a sweep. The parameters are integrated out, so its M-step does nothing."""

    estimator: Estimator
    first: Sample
    # The pseudo-count of each trigram, and one for each candidate.
    alpha: float
    betas: Floats
    # [sweep]
    temperatures: Floats
    seed: list[int]

    def __post_init__(self) -> None:
        self.knowledge = self.estimator.knowledge
        self.offsets, self.tags, _ = self.knowledge.candidates.rows()
        self.beta_totals = sums_by(self.tags, self.betas, len(self.knowledge.tags))
        # Those of the latest sample. A sweep keeps them up to date.
        self.counts: _SampleCounts | None = None

    def start(self) -> Sample:
        return self.first

    def e_step(self, sample: Sample, iteration: int) -> tuple[Sample, float]:
        sample = Sample(sample.choices.copy())
        self.counts = self.counts or self._count(sample)
        generator = np.random.default_rng([*self.seed, iteration])
        temperature = self.temperatures[iteration - 1]
        for part in self._parts(sample):
            draws = generator.random(len(part.tokens))
            _gibbs.sweep(
                part.tokens, part.bounds, part.labels, draws, self.offsets, self.tags,
                self.betas, self.beta_totals, self.alpha, temperature, *self.counts,
            )  # fmt: skip
        return sample, self._log_joint(self.counts)

    def m_step(self, sample: Sample) -> Sample:
        return sample

    def finish(self, sample: Sample) -> Model:
        return self.estimator.from_labels(self.labels(sample))

    def labels(self, sample: Sample) -> np.ndarray:
        tags = self.tags.astype(np.int16)
        return np.concatenate([tags[self.offsets[part.tokens] + part.labels] for part in self._parts(sample)])

    def _parts(self, sample: Sample) -> Iterator[Corpus]:
        """Their `labels` are views of the sample's choices."""
        return self.knowledge.corpus.labelled(self.knowledge.tags, sample.choices).parts()

    def _count(self, sample: Sample) -> _SampleCounts:
        size = self.knowledge.size
        emissions = np.zeros(len(self.tags), np.int32)
        trigrams = np.zeros((size, size, size), np.int32)
        for part in self._parts(sample):
            candidates = self.offsets[part.tokens] + part.labels
            np.add.at(emissions, candidates, 1)
            np.add.at(trigrams, tuple(windows(self.tags[candidates], part.bounds, size - 1)), 1)
        tag_counts = np.bincount(self.tags, emissions, size - 1).astype(np.int32)
        return _SampleCounts(emissions, tag_counts, trigrams, trigrams.sum(2, dtype=np.int32))

    def _log_joint(self, counts: _SampleCounts) -> float:
        """log P(words, tags), with the parameters integrated out."""
        alpha = np.array([self.alpha], np.float64)
        return (
            _gibbs.log_rising(counts.emissions, self.betas)
            - _gibbs.log_rising(counts.tags, self.beta_totals)
            + _gibbs.log_rising(counts.trigrams[counts.contexts > 0].ravel(), alpha)
            - _gibbs.log_rising(counts.contexts.ravel(), self.knowledge.size * alpha)
        )


def sample_of_labels(knowledge: Knowledge, labels: np.ndarray) -> Sample:
    candidates = knowledge.candidates
    codes = candidates.codes()
    offsets = candidates.rows().offsets
    choices = []
    for part in knowledge.corpus.labelled(knowledge.tags, labels).parts():
        positions = np.searchsorted(codes, cell_codes(candidates.shape, [part.tokens, part.labels]))
        choices.append((positions - offsets[part.tokens]).astype(np.int16))
    return Sample(np.concatenate(choices))


def random_sample(knowledge: Knowledge, generator: np.random.Generator) -> Sample:
    candidate_counts = lengths_of(knowledge.candidates.rows().offsets)
    choices = [generator.integers(candidate_counts[part.tokens]).astype(np.int16) for part in knowledge.corpus.parts()]
    return Sample(np.concatenate(choices))
