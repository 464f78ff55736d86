import numpy as np

from hmmtag.alignment.inference import Groups
from hmmtag.alignment.model import Tables
from hmmtag.base.arrays import Floats, Hashes, Ints, Singles

def build_table(
    sources: Ints, targets: Ints, weights: Singles, absent_weight: float, firsts: Ints
) -> tuple[Hashes, np.ndarray]:
    """The slots that hold these pairs' weights, and each pair's slot. `firsts` is each source word's first."""

def look_up(tables: Tables, groups: Groups) -> tuple[np.ndarray, Floats]:
    """[cell, lane]: the slot of its pair of words, and their weight. Both are zero for padding."""

def link_counts(places: np.ndarray, first: Floats, second: Floats, agree: bool) -> tuple[np.ndarray, Floats]:
    """The slots and counts of the cells whose pairs the table has, which overwrite `places` and `first`.

    A link counts as the product of its two posteriors if they are to `agree`, and otherwise as their mean.
    """

def add_at(totals: Floats, places: np.ndarray, amounts: Floats) -> None:
    """`np.add.at`, at over twice the speed."""

def meeting_pairs(rows: Ints, offsets: Ints, targets: np.ndarray, bounds: Ints, target_count: int) -> Ints:
    """`source * target_count + target`, once for each two words that share a sentence pair.

    Source word w stands in the sentences `rows[offsets[w]:offsets[w + 1]]`.
    """

def sums_by_stems(
    sources_by_stem: Ints, stem_offsets: Ints, offsets: Ints, targets: Ints, target_stems: Ints, counts: Floats
) -> Floats:
    """For each pair, the sum of the counts of all pairs with its two stems.

    `stem_offsets` cut `sources_by_stem` into the words of each stem, and `offsets` cut the pairs by source word.
    """
