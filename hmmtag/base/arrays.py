"""Array types; ragged arrays, which are flat values with the offset at which each row begins; and sparse arrays."""

import mmap
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from math import prod
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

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
    return run_offsets(values - np.arange(len(values)))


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


class Rows(NamedTuple):
    """Row r has the columns `columns[offsets[r]:offsets[r + 1]]`."""

    offsets: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, rows: Ints, columns: Ints, values: Floats, row_count: int) -> "Rows":
        """`rows` must not fall."""
        return cls(offsets_of(np.bincount(rows, minlength=row_count)), columns, values)


class SparseArray(NamedTuple):
    """The cells that are not empty, in rising order: one array of positions for each axis, and their values."""

    shape: tuple[int, ...]
    axes: tuple[Ints, ...]
    values: Floats

    @classmethod
    def of(cls, shape: Sequence[int], axes: Sequence[Ints], values: Floats | None = None) -> "SparseArray":
        """Add up cells given in any order, each worth one unless `values` says otherwise."""
        codes = cell_codes(shape, axes)
        if prod(shape) <= 4 * len(codes):
            # So full a table is quicker to count in place than to sort.
            dense = np.bincount(codes, values, prod(shape)).astype(np.float64)
            return cls.of_dense(dense.reshape(shape))
        if len(codes) and (codes[1:] >= codes[:-1]).all():
            # Cells that come in order need no sorting.
            runs = run_offsets(codes)
            sums = np.bincount(rows_of(runs), values).astype(np.float64)
            return cls(tuple(shape), tuple(axis[runs[:-1]].astype(np.int64) for axis in axes), sums).where(sums != 0)
        if values is None:
            cells, counts = np.unique(codes, return_counts=True)
            sums = counts.astype(np.float64)
        else:
            cells, numbers = np.unique(codes, return_inverse=True)
            sums = sums_by(numbers, values, len(cells))
        positions = np.unravel_index(cells, shape) if len(cells) else [cells] * len(shape)
        return cls(tuple(shape), tuple(map(np.ascontiguousarray, positions)), sums).where(sums != 0)

    @classmethod
    def of_dense(cls, array: Floats) -> "SparseArray":
        axes = tuple(map(np.ascontiguousarray, np.nonzero(array)))
        return cls(array.shape, axes, array[axes])

    @classmethod
    def empty(cls, *shape: int) -> "SparseArray":
        return cls(shape, (np.zeros(0, np.int64),) * len(shape), np.zeros(0))

    def plus(self, *others: "SparseArray") -> "SparseArray":
        parts = [part for part in (self, *others) if len(part.values)]
        if len(parts) <= 1:
            return (parts or [self])[0]._replace(shape=self.shape)
        axes = [np.concatenate(axis) for axis in zip(*(part.axes for part in parts))]
        return SparseArray.of(self.shape, axes, np.concatenate([part.values for part in parts]))

    def times(self, factor: float | Floats) -> "SparseArray":
        return self._replace(values=self.values * factor)

    def where(self, kept: Bools | Ints) -> "SparseArray":
        return SparseArray(self.shape, tuple(axis[kept] for axis in self.axes), self.values[kept])

    def over(self, *kept: int) -> "SparseArray":
        """The sums over all but the `kept` axes."""
        return SparseArray.of([self.shape[axis] for axis in kept], [self.axes[axis] for axis in kept], self.values)

    def dense(self, *kept: int) -> Floats:
        """As `over`, in an ordinary array."""
        shape = [self.shape[axis] for axis in kept]
        codes = cell_codes(shape, [self.axes[axis] for axis in kept])
        return sums_by(codes, self.values, prod(shape)).reshape(shape)

    def renumbered(self, axis: int, numbers: Ints, size: int) -> "SparseArray":
        """Position p of `axis` becomes `numbers[p]`, or is dropped where that is negative."""
        shape = list(self.shape)
        shape[axis] = size
        axes = list(self.axes)
        axes[axis] = numbers[axes[axis]]
        is_kept = axes[axis] >= 0
        return SparseArray.of(shape, [positions[is_kept] for positions in axes], self.values[is_kept])

    def codes(self) -> Ints:
        return cell_codes(self.shape, self.axes)

    def at(self, cells: "SparseArray") -> Floats:
        """The value in each of another table's cells."""
        return np.append(self.values, 0)[positions_in(self.codes(), cells.codes())]

    def shares(self) -> "SparseArray":
        """Each row of the first axis scaled to sum to one."""
        return self._replace(values=self.values / self.dense(0)[self.axes[0]])

    def rows(self) -> Rows:
        """By the first axis; the others together make the column."""
        return Rows.of(self.axes[0], cell_codes(self.shape[1:], self.axes[1:]), self.values, self.shape[0])

    def strongest(self) -> Ints:
        """The column of each row's highest value, or -1 for an empty row."""
        columns = cell_codes(self.shape[1:], self.axes[1:])
        peaks = np.full(self.shape[0], -np.inf)
        np.maximum.at(peaks, self.axes[0], self.values)
        # Backwards, so that of equal values the first is written last.
        best = np.flatnonzero(self.values == peaks[self.axes[0]])[::-1]
        strongest = np.full(self.shape[0], -1, np.int64)
        strongest[self.axes[0][best]] = columns[best]
        return strongest


def cell_codes(shape: Sequence[int], axes: Sequence[Ints]) -> Ints:
    """Each cell's position in the flattened dense array."""
    codes = axes[0].astype(np.int64, copy=False)
    for size, axis in zip(shape[1:], axes[1:]):
        codes = codes * size
        codes += axis
    return codes


def positions_in(codes: Ints, wanted: Ints) -> Ints:
    """Where each wanted code stands among the rising `codes`, or -1."""
    if not len(codes):
        return np.full(len(wanted), -1, np.int64)
    positions = np.minimum(np.searchsorted(codes, wanted), len(codes) - 1)
    return np.where(codes[positions] == wanted, positions, -1)
