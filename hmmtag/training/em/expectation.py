"""The plain HMM that EM iterates on, and counting, shard by shard, what it expects in a text."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Floats, Ints, chosen_rows, lengths_of, logarithm, rows_of, sums_by
from hmmtag.base.parallel import ordered_map
from hmmtag.base.sparse import Rows, SparseArray, cell_codes
from hmmtag.hmm import _dense
from hmmtag.hmm._forward_backward import forward_backward
from hmmtag.hmm._scoring import Lattice, Scorer
from hmmtag.hmm._viterbi import viterbi
from hmmtag.hmm.candidates import records_of
from hmmtag.training.corpus import Corpus
from hmmtag.training.counting import windows

SHARD_TOKENS = 1 << 15
LEAST_SHARD_TOKENS = 2000


class Shard(NamedTuple):
    """A run of sentences. Token i is the word `vocabulary[tokens[i]]`."""

    vocabulary: np.ndarray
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
        shards.append(Shard(vocabulary, tokens.astype(narrow), part.bounds, corpus.source))
    return shards


class ShardLattice(NamedTuple):
    lattice: Lattice
    # The trellis cells that its largest sentence needs.
    most_cells: int
    # [word of the shard + 1]: where each word's candidates begin.
    offsets: Ints
    # [candidate]: where it stands among the HMM's emissions.
    positions: Ints


class PlainHmm:
    """Dense transitions, [t1, t] or [t2, t1, t] with the boundary last, and a row of emissions for each word."""

    def __init__(self, transitions: Floats, emissions: Rows, log_emissions: Floats | None = None) -> None:
        """`log_emissions`, in line with the values of `emissions`, keep what may have underflowed there."""
        self.transitions = transitions
        self.emissions = emissions
        self.log_emissions = log_emissions
        self.tag_count = len(transitions) - 1

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return PlainHmm, (self.transitions, self.emissions, self.log_emissions)

    @cached_property
    def scorer(self) -> Scorer:
        if self.transitions.ndim == 2:
            return Scorer(self.transitions)
        size = self.tag_count + 1
        trigrams = SparseArray.of_dense(self.transitions.reshape(size * size, size)).rows()
        no_backoff = np.zeros((size, size), np.float64)
        return Scorer(no_backoff, trigrams, no_backoff)

    def lattice_of(self, shard: Shard) -> ShardLattice:
        positions, offsets = chosen_rows(self.emissions.offsets, shard.vocabulary)
        tags = self.emissions.columns[positions]
        logs = self.log_emissions
        scores = logarithm(self.emissions.values[positions]) if logs is None else logs[positions]
        records = records_of(tags, tags, scores)
        lattice = Lattice(offsets, records, shard.tokens.astype(np.int64), shard.bounds)
        most_cells = lattice.most_cells(self.scorer)
        limits.check_trellis(most_cells, shard.source)
        return ShardLattice(lattice, most_cells, offsets, positions)

    def best_tags(self, shards: list[Shard], jobs: int | None) -> np.ndarray:
        def tag(shard: Shard) -> np.ndarray:
            lattice, most_cells, _, _ = self.lattice_of(shard)
            return viterbi(self.scorer, lattice, most_cells)[0].astype(np.int16)

        return np.concatenate(list(ordered_map(tag, shards, jobs)))


# The dense kernel multiplies probabilities, and gives up on a word whose scaled total falls to 1e-150.
# It is used only where every transition, and the emissions of every possible word, stay above these.
LEAST_DENSE_TRANSITION = 1e-100
LEAST_DENSE_EMISSION = 1e-40


class ExpectedCounts(NamedTuple):
    """The sentences that the model cannot produce are left out of all but `impossible`, their number."""

    logprob: float
    impossible: int
    # In line with the model's transitions, and with its emissions.
    transitions: Floats
    emissions: Floats


class ShardCounts(NamedTuple):
    # [sentence]
    logprobs: Floats
    transitions: Floats
    # The emission counts of the shard's own words, and where they belong in the total.
    emissions: Floats
    positions: Ints


def counter_for(hmm: PlainHmm, hard: bool) -> "Counter":
    """With `hard`, only each sentence's best path counts."""
    if hard:
        return ViterbiCounter(hmm)
    return DenseCounter(hmm) if _suits_dense_kernel(hmm) else ForwardBackwardCounter(hmm)


class Counter(ABC):
    """A `workers.ShardCounter` of expected counts."""

    def __init__(self, hmm: PlainHmm) -> None:
        self.hmm = hmm

    def zeros(self) -> ExpectedCounts:
        # Written before it is read, a new page faults once and not twice.
        emissions = np.full(len(self.hmm.emissions.values), 0.0, np.float64)
        return ExpectedCounts(0.0, 0, np.zeros(self.hmm.transitions.shape, np.float64), emissions)

    @abstractmethod
    def count(self, shard: Shard) -> ShardCounts: ...

    def add(self, total: ExpectedCounts, counts: ShardCounts) -> ExpectedCounts:
        is_possible = counts.logprobs > -np.inf
        np.add(total.transitions, counts.transitions, out=total.transitions)
        self._add_emissions(total.emissions, counts)
        return total._replace(
            logprob=total.logprob + float(counts.logprobs[is_possible].sum()),
            impossible=total.impossible + int((~is_possible).sum()),
        )

    def _add_emissions(self, emissions: Floats, counts: ShardCounts) -> None:
        emissions[counts.positions] += counts.emissions


class ForwardBackwardCounter(Counter):
    """Every path counts by its probability."""

    def count(self, shard: Shard) -> ShardCounts:
        lattice, most_cells, offsets, positions = self.hmm.lattice_of(shard)
        transitions = np.zeros(self.hmm.transitions.shape, np.float64)
        emissions = np.zeros(len(positions), np.float64)
        slots = offsets[shard.tokens]
        logprobs, _ = forward_backward(self.hmm.scorer, lattice, most_cells, slots, emissions, transitions.ravel())
        return ShardCounts(logprobs, transitions, emissions, positions)


class ViterbiCounter(Counter):
    """Each sentence's best path counts once."""

    def count(self, shard: Shard) -> ShardCounts:
        hmm = self.hmm
        lattice, most_cells, offsets, positions = hmm.lattice_of(shard)
        tags, logprobs, _ = viterbi(hmm.scorer, lattice, most_cells)
        weights = (logprobs > -np.inf).astype(np.float64)
        lengths = lengths_of(shard.bounds)

        shape = hmm.transitions.shape
        ngrams = windows(tags, shard.bounds, hmm.tag_count)[-len(shape) :]
        ngram_weights = np.repeat(weights, lengths + 1)
        transitions = sums_by(cell_codes(shape, ngrams), ngram_weights, hmm.transitions.size)

        candidate_codes = rows_of(offsets) * hmm.tag_count + hmm.emissions.columns[positions]
        token_codes = shard.tokens.astype(np.int64) * hmm.tag_count + tags
        chosen = np.searchsorted(candidate_codes, token_codes)
        emissions = sums_by(chosen, np.repeat(weights, lengths), len(positions))
        return ShardCounts(logprobs, transitions.reshape(shape), emissions, positions)


class DenseCounter(Counter):
    """Forward-backward by matrix products, for a first-order model in which every word may take every tag."""

    def __init__(self, hmm: PlainHmm) -> None:
        super().__init__(hmm)
        between_tags = hmm.transitions[:-1, :-1]
        self.start = _padded(hmm.transitions[-1, :-1])
        self.forward = _padded(between_tags)
        self.backward = _padded(between_tags.T)
        self.end = _padded(hmm.transitions[:-1, -1])
        self.emissions = _padded(hmm.emissions.values.reshape(-1, hmm.tag_count))

    def __reduce__(self) -> tuple[type, tuple[PlainHmm]]:
        return DenseCounter, (self.hmm,)

    def count(self, shard: Shard) -> ShardCounts:
        tag_count = self.hmm.tag_count
        longest = int(lengths_of(shard.bounds).max())
        limits.check_trellis(longest * tag_count, shard.source)
        logprobs, emissions, pairs, edges = _dense.expected_counts(
            self.start, self.forward, self.backward, self.end, self.emissions,
            shard.vocabulary, shard.tokens, shard.bounds, longest,
        )  # fmt: skip
        transitions = np.zeros(self.hmm.transitions.shape, np.float64)
        transitions[:-1, :-1] = pairs[:, :tag_count] * self.hmm.transitions[:-1, :-1]
        transitions[-1, :-1] = edges[0, :tag_count]
        transitions[:-1, -1] = edges[1, :tag_count]
        return ShardCounts(logprobs, transitions, emissions, shard.vocabulary)

    def _add_emissions(self, emissions: Floats, counts: ShardCounts) -> None:
        _dense.add_rows(emissions.reshape(-1, self.hmm.tag_count), counts.positions, counts.emissions)


def _suits_dense_kernel(hmm: PlainHmm) -> bool:
    offsets, _, emissions = hmm.emissions
    if hmm.transitions.ndim != 2 or len(emissions) != (len(offsets) - 1) * hmm.tag_count:
        return False
    if min(hmm.transitions[:-1].min(), hmm.transitions[-1, :-1].min()) <= LEAST_DENSE_TRANSITION:
        return False
    word_totals = emissions.reshape(-1, hmm.tag_count).sum(1)
    return bool(((word_totals == 0) | (word_totals > LEAST_DENSE_EMISSION)).all())


def _padded(table: Floats) -> Floats:
    """With zeros that make each row's length a multiple of four."""
    width = table.shape[-1]
    padded = np.zeros((*table.shape[:-1], width + -width % 4), np.float64)
    padded[..., :width] = table
    return padded
