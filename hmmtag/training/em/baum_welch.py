"""Baum-Welch, Viterbi re-estimation, and self-training, which tags the text and trains again on those tags.

E-step:  count how often the model expects each transition and emission in the text
    M-step:  P(t | t1) = count(t1, t) / count(t1),  P(word | t) = count(word, t) / count(t)

The M-step first adds fixed pseudo-counts, so it maximises the likelihood times a Dirichlet prior, and that
objective never falls. Viterbi re-estimation differs only in counting each sentence's best path alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools, Floats, divided, normalized, sums_by
from hmmtag.base.errors import HmmtagError, counted, warn
from hmmtag.base.parallel import Result, ordered_map
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.tables import Settings
from hmmtag.text.batch import Batch
from hmmtag.training.corpus import Corpus
from hmmtag.training.em.estimation import EXPECTED_WEIGHT, Estimator
from hmmtag.training.em.expectation import PlainHmm, counter_for
from hmmtag.training.em.knowledge import Knowledge
from hmmtag.training.workers import ExpectedCounts, Workers

# What each transition is given while training, unless the smoothing is add-k or none.
TRANSITION_PSEUDO_COUNT = 0.01
# An informed start's idea of a word's tags counts as this many sightings.
START_PSEUDO_COUNT = 8.0


class Prior(NamedTuple):
    """Pseudo-counts, in line with the expected counts."""

    transitions: Floats
    emissions: Floats | None


@dataclass
class BaumWelch:
    """A `loop.Trainer`."""

    estimator: Estimator
    workers: Workers
    # A function, so that the first model is not kept once it has been replaced.
    make_start: Callable[[], PlainHmm]
    prior: Prior
    hard: bool = False

    def start(self) -> PlainHmm:
        hmm = self.make_start()
        # A first-order start also serves a second-order model.
        transitions = np.broadcast_to(hmm.transitions, self.prior.transitions.shape)
        return PlainHmm(np.ascontiguousarray(transitions), hmm.emissions)

    def e_step(self, hmm: PlainHmm, iteration: int) -> tuple[ExpectedCounts, float]:
        counts = self.workers.total(counter_for(hmm, self.hard))
        if iteration == 1:
            report_impossible(self.estimator.knowledge.corpus, counts.impossible)
        objective = counts.logprob + log_prior(self.prior.transitions, hmm.transitions)
        if self.prior.emissions is not None:
            objective += log_prior(self.prior.emissions, hmm.emissions.values)
        return counts, objective

    def m_step(self, counts: ExpectedCounts) -> PlainHmm:
        transitions = counts.transitions + self.prior.transitions
        emissions = counts.emissions
        if self.prior.emissions is not None:
            emissions = emissions + self.prior.emissions
        return hmm_from_counts(self.estimator.knowledge, transitions, emissions)

    def finish(self, counts: ExpectedCounts) -> Model:
        return self.estimator.from_expected(counts.transitions, counts.emissions)


def hmm_from_counts(knowledge: Knowledge, transitions: Floats, emissions: Floats) -> PlainHmm:
    """The likeliest model for these counts; `emissions` line up with the candidates."""
    rows = knowledge.candidates.rows()
    word_count, tag_count = knowledge.candidates.shape
    if len(emissions) == word_count * tag_count:  # the same division, faster
        table = emissions.reshape(word_count, tag_count)
        emissions = (table * divided(np.ones(tag_count, np.float64), table.sum(0))).ravel()
    else:
        emissions = divided(emissions, sums_by(rows.columns, emissions, tag_count)[rows.columns])
    return PlainHmm(transitions_from(transitions, knowledge.allowed), rows._replace(values=emissions))


def transitions_from(counts: Floats, allowed: Bools) -> Floats:
    """Counts scaled to probabilities. Where no end is allowed there is no end state, so ending costs nothing."""
    transitions = normalized(counts * allowed)
    if not allowed[:, -1].any():
        transitions[..., :-1, -1] = 1
    return transitions


def transition_pseudo_count(settings: Settings) -> float:
    if settings.smoothing == "none":
        return 0.0
    if settings.smoothing == "add-k":
        return settings.k or 0.0
    return TRANSITION_PSEUDO_COUNT


def prior_for(knowledge: Knowledge, settings: Settings, order: int, is_informed: bool) -> Prior:
    shape = (knowledge.size,) * (order + 1)
    transitions = np.broadcast_to(transition_pseudo_count(settings) * knowledge.allowed, shape)
    emissions = None
    if is_informed and settings.smoothing not in ("add-k", "none"):
        emissions = START_PSEUDO_COUNT * knowledge.candidates.values

    if knowledge.initial_counts and knowledge.initial_lexicon:
        trigrams = knowledge.initial_counts.trigrams
        ngrams = trigrams.dense(0, 1, 2) if order == 2 else trigrams.dense(1, 2)
        transitions = transitions + ngrams * knowledge.allowed / EXPECTED_WEIGHT
        known = knowledge.initial_lexicon.at(knowledge.candidates)
        emissions = np.where(known > 0, known / EXPECTED_WEIGHT, 0 if emissions is None else emissions)
    return Prior(transitions, emissions)


def report_impossible(corpus: Corpus, impossible: int) -> None:
    if impossible == corpus.sentence_count:
        advice = "check the zeros in its transitions and emissions, and the topology"
        raise HmmtagError(f"{corpus.source}: the starting model cannot produce any of the sentences; {advice}")
    if impossible:
        sentences = f"{impossible:,} of {counted(corpus.sentence_count, 'sentence')}"
        warn(f"{corpus.source}: the starting model cannot produce {sentences}")


def log_prior(pseudo_counts: Floats, probabilities: Floats) -> float:
    return float((pseudo_counts * np.log(probabilities.clip(1e-300))).sum())


class Tagging(NamedTuple):
    # [token]: its tag.
    labels: np.ndarray
    # Under the model that these tags give, the log probability of the sentences that it can produce.
    logprob: float


@dataclass
class SelfTraining:
    """A `loop.Trainer`. New tags that would lower the objective are not taken, and training has then converged."""

    estimator: Estimator
    initial: Model
    jobs: int | None
    latest: tuple[np.ndarray, Model] | None = None

    def start(self) -> tuple[Model, Tagging | None]:
        return self.initial, None

    def e_step(self, parameters: tuple[Model, Tagging | None], iteration: int) -> tuple[Tagging, float]:
        model, previous = parameters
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

    def m_step(self, tagging: Tagging) -> tuple[Model, Tagging | None]:
        return self._model_of(tagging.labels), tagging

    def finish(self, tagging: Tagging) -> Model:
        return self._model_of(tagging.labels)

    def _model_of(self, labels: np.ndarray) -> Model:
        """The E-step makes this model to judge the tags, so the latest is kept for the M-step."""
        if not self.latest or self.latest[0] is not labels:
            self.latest = labels, self.estimator.from_labels(labels)
        return self.latest[1]

    def _map(self, work: Callable[[Batch], Result]) -> Iterator[Result]:
        return ordered_map(work, (batch for batch, _ in self.estimator.knowledge.corpus.batches()), self.jobs)
