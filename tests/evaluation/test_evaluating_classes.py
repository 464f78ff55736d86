"""Scores for classes that a model made up, whose names are not the gold's."""

import json
from itertools import permutations

import numpy as np
import pytest
from pytest import approx
from sklearn.metrics import v_measure_score
from support import SAMPLE, SAMPLE_TEXT, write

from hmmtag.evaluation import metrics


@pytest.mark.parametrize("seed", range(25))
def test_scores_match_brute_force_and_scikit_learn(seed):
    generator = np.random.default_rng(seed)
    class_count, tag_count = generator.integers(1, 7, 2)
    classes = generator.integers(class_count, size=60)
    tags = generator.integers(tag_count, size=60)
    table = np.zeros((6, 6))
    np.add.at(table, (classes, tags), 1)

    best = max(table[range(6), order].sum() for order in permutations(range(6)))
    assert metrics.one_to_one(table[:class_count, :tag_count]) == approx(best / 60)
    assert metrics.v_measure(table) == approx(v_measure_score(tags, classes))


def test_another_taggers_classes_are_recognised(run):
    gold = "the/D dog/N runs/V\nthe/D run/N\ncats/N\nthe/D\n"
    output = write("out.pos", "the/C0 dog/C1 runs/C1\nthe/C2 run/C1\ncats/C1\nthe/C3\n")
    found = json.loads(run("evaluate", "--json", "--predicted", output, stdin=gold).out)
    assert (found["many_to_one"], found["one_to_one"]) == approx((6 / 7, 4 / 7))


def test_a_models_classes_are_recognised(run):
    run("train-em", SAMPLE_TEXT, "--states", 12, "-o", "m.hmm")
    assert run("evaluate", "-m", "m.hmm", SAMPLE).out.startswith("many-to-one")
