"""The classifier with which training overrules the rules."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from hmmtag.arrays import Bools, Hashes, Ints
from hmmtag.kernels.tokenizing import logistic
from hmmtag.lazy import lazy_property
from hmmtag.sparse import SparseArray
from hmmtag.text.strings import Index

if TYPE_CHECKING:
    from numpy.typing import NDArray

Scores: TypeAlias = "NDArray[np.float32]"

# A classifier has at most 2 ** MOST_WEIGHT_BITS weights.
MOST_WEIGHT_BITS = 22
# The log odds that the rules are right, before any other evidence.
_TRUST_IN_RULES = 1.0
_PRIORS = np.array([-_TRUST_IN_RULES, _TRUST_IN_RULES], np.float32)
# Features are made for so many decisions at a time, to bound their memory.
_DECISIONS_AT_ONCE = 1 << 12


class BinaryClassifier:
    """It decides only in the contexts where training found the rules wrong, which keeps it safe and quick."""

    def __init__(self, contexts: Hashes, weights: SparseArray) -> None:
        self.contexts = contexts
        # Their number is a power of two.
        self.weights = weights
        self.index = Index(contexts)

    def __reduce__(self) -> tuple[type["BinaryClassifier"], tuple[Hashes, SparseArray]]:
        return BinaryClassifier, (self.contexts, self.weights)

    @lazy_property
    def _all_weights(self) -> Scores:
        weights = np.zeros(self.weights.shape, np.float32)
        weights[self.weights.axes] = self.weights.values
        return weights

    def covers(self, contexts: Hashes) -> Bools:
        return self.index.contains(contexts)

    def logits(self, features: Callable[[slice], Hashes], by_rules: Bools, chains: Ints | None = None) -> Scores:
        """Positive for each yes. `features` gives those of some decisions, and `chains` those that are linked."""
        scores = np.empty((2, len(by_rules)), np.float32)
        for first in range(0, len(by_rules), _DECISIONS_AT_ONCE):
            some = slice(first, first + _DECISIONS_AT_ONCE)
            scores[:, some] = logistic.scores(features(some), self._all_weights)
        alone: Scores = scores[0] + priors(by_rules)
        return alone if chains is None else logistic.best_logits(alone, scores[1], chains)


def priors(by_rules: Bools) -> Scores:
    return _PRIORS.take(by_rules)


def combined(first: np.ndarray, *others: np.ndarray) -> Hashes:
    """One feature that has a value for each combination of these."""
    result = first.astype(np.uint64)
    for other in others:
        result *= np.uint64(0x9E3779B97F4A7C15)
        result += other.astype(np.uint64, copy=False)
    return result
