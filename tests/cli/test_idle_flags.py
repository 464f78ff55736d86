"""A flag that would change nothing is an error, if the command line alone shows that."""

import pytest
from support import SAMPLE


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["tag", "--column", "xpos", "--to", "tsv"], "--to conllu"),
        (["tag", "--column", "xpos", "--from", "lines"], "--to conllu"),
        (["tag", "x.conllu", "--to", "tsv", "--separator", "_"], "--to slash"),
        (["sample", "--to", "tsv", "--separator", "_"], "--to slash"),
        (["tag", "-m", "en", "-m", "en"], "-m is given 2 times"),
        (["convert", "x.conllu", "-m", "en-penn"], "hmmtag tag"),
    ],
)
def test_the_error_names_the_way(run, arguments, advice):
    assert advice in run(*arguments, stdin="Owls hoot.\n", code=2).err


@pytest.mark.parametrize(("plain", "idle"), [([], ["--column", "xpos"]), (["--to", "tsv"], ["--separator", "_"])])
def test_a_flag_that_another_input_could_need_passes_in_silence(run, plain, idle):
    without, outcome = run("tag", *plain, stdin="Owls hoot.\n"), run("tag", *plain, *idle, stdin="Owls hoot.\n")
    assert (outcome.out, outcome.err) == (without.out, "")


def test_labels_in_the_text_of_train_em(run):
    assert "--labelled" in run("train-em", SAMPLE, "--states", 2, "--iterations", 1, "-o", "m.hmm").err
