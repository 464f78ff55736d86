"""`--tagset universal`."""

import pytest
from support import write

SPANISH = "Algo/PN pasa/VMI en/SP Lima/NP y/CC la/DA costa/NC\n"


def mapped(run, *files, stdin=""):
    """The universal tags, with spaces between."""
    tokens = run("convert", "--tagset", "universal", "--to", "slash", *files, stdin=stdin).out.split()
    return " ".join(token.rpartition("/")[2] for token in tokens)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a/NNS b/HYPH c/AFX d/ADD e/PRP$", "NOUN . ADJ X PRON"),
        ("a/AT b/PN c/BEZ d/NP-TL e/PPS+MD f/fw-nn", "DET NOUN VERB NOUN PRT X"),
        ("a/PROPN b/AUX c/PUNCT d/NOUN|Case=Nom", "NOUN VERB . NOUN"),
    ],
)
def test_penn_brown_and_ud(run, text, expected):
    assert mapped(run, stdin=text) == expected


def test_the_whole_corpus_decides_what_a_shared_tag_means(run):
    # EX is a determiner in the map for Penn's tags, and a particle in that for Brown's.
    beginning = "there/EX\n" * 80_000
    assert mapped(run, stdin=beginning + "is/VBZ it/PRP\n").startswith("DET")
    assert mapped(run, stdin=beginning + "is/BEZ it/PPS\n").startswith("PRT")
    assert mapped(run, write("a.pos", "there/EX\n"), write("b.pos", "is/BEZ\n")) == "PRT VERB"


def test_inputs_with_different_tag_sets_each_get_their_own_map(run):
    brown = write("a.pos", "the/AT one/PN is/BEZ\n")
    ud = write("b.pos", "it/PRON is/AUX Ann/PROPN\n")
    assert mapped(run, brown, ud) == "DET NOUN VERB PRON VERB NOUN"


def test_a_stray_tag_is_named_once(run):
    outcome = run("convert", "--tagset", "universal", stdin="a/NNS b/VBZ c/DT d/QQ e/QQ\n")
    assert outcome.out == "a/NOUN b/VERB c/DET d/X e/X\n"
    assert outcome.err.count("QQ") == 1


@pytest.mark.parametrize("text", [SPANISH, "Algo/PN y/CC Lima/NP es/VSI\n", "Die/ART Eule/NN jagt/VVFIN ./$.\n"])
def test_another_languages_tags_are_refused(run, text):
    outcome = run("convert", "--tagset", "universal", stdin=text, code=1)
    assert "not those of Penn, Brown or UD" in outcome.err
    assert outcome.out == ""


def test_a_models_tags_are_mapped_or_refused(run):
    assert run("tag", "--tagset", "universal", stdin="Ann can go.").out == "Ann/NOUN can/VERB go/VERB ./.\n"
    run("train-supervised", "-o", "es.hmm", stdin=SPANISH)
    assert "not those of Penn" in run("tag", "-m", "es.hmm", "--tagset", "universal", stdin="Algo", code=1).err
