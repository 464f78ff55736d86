"""Contrastive estimation (Smith and Eisner 2005): each sentence should outscore its slightly spoilt versions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats, Rows, logarithm, sums_by
from hmmtag.base.parallel import ordered_map
from hmmtag.hmm.spelling import BY_SHAPE, describe
from hmmtag.text.strings import Strings
from hmmtag.training.corpus import Corpus
from hmmtag.training.em._contrastive import contrast
from hmmtag.training.em.baum_welch import SHARD_TOKENS, BaumWelch, PlainHmm, shards_of
from hmmtag.training.em.estimation import Estimator
from hmmtag.training.em.knowledge import Knowledge
from hmmtag.training.options import Choices
from hmmtag.training.workers import Workers

L2_WEIGHT = 1.0
# L-BFGS remembers so many steps, and in one step no weight moves further than this.
MEMORY = 5
LONGEST_STEP = 5.0
# A step is halved until it gains this share of what the gradient promised (Armijo's condition).
LEAST_GAIN = 1e-4
MOST_HALVINGS = 20


class LogLinearModel:
    """Its weights, in one vector, are for tag trigrams, bigrams and unigrams, then for each tag with a word, a
    shape or a suffix. They add to the logs of a `base` HMM, if there is one.
    """

    def __init__(self, knowledge: Knowledge, base: PlainHmm | None, choices: Choices) -> None:
        self.l2 = L2_WEIGHT if choices.l2 is None else choices.l2
        self.deletions = choices.neighbourhood == "delortrans1"
        self.jobs = choices.jobs
        self.size = size = knowledge.size
        self.candidates = knowledge.candidates.rows()
        self.parts = list(knowledge.corpus.parts(SHARD_TOKENS // 2))

        # Where the weights of the trigrams, the bigrams and the unigrams end.
        self.ngram_ends = np.cumsum([size**3, size**2, size], dtype=np.int64)
        self.dimension = int(self.ngram_ends[-1])
        word, tag = knowledge.candidates.axes
        features = []
        for values in _templates(knowledge.corpus.words):
            numbers = np.unique(values, return_inverse=True)[1].astype(np.int64)
            distinct, positions = np.unique(numbers[word] * size + tag, return_inverse=True)
            features.append(self.dimension + positions)
            self.dimension += len(distinct)
        # [template, candidate]: where each candidate's weights stand in the vector.
        self.features = np.stack(features)

        self.base_transitions = np.zeros((size, size), np.float64)
        self.base_emissions = np.zeros(len(tag), np.float64)
        if base:
            self.base_transitions = logarithm(base.transitions.clip(1e-6))
            self.base_emissions = logarithm(base.emissions.values.clip(1e-12))

    def potentials(self, weights: Floats) -> PlainHmm:
        """The factor of each tag trigram, and of each candidate. They need not sum to one."""
        size = self.size
        trigrams, bigrams, unigrams, _ = np.split(weights, self.ngram_ends)
        logs = self.base_transitions + trigrams.reshape(size, size, size)
        logs += bigrams.reshape(size, size)
        logs += unigrams
        logs[:, -1, -1] = 0  # the second boundary after a sentence is only padding
        emissions = np.exp(self.base_emissions + weights[self.features].sum(0))
        return PlainHmm(np.exp(logs), self.candidates._replace(values=emissions))

    def objective(self, weights: Floats) -> tuple[float, Floats]:
        """The log probability of each sentence given its neighbourhood, less the penalty; and the gradient."""
        potentials = self.potentials(weights)
        trigrams = potentials.transitions
        offsets, tags, emissions = potentials.emissions
        # One more word stands for the boundary.
        lexicon = Rows(np.append(offsets, len(tags) + 1), np.append(tags, self.size - 1), np.append(emissions, 1))

        def contrast_part(part: Corpus) -> tuple[float, Floats, Floats]:
            return contrast(part.tokens, part.bounds, *lexicon, trigrams, self.deletions)

        value = 0.0
        by_candidate = np.zeros(len(tags) + 1, np.float64)
        by_trigram = np.zeros(trigrams.shape, np.float64)
        results = ordered_map(contrast_part, self.parts, self.jobs)
        for part_value, part_candidates, part_trigrams in results:
            value += part_value
            by_candidate += part_candidates
            by_trigram += part_trigrams
        by_trigram[:, -1, -1] = 0

        by_feature = np.tile(by_candidate[:-1], len(self.features))
        gradient = sums_by(self.features.ravel(), by_feature, self.dimension)
        by_ngram = [by_trigram.ravel(), by_trigram.sum(0).ravel(), by_trigram.sum((0, 1))]
        gradient[: self.ngram_ends[-1]] = np.concatenate(by_ngram)
        penalty = self.l2 / 2 * float((weights * weights).sum())
        return value - penalty, gradient - self.l2 * weights


def _templates(words: list[str]) -> list[np.ndarray]:
    """For each template, a value for each word: the word itself, its shape, and its last one to three letters."""
    shapes = describe(Strings.of(words)).keys[BY_SHAPE]
    suffixes = [Strings.of([word[-size:].lower() for word in words]).hashes() for size in (1, 2, 3)]
    return [np.arange(len(words), dtype=np.int64), shapes, *suffixes]


class Search(NamedTuple):
    """The state of L-BFGS."""

    point: Floats
    value: float
    gradient: Floats
    # [step, weight], oldest first: the latest steps, and how far the gradient fell over each (the usual s and y).
    steps: Floats
    falls: Floats


def ascend(objective: Callable[[Floats], tuple[float, Floats]], search: Search) -> Search:
    """One step, in which the value never falls. scipy's `minimize` could not go on from a checkpoint's history."""
    from scipy.optimize import LbfgsInvHessProduct

    point, value, gradient, steps, falls = search
    # The first guess of the inverse Hessian is `scale` times the identity. scipy's is the identity, so y is scaled.
    scale = (steps[-1] @ falls[-1]) / (falls[-1] @ falls[-1]) if len(steps) else 1 / (abs(gradient).max() or 1)
    step = scale * LbfgsInvHessProduct(steps, scale * falls).matvec(gradient)
    step *= min(1, LONGEST_STEP / (abs(step).max() or 1))
    for _ in range(MOST_HALVINGS):
        new_value, new_gradient = objective(point + step)
        if np.isfinite(new_value) and new_value >= value + LEAST_GAIN * (gradient @ step):
            break
        step /= 2
    else:
        return search

    fall = gradient - new_gradient
    if step @ fall > 1e-10:
        steps = np.vstack([steps[1 - MEMORY :], step])
        falls = np.vstack([falls[1 - MEMORY :], fall])
    return Search(point + step, new_value, new_gradient, steps, falls)


class ContrastiveEstimation:
    """A `loop.Trainer` whose E-step is a step of L-BFGS. That moves the weights too, so its M-step does nothing."""

    def __init__(self, estimator: Estimator, workers: Workers, restart: int) -> None:
        self.estimator = estimator
        baum_welch, start = BaumWelch(estimator, workers, restart), estimator.choices.start
        base = baum_welch.warmed_up() if start == "informed" else None
        self.model = LogLinearModel(estimator.knowledge, base, estimator.choices)
        deviation = 0.1 if start == "random" or restart else 0
        self.first_weights = baum_welch.generator.normal(0, deviation, self.model.dimension)

    def start(self) -> Search:
        no_history = np.zeros((0, self.model.dimension))
        return Search(self.first_weights, *self.model.objective(self.first_weights), no_history, no_history)

    def e_step(self, search: Search, iteration: int) -> tuple[Search, float]:
        search = ascend(self.model.objective, search)
        return search, search.value

    def m_step(self, search: Search) -> Search:
        return search

    def finish(self, search: Search) -> Model:
        shards = shards_of(self.estimator.knowledge.corpus)
        return self.estimator.from_labels(self.model.potentials(search.point).best_tags(shards, self.model.jobs))
