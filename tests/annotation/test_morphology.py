"""XPOS and features, and confidence."""

import numpy as np
import pytest
from support import SAMPLE, SAMPLE_TEXT, json_lines, random_corpus, words_of, write

import hmmtag
from hmmtag.base import limits
from hmmtag.training.calibration import fitted


def columns(conllu, *numbers):
    rows = [line.split("\t") for line in conllu.splitlines() if line[:1].isdigit()]
    return [tuple(row[number] for number in numbers) for row in rows]


@pytest.fixture
def treebank(run):
    lines = SAMPLE_TEXT.read_text(encoding="utf-8").splitlines(keepends=True)
    return write("train.conllu", run("tag", "--full", "--to", "conllu", stdin="".join(lines[:120])).out)


def test_only_combinations_that_training_saw_are_written_and_upos_is_the_same(run, treebank):
    run("train-supervised", treebank, "-o", "m.hmm")
    full, plain = (run("tag", "-m", "m.hmm", SAMPLE_TEXT, "--to", "conllu", *flags).out for flags in (["--full"], []))
    seen = set(columns(run("convert", treebank).out, 3, 4, 5))
    assert set(columns(full, 3, 4, 5)) <= seen and len(seen) > 40
    assert columns(full, 3) == columns(plain, 3)
    assert set(columns(plain, 2, 4, 5)) == {("_", "_", "_")}


def test_more_joint_tags_than_the_limit_still_train(run, treebank, monkeypatch):
    monkeypatch.setattr(limits, "TAGS", 30)
    assert "left out the" in run("train-supervised", treebank, "-o", "m.hmm").err
    written = set(columns(run("tag", "-m", "m.hmm", treebank, "--full").out, 4, 5)) - {("_", "_")}
    assert 20 < len(written) <= 30


def test_evaluate_scores_each_column(run, treebank):
    run("train-supervised", treebank, "--part", "0:70", "-o", "m.hmm")
    [scores] = json_lines(run("evaluate", "-m", "m.hmm", treebank, "--part", "70:100", "--json").out)
    gold = columns(run("convert", treebank, "--part", "70:100").out, 3, 4, 5)
    found = columns(run("tag", "-m", "m.hmm", treebank, "--part", "70:100", "--full").out, 3, 4, 5)
    is_right = np.array(gold) == np.array(found)
    expected = [*is_right.mean(0), is_right.all(1).mean()]
    names = "accuracy", "xpos_accuracy", "feats_accuracy", "all_tags_accuracy"
    assert [scores[name] for name in names] == pytest.approx(expected, abs=1e-5) and expected[-1] < 1


def test_a_model_says_which_column_it_lacks_but_full_takes_what_there_is(run):
    run("train-supervised", SAMPLE, "-o", "m.hmm")
    assert "no column of features" in run("tag", "-m", "m.hmm", "--feats", stdin="the", code=1).err
    assert run("tag", "-m", "m.hmm", "--full", "--to", "tsv", stdin="the").out == "the\tDET\n\n"


def test_confidence_is_the_chance_of_being_right():
    corpus = random_corpus(0, sentences=6000)
    tagger = hmmtag.train_supervised(corpus[:1500])
    words = [word for sentence in tagger.annotate(words_of(corpus[1500:]), confidence=True) for word in sentence]
    confidence = np.array([word.confidence for word in words])
    is_right = np.array([word.tag for word in words]) == [tag for sentence in corpus[1500:] for _, tag in sentence]
    for half in confidence < np.median(confidence), confidence >= np.median(confidence):
        assert confidence[half].mean() == pytest.approx(is_right[half].mean(), abs=0.025)


def test_even_a_lone_candidate_is_not_certain(english):
    assert english.posteriors(["elephant"]) == [{"NOUN": 1}]
    assert 0.5 < english.analyze("elephant", confidence=True)[0][0].confidence < 1


def test_calibration_recovers_the_weights_that_made_the_data():
    generator = np.random.default_rng(0)
    weights = np.array([1, -0.5, 0, 2, 0.3, -1])
    features = generator.normal(size=(40_000, 6))
    is_right = generator.random(40_000) < 1 / (1 + np.exp(-features @ weights))
    assert fitted(features, is_right) == pytest.approx(weights, abs=0.06)
