"""Models written by hand in JSON, and exported to it."""

import json

import pytest
from support import EXAMPLES, SAMPLE_TEXT, write

import hmmtag


@pytest.mark.parametrize(
    ("change", "line", "message"),
    [
        (('"c": 0.2,', '"c": 0.3,'), 4, "sum to 1.1"),
        (('"v": 0.4', '"w": 0.4'), 4, "'w' is not a tag"),
        (('"h": 0.3', '"h": "0.3"'), 9, "needs a number"),
        (('"h": 0.3', '"h": -0.3'), 9, "needs a number"),
        (('"h": 0.3', '"h": NaN'), 9, "needs a number"),
        (('"h": 0.3', '"h" 0.3'), 9, "not valid JSON"),
        (('"emissions"', '"emisions"'), 7, "not understood"),
        (('"<s>": {"c": 1.0},', ""), 2, "'<s>' has no transitions"),
        (('"m": 0.1', '"o": 0.1'), 9, "twice"),
    ],
)
def test_a_slip_in_a_hand_written_model_is_located(run, change, line, message):
    text = (EXAMPLES / "consonant-vowel.json").read_text().replace(*change)
    error = run("tag", "-m", write("m.json", text), code=1).err
    assert error.startswith(f"m.json:{line}: ")
    assert message in error


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.json")), ids=lambda path: path.stem)
def test_a_hand_written_model_is_exported_as_it_was_written(run, path):
    text = path.read_text()
    write("m.json", text.encode("utf-16"))
    hmmtag.load("m.json").save("m.hmm")
    exported = run("inspect", "-m", "m.hmm", "--json").out
    assert json.loads(exported) == json.loads(text)


def test_an_exported_textbook_model_scores_as_the_original(run, sample):
    hmmtag.train_supervised(sample[:150], textbook=True).save("m.hmm")
    assert not run("inspect", "-m", "m.hmm", "--json", "-o", "m.json").err

    def scores(model):
        lines = run("score", "-m", model, "--from", "tokens", SAMPLE_TEXT).out.splitlines()
        return [line.split("\t")[0] for line in lines]

    assert scores("m.hmm") == scores("m.json")
    assert "first-order part" in run("inspect", "--json", "-o", "en.json").err
