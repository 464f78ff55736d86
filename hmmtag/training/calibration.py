"""Fitting, on sentences that are held out, the weights with which posteriors become the chance of being right."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.annotation import confidence
from hmmtag.annotation.annotator import Annotator, Request
from hmmtag.annotation.confidence import calibrated
from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools, Floats, Ints, chosen_rows
from hmmtag.base.errors import ignoring_warnings
from hmmtag.training.corpus import NO_LABEL, Corpus, numbers_in

# A fold is so many runs of neighbouring sentences. Long runs keep a document's words in one fold, as in new text.
RUNS_PER_FOLD = 5


class HeldOut(NamedTuple):
    """Every field has an item for each token of some sentences."""

    # Its position in the corpus.
    tokens: Ints
    # The model's tag, as a number among the corpus's tags, or -1.
    tags: Ints
    # Its posterior of the token's own label, and the features that `annotation.confidence` has for its tag.
    label_posteriors: Floats
    features: Floats


def folds_of(sentence_count: int, fold_count: int) -> Ints:
    """[sentence]: its fold."""
    runs = min(RUNS_PER_FOLD * fold_count, sentence_count)
    return np.arange(sentence_count, dtype=np.int64) * runs // sentence_count % fold_count


def held_out(model: Model, corpus: Corpus, sentences: Ints) -> HeldOut:
    annotator = Annotator(model)
    in_corpus = numbers_in(corpus.tags, model.tags)
    parts = []
    for batch, labels in corpus.take(sentences).over_tags(model.tags).batches():
        annotations = annotator.annotate(batch, Request(probabilities=True))
        assert annotations.tags and annotations.posteriors
        tags, posteriors = annotations.tags.numbers, annotations.posteriors
        frequencies = annotator.decoder.lattices.vocabulary.frequencies_of(batch.words)
        features = confidence.features_of(tags, posteriors, frequencies)
        parts.append((in_corpus[tags], confidence.posteriors_of(labels, posteriors), features))
    return HeldOut(chosen_rows(corpus.bounds, sentences)[0], *map(np.concatenate, zip(*parts)))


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
# Where further training changes a wrong tag, it finds the right one about this often.
MENDED_SHARE = 0.6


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


def calibration_after(first: Model, model: Model, text: Corpus) -> tuple[float, ...] | None:
    """For a model that the `first` has taught on an untagged text, which makes it surer more than it makes it right.

    No tag is known, so the first model's confidence stands in for whether each is right.
    """
    if not first.calibration or len(text.tokens) < LEAST_TOKENS:
        return first.calibration
    text = text.labelled(model.tags, np.zeros(len(text.tokens), np.int16))
    sample = np.arange(0, text.sentence_count, max(len(text.tokens) // HELD_OUT_TOKENS, 1), dtype=np.int64)
    before, after = held_out(first, text, sample), held_out(model, text, sample)
    chances = calibrated(before.features, first.calibration)
    chances = np.where(after.tags == before.tags, chances, MENDED_SHARE * (1 - chances))
    bias, log_odds, no_rival, _, rarity, _ = fitted(after.features, chances)
    # The text has no word that is unknown to the model. For such words, the first model's line still holds.
    old_bias, old_log_odds, _, old_unknown, old_rarity, old_if_unknown = first.calibration
    unknown = old_bias + old_unknown + old_rarity - bias - rarity
    return bias, log_odds, no_rival, unknown, rarity, old_log_odds + old_if_unknown - log_odds


def fitted(features: Floats, is_right: Bools | Floats) -> tuple[float, ...]:
    """Logistic regression by Newton's method, with a Gaussian prior around the `USUAL_WEIGHTS`."""
    usual = np.array(USUAL_WEIGHTS)

    def loss(weights: Floats) -> float:
        logits = features @ weights
        surprises = is_right * np.logaddexp(0, -logits) + (1 - is_right) * np.logaddexp(0, logits)
        return surprises.sum() + PRIOR_STRENGTH / 2 * ((weights - usual) ** 2).sum()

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
