"""Chunks and named entities, scored as whole spans."""

import json
import random

import numpy as np
import pytest
from pytest import approx
from support import CASES, write

from hmmtag.evaluation.scorecard import spans


def spans_of(tags, bounds):
    names = sorted(set(tags))
    return spans(names, np.array([names.index(tag) for tag in tags]), np.array(bounds))


def conlleval_spans(tags, sentence_starts):
    found = []
    for position, tag in enumerate(tags):
        prefix, _, kind = tag.partition("-")
        follows_same_kind = position not in sentence_starts and tags[position - 1][2:] == kind
        if prefix == "I" and follows_same_kind:
            first, _, _ = found.pop()
            found.append((first, position, kind))
        elif prefix != "O":
            found.append((position, position, kind))
    return set(found)


def test_spans_follow_conlleval():
    generator = random.Random(0)
    for _ in range(200):
        tags = generator.choices(["O", "B-X", "I-X", "B-Y", "I-Y"], k=8)
        assert spans_of(tags, [0, 5, 8]) == conlleval_spans(tags, sentence_starts=[0, 5])


@pytest.mark.parametrize("prefixes", ["BIIBBI", "BIESBE", "BILUBL", "BMESBE", "IILUIL"])
def test_every_scheme_gives_the_same_spans(prefixes):
    tags = [f"{prefix}-X" for prefix in prefixes]
    assert spans_of(tags, [0, 6]) == {(0, 2, "X"), (3, 3, "X"), (4, 5, "X")}


def test_span_figures(run):
    output = write("out.pos", "a/I-PER b/I-PER c/O d/B-LOC e/B-LOC\n")
    gold = "a/B-PER b/I-PER c/O d/B-LOC e/I-LOC\n"
    found = json.loads(run("evaluate", "--json", "--predicted", output, stdin=gold).out)
    assert (found["span_precision"], found["span_recall"], found["span_f1"]) == approx((1 / 3, 1 / 2, 0.4))


def test_bilou_has_two_spans(run):
    output = write("out.pos", "Ann/B-PER Lee/L-PER Rome/O\n")
    found = json.loads(run("evaluate", "--json", CASES / "bilou.conll", "--predicted", output).out)
    assert (found["span_precision"], found["span_recall"]) == (1, 1 / 2)
