"""Text handled in bulk, against Python's handling of one string at a time."""

import random
import re

import numpy as np
import pytest

from hmmtag.text._scanning import split_cells, split_words
from hmmtag.text.strings import SPACE, SPACES, Strings, normalize, normalize_all


@pytest.mark.parametrize("seed", range(5))
def test_cells_are_found_as_by_splitting(seed):
    generator = random.Random(seed)
    pieces = ["", "", "a", " b ", "é\u00a0", "\u2003c d", "word", "x" * 9000]
    rows = [generator.choices(pieces, [99] * 7 + [1], k=generator.choice([1, 3, 3, 3, 10])) for _ in range(2000)]
    data = "".join("\t".join(cells) + "\n" for cells in rows).encode()
    lines, widths, starts, ends = split_cells(data, np.array([0, 2]))
    filled = {line: cells for line, cells in enumerate(rows) if "".join(cells).strip()}
    assert lines.tolist() == list(filled) and widths.tolist() == list(map(len, filled.values()))
    for column, *spans in zip([0, 2], starts, ends):
        assert Strings(data, *spans).tolist() == [[*cells, "", ""][column].strip() for cells in filled.values()]


EVERY_SPACE = SPACE.findall("".join(map(chr, range(0x10000))))
# Some of these begin or end with the same bytes as a space.
LETTERS = "aя«ạあ—！😀\x01"


@pytest.mark.parametrize("size", [0, 1, 20, 2000])
def test_words_are_found_as_by_a_search(size):
    generator = random.Random(size)
    for _ in range(10):
        text = "".join(generator.choices([*EVERY_SPACE, *LETTERS * 5], k=size))
        starts, ends, lines = split_words(text.encode())
        matches = list(re.finditer(f"[^{SPACES}]+", text))
        assert Strings(text.encode(), starts, ends).tolist() == [match[0] for match in matches]
        assert lines.tolist() == [text.count("\n", 0, match.start()) for match in matches]


def test_a_cell_loses_any_space_at_its_ends_and_nothing_else():
    spaces = ["", *(space for space in EVERY_SPACE if space not in "\t\n")]
    rows = [(before, letter, after) for letter in LETTERS for before in spaces for after in spaces]
    data = "".join(f"{before}{letter}{after}\n" for before, letter, after in rows).encode()
    _, _, (starts,), (ends,) = split_cells(data, np.array([0]))
    assert Strings(data, starts, ends).tolist() == [letter for _, letter, _ in rows]


@pytest.mark.parametrize("rare", ["", "\u0301", "é" * 600], ids=len)
def test_words_are_normalised_together_as_they_are_alone(rare):
    generator = random.Random(0)
    pieces = ["a", "e", "é", "’", "\u00ad", "\u00a0", " ", "\n", "|", "ﬁ", "😀", rare]
    words = ["".join(generator.choices(pieces, k=generator.randint(0, 3))) for _ in range(500)]
    assert normalize_all(Strings.of(words)).tolist() == list(map(normalize, words))
