"""Baum-Welch, Viterbi re-estimation, and self-training, which tags the text and trains again on those tags.

E-step:  count how often the model expects each transition and emission in the text
    M-step:  P(t | t1) = count(t1, t) / count(t1),  P(word | t) = count(word, t) / count(t)

The M-step first adds fixed pseudo-counts, so it maximises the likelihood times a Dirichlet prior, and that
objective never falls. Viterbi re-estimation differs only in counting each sentence's best path alone.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base import arrays, limits
from hmmtag.base.arrays import Bools, Floats, Ints, Rows, SparseArray, divided, normalized, sums_by
from hmmtag.base.errors import HmmtagError, counted, warn
from hmmtag.base.parallel import Result, ordered_map
from hmmtag.hmm import _dense
from hmmtag.hmm._forward_backward import forward_backward
from hmmtag.hmm._scoring import Lattice, Scorer
from hmmtag.hmm._viterbi import viterbi
from hmmtag.hmm.candidates import records_of
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.tables import Settings
from hmmtag.text.batch import Batch
from hmmtag.training.corpus import Corpus
from hmmtag.training.em.estimation import EXPECTED_WEIGHT, Estimator
from hmmtag.training.em.starts import informed_start, uninformed_start
from hmmtag.training.estimator import windows
from hmmtag.training.workers import Workers

SHARD_TOKENS = 1 << 15
LEAST_SHARD_TOKENS = 2000
# The dense kernel multiplies probabilities. So that none underflows, it is used only where every transition, and
# the sum of each word's emissions, stay above these.
LEAST_DENSE_TRANSITION = 1e-100
LEAST_DENSE_EMISSION = 1e-40


class Shard(NamedTuple):
    """A run of sentences. Token i is the word `vocabulary[tokens[i]]`."""

    vocabulary: Ints
    tokens: np.ndarray
    # [sentence + 1]: where each begins among the tokens.
    bounds: Ints
    # The text's name, for messages.
    source: str


def shards_of(corpus: Corpus) -> list[Shard]:
    """The cuts depend on the text alone, so that no result depends on the number of jobs."""
    # A multiple of eight shares out evenly among two, four or eight jobs.
    count = 8 * math.ceil(len(corpus.tokens) / (8 * SHARD_TOKENS))
    size = max(math.ceil(len(corpus.tokens) / count), LEAST_SHARD_TOKENS)
    shards = []
    for part in corpus.parts(size):
        vocabulary, tokens = np.unique(part.tokens, return_inverse=True)
        narrow = np.uint16 if len(vocabulary) < 1 << 16 else np.uint32
        shards.append(Shard(vocabulary.astype(np.int64), tokens.astype(narrow), part.bounds, corpus.source))
    return shards


class ExpectedCounts(NamedTuple):
    """The sentences that the model cannot produce are left out of all but `impossible`, their number."""

    logprob: float
    impossible: int
    # In line with the model's transitions, and with its emissions.
    transitions: Floats
    emissions: Floats


class PlainHmm(NamedTuple):
    # [t1, t] or [t2, t1, t], with the boundary last.
    transitions: Floats
    # A row for each word.
    emissions: Rows
    # For densities: their logs, which keep what may have underflowed; and the log of what each row was divided by.
    log_emissions: Floats | None = None
    log_scales: Floats | None = None

    def best_tags(self, shards: Sequence[Shard], jobs: int | None) -> np.ndarray:
        scorer = self._scorer()

        def tag(shard: Shard) -> np.ndarray:
            lattice, most_cells, _, _ = self._lattice_of(shard, scorer)
            return viterbi(scorer, lattice, most_cells)[0].astype(np.int16)

        return np.concatenate(list(ordered_map(tag, shards, jobs)))

    def expected_counts(self, shards: Sequence[Shard], jobs: int | None, hard: bool = False) -> ExpectedCounts:
        """Every path counts by its probability, or with `hard` each sentence's best path counts once."""
        scorer = self._scorer()
        dense = None if hard else _DenseTables.of(self)

        def count(shard: Shard) -> tuple[Ints, ExpectedCounts]:
            if dense and dense.is_safe[shard.vocabulary].all():
                return shard.vocabulary, dense.expected_counts(shard)
            return self._count_on_lattice(shard, scorer, hard)

        logprob, impossible, transitions = 0.0, 0, np.zeros(self.transitions.shape)
        # Written before it is read, a new page faults once and not twice.
        emissions = np.full(len(self.emissions.values), 0.0)
        # Shards are added in order, so the total is the same for any number of jobs.
        for places, counts in ordered_map(count, shards, jobs):
            logprob += counts.logprob
            impossible += counts.impossible
            transitions += counts.transitions
            rows = counts.emissions.reshape(len(places), -1)
            _dense.add_rows(emissions.reshape(-1, rows.shape[1]), places, rows)
        if self.log_scales is not None:
            logprob += float((self.log_scales @ emissions.reshape(len(self.log_scales), -1)).sum())
        return ExpectedCounts(logprob, impossible, transitions, emissions)

    def _scorer(self) -> Scorer:
        if self.transitions.ndim == 2:
            return Scorer(self.transitions)
        size = len(self.transitions)
        trigrams = SparseArray.of_dense(self.transitions.reshape(size * size, size)).rows()
        no_backoff = np.zeros((size, size))
        return Scorer(no_backoff, trigrams, no_backoff)

    def _lattice_of(self, shard: Shard, scorer: Scorer) -> tuple[Lattice, int, Ints, Ints]:
        """The lattice, the trellis cells of its largest sentence, and `chosen_rows` of the shard's emissions."""
        places, offsets = arrays.chosen_rows(self.emissions.offsets, shard.vocabulary)
        tags = self.emissions.columns[places]
        scores = (
            arrays.logarithm(self.emissions.values[places])
            if self.log_emissions is None
            else self.log_emissions[places]
        )
        lattice = Lattice(offsets, records_of(tags, tags, scores), shard.tokens.astype(np.int64), shard.bounds)
        most_cells = lattice.most_cells(scorer)
        limits.check_trellis(most_cells, shard.source)
        return lattice, most_cells, places, offsets

    def _count_on_lattice(self, shard: Shard, scorer: Scorer, hard: bool) -> tuple[Ints, ExpectedCounts]:
        """The places of the shard's own emissions, and its counts."""
        lattice, most_cells, places, offsets = self._lattice_of(shard, scorer)
        shape, tag_count = self.transitions.shape, len(self.transitions) - 1
        if hard:
            tags, logprobs, _ = viterbi(scorer, lattice, most_cells)
            weights, lengths = (logprobs > -np.inf).astype(np.float64), arrays.lengths_of(shard.bounds)
            ngrams = windows(tags, shard.bounds, tag_count)[-len(shape) :]
            transitions = sums_by(
                arrays.cell_codes(shape, ngrams), np.repeat(weights, lengths + 1), self.transitions.size
            )
            codes = arrays.rows_of(offsets) * tag_count + self.emissions.columns[places]
            chosen = np.searchsorted(codes, shard.tokens.astype(np.int64) * tag_count + tags)
            emissions = sums_by(chosen, np.repeat(weights, lengths), len(places))
        else:
            transitions, emissions = np.zeros(self.transitions.size), np.zeros(len(places))
            logprobs, _ = forward_backward(scorer, lattice, most_cells, offsets[shard.tokens], emissions, transitions)
        possible = logprobs[logprobs > -np.inf]
        impossible = len(logprobs) - len(possible)
        return places, ExpectedCounts(float(possible.sum()), impossible, transitions.reshape(shape), emissions)


class _DenseTables(NamedTuple):
    """For the dense kernel, whose .pyi describes them."""

    transitions: Floats
    emissions: Floats
    # [word]: whether its emissions are large enough.
    is_safe: Bools

    @classmethod
    def of(cls, hmm: PlainHmm) -> "_DenseTables | None":
        """If it is a first-order model in which every word may take every tag."""
        transitions, (offsets, _, values), *_ = hmm
        tag_count = len(transitions) - 1
        is_dense = transitions.ndim == 2 and len(values) == (len(offsets) - 1) * tag_count
        # The last cell is the end straight after the start.
        if not is_dense or transitions.ravel()[:-1].min() <= LEAST_DENSE_TRANSITION:
            return None
        padded = np.pad(
            np.array([transitions, transitions.T]), [(0, 0), (0, 0), (0, -len(transitions) % _dense.WIDTH_UNIT)]
        )
        emissions = np.zeros((len(offsets), padded.shape[2]))
        emissions[:-1, :tag_count], emissions[-1, tag_count] = values.reshape(-1, tag_count), 1
        return cls(padded, emissions, emissions @ np.ones(padded.shape[2]) > LEAST_DENSE_EMISSION)

    def expected_counts(self, shard: Shard) -> ExpectedCounts:
        """Its emissions are [word of the shard, tag]."""
        size = self.transitions.shape[1]
        limits.check_trellis(int(arrays.lengths_of(shard.bounds).max()) * (size - 1), shard.source)
        vocabulary = np.append(shard.vocabulary, len(self.emissions) - 1)
        logprob, by_word, pairs = _dense.expected_counts(*self[:2], vocabulary, shard.tokens, shard.bounds)
        return ExpectedCounts(logprob, 0, pairs[:, :size], by_word[:-1, : size - 1])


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
