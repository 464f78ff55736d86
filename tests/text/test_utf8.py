"""The check of UTF-8, against Python's decoder."""

from itertools import product

import pytest

from hmmtag.text import _utf8

# The bytes on both sides of each edge between the ranges that UTF-8 tells apart.
EDGES = bytes.fromhex("00 7f 80 8f 90 9f a0 bf c0 c1 c2 df e0 e1 ec ed ee ef f0 f1 f3 f4 f5 ff")


def decodes(data):
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


@pytest.mark.parametrize("length", range(5))
def test_it_accepts_just_what_python_decodes(length):
    sequences = map(bytes, product(EDGES, repeat=length))
    assert [data for data in sequences if _utf8.is_valid(data) != decodes(data)] == []


def test_a_fault_is_not_forgotten():
    assert not _utf8.is_valid(b"\x80" + "жук ".encode() * 100)
