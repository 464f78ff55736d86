"""Baum-Welch and Viterbi re-estimation for a model that emits from Gaussians, and the models that they start from.

E-step:  find each distinct point's density under each tag, and then count as for a table of words
M-step:  P(t | t1) = count(t1, t) / count(t1), and each tag's Gaussian is fitted to the points by their counts
"""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Floats, Ints, divided, lengths_of, normalized, rows_of, sums_by
from hmmtag.base.errors import UsageError, refuse_given
from hmmtag.base.sparse import Rows, SparseArray
from hmmtag.hmm.gaussians import Densities, Gaussians
from hmmtag.hmm.smoothing import full_topology, transitions_allowed_by
from hmmtag.hmm.tables import Counts, Origin, Settings
from hmmtag.text.batch import Batch
from hmmtag.tokenizer.splitter import Splitter, WhiteSpaceSplitter
from hmmtag.training.corpus import Corpus
from hmmtag.training.counting import windows
from hmmtag.training.em.baum_welch import log_prior, report_impossible, transition_pseudo_count, transitions_from
from hmmtag.training.em.expectation import PlainHmm, counter_for
from hmmtag.training.em.knowledge import left_to_right, spread_over_positions
from hmmtag.training.em.recipes import FULL_NAMES, MANY_ITERATIONS, Choices, schedule_of
from hmmtag.training.em.starts import transitions_of
from hmmtag.training.gaussian.estimation import GaussianEstimator, Observations, gaussian_model, read_observations
from hmmtag.training.loop import Schedule
from hmmtag.training.options import GAUSSIAN_SETTINGS, GaussianChoices, choose_settings
from hmmtag.training.workers import ExpectedCounts, Workers

# A word's count with a tag is only shown, so the model leaves out those below this share of the word.
LEAST_SHARE = 1e-4
# What untagged text cannot teach, such as lemmas and tokenising, stays as an initial model has it.
_ESTIMATED = ("settings", "origin", "words", "lexicon", "transitions", "counts", "gaussians")

# The share of a token that starts outside its cluster, so that no Gaussian starts as narrow as one point.
SHARE_OUTSIDE_CLUSTER = 0.02
# A restart from a model moves each mean by about this many of its standard deviations.
RESTART_NOISE = 0.5
# Word vectors cluster best by their directions alone, unless they have too few dimensions to spare the length.
LEAST_COSINE_DIMENSIONS = 10
# k-means keeps the best of so many runs, of so many rounds each. More tokens than this would hardly move its centres.
ATTEMPTS = 4
ROUNDS = 30
MOST_TOKENS = 30_000


def gaussian_schedule(
    read_text: Callable[[Splitter], Iterable[Batch]],
    source: str,
    states: int | None,
    initial: Model | None,
    gaussian: GaussianChoices,
    choices: Choices,
    origin: Origin,
) -> tuple[Schedule[Model], Corpus]:
    """One of `states` and `initial` is given. `read_text` cuts any raw text with the splitter that it is given."""
    tags = initial.tags if initial else [f"C{number}" for number in range(states or 0)]
    settings = _settings(choices, initial, len(tags))
    choices = choices._replace(method="hard" if choices.method == "hard" else "soft")
    origin = origin._replace(method=choices.method, induced=origin.induced or not initial)
    allowed = transitions_allowed_by(initial) if initial else full_topology(len(tags))
    if choices.topology == "left-to-right":
        allowed = left_to_right(allowed)

    given = initial.gaussians if initial else None
    if initial and given and given.vectors:
        splitter = initial.splitter()
    else:
        splitter = WhiteSpaceSplitter() if gaussian.vectors is None else Splitter()
    observations = read_observations(read_text(splitter), source, gaussian.vectors, given)
    estimator = GaussianEstimator(observations, gaussian.covariance, len(tags))

    start = "a random start" if choices.start == "random" else "the model" if initial else "k-means"
    description = f"{FULL_NAMES[choices.method]} with {gaussian.covariance} covariance, from {start}"
    trainer = partial(GaussianBaumWelch, observations, estimator, tags, allowed, initial, choices, settings, origin)
    known = [settings, gaussian.covariance, tags, observations.points]
    corpus = observations.corpus
    return schedule_of(choices, description, trainer, corpus, initial, known, MANY_ITERATIONS[choices.method]), corpus


def _settings(choices: Choices, initial: Model | None, tag_count: int) -> Settings:
    refuse_given("to Gaussian emissions", unknown=choices.unknown, rare=choices.rare)
    if choices.method not in ("auto", "soft", "hard"):
        raise UsageError(f"--method {choices.method} does not apply to Gaussian emissions; give soft or hard")
    if choices.start == "uniform":
        raise UsageError("--start uniform does not apply to Gaussian emissions; give informed or random")
    defaults = initial.settings._replace(order=max(initial.settings.order, 1)) if initial else GAUSSIAN_SETTINGS
    settings = choose_settings(defaults, choices.order, smoothing=choices.smoothing, k=choices.k)
    if settings.order == 2 and tag_count > limits.TRIGRAM_TAGS:
        raise UsageError(f"{tag_count:,} tags are over the limit of {limits.TRIGRAM_TAGS} for trigrams; give --order 1")
    return settings


class GaussianHmm(NamedTuple):
    # [t1, t] or [t2, t1, t], with the boundary last.
    transitions: Floats
    gaussians: Gaussians


@dataclass
class GaussianBaumWelch:
    """A `loop.Trainer`. The emissions of its `ExpectedCounts` are [point, tag], flattened."""

    observations: Observations
    estimator: GaussianEstimator
    tags: list[str]
    # [tag, next tag], with the boundary last: the transitions that may happen.
    allowed: Bools
    initial: Model | None
    choices: Choices
    settings: Settings
    origin: Origin
    restart: int
    workers: Workers

    def __post_init__(self) -> None:
        self.generator = np.random.default_rng([self.choices.seed, self.restart])
        # Added to the count of each transition. They are the prior in the objective.
        self.pseudo_counts = self._at_order(np.where(self.allowed, transition_pseudo_count(self.settings), 0.0))

    def start(self) -> GaussianHmm:
        if self.choices.start == "random":
            return self._random_start()
        if self.initial:
            return self._start_from_model(self.initial)
        clusters = self._clusters()
        if self.choices.topology == "full":
            return self._start_from_labels(clusters)

        # Left to right, either the clusters that come early in their sentences get the first states,
        # or each state in turn takes an equal stretch of every sentence.
        tag_count = len(self.tags)
        progress = _progress(self.observations.corpus)
        mean_progress = sums_by(clusters, progress, tag_count) / np.bincount(clusters, minlength=tag_count).clip(1)
        in_order = mean_progress.argsort(kind="stable").argsort()[clusters]
        in_stretches = (tag_count * progress).astype(np.int64)
        starts = map(self._start_from_labels, (in_order, in_stretches))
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
        corpus = self.observations.corpus
        emissions = self._by_point(counts)
        gaussians = self.estimator.fit(emissions)
        self.estimator.warn_of_floor(gaussians, self.tags, corpus.source)

        shares = normalized(emissions)
        shares[shares < LEAST_SHARE] = 0
        seen = SparseArray.of_dense(normalized(shares) * emissions.sum(1, keepdims=True))
        # At order 1 the first of the three tags is summed over, so any will do there.
        size = len(self.allowed)
        trigrams = SparseArray.of_dense(counts.transitions.reshape(-1, size, size))._replace(shape=(size, size, size))
        kept = Counts(spread_over_positions(seen, corpus), trigrams)

        model = gaussian_model(corpus, self.tags, gaussians, kept, self.allowed, self.settings, self.origin)
        if self.initial and self.initial.gaussians and self.initial.gaussians.vectors:
            return replace(self.initial, **{name: getattr(model, name) for name in _ESTIMATED})
        return model

    def _expected_counts(self, hmm: GaussianHmm) -> ExpectedCounts:
        # Each point's densities are scaled so that the highest is one, or an outlier's would all underflow.
        logs = Densities(hmm.gaussians).logs(self.observations.points)
        peaks = logs.max(1)
        logs -= peaks[:, None]
        emissions = self._every_pair._replace(values=np.exp(logs).ravel())
        plain = PlainHmm(self._at_order(hmm.transitions), emissions, logs.ravel())
        counts = self.workers.total(counter_for(plain, hard=self.choices.method == "hard"))

        frequencies = self.observations.frequencies
        if counts.impossible:
            frequencies = self._by_point(counts).sum(1).round()
        return counts._replace(logprob=counts.logprob + float(frequencies @ peaks))

    @cached_property
    def _every_pair(self) -> Rows:
        """A row for each point, with a column for each tag."""
        point_count = len(self.observations.points)
        tag_count = len(self.tags)
        offsets = tag_count * np.arange(point_count + 1, dtype=np.int64)
        tags = np.tile(np.arange(tag_count, dtype=np.int64), point_count)
        return Rows(offsets, tags, np.zeros(0, np.float64))

    def _by_point(self, counts: ExpectedCounts) -> Floats:
        return counts.emissions.reshape(len(self.observations.points), -1)

    def _at_order(self, transitions: Floats) -> Floats:
        """A first-order table also serves a second-order model."""
        shape = (len(self.allowed),) * (self.settings.order + 1)
        return np.ascontiguousarray(np.broadcast_to(transitions, shape))

    def _random_start(self) -> GaussianHmm:
        """Each mean is one of the points, and each covariance is that of them all."""
        points = self.observations.points
        frequencies = self.observations.frequencies
        overall = self.estimator.fit(np.outer(frequencies, np.ones(len(self.tags), np.float64)))
        must_repeat = len(points) < len(self.tags)
        means = self.generator.choice(points, len(self.tags), must_repeat, normalized(frequencies))
        transitions = transitions_from(self.generator.exponential(size=self.allowed.shape), self.allowed)
        return GaussianHmm(transitions, overall._replace(means=means))

    def _start_from_model(self, model: Model) -> GaussianHmm:
        assert model.gaussians
        gaussians = self.estimator.floored(model.gaussians.as_kind(self.estimator.kind))
        if self.restart:
            deviations = np.sqrt([gaussians.variances_of(tag) for tag in range(len(self.tags))])
            gaussians = gaussians._replace(means=self.generator.normal(gaussians.means, RESTART_NOISE * deviations))
        return GaussianHmm(transitions_from(transitions_of(model, self.settings.order), self.allowed), gaussians)

    def _clusters(self) -> Ints:
        """Each token's cluster."""
        observations = self.observations
        points = observations.points
        if observations.vectors and points.shape[1] >= LEAST_COSINE_DIMENSIONS:
            points = divided(points, np.linalg.norm(points, axis=1, keepdims=True))
        else:
            points = points / np.sqrt(self.estimator.spreads)  # so that a dimension's unit does not matter
        tokens = observations.corpus.tokens
        return k_means(points, tokens, len(self.tags), self.generator)[tokens]

    def _start_from_labels(self, labels: Ints) -> GaussianHmm:
        """The model that a tag for each token suggests."""
        corpus = self.observations.corpus
        counts = SparseArray.of((len(corpus.words), len(self.tags)), [corpus.tokens, labels]).dense(0, 1)
        tag_shares = normalized(counts.sum(0))
        shared_out = np.outer(self.observations.frequencies, tag_shares)
        softened = self.estimator.fit(counts + SHARE_OUTSIDE_CLUSTER * shared_out)

        pairs = windows(labels, corpus.bounds, len(self.tags))[1:]
        bigrams = SparseArray.of(self.allowed.shape, pairs).dense(0, 1)
        return GaussianHmm(transitions_from(bigrams + 1, self.allowed), softened)


def k_means(points: Floats, tokens: Ints, count: int, generator: np.random.Generator) -> Ints:
    """Each point's cluster, for the points as often as `tokens` has them. If they are few, some clusters are empty."""
    from scipy.cluster.vq import kmeans2, vq

    points = points - points.mean(0)
    sample = points[generator.permutation(tokens)[:MOST_TOKENS]]
    count = min(count, len(np.unique(sample, axis=0)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        attempts = [kmeans2(sample, count, ROUNDS, minit="++", seed=generator)[0] for _ in range(ATTEMPTS)]
    centres = min(attempts, key=lambda centres: np.square(vq(sample, centres)[1]).sum())
    # The clusters are numbered along the first dimension, and not in the order that chance gave them.
    clusters: Ints = vq(points, centres[centres[:, 0].argsort()])[0].astype(np.int64)
    return clusters


def _progress(corpus: Corpus) -> Floats:
    """How far through its sentence each token is, between 0 and 1."""
    sentences = rows_of(corpus.bounds)
    positions = np.arange(len(sentences), dtype=np.int64) - corpus.bounds[sentences]
    return (positions + 0.5) / lengths_of(corpus.bounds)[sentences]
