"""A text as points, the likeliest Gaussians for counts of points with tags, and the model that they make."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.arrays import Floats, SparseArray, divided
from hmmtag.base.errors import HmmtagError, warn
from hmmtag.formats.word_lists.vectors import read_word_vectors
from hmmtag.hmm.decoder import placed_errors
from hmmtag.hmm.gaussians import LEAST_VARIANCE, Gaussians, WordVectors
from hmmtag.hmm.spelling import ANY_WORD, PLACEHOLDERS
from hmmtag.hmm.tables import Counts, Origin, Settings
from hmmtag.text.batch import Batch
from hmmtag.text.encodings import display_name
from hmmtag.text.numbers import parse_points
from hmmtag.text.strings import Strings
from hmmtag.training.corpus import NO_LABEL, Corpus, read_corpus
from hmmtag.training.estimator import count_corpus, model_of_counts

# No variance falls below this share of the variance of all the observations.
FLOOR_SHARE = 1e-9


class Observations(NamedTuple):
    corpus: Corpus
    # [word of the corpus, dimension]
    points: Floats
    vectors: WordVectors | None


def read_observations(
    batches: Iterable[Batch], source: str, vector_file: str | None, initial: Gaussians | None = None
) -> Observations:
    """The points must suit the `initial` Gaussians, whose vectors serve if there is no `vector_file`."""
    dimensions = initial.dimensions if initial else None
    vectors = initial.vectors if initial else None
    if vector_file is None and vectors is None:
        corpus = read_corpus(_all_numbers(batches, dimensions), source, is_text=False)
        if dimensions is None and all(re.fullmatch(r"[-+]?\d+,\d+", word) for word in corpus.words):
            advice = "write 1.5 for one number, or 1.0,5 for two"
            raise HmmtagError(f"{source}: {corpus.words[0]} may be two numbers or have a decimal comma; {advice}")
        if len(corpus.tokens) == corpus.sentence_count > 1:
            advice = "write a series on one line, or read a column with --from tsv"
            raise HmmtagError(
                f"{source}: each series has only one observation, so no transition can be learnt; {advice}"
            )
        return Observations(corpus, parse_points(Strings.of(corpus.words)), None)
    corpus = read_corpus(batches, source)
    if vector_file is not None:
        vectors = _vectors_for(corpus, vector_file, dimensions)
    assert vectors
    return Observations(corpus, vectors.points_of(corpus.words), vectors)


def _all_numbers(batches: Iterable[Batch], dimensions: int | None) -> Iterator[Batch]:
    """Checks the tokens while their lines are still known."""
    for batch in batches:
        if batch.sentence_count:
            with placed_errors(batch):
                dimensions = parse_points(batch.words, dimensions).shape[1]
        yield batch


def _vectors_for(corpus: Corpus, path: str, dimensions: int | None) -> WordVectors:
    """A word that the file does not list gets the mean of those listed words that the corpus has least often."""
    source = display_name(path)
    words, values = read_word_vectors(path)
    if dimensions not in (None, values.shape[1]):
        problem = f"these vectors have {values.shape[1]} dimensions, but the starting model has {dimensions}"
        raise HmmtagError(f"{source}:1: {problem}; give the vectors that it was made for")
    vectors = WordVectors(Strings.of(words), values)
    rows = vectors.rows_of(corpus.words)
    frequencies = corpus.frequencies()[rows >= 0]
    if not len(frequencies):
        raise HmmtagError(f"{source}: no word of {corpus.source} is listed here; give vectors for its language")
    listed_share = frequencies.sum() / len(corpus.tokens)
    if listed_share < 0.5:
        warn(f"{source}: only {listed_share:.0%} of the tokens of {corpus.source} have a vector here")
    rarest = rows[rows >= 0][frequencies == frequencies.min()]
    return WordVectors(vectors.words, values, values[rarest].mean(0, dtype=np.float64))


class GaussianEstimator:
    def __init__(self, observations: Observations, kind: str, tag_count: int) -> None:
        _check_size(observations, kind, tag_count)
        self.corpus, self.points, self.vectors = observations
        self.kind = kind
        self._has_warned = False
        frequencies = self.corpus.frequencies()
        self.centre = np.average(self.points, 0, frequencies)
        # [dimension]: the variance of all the observations. One that never varies is measured by its size.
        variances = np.average((self.points - self.centre) ** 2, 0, frequencies)
        self.spreads = np.where(np.ptp(self.points, 0) > 0, variances, 1 + self.centre**2)
        self.spreads = self.spreads.clip(2 * LEAST_VARIANCE / FLOOR_SHARE)

    def fit(self, counts: Floats) -> Gaussians:
        """The M-step, for counts [point, tag].

        mean[t] = sum of counts[x, t] * x / total[t];  covariance[t] = the like mean of (x - mean[t]) (x - mean[t])'.
        A tag with no counts gets the Gaussian of all the points.
        """
        totals = counts.sum(0)
        shares = divided(counts, totals)
        shares[:, totals == 0] = counts.sum(1, keepdims=True) / totals.sum()
        # About the centre, the difference of two moments keeps far more digits than the floor needs.
        points = self.points - self.centre
        means = shares.T @ points
        if self.kind == "diagonal":
            covariances = shares.T @ points**2 - means**2
        elif self.kind == "full":
            covariances = np.stack([_scatter(points - mean, weights) for mean, weights in zip(means, shares.T)])
        else:
            covariances = (_scatter(points, counts.sum(1)) - _scatter(means, totals))[None] / totals.sum()
        return self.floored(Gaussians(self.kind, self.centre + means, covariances, self.vectors))

    def floored(self, gaussians: Gaussians) -> Gaussians:
        """The likeliest covariances that are nowhere below the floor, so that EM still never loses ground."""
        if self.kind == "diagonal":
            return gaussians._replace(covariances=np.maximum(gaussians.covariances, FLOOR_SHARE * self.spreads))
        scales = np.sqrt(np.outer(self.spreads, self.spreads))
        variances, axes = np.linalg.eigh(gaussians.covariances / scales)
        shortfalls = (FLOOR_SHARE - variances).clip(0)
        covariances = gaussians.covariances + scales * ((axes * shortfalls[:, None]) @ axes.transpose(0, 2, 1))
        return gaussians._replace(covariances=(covariances + covariances.transpose(0, 2, 1)) / 2)

    def _warn_of_floor(self, gaussians: Gaussians, tags: list[str]) -> None:
        """Only once, though --dev has a model made at every iteration."""
        if self.kind == "diagonal":
            narrowest = (gaussians.covariances / self.spreads).min(1)
        else:
            narrowest = np.linalg.eigvalsh(gaussians.covariances / np.sqrt(np.outer(self.spreads, self.spreads)))[:, 0]
        names = [tags[tag] for tag in np.flatnonzero(narrowest < 1.01 * FLOOR_SHARE)]
        if names and not self._has_warned:
            self._has_warned = True
            listed = ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")
            whose = "the tied variance" if self.kind == "tied" else f"the variance of {listed}"
            warn(f"{self.corpus.source}: {whose} was raised to its floor, as the points do not vary in some direction")

    def model_of(
        self, tags: list[str], emissions: Floats, counts: Counts, make: Callable[[Corpus, Counts], Model]
    ) -> Model:
        """`emissions` are counts [point, tag], and `make` is `model_of_counts` with its other arguments.

        The lexicon emits nothing here. It records what training saw, for `inspect` and for evaluation's baseline.
        """
        gaussians = self.fit(emissions)
        self._warn_of_floor(gaussians, tags)
        corpus, seen = self.corpus._replace(tags=tags), counts.emissions.over(0, 1)
        if not self.vectors:
            # Numbers seldom recur, so all are counted as one word.
            seen = seen.renumbered(0, np.full(len(corpus.words), ANY_WORD, np.int64), len(PLACEHOLDERS))
            corpus, counts = corpus._replace(words=[]), counts._replace(emissions=SparseArray.empty(0, len(tags), 2))
        model = make(corpus, counts)
        return replace(model, gaussians=gaussians, lexicon=seen._replace(shape=model.lexicon.shape))


def _scatter(deviations: Floats, weights: Floats) -> Floats:
    """[dimension, dimension]: the weighted sum of each deviation times its own transpose."""
    return (deviations.T * weights) @ deviations


def _check_size(observations: Observations, kind: str, tag_count: int) -> None:
    point_count, dimensions = observations.points.shape
    matrix_count = {"diagonal": 0, "tied": 1, "full": tag_count}[kind]
    cells = max(point_count * tag_count, matrix_count * dimensions**2)
    if cells > limits.EMISSION_CELLS:
        problem = f"this model needs {cells:,} numbers at once, over the limit of {limits.EMISSION_CELLS:,}"
        raise HmmtagError(f"{observations.corpus.source}: {problem}; use fewer tags, tokens or dimensions")


def train_gaussian(observations: Observations, covariance: str, settings: Settings, origin: Origin) -> Model:
    corpus = observations.corpus
    if (corpus.labels == NO_LABEL).any():
        raise HmmtagError(f"{corpus.source}: some tokens have no tag; a Gaussian model needs them all, or `train-em`")
    estimator = GaussianEstimator(observations, covariance, len(corpus.tags))
    counts = count_corpus(corpus, settings)
    make = partial(model_of_counts, settings=settings, origin=origin)
    return estimator.model_of(corpus.tags, counts.emissions.dense(0, 1), counts, make)
