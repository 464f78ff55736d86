"""Sentences that strain a decoder: very long, nearly impossible and impossible."""

import json
import math

from pytest import approx
from support import json_lines, load_json, write

import hmmtag


def test_no_underflow_when_a_state_falls_far_behind():
    """Only the state that has been losing for 5,000 words can emit the last one."""
    tagger = load_json(
        {
            "transitions": {"<s>": {"A": 1}, "A": {"A": 0.1, "B": 0.9}, "B": {"B": 1}},
            "emissions": {"A": {"x": 0.5, "y": 0.5}, "B": {"x": 1}},
        }
    )
    words = ["x"] * 5000 + ["y"]
    assert tagger.score(words) == approx(5001 * math.log(0.5) + 5000 * math.log(0.1))
    assert tagger.predict([words]) == [["A"] * 5001]
    assert tagger.posteriors(words)[2500] == approx({"A": 1})


def test_a_sentence_of_300000_words(english):
    words = ["the", "old", "dog", "sleeps", "and"] * 60_000
    assert english.predict([words])[0][-5:-2] == ["DET", "ADJ", "NOUN"]
    assert -1e7 < english.score(words) < -1e5


def test_an_impossible_sentence_scores_minus_infinity_and_is_still_tagged(run):
    document = {
        "transitions": {"<s>": {"A": 1}, "A": {"B": 1}, "B": {"</s>": 1}},
        "emissions": {"A": {"a": 1}, "B": {"b": 1}},
    }
    model = write("strict.json", json.dumps(document))
    assert run("score", "-m", model, stdin="b a\na new\n").out == "-inf\t2\tb a\n-inf\t2\ta new\n"
    assert json_lines(run("score", "--json", "-m", model, stdin="b a").out)[0]["logprob"] is None
    for flags in [], ["--decoder", "posterior"]:
        outcome = run("tag", "-m", model, *flags, stdin="a new\nb a\n")
        assert outcome.out == "a/A new/B\nb/B a/A\n"
        assert "<stdin>:1: the model cannot produce 2 sentences" in outcome.err
    assert "cannot produce" in run("inspect", "-m", model, "--sentence", "a new").out


def test_a_word_listed_with_zeros_is_not_any_other_word():
    tagger = load_json(
        {"transitions": {"<s>": {"A": 1}, "A": {"A": 1}}, "emissions": {"A": {"a": 0.6, "b": 0, "<unk>": 0.4}}}
    )
    assert (tagger.score(["b"]), tagger.score(["c"])) == (-math.inf, approx(math.log(0.4)))
    assert hmmtag.train_em([["a", "x", "y"]], init=tagger).score(["c"]) == approx(math.log(0.4))
