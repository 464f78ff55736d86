"""Checking what a file holds before it is used, because the kernels check nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, get_args, get_origin

import numpy as np

from hmmtag.base.arrays import Floats, Hashes, Ints, offsets_of
from hmmtag.base.sparse import SparseArray
from hmmtag.storage.container import damaged
from hmmtag.text.strings import Strings, decode

LARGEST_NUMBER = 1e30


@contextmanager
def checking(source: str) -> Iterator[None]:
    """Turns a failed check, or a missing part, into one error that names the file."""
    try:
        yield
    except (KeyError, ValueError, TypeError, AttributeError) as error:
        raise damaged(source, f"a part is missing or not valid: {str(error)[:60]!r}") from None


def require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(name)


class CheckedArrays:
    """A file's arrays, each given out only once its type, shape and range are known to be right."""

    def __init__(self, arrays: dict[str, np.ndarray], is_trusted: bool = False) -> None:
        """The values of a trusted file, which is one that came with the package, are not looked through."""
        self.arrays = arrays
        self.is_trusted = is_trusted
        # One large block gets huge pages, where many small ones would each fault their pages in.
        self.room = np.empty(sum(array.size for array in arrays.values()), np.int64)

    def _widened(self, array: np.ndarray, dtype: type) -> np.ndarray:
        wide: np.ndarray = self.room[: array.size].view(dtype).reshape(array.shape)
        self.room = self.room[array.size :]
        with np.errstate(invalid="ignore"):
            wide[...] = array
        return wide

    def integers(self, name: str, limit: int, least: int = 0) -> Ints:
        array = self.arrays[name]
        require(array.ndim == 1 and array.dtype.kind in "ui", name)
        require(self.is_trusted or not array.size or least <= int(array.min()) <= int(array.max()) < limit, name)
        return self._widened(array, np.int64)

    def numbers(self, name: str, shape: tuple[int, ...], least: float = 0, most: float = LARGEST_NUMBER) -> Floats:
        array = self._widened(self.arrays[name], np.float64)
        require(array.shape == shape, name)
        require(self.is_trusted or not array.size or least <= array.min() <= array.max() <= most, name)
        return array

    def hashes(self, name: str) -> Hashes:
        require(self.arrays[name].ndim == 1 and self.arrays[name].dtype.str == "<u8", name)
        return self.arrays[name].astype(np.uint64)

    def strings(self, name: str, lengths_name: str, least: int = 1) -> Strings:
        """`least` is the fewest bytes that a string may have."""
        text = self.arrays[name].tobytes()
        offsets = offsets_of(self.integers(lengths_name, len(text) + 1, least))
        require(offsets[-1] == len(text), name)
        strings = Strings.adjacent(text, offsets)
        if not self.is_trusted:
            decode(strings.followed_by(["\n"]))  # fails unless each string is valid UTF-8
        return strings

    def sparse(self, name: str, *shape: int, least: float = 5e-324, most: float = LARGEST_NUMBER) -> SparseArray:
        first, *others = (self.integers(f"{name}.{number}", size) for number, size in enumerate(shape))
        np.cumsum(first, out=first)  # the file holds the steps of the first axis
        table = SparseArray(shape, (first, *others), self.numbers(name, first.shape, least, most))
        require(all(axis.shape == first.shape for axis in others), name)
        if len(first) and not self.is_trusted:
            codes = table.codes()
            require(first[-1] < shape[0] and (codes[1:] > codes[:-1]).all(), name)
        return table


def typed(value: Any, annotation: Any, name: str) -> Any:
    """A JSON value as the annotation wants it: a plain type, an optional choice of them or a tuple of one."""
    if annotation is str and type(value) is str:
        value.encode()  # fails on half of a surrogate pair, which JSON can spell
        return value
    if get_origin(annotation) is tuple:
        require(isinstance(value, list), name)
        return tuple(typed(item, get_args(annotation)[0], name) for item in value)
    if get_args(annotation):
        if value is None:
            return None
        choices = get_args(annotation)
        chosen = type(value) if type(value) in choices else choices[0]
        return typed(value, chosen, name)
    require(type(value) is annotation or (annotation is float and type(value) is int), name)
    require(annotation is not float or abs(value) <= LARGEST_NUMBER, name)
    return value


def record(kind: Any, fields: dict[str, Any]) -> Any:
    """A NamedTuple of this `kind`, with each field checked against its annotation."""
    return kind(**{name: typed(value, kind.__annotations__[name], name) for name, value in fields.items()})
