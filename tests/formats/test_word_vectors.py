"""Vector files, and Gaussian models in which words stand for their vectors."""

import gzip
import struct
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import json_lines, words_of, write

import hmmtag
from hmmtag.base.errors import HmmtagWarning
from hmmtag.formats.word_lists.vectors import read_word_vectors

VECTORS = """\
the 4 0
a 4.5 0.5
this 3.75 0.5
dog 0 4
cat 0.5 4.5
heron 0.5 4.25
may -4 -4.5
May 0.25 3.5
runs -4 -4
sleeps -4.5 -3.5
. 6 -6
"""
TAGGED = """\
The/DET dog/NOUN runs/VERB ./PUNCT
A/DET cat/NOUN sleeps/VERB ./PUNCT
The/DET May/NOUN may/VERB ./PUNCT
A/DET dog/NOUN runs/VERB ./PUNCT
The/DET cat/NOUN may/VERB ./PUNCT
"""


@pytest.fixture
def tagger():
    return hmmtag.train_supervised(write("tagged.pos", TAGGED), vectors=write("words.vec", VECTORS))


def test_any_listed_word_is_tagged_without_the_file(run, tagger):
    tagger.save("m.hmm")
    Path("words.vec").unlink()
    [record] = json_lines(run("tag", "-m", "m.hmm", "--json", stdin="Heron this sleeps.").out)
    assert record["tags"] == ["NOUN", "DET", "VERB", "PUNCT"]


def test_a_word_is_looked_up_as_typed_then_in_lower_case_then_as_a_rare_word(tagger):
    points = tagger._model.gaussians.vectors.points_of(["May", "MAY", "zzz"])
    # Training saw only `May` and `sleeps` just once.
    assert points.tolist() == [[0.25, 3.5], [-4, -4.5], [-2.125, 0]]


def test_a_sample_has_the_nearest_words(tagger):
    nouns = {word for sentence in tagger.sample(50) for word, tag in sentence if tag == "NOUN"}
    assert nouns == {"dog", "cat", "heron", "May"}


def test_em_finds_the_classes_and_can_go_on_from_its_model(tagger):
    gold = hmmtag.read_tagged("tagged.pos")
    induced = hmmtag.train_em(words_of(gold), states=4, vectors="words.vec")
    assert hmmtag.evaluate(induced, gold).many_to_one == 1
    adapted = hmmtag.train_em([["this", "heron", "runs", "."], *words_of(gold)], init=induced)
    assert hmmtag.evaluate(adapted, gold).many_to_one == 1


def test_a_model_written_as_json_reads_words_again_with_vectors(run, tagger):
    tagger.save("m.hmm")
    assert "no word vectors" in run("inspect", "-m", "m.hmm", "--json", "-o", "m.json").err
    assert hmmtag.load("m.json").score(["4,0", "0,4"]) == approx(tagger.score(["the", "dog"]))
    run("train-em", "tagged.pos", "--init", "m.json", "--vectors", "words.vec", "--covariance", "tied", "-o", "em.hmm")
    assert run("tag", "-m", "em.hmm", stdin="The heron runs.").out == "The/DET heron/NOUN runs/VERB ./PUNCT\n"


def test_long_vectors_start_from_clusters_of_their_directions():
    lines = []
    for number, length in enumerate([1, 1.1, 20, 21]):
        lines.append(f"x{number} {length}" + " 0" * 11)
        lines.append(f"y{number} 0 {length}" + " 0" * 10)
    write("words.vec", "\n".join(lines))
    words = [line.split()[0] for line in lines]
    with pytest.warns(HmmtagWarning, match="floor"):
        tagger = hmmtag.train_em([words] * 5, states=2, vectors="words.vec", iterations=1)
    [tags] = tagger.predict([words])
    assert tags[0] != tags[1]
    assert tags == tags[:2] * 4


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("glove.txt", b"york 1 2\n7 -0.5 3e1\n"),
        ("word2vec.vec", b"2 2\nyork 1 2 \n7 -0.5 3e1 \n"),
        ("windows.txt", b"\xef\xbb\xbfyork\t1\t2\r\n\r\n7\t-0.5\t3e1\r\nyork\t9\t9"),
        ("word2vec.vec.gz", gzip.compress(b"2 2\nyork 1 2\n7 -0.5 3e1\n")),
    ],
    ids=["GloVe", "word2vec", "tabs, CRLF and a repeated word", "gzip"],
)
def test_vector_files(name, content):
    words, values = read_word_vectors(write(name, content))
    assert words == ["york", "7"]
    assert np.array_equal(values, [[1, 2], [-0.5, 30]])


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("the 1 2\ndog 1 2\ncat 1\n", "words.vec:3: 'cat' has 1 number, not 2"),
        ("the 1 2\ndog 1 2 3\n", "words.vec:2: 'dog' has 3 numbers, not 2"),
        ("2 2\nthe 1 2\ndog 1 nan\n", "words.vec:3: 'nan' is not a finite number"),
        (b"2 2\nthe " + struct.pack("<2f", 0.3, -1.7) + b"\ndog " + struct.pack("<2f", 0.1, 2.3), "binary file"),
        (b"2 2\nthe " + struct.pack("<2f", 0, 1) + b"\ndog " + struct.pack("<2f", 1, 0), "words.vec:2: "),
        ("", "words.vec:1: there are no vectors"),
        ("chien 1 2\n", "words.vec: no word of"),
    ],
    ids=["short", "long", "nan", "binary", "binary with zeros", "empty", "another language"],
)
def test_a_bad_vector_file_is_an_error_with_its_line(run, content, complaint):
    write("words.vec", content)
    outcome = run("train-em", "--states", 2, "--vectors", "words.vec", "-o", "m.hmm", stdin="the dog\n", code=1)
    assert complaint in outcome.err
