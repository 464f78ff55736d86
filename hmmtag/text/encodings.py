"""Bytes in any encoding become chunks of UTF-8."""

import codecs
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from hmmtag.base import limits
from hmmtag.base.errors import HmmtagError, UsageError, warn
from hmmtag.text import _utf8
from hmmtag.text.chunks import Chunk, UnreadableLineError, whole_characters, whole_lines
from hmmtag.text.sources import display_name, read_blocks

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
]
_BINARY_FILES = {
    b"PK\x03\x04": "a zip archive, spreadsheet or Word file",
    b"\xd0\xcf\x11\xe0": "an Office file",
    b"%PDF-": "a PDF",
    b"{\\rtf": "an RTF document",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
    b"\x89hmmtag": "a model",
}
_CONTROLS = rb"[\x00-\x08\x0e-\x19]"
# Read as Windows-1252, other code pages show as undefined bytes, long runs of accented letters,
# symbols inside words, or accented capitals inside lower-case words.
_NOT_WESTERN = (
    rb"[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{4}|(?<![A-Za-z\xc0-\xff])[\xc0-\xff]{3}(?![A-Za-z])"
    rb"|([\xa1-\xfe])(?!\1)[\xa1-\xfe]{5}"
    rb"|[A-Za-z\xe0-\xff][\x82-\x84\x86-\x89\x98\xa1-\xa8\xac\xaf\xb1\xb3\xb6\xb8\xb9\xbc-\xbf\xf7][a-z\xe0-\xff]"
    rb"|[a-z][\x8a\x8c\x8e\x9f\xc0-\xd6\xd8-\xde](?:[a-z]|\b)"
)
# A web page that names the first of each pair is read as the second, which extends it (the WHATWG Encoding Standard).
_WEB_LATIN = "windows_1252"
_AS_BROWSERS_READ = {
    **dict.fromkeys(("iso8859-1", "cp1252"), _WEB_LATIN),
    **dict.fromkeys(("gb2312", "gbk"), "gb18030"),
    **dict.fromkeys(("tis-620", "iso8859-11"), "cp874"),
    "iso8859-9": "cp1254",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "cp950",
}
_ADVICE = "name its encoding with --encoding (cp1251, cp1250, latin-1, ...)"
_DECLARATION = rb"""(?i)(?:\A\s*<\?xml[^<>]*encoding|<meta[^<>]*charset)\s*=\s*["']?([\w.-]+)"""


def check_encoding(encoding: str) -> None:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise UsageError(f"{encoding!r} is no known text encoding; try utf-8, cp1252 or cp1251") from None


def read_chunks(name: str, encoding: str | None = None, *, cut_after: bytes = b"") -> Iterator[Chunk]:
    """For `cut_after`, see `whole_lines`."""
    return decode_chunks(read_blocks(name), display_name(name), encoding, limits.LINE_BYTES, cut_after)


def read_verbatim(name: str, encoding: str | None = None) -> Iterator[Chunk]:
    """As `read_chunks`, for markup that is written back: line ends stay, and each chunk knows its encoding."""
    source = display_name(name)
    blocks = read_blocks(name)
    head = next(blocks, b"")
    mark = next((mark for mark, _ in _MARKS if head.startswith(mark)), b"")
    blocks, encoding = _known_encoding_as_utf8(chain([head], blocks), source, encoding)
    if not encoding and re.match(rb"""(?i)\s*<\?xml[^<>]*encoding\s*=\s*["'](us-)?ascii""", head) and head.isascii():
        encoding = "ascii"
    for chunk in _checked(whole_characters(blocks, source), encoding):
        yield chunk._replace(encoding=encoding or chunk.encoding, byte_order_mark=mark)


def read_numbered_lines(name: str, encoding: str | None = None) -> Iterator[Chunk]:
    """As `read_chunks`, but with the lines that `wc -l` counts: a stray CR inside a line becomes a space."""
    source = display_name(name)
    blocks, encoding = _known_encoding_as_utf8(read_blocks(name), source, encoding)
    return _checked(whole_lines(_without_stray_returns(blocks), source, limits.LINE_BYTES), encoding)


def decode_chunks(
    blocks: Iterator[bytes], source: str, encoding: str | None, longest_line: int, cut_after: bytes = b""
) -> Iterator[Chunk]:
    blocks, encoding = _known_encoding_as_utf8(blocks, source, encoding)
    yield from _checked(whole_lines(blocks, source, longest_line, cut_after), encoding)


def _known_encoding_as_utf8(
    blocks: Iterator[bytes], source: str, encoding: str | None
) -> tuple[Iterator[bytes], str | None]:
    """The blocks in UTF-8, and their encoding, if it is given or the input shows it. Else the blocks as they are."""
    head = next(blocks, b"")
    for signature, kind in _BINARY_FILES.items():
        if head.startswith(signature):
            raise HmmtagError(f"{source}:1: this is a binary file ({kind}), not text; give plain text or TSV")
    for mark, marked in _MARKS:
        if head.startswith(mark):
            head = head.removeprefix(mark)
            encoding = marked
            break
    encoding = encoding or _unmarked_utf16(head) or _declared_encoding(head)
    blocks = chain([head], blocks)
    return _transcoded(blocks, encoding) if encoding else blocks, encoding


def _checked(chunks: Iterator[Chunk], encoding: str | None) -> Iterator[Chunk]:
    for chunk in chunks if encoding else _as_utf8(chunks):
        if b"\0" in chunk.data:
            raise chunk.binary_error(chunk.data.index(b"\0"))
        yield chunk


def _unmarked_utf16(head: bytes) -> str | None:
    """UTF-16 with no mark shows in its spaces and line ends, which have a zero byte on one side."""
    sample = head[:4096]
    if b"\0" not in sample:
        return None
    even = sample[0::2].count(0)
    odd = sample[1::2].count(0)
    encoding = "utf-16-le" if odd > even else "utf-16-be"
    text = sample[: len(sample) // 2 * 2].decode(encoding, "replace")
    plausible = max(even, odd) >= max(len(text) / 12, 8 * min(even, odd), 2) and re.search(r"[ \n\r]", text)
    return encoding if plausible and not re.search(r"[\x00-\x08\x0e-\x19\ufffd]", text[:-1]) else None


def _declared_encoding(head: bytes) -> str | None:
    """The code page that XML or HTML names for itself. Editors save as UTF-8 and leave that name, so UTF-8 wins."""
    declaration = re.search(_DECLARATION, head[:2048]) if head.lstrip().startswith(b"<") else None
    if not declaration:
        return None
    name = declaration[1].decode()
    with suppress(UnicodeError):
        if not codecs.getincrementaldecoder("utf-8")().decode(head).isascii():
            return None
    try:
        is_code_page = "<".encode(name) == b"<"
    except (LookupError, ValueError):
        return None
    if not is_code_page or codecs.lookup(name).name in ("utf-8", "ascii"):
        return None
    is_html = not declaration[0].lstrip().startswith(b"<?")
    return _AS_BROWSERS_READ.get(codecs.lookup(name).name, name) if is_html else name


def _as_latin_1(error: UnicodeError) -> tuple[str | bytes, int]:
    """A browser reads the five bytes that Windows-1252 leaves out as the controls of the same numbers."""
    if isinstance(error, UnicodeDecodeError):
        return chr(error.object[error.start]), error.start + 1
    assert isinstance(error, UnicodeEncodeError)
    code = ord(error.object[error.start])
    return bytes([code]) if 0x80 <= code < 0xA0 else f"&#{code};", error.start + 1


codecs.register_error("hmmtag-latin-1", _as_latin_1)


def encoded_markup(data: bytes, encoding: str) -> bytes:
    """UTF-8 in the encoding of a document. What that lacks becomes a character reference."""
    name = codecs.lookup(encoding).name
    if name in ("utf-8", "utf-8-sig"):
        return data
    # These would put a byte-order mark before every piece.
    encoding = f"{name}-{sys.byteorder[0]}e" if name in ("utf-16", "utf-32") else encoding
    return data.decode().encode(encoding, "hmmtag-latin-1" if encoding == _WEB_LATIN else "xmlcharrefreplace")


def _transcoded(blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)("hmmtag-latin-1" if encoding == _WEB_LATIN else "strict")
    for block in chain(blocks, [None]):
        try:
            yield decoder.decode(block or b"", final=block is None).encode()
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                with suppress(UnicodeError):
                    yield error.object[: error.start].decode(encoding, "ignore").encode()
            raise UnreadableLineError(f"this is not valid {encoding}; {_ADVICE}") from None


def _without_stray_returns(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """In a file whose first line ends in a lone CR, no CR is stray."""
    held = b""
    first_line_end = None
    for block in blocks:
        block = held + block
        # Up to two CRs at the end wait, since the next block may begin with their LF.
        last_two = block[-2:]
        held = last_two[len(last_two.rstrip(b"\r")) :]
        block = block.removesuffix(held)
        first_line_end = first_line_end or re.search(rb"\r{0,2}\n|\r", block)
        is_old_mac = first_line_end and first_line_end[0] == b"\r"
        yield block if is_old_mac else re.sub(rb"\r(?!\r?\n)", b" ", block)
    yield held[:1]


def _as_utf8(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """UTF-8 as it is, or Windows-1252 if the first line beyond ASCII is not UTF-8 and the text looks Western."""
    is_utf8: bool | None = None
    for chunk in chunks:
        data = chunk.data
        if data.isascii():
            yield chunk
            continue
        if is_utf8 is not False:
            try:
                # The kernel is several times as fast, and decoding says where the fault is.
                if not _utf8.is_valid(data):
                    data.decode()
            except UnicodeDecodeError as error:
                if control := re.search(_CONTROLS, data):
                    raise chunk.binary_error(control.start()) from None
                row = chunk.row_at(error.start)
                if is_utf8 or not data[: data.rfind(b"\n", 0, error.start) + 1].isascii():
                    raise chunk.error(row, _mixed("is not UTF-8, though earlier lines are")) from None
                _check_western(chunk)
                place = f"{chunk.source}:{chunk.first_line + row}"
                warn(f"{place}: this is not UTF-8, so it is read as Windows-1252 (cp1252); if not, give --encoding")
                is_utf8 = False
            else:
                is_utf8 = True
                yield chunk
                continue
        else:
            _check_western(chunk)
        yield chunk._replace(data=data.decode("cp1252").encode(), encoding="cp1252")


def _mixed(problem: str) -> str:
    return f"this line {problem}; save the whole file in one encoding, or name it with --encoding"


def _check_western(chunk: Chunk) -> None:
    if foreign := re.search(_NOT_WESTERN, chunk.data):
        raise chunk.error(chunk.row_at(foreign.start()), f"this is neither UTF-8 nor Western text; {_ADVICE}")
    if sequence := re.search(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]", chunk.data):
        raise chunk.error(chunk.row_at(sequence.start()), _mixed("holds UTF-8, though other text here does not"))
