"""The kinds of field that a file holds, and how each is written, read and checked.

A schema is a function that declares the fields of one part, each with its name, type, shape and bounds, and then
builds the part. The same function saves and loads. Each declaration returns the field's value, so that later shapes
and bounds can depend on it. tagger_file.py has examples.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias, TypeVar, get_args, get_origin

import numpy as np

from hmmtag.annotation.model import Deferred
from hmmtag.base.arrays import Floats, Hashes, Ints, SparseArray, offsets_of
from hmmtag.storage.container import Arrays, Header, damaged
from hmmtag.text.strings import Strings, decode

Built = TypeVar("Built")
# The length of each axis. `None` stands for any length.
Shape: TypeAlias = tuple[int | None, ...]
LARGEST_NUMBER = 1e30
_LEAST_POSITIVE = 5e-324


def written(saved: Built, schema: "Callable[[Part], Built]") -> tuple[Header, Arrays]:
    part = Part({}, {}, {}, saved=saved)
    schema(part)
    return part.header, part.arrays


class Part(NamedTuple):
    """A field has the name of its attribute. In the file, that follows the names of the parts that hold it."""

    header: Header
    arrays: Arrays
    # The fields of this part so far.
    loaded: dict[str, Any]
    source: str = ""
    # For a file that came with the package the checksum is enough, and its values are not looked through.
    is_trusted: bool = False
    # The object that is being saved, or `None` while one is being loaded.
    saved: Any = None
    prefix: str = ""

    def has(self, name: str, unless: object = None) -> bool:
        """Whether a field is stored. One that is `None`, or is the object `unless`, is not."""
        if self.saved is not None:
            value = getattr(self.saved, name, None)
            return value is not None and value is not unless
        return self.prefix + name in self.header or self.prefix + name in self.arrays

    def value(self, name: str, annotation: Any) -> Any:
        """A field of the JSON header: a plain type, an optional choice of them, a list, a tuple or a NamedTuple."""
        if self.saved is not None:
            value = getattr(self.saved, name)
            self.header[self.prefix + name] = value._asdict() if hasattr(annotation, "_fields") else value
            return value
        return self._kept(name, _typed(self.header[self.prefix + name], annotation, self.prefix + name))

    def array(
        self,
        name: str,
        dtype: type,
        *shape: int | None,
        least: float = 0,
        most: float = LARGEST_NUMBER,
        in_place: bool = False,
    ) -> np.ndarray:
        """It is stored in the narrowest type that holds it, unless it is used `in_place`, and so is read-only."""
        if self.saved is not None:
            array: np.ndarray = getattr(self.saved, name)
            self.arrays[self.prefix + name] = array if in_place else _narrowed(array)
            return array
        return self._kept(name, self._checked(name, dtype, shape, least, most, in_place))

    def integers(self, name: str, *shape: int | None, below: int, least: int = 0) -> Ints:
        return self.array(name, np.int64, *shape, least=least, most=below - 1)

    def numbers(self, name: str, *shape: int | None, least: float = 0, most: float = LARGEST_NUMBER) -> Floats:
        return self.array(name, np.float64, *shape, least=least, most=most)

    def hashes(self, name: str) -> Hashes:
        return self.array(name, np.uint64, None)

    def strings(self, name: str, shortest: int = 1, listed: Callable[[Any], list[str]] = list) -> Strings:
        """`shortest` counts bytes. An attribute that is no `Strings` is saved as it is `listed`."""
        if self.saved is not None:
            value = getattr(self.saved, name)
            strings = value if isinstance(value, Strings) else Strings.of(listed(value))
            self.arrays[self.prefix + name] = np.frombuffer(strings.followed_by([""]), np.uint8)
            self.arrays[f"{self.prefix}{name}.lengths"] = _narrowed(strings.ends - strings.starts)
            return strings
        text = self.arrays[self.prefix + name].tobytes()
        offsets = offsets_of(self._checked(f"{name}.lengths", np.int64, (None,), shortest, len(text)))
        self.require(offsets[-1] == len(text), name)
        strings = Strings.adjacent(text, offsets)
        if not self.is_trusted:
            decode(strings.followed_by(["\n"]))  # fails unless each string is valid UTF-8
        return self._kept(name, strings)

    def sparse(
        self, name: str, *shape: int | None, least: float = _LEAST_POSITIVE, most: float = LARGEST_NUMBER
    ) -> SparseArray:
        """The bounds are those of the cells that are not empty."""
        path = self.prefix + name
        if self.saved is not None:
            table: SparseArray = getattr(self.saved, name)
            if None in shape:
                self.header[f"{path}.shape"] = list(map(int, table.shape))
            # The first axis rises, so its steps are smaller than its values.
            for number, axis in enumerate([np.diff(table.axes[0], prepend=0), *table.axes[1:]]):
                self.arrays[f"{path}.{number}"] = _narrowed(axis)
            self.arrays[path] = _narrowed(table.values)
            return table
        sizes: Any = _typed(self.header[f"{path}.shape"], tuple[int, ...], path) if None in shape else shape
        self.require(_fits(sizes, shape) and 0 <= min(sizes) <= max(sizes) < 1 << 31, name)
        values = self._checked(name, np.float64, (None,), least, most)
        axes = [self._checked(f"{name}.{n}", np.int64, values.shape, 0, size - 1) for n, size in enumerate(sizes)]
        np.cumsum(axes[0], out=axes[0])
        table = SparseArray(sizes, tuple(axes), values)
        if len(values) and not self.is_trusted:
            codes = table.codes()
            self.require(axes[0][-1] < sizes[0] and (codes[1:] > codes[:-1]).all(), name)
        return self._kept(name, table)

    def part(self, name: str, schema: Callable[..., Built], *arguments: Any, **named: Any) -> Built:
        """A part within this one. Its `schema` is also given the arguments."""
        inner = self._replace(prefix=f"{self.prefix}{name}.", loaded={})
        if self.saved is not None:
            self.header[self.prefix + name] = True
            inner = inner._replace(saved=getattr(self.saved, name))
        return self._kept(name, schema(inner, *arguments, **named))

    def optional(self, name: str, schema: Callable[..., Built], *arguments: Any, **named: Any) -> Built | None:
        return self.part(name, schema, *arguments, **named) if self.has(name) else self._kept(name, None)

    def deferred(self, name: str, schema: Callable[..., object], *arguments: Any) -> None:
        """An optional part of a `Model` that is unpacked and checked only when it is first used."""
        if self.saved is None and self.has(name):
            self.loaded[name] = Deferred(self._load_later, name, schema, *arguments)
        else:
            self.optional(name, schema, *arguments)

    def _load_later(self, name: str, schema: Callable[..., Built], *arguments: Any) -> Built:
        with checking(self.source):
            return self._replace(loaded={}).part(name, schema, *arguments)

    def derived(self, name: str, derive: Callable[[], object]) -> None:
        """A field that is not stored, but is made on loading."""
        if self.saved is None:
            self.loaded[name] = derive()

    def require(self, condition: object, name: str) -> None:
        """What must hold of a loaded field beyond its shape and bounds, since the kernels check nothing."""
        _require(condition or self.saved is not None, self.prefix + name)

    def build(self, kind: Callable[..., Built], **converted: Any) -> Built:
        """The part, made of the declared fields. Those that are `converted` are given in another form."""
        return kind(**self.loaded | converted) if self.saved is None else self.saved

    def _kept(self, name: str, value: Built) -> Built:
        self.loaded[name] = value
        return value

    def _checked(
        self, name: str, dtype: type, shape: Shape, least: float, most: float, in_place: bool = False
    ) -> np.ndarray:
        stored = self.arrays[self.prefix + name]
        self.require(_fits(stored.shape, shape) and (stored.dtype == dtype or not in_place), name)
        if stored.size and not self.is_trusted:
            if np.dtype(dtype).kind in "ui":
                self.require(stored.dtype.kind in "ui", name)
                most = min(most, np.iinfo(dtype).max)
            self.require(least <= stored.min().item() <= stored.max().item() <= most, name)
        # Nothing writes to hashes.
        return stored if in_place else stored.astype(dtype, copy=dtype is not np.uint64)


@contextmanager
def checking(source: str) -> Iterator[None]:
    """Turns a failed check, or a missing field, into one error that names the file."""
    try:
        yield
    except (LookupError, ValueError, TypeError, AttributeError, OverflowError) as error:
        raise damaged(source, f"a part is missing or not valid: {str(error)[:60]!r}") from None


def _require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(name)


def _fits(sizes: tuple[int, ...], shape: Shape) -> bool:
    return len(sizes) == len(shape) and all(wanted in (None, size) for size, wanted in zip(sizes, shape))


def _typed(value: Any, annotation: Any, name: str) -> Any:
    """A JSON value as the annotation wants it."""
    if type(value) is annotation and annotation is not float:
        if annotation is str:
            value.encode()  # fails on half of a surrogate pair, which JSON can spell
        return value
    if hasattr(annotation, "_fields"):
        return annotation(**{key: _typed(item, annotation.__annotations__[key], key) for key, item in value.items()})
    choices = get_args(annotation)
    if (sequence := get_origin(annotation)) in (list, tuple):
        _require(isinstance(value, list), name)
        return sequence(_typed(item, choices[0], name) for item in value)
    if choices:
        return None if value is None else _typed(value, type(value) if type(value) in choices else choices[0], name)
    _require(annotation is float and type(value) in (int, float) and abs(value) <= LARGEST_NUMBER, name)
    return value


def _narrowed(values: np.ndarray) -> np.ndarray:
    """The same numbers in the smallest type that holds them exactly."""
    types = ("u1", "u2", "f2", "u4", "f4") if values.dtype.kind == "f" else ("u1", "i1", "u2", "i2", "u4", "i4")
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in types:
            narrow = values.astype(dtype)
            if np.array_equal(narrow, values):
                return narrow
    return values
