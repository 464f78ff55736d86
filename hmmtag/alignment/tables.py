"""From an aligner's counts to its probabilities. docs/how-it-works/alignment.md has the formulas."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.alignment import _word_pairs
from hmmtag.alignment.bitext import Bitext
from hmmtag.alignment.model import Aligner, Language, stems_of, words_of
from hmmtag.base.arrays import Floats, Hashes, Ints, Singles, offsets_of, run_offsets, sums_by
from hmmtag.base.sparse import SparseArray
from hmmtag.text import _hashing
from hmmtag.text.strings import Index, Strings

# A saved aligner's links depend on these constants.
NULL_SHARE = 0.2
# The weight of a jump to anywhere in the sentence, beside the weights of the short jumps.
ANYWHERE = 0.2
# `joint` adds pseudo-counts to each pair with equal stems, which are likely to be names, numbers or cognates.
COGNATE_COUNT = 2.0
# It adds these to every pair, and to every known word as a null word.
JOINT_SMOOTHING = 5e-5
NULL_SMOOTHING = 0.2
# The textbook's models get only enough to keep a new word possible.
TEXTBOOK_SMOOTHING = 1e-12
_PADDING = Strings.of([""])


class PairTable(NamedTuple):
    """The weights of pairs of words, laid out as alignment/_word_pairs.pyx says."""

    slots: Hashes
    # [source word]: its first slot.
    firsts: Ints
    # [pair]: its slot, in 32 bits.
    places: np.ndarray

    @classmethod
    def of(cls, pairs: SparseArray, weights: Singles, absent_weight: float) -> "PairTable":
        # One more source word stands for any new one.
        pair_counts = np.bincount(pairs.axes[0], minlength=pairs.shape[0] + 1)
        # A word's slots are the least power of two that is more than twice its pairs.
        _, bits = np.frexp(2 * pair_counts)
        firsts = 1 + offsets_of(1 << bits.astype(np.int64))
        slots, places = _word_pairs.build_table(pairs.axes[0], pairs.axes[1], weights, absent_weight, firsts)
        return cls(slots, firsts, places)


class SideTable(NamedTuple):
    """The forms of the source or the target, as the kernels see them. One more form stands for padding."""

    # [form]: its word, or the size of the vocabulary for a new one.
    words: Ints
    # [form]: a hash of its stem.
    stems: Hashes
    # [form]: P(this word | null)
    nulls: Floats
    # [form]: P(a word of the other side | this word) = the pair's weight * this scale
    scales: Floats
    # [jump]: as in `Language`.
    jumps: Floats


class Positions(NamedTuple):
    """How a word chooses the position that it translates."""

    # By an HMM, or else independently of other words, as in Model 1.
    has_jumps: bool
    # The probability of choosing none. With 0, the null word is as likely as any one position.
    null_share: float = NULL_SHARE
    anywhere: float = ANYWHERE
    # Without jumps: how strongly positions near the diagonal are preferred.
    tension: float = 0.0


class Tables(NamedTuple):
    """An aligner, ready for the forms of one text."""

    pairs: PairTable
    # What is added to the weight of a pair with equal stems.
    cognate_weight: float
    source: SideTable
    target: SideTable
    positions: Positions


def tables_of(aligner: Aligner, has_cognates: bool = True) -> Tables:
    """For a text whose forms are the aligner's own words, with any new word as one more."""
    settings = aligner.settings
    sources, targets = aligner.link_counts.axes
    smoothing = JOINT_SMOOTHING if settings.is_joint else TEXTBOOK_SMOOTHING
    null_smoothing = NULL_SMOOTHING if settings.is_joint else TEXTBOOK_SMOOTHING
    cognate_weight = COGNATE_COUNT if settings.is_joint and has_cognates else 0.0
    counts = _with_stem_counts(aligner) if settings.is_joint else aligner.link_counts.values
    weights = (counts + smoothing).astype(np.float32)

    # The totals are of the rounded weights, so that probabilities sum to one.
    counts = np.subtract(weights, np.float32(smoothing), dtype=np.float64)
    if cognate_weight:
        counts[aligner.source.stems[sources] == aligner.target.stems[targets]] += cognate_weight

    def side_table(language: Language, words_of_pairs: Ints, other: Language) -> SideTable:
        size = len(language.words) + 1
        nulls = np.append(language.null_counts + null_smoothing, smoothing)
        totals = sums_by(words_of_pairs, counts, size) + smoothing * (len(other.words) + 1)
        words = np.arange(size, dtype=np.int64)
        jumps = language.jumps * (settings.method != "ibm1")
        return SideTable(words, np.pad(language.stems, (0, 1)), nulls / nulls.sum(), 1 / totals, jumps)

    source = side_table(aligner.source, sources, aligner.target)
    target = side_table(aligner.target, targets, aligner.source)
    positions = Positions(has_jumps=False, null_share=0.0) if settings.method == "ibm1" else Positions(has_jumps=True)
    return Tables(PairTable.of(aligner.link_counts, weights, smoothing), cognate_weight, source, target, positions)


def _with_stem_counts(aligner: Aligner) -> Floats:
    """[pair]: its count, plus up to one for the links between all words with its two stems.

    So a rare form learns from the other forms of its word. What is added is
        links(source stem, target stem) / sqrt((links(source stem) + 1) * (links(target stem) + 1))
    """
    sources, targets = aligner.link_counts.axes
    counts = aligner.link_counts.values
    source_stems, _ = _hashing.number(aligner.source.stems)
    target_stems, _ = _hashing.number(aligner.target.stems)
    by_stem = np.argsort(source_stems, kind="stable")
    offsets = np.searchsorted(sources, np.arange(len(source_stems) + 1))
    added = _word_pairs.sums_by_stems(
        by_stem, run_offsets(source_stems[by_stem]), offsets, targets, target_stems, counts
    )
    for words, stems in [(sources, source_stems), (targets, target_stems)]:
        word_links = sums_by(words, counts, len(stems))
        stem_links = sums_by(stems, word_links, len(stems))
        added /= np.sqrt(stem_links[stems] + 1)[words]
    added += counts
    return added


def tables_for_texts(aligner: Aligner, bitexts: Iterable[Bitext]) -> Iterator[tuple[Tables, Bitext]]:
    own_tables = tables_of(aligner)
    source_vocabulary = Index(aligner.source.words.hashes())
    target_vocabulary = Index(aligner.target.words.hashes())

    def for_forms(table: SideTable, vocabulary: Index, forms: Strings) -> SideTable:
        """The table's row for each form of a text. New words share the last row, but have stems of their own."""
        words = words_of(Strings.joined([forms, _PADDING]), aligner.settings.prefix)
        rows = vocabulary.find(words.hashes())
        rows[rows < 0] = len(table.words) - 1
        scales = table.scales[rows]
        if own_tables.cognate_weight:
            # A cognate that training never saw is in no total, and must not get a probability over one.
            scales = scales.clip(max=1 / own_tables.cognate_weight)
        return table._replace(words=rows, stems=stems_of(words), nulls=table.nulls[rows], scales=scales)

    for bitext in bitexts:
        source = for_forms(own_tables.source, source_vocabulary, bitext.source.forms)
        target = for_forms(own_tables.target, target_vocabulary, bitext.target.forms)
        yield own_tables._replace(source=source, target=target), bitext
