"""Gaussian emissions, and the vectors that words stand for. docs/how-it-works/model.md has the formulas."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats, Ints
from hmmtag.text.strings import Index, Strings

COVARIANCES = ("tied", "diagonal", "full")
# Within these bounds every log density is finite.
LEAST_VARIANCE, LARGEST_VARIANCE = 1e-60, 1e70
# So many numbers stay in the processor's cache while each tag in turn works on them.
_BLOCK_NUMBERS = 1 << 15


class WordVectors:
    """The words of a vector file, normalised, and their vectors [word, dimension], in single precision."""

    def __init__(self, words: Strings, values: np.ndarray, unlisted: Floats | None = None) -> None:
        self.words = words
        self.values = values
        # [dimension]: what any other word stands for.
        self.unlisted = np.zeros(values.shape[1]) if unlisted is None else unlisted

    @cached_property
    def _index(self) -> Index:
        return Index(self.words.hashes())

    def rows_of(self, words: list[str]) -> Ints:
        """The row of each normalised word as it is, or else in lower case, or else -1."""
        as_typed = self._index.find(Strings.of(words).hashes())
        lowered = self._index.find(Strings.of([word.lower() for word in words]).hashes())
        return np.where(as_typed >= 0, as_typed, lowered)

    def points_of(self, words: list[str]) -> Floats:
        """[word, dimension]"""
        rows = self.rows_of(words)
        return np.where(rows[:, None] >= 0, self.values[rows].astype(np.float64), self.unlisted)

    def nearest_word(self, point: Floats) -> str:
        # |vector - point|^2 = |vector|^2 - 2 vector . point + a constant
        vectors, squared_lengths = self._with_squared_lengths
        return self.words[int((squared_lengths - 2 * (vectors @ point)).argmin())]

    @cached_property
    def _with_squared_lengths(self) -> tuple[Floats, Floats]:
        vectors = self.values.astype(np.float64)
        return vectors, np.einsum("wd,wd->w", vectors, vectors)


class Gaussians(NamedTuple):
    """A density for each tag, in place of its table of words."""

    # One of COVARIANCES.
    kind: str
    # [tag, dimension]
    means: Floats
    # Diagonal: [tag, dimension]. Full: [tag, dimension, dimension]. Tied: [1, dimension, dimension].
    covariances: Floats
    # `None` where the tokens are themselves numbers.
    vectors: WordVectors | None = None

    @property
    def dimensions(self) -> int:
        return int(self.means.shape[1])

    def covariance_of(self, tag: int) -> Floats:
        """The variances [dimension] of a diagonal covariance, or else the matrix [dimension, dimension]."""
        return self.covariances[0 if self.kind == "tied" else tag]

    def variances_of(self, tag: int) -> Floats:
        """[dimension]"""
        covariance = self.covariance_of(tag)
        return covariance if self.kind == "diagonal" else covariance.diagonal()

    def as_kind(self, kind: str) -> "Gaussians":
        """With another kind of covariance. A diagonal one drops the correlations, and a tied one is the tags' mean."""
        if kind == self.kind:
            return self
        tags = range(len(self.means))
        if kind == "diagonal":
            return self._replace(kind=kind, covariances=np.stack([self.variances_of(tag) for tag in tags]))
        matrices = [self.covariance_of(tag) for tag in tags]
        if self.kind == "diagonal":
            matrices = [np.diag(variances) for variances in matrices]
        if kind == "tied":
            matrices = [np.mean(matrices, axis=0)]
        return self._replace(kind=kind, covariances=np.stack(matrices))


class Densities:
    """Gaussians made ready for scoring.

    With the covariance factored as L L',  log N(x) = -(d log 2 pi + log det(L L') + |inverse(L) (x - mean)|^2) / 2.
    """

    def __init__(self, gaussians: Gaussians) -> None:
        self.kind = gaussians.kind
        self.means = gaussians.means
        if self.kind == "diagonal":
            self.precisions = 1 / gaussians.covariances
            log_determinants = np.log(gaussians.covariances).sum(1)
        else:
            factors = np.linalg.cholesky(gaussians.covariances)
            # A row vector times its tag's whitener is inverse(L) x.
            self.whiteners = np.linalg.inv(factors).transpose(0, 2, 1)
            log_determinants = 2 * np.log(factors.diagonal(0, 1, 2)).sum(1)
            self.precisions = np.ones(self.means.shape)
        self.constants = gaussians.dimensions * np.log(2 * np.pi) + log_determinants

    def logs(self, points: Floats) -> Floats:
        """[point, tag]: the log densities of points [point, dimension]."""
        means = self.means
        if self.kind == "tied":
            # One whitening serves all the tags. Centring first keeps the digits of points that are far from zero.
            points = (points - means[0]) @ self.whiteners[0]
            means = (means - means[0]) @ self.whiteners[0]
        distances = np.empty((len(points), len(means)))
        for block in blocks_of(points):
            for tag, mean in enumerate(means):
                deviations = points[block] - mean
                if self.kind == "full":
                    deviations = deviations @ self.whiteners[tag]
                distances[block, tag] = np.square(deviations, out=deviations) @ self.precisions[tag]
        return -(self.constants + distances) / 2


def blocks_of(points: Floats) -> list[slice]:
    size = max(_BLOCK_NUMBERS // points.shape[1], 256)
    return [slice(start, start + size) for start in range(0, len(points), size)]


def is_covariance(matrix: Floats) -> bool:
    """Whether a matrix is symmetric and positive definite, by a margin that rounding cannot account for."""
    variances = matrix.diagonal()
    if variances.min() < LEAST_VARIANCE:
        return False
    deviations = np.sqrt(variances)
    correlations = matrix / np.outer(deviations, deviations)
    is_symmetric = np.abs(correlations - correlations.T).max() < 1e-6
    return bool(is_symmetric and np.linalg.eigvalsh(correlations)[0] > 1e-15 * len(matrix))
