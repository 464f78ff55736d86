"""Python's lists of words as a batch, and its annotations as Python's lists."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from hmmtag.arrays import Ints, offsets_of
from hmmtag.kernels.text.lists import empty_lists, fill_with_names, join_words, make_words
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Strings
from hmmtag.text.word import Word

# A file's name, or its lines as lists of tokens.
Lines: TypeAlias = str | Iterable[Sequence[str]]

# Enough runs of sentences for the garbage collector to have finished with the lists of the first.
_RUNS_LEFT_EMPTY = 3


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
    forms, tags, lemmas, starts, ends = map(columns.pop, Word._fields)
    return make_words(Word, forms, tags, lemmas, starts, ends, attributes=columns)


class TagLists:
    """A list of names for each sentence. Threads may add runs of sentences in any order.

    The garbage collector looks through every new list twice, which for full lists costs a third as much as tagging.
    So a run's lists stay empty until some later runs have come.
    """

    def __init__(self, names: list[str], sentence_count: int) -> None:
        self._names = names
        self._lists: list[list[str]] = [[]] * sentence_count
        self._unfilled: deque[tuple[list[list[str]], np.ndarray, Ints]] = deque()

    def add(self, run: slice, tags: Ints, lengths: Ints) -> None:
        lists = empty_lists(lengths)
        self._lists[run] = lists
        self._unfilled.append((lists, tags.astype(np.uint16), lengths))
        if len(self._unfilled) > _RUNS_LEFT_EMPTY:
            self._fill_oldest()

    def finished(self) -> list[list[str]]:
        while self._unfilled:
            self._fill_oldest()
        return self._lists

    def _fill_oldest(self) -> None:
        lists, tags, lengths = self._unfilled.popleft()
        fill_with_names(lists, self._names, tags, lengths)
