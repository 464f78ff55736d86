"""Text moves from a file to its reader in chunks of whole lines, each line ending in a plain newline."""

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints
from hmmtag.base.errors import HmmtagError, HmmtagWarning
from hmmtag.text._scanning import count_lines
from hmmtag.text.sources import BLOCK_BYTES

HEAD_BYTES = 1 << 16
_DOS_END_OF_FILE = b"\x1a"


class Chunk(NamedTuple):
    data: bytes
    source: str
    first_line: int = 1
    # The line end that the input used.
    newline: bytes = b"\n"
    # The line of each character that was dropped from a line end, such as the CR of a CRLF. Offsets count these.
    # Where a pipe tore a CRLF in two, the line is the last of the chunk before.
    shortened_lines: tuple[Ints, ...] = ()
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
    line_ends = _LineEnds()
    partial = bytearray()
    is_cutting = False
    try:
        for block in line_ends.as_newlines(blocks):
            end = block.rfind(b"\n") + 1
            line_length = len(partial) + (block.find(b"\n") if end else len(block))
            is_cutting = is_cutting or (line_length > longest_line and bool(cut_after) and cut_after in block)
            if is_cutting:
                end = end or block.rfind(cut_after) + 1
            if line_length > longest_line and not (is_cutting and end):
                raise _too_long(source, line)
            if end:
                chunk = line_ends.chunk(b"".join((partial, memoryview(block)[:end])), source, line)
                partial.clear()
                line += count_lines(chunk.data)
                yield chunk
            partial += block[end:]
    except UnreadableLineError as error:
        raise HmmtagError(f"{source}:{line + error.rows}: {error}") from None
    last = bytes(partial).removesuffix(_DOS_END_OF_FILE)
    if last:
        yield line_ends.chunk(last + b"\n", source, line)


def whole_characters(blocks: Iterator[bytes], source: str) -> Iterator[Chunk]:
    """UTF-8 exactly as it is, cut after a `>` or a line end."""
    line = 1
    partial = bytearray()
    try:
        for block in blocks:
            end = max(block.rfind(b"\n"), block.rfind(b">")) + 1
            if end:
                chunk = Chunk(bytes(partial) + block[:end], source, line)
                partial.clear()
                line += chunk.data.count(b"\n")
                yield chunk
            partial += block[end:]
            if len(partial) > limits.LINE_BYTES:
                raise _too_long(source, line)
    except UnreadableLineError as error:
        raise HmmtagError(f"{source}:{line + error.rows}: {error}") from None
    if partial:
        yield Chunk(bytes(partial), source, line)


class _LineEnds:
    """Turns LF, CRLF, CR and the doubled CRCRLF into LF, and remembers what they were."""

    def __init__(self) -> None:
        self.newline = b""
        # The characters dropped since the last chunk, each as its line counted from the next chunk's first.
        self.dropped: list[Ints] = []
        self.chunk_count = 0

    def as_newlines(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        held = b""
        follows_return = False
        for block in filter(None, blocks):
            block = held + block
            held = b""
            # A line is passed on at its CR, without waiting to see whether an LF follows.
            if follows_return and block.startswith((b"\n", b"\r\n")):
                block = self._without_late_newline(block)
            if len(block) >= BLOCK_BYTES // 2 and block.endswith(b"\r\r"):
                held = block[-2:]
                block = block[:-2]
            follows_return = block.endswith(b"\r") and not held
            yield self._without_returns(block) if b"\r" in block else block
        yield b"\n" * len(held)

    def chunk(self, data: bytes, source: str, first_line: int) -> Chunk:
        self.newline = self.newline or b"\n"
        self.chunk_count += 1
        shortened_lines = tuple(rows + first_line for rows in self.dropped)
        self.dropped = []
        return Chunk(data, source, first_line, self.newline, shortened_lines)

    def _without_late_newline(self, block: bytes) -> bytes:
        length = block.index(b"\n") + 1
        self.dropped.append(np.full(length, -1, np.int64))
        if self.chunk_count == 1:
            self.newline = b"\r\n"
        return block[length:]

    def _without_returns(self, block: bytes) -> bytes:
        self.newline = self.newline or (b"\r\n" if b"\r\n" in block else b"\n")
        codes = np.frombuffer(block + b"  ", np.uint8)
        returns = np.flatnonzero(codes == ord("\r"))
        following = codes[returns + 1]
        is_doubled = (following == ord("\r")) & (codes[returns + 2] == ord("\n"))
        dropped = returns[(following == ord("\n")) | is_doubled]
        block = np.delete(codes[:-2], dropped).tobytes().replace(b"\r", b"\n")
        newlines = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        self.dropped.append(np.searchsorted(newlines, dropped - np.arange(len(dropped))))
        return block


def _too_long(source: str, line: int) -> HmmtagError:
    size = limits.LINE_BYTES // limits.MEGABYTE
    return HmmtagError(f"{source}:{line}: this line is longer than the limit of {size} MB; break the text into lines")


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
    return rows, chain([joined(seen)] if seen else [], chunks)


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
    return chunks[0]._replace(
        data=b"".join(chunk.data for chunk in chunks),
        newline=chunks[-1].newline,
        encoding=chunks[-1].encoding,
        shortened_lines=tuple(lines for chunk in chunks for lines in chunk.shortened_lines),
    )


def check_sentence_size(pieces: list[Chunk]) -> None:
    # Summing on every call would be quadratic where a pipe delivers a line at a time.
    if len(pieces) % 16 == 0 and sum(len(piece.data) for piece in pieces) > limits.SENTENCE_BYTES:
        size = limits.SENTENCE_BYTES // limits.MEGABYTE
        raise pieces[0].error(0, f"this sentence is longer than the limit of {size} MB; put blank lines in")
