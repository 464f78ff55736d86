"""Sentences drawn from a model."""

import math
from collections import Counter

import pytest
from support import EXAMPLES, json_lines, load_json, random_corpus

import hmmtag


@pytest.mark.parametrize("kind", [{"order": 1, "context": "none"}, {}], ids=str)
def test_samples_follow_the_model(kind):
    corpus = random_corpus(1, words="ab", tags="XY")
    tagger = hmmtag.train_supervised(corpus, unknown="single", rare=0, **kind)
    samples = tagger.sample(6000, seed=3)
    assert samples[:20] == tagger.sample(20, seed=3)

    short_sentences = Counter(tuple(sentence) for sentence in samples if len(sentence) <= 3)
    assert len(short_sentences) > 10
    for sentence, count in short_sentences.items():
        words, tags = zip(*sentence)
        expected = len(samples) * math.exp(tagger.score(words, tags))
        assert abs(count - expected) < 4 * math.sqrt(expected) + 3


def test_samples_are_seeded_and_possible(run):
    first = run("sample", "-n", 30).out
    assert first == run("sample", "-n", 30).out
    assert first != run("sample", "-n", 30, "--seed", 1).out
    records = json_lines(run("score", "--joint", "--json", stdin=first).out)
    assert len(records) == 30
    assert all(record["logprob"] is not None for record in records)


def test_a_model_with_no_end_state_is_cut_off(run):
    output = run("sample", "-m", EXAMPLES / "weather.json", "-n", 3, "--max-length", 7).out
    assert [len(line.split()) for line in output.splitlines()] == [7, 7, 7]


def test_a_dead_end_stops_a_sample():
    tagger = load_json({"weights": True, "transitions": {"<s>": {"A": 2}}, "emissions": {"A": {"a": 3}}})
    assert tagger.sample(2) == [[("a", "A")]] * 2
