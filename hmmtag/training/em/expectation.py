"""The plain HMM that EM iterates on, and counting, shard by shard, what it expects in a text."""

import math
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
from hmmtag.training.workers import ShardCounter, ShardCounts

SHARD_TOKENS = 1 << 15
LEAST_SHARD_TOKENS = 2000
# The dense kernel multiplies probabilities, and gives up on a word whose scaled total falls to 1e-150.
# It is used only where every transition, and the emissions of every possible word, stay above these.
LEAST_DENSE_TRANSITION = 1e-100
LEAST_DENSE_EMISSION = 1e-40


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

    def _lattice_of(self, shard: Shard) -> tuple[Lattice, int, Ints, Ints]:
        """The lattice, the trellis cells of its largest sentence, and `chosen_rows` of the shard's emissions."""
        positions, offsets = chosen_rows(self.emissions.offsets, shard.vocabulary)
        tags = self.emissions.columns[positions]
        logs = self.log_emissions
        scores = logarithm(self.emissions.values[positions]) if logs is None else logs[positions]
        records = records_of(tags, tags, scores)
        lattice = Lattice(offsets, records, shard.tokens.astype(np.int64), shard.bounds)
        most_cells = lattice.most_cells(self.scorer)
        limits.check_trellis(most_cells, shard.source)
        return lattice, most_cells, offsets, positions

    def best_tags(self, shards: list[Shard], jobs: int | None) -> np.ndarray:
        def tag(shard: Shard) -> np.ndarray:
            lattice, most_cells, _, _ = self._lattice_of(shard)
            return viterbi(self.scorer, lattice, most_cells)[0].astype(np.int16)

        return np.concatenate(list(ordered_map(tag, shards, jobs)))

    def count_all_paths(self, shard: Shard) -> ShardCounts:
        """Every path counts by its probability."""
        lattice, most_cells, offsets, positions = self._lattice_of(shard)
        transitions = np.zeros(self.transitions.shape, np.float64)
        emissions = np.zeros(len(positions), np.float64)
        slots = offsets[shard.tokens]
        logprobs, _ = forward_backward(self.scorer, lattice, most_cells, slots, emissions, transitions.ravel())
        return ShardCounts(positions, emissions, transitions, logprobs)

    def count_best_paths(self, shard: Shard) -> ShardCounts:
        """Each sentence's best path counts once."""
        lattice, most_cells, offsets, positions = self._lattice_of(shard)
        tags, logprobs, _ = viterbi(self.scorer, lattice, most_cells)
        weights = (logprobs > -np.inf).astype(np.float64)
        lengths = lengths_of(shard.bounds)

        shape = self.transitions.shape
        ngrams = windows(tags, shard.bounds, self.tag_count)[-len(shape) :]
        transitions = sums_by(cell_codes(shape, ngrams), np.repeat(weights, lengths + 1), self.transitions.size)

        candidate_codes = rows_of(offsets) * self.tag_count + self.emissions.columns[positions]
        token_codes = shard.tokens.astype(np.int64) * self.tag_count + tags
        chosen = np.searchsorted(candidate_codes, token_codes)
        emissions = sums_by(chosen, np.repeat(weights, lengths), len(positions))
        return ShardCounts(positions, emissions, transitions.reshape(shape), logprobs)


def counter_for(hmm: PlainHmm, hard: bool) -> ShardCounter:
    """With `hard`, only each sentence's best path counts."""
    sizes = hmm.transitions.shape, len(hmm.emissions.values)
    if not hard and _suits_dense_kernel(hmm):
        dense = DenseCounter(hmm)
        return ShardCounter(dense, dense.add_at, *sizes)
    return ShardCounter(hmm.count_best_paths if hard else hmm.count_all_paths, _add_at, *sizes)


def _add_at(total: Floats, positions: Ints, emissions: Floats) -> None:
    total[positions] += emissions


class DenseCounter:
    """Forward-backward by matrix products, for a first-order model in which every word may take every tag."""

    def __init__(self, hmm: PlainHmm) -> None:
        self.hmm = hmm
        start, between_tags, end = hmm.transitions[-1, :-1], hmm.transitions[:-1, :-1], hmm.transitions[:-1, -1]
        emissions = hmm.emissions.values.reshape(-1, hmm.tag_count)
        self.tables = [_padded(table) for table in (start, between_tags, between_tags.T, end, emissions)]

    def __reduce__(self) -> tuple[type, tuple[PlainHmm]]:
        return DenseCounter, (self.hmm,)

    def __call__(self, shard: Shard) -> ShardCounts:
        tag_count = self.hmm.tag_count
        longest = int(lengths_of(shard.bounds).max())
        limits.check_trellis(longest * tag_count, shard.source)
        start, forward, backward, end, emissions = self.tables
        logprobs, by_word, pairs, edges = _dense.expected_counts(
            start, forward, backward, end, emissions, shard.vocabulary, shard.tokens, shard.bounds, longest
        )
        transitions = np.zeros(self.hmm.transitions.shape, np.float64)
        transitions[:-1, :-1] = (pairs * forward)[:, :tag_count]
        transitions[-1, :-1], transitions[:-1, -1] = edges[:, :tag_count]
        return ShardCounts(shard.vocabulary, by_word, transitions, logprobs)

    def add_at(self, total: Floats, words: np.ndarray, by_word: Floats) -> None:
        _dense.add_rows(total.reshape(-1, self.hmm.tag_count), words, by_word)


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
