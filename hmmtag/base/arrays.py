"""Array types, and helpers for ragged arrays: flat values with the offset at which each row begins."""

import mmap
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Ints: TypeAlias = NDArray[np.int64]
    Floats: TypeAlias = NDArray[np.float64]
    Singles: TypeAlias = NDArray[np.float32]
    Bools: TypeAlias = NDArray[np.bool_]
    Bytes: TypeAlias = NDArray[np.uint8]
    Hashes: TypeAlias = NDArray[np.uint64]
else:
    # Importing numpy.typing would slow the start, and so would a named tuple's compiling of types that are strings.
    Ints = Floats = Singles = Bools = Bytes = Hashes = np.ndarray

Item = TypeVar("Item")


def untouched_zeros(count: int, dtype: "type | np.dtype", in_huge_pages: bool = False) -> np.ndarray:
    """For a large table of which little may be used. Only the pages that are touched take time and memory."""
    room = mmap.mmap(-1, count * np.dtype(dtype).itemsize, access=mmap.ACCESS_COPY)
    if in_huge_pages:
        # Not every system has them.
        with suppress(AttributeError, OSError):
            room.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(room, dtype)


def offsets_of(lengths: Ints | Bools | list[int]) -> Ints:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    # On a short list this is several times as fast as `np.cumsum`.
    np.add.accumulate(lengths, dtype=np.int64, out=offsets[1:])
    return offsets


def bounds_at(is_last: Bools) -> Ints:
    """The offsets of the rows that end with the marked values."""
    is_bound = np.empty(len(is_last) + 1, bool)
    is_bound[0] = True
    is_bound[1:] = is_last
    return is_bound.nonzero()[0]


def lengths_of(offsets: Ints) -> Ints:
    return offsets[1:] - offsets[:-1]


def cut_at(values: list[Item], offsets: Ints) -> list[list[Item]]:
    """The rows, as lists."""
    return [values[start:end] for start, end in pairwise(offsets.tolist())]


def rows_of(offsets: Ints) -> Ints:
    """The row that each value belongs to."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int64), lengths_of(offsets))


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """`arange(start, start + length)` for each pair, joined."""
    offsets = offsets_of(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1], dtype=np.int64)


def chosen_rows(offsets: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The positions of these rows' values, and the rows' offsets among those."""
    lengths = offsets[rows + 1] - offsets[rows]
    return ranges(offsets[rows], lengths), offsets_of(lengths)


def run_offsets(values: Ints) -> Ints:
    """The offsets of the runs of equal values."""
    changes = np.ones(len(values) + 1, bool)
    changes[1:-1] = values[1:] != values[:-1]
    return np.flatnonzero(changes)


def consecutive_offsets(values: Ints) -> Ints:
    """The offsets of the runs in which each value is one more than the last."""
    jumps = np.empty(len(values) + 1, bool)
    jumps[0] = jumps[-1] = True
    jumps[1:-1] = values[1:] != values[:-1] + 1
    return jumps.nonzero()[0]


def sums_by(groups: Ints, values: Floats, size: int) -> Floats:
    return np.bincount(groups, values, size).astype(np.float64, copy=False)


def divided(numerators: Floats, denominators: Floats) -> Floats:
    """Division in which a zero denominator gives zero."""
    return numerators / np.where(denominators > 0, denominators, np.inf)


def normalized(rows: Floats) -> Floats:
    """Each row scaled to sum to one; an empty row stays empty."""
    return divided(rows, rows.sum(axis=-1, keepdims=True))


def logarithm(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)
