"""The plain HMM that EM iterates on, and counting, shard by shard, what it expects in a text."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Floats, Ints, chosen_rows, lengths_of, logarithm, rows_of, sums_by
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
                return shard.vocabulary, dense.count(shard)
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
        places, offsets = chosen_rows(self.emissions.offsets, shard.vocabulary)
        tags = self.emissions.columns[places]
        scores = logarithm(self.emissions.values[places]) if self.log_emissions is None else self.log_emissions[places]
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
            weights, lengths = (logprobs > -np.inf).astype(np.float64), lengths_of(shard.bounds)
            ngrams = windows(tags, shard.bounds, tag_count)[-len(shape) :]
            transitions = sums_by(cell_codes(shape, ngrams), np.repeat(weights, lengths + 1), self.transitions.size)
            codes = rows_of(offsets) * tag_count + self.emissions.columns[places]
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

    def count(self, shard: Shard) -> ExpectedCounts:
        """Its emissions are [word of the shard, tag]."""
        size = self.transitions.shape[1]
        limits.check_trellis(int(lengths_of(shard.bounds).max()) * (size - 1), shard.source)
        vocabulary = np.append(shard.vocabulary, len(self.emissions) - 1)
        logprob, by_word, pairs = _dense.expected_counts(*self[:2], vocabulary, shard.tokens, shard.bounds)
        return ExpectedCounts(logprob, 0, pairs[:, :size], by_word[:-1, : size - 1])
