"""A model with a guesser holds no address or long number from its corpus."""

import pickle
import random
import re

import pytest
from support import CASES, write

import hmmtag
from hmmtag.storage.loading import load_model
from hmmtag.training.privacy import is_private

PRIVATE = CASES / "writing/private.conllu"
TEXT = "Mail jane.roe@clinic.example or 202-555-0147, or see https://clinic.example/roe now.\n"


def traces_in(path):
    """A pickle has every string of every part, uncompressed."""
    return re.findall(rb"jane\.roe|clinic|0147", pickle.dumps(load_model(path)))


def conllu(*rows):
    lines = (
        f"{n}\t{form}\t{lemma}\tX\tFW\tForeign=Yes\t_\t_\t_\t{misc}\n" for n, (form, lemma, misc) in enumerate(rows, 1)
    )
    return "".join(lines) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        *("a@b", "WWW.Site.ac", "ftp://host", "shop.de", "Amazon.COM", "a.museum/x", "x?user=ann"),
        *("5550147", "(202)555.0147", "06 12 34 56 78", "AB1234567", "５５５－０１４７", "٥٥٥٠١٤٧"),
    ],
)
def test_what_is_private(text):
    assert is_private(text)


@pytest.mark.parametrize("text", ["@", "123,456", "e.g.", "Node.js", "U.S./Canada", "end.It", "TCP/IP", "10:30"])
def test_what_is_not(text):
    assert not is_private(text)


@pytest.mark.parametrize("flags", [[], ["--init", "start.hmm"], ["--context", "window"]])
def test_no_part_of_a_supervised_model_holds_them(run, flags):
    glued = "SpaceAfter=No"
    cut_up = conllu(
        ("202", "202", glued), ("-", "-", glued), ("555", "555", glued), ("-", "-", glued), ("0147", "0147", "_")
    )
    in_lemma = conllu(("jane.", "jane.roe@clinic.example", "_"), ("请", "请", glued), ("é@clinic.example", "_", "_"))
    write("corpus.conllu", (PRIVATE.read_text() + cut_up + in_lemma) * 3)
    if "--init" in flags:
        run("train-supervised", write("start.conllu", conllu(("a", "a", glued), ("b", "b", "_"))), "-o", "start.hmm")
    run("train-supervised", "corpus.conllu", *flags, "-o", "m.hmm")
    assert not traces_in("m.hmm")
    assert {"gout", "请"} <= set(load_model("m.hmm").words.tolist())


@pytest.mark.parametrize(
    "flags", [["--states", 2], ["--labelled", PRIVATE], ["--dictionary", PRIVATE], ["--translation", "text.txt"]]
)
def test_nor_does_one_from_untagged_text(run, flags):
    run("train-em", write("text.txt", TEXT * 20), *flags, "--iterations", 1, "-o", "m.hmm")
    assert not traces_in("m.hmm")


@pytest.mark.parametrize("ending", ["conllu", "tsv", "csv", "pos"])
def test_nor_does_one_whose_dictionary_is_a_corpus(run, ending):
    run("convert", PRIVATE, "-o", f"corpus.{ending}")
    run("train-supervised", PRIVATE, "--dictionary", f"corpus.{ending}", "-o", "m.hmm")
    assert not traces_in("m.hmm")


def test_a_typed_dictionary_keeps_them(run):
    run("train-supervised", PRIVATE, "--dictionary", write("mine.tsv", "help@desk.com\tPROPN\n"), "-o", "m.hmm")
    assert "help@desk.com" in load_model("m.hmm").words.tolist()


def test_the_textbooks_model_keeps_every_word(run):
    run("train-supervised", PRIVATE, "--textbook", "--rare", 0, "-o", "m.hmm")
    assert traces_in("m.hmm")


def test_their_like_is_still_tagged_where_only_the_shape_tells(sample):
    generator = random.Random(0)

    def details():
        def some(signs, count):
            return "".join(generator.choices(signs, k=count))

        digits, letters = "0123456789", "abcdefghilmnoprstu"
        return [
            (f"{some(digits, 3)}-{some(digits, 3)}-{some(digits, 4)}", "PHONE"),
            (f"{some(letters, 5)}@{some(letters, 6)}.example", "MAIL"),
            (f"{some(digits, 2)}-{some(digits, 2)}", "SCORE"),
            (some(letters, 9), "NAME"),
        ]

    tagger = hmmtag.train_supervised([*sample, *([("See", "VERB"), pair] for _ in range(40) for pair in details())])
    new = [pair for _ in range(10) for pair in details()[:2]]
    assert [tagger.tag(["See", word])[1] for word, _ in new] == new
