"""Text moves from a file to its reader in chunks of whole lines, each line ending in a plain newline."""

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints
from hmmtag.base.errors import HmmtagError, HmmtagWarning
from hmmtag.text._scanning import count_lines

HEAD_BYTES = 1 << 16
# Some programs on Windows double the CR.
LINE_END = re.compile(rb"\r{0,2}\n|\r")
_DOS_END_OF_FILE = b"\x1a"


class Chunk(NamedTuple):
    data: bytes
    source: str
    first_line: int = 1
    # The line end that the input used.
    newline: bytes = b"\n"
    # The same lines with their own line ends, if any has a CR. It is for the first reader, and is not kept up.
    typed: bytes | None = None
    # The rest of the line end before this chunk, where a pipe tore a CRLF in two.
    late_newline: bytes = b""
    # How the input was encoded, where `read_verbatim` has read it.
    encoding: str = "utf-8"
    byte_order_mark: bytes = b""

    def error(self, row: int, message: str) -> HmmtagError:
        """An error on the chunk's line `row`, counted from 0."""
        return HmmtagError(f"{self.source}:{self.first_line + row}: {message}")

    def refuse(self, rows: Ints, is_bad: Bools, message: str) -> None:
        """Raise an error on the first of the rows that is bad, if any is."""
        if is_bad.any():
            raise self.error(rows[is_bad.argmax()], message)

    def rows(self) -> list[str]:
        return self.data.decode().removesuffix("\n").split("\n") if self.data else []

    def line_range(self) -> range:
        return range(self.first_line, self.first_line + count_lines(self.data))

    def row_at(self, byte: int) -> int:
        return self.data.count(b"\n", 0, byte)


class LayoutNote(HmmtagWarning):
    """Says how an input was understood. Unlike other warnings, `-q` silences it."""


def note_layout(message: str) -> None:
    warnings.warn(message, LayoutNote, stacklevel=2)


class UnreadableLineError(Exception):
    """Raised by a source of blocks, which does not know the line that it has reached."""

    def __init__(self, message: str, text_before: bytes = b"") -> None:
        super().__init__(message)
        # The lines between the last block that was passed on and the fault.
        self.rows = text_before.count(b"\n") or text_before.count(b"\r")


def whole_lines(blocks: Iterator[bytes], source: str, longest_line: int, cut_after: bytes = b"") -> Iterator[Chunk]:
    """A line that passes `longest_line` is an error, unless it can be passed on in pieces that end in `cut_after`."""
    line = 1
    newline = late_newline = b""
    follows_return = False
    try:
        for typed in _pieces(blocks, longest_line, cut_after, ends_last_line=True):
            # A line is passed on at its CR, without waiting to see whether an LF follows.
            if follows_return and (late := re.match(rb"\r?\n", typed)):
                late_newline, typed = late[0], typed[late.end() :]
                newline = b"\r\n" if line == 2 else newline
            follows_return = typed.endswith(b"\r")
            if typed:
                has_returns = b"\r" in typed
                newline = newline or (b"\r\n" if has_returns and b"\r\n" in typed else b"\n")
                data = _with_newlines(typed) if has_returns else typed
                yield Chunk(data, source, line, newline, typed if has_returns else None, late_newline)
                line += count_lines(data)
                late_newline = b""
    except UnreadableLineError as error:
        raise HmmtagError(f"{source}:{line + error.rows}: {error}") from None


def _with_newlines(typed: bytes) -> bytes:
    data = typed.replace(b"\r\n", b"\n")
    return LINE_END.sub(b"\n", typed) if b"\r" in data else data


def verbatim_markup(blocks: Iterator[bytes], source: str) -> Iterator[Chunk]:
    """UTF-8 exactly as it is, cut after a line end or a `>`."""
    line = 1
    try:
        for typed in _pieces(blocks, limits.LINE_BYTES, b">", ends_last_line=False):
            yield Chunk(typed, source, line)
            line += count_lines(typed)
    except UnreadableLineError as error:
        raise HmmtagError(f"{source}:{line + error.rows}: {error}") from None


def _pieces(blocks: Iterator[bytes], longest_line: int, cut_after: bytes, ends_last_line: bool) -> Iterator[bytes]:
    """The same bytes, cut after line ends."""
    partial = bytearray()
    is_cutting = False
    for block in blocks:
        mark = b"\n" if b"\n" in block else b"\r"
        end = block.rfind(mark) + 1
        is_too_long = len(partial) + (block.find(mark) if end else len(block)) > longest_line
        is_cutting = is_cutting or (is_too_long and bool(cut_after) and cut_after in block)
        if is_cutting:
            end = end or block.rfind(cut_after) + 1
        if is_too_long and not (is_cutting and end):
            size = limits.LINE_BYTES // limits.MEGABYTE
            raise UnreadableLineError(f"this line is longer than the limit of {size} MB; break the text into lines")
        if end:
            yield b"".join((partial, memoryview(block)[:end]))
            partial.clear()
        partial += block[end:]
    last = bytes(partial.removesuffix(_DOS_END_OF_FILE) if ends_last_line else partial)
    if last:
        yield last + b"\n" * ends_last_line


def peek(chunks: Iterator[Chunk], is_enough: Callable[[bytes], object]) -> tuple[list[str], Iterator[Chunk]]:
    """The first lines of an input, and the whole of it still to read."""
    seen: list[Chunk] = []
    head = b""
    for chunk in chunks:
        seen.append(chunk)
        end = chunk.data.find(b"\n", HEAD_BYTES) + 1 or len(chunk.data)
        head += chunk.data[:end]
        if len(head) >= HEAD_BYTES or is_enough(head):
            break
    rows = Chunk(head, "").rows()
    # Only the last can be longer.
    rows[-1:] = [row[:HEAD_BYTES] for row in rows[-1:]]
    return rows, chain(seen, chunks)


def whole_sentences(chunks: Iterator[Chunk], last_end: Callable[[bytes], int]) -> Iterator[Chunk]:
    """The same lines, cut only between sentences. `last_end` gives the last such byte in each chunk, or 0."""
    waiting: list[Chunk] = []
    for chunk in chunks:
        data = chunk.data
        end = last_end(data)
        if end:
            yield joined([*waiting, chunk._replace(data=data[:end])])
            waiting = []
        if end < len(data):
            first_line = chunk.line_range().stop - data.count(b"\n", end)
            waiting.append(chunk._replace(data=data[end:], first_line=first_line))
            check_sentence_size(waiting)
    if waiting:
        yield joined(waiting)


def last_paragraph_end(data: bytes) -> int:
    """The byte after the last blank line, or 0."""
    end = data.rfind(b"\n\n") + 2 if b"\n\n" in data[-4096:] else 0
    for blank in re.compile(rb"(?m)^[ \t]*\n").finditer(data, end):
        end = blank.end()
    return end


def joined(chunks: list[Chunk]) -> Chunk:
    if len(chunks) == 1:
        return chunks[0]
    first, last = chunks[0], chunks[-1]
    data = b"".join(chunk.data for chunk in chunks)
    return first._replace(data=data, newline=last.newline, typed=None, encoding=last.encoding)


def check_sentence_size(pieces: list[Chunk]) -> None:
    # Summing on every call would be quadratic where a pipe delivers a line at a time.
    if len(pieces) % 16 == 0 and sum(len(piece.data) for piece in pieces) > limits.SENTENCE_BYTES:
        size = limits.SENTENCE_BYTES // limits.MEGABYTE
        raise pieces[0].error(0, f"this sentence is longer than the limit of {size} MB; put blank lines in")
