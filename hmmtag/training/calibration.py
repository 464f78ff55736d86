"""Fitting the weights with which a model's posteriors become the chance of being right."""

from collections.abc import Callable

import numpy as np

from hmmtag.arrays import Bools, Floats
from hmmtag.errors import ignoring_warnings
from hmmtag.inference.confidence import calibrated
from hmmtag.model.parameters import Model
from hmmtag.training.corpus import NO_LABEL, Corpus
from hmmtag.training.folds import folds_of, held_out

# What models of a few hundred sentences have. They are the prior, and all that a tiny corpus gets.
USUAL_WEIGHTS = (0.2, 0.5, -3.0, -0.1, -0.5, 0.0)
PRIOR_STRENGTH = 2.0
LEAST_TOKENS = 1000
# Folds are held out until they have so many tokens. A fold is at most a quarter of the corpus.
HELD_OUT_TOKENS = 10_000
FEWEST_FOLDS, MOST_FOLDS = 4, 10
# Beyond this size a model's certainty hardly changes, so the folds of a larger corpus are cut from a sample of it.
MOST_TOKENS = 250_000
NEWTON_STEPS = 12


def cross_calibration(corpus: Corpus, train: Callable[[Corpus], Model]) -> tuple[float, ...]:
    is_real = corpus.labels != NO_LABEL
    size = len(corpus.tokens)
    if is_real.sum() < LEAST_TOKENS or corpus.sentence_count < MOST_FOLDS:
        return USUAL_WEIGHTS
    sampled_count = min(max(size // HELD_OUT_TOKENS, FEWEST_FOLDS), MOST_FOLDS)
    folds = folds_of(corpus.sentence_count, max(sampled_count, sampled_count * size // MOST_TOKENS))
    features, is_right = [], []
    for fold in range(sampled_count):
        with ignoring_warnings():
            model = train(corpus.take(np.flatnonzero((folds != fold) & (folds < sampled_count))))
        found = held_out(model, corpus, np.flatnonzero(folds == fold))
        is_scored = is_real[found.tokens]
        features.append(found.features[is_scored])
        is_right.append((found.tags == corpus.labels[found.tokens])[is_scored])
        if sum(map(len, is_right)) >= HELD_OUT_TOKENS * 0.9:
            break
    return fitted(np.concatenate(features), np.concatenate(is_right))


def calibration_on(model: Model, corpus: Corpus) -> tuple[float, ...]:
    """From tagged text that the model has not seen."""
    found = held_out(model, corpus, np.arange(corpus.sentence_count, dtype=np.int64))
    is_real = corpus.labels != NO_LABEL
    return fitted(found.features[is_real], (found.tags == corpus.labels)[is_real])


def fitted(features: Floats, is_right: Bools) -> tuple[float, ...]:
    """Logistic regression by Newton's method, with a Gaussian prior around the `USUAL_WEIGHTS`."""
    usual = np.array(USUAL_WEIGHTS)

    def loss(weights: Floats) -> float:
        logits = features @ weights
        return (
            np.logaddexp(0, np.where(is_right, -logits, logits)).sum()
            + PRIOR_STRENGTH / 2 * ((weights - usual) ** 2).sum()
        )

    weights = usual
    for _ in range(NEWTON_STEPS):
        chances = calibrated(features, tuple(weights))
        gradient = features.T @ (chances - is_right) + PRIOR_STRENGTH * (weights - usual)
        hessian = (features.T * (chances * (1 - chances))) @ features + PRIOR_STRENGTH * np.eye(len(usual))
        step = np.linalg.solve(hessian, gradient)
        # A full step may overshoot.
        weights = min((weights - share * step for share in (1, 0.3, 0.03)), key=loss)
    # Rounded, so that the last digits of a matrix product do not get into the model.
    return tuple(weights.round(4).tolist())
