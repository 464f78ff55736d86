"""What `hmmtag inspect` shows."""

import math
import re

import pytest
from pytest import approx
from support import EXAMPLES, json_lines, write

import hmmtag

VOWELS = EXAMPLES / "consonant-vowel.json"


def rows(output, title):
    """The cells of the table under a title."""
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
    assert re.search(r"its probability +0.008064", output)
    assert re.search(r"all paths +0.009888", output)


def test_second_order_trellises_mark_the_path_that_tag_gives(run):
    sentence = "They can blorf fish"
    tags = json_lines(run("tag", "--json", stdin=sentence).out)[0]["tags"]
    viterbi = rows(run("inspect", "--sentence", sentence).out, "Viterbi")
    marked_pairs = {(row[0], row[1]) for row in viterbi if "*" in "".join(row)}
    assert marked_pairs == set(zip(["<s>", *tags], tags))


def test_tiny_probabilities_are_not_shown_as_zero(run):
    output = run("inspect", "-m", VOWELS, "--sentence", "m o " * 400).out
    assert re.search(r"all paths +[\d.]+e-\d{3}", output)


def test_the_overview(run):
    output = run("inspect").out
    assert re.search(r"smoothing +witten-bell", output)
    assert re.search(r"\nDET +[\d.]+% +the a ", output)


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


def test_a_hybrid_shows_the_scores_that_it_tags_by(run, sample):
    tagger = hmmtag.train_supervised(sample, context="window", unknown="bikel")
    tagger.save("m.hmm")
    output = run("inspect", "-m", "m.hmm", "--sentence", "blorf").out
    assert "times its weight from the window classifier" in output

    shown = {tag: float(cell.rstrip("*")) for tag, cell in rows(output, "Posterior")[1:]}
    assert shown == approx(tagger.posteriors(["blorf"])[0], rel=1e-4)
    score = re.search(r"score +(\S+) \(by the generative model alone", output)[1]
    assert float(score) == approx(math.exp(tagger.score(["blorf"])), rel=1e-4)


def test_the_overview_names_the_optional_parts(run):
    assert "also has" not in run("inspect", "-m", VOWELS).out
    other_columns = "\t_" * 6
    lines = ["# text = Dogs bark", f"1\tDogs\tdog\tNOUN{other_columns}", f"2\tbark\tbark\tVERB{other_columns}"]
    write("train.conllu", "\n".join(lines))
    write("clusters.txt", "0\tdogs\n1\tbark\n")
    run("train-supervised", "train.conllu", "--context", "window", "--clusters", "clusters.txt", "-o", "m.hmm")
    parts = re.search(r"also has +(.*)", run("inspect", "-m", "m.hmm").out)[1]
    assert {"lemmas", "word clusters", "window classifier"} <= set(parts.split(", "))


def test_an_aligner_shows_its_settings_and_translations(run):
    run("align", "--save", "m.hmm", stdin="the dog ||| le chien\nthe cat ||| le chat\n")
    assert re.search(r"kind +word aligner\nmethod +joint", run("inspect", "-m", "m.hmm").out)
    assert rows(run("inspect", "-m", "m.hmm", "--word", "Dog").out, "As a source word")[1][0] == "chien"
    assert rows(run("inspect", "-m", "m.hmm", "--word", "le").out, "As a target word")[1][0] == "the"
    assert "neither language" in run("inspect", "-m", "m.hmm", "--word", "heron").out
    assert "word aligner" in run("inspect", "-m", "m.hmm", "--sentence", "the dog", code=2).err


def test_trellises_that_no_float_holds_are_not_written_as_zeros(run):
    assert "drop --json" in run("inspect", "--json", "--sentence", "herons wade " * 100, code=1).err
