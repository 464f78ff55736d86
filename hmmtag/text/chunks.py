"""Text moves from a file to its reader in chunks of whole lines, each line ending in a plain newline."""

import re
import warnings
from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints, lengths_of
from hmmtag.base.errors import HmmtagError, HmmtagWarning
from hmmtag.text._scanning import count_lines
from hmmtag.text.batch import Batch

HEAD_BYTES = 1 << 16
_SHORT_BYTES = 1 << 14
_DOS_END_OF_FILE = b"\x1a"


class Chunk(NamedTuple):
    data: bytes
    source: str
    first_line: int = 1
    # The line end that the input used.
    newline: bytes = b"\n"
    # The same text with its own line ends, where those differ. It is for the first reader, and is not kept up.
    typed: bytes | None = None
    # How the input was encoded, as far as that is known yet.
    encoding: str = "utf-8"
    byte_order_mark: bytes = b""
    # The number of characters before it, if offsets are wanted.
    offset: int | None = None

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

    def start_of(self, line: int) -> int:
        """The byte at which one of its last lines begins, by its number in the input."""
        before, *_ = self.data.rsplit(b"\n", self.line_range().stop - line + 1)
        return 0 if line == self.first_line else len(before) + 1


class LayoutNote(HmmtagWarning):
    """Says how an input was understood. Unlike other warnings, `-q` silences it."""


def note_layout(message: str) -> None:
    warnings.warn(message, LayoutNote, stacklevel=2)


def whole_lines(blocks: Iterator[Chunk], longest_line: int, cut_after: bytes, stray_return: bytes) -> Iterator[Chunk]:
    """From blocks of UTF-8 that end anywhere. Where lines end in LF, a CR on its own becomes `stray_return`.

    A line that passes `longest_line` is an error, unless it can be passed on in pieces that end in `cut_after`.
    """
    line = 1
    newline = last = b""
    for block, typed, added in _pieces(blocks, longest_line, cut_after):
        data = typed + added
        if not newline and b"\n" in typed:
            newline = b"\r\n" if b"\r\n" in last + typed else b"\n"
            # The line before was passed on at its CR, without waiting to see whether an LF follows.
            data = re.sub(rb"^\r?\n", b"", data) if last == b"\r" else data
        if b"\r" in data:
            # Some programs on Windows double the CR.
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
            data = data.replace(b"\r", stray_return if newline else b"\n")
        yield block._replace(
            data=data, first_line=line, newline=newline or b"\n", typed=None if typed == data else typed
        )
        line += count_lines(data)
        last = typed[-1:]


def _pieces(blocks: Iterator[Chunk], longest_line: int, cut_after: bytes) -> Iterator[tuple[Chunk, bytes, bytes]]:
    """The same bytes, cut after line ends. Each piece comes with its last block, and any newline that it lacks."""
    partial = bytearray()
    is_cutting = False
    mark = b"\r"
    for block in blocks:
        data = block.data
        mark = b"\n" if b"\n" in data else mark
        end = data.rfind(mark) + 1
        is_too_long = len(partial) + (data.find(mark) if end else len(data)) > longest_line
        is_cutting = is_cutting or (is_too_long and bool(cut_after) and cut_after in data)
        end = end or is_cutting * (data.rfind(cut_after) + 1)
        if is_too_long and not (is_cutting and end):
            size = limits.LINE_BYTES // limits.MEGABYTE
            raise block.error(0, f"this line is longer than the limit of {size} MB; break the text into lines")
        if end:
            yield block, b"".join((partial, memoryview(data)[:end])), b""
            partial.clear()
        partial += data[end:]
    if last := bytes(partial.removesuffix(_DOS_END_OF_FILE)):
        yield block, last, b"\n"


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


class Backlog:
    """For a reader that cannot finish with the end of a chunk until it has seen the next.

    Iterating gives the text that has come, and whether it is the last. What the reader `keep`s comes again with more.
    """

    def __init__(self, chunks: Iterator[Chunk], unit: str = "sentence", advice: str = "put blank lines in") -> None:
        self._chunks = chunks
        size = limits.SENTENCE_BYTES // limits.MEGABYTE
        self._too_long = f"this {unit} is longer than the limit of {size} MB; {advice}"
        self._waiting: list[Chunk] = []

    def __iter__(self) -> Iterator[tuple[Chunk, bool]]:
        due = 0
        for chunk in self._chunks:
            self._waiting.append(chunk)
            due -= len(chunk.data)
            # The writer of a pipe may wait for an answer after a blank line.
            if due <= 0 or chunk.data[-2:] in (b"\n\n", b"\n"):
                text, self._waiting = joined(self._waiting), []
                yield text, False
                kept = sum(len(rest.data) for rest in self._waiting)
                if kept > limits.SENTENCE_BYTES:
                    raise self._waiting[0].error(0, self._too_long)
                # A long text is given again only once it has doubled, which keeps the time linear.
                due = min(kept, limits.SENTENCE_BYTES - kept) if kept > _SHORT_BYTES else 0
        if self._waiting:
            yield joined(self._waiting), True

    def keep(self, text: Chunk, start: int) -> None:
        """Keep the text from this byte on."""
        line = text.line_range().stop - text.data.count(b"\n", start)
        offset = None if text.offset is None else text.offset + len(text.data[:start].decode())
        self._waiting = [text._replace(data=text.data[start:], first_line=line, offset=offset)]


def whole_sentences(chunks: Iterator[Chunk], last_end: Callable[[bytes], int]) -> Iterator[Chunk]:
    """The same lines, cut only between sentences. `last_end` gives the last such byte in a text, or 0."""
    backlog = Backlog(chunks)
    for text, is_last in backlog:
        end = len(text.data) if is_last else last_end(text.data)
        backlog.keep(text, end)
        if end:
            yield text._replace(data=text.data[:end])


def last_paragraph_end(data: bytes) -> int:
    """The byte after the last blank line, or 0."""
    end = data.rfind(b"\n\n") + 2 if b"\n\n" in data[-4096:] else 0
    for blank in re.compile(rb"(?m)^[ \t]*\n").finditer(data, end):
        end = blank.end()
    return end


def joined(chunks: list[Chunk]) -> Chunk:
    data = b"".join(chunk.data for chunk in chunks)
    return chunks[0]._replace(data=data, newline=chunks[-1].newline, typed=None, encoding=chunks[-1].encoding)


def code_points(data: bytes, places: Ints) -> Ints:
    """The number of code points before each of these bytes of UTF-8."""
    if data.isascii():
        return places
    continuations = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
    return places - np.searchsorted(continuations, places)


def word_offsets(batch: Batch) -> Ints:
    """[word, 2]: where each word's token starts and ends in the text that the splitter was given."""
    forms = batch.tokens.forms if batch.tokens else batch.words
    spans = np.empty((len(forms), 2), np.int64)
    spans[:, 0] = forms.starts
    spans[:, 1] = forms.ends
    spans = code_points(forms.data, spans)
    return spans.repeat(lengths_of(batch.tokens.bounds), axis=0) if batch.tokens else spans


def with_characters_in_place(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """The chunks with their offsets, and with a space for each CR that their line ends have lost."""
    offset = 0
    for chunk in chunks:
        data = chunk.data
        if chunk.typed:
            data = chunk.typed.replace(b"\r\r\n", b"  \n").replace(b"\r\n", b" \n").replace(b"\r", b"\n")
            data += b"\n" * (chunk.data.endswith(b"\n") and not data.endswith(b"\n"))
            # A first LF may be the rest of the line end before it.
            data = data.replace(b"\n", b" ", data.count(b"\n") - chunk.data.count(b"\n"))
        yield chunk._replace(data=data, offset=offset)
        offset += len(data.decode())


def with_offsets(batch: Batch, chunk: Chunk) -> Batch:
    """A batch that was cut from the chunk, with its offsets in the file if those are wanted."""
    return batch if chunk.offset is None else batch._replace(offsets=chunk.offset + word_offsets(batch))
