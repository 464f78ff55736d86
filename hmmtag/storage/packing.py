"""Strings and sparse arrays as the plain arrays that a file holds. `checks.CheckedArrays` reads them back."""

from typing import Any

import numpy as np

from hmmtag.base.sparse import SparseArray
from hmmtag.text.strings import Strings

# A part of a model is stored as some JSON and some arrays.
Header = dict[str, Any]
Arrays = dict[str, np.ndarray]


def packed_strings(name: str, lengths_name: str, strings: Strings) -> Arrays:
    text = np.frombuffer(strings.followed_by([""]), np.uint8)
    return {name: text, lengths_name: narrowed(strings.ends - strings.starts)}


def packed_sparse(name: str, table: SparseArray) -> Arrays:
    # The first axis rises, so its steps are smaller than its values.
    axes = [np.diff(table.axes[0], prepend=0), *table.axes[1:]]
    arrays = {f"{name}.{number}": narrowed(axis) for number, axis in enumerate(axes)}
    arrays[name] = narrowed(table.values)
    return arrays


def narrowed(values: np.ndarray) -> np.ndarray:
    """The same numbers in the smallest type that holds them exactly."""
    types = ("u1", "u2", "f2", "u4", "f4") if values.dtype.kind == "f" else ("u1", "u2", "u4")
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in types:
            narrow = values.astype(dtype)
            if np.array_equal(narrow, values):
                return narrow
    return values
