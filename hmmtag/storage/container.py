"""The envelope of a model or checkpoint file: a signature, a version, a JSON header, raw arrays, a checksum."""

import json
import mmap
import struct
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any, TypeAlias

import numpy as np

from hmmtag.base.errors import HmmtagError

Buffer: TypeAlias = bytes | mmap.mmap
Header: TypeAlias = dict[str, Any]
Arrays: TypeAlias = dict[str, np.ndarray]

SIGNATURE = b"\x89hmmtag\n"
VERSION = 4
_PREAMBLE = struct.Struct("<8sIIQ")  # signature, version, header bytes, file bytes
_CHECKSUM = struct.Struct("<I")
# Each array begins at a multiple of this many bytes.
_ALIGNMENT = 8
# What a file may hold, and what makes such a file. Format 1 knew only taggers.
KINDS = {
    "tagger": "a tagger, which `hmmtag train-supervised` or `train-em` makes",
    "aligner": "a word aligner, which `hmmtag align --save` makes",
    "checkpoint": "a checkpoint, which `--resume` goes on from",
}
_TYPES = ("|u1", "<u2", "<u4", "<u8", "|i1", "<i2", "<i4", "<i8", "<f2", "<f4", "<f8")


def pack(kind: str, header: Header, arrays: Arrays, version: int = VERSION) -> bytes:
    return b"".join(pack_in_pieces(kind, header, arrays, version))


def pack_in_pieces(kind: str, header: Header, arrays: Arrays, version: int = VERSION) -> list[bytes | memoryview]:
    arrays = {name: np.ascontiguousarray(array, array.dtype.newbyteorder("<")) for name, array in arrays.items()}
    listing = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    text = json.dumps({"kind": kind, **header, "arrays": listing}, separators=(",", ":"), allow_nan=False).encode()
    parts: list[bytes | memoryview] = [text, *(array.ravel().view(np.uint8).data for array in arrays.values())]
    pieces: list[bytes | memoryview] = []
    for part in parts:
        padding = bytes(-len(part) % _ALIGNMENT)
        pieces += [part, padding]
    file_size = _PREAMBLE.size + sum(map(len, pieces)) + _CHECKSUM.size
    pieces.insert(0, _PREAMBLE.pack(SIGNATURE, version, len(text), file_size))
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return [*pieces, _CHECKSUM.pack(checksum)]


@contextmanager
def unpacked(data: Buffer, source: str, kind: str) -> Iterator[tuple[Header, Arrays]]:
    """A thread sums the file while the block reads it. A wrong checksum is raised then, in place of any other error."""
    if not data or not SIGNATURE.startswith(data[: len(SIGNATURE)]):
        raise HmmtagError(f"{source}: this is not an hmmtag model; give {KINDS[kind]}")
    if len(data) < _PREAMBLE.size + _CHECKSUM.size:
        raise damaged(source, "it is cut short")
    _, version, header_size, size = _PREAMBLE.unpack_from(data)
    if version > VERSION:
        problem = f"this model has the newer format {version}, and this hmmtag reads up to {VERSION}"
        raise HmmtagError(f"{source}: {problem}; upgrade hmmtag")
    if len(data) < size:
        raise damaged(source, "it is cut short")
    sums: list[int] = []
    summing = threading.Thread(target=lambda: sums.append(zlib.crc32(memoryview(data)[: -_CHECKSUM.size])))
    summing.start()
    try:
        yield _contents(data, header_size, source, kind)
    finally:
        summing.join()
        if len(data) > size or not version or _CHECKSUM.pack(*sums) != data[-_CHECKSUM.size :]:
            raise damaged(source, "its checksum is wrong") from None


def _contents(data: Buffer, header_size: int, source: str, kind: str) -> tuple[Header, Arrays]:
    try:
        at = _PREAMBLE.size + header_size
        header = json.loads(data[_PREAMBLE.size : at])
        found = KINDS[header.pop("kind", "tagger")]
        arrays = {}
        for name, dtype, shape in header.pop("arrays"):
            if dtype not in _TYPES or min(shape) < 0:
                raise ValueError(name)
            at += -at % _ALIGNMENT
            arrays[name] = np.frombuffer(data, dtype, prod(shape), at).reshape(shape)
            at += arrays[name].nbytes
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise damaged(source, "its header is not valid") from None
    if found != KINDS[kind]:
        raise HmmtagError(f"{source}: this is {found}; give {KINDS[kind]}")
    return header, arrays


def is_old(data: Buffer) -> bool:
    """Whether a file that `unpacked` has accepted must go through old_formats.py."""
    return bool(_PREAMBLE.unpack_from(data)[1] < VERSION)


def damaged(source: str, reason: str) -> HmmtagError:
    return HmmtagError(f"{source}: this file is damaged ({reason}); copy or train it again")
