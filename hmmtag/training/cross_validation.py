"""Judging a corpus by models that were trained on the rest of it: their accuracy, and the labels that they doubt."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Floats, Ints, rows_of
from hmmtag.inference.confidence import calibrated
from hmmtag.model.parameters import Model
from hmmtag.parallel import ordered_map
from hmmtag.training.calibration import fitted
from hmmtag.training.corpus import NO_LABEL, Corpus
from hmmtag.training.folds import HeldOut, folds_of, held_out

# The shares of the training folds on which the learning curve is measured, beside the whole.
CURVE_SHARES = (1 / 16, 1 / 8, 1 / 4, 1 / 2)


class Verdicts(NamedTuple):
    """Every field has an item for each token of a corpus."""

    # The tag that a model gives it without having seen it, as a number among the corpus's tags, or -1.
    tags: Ints
    # How much likelier that tag is than the label, from -1 to 1.
    doubts: Floats


class CrossValidation:
    def __init__(
        self,
        corpus: Corpus,
        fold_count: int,
        train: Callable[[Corpus], Model],
        jobs: int | None,
        step: Callable[[], object],
    ) -> None:
        """`step` is called after each model."""
        self._corpus = corpus
        self._fold_count = fold_count
        self._folds = folds_of(corpus.sentence_count, fold_count)
        self._train = train
        self._jobs = jobs
        self._step = step

    def verdicts(self) -> Verdicts:
        found, _ = self._held_out(share=1)
        labels = self._corpus.labels
        is_labelled = labels != NO_LABEL
        # A model's certainty about a new word is worth less than that about a common one.
        weights = fitted(found.features[is_labelled], (found.tags == labels)[is_labelled])
        return Verdicts(found.tags, calibrated(found.features, weights) - found.label_posteriors)

    def curve(self) -> list[tuple[int, float]]:
        """The mean number of training tokens, and the accuracy, for each of the `CURVE_SHARES`."""
        points = []
        is_labelled = self._corpus.labels != NO_LABEL
        for share in CURVE_SHARES:
            found, tokens = self._held_out(share)
            points.append((tokens, float((found.tags == self._corpus.labels)[is_labelled].mean())))
        return points

    def _held_out(self, share: float) -> tuple[HeldOut, int]:
        """For all the tokens in their order; and the mean number that a model was trained on."""

        def run(fold: int) -> tuple[HeldOut, int]:
            others = np.flatnonzero(self._folds != fold)
            # A smaller share is a part of each larger one, and is spread over the whole corpus.
            training = self._corpus.take(others[:: round(1 / share)])
            found = held_out(self._train(training), self._corpus, np.flatnonzero(self._folds == fold))
            return found, len(training.tokens)

        parts, sizes = [], []
        for part, size in ordered_map(run, range(self._fold_count), self._jobs):
            parts.append(part)
            sizes.append(size)
            self._step()
        order = np.argsort(np.concatenate([part.tokens for part in parts]))
        return HeldOut._make(np.concatenate(column)[order] for column in zip(*parts)), round(np.mean(sizes))


def sentence_scores(corpus: Corpus, tags: Ints) -> Counter[tuple[int, int, int]]:
    """How many sentences have each number of labelled tokens and of right tags, as the bootstrap takes them."""
    sentences = rows_of(corpus.bounds)
    is_labelled = corpus.labels != NO_LABEL
    lengths = np.bincount(sentences[is_labelled], minlength=corpus.sentence_count).tolist()
    right = np.bincount(sentences[is_labelled & (tags == corpus.labels)], minlength=corpus.sentence_count).tolist()
    return Counter(scores for scores in zip(lengths, right, right) if scores[0])
