"""From the lines of the files given to `--lexicon` to the compact table that a model keeps."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints, chosen_rows, cut_at, offsets_of
from hmmtag.formats.word_lists.lexicons import CorpusWords, LexiconEntries, LexiconFiles
from hmmtag.hmm._guesser import MOST_LABEL_FEATURES
from hmmtag.hmm.external_lexicon import ExternalLexicon, fingerprints_of
from hmmtag.lemmas.ranking import shared_letters
from hmmtag.lemmas.rules import lower_case
from hmmtag.text import _hashing
from hmmtag.text.strings import Strings, distinct_rows
from hmmtag.tokenizer.external_words import beginnings_of
from hmmtag.training.corpus import Corpus

_PIECE = re.compile(r"[^;|:,+<> ]+")
# What a piece of a label means can be learnt only if so many lines about the corpus's words have it.
LEAST_SHARED_LINES = 2
# A column with so many different labels, none of them in pieces, is taken to have a letter for each feature.
LETTER_CODES = range(64, 5000)


class Label(NamedTuple):
    """All that one line says of its word, but for the lemma and the count."""

    file: int
    has_capital: bool
    # Each piece with its column, in the order of the line.
    pieces: tuple[tuple[int, str], ...]

    def category(self) -> Hashable:
        return self.file, self.has_capital, self.pieces[:1]


def tabulate_lexicons(files: LexiconFiles, corpus: Corpus, lemmas: Iterable[tuple[str, str]] = ()) -> ExternalLexicon:
    """`lemmas` are the corpus's words with theirs."""
    lexicons = files.read(CorpusWords.of(corpus.words, corpus.frequencies(), lemmas))
    forms = Strings.joined([lexicon.forms for lexicon in lexicons])
    listed = fingerprints_of(forms)
    fingerprints, words = np.unique(np.append(listed, fingerprints_of(beginnings_of(forms))), return_inverse=True)
    words = words[: len(forms)]
    is_shared = np.isin(listed, fingerprints_of(Strings.of(corpus.words)))

    numbers: dict[Label, int] = {}
    by_file = np.split(is_shared, np.cumsum([len(lexicon.forms) for lexicon in lexicons]))
    label_of = np.concatenate([_labels(file, lexicon, by_file[file], numbers) for file, lexicon in enumerate(lexicons)])
    labels = list(numbers)
    label_sets, offsets, members = _sets(words, label_of, len(fingerprints))
    sets = [[labels[label] for label in members] for members in cut_at(members.tolist(), offsets)]
    features, feature_offsets = _guesser_features(sets)

    lemmas_listed = Strings.joined([lexicon.lemmas or Strings.of([""] * len(lexicon.forms)) for lexicon in lexicons])
    lines = np.flatnonzero(lemmas_listed.ends > lemmas_listed.starts)
    cuts, endings = _edits(forms.take(lines), lemmas_listed.take(lines))
    ending_of, endings = endings.distinct()
    lemma_of, firsts = distinct_rows(label_of[lines], cuts, ending_of)
    lemma_sets, lemma_offsets, members = _sets(words[lines], lemma_of, len(fingerprints))
    examples = firsts[members]

    costs = _costs(lexicons, words, len(fingerprints))
    # A row of zeros comes first, to be class 0.
    table = np.pad(np.stack([label_sets, lemma_sets, costs]), [(0, 0), (1, 0)])
    classes, firsts = distinct_rows(*table)
    return ExternalLexicon(
        fingerprints=fingerprints,
        classes=classes[1:].astype(np.uint32),
        label_sets=table[0, firsts],
        lemma_sets=table[1, firsts],
        costs=table[2, firsts],
        category_sets=_numbered(frozenset(map(Label.category, members)) for members in sets),
        feature_offsets=feature_offsets,
        features=features,
        lemma_offsets=lemma_offsets,
        lemma_labels=label_of[lines[examples]],
        lemma_categories=_numbered(map(Label.category, labels))[label_of[lines[examples]]],
        lemma_cuts=cuts[examples],
        lemma_endings=ending_of[examples],
        endings=endings.compacted(),
    )


def _labels(file: int, lexicon: LexiconEntries, is_shared: Bools, numbers: dict[Label, int]) -> Ints:
    """[line]: the number of its label. New labels are added to `numbers`."""
    has_capital = np.array([form != form.lower() for form in lexicon.forms.tolist()], np.int64)
    columns = [_pieces(cells, is_shared) for cells in lexicon.labels]
    rows, firsts = distinct_rows(has_capital, *(of_line for of_line, _ in columns))
    found = []
    for line in firsts.tolist():
        pieces = [(column, piece) for column, (of_line, cut) in enumerate(columns) for piece in cut[of_line[line]]]
        found.append(numbers.setdefault(Label(file, bool(has_capital[line]), tuple(pieces)), len(numbers)))
    return np.array(found, np.int64)[rows]


def _pieces(cells: Strings, is_shared: Bools) -> tuple[Ints, list[tuple[str, ...]]]:
    """For each cell a number, and for each number the pieces from which something can be learnt.

    So a column of identifiers or pronunciations comes to nothing.
    """
    cell_of, distinct = cells.distinct()
    cut = [_PIECE.findall(cell) or [cell] for cell in distinct.tolist()]
    if len(cut) in LETTER_CODES and sum(map(len, cut)) < 1.2 * len(cut):
        cut = [[*pieces[0], *pieces] for pieces in cut]
    shared_lines: Counter[str] = Counter()
    for cell, count in Counter(cell_of[is_shared].tolist()).items():
        shared_lines.update(dict.fromkeys(cut[cell], count))
    kept = [tuple(piece for piece in pieces if piece and shared_lines[piece] >= LEAST_SHARED_LINES) for pieces in cut]
    return _numbered(kept)[cell_of], list(dict.fromkeys(kept))


def _guesser_features(label_sets: list[list[Label]]) -> tuple[Ints, Ints]:
    """The features of each set, the most telling first, and their offsets. See `ExternalLexicon.features`."""
    rows = []
    for labels in label_sets:
        # Each has a kind, a value, and whether it counts together with the word's capital and position.
        features: list[tuple[str, Hashable, bool]] = [
            ("categories", frozenset(map(Label.category, labels)), True),
            ("labels", frozenset(labels), False),
            *(("category", label.category(), label.has_capital) for label in labels),
            *(("label", label, label.has_capital) for label in labels),
            *(
                ("piece", (label.category(), piece), label.has_capital)
                for label in labels
                for piece in label.pieces[1:]
            ),
        ]
        rows.append(list(dict.fromkeys(features))[:MOST_LABEL_FEATURES])
    every = [feature for row in rows for feature in row]
    return 2 * _numbered(every) + [with_place for _, _, with_place in every], offsets_of(list(map(len, rows)))


def _edits(forms: Strings, lemmas: Strings) -> tuple[Ints, Strings]:
    """How many letters each form loses at its end, and what its lemma has in their place, all in lower case."""
    cuts, endings = [], []
    for form, lemma in zip(map(lower_case, forms.tolist()), map(lower_case, lemmas.tolist())):
        stem = shared_letters(form, lemma)
        cuts.append(len(form) - stem)
        endings.append(lemma[stem:])
    return np.array(cuts, np.int64), Strings.of(endings)


def _costs(lexicons: list[LexiconEntries], words: Ints, word_count: int) -> Ints:
    """[word]: -log P(word), with the files weighing alike, and likewise the words of a file without counts."""
    probabilities = np.zeros(word_count)
    for lexicon, own in zip(lexicons, np.split(words, np.cumsum([len(lexicon.forms) for lexicon in lexicons]))):
        counts = np.zeros(word_count)
        counts[own] = 1
        if lexicon.counts is not None:
            counts += np.bincount(own, lexicon.counts, word_count)
        probabilities += counts / counts.sum() / len(lexicons)
    return np.rint(-np.log(np.where(probabilities > 0, probabilities, 1))).astype(np.int64)


def _sets(words: Ints, items: Ints, word_count: int) -> tuple[Ints, Ints, Ints]:
    """[word]: a number for the set of its items, with 0 for none. Then the offsets of the sets, and their members."""
    size = items.max(initial=0) + 1
    words, items = np.divmod(np.unique(words * size + items), size)
    offsets = offsets_of(np.bincount(words + 1, minlength=word_count + 1))
    # A sum of random numbers tells sets apart.
    marks = np.random.default_rng(0).integers(1 << 64, size=size, dtype=np.uint64)
    sums = np.append(np.uint64(0), np.cumsum(marks[items]))
    numbers, firsts = _hashing.number(np.diff(sums[offsets]))
    positions, set_offsets = chosen_rows(offsets, firsts)
    return numbers[1:], set_offsets, items[positions]


def _numbered(values: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int64)
