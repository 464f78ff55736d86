"""Texts, sentences and tags as a program gives them, to batches; and annotations back to Python's lists."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any, TypeAlias, TypeVar

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of, offsets_of
from hmmtag.base.errors import ArgumentTypeError, UsageError, counted, is_missing, iterate, wrong_type
from hmmtag.text._lists import join_words, make_words
from hmmtag.text.batch import MISSING, Annotations, Batch, in_groups
from hmmtag.text.chunks import code_points
from hmmtag.text.strings import Strings
from hmmtag.text.word import Word

Item = TypeVar("Item")

# Texts are analysed together up to this many characters, or this many texts.
GROUP_CHARACTERS = 200_000
GROUP_TEXTS = 2_000

# A file's name, or its lines as lists of tokens.
Lines: TypeAlias = str | Iterable[Sequence[str]]


def with_labels(texts: Iterable[str | None]) -> tuple[Sequence[object], Iterable[str | None]]:
    """What each text is called, and the texts: the index of a pandas Series, a mapping's keys, or else positions."""
    if not hasattr(texts, "keys"):
        return range(sys.maxsize), texts
    return list(texts.keys()), texts.values() if isinstance(texts, Mapping) else texts


def text_groups(texts: Iterable[str | None]) -> Iterator[list[str]]:
    """Runs of the texts, in which a missing one is empty."""
    if hasattr(type(texts), "columns"):
        # A data frame would give the names of its columns.
        raise wrong_type("the texts are one column of a table, such as frame['text']", texts)
    checked = map(_text_or_empty, count(), iterate(texts, "the texts are a list or other iterable of strings"))
    return in_groups(checked, GROUP_CHARACTERS, lambda text: max(len(text), GROUP_CHARACTERS // GROUP_TEXTS))


def _text_or_empty(position: int, text: object) -> str:
    if isinstance(text, str):
        return text
    if not is_missing(text):
        raise wrong_type(f"the text at position {position} should be a string", text)
    return ""


def listed_sentences(sentences: Iterable[Iterable[Item]]) -> list[Sequence[Item]]:
    """Each sentence as a list or a tuple."""
    listed: list[Any] = list(iterate(sentences, "the sentences are a list of lists of words"))
    if {list, tuple}.issuperset(map(type, listed)):
        return listed
    expectation = "a sentence is a list of words, such as hmmtag.tokenize makes of a text"
    return [list(iterate(sentence, expectation)) for sentence in listed]


def tagged_sentence(pairs: Iterable[Sequence[Any]]) -> tuple[list[str], list[str]]:
    """The words and the tags."""
    expectation = "a tagged sentence is a list of (word, tag) pairs"
    listed = list(iterate(pairs, expectation))
    if listed and isinstance(listed[0], str):
        raise ArgumentTypeError(expectation)
    try:
        words = [pair[0] for pair in listed]
        tags = [pair[1] for pair in listed]
    except (TypeError, LookupError):
        raise ArgumentTypeError(expectation) from None
    return words, _with_gaps_marked(tags)


def given_tags(tags: Iterable[Iterable[str | None] | None], sentences: list[Sequence[str]]) -> list[list[str]]:
    """A tag for each word of the sentences, which is `MISSING` where none is given."""
    rows = list(iterate(tags, "tags is a list with a list for each sentence"))
    if len(rows) != len(sentences):
        problem = f"tags has {counted(len(rows), 'item')} for {counted(len(sentences), 'sentence')}"
        raise UsageError(f"{problem}; give a list of tags for each sentence")
    given = []
    for position, (row, words) in enumerate(zip(rows, sentences)):
        if row is None or is_missing(row):
            row = [None] * len(words)
        marked = _with_gaps_marked(iterate(row, "a sentence's tags are a list"))
        if len(marked) != len(words):
            problem = f"the sentence at position {position} has {counted(len(words), 'word')}"
            raise UsageError(f"{problem} but {counted(len(marked), 'tag')}; give a tag or None for each word")
        given.append(marked)
    return given


def _with_gaps_marked(tags: Iterable[Any]) -> list[str]:
    return [(tag or MISSING) if isinstance(tag, str) else _no_tag(tag) for tag in tags]


def _no_tag(value: object) -> str:
    if not is_missing(value):
        raise wrong_type("a tag is a string, or None where it is not known", value)
    return MISSING


def offsets_when_joined(batch: Batch) -> Ints:
    """[word, 2]: where each word of `batch_of(sentences)` starts and ends in `" ".join(sentence)`."""
    # Such a batch has one character between its words, too.
    words = batch.words
    spans = code_points(words.data, np.stack([words.starts, words.ends], axis=1))
    sentence_starts = spans[batch.bounds[:-1], :1]
    return spans - np.repeat(sentence_starts, lengths_of(batch.bounds), axis=0)


def batch_of(sentences: Iterable[Iterable[str]]) -> Batch:
    """The sentences that are not empty."""
    return batch_with_lengths(sentences)[0]


def batch_with_lengths(
    sentences: Iterable[Iterable[str]], tags: Iterable[Iterable[str]] | None = None
) -> tuple[Batch, Ints]:
    """Also the length of every sentence, empty or not."""
    data, starts, ends, lengths = join_words(sentences)
    bounds = offsets_of(lengths[lengths.nonzero()])
    return Batch(Strings(data, starts, ends), bounds, None if tags is None else Strings.of_rows(tags)), lengths


def columns_of(batch: Batch, annotations: Annotations) -> dict[str, list[Any]]:
    """A list for each item of a `Word`, and for each of its other attributes that the annotations have."""
    assert annotations.tags and batch.offsets is not None
    forms = batch.words.tolist()
    lemmas = [None] * len(forms) if annotations.lemmas is None else annotations.lemmas.tolist()
    starts, ends = batch.offsets.T.tolist()
    columns = {"form": forms, "tag": annotations.tags.tolist(), "lemma": lemmas, "start": starts, "end": ends}
    on_request = {"xpos": annotations.xpos, "feats": annotations.feats, "confidence": annotations.confidence}
    return columns | {name: column.tolist() for name, column in on_request.items() if column is not None}


def words_of(batch: Batch, annotations: Annotations) -> list[Word]:
    columns = columns_of(batch, annotations)
    return make_words(Word, [columns.pop(name) for name in Word._fields], attributes=columns)
