"""Cutting a document into segments that can each be read alone, so that memory does not grow with the document."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.errors import HmmtagError
from hmmtag.formats.markup.dialects import Dialect, dialect_of, root_of
from hmmtag.formats.markup.outline import OpenElements, Outline
from hmmtag.formats.markup.parts import MarkupParts
from hmmtag.formats.options import ReadOptions
from hmmtag.kernels.text.markup import Kind
from hmmtag.text.chunks import HEAD_BYTES, Chunk

# Text that runs on for longer with no block in it is cut at a blank line or a full stop.
LONGEST_PARAGRAPH = 4 * limits.MEGABYTE
_SHORT_BYTES = 4096


class Segment(NamedTuple):
    # Its bytes begin those of the chunk.
    chunk: Chunk
    dialect: Dialect
    parts: MarkupParts
    outline: Outline


def segments_of(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Segment]:
    """Together they hold every byte of the input."""
    cutter = None
    waiting = Chunk(b"", source)
    least_size = 0
    for chunk in chunks:
        waiting = chunk._replace(data=waiting.data + chunk.data, first_line=waiting.first_line)
        if len(waiting.data) < least_size:
            continue
        if cutter is None and (len(waiting.data) > HEAD_BYTES or root_of(waiting.data)):
            cutter = _Cutter(dialect_of(waiting.data[:HEAD_BYTES], source, options))
        while cutter and (segment := cutter.first_segment(waiting, is_last=False)):
            yield segment
            waiting = _after(segment, waiting)
        # What is unfinished is scanned again only once it has doubled, which keeps the time linear.
        least_size = 2 * len(waiting.data) if len(waiting.data) > _SHORT_BYTES else 0
    cutter = cutter or _Cutter(dialect_of(waiting.data[:HEAD_BYTES], source, options))
    while segment := cutter.first_segment(waiting, is_last=True):
        yield segment
        waiting = _after(segment, waiting)


def _after(segment: Segment, chunk: Chunk) -> Chunk:
    size = segment.parts.size
    return chunk._replace(data=chunk.data[size:], first_line=chunk.first_line + chunk.row_at(size))


class _Cutter:
    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._open = OpenElements()

    def first_segment(self, chunk: Chunk, is_last: bool) -> Segment | None:
        """`None` if more must come first, or if nothing is left."""
        data = chunk.data[:LONGEST_PARAGRAPH]
        is_long = len(data) < len(chunk.data)
        parts = MarkupParts.of(data, self._dialect)
        if is_long and not parts.size:
            # One comment or tag, as of an embedded picture, is that long.
            parts = MarkupParts.of(chunk.data, self._dialect).first(1)
        is_whole = is_last and not is_long
        if (is_whole and parts.size < len(data)) or (
            not parts.size and (is_last or len(chunk.data) > limits.SENTENCE_BYTES)
        ):
            if not data:
                return None
            raise _never_closed(chunk, parts.size)
        outline = Outline.of(parts, self._dialect, self._open)
        count = len(parts.kinds) if is_whole else outline.last_cut(parts)
        if not count and is_long and parts.size:
            parts = MarkupParts.of(chunk.data[: _last_likely_end(parts)], self._dialect)
            outline = Outline.of(parts, self._dialect, self._open)
            count = len(parts.kinds)
        if not count:
            return None
        parts = parts.first(count)
        self._open = self._open.after(parts)
        return Segment(chunk, self._dialect, parts, outline.first(count))


def _last_likely_end(parts: MarkupParts) -> int:
    """A byte at which a sentence is likely to end."""
    data = parts.typed.data
    is_between_words = parts.are(Kind.TEXT) | parts.are(Kind.LAYOUT)
    for mark in b"\n\n", b".\n", b". ", b"\n", b" ":
        place = data.rfind(mark, parts.size // 2, parts.size)
        if place >= 0 and is_between_words[np.searchsorted(parts.typed.ends, place + len(mark) - 1, "right")]:
            return place + len(mark)
    # The last part may have been cut in the middle of a character.
    return int(parts.typed.starts[-1]) or len(data[: parts.size].decode(errors="ignore").encode())


def _never_closed(chunk: Chunk, start: int) -> HmmtagError:
    beginning = chunk.data[start : start + 40].decode(errors="ignore")[:20].splitlines()[0]
    problem = f"the markup that begins {beginning!r} is never closed"
    return chunk.error(chunk.row_at(start), f"{problem}; check its quotes and its end, or write < as &lt;")
