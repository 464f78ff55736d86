"""Finding wrong labels, and choosing the sentences to correct."""

from pathlib import Path

import pytest
from support import SAMPLE, SAMPLE_TEXT, json_lines, write

import hmmtag


@pytest.fixture
def spoilt():
    """The sample, with a wrong tag on line 5."""
    lines = SAMPLE.read_text(encoding="utf-8").splitlines(keepends=True)
    lines[4] = "<script>/X of/ADP the/VERB " + lines[4]
    write("corpus.pos", "".join(lines))


@pytest.mark.usefixtures("spoilt")
def test_a_wrong_label_comes_first_with_its_place(run):
    [findings] = json_lines(run("check", "corpus.pos", "--json", "-n", 5).out)
    expected = {"sentence": 5, "word": 3, "form": "the", "tag": "VERB", "suggestion": "DET", "line": 5}
    assert len(findings["doubts"]) == 5 and any(expected.items() <= doubt.items() for doubt in findings["doubts"])
    assert "corpus.pos:5" in run("check", "corpus.pos").out
    assert hmmtag.check("corpus.pos", n=5).accuracy == pytest.approx(findings["accuracy"], abs=1e-5)


@pytest.mark.usefixtures("spoilt")
def test_the_report_has_the_curve_and_keeps_text_as_text(run):
    run("check", "corpus.pos", "--curve", "--report", "page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "<svg" in page and "&lt;script&gt;" in page and "<script>" not in page


def test_held_out_accuracy_is_below_that_on_the_training_text_and_rises_with_it(sample):
    findings = hmmtag.check(sample, curve=True)
    assert findings.accuracy < hmmtag.train_supervised(sample).accuracy(sample) - 0.03
    assert findings.curve[0]["accuracy"] < findings.curve[-1]["accuracy"]


def test_the_jobs_do_not_matter(sample):
    assert hmmtag.check(sample, folds=4, jobs=1) == hmmtag.check(sample, folds=4, jobs=3)


def test_least_sure_takes_one_sentence_for_each_doubtful_word(run):
    text = "The cat is here.\n" * 50 + "They zib zob zub.\n" * 50 + "We frell frak.\n" * 10 + "It is a dog.\n" * 50
    lines = run("tag", "--least-sure", 2, stdin=text).out.splitlines()
    assert sorted(line.split("/")[0] for line in lines) == ["They", "We"]


def test_least_sure_gives_all_of_a_short_text_and_the_same_with_any_jobs(run):
    assert len(run("tag", "--least-sure", 9, stdin="One.\nTwo.\n").out.splitlines()) == 2
    one, three = (run("tag", SAMPLE_TEXT, "--least-sure", 20, "--jobs", jobs).out for jobs in (1, 3))
    assert one == three and len(one.splitlines()) == 20
