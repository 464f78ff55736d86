"""Texts, sentences and tags as a program gives them: in any iterable, and with gaps where a table had empty cells."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from hmmtag.arrays import Ints, lengths_of
from hmmtag.errors import ArgumentTypeError, UsageError, counted
from hmmtag.python_values import is_missing, iterate, wrong_type
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.offsets import code_points

Item = TypeVar("Item")

# Texts are analysed together up to this many characters, or this many texts.
GROUP_CHARACTERS = 200_000
GROUP_TEXTS = 2_000

_SENTENCE_TYPES = {list, tuple}


def text_groups(texts: Iterable[str | None]) -> Iterator[list[str]]:
    """Runs of the texts, in which a missing one is empty."""
    if hasattr(type(texts), "columns"):
        # A data frame would give the names of its columns.
        raise wrong_type("the texts are one column of a table, such as frame['text']", texts)
    return _text_groups(iterate(texts, "the texts are a list or other iterable of strings"))


def _text_groups(texts: Iterator[str | None]) -> Iterator[list[str]]:
    group: list[str] = []
    size = 0
    try:
        for position, text in enumerate(texts):
            if not isinstance(text, str):
                if not is_missing(text):
                    raise wrong_type(f"the text at position {position} should be a string", text)
                text = ""
            group.append(text)
            size += len(text)
            if size >= GROUP_CHARACTERS or len(group) == GROUP_TEXTS:
                yield group
                group = []
                size = 0
    except Exception:
        # The texts before an error get their results, as they would from a call each.
        if group:
            yield group
        raise
    if group:
        yield group


def listed_sentences(sentences: Iterable[Iterable[Item]]) -> list[Sequence[Item]]:
    """Each sentence as a list or a tuple."""
    listed: list[Any] = list(iterate(sentences, "the sentences are a list of lists of words"))
    if _SENTENCE_TYPES.issuperset(map(type, listed)):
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
