"""Blocks of bytes from a file or a pipe, decompressed, as soon as they arrive."""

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

from hmmtag.base.errors import HmmtagError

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
