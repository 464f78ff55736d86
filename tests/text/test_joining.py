"""Output that is built from columns, against Python's own joining and formatting."""

import random

import numpy as np
import pytest

from hmmtag.base.arrays import offsets_of
from hmmtag.text.strings import Column, Strings, integers, join, join_groups, probabilities


@pytest.mark.parametrize("count", [0, 1, 300, 5000])
def test_columns_are_joined_row_by_row(count):
    generator = random.Random(count)
    texts = ["", "a", "é" * 8, "x" * 17, "word"]
    plain = generator.choices(texts, k=count)
    choices = generator.choices(range(len(texts)), k=count)
    joined = join(Strings.of(plain), "\t", Column.of(texts, np.array(choices, np.int64)))
    assert joined.tolist() == [f"{text}\t{texts[choice]}" for text, choice in zip(plain, choices)]
    digits = np.arange(count, dtype=np.int64) % 3
    joined = join("<", Column.of(["a", "b", "c"], digits), "-", Column.of(["", "y"], digits == 1), ">")
    assert joined.tolist() == [["<a->", "<b-y>", "<c->"][digit] for digit in digits]


@pytest.mark.parametrize(("start", "end", "choice"), [(3, 1, 1), (-1, 2, 1), (2, 5, 1), (0, 1, 2), (0, 1, -1)])
def test_spans_and_choices_are_checked_before_anything_is_copied(start, end, choice):
    strings = Strings(b"abcd", np.array([0, start], np.int64), np.array([4, end], np.int64))
    choices = np.array([0, choice], np.int64)
    with pytest.raises(ValueError, match="outside its text"):
        join(Column(strings, choices))
    with pytest.raises(ValueError, match="outside its text"):
        strings.followed_by(["", " "], choices)


def test_groups_may_be_empty():
    assert join_groups(offsets_of([0, 2, 0, 1]), ", ", Strings.of(["a", "b", "c"])).tolist() == ["", "a, b", "", "c"]


def test_numbers_are_spelled_as_python_spells_them():
    generator = np.random.default_rng(0)
    edges = [0, 1, 0.5, 0.9999995, 0.99999949, 1e-4, 9.999996e-5, 1e-5, 1e-270, 2**-10, 0.1, 0.3, 1 - 2**-53, 2**-30]
    values = np.concatenate([edges, generator.random(5000), 10 ** generator.uniform(-270, 0, 5000)])
    assert probabilities(values, 6).tolist() == [f"{value:.6g}" for value in values]
    assert list(map(float, probabilities(values, 15).tolist())) == pytest.approx(values, rel=1e-14, abs=0)
    whole = np.array([0, 9, 10, 2**53], np.int64)
    assert integers(whole).tolist() == list(map(str, whole.tolist()))
