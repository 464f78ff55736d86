"""From a file or a pipe to chunks of UTF-8: its bytes are taken as they arrive, decompressed and decoded.

What is not UTF-8 is read in the encoding that chardet names.
"""

import codecs
import os
import re
import select
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from itertools import chain
from types import SimpleNamespace

from hmmtag.base import limits
from hmmtag.base.errors import HmmtagError, UsageError
from hmmtag.text._scanning import count_lines
from hmmtag.text.chunks import Chunk, note_layout, whole_lines

BLOCK_BYTES = 1 << 19
_BULK_BYTES = 4096
_COMPRESSED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d(1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}


def display_name(name: str) -> str:
    return "<stdin>" if name == "-" else name


def is_windows_console(descriptor: int) -> bool:
    """`os.read` and `os.write` would use its code page. Only Python's own streams speak UTF-8 to it."""
    return sys.platform == "win32" and os.isatty(descriptor)


def read_blocks(name: str) -> Iterator[bytes]:
    """The content of a path, or of stdin for `-`."""
    try:
        # Unbuffered: a thread that waits on a buffered stream holds a lock that the exit needs.
        with open(0 if name == "-" else name, "rb", buffering=0, closefd=name != "-") as stream:
            is_typed = name == "-" and is_windows_console(0)
            blocks = iter(sys.stdin.buffer.readline, b"") if is_typed else _arrivals(stream.fileno())
            head = next(blocks, b"")
            blocks = chain([head], blocks)
            for module, signature in _COMPRESSED.items():
                if re.match(signature, head):
                    blocks = _decompressed(blocks, module, display_name(name))
            yield from blocks
    except OSError as error:
        advice = "name the files in it" if isinstance(error, IsADirectoryError) else "check the path"
        raise HmmtagError(f"{display_name(name)}: cannot read ({error.strerror}); {advice}") from None


def _arrivals(descriptor: int) -> Iterator[bytes]:
    """Full blocks while the writer keeps up, and whatever there is when it pauses, once that holds a line end."""
    if sys.platform == "linux":
        import fcntl

        # If this is a pipe, its writer may run a block ahead.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, BLOCK_BYTES)
    block = b""
    limit = BLOCK_BYTES
    while _is_ready(descriptor, None) and (more := os.read(descriptor, limit - len(block))):
        block += more
        # A writer that has sent a lot is most likely about to send more.
        patience = 0.005 if len(block) >= _BULK_BYTES else 0
        if len(block) == limit or (not _is_ready(descriptor, patience) and re.search(rb"[\n\r]", block)):
            yield block
            block, limit = b"", _block_size_after(block[:_BULK_BYTES])
    if block:
        yield block


def _block_size_after(sample: bytes) -> int:
    """Small batches are slow, so input that holds few words for its size gets larger blocks."""
    is_wide_table = sample.count(b"\t") > 5 * sample.count(b"\n")
    has_wide_letters = len(sample.decode(errors="replace")) < 0.7 * len(sample)
    if is_wide_table:
        return 4 * BLOCK_BYTES
    return 2 * BLOCK_BYTES if has_wide_letters else BLOCK_BYTES


def _is_ready(descriptor: int, seconds: float | None) -> bool:
    if sys.platform == "win32" or descriptor >= 1024:  # beyond select()
        return seconds is None
    return bool(select.select([descriptor], [], [], seconds)[0])


def _decompressed(blocks: Iterator[bytes], module: str, name: str) -> Iterator[bytes]:
    waiting = bytearray()

    def read(size: int) -> bytes:
        while len(waiting) < size and (block := next(blocks, b"")):
            waiting.extend(block)
        data = bytes(waiting[:size])
        del waiting[:size]
        return data

    library = import_module(module)
    try:
        with library.open(SimpleNamespace(read=read)) as stream:
            yield from iter(lambda: stream.read(BLOCK_BYTES), b"")
    except (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise HmmtagError(f"{name}: the compressed data is damaged or cut short ({error}); get it again") from None


# The first two can be valid UTF-8, and chardet does not know the third.
_NOT_TEXT = {b"{\\rtf": "an RTF document", b"%PDF-": "a PDF", b"\x89hmmtag": "a model"}
_SAVE_AS_TEXT = "save a document or spreadsheet as plain text or CSV"
_SAVE_IN_ONE = "save the whole file in one encoding, or name it with --encoding"
# XML and HTML declare their encoding within so many bytes.
_DECLARATION_BYTES = 2048


def check_encoding(encoding: str) -> None:
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise UsageError(f"{encoding!r} is no known text encoding; try utf-8, cp1252 or cp1251") from None


def read_chunks(name: str, encoding: str | None = None, *, cut_after: bytes = b"") -> Iterator[Chunk]:
    """For `cut_after`, see `whole_lines`."""
    return whole_lines(_as_utf8(read_blocks(name), display_name(name), encoding), limits.LINE_BYTES, cut_after, b"\n")


def read_numbered_lines(name: str, encoding: str | None = None) -> Iterator[Chunk]:
    """The lines that `wc -l` counts: a stray CR inside a line becomes a space."""
    chunks = whole_lines(_as_utf8(read_blocks(name), display_name(name), encoding), limits.LINE_BYTES, b"", b" ")
    return (chunk for chunk in chunks if chunk.data)


def filled_lines(name: str, encoding: str | None) -> Iterator[tuple[int, str]]:
    """Those that are not blank, with their numbers."""
    lines = (pair for chunk in read_chunks(name, encoding) for pair in enumerate(chunk.rows(), chunk.first_line))
    return ((number, line) for number, line in lines if line.strip())


def decode_chunks(blocks: Iterator[bytes], source: str, encoding: str | None, longest_line: int) -> Iterator[Chunk]:
    return whole_lines(_as_utf8(blocks, source, encoding), longest_line, b"", b"\n")


def _as_utf8(blocks: Iterator[bytes], source: str, encoding: str | None) -> Iterator[Chunk]:
    """While the input is ASCII its encoding stays open, so a pipe is answered at once."""
    block, opening, line = next(blocks, b""), b"", 1
    for signature in filter(block.startswith, _NOT_TEXT):
        raise HmmtagError(f"{source}:1: this is {_NOT_TEXT[signature]}, not text; {_SAVE_AS_TEXT}")
    if block.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = None
    while block and not encoding and _is_plain(block):
        # What a writer adds in ASCII suits whichever encoding a document turns out to have.
        yield Chunk(block, source, line, encoding="ascii")
        opening += block[: _DECLARATION_BYTES - len(opening)]
        block, line = next(blocks, b""), line + _line_ends_in(block)
    if not block:
        return
    # The encoding is judged on a whole line at least.
    while not encoding and _is_plain(block[: block.rfind(b"\n") + 1]) and len(block) <= BLOCK_BYTES:
        if not (more := next(blocks, b"")):
            break
        block += more
    found = _with_byte_order(encoding or _encoding_of(opening, Chunk(block, source, line)), block)
    is_guessed = not encoding and not found.startswith("utf")
    mark = "\ufeff".encode(found, "ignore")
    mark = mark if not opening and block.startswith(mark) else b""

    def error(text_before: bytes, message: str) -> HmmtagError:
        return HmmtagError(f"{source}:{line + _line_ends_in(text_before)}: {message}")

    decoder = codecs.getincrementaldecoder(found)()
    for typed in chain(filter(None, [block.removeprefix(mark)]), blocks, [b""]):
        if is_guessed and not typed.isascii() and _is_mostly_utf8(typed):
            before = re.split(rb"[\x80-\xff]", typed, maxsplit=1)[0]
            raise error(before, f"this line is UTF-8, though earlier text is not; {_SAVE_IN_ONE}")
        try:
            text = decoder.decode(typed, final=not typed)
        except UnicodeError as fault:
            before = typed[: getattr(fault, "start", 0)].decode(found, "ignore").encode(errors="ignore")
            raise error(before, f"this line is not valid {found}; {_SAVE_IN_ONE}") from None
        data = typed if found == "utf-8" else text.encode(errors="replace")
        if b"\0" in data:
            raise error(data.partition(b"\0")[0], f"this is a binary file, not text; {_SAVE_AS_TEXT}")
        yield Chunk(data, source, line, encoding=found, byte_order_mark=mark)
        line += _line_ends_in(data)


def _encoding_of(opening: bytes, block: Chunk) -> str:
    sample = opening + block.data
    if sample.startswith(codecs.BOM_UTF8) or (b"\0" not in sample and _is_mostly_utf8(sample)):
        return "utf-8"
    import chardet

    # chardet ignores a declared encoding, such as ISO-8859-2, that lies outside the era.
    is_declared = re.search(rb"(?i)<(\?xml[^<>]*encoding|meta[^<>]*charset)\s*=", sample[:_DECLARATION_BYTES])
    era = chardet.EncodingEra.ALL if is_declared else chardet.EncodingEra.MODERN_WEB
    found = chardet.detect(sample, prefer_superset=True, encoding_era=era, max_bytes=len(sample))
    if found["encoding"] is None:
        problem = f"this is a binary file ({found['mime_type']}), not text"
        raise block.error(block.row_at(block.data.find(b"\0") + 1), f"{problem}; {_SAVE_AS_TEXT}")
    if not found["encoding"].lower().startswith("utf"):
        note_layout(f"{block.source}: not UTF-8, so read as {found['encoding']}; --encoding names another")
    return found["encoding"]


def _line_ends_in(data: bytes) -> int:
    return count_lines(data) or data.count(b"\r")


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
