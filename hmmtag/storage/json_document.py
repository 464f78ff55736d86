"""Reading JSON that a person wrote, so that each error in it names its line."""

import json
import re
from collections.abc import Callable
from typing import Any, TypeVar

from hmmtag.errors import HmmtagError, quoted
from hmmtag.text.encodings import decode_chunks

Result = TypeVar("Result")


class DocumentError(Exception):
    """What is wrong, and the keys that lead to it."""

    def __init__(self, message: str, *path: str) -> None:
        super().__init__(message)
        self.path = path


def read_document(data: bytes, source: str, interpret: Callable[[Any], Result]) -> Result:
    """`interpret` takes the parsed JSON, and raises `DocumentError` at what it cannot accept."""
    chunks = decode_chunks(iter([data]), source, None, len(data))
    text = b"".join(chunk.data for chunk in chunks).decode()
    try:
        return interpret(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        raise HmmtagError(f"{source}:{error.lineno}: this is not valid JSON ({error.msg}); mend it") from None
    except (RecursionError, ValueError):
        raise HmmtagError(f"{source}:1: this JSON is no model; see docs/reference/formats.md") from None
    except DocumentError as error:
        raise HmmtagError(f"{source}:{_line_of(error.path, text)}: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        key.encode()  # half of a surrogate pair is no text, and raises a ValueError here
        if not key or key in entries:
            raise DocumentError(f"the name {quoted(key)} is empty or given twice; give each once", key, key)
        entries[key] = value
    return entries


def _line_of(path: tuple[str, ...], text: str) -> int:
    position = 0
    for key in path:
        name = re.escape(json.dumps(key, ensure_ascii=False))
        # A row's name opens an object; failing that, any use of the name will do.
        opening = re.compile(name + r"\s*:\s*\{").search(text, position + 1)
        match = opening or re.compile(name + r"\s*:").search(text, position + 1)
        if match:
            position = match.start()
    return text.count("\n", 0, position) + 1
