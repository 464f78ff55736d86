"""Bytes in any encoding become chunks of UTF-8. What is not UTF-8 is read in the encoding that chardet names."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from hmmtag.base import limits
from hmmtag.base.errors import UsageError
from hmmtag.text.chunks import Chunk, UnreadableLineError, note_layout, whole_lines
from hmmtag.text.sources import BLOCK_BYTES, display_name, read_blocks

# The first two can be valid UTF-8, and chardet does not know the third.
_NOT_TEXT = {b"{\\rtf": "an RTF document", b"%PDF-": "a PDF", b"\x89hmmtag": "a model"}
# XML and HTML declare their encoding within so many bytes.
_DECLARATION_BYTES = 2048


def check_encoding(encoding: str) -> None:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise UsageError(f"{encoding!r} is no known text encoding; try utf-8, cp1252 or cp1251") from None


def read_chunks(
    name: str, encoding: str | None = None, *, cut_after: bytes = b"", stray_return: bytes = b"\n"
) -> Iterator[Chunk]:
    """For the last two arguments, see `whole_lines`."""
    return decode_chunks(read_blocks(name), display_name(name), encoding, limits.LINE_BYTES, cut_after, stray_return)


def read_numbered_lines(name: str, encoding: str | None = None) -> Iterator[Chunk]:
    """The lines that `wc -l` counts: a stray CR inside a line becomes a space."""
    return (chunk for chunk in read_chunks(name, encoding, stray_return=b" ") if chunk.data)


def filled_lines(name: str, encoding: str | None) -> Iterator[tuple[int, str]]:
    """Those that are not blank, with their numbers."""
    lines = (pair for chunk in read_chunks(name, encoding) for pair in enumerate(chunk.rows(), chunk.first_line))
    return ((number, line) for number, line in lines if line.strip())


def decode_chunks(
    blocks: Iterator[bytes],
    source: str,
    encoding: str | None,
    longest_line: int,
    cut_after: bytes = b"",
    stray_return: bytes = b"\n",
) -> Iterator[Chunk]:
    decoder = _Decoder(source, encoding)
    for chunk in whole_lines(decoder.as_utf8(blocks), source, longest_line, cut_after, stray_return):
        # What a writer adds in ASCII suits whichever encoding a document turns out to have.
        yield chunk._replace(encoding=decoder.encoding or "ascii", byte_order_mark=decoder.byte_order_mark)


class _Decoder:
    """Turns one input into UTF-8. While that is ASCII its encoding stays open, so a pipe is answered at once."""

    def __init__(self, source: str, encoding: str | None) -> None:
        self.source = source
        self.encoding = encoding
        self.is_guessed = False
        self.byte_order_mark = b""

    def as_utf8(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        block = next(blocks, b"")
        for signature, kind in _NOT_TEXT.items():
            if block.startswith(signature):
                raise _not_text(kind)
        if block.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            self.encoding = None
        opening = b""
        while not self.encoding and _is_plain(block):
            if not block:
                return
            opening += block[: _DECLARATION_BYTES - len(opening)]
            yield block
            block = next(blocks, b"")
        # The encoding is judged on a whole line at least.
        while not self.encoding and _is_plain(block[: block.rfind(b"\n") + 1]) and len(block) <= BLOCK_BYTES:
            more = next(blocks, b"")
            if not more:
                break
            block += more
        self.encoding = _with_byte_order(self.encoding or self._encoding_of(opening, block), block)
        with suppress(UnicodeError):
            mark = "\ufeff".encode(self.encoding)
            self.byte_order_mark = mark if not opening and block.startswith(mark) else b""
        yield from self._transcoded(chain([block.removeprefix(self.byte_order_mark)], blocks), self.encoding)

    def _encoding_of(self, opening: bytes, block: bytes) -> str:
        sample = opening + block
        if sample.startswith(codecs.BOM_UTF8) or (b"\0" not in sample and _is_mostly_utf8(sample)):
            return "utf-8"
        import chardet

        # chardet ignores a declared encoding, such as ISO-8859-2, that lies outside the era.
        is_declared = re.search(rb"(?i)<(\?xml[^<>]*encoding|meta[^<>]*charset)\s*=", sample[:_DECLARATION_BYTES])
        era = chardet.EncodingEra.ALL if is_declared else chardet.EncodingEra.MODERN_WEB
        found = chardet.detect(sample, prefer_superset=True, encoding_era=era, max_bytes=len(sample))
        if found["encoding"] is None:
            raise _not_text(f"a binary file ({found['mime_type']})", block)
        self.is_guessed = not found["encoding"].lower().startswith("utf")
        if self.is_guessed:
            note_layout(f"{self.source}: not UTF-8, so read as {found['encoding']}; --encoding names another")
        return found["encoding"]

    def _transcoded(self, blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(encoding)()
        advice = "save the whole file in one encoding, or name it with --encoding"
        for block in chain(filter(None, blocks), [b""]):
            if self.is_guessed and not block.isascii() and _is_mostly_utf8(block):
                before = re.split(rb"[\x80-\xff]", block, maxsplit=1)[0]
                raise UnreadableLineError(f"this line is UTF-8, though earlier text is not; {advice}", before)
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                before = block[: getattr(error, "start", 0)].decode(encoding, "ignore").encode(errors="ignore")
                raise UnreadableLineError(f"this line is not valid {encoding}; {advice}", before) from None
            data = block if encoding == "utf-8" else text.encode(errors="replace")
            if b"\0" in data:
                raise _not_text("a binary file", data)
            yield data


def _not_text(kind: str, data: bytes = b"") -> UnreadableLineError:
    """An error on the line of the first zero byte."""
    problem = f"this is {kind}, not text; save a document or spreadsheet as plain text or CSV"
    return UnreadableLineError(problem, data[: data.find(b"\0") + 1])


def _is_plain(data: bytes) -> bool:
    return data.isascii() and b"\0" not in data


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether it is UTF-8 but for stray bytes, which are then an error and no sign of another encoding."""
    text = data.decode(errors="replace")
    faults = text.count("\ufffd") - data.count("\ufffd".encode())
    return 2 * faults <= len(text) - len(text.encode("ascii", "ignore"))


def _with_byte_order(encoding: str, start: bytes) -> str:
    """The name of a codec that neither drops a byte-order mark nor writes one before every piece."""
    name = codecs.lookup(encoding).name.removesuffix("-sig")
    if name in ("utf-16", "utf-32"):
        return f"{name}-be" if start.startswith("\ufeff".encode(f"{name}-be")) else f"{name}-le"
    return name
