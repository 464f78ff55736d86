"""Inducing classes where nothing is known."""

import json

import numpy as np
import pytest
from em_support import corpus_of, trained
from pytest import approx
from support import SAMPLE_TEXT

import hmmtag
from hmmtag.training import estimator
from hmmtag.training.em.starts import cluster_words
from hmmtag.training.guesser_weights import MOST_TAGS


def test_words_with_the_same_neighbours_share_a_class():
    generator = np.random.default_rng(0)
    # No ending tells the slots apart.
    slots = [[f"{slot}{letter}x" for letter in "abcdefghij"] for slot in "pqrs"]
    text = [[str(generator.choice(words)) for words in slots] for _ in range(300)]
    corpus = corpus_of(text)
    classes = dict(zip(corpus.words, cluster_words(corpus, 4).tolist()))
    found = [sorted({classes[word] for word in words}) for words in slots]
    assert sorted(found) == [[0], [1], [2], [3]]


def test_clusters_of_the_sample_are_much_like_its_tags(sample):
    tagger = hmmtag.train_em(SAMPLE_TEXT, states=12)
    assert hmmtag.evaluate(tagger, sample).many_to_one > 0.6


def test_there_are_no_more_classes_than_words(run):
    outcome = run("train-em", SAMPLE_TEXT, "--states", 3999, "-o", "m.hmm", "--json")
    summary = json.loads(outcome.out)
    assert summary["tags"] == summary["words"] < 1000
    assert summary["iterations"] == 1
    assert f"only {summary['words']} different words" in outcome.err


def test_measurements_are_taken_as_words_only_on_request(run):
    command = ["train-em", "--states", 2, "-o", "m.hmm"]
    series = "6.5 1.5 7 -1.5\n0.25 3.5\n"
    assert "--emissions gaussian" in run(*command, stdin=series, code=1).err
    run(*command, "--emissions", "categorical", stdin=series)
    run(*command, stdin="6 1 6 6\n2 3\n")


def test_an_alphabet_may_have_more_states_than_symbols_and_is_trained_at_length(run):
    outcome = run("train-em", "--states", 3, "-o", "m.hmm", "--json", stdin="a b a a b\nb b a\n")
    summary = json.loads(outcome.out)
    assert summary["tags"] == 3
    assert summary["iterations"] > 1


def test_a_word_keeps_its_whole_count_in_a_few_tags():
    model = hmmtag.train_em(SAMPLE_TEXT, states=20, start="random", iterations=2)._model
    counts = model.counts.emissions.dense(0, 1)
    assert (counts > 0).sum(axis=1).max() == MOST_TAGS
    assert counts.sum(axis=1) == approx(counts.sum(axis=1).round(), abs=0.01)


@pytest.mark.parametrize("flags", ["", "--start random"])
def test_every_state_emits_something_though_words_are_few(run, flags):
    model = trained(run, "--states", 20, *flags.split(), text="a b a\nb b\n")
    assert [sum(row.values()) for row in model["emissions"].values()] == approx([1] * 20)


def test_the_lexicon_is_the_same_whatever_the_size_of_its_blocks(monkeypatch):
    whole = hmmtag.train_em(SAMPLE_TEXT, states=8)._model.lexicon
    monkeypatch.setattr(estimator, "WORDS_PER_BLOCK", 100)
    in_blocks = hmmtag.train_em(SAMPLE_TEXT, states=8)._model.lexicon
    np.testing.assert_equal(in_blocks, whole)
