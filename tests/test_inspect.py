import re

import pytest
from support import EXAMPLES, json_lines, load_json

VOWELS = EXAMPLES / "consonant-vowel.json"


def rows(output, title):
    section = next(section for section in output.split("\n\n") if section.startswith(title))
    return [line.split() for line in section.splitlines()[1:]]


def test_the_textbook_trellises(run):
    output = run("inspect", "-m", VOWELS, "--sentence", "m o h").out
    assert rows(output, "Viterbi") == [
        ["m", "o", "h"],
        ["c", "0.6*", "0.024", "0.02016*"],
        ["v", "0", "0.144*", "0.00432"],
    ]
    assert [row[-1] for row in rows(output, "Forward")[1:]] == ["0.02112*", "0.0072"]
    assert rows(output, "Backward")[1] == ["c", "0.01648*", "0.04", "0.4*"]
    assert rows(output, "Posterior")[2][-1] == f"{0.0072 * 0.2 / 0.009888:.6g}"
    assert "0.008064" in output and "0.009888" in output


def test_second_order_trellises_mark_the_path_that_tag_gives(run):
    sentence = "They can blorf fish"
    tags = json_lines(run("tag", "--json", stdin=sentence).out)[0]["tags"]
    marked = [row[:2] for row in rows(run("inspect", "--sentence", sentence).out, "Viterbi") if "*" in "".join(row)]
    assert sorted(marked) == sorted(map(list, zip(["<s>", *tags], tags)))


def test_tiny_probabilities_are_not_shown_as_zero(run):
    assert re.search(r"all paths +[\d.]+e-\d{3}", run("inspect", "-m", VOWELS, "--sentence", "m o " * 400).out)


def test_the_overview(run):
    output = run("inspect").out
    assert re.search(r"smoothing +witten-bell", output) and re.search(r"\nDET +[\d.]+% +the a ", output)


@pytest.mark.parametrize(
    ("model", "word", "expected"),
    [
        ("en", "book", r"seen \d+ times(.|\n)*NOUN(.|\n)*VERB"),
        ("en", "blorfing", r"unknown(.|\n)*VERB(.|\n)*suffix of 3 +-ing +VERB \+"),
        (EXAMPLES / "four-tags.json", "zzz", r"read as <unk>(.|\n)*noun +0.25"),
        (VOWELS, "zzz", "cannot emit"),
    ],
)
def test_why_a_word_gets_its_tags(run, model, word, expected):
    assert re.search(expected, run("inspect", "-m", model, "--word", word).out)


def test_samples_are_seeded_and_possible(run):
    first = run("sample", "-n", 30).out
    assert first == run("sample", "-n", 30).out != run("sample", "-n", 30, "--seed", 1).out
    scores = [record["logprob"] for record in json_lines(run("score", "--joint", "--json", stdin=first).out)]
    assert len(scores) == 30 and None not in scores


def test_a_model_with_no_end_state_is_cut_off(run):
    output = run("sample", "-m", EXAMPLES / "weather.json", "-n", 3, "--max-length", 7).out
    assert [len(line.split()) for line in output.splitlines()] == [7, 7, 7]


def test_a_dead_end_stops_a_sample():
    tagger = load_json({"weights": True, "transitions": {"<s>": {"A": 2}}, "emissions": {"A": {"a": 3}}})
    assert tagger.sample(2) == [[("a", "A")]] * 2
