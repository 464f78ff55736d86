"""What an aligner is, its file, and the probabilities that its counts give. See docs/how-it-works/alignment.md."""

import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.alignment import _hmm, _word_pairs
from hmmtag.alignment.bitext import Bitext
from hmmtag.base.arrays import Floats, Hashes, Ints, Singles, SparseArray, offsets_of, run_offsets, sums_by
from hmmtag.base.errors import HmmtagError, UsageError, require_choice, require_count, require_range
from hmmtag.base.files import replacing
from hmmtag.storage import container
from hmmtag.storage.fields import Part, checking, written
from hmmtag.storage.loading import BUNDLED, model_path
from hmmtag.text import _hashing
from hmmtag.text.strings import Index, Strings, normalize

METHODS = ("joint", "hmm", "ibm1")
PREFIX = 5
JOINT_THRESHOLD = 0.5
# The jumps that have a weight of their own.
JUMPS = np.arange(-_hmm.LONGEST_JUMP, _hmm.LONGEST_JUMP + 1, dtype=np.int64)
# A word's stem is this many of its first letters, without accents. A saved aligner's links depend on it.
STEM_LETTERS = 3
_ACCENTS = dict.fromkeys(range(0x300, 0x370))
# Larger counts, or weights of jumps, could make a sentence's probability underflow.
LARGEST_COUNT = 1e15


class AlignerSettings(NamedTuple):
    method: str = "joint"
    # For `hmm` and `ibm1`: whether the source's words are emitted, in place of the target's.
    reverse: bool = False
    # How many letters of a word count, or 0 for all.
    prefix: int = PREFIX
    # The least posterior of a link.
    threshold: float = JOINT_THRESHOLD

    def check(self) -> None:
        require_choice("method", self.method, METHODS)
        require_count("prefix", self.prefix, 0)
        require_range("threshold", self.threshold, 0, 1)
        if self.reverse and self.is_joint:
            raise UsageError("--reverse does not apply to --method joint, which uses both directions")

    @property
    def is_joint(self) -> bool:
        return self.method == "joint"

    @property
    def emits_source(self) -> list[bool]:
        """For each direction that is in use, whether its words are the source's."""
        return [True, False] if self.is_joint else [self.reverse]


class Language(NamedTuple):
    """What an aligner knows of the source or the target."""

    # Its vocabulary: forms in lower case, cut to the prefix.
    words: Strings
    # [word]: a hash of its stem.
    stems: Hashes
    # [word]: how often it was expected to translate nothing.
    null_counts: Floats
    # [jump]: the weight of each of JUMPS through the other sentence, from one of this language's words to the next.
    jumps: Floats


class Aligner(NamedTuple):
    settings: AlignerSettings
    source: Language
    target: Language
    # [source word, target word]: how often they were expected to be linked. Both directions share these counts.
    link_counts: SparseArray


def words_of(forms: Strings, prefix: int) -> Strings:
    """What each form counts as."""
    return Strings.of([normalize(form).casefold()[: prefix or None] for form in forms.tolist()])


def stems_of(words: Strings) -> Hashes:
    return Strings.of([_without_accents(word[:STEM_LETTERS]) for word in words.tolist()]).hashes()


def _without_accents(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFD", text).translate(_ACCENTS)


def save_aligner(aligner: Aligner, path: str) -> None:
    with replacing(path) as stream:
        stream.writelines(container.pack_in_pieces("aligner", *written(aligner, _aligner)))


def load_aligner(name: str) -> Aligner:
    # A bundled tagger's name is followed to its file, so that the error says what it is.
    path = model_path(name) if name in BUNDLED else name
    try:
        with open(path, "rb") as stream:
            data = stream.read(len(container.SIGNATURE))
            if data == container.SIGNATURE:
                data += stream.read()
    except OSError as error:
        advice = f"give {container.KINDS['aligner']}"
        raise HmmtagError(f"{name}: cannot read the model ({error.strerror}); {advice}") from None

    with container.unpacked(data, name, "aligner") as (header, arrays), checking(name):
        if container.is_old(data):
            from hmmtag.storage.old_formats import upgraded_aligner

            header, arrays = upgraded_aligner(header, arrays)
        return _aligner(Part(header, arrays, {}, name))


def _aligner(part: Part) -> Aligner:
    """The schema of the file."""
    part.value("settings", AlignerSettings).check()
    source = part.part("source", _language)
    target = part.part("target", _language)
    part.sparse("link_counts", len(source.words), len(target.words), most=LARGEST_COUNT)
    return part.build(Aligner)


def _language(part: Part) -> Language:
    words = part.strings("words", shortest=0)
    part.derived("stems", lambda: stems_of(words))
    part.numbers("null_counts", len(words), most=LARGEST_COUNT)
    part.numbers("jumps", len(JUMPS), most=LARGEST_COUNT)
    return part.build(Language)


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
