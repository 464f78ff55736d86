"""The JSON values of an input, a chunk at a time: one on each line, or the objects of an indented file or an array."""

import json
import re
from collections.abc import Iterator

from hmmtag.base import limits
from hmmtag.base.errors import HmmtagError
from hmmtag.text.chunks import Chunk, peek

# A value's first line, and the value.
Value = tuple[int, object]

_ADVICE = 'write {"tokens": [...], "tags": [...]} on a line'
_OUTSIDE_ARRAY = "[{"
_SPACE = re.compile(r"\s*")
_ENCODER = json.JSONEncoder(ensure_ascii=False)


class _TypedNumber:
    """A number that a float would write with other digits."""

    def __init__(self, text: str) -> None:
        self.text = text


def _number_of(text: str) -> float | _TypedNumber:
    return float(text) if repr(float(text)) == text else _TypedNumber(text)


_DECODER = json.JSONDecoder(parse_float=_number_of)


def dumps(value: object) -> str:
    """JSON on one line for any reader: some take three more characters for line ends. It can be encoded as UTF-8."""
    try:
        text = _ENCODER.encode(value)
    except TypeError:
        return _with_typed_numbers(value)
    if text.isascii():
        return text
    for character in "\x85\u2028\u2029":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text.encode(errors="backslashreplace").decode()


def _with_typed_numbers(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{dumps(name)}: {dumps(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(dumps, value))}]"
    assert isinstance(value, _TypedNumber)
    return value.text


def read_values(chunks: Iterator[Chunk], source: str) -> Iterator[list[Value]]:
    head, chunks = peek(chunks, bytes.strip)
    first = next((row.strip() for row in head if row.strip()), "")
    if first.startswith("[") or first == "{":
        return _ObjectReader(source).read(chunks)
    return map(_values_of_lines, chunks)


def _values_of_lines(chunk: Chunk) -> list[Value]:
    if not chunk.data.endswith(b"\n"):
        size = limits.LINE_BYTES // limits.MEGABYTE
        raise chunk.error(0, f"this line is longer than the limit of {size} MB; write each record on its own line")
    values = []
    for row, text in enumerate(chunk.rows()):
        text = text.strip().lstrip("\ufeff")
        if not text:
            continue
        try:
            values.append((chunk.first_line + row, _DECODER.decode(text)))
        except (ValueError, RecursionError):
            raise chunk.error(row, f"this is not JSON; {_ADVICE}") from None
    return values


class _ObjectReader:
    """Holds one object at a time, however long the array."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.decode = _DECODER.raw_decode
        # What is still to read, and its first line.
        self.text = ""
        self.line = 1
        # The marks that may come next. `{` begins an item.
        self.expected = _OUTSIDE_ARRAY

    def read(self, chunks: Iterator[Chunk]) -> Iterator[list[Value]]:
        least = 0
        for chunk in chunks:
            self.text += chunk.data.decode()
            # An unfinished item is parsed again only once its text has doubled, which keeps the time linear.
            if len(self.text) >= least:
                yield self._items(is_last=len(self.text) > 2 * limits.LINE_BYTES and least > limits.LINE_BYTES)
                least = 2 * len(self.text) if len(self.text) > 4096 else 0
        yield self._items(is_last=True)
        if self.expected != _OUTSIDE_ARRAY:
            raise HmmtagError(f"{self.source}:{self.line - 1}: the JSON array is never closed; add the missing ]")

    def _items(self, is_last: bool) -> list[Value]:
        """The items that are complete. If this `is_last` try, one that is not is an error."""
        items = []
        text = self.text
        start = 0
        while start < len(text):
            mark = text[start]
            if mark.isspace():
                space = _SPACE.match(text, start)
                end = space.end() if space else start
            elif mark not in self.expected:
                problem = f"this is not a JSON array of objects: {' or '.join(self.expected)} should come next"
                raise HmmtagError(f"{self.source}:{self.line}: {problem}; mend it, or {_ADVICE}")
            elif mark == "{":
                try:
                    item, end = self.decode(text, start)
                except (ValueError, RecursionError):
                    if not is_last:
                        break
                    problem = "the item that begins here is not JSON"
                    raise HmmtagError(f"{self.source}:{self.line}: {problem}; check its quotes and commas") from None
                items.append((self.line, item))
                self.expected = _OUTSIDE_ARRAY if self.expected == _OUTSIDE_ARRAY else ",]"
            else:
                end = start + 1
                self.expected = {"[": "{]", ",": "{", "]": _OUTSIDE_ARRAY}[mark]
            self.line += text.count("\n", start, end)
            start = end
        self.text = text[start:]
        return items
