"""Baum-Welch and Viterbi re-estimation for a model that emits from Gaussians, and the models that they start from.

E-step:  find each distinct point's density under each tag, and then count as for a table of words
M-step:  P(t | t1) = count(t1, t) / count(t1), and each tag's Gaussian is fitted to the points by their counts
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools, Floats, Ints, divided, lengths_of, normalized, rows_of, sums_by
from hmmtag.base.sparse import Rows, SparseArray
from hmmtag.hmm.gaussians import Densities, Gaussians
from hmmtag.training.corpus import Corpus
from hmmtag.training.counting import windows
from hmmtag.training.em.baum_welch import log_prior, report_impossible, transitions_from
from hmmtag.training.em.expectation import ExpectedCounts, PlainHmm, counter_for
from hmmtag.training.em.starts import transitions_of
from hmmtag.training.gaussian.estimation import GaussianEstimator, Observations
from hmmtag.training.workers import Workers


class GaussianHmm(NamedTuple):
    # [t1, t] or [t2, t1, t], with the boundary last.
    transitions: Floats
    gaussians: Gaussians


@dataclass
class GaussianBaumWelch:
    """A `loop.Trainer`. The emissions of its `ExpectedCounts` are [point, tag], flattened."""

    observations: Observations
    estimator: GaussianEstimator
    # [tag, next tag], with the boundary last: the transitions that may happen.
    allowed: Bools
    # Added to the count of each transition. They are the prior in the objective.
    pseudo_counts: Floats
    hard: bool
    workers: Workers
    # Makes the starts to choose from. A resumed run needs none.
    starts: Callable[[], list[GaussianHmm]]
    # Takes the counts of transitions, and those of [point, tag].
    make_model: Callable[[Floats, Floats], Model]

    def start(self) -> GaussianHmm:
        starts = self.starts()
        if len(starts) == 1:
            return starts[0]
        return max(starts, key=lambda hmm: self._expected_counts(hmm).logprob)

    def e_step(self, hmm: GaussianHmm, iteration: int) -> tuple[ExpectedCounts, float]:
        counts = self._expected_counts(hmm)
        if iteration == 1:
            report_impossible(self.observations.corpus, counts.impossible)
        return counts, counts.logprob + log_prior(self.pseudo_counts, hmm.transitions)

    def m_step(self, counts: ExpectedCounts) -> GaussianHmm:
        transitions = transitions_from(counts.transitions + self.pseudo_counts, self.allowed)
        return GaussianHmm(transitions, self.estimator.fit(self._by_point(counts)))

    def finish(self, counts: ExpectedCounts) -> Model:
        return self.make_model(counts.transitions, self._by_point(counts))

    def _expected_counts(self, hmm: GaussianHmm) -> ExpectedCounts:
        # Each point's densities are scaled so that the highest is one, or an outlier's would all underflow.
        logs = Densities(hmm.gaussians).logs(self.observations.points)
        peaks = logs.max(1)
        logs -= peaks[:, None]
        emissions = self._every_pair._replace(values=np.exp(logs).ravel())
        counts = self.workers.total(counter_for(PlainHmm(hmm.transitions, emissions, logs.ravel()), self.hard))

        frequencies = self.observations.frequencies
        if counts.impossible:
            frequencies = self._by_point(counts).sum(1).round()
        return counts._replace(logprob=counts.logprob + float(frequencies @ peaks))

    @cached_property
    def _every_pair(self) -> Rows:
        """A row for each point, with a column for each tag."""
        point_count = len(self.observations.points)
        tag_count = len(self.allowed) - 1
        offsets = tag_count * np.arange(point_count + 1, dtype=np.int64)
        tags = np.tile(np.arange(tag_count, dtype=np.int64), point_count)
        return Rows(offsets, tags, np.zeros(0, np.float64))

    def _by_point(self, counts: ExpectedCounts) -> Floats:
        return counts.emissions.reshape(len(self.observations.points), -1)


ATTEMPTS = 4
ROUNDS = 30
# More points than this would hardly move the centres.
MOST_POINTS = 30_000


def k_means(points: Floats, weights: Floats, count: int, generator: np.random.Generator) -> Ints:
    """Each point's cluster. With fewer distinct points than `count`, some clusters are empty."""
    points = points - points.mean(0)
    chosen = generator.permutation(len(points))[:MOST_POINTS]
    attempts = [_centres(points[chosen], weights[chosen], count, generator) for _ in range(ATTEMPTS)]
    centres, _ = min(attempts, key=lambda attempt: attempt[1])
    return _nearest(points, centres)


def _centres(points: Floats, weights: Floats, count: int, generator: np.random.Generator) -> tuple[Floats, float]:
    """The centres [cluster, dimension], and the weighted sum of squared distances to them."""
    centres = _seeds(points, weights, count, generator)
    weighted_dimensions = np.ascontiguousarray(points.T * weights)
    clusters = _nearest(points, centres)
    for _ in range(ROUNDS):
        totals = sums_by(clusters, weights, count)
        sums = np.stack([sums_by(clusters, values, count) for values in weighted_dimensions], 1)
        centres[totals > 0] = sums[totals > 0] / totals[totals > 0, None]
        previous, clusters = clusters, _nearest(points, centres)
        if np.array_equal(previous, clusters):
            break
    return centres, float(weights @ _squared_lengths(points - centres[clusters]))


def _seeds(points: Floats, weights: Floats, count: int, generator: np.random.Generator) -> Floats:
    """Each is drawn in proportion to its weight times its squared distance from the seeds so far."""
    seeds = np.empty((count, points.shape[1]))
    distances = np.full(len(points), np.inf)
    chances = weights
    for number in range(count):
        seeds[number] = generator.choice(points, p=chances / chances.sum())
        distances = np.minimum(distances, _squared_lengths(points - seeds[number]))
        chances = weights * distances if distances.any() else weights
    return seeds


def _nearest(points: Floats, centres: Floats) -> Ints:
    # |point - centre|^2 = |centre|^2 - 2 point . centre + a constant
    closeness = points @ centres.T
    closeness -= _squared_lengths(centres) / 2
    nearest: Ints = closeness.argmax(1).astype(np.int64)
    return nearest


def _squared_lengths(vectors: Floats) -> Floats:
    lengths: Floats = np.einsum("pd,pd->p", vectors, vectors)
    return lengths


# The share of a token that starts outside its cluster, so that no Gaussian starts as narrow as one point.
SHARE_OUTSIDE_CLUSTER = 0.02
# A restart from a model moves each mean by about this many of its standard deviations.
RESTART_NOISE = 0.5
# Word vectors cluster best by their directions alone, unless they have too few dimensions to spare the length.
LEAST_COSINE_DIMENSIONS = 10


class Starts:
    """Every start has first-order transitions, but for that from a second-order model."""

    def __init__(
        self, observations: Observations, estimator: GaussianEstimator, allowed: Bools, generator: np.random.Generator
    ) -> None:
        self.observations = observations
        self.estimator = estimator
        self.allowed = allowed
        self.generator = generator
        self.tag_count = len(allowed) - 1

    def from_k_means(self) -> GaussianHmm:
        return self._from_labels(self._clusters())

    def from_k_means_in_order(self) -> GaussianHmm:
        """For a left-to-right model: the clusters that come early in their sentences get the first states."""
        clusters = self._clusters()
        progress = _progress(self.observations.corpus)
        sizes = np.bincount(clusters, minlength=self.tag_count)
        mean_progress = sums_by(clusters, progress, self.tag_count) / sizes.clip(1)
        ranks = mean_progress.argsort(kind="stable").argsort()
        return self._from_labels(ranks[clusters])

    def from_equal_segments(self) -> GaussianHmm:
        """For a left-to-right model: each state in turn takes an equal stretch of every sentence."""
        return self._from_labels((self.tag_count * _progress(self.observations.corpus)).astype(np.int64))

    def at_random(self) -> GaussianHmm:
        """Each mean is one of the points, and each covariance is that of them all."""
        points = self.observations.points
        frequencies = self.observations.frequencies
        overall = self.estimator.fit(np.outer(frequencies, np.ones(self.tag_count, np.float64)))
        must_repeat = len(points) < self.tag_count
        means = self.generator.choice(points, self.tag_count, must_repeat, normalized(frequencies))
        transitions = transitions_from(self.generator.exponential(size=self.allowed.shape), self.allowed)
        return GaussianHmm(transitions, overall._replace(means=means))

    def from_model(self, model: Model, order: int, noisy: bool) -> GaussianHmm:
        assert model.gaussians
        gaussians = self.estimator.floored(model.gaussians.as_kind(self.estimator.kind))
        if noisy:
            deviations = np.sqrt([gaussians.variances_of(tag) for tag in range(self.tag_count)])
            gaussians = gaussians._replace(means=self.generator.normal(gaussians.means, RESTART_NOISE * deviations))
        return GaussianHmm(transitions_from(transitions_of(model, order), self.allowed), gaussians)

    def _clusters(self) -> Ints:
        """Each token's cluster."""
        observations = self.observations
        points = observations.points
        if observations.vectors and points.shape[1] >= LEAST_COSINE_DIMENSIONS:
            points = divided(points, np.linalg.norm(points, axis=1, keepdims=True))
        else:
            points = points / np.sqrt(self.estimator.spreads)  # so that a dimension's unit does not matter
        clusters = k_means(points, observations.frequencies, self.tag_count, self.generator)
        return clusters[observations.corpus.tokens]

    def _from_labels(self, labels: Ints) -> GaussianHmm:
        """The model that a tag for each token suggests."""
        corpus = self.observations.corpus
        counts = SparseArray.of((len(corpus.words), self.tag_count), [corpus.tokens, labels]).dense(0, 1)
        tag_shares = normalized(counts.sum(0))
        shared_out = np.outer(self.observations.frequencies, tag_shares)
        softened = self.estimator.fit(counts + SHARE_OUTSIDE_CLUSTER * shared_out)

        pairs = windows(labels, corpus.bounds, self.tag_count)[1:]
        bigrams = SparseArray.of(self.allowed.shape, pairs).dense(0, 1)
        return GaussianHmm(transitions_from(bigrams + 1, self.allowed), softened)


def _progress(corpus: Corpus) -> Floats:
    """How far through its sentence each token is, between 0 and 1."""
    sentences = rows_of(corpus.bounds)
    positions = np.arange(len(sentences), dtype=np.int64) - corpus.bounds[sentences]
    return (positions + 0.5) / lengths_of(corpus.bounds)[sentences]
