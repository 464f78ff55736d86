"""From the lines of the files given to `--lexicon` to the compact table that a model keeps."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from functools import cache
from itertools import chain, compress
from typing import NamedTuple, TypeVar

import numpy as np

from hmmtag.base.arrays import Ints, cut_at, offsets_of
from hmmtag.formats.word_lists.lexicons import CorpusWords, LexiconEntries, LexiconFiles
from hmmtag.hmm._guesser import MOST_LABEL_FEATURES
from hmmtag.hmm.spelling import ExternalLexicon, fingerprints_of
from hmmtag.lemmas.lemmatizer import lower_case
from hmmtag.lemmas.training import shared_letters
from hmmtag.text.strings import Strings, distinct_rows
from hmmtag.tokenizer.characters import beginnings_of
from hmmtag.training.corpus import Corpus

_PIECE = re.compile(r"[^;|:,+<> ]+")
# What a piece of a label means can be learnt only if so many lines about the corpus's words have it.
LEAST_SHARED_LINES = 2

Item = TypeVar("Item", bound=Hashable)


class Label(NamedTuple):
    """All that one line says of its word, but for the lemma and the count."""

    file: int
    has_capital: bool
    # Each piece with its column, in the order of the line.
    pieces: tuple[tuple[int, str], ...]

    def category(self) -> Hashable:
        return self.file, self.has_capital, self.pieces[:1]


class Lemma(NamedTuple):
    """How a line's lemma is made of its word, both in lower case."""

    label: int
    # So many letters at the word's end give way to the `ending`.
    cut: int
    ending: str


def tabulate_lexicons(files: LexiconFiles, corpus: Corpus, pairs: Iterable[tuple[str, str]]) -> ExternalLexicon:
    """`pairs` are the corpus's words with their lemmas."""
    lexicons = files.read(CorpusWords.of(corpus.words, corpus.frequencies(), pairs))
    forms = [form for lexicon in lexicons for form in lexicon.forms]
    spelt = Strings.of(forms)
    fingerprints, words = np.unique(fingerprints_of(Strings.joined([spelt, beginnings_of(spelt)])), return_inverse=True)
    # [line]: its word. Word 0 stands for any that is not listed, so its sets and its class are numbered 0.
    words = words[: len(forms)] + 1
    word_count = len(fingerprints) + 1

    known = set(map(str.lower, corpus.words))
    label_of, labels = _numbered(chain(*(_labels(file, lexicon, known) for file, lexicon in enumerate(lexicons))))
    label_set_of, label_sets = _sets(words, label_of, labels, word_count)
    features, feature_offsets = _guesser_features(label_sets)

    listed = [lemma for lexicon in lexicons for lemma in lexicon.lemmas]
    lemma_of, lemmas = _numbered(
        map(_lemma, *(compress(cells, listed) for cells in (forms, listed, label_of.tolist())))
    )
    lemma_set_of, lemma_sets = _sets(words[list(map(bool, listed))], lemma_of, lemmas, word_count)
    lemmas = list(chain(*lemma_sets))
    ending_of, endings = _numbered(lemma.ending for lemma in lemmas)

    costs = _costs(lexicons, words, word_count)
    classes, firsts = distinct_rows(label_set_of, lemma_set_of, costs)
    return ExternalLexicon(
        fingerprints=fingerprints,
        classes=classes[1:].astype(np.uint32),
        label_sets=label_set_of[firsts],
        lemma_sets=lemma_set_of[firsts],
        costs=costs[firsts],
        category_sets=_numbered(frozenset(map(Label.category, members)) for members in label_sets)[0],
        feature_offsets=feature_offsets,
        features=features,
        lemma_offsets=offsets_of(list(map(len, lemma_sets))),
        lemma_labels=np.array([lemma.label for lemma in lemmas], np.int64),
        lemma_categories=_numbered(labels[lemma.label].category() for lemma in lemmas)[0],
        lemma_cuts=np.array([lemma.cut for lemma in lemmas], np.int64),
        lemma_endings=ending_of,
        endings=Strings.of(endings),
    )


def _labels(file: int, lexicon: LexiconEntries, known: set[str]) -> Iterator[Label]:
    """Each line's, with only the pieces that can be learnt from. So a column of identifiers comes to nothing."""
    is_shared = [form.lower() in known for form in lexicon.forms]
    shared_lines = Counter(
        (column, piece)
        for column, cells in enumerate(lexicon.labels)
        for cell in compress(cells, is_shared)
        for piece in set(_pieces_of(cell))
    )

    @cache
    def label(has_capital: bool, *cells: str) -> Label:
        pieces = [(column, piece) for column, cell in enumerate(cells) for piece in _pieces_of(cell)]
        return Label(file, has_capital, tuple(piece for piece in pieces if shared_lines[piece] >= LEAST_SHARED_LINES))

    return map(label, (form != form.lower() for form in lexicon.forms), *lexicon.labels)


def _pieces_of(cell: str) -> list[str]:
    """A label such as `,` is a piece in itself."""
    return _PIECE.findall(cell) or cell.split()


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
    return 2 * _numbered(every)[0] + [with_place for _, _, with_place in every], offsets_of(list(map(len, rows)))


def _lemma(form: str, lemma: str, label: int) -> Lemma:
    form, lemma = lower_case(form), lower_case(lemma)
    stem = shared_letters(form, lemma)
    return Lemma(label, len(form) - stem, lemma[stem:])


def _costs(lexicons: list[LexiconEntries], words: Ints, word_count: int) -> Ints:
    """[word]: -log P(word), with the files weighing alike, and likewise the words of a file without counts."""
    probabilities = np.zeros(word_count)
    for lexicon, own in zip(lexicons, np.split(words, np.cumsum([len(lexicon.forms) for lexicon in lexicons]))):
        counts = np.bincount(own, lexicon.counts, word_count)
        counts[own] += 1
        probabilities += counts / counts.sum() / len(lexicons)
    return np.rint(-np.log(np.where(probabilities > 0, probabilities, 1))).astype(np.int64)


def _sets(words: Ints, numbers: Ints, items: list[Item], word_count: int) -> tuple[Ints, list[list[Item]]]:
    """[word]: the number of its set of items; and those sets. Each line has a word and the number of an item."""
    words, numbers = np.divmod(np.unique(words * len(items) + numbers), len(items))
    offsets = offsets_of(np.bincount(words, minlength=word_count))
    set_of, sets = _numbered(map(tuple, cut_at(numbers.tolist(), offsets)))
    return set_of, [[items[number] for number in numbers] for numbers in sets]


def _numbered(values: Iterable[Item]) -> tuple[Ints, list[Item]]:
    """Each value's number, and the distinct values in the order of those."""
    numbers: dict[Item, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int64), list(numbers)
