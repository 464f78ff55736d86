"""Baum-Welch and Viterbi re-estimation for a model that emits from Gaussians, and the models that they start from.

E-step:  find each distinct point's density under each tag, and then count as for a table of words
M-step:  P(t | t1) = count(t1, t) / count(t1), and each tag's Gaussian is fitted to the points by their counts
"""

import warnings
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats, Ints, SparseArray, divided, lengths_of, normalized, rows_of, sums_by
from hmmtag.hmm.gaussians import Densities, Gaussians
from hmmtag.hmm.smoothing import transitions_allowed_by
from hmmtag.hmm.tables import Counts
from hmmtag.text.batch import Batch
from hmmtag.tokenizer.splitter import Splitter, WhiteSpaceSplitter
from hmmtag.training.corpus import Corpus
from hmmtag.training.em.baum_welch import BaumWelch, ExpectedCounts, PlainHmm
from hmmtag.training.em.estimation import Estimator, as_trigrams
from hmmtag.training.em.knowledge import Knowledge, from_states, spread_over_positions
from hmmtag.training.em.starts import transitions_of
from hmmtag.training.estimator import model_of_counts, windows
from hmmtag.training.gaussian import GaussianEstimator, read_observations
from hmmtag.training.options import GaussianChoices
from hmmtag.training.workers import Workers

# A word's count with a tag is only shown, so the model leaves out those below this share of the word.
LEAST_SHARE = 1e-4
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


def gaussian_estimator(
    read_text: Callable[[Splitter], Iterable[Batch]], source: str, choices: GaussianChoices, start: Model | int
) -> tuple[GaussianEstimator, Knowledge]:
    """`start` is a Gaussian model, or a number of states. `read_text` cuts raw text with the splitter that it gets."""
    initial, tag_count = (start, len(start.tags)) if isinstance(start, Model) else (None, start)
    given = initial.gaussians if initial else None
    if initial and given and given.vectors:
        splitter = initial.splitter()
    else:
        splitter = WhiteSpaceSplitter() if choices.vectors is None else Splitter()
    observations = read_observations(read_text(splitter), source, choices.vectors, given)
    estimator = GaussianEstimator(observations, choices.covariance, tag_count)
    knowledge = from_states(observations.corpus, tag_count)
    if initial:
        knowledge = knowledge._replace(tags=initial.tags, allowed=transitions_allowed_by(initial), initial=initial)
    return estimator, knowledge


class GaussianBaumWelch(BaumWelch):
    """The corpus's words are the points, and each may take every tag."""

    def __init__(self, gaussians: GaussianEstimator, estimator: Estimator, workers: Workers, restart: int) -> None:
        super().__init__(estimator, workers, restart)
        self.gaussians = gaussians
        self.emission_prior = None
        self.corpus = self.knowledge.corpus
        self.tag_count = len(self.knowledge.tags)

    def start(self) -> PlainHmm:
        if self.choices.start == "random":
            return self._random_start()
        if self.knowledge.initial:
            return self._start_from_model(self.knowledge.initial)
        clusters = self._clusters()
        if self.choices.topology == "full":
            return self._start_from_labels(clusters)

        # Left to right, either the clusters that come early in their sentences get the first states,
        # or each state in turn takes an equal stretch of every sentence.
        progress = _progress(self.corpus)
        sizes = np.bincount(clusters, minlength=self.tag_count).clip(1)
        in_order = (sums_by(clusters, progress, self.tag_count) / sizes).argsort(kind="stable").argsort()[clusters]
        in_stretches = (self.tag_count * progress).astype(np.int64)
        starts = map(self._start_from_labels, (in_order, in_stretches))
        return max(starts, key=lambda hmm: self._expected_by(hmm).logprob)

    def finish(self, counts: ExpectedCounts) -> Model:
        emissions = counts.emissions.reshape(-1, self.tag_count)
        shares = normalized(emissions)
        shares[shares < LEAST_SHARE] = 0
        seen = SparseArray.of_dense(normalized(shares) * emissions.sum(1, keepdims=True))
        kept = Counts(spread_over_positions(seen, self.corpus), as_trigrams(counts.transitions))
        knowledge, settings, origin, _ = self.estimator
        # A model that has no vectors has no words, and so nothing to keep about them.
        initial = knowledge.initial if knowledge.initial and knowledge.initial.words else None
        make = partial(model_of_counts, settings=settings, origin=origin, allowed=knowledge.allowed, initial=initial)
        return self.gaussians.model_of(knowledge.tags, emissions, kept, make)

    def _fitted(self, transitions: Floats, emissions: Floats) -> PlainHmm:
        return self._hmm_of(transitions, self.gaussians.fit(emissions.reshape(-1, self.tag_count)))

    def _hmm_of(self, transitions: Floats, gaussians: Gaussians) -> PlainHmm:
        # Each point's densities are scaled so that the highest is one, or an outlier's would all underflow.
        logs = Densities(gaussians).logs(self.gaussians.points)
        peaks = logs.max(1)
        logs -= peaks[:, None]
        emissions = self.candidates._replace(values=np.exp(logs).ravel())
        return PlainHmm(self._transitions_from(transitions), emissions, logs.ravel(), peaks)

    def _random_start(self) -> PlainHmm:
        """Each mean is one of the points, and each covariance is that of them all."""
        points, frequencies = self.gaussians.points, self.corpus.frequencies()
        overall = self.gaussians.fit(np.outer(frequencies, np.ones(self.tag_count)))
        must_repeat = len(points) < self.tag_count
        means = self.generator.choice(points, self.tag_count, must_repeat, normalized(frequencies))
        transitions = self.generator.exponential(size=self.knowledge.allowed.shape)
        return self._hmm_of(transitions, overall._replace(means=means))

    def _start_from_model(self, model: Model) -> PlainHmm:
        assert model.gaussians
        gaussians = self.gaussians.floored(model.gaussians.as_kind(self.gaussians.kind))
        if self.restart:
            deviations = np.sqrt([gaussians.variances_of(tag) for tag in range(self.tag_count)])
            gaussians = gaussians._replace(means=self.generator.normal(gaussians.means, RESTART_NOISE * deviations))
        return self._hmm_of(transitions_of(model, self.order), gaussians)

    def _clusters(self) -> Ints:
        """Each token's cluster."""
        points = self.gaussians.points
        if self.gaussians.vectors and points.shape[1] >= LEAST_COSINE_DIMENSIONS:
            points = divided(points, np.linalg.norm(points, axis=1, keepdims=True))
        else:
            points = points / np.sqrt(self.gaussians.spreads)  # so that a dimension's unit does not matter
        return k_means(points, self.corpus.tokens, self.tag_count, self.generator)[self.corpus.tokens]

    def _start_from_labels(self, labels: Ints) -> PlainHmm:
        """The model that a tag for each token suggests."""
        corpus = self.corpus
        counts = SparseArray.of((len(corpus.words), self.tag_count), [corpus.tokens, labels]).dense(0, 1)
        shared_out = np.outer(counts.sum(1), normalized(counts.sum(0)))
        bigrams = SparseArray.of(self.knowledge.allowed.shape, windows(labels, corpus.bounds, self.tag_count)[1:])
        return self._fitted(bigrams.dense(0, 1) + 1, counts + SHARE_OUTSIDE_CLUSTER * shared_out)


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
    return vq(points, centres[centres[:, 0].argsort()])[0].astype(np.int64)


def _progress(corpus: Corpus) -> Floats:
    """How far through its sentence each token is, between 0 and 1."""
    sentences = rows_of(corpus.bounds)
    positions = np.arange(len(sentences), dtype=np.int64) - corpus.bounds[sentences]
    return (positions + 0.5) / lengths_of(corpus.bounds)[sentences]
