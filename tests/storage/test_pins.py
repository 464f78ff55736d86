"""A saved model keeps its answers. record_pins.py records them, and tests/models/README.md describes the models."""

import pytest
from pytest import approx
from record_pins import KINDS, MODELS, recorded

import hmmtag

# How many cells at the end of a row are numbers, whose last digit may differ between machines.
NUMBERS = {"labels": 1, "cuts": 0, "scores": 2}


def assert_as_recorded(rows, model, kind):
    def split(table):
        ends = [len(row) - NUMBERS[kind] for row in table]
        numbers = [float(cell) for row, end in zip(table, ends) for cell in row[end:]]
        return [row[:end] for row, end in zip(table, ends)], numbers

    (words, numbers), (expected_words, expected_numbers) = split(rows), split(recorded(model, kind))
    assert words == expected_words
    assert numbers == approx(expected_numbers, abs=2e-4, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.stem)
def test_a_saved_model_gives_its_recorded_answers(model, kind):
    assert_as_recorded(KINDS[kind](model), model, kind)


@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.stem)
def test_saving_a_model_again_keeps_its_answers(model, tmp_path):
    hmmtag.load(model).save(tmp_path / model.name)
    for kind in "labels", "cuts":
        assert_as_recorded(KINDS[kind](tmp_path / model.name), model, kind)
