import json
import random
from html.parser import HTMLParser
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from sklearn.metrics import v_measure_score
from support import EXAMPLES, SAMPLE, SAMPLE_TEXT, write

from hmmtag.evaluation import assignment
from hmmtag.evaluation.spans import spans
from hmmtag.text import sources

GOLD = "the/D dog/N runs/V\nthe/D run/N\ncats/N\n"


def figures(run, *flags, stdin=GOLD):
    return json.loads(run("evaluate", "--json", *flags, stdin=stdin).out)


def test_the_figures_for_another_taggers_output(run):
    found = figures(run, "--predicted", write("out.tsv", "the\tD\ndog\tN\nruns\tV\nthe\tD\n\nrun\tV\ncats\tV\n"))
    assert (found["tokens"], found["sentences"]) == (6, 3)
    assert (found["accuracy"], found["sentence_accuracy"]) == approx((4 / 6, 1 / 3))
    assert found["per_tag"]["V"] == approx({"precision": 1 / 3, "recall": 1, "f1": 0.5, "support": 1})
    assert found["confusions"] == [{"gold": "N", "predicted": "V", "count": 2}]
    assert found["known_accuracy"] is None and "span_f1" not in found


def test_known_unknown_and_baseline(run):
    run(
        "train-supervised",
        "-o",
        "m.hmm",
        "--context",
        "none",
        stdin="the/D dog/N runs/V\n" * 9 + "dog/N run/V dog/N\n" * 99,
    )
    found = figures(run, "-m", "m.hmm", stdin="the/D dog/N runs/V\nthe/D run/N\ncats/N run/V dog/N\n")
    assert (found["known_accuracy"], found["unknown_accuracy"], found["unknown_tokens"]) == (6 / 7, 1, 1)
    assert found["baseline_accuracy"] == 7 / 8


def test_the_interval_is_that_of_a_proportion(run):
    output = write("out.pos", "a/X\n" * 800 + "a/Y\n" * 200)
    low, high = figures(run, "--predicted", output, stdin="a/X\n" * 1000)["accuracy_interval"]
    assert (low, high) == approx((0.8 - 0.0248, 0.8 + 0.0248), abs=0.004)


def test_the_signature_follows_the_data_and_not_its_format(run, monkeypatch):
    expected = figures(run, SAMPLE)
    monkeypatch.setattr(sources, "BLOCK_BYTES", 500)
    assert figures(run, stdin=run("convert", SAMPLE, "--to", "jsonl").out) == expected
    assert figures(run, stdin=SAMPLE.read_text().replace("baker", "maker"))["signature"] != expected["signature"]


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("the/D dog/N runs/V\nthe/D ran/N\n", "out.pos:2: the word 'ran' is 'run' in the gold, at <stdin>:2"),
        ("the/D dog/N runs/V\n", "<stdin>:2: out.pos ends before"),
        (GOLD + "more/N\n", "out.pos:4: the gold text has ended"),
    ],
)
def test_where_the_words_part_ways(run, output, message):
    assert run("evaluate", "--predicted", write("out.pos", output), stdin=GOLD, code=1).err.startswith(message)


def test_another_tag_set_gets_a_message(run):
    assert "another tag set" in run("evaluate", "-m", "en-penn", SAMPLE, code=1).err
    assert "another tag set" in run("evaluate", "--against", "en-penn", SAMPLE, code=1).err
    assert figures(run, "-m", "en-penn", SAMPLE, "--tagset", "universal")["accuracy"] > 0.9


def test_against(run):
    run("train-supervised", SAMPLE, "--part", "0:20", "-o", "weak.hmm")
    weak = figures(run, "-m", "weak.hmm", SAMPLE)["accuracy"]
    found = figures(run, SAMPLE, "--against", "weak.hmm")
    low, high = found["against"]["difference_interval"]
    assert 0 < low < found["against"]["difference"] == approx(found["accuracy"] - weak) and high > low
    assert found["against"]["p_value"] < 0.01
    assert figures(run, SAMPLE, "--against", "en")["against"]["p_value"] == 1


def test_a_hand_written_model_can_be_evaluated(run):
    assert figures(run, "-m", EXAMPLES / "consonant-vowel.json", stdin="m/c o/v h/v\n")["accuracy"] == approx(2 / 3)


@pytest.mark.parametrize("seed", range(25))
def test_scores_for_induced_classes(seed):
    generator = np.random.default_rng(seed)
    rows, columns = generator.integers(1, 7, 2)
    classes, tags = generator.integers(rows, size=60), generator.integers(columns, size=60)
    table = np.zeros((6, 6))
    np.add.at(table, (classes, tags), 1)
    best = max(table[range(6), order].sum() for order in permutations(range(6)))
    assert assignment.one_to_one(table[:rows, :columns]) == approx(best / 60)
    assert assignment.v_measure(table) == approx(v_measure_score(tags, classes))


def test_induced_classes_are_recognised(run):
    found = figures(run, "--predicted", write("out.pos", "the/C0 dog/C1 runs/C1\nthe/C2 run/C1\ncats/C1\n"))
    assert (found["many_to_one"], found["one_to_one"]) == approx((5 / 6, 4 / 6))
    run("train-em", SAMPLE_TEXT, "--states", 12, "-o", "m.hmm")
    assert "many-to-one" in run("evaluate", "-m", "m.hmm", SAMPLE).out


def test_spans_follow_conlleval():
    names, generator = ["O", "B-X", "I-X", "B-Y", "I-Y"], random.Random(0)
    for _ in range(200):
        tags, expected = generator.choices(range(5), k=8), []
        for i, name in enumerate(names[tag] for tag in tags):
            if name[0] == "I" and i != 5 and expected and expected[-1][1:] == (i - 1, name[2:]):
                expected[-1] = (expected[-1][0], i, name[2:])
            elif name != "O":
                expected.append((i, i, name[2:]))
        assert spans(names, np.array(tags), np.array([0, 5, 8])) == set(expected)


def test_span_figures(run):
    output = write("out.pos", "a/I-PER b/I-PER c/O d/B-LOC e/B-LOC\n")
    found = figures(run, "--predicted", output, stdin="a/B-PER b/I-PER c/O d/B-LOC e/I-LOC\n")
    assert (found["span_precision"], found["span_recall"], found["span_f1"]) == approx((1 / 3, 1 / 2, 0.4))


def test_words_and_tags_in_the_report_stay_text(run):
    word, tag = "<script>alert(1)</script>", '"><img src=x>'
    gold = write("<b>.tsv", f"{word}\t{tag}\nb\tN\nc\tN\n")
    run("evaluate", gold, "--predicted", write("out.tsv", f"{word}\tN\nb\tN\nc\t{tag}\n"), "--report", "report.html")
    parser, elements, text = HTMLParser(), set(), []
    parser.handle_starttag = lambda name, attributes: elements.update([name, *dict(attributes)])
    parser.handle_data = text.append
    parser.feed(Path("report.html").read_text())
    assert not elements & {"script", "img", "src", "href", "link"}
    assert word in text and tag in text and "out.tsv on <b>.tsv" in text
