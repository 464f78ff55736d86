"""Baum-Welch, Viterbi re-estimation, and self-training, which tags the text and trains again on those tags.

E-step:  count how often the model expects each transition and emission in the text
    M-step:  P(t | t1) = count(t1, t) / count(t1),  P(word | t) = count(word, t) / count(t)

The M-step first adds fixed pseudo-counts, so it maximises the likelihood times a Dirichlet prior, and that
objective never falls. Viterbi re-estimation differs only in counting each sentence's best path alone.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats, divided, normalized, sums_by
from hmmtag.base.errors import HmmtagError, counted, warn
from hmmtag.base.parallel import Result, ordered_map
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.tables import Settings
from hmmtag.text.batch import Batch
from hmmtag.training.corpus import Corpus
from hmmtag.training.em.estimation import EXPECTED_WEIGHT, Estimator
from hmmtag.training.em.expectation import ExpectedCounts, PlainHmm
from hmmtag.training.em.starts import informed_start, uninformed_start
from hmmtag.training.workers import Workers

# What each transition is given while training, unless the smoothing is add-k or none.
TRANSITION_PSEUDO_COUNT = 0.01
# An informed start's idea of a word's tags counts as this many sightings.
START_PSEUDO_COUNT = 8.0
# The rounds that improve an informed start for Gibbs sampling and contrastive estimation.
WARM_UP_ITERATIONS = 3
EM_METHODS = ("soft", "hard")


class BaumWelch:
    """A `loop.Trainer`."""

    def __init__(self, estimator: Estimator, workers: Workers, restart: int) -> None:
        self.estimator, self.workers, self.restart = estimator, workers, restart
        self.knowledge, settings, _, self.choices = estimator
        self.generator = np.random.default_rng([self.choices.seed, restart])
        self.order = settings.order if self.choices.method in EM_METHODS else 1
        self.candidates = self.knowledge.candidates.rows()
        self.transition_prior, self.emission_prior = self._pseudo_counts(settings)

    def start(self) -> PlainHmm:
        if self.choices.start == "informed":
            return self._fitted(*informed_start(self.knowledge, self.order, self.generator if self.restart else None))
        is_noisy = self.knowledge.is_induced or self.restart > 0
        return self._fitted(*uninformed_start(self.knowledge, self.choices.start, self.generator, is_noisy))

    def e_step(self, hmm: PlainHmm, iteration: int) -> tuple[ExpectedCounts, float]:
        counts = self._expected_by(hmm)
        if iteration == 1:
            report_impossible(self.knowledge.corpus, counts.impossible)
        objective = counts.logprob + _log_prior(self.transition_prior, hmm.transitions)
        if self.emission_prior is not None:
            objective += _log_prior(self.emission_prior, hmm.emissions.values)
        return counts, objective

    def m_step(self, counts: ExpectedCounts) -> PlainHmm:
        emissions = counts.emissions if self.emission_prior is None else counts.emissions + self.emission_prior
        return self._fitted(counts.transitions + self.transition_prior, emissions)

    def finish(self, counts: ExpectedCounts) -> Model:
        return self.estimator.from_expected(counts.transitions, counts.emissions)

    def warmed_up(self) -> PlainHmm:
        hmm = self.start()
        for iteration in range(1, WARM_UP_ITERATIONS + 1):
            hmm = self.m_step(self.e_step(hmm, iteration)[0])
        return hmm

    def _expected_by(self, hmm: PlainHmm) -> ExpectedCounts:
        return ExpectedCounts(*self.workers(partial(hmm.expected_counts, hard=self.choices.method == "hard")))

    def _fitted(self, transitions: Floats, emissions: Floats) -> PlainHmm:
        """The likeliest model for these counts; `emissions` line up with the candidates."""
        word_count, tag_count = self.knowledge.candidates.shape
        if len(emissions) == word_count * tag_count:  # the same division, faster
            table = emissions.reshape(word_count, tag_count)
            emissions = (table * divided(np.ones(tag_count), table.sum(0))).ravel()
        else:
            tags = self.candidates.columns
            emissions = divided(emissions, sums_by(tags, emissions, tag_count)[tags])
        return PlainHmm(self._transitions_from(transitions), self.candidates._replace(values=emissions))

    def _transitions_from(self, counts: Floats) -> Floats:
        """Counts scaled to probabilities. First-order counts also serve a second-order model."""
        allowed = self.knowledge.allowed
        transitions = np.broadcast_to(normalized(counts * allowed), self.transition_prior.shape).copy()
        if not allowed[:, -1].any():
            transitions[..., :-1, -1] = 1  # there is no end state, so ending costs nothing
        return transitions

    def _pseudo_counts(self, settings: Settings) -> tuple[Floats, Floats | None]:
        """In line with the expected transitions and emissions."""
        knowledge = self.knowledge
        is_plain = settings.smoothing in ("add-k", "none")
        added = (settings.k or 0.0) if is_plain else TRANSITION_PSEUDO_COUNT
        transitions = np.broadcast_to(added * knowledge.allowed, (knowledge.size,) * (self.order + 1))
        emissions = None
        if self.choices.start == "informed" and not is_plain:
            emissions = START_PSEUDO_COUNT * knowledge.candidates.values

        if knowledge.initial_counts and knowledge.initial_lexicon:
            trigrams = knowledge.initial_counts.trigrams
            ngrams = trigrams.dense(0, 1, 2) if self.order == 2 else trigrams.dense(1, 2)
            transitions = transitions + ngrams * knowledge.allowed / EXPECTED_WEIGHT
            known = knowledge.initial_lexicon.at(knowledge.candidates)
            emissions = np.where(known > 0, known / EXPECTED_WEIGHT, 0 if emissions is None else emissions)
        return transitions, emissions


def report_impossible(corpus: Corpus, impossible: int) -> None:
    if impossible == corpus.sentence_count:
        advice = "check the zeros in its transitions and emissions, and the topology"
        raise HmmtagError(f"{corpus.source}: the starting model cannot produce any of the sentences; {advice}")
    if impossible:
        sentences = f"{impossible:,} of {counted(corpus.sentence_count, 'sentence')}"
        warn(f"{corpus.source}: the starting model cannot produce {sentences}")


def _log_prior(pseudo_counts: Floats, probabilities: Floats) -> float:
    return float((pseudo_counts * np.log(probabilities.clip(1e-300))).sum())


class Tagging(NamedTuple):
    # [token]: its tag.
    labels: np.ndarray
    # Under the model that these tags give, the log probability of the sentences that it can produce.
    logprob: float


class SelfTraining:
    """A `loop.Trainer`. New tags that would lower the objective are not taken, and training has then converged."""

    def __init__(self, estimator: Estimator, workers: Workers, restart: int) -> None:
        self.estimator = estimator
        self.latest: tuple[np.ndarray, Model] | None = None

    def start(self) -> Tagging | None:
        return None

    def e_step(self, previous: Tagging | None, iteration: int) -> tuple[Tagging, float]:
        model = self.finish(previous) if previous else self.estimator.initial_model()
        labels, impossible = [], 0
        for paths in self._map(Decoder(model).best_path):
            labels.append(paths.tags.astype(np.int16))
            impossible += int(paths.impossible.sum())
        if iteration == 1:
            report_impossible(self.estimator.knowledge.corpus, impossible)

        tags = np.concatenate(labels)
        by_batch = self._map(Decoder(self._model_of(tags)).logprobs)
        tagging = Tagging(tags, sum(float(logprobs[logprobs > -np.inf].sum()) for logprobs in by_batch))
        if previous and previous.logprob >= tagging.logprob:
            tagging = previous
        return tagging, tagging.logprob

    def m_step(self, tagging: Tagging) -> Tagging:
        return tagging

    def finish(self, tagging: Tagging) -> Model:
        return self._model_of(tagging.labels)

    def _model_of(self, labels: np.ndarray) -> Model:
        """The E-step makes this model to judge the tags, so the latest is kept for the next."""
        if not self.latest or self.latest[0] is not labels:
            self.latest = labels, self.estimator.from_labels(labels)
        return self.latest[1]

    def _map(self, work: Callable[[Batch], Result]) -> Iterator[Result]:
        batches = (batch for batch, _ in self.estimator.knowledge.corpus.batches())
        return ordered_map(work, batches, self.estimator.choices.jobs)
