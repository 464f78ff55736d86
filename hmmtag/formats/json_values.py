"""Reading JSON objects, from lines or an array, and writing values so that their numbers keep their digits."""

import json
import re
from collections.abc import Iterator
from typing import Any

from hmmtag.base.errors import HmmtagError
from hmmtag.text.chunks import Backlog, Chunk

Record = dict[str, Any]

_ADVICE = 'mend it, or write {"tokens": [...], "tags": [...]} or {"text": ...} on a line'
_OUTSIDE_ARRAY = "[{"
_MARK = re.compile(r"[^\s\ufeff]")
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


def read_objects(chunks: Iterator[Chunk], source: str) -> Iterator[list[tuple[int, Record]]]:
    """Those that each chunk completes, with their first lines. An array is never held whole."""
    backlog = Backlog(chunks, "record", "check its quotes and brackets")
    # The marks that may come next.
    expected = _OUTSIDE_ARRAY
    for chunk, is_last in backlog:
        text, objects = chunk.data.decode(), []
        line, start, end = chunk.first_line, 0, 0
        while mark := _MARK.search(text, end):
            line += text.count("\n", start, mark.start())
            start, end = mark.span()
            if mark[0] not in expected:
                raise HmmtagError(f"{source}:{line}: this is not JSON, or no object; {_ADVICE}")
            if mark[0] != "{":
                expected = {"[": "{]", ",": "{", "]": _OUTSIDE_ARRAY}[mark[0]]
                continue
            try:
                record, end = _DECODER.raw_decode(text, start)
            except (ValueError, RecursionError) as error:
                is_unfinished = getattr(error, "pos", 0) >= len(text) or "Unterminated" in str(error)
                if is_last or not is_unfinished:
                    raise HmmtagError(f"{source}:{line}: this is not JSON; {_ADVICE}") from None
                backlog.keep(chunk, len(text[:start].encode()))
                break
            objects.append((line, record))
            expected = _OUTSIDE_ARRAY if expected == _OUTSIDE_ARRAY else ",]"
        yield objects
    if expected != _OUTSIDE_ARRAY:
        raise HmmtagError(f"{source}:{line}: the JSON array is never closed; add the missing ]")
