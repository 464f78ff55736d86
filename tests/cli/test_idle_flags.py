"""A request that would change nothing keeps its output, and gets a warning."""

import pytest
from support import SAMPLE


@pytest.mark.parametrize(
    ("plain", "extra", "advice"),
    [
        (["tag"], ["--column", "xpos"], "--to conllu"),
        (["tag", "--to", "tsv"], ["--separator", "_"], "--to slash"),
        (["tag", "-m", "en"], ["-m", "en"], "-m"),
        (["convert", SAMPLE, "--to", "tsv"], ["-m", "en-penn"], "hmmtag tag"),
    ],
)
def test_the_output_stays_and_the_warning_names_the_way(run, plain, extra, advice):
    without, outcome = run(*plain, stdin="Owls hoot.\n"), run(*plain, *extra, stdin="Owls hoot.\n")
    assert (outcome.out, without.err) == (without.out, "")
    assert outcome.err.startswith("warning: ") and advice in outcome.err


def test_features_are_asked_of_tags_that_have_none(run):
    assert "--feats" in run("tag", "--to", "conllu", "--column", "upos+feats", stdin="Owls hoot.\n").err


@pytest.mark.parametrize("format", ["conllu", "csv"])
def test_a_name_that_promises_another_format(run, format):
    assert f"--to {format}" in run("tag", "-o", f"x.{format}", stdin="Owls hoot.\n").err


def test_labels_in_the_text_of_train_em(run):
    assert "--labelled" in run("train-em", SAMPLE, "--states", 2, "--iterations", 1, "-o", "m.hmm").err
