"""Many strings held as spans of one UTF-8 buffer, so that bulk text needs no object for each word.

Every writer builds its output by joining columns of them.
A word is looked up under its normalised spelling, but what is written is always what was typed.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Hashes, Ints, lengths_of, offsets_of
from hmmtag.text import _hashing, _joining
from hmmtag.text._lists import decode_spans, join_words
from hmmtag.text._scanning import split_cells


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


# Making one combination of two strings costs about as much as copying a string for this many rows.
_ROWS_A_COMBINATION = 100


class Column(NamedTuple):
    """Row r holds `strings[choices[r]]`. With no choices, it holds `strings[r]`."""

    strings: Strings
    choices: Ints | None = None

    @classmethod
    def of(cls, texts: Sequence[str], choices: Ints | Bools | None = None) -> "Column":
        return cls(Strings.of(texts).padded(), None if choices is None else choices.astype(np.int64, copy=False))

    @classmethod
    def sparse(cls, strings: Strings, rows: Ints, row_count: int) -> "Column":
        """The strings on the given rows, and nothing on the others."""
        choices = np.full(row_count, len(rows), np.int64)
        choices[rows] = np.arange(len(rows), dtype=np.int64)
        return cls(Strings(strings.data, np.append(strings.starts, 0), np.append(strings.ends, 0)).padded(), choices)

    def rows(self, first: int, last: int) -> "Column":
        if self.choices is None:
            return Column(self.strings.take(slice(first, last)))
        return self._replace(choices=self.choices[first:last])

    def take(self, rows: Ints) -> Strings:
        return self.strings.take(rows if self.choices is None else self.choices[rows])

    def sizes(self) -> Ints:
        """[row]: its number of bytes."""
        sizes = self.strings.ends - self.strings.starts
        return sizes if self.choices is None else sizes[self.choices]


def split_at_tabs(data: bytes, columns: Collection[int]) -> tuple[Ints, Ints, dict[int, Strings]]:
    """The rows that are not blank, their numbers of cells, and their cells in these columns, trimmed."""
    rows, widths, starts, ends = split_cells(data, np.array(list(columns), np.int64))
    return rows, widths, {column: Strings(data, *spans) for column, *spans in zip(columns, starts, ends)}


def join(*parts: Column | Strings | str) -> Strings:
    """For each row, its parts one after another. A `str` stands in every row. The result's `data` is all the rows."""
    columns = [_as_column(part) for part in parts]
    strings, choices = next(column for column, part in zip(columns, parts) if not isinstance(part, str))
    row_count = len(strings if choices is None else choices)
    arrays = [(each.data, each.starts, each.ends, choices) for each, choices in _fused(columns, row_count)]
    return Strings.adjacent(*_joining.join_columns(arrays, row_count))


def join_groups(bounds: Ints, separator: str, *parts: Column | Strings | str) -> Strings:
    """For each group of rows, which may be empty, what `separator.join` gives for its joined rows."""
    rows = join(*parts, separator)
    offsets = np.append(rows.starts, len(rows.data))[bounds]
    last_separators = np.where(lengths_of(bounds) > 0, len(separator.encode()), 0)
    return Strings(rows.data, offsets[:-1], offsets[1:] - last_separators)


def separated(parts: Sequence[Column | Strings | str], separator: str) -> list[Column | Strings | str]:
    """The parts with the separator between them."""
    return [piece for part in parts for piece in (separator, part)][1:]


def integers(values: Ints) -> Strings:
    return Strings.adjacent(*_joining.spell_numbers(values.astype(np.float64), 1))


def probabilities(values: Floats, digits: int) -> Strings:
    return Strings.adjacent(*_joining.spell_numbers(np.ascontiguousarray(values, np.float64), digits))


def holding(strings: Strings, wanted: bytes) -> Ints:
    """The positions of the strings that hold any of these bytes."""
    return _joining.find_spans_with(strings.data, strings.starts, strings.ends, wanted)


def matching(strings: Strings, pattern: str, suspects: bytes = b"") -> Ints:
    """The positions of the strings in which the pattern is found. If `suspects` are given, it needs one of them."""
    positions = holding(strings, suspects) if suspects else np.arange(len(strings))
    numbers, distinct = strings.take(positions).distinct()
    return positions[np.array(list(map(re.compile(pattern).search, distinct.tolist())), bool)[numbers]]


def rewritten(strings: Strings, suspects: bytes, rewrite: Callable[[str], str]) -> Strings:
    """The strings after `rewrite`, which can change only those that hold one of the suspect bytes."""
    positions = holding(strings, suspects)
    if not len(positions):
        return strings
    numbers, distinct = strings.take(positions).distinct()
    return replaced(strings, positions, Strings.of([rewrite(text) for text in distinct.tolist()]).take(numbers))


def replaced(strings: Strings, positions: Ints, others: Strings) -> Strings:
    """The strings, with others at these positions."""
    starts = strings.starts.copy()
    ends = strings.ends.copy()
    starts[positions] = others.starts + len(strings.data)
    ends[positions] = others.ends + len(strings.data)
    return Strings(strings.data + others.data, starts, ends)


def _as_column(part: Column | Strings | str) -> Column:
    if isinstance(part, str):
        return Column.of([part])
    return part if isinstance(part, Column) else Column(part)


def _fused(columns: list[Column], row_count: int) -> list[Column]:
    """Neighbours with few strings, such as a tab, a tag and a line end, become one column of their combinations."""
    fused = columns[:1]
    for right in columns[1:]:
        left = fused[-1]
        if _ROWS_A_COMBINATION * len(left.strings) * len(right.strings) >= row_count:
            fused.append(right)
            continue
        texts = [first + second for first, second in product(left.strings.tolist(), right.strings.tolist())]
        if left.choices is None or right.choices is None:
            fused[-1] = Column.of(texts, right.choices if left.choices is None else left.choices)
        else:
            fused[-1] = Column.of(texts, left.choices * len(right.strings) + right.choices)
    return fused


SPACES = r"\s\u200b\ufeff"
SPACE = re.compile(f"[{SPACES}]")
_SPACE_RUN = re.compile(f"[{SPACES}]+")
INVISIBLE = "\u00ad\u200e\u200f\u2060\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
# The marks that may end a sentence, and those that end one whatever follows.
TERMINALS = ".!?…‼‽⁇⁈⁉\u037e"
SURE_TERMINALS = "。．！？।॥؟۔։።፧။។៕།༎᠃᠉᙮᱾᱿꓿꘎꯫꧉᭞܀"
_ASCII = bytes(range(128))
_PLAIN = {
    **dict.fromkeys("‘’‚‛ʼ", "'"),
    **dict.fromkeys("“”„‟", '"'),
    **dict.fromkeys("\u2010\u2011\u2212", "-"),
    **dict.fromkeys(INVISIBLE, ""),
    **{"…": "...", "ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl"},
    **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},  # full-width forms
    **{chr(code): unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF61, 0xFFA0)},  # half-width kana
}
_TO_PLAIN = str.maketrans(_PLAIN)
_FANCY_OR_SPACE = f"[{''.join(_PLAIN)}{SPACES}]"
# Composing takes quadratic time on a long run of marks, and no such word is known anyway.
_LONGEST = 500

# Other spellings of a word, tried in order when a model does not know the one that was typed.
ALIASES = {
    "(": ["-LRB-"],
    ")": ["-RRB-"],
    "[": ["-LSB-", "(", "-LRB-"],
    "]": ["-RSB-", ")", "-RRB-"],
    "{": ["-LCB-", "(", "-LRB-"],
    "}": ["-RCB-", ")", "-RRB-"],
    "-LRB-": ["("],
    "-RRB-": [")"],
    "-LSB-": ["[", "-LRB-", "("],
    "-RSB-": ["]", "-RRB-", ")"],
    "-LCB-": ["{", "-LRB-", "("],
    "-RCB-": ["}", "-RRB-", ")"],
    "``": ['"'],
    "''": ['"'],
    "«": ['"', "``"],
    "»": ['"', "''"],
    **{f"&{name};": [mark] for name, mark in {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "#39": "'"}.items()},
    "—": ["--", "-"],
    "–": ["--", "-"],
    **{clitic.replace("'", "´"): [clitic] for clitic in ("n't", "'s", "'m", "'d", "'ll", "'re", "'ve", "'")},
}


def normalize(word: str) -> str:
    if word.isascii() or len(word) > _LONGEST:
        return word
    # The commonest case, told quickly. The one fancy letter that Unicode has no plain form for is the apostrophe ʼ.
    if word.isalpha() and "ʼ" not in word and unicodedata.is_normalized("NFKC", word):
        return word
    return unicodedata.normalize("NFC", _SPACE_RUN.sub(" ", word.translate(_TO_PLAIN))) or word


def normalize_all(words: Strings) -> Strings:
    if words.data.isascii():
        return words
    listed = words.tolist()
    text = "|".join(listed)
    lengths = np.fromiter(map(len, listed), np.int64, len(listed))
    if lengths.max(initial=0) > _LONGEST or not unicodedata.is_normalized("NFC", text):
        return Strings.of(list(map(normalize, listed)))
    # Few words change, and a search of them all together finds which.
    places = [match.start() for match in re.finditer(_FANCY_OR_SPACE, text)]
    for number in set(np.searchsorted(np.cumsum(lengths + 1), places, "right").tolist()):
        listed[number] = normalize(listed[number])
    return Strings.of(listed)


def characters_beyond_ascii(words: Strings) -> str:
    """Each once."""
    text = decode(words.data.translate(None, _ASCII))
    # The first is the byte-order mark.
    codes = np.frombuffer(text.encode("utf-32", "surrogatepass"), np.uint32)[1:]
    return "".join(map(chr, np.flatnonzero(np.bincount(codes)).tolist()))


def without_marks(word: str, kept: str) -> str:
    """Without accents, macrons, vowel points and their like, but for those that are `kept`."""
    parts = unicodedata.normalize("NFD", word[:_LONGEST])
    if parts.isalpha():
        return word
    bare = "".join(part for part in parts if part in kept or unicodedata.category(part) != "Mn")
    return unicodedata.normalize("NFC", bare) + word[_LONGEST:] if 0 < len(bare) < len(parts) else word


def unescape_penn(word: str) -> str:
    return word.replace("\\/", "/").replace("\\*", "*") if "\\" in word else word
