from collections.abc import Iterable
from typing import Any, TypeVar

from hmmtag.base.arrays import Ints

_Word = TypeVar("_Word", bound=tuple[Any, ...])

def join_words(sentences: Iterable[Iterable[str]]) -> tuple[bytes, Ints, Ints, Ints]:
    """All the words in UTF-8 with a newline after each, where each starts and ends, and each sentence's length."""

def lists_of_names(names: list[str], numbers: Ints, lengths: Ints) -> list[list[str]]:
    """A list of each length, with the names of its share of the numbers."""

def decode_spans(data: bytes, starts: Ints, ends: Ints) -> list[str]: ...
def make_words(word_type: type[_Word], columns: list[list[Any]], attributes: dict[str, list[Any]]) -> list[_Word]:
    """A tuple for each row of the columns, with the row's `attributes` set on it. All columns are as long."""
