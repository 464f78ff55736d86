from typing import Any, TypeAlias

import numpy as np

from hmmtag.base.arrays import Floats, Hashes, Ints

LONGEST_JUMP: int

# Places and amounts for `add_at`, the [side, 2, jump] statistics of jumps, and the log probability.
Additions: TypeAlias = tuple[np.ndarray, Floats, Floats, float]

def build_table(
    sources: Ints, targets: Ints, weights: np.ndarray, absent_weight: float, firsts: Ints
) -> tuple[Hashes, np.ndarray]:
    """The slots that hold these pairs' float32 weights, and each pair's slot. `firsts` is each source word's first."""

def rows_by_word(words: np.ndarray, bounds: Ints, offsets: Ints) -> np.ndarray:
    """The sentences in which each word stands: those of word w are from `offsets[w]` up to `offsets[w + 1]`."""

def meeting_pairs(rows: np.ndarray, offsets: Ints, targets: np.ndarray, bounds: Ints, target_count: int) -> Ints:
    """`source * target_count + target`, once for each two words that share a sentence pair."""

def sums_by_stems(
    sources_by_stem: Ints, stem_offsets: Ints, offsets: Ints, targets: Ints, target_stems: Ints, counts: Floats
) -> Floats:
    """For each pair, the sum of the counts of all pairs with its two stems.

    `stem_offsets` cut `sources_by_stem` into the words of each stem, and `offsets` cut the pairs by source word.
    """

def expected_counts(tables: Any, bitext: Any, agree: bool, first_source_null: int, first_target_null: int) -> Additions:
    """A link's place is its pair's slot, and a null word's is its number past its side's first null."""

def add_at(totals: Floats, places: np.ndarray, amounts: Floats) -> None: ...
def links(tables: Any, bitext: Any, threshold: float) -> tuple[Ints, Floats, Ints, Floats]:
    """The links' ends and probabilities, where each pair's links start and how many it has, and its log probability."""
