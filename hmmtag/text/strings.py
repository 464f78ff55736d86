"""Many strings held as spans of one UTF-8 buffer, so that bulk text needs no object for each word."""

import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints, offsets_of
from hmmtag.text import _hashing, _joining
from hmmtag.text._lists import decode_spans, join_words


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def decode(data: bytes) -> str:
    return data.decode("utf-8", "surrogatepass")


def terminal_width(text: str) -> int:
    """A Chinese character takes two cells, and a combining mark none."""
    spacing = (character for character in text if unicodedata.category(character) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(character) in ("W", "F") else 1 for character in spacing)


class Strings:
    __slots__ = ("data", "ends", "starts")

    def __init__(self, data: bytes, starts: Ints, ends: Ints) -> None:
        self.data = data
        self.starts = starts
        self.ends = ends

    @classmethod
    def of(cls, strings: Sequence[str]) -> "Strings":
        return cls.of_rows([strings])

    @classmethod
    def of_rows(cls, rows: Iterable[Iterable[str]]) -> "Strings":
        """The strings of all the rows, one row after another."""
        data, starts, ends, _ = join_words(rows)
        return cls(data, starts, ends)

    @classmethod
    def repeated(cls, string: str, count: int) -> "Strings":
        return cls.of([string]).take(np.zeros(count, np.int64))

    @classmethod
    def adjacent(cls, data: bytes, offsets: Ints) -> "Strings":
        """String n is `data[offsets[n]:offsets[n + 1]]`."""
        return cls(data, offsets[:-1], offsets[1:])

    @classmethod
    def joined(cls, parts: Sequence["Strings"]) -> "Strings":
        """The strings of all the parts, in one copy of each of their whole buffers."""
        buffers = {id(part.data): part.data for part in parts}
        places = dict(zip(buffers, offsets_of(list(map(len, buffers.values()))).tolist()))
        shifts = np.repeat([places[id(part.data)] for part in parts], list(map(len, parts)))
        starts = np.concatenate([part.starts for part in parts]) + shifts
        ends = np.concatenate([part.ends for part in parts]) + shifts
        return cls(b"".join(buffers.values()), starts, ends)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, position: int) -> str:
        return decode(self.data[self.starts[position] : self.ends[position]])

    def take(self, positions: np.ndarray | slice) -> "Strings":
        return Strings(self.data, self.starts[positions], self.ends[positions])

    def only(self, is_kept: Bools) -> "Strings":
        """The others are left empty."""
        return Strings(self.data, self.starts, np.where(is_kept, self.ends, self.starts))

    def compacted(self) -> "Strings":
        """The same strings in a buffer that holds nothing else, so that the text they were found in can be freed."""
        return Strings.adjacent(*_joining.join_columns([(self.data, self.starts, self.ends, None)], len(self)))

    def followed_by(self, inserts: Sequence[str], choices: Ints | None = None) -> bytes:
        """Every string with an insert after it: the chosen one, or else the only one."""
        after, chosen = Strings.of(inserts).padded(), None if choices is None else choices[: len(self)]
        columns = [(self.data, self.starts, self.ends, None), (after.data, after.starts, after.ends, chosen)]
        return _joining.join_columns(columns, len(self))[0]

    def padded(self) -> "Strings":
        """Lets the kernel copy even the last of a few short strings by its fast route."""
        return Strings(self.data + bytes(16), self.starts, self.ends)

    def tolist(self) -> list[str]:
        return decode_spans(self.data, self.starts, self.ends)

    def hashes(self) -> Hashes:
        return _hashing.hash_spans(self.data, self.starts, self.ends)

    def distinct(self) -> tuple[Ints, "Strings"]:
        """Each string's number, and the distinct strings in order of appearance."""
        numbers, firsts = _hashing.number(self.hashes(), self.data, self.starts, self.ends)
        return numbers, self.take(firsts)

    def differs_from(self, text: str) -> Bools:
        differs = np.ones(len(self), bool)
        differs[self.equals(text)] = False
        return differs

    def equals(self, text: str) -> Ints:
        """The positions at which `text` stands."""
        wanted = encode(text)
        data = np.frombuffer(self.data, np.uint8)
        positions = np.flatnonzero(self.ends - self.starts == len(wanted))
        for offset, byte in enumerate(wanted):
            positions = positions[data[self.starts[positions] + offset] == byte]
        return positions


def distinct_rows(*columns: Strings | Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows of a table as they appear: each row's number, and where each number first occurs.

    Numbers in the columns are -1 or more.
    """
    numbers = np.zeros(len(columns[0]), np.int64)
    zeros = numbers
    for column in columns:
        values = column.distinct()[0] if isinstance(column, Strings) else column + 1
        numbers, firsts = _hashing.number(_hashing.hash_states(zeros, numbers * (values.max(initial=0) + 1) + values))
    return numbers, firsts


class Index(_hashing.HashTable):
    """Finds hashes among `keys`."""

    __slots__ = ("keys",)

    def __init__(self, keys: Hashes) -> None:
        self.keys = np.ascontiguousarray(keys)
        super().__init__(self.keys)

    def __reduce__(self) -> tuple[type["Index"], tuple[Hashes]]:
        return Index, (self.keys,)

    def find(self, wanted: Hashes) -> Ints:
        """Of any shape."""
        return super().find(wanted.ravel()).reshape(wanted.shape)
