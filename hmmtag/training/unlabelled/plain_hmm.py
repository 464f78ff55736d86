"""The HMM that training on untagged text iterates on, and the shards of text that it is applied to."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.arrays import Floats, Ints, chosen_rows, logarithm
from hmmtag.inference.candidates import records_of
from hmmtag.kernels.lattice.scoring import Lattice, Scorer
from hmmtag.kernels.lattice.viterbi import viterbi
from hmmtag.parallel import ordered_map
from hmmtag.sparse import Rows, SparseArray
from hmmtag.training.corpus import Corpus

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
