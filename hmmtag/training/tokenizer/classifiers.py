"""Fitting the tokeniser's classifiers, and choosing the contexts in which they overrule the rules."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Hashes, Ints
from hmmtag.kernels.text import hashing
from hmmtag.kernels.tokenizing import logistic
from hmmtag.sparse import SparseArray
from hmmtag.tokenizing.classifier import MOST_WEIGHT_BITS, BinaryClassifier, priors

# A small corpus gets more passes, up to about so many steps in all.
FEWEST_PASSES, MOST_PASSES = 4, 30
STEPS = 200_000
RATE = 0.1
# The sum of squared gradients that each weight starts with, which damps its first steps.
DAMPING = 0.1
# Weights nearer to zero are dropped.
SMALLEST_WEIGHT = 0.02
WEIGHTS_PER_EXAMPLE = 64
FEWEST_WEIGHT_BITS = 12


class Examples(NamedTuple):
    """Every field has a row for each example."""

    contexts: Hashes
    features: Hashes
    by_rules: Bools
    labels: Bools


def where_rules_err(contexts: Hashes, is_error: Bools, least_share: float) -> Ints:
    """The examples of the contexts in which at least this share are errors. Elsewhere the rules are kept."""
    numbers, _ = hashing.number(contexts)
    errors = np.bincount(numbers, is_error)
    return np.flatnonzero((errors >= least_share * np.bincount(numbers))[numbers])


def fit(examples: Examples, chains: Ints | None = None, margins: np.ndarray | None = None) -> BinaryClassifier:
    """`chains` are the offsets of the runs of examples that are decided together.

    A margin is added to an example's score in training only. The weights make up for it, so that afterwards
    a yes needs that much more evidence, or with a negative margin a no does.
    """
    count = len(examples.labels)
    if chains is None:
        chains = np.arange(count + 1, dtype=np.int64)
    offsets = priors(examples.by_rules)
    if margins is not None:
        offsets += margins
    labels = examples.labels.view(np.uint8)
    bits = min(max((count * WEIGHTS_PER_EXAMPLE).bit_length(), FEWEST_WEIGHT_BITS), MOST_WEIGHT_BITS)
    weights = np.zeros(1 << bits, np.float32)
    squares = np.full(1 << bits, DAMPING, np.float32)
    generator = np.random.default_rng(0)
    passes = min(max(STEPS // max(count, 1), FEWEST_PASSES), MOST_PASSES)
    for _ in range(passes):
        order = generator.permutation(np.arange(len(chains) - 1, dtype=np.int64))
        logistic.descend(examples.features, offsets, labels, chains, order, weights, squares, RATE)
    kept = np.flatnonzero(np.abs(weights) >= SMALLEST_WEIGHT)
    # Half precision is enough, and halves the file.
    values = weights[kept].astype(np.float16).astype(np.float64)
    return BinaryClassifier(np.unique(examples.contexts), SparseArray(weights.shape, (kept,), values))
