from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Ints

def join_words(sentences: Iterable[Iterable[str]]) -> tuple[bytes, Ints, Ints, Ints]:
    """All the words in UTF-8 with a newline after each, where each starts and ends, and each sentence's length."""

def empty_lists(lengths: Ints) -> list[list[str]]:
    """Each has room for so many items."""

def fill_with_names(lists: list[list[str]], names: list[str], numbers: NDArray[np.uint16], lengths: Ints) -> None:
    """Gives each of the `empty_lists(lengths)` the names of its share of the numbers."""
