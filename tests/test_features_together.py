"""Cases in which two features meet."""

import json
import os

import pytest
from support import EXAMPLES, SAMPLE_TEXT, json_lines, write


def test_no_probability_exceeds_one_and_a_sure_tag_has_exactly_one(run):
    records = json_lines(run("tag", SAMPLE_TEXT, "--probabilities", "--json").out)
    words = [list(word.values()) for record in records for word in record["probabilities"]]
    assert max(map(max, words)) <= 1
    assert {word[0] for word in words if len(word) == 1} == {1}


def test_a_folder_whose_files_come_out_in_different_formats_is_refused(run):
    os.mkdir("texts")
    write("texts/a.txt", "Dogs bark.\n")
    write("texts/b.html", "<p>Birds sing.</p>")
    write("texts/c.txt", "Cats sleep.\n")
    [error] = run("tag", "texts", "-q", code=1).err.splitlines()
    assert "b.html" in error and "--to" in error
    assert run("tag", "texts", "-q", "--to", "vrt").err == ""
    assert run("tag", "texts", "-q", "-o", "tagged/").err == ""


def test_cutting_a_tagged_record_anew_leaves_no_list_that_belongs_to_the_old_words(run):
    old = {"text": "Don't go", "tokens": ["Don't", "go"], "lemmas": ["do", "go"], "offsets": [[0, 5], [6, 8]]}
    (record,) = json_lines(run("tag", "--text-column", "text", stdin=json.dumps(old)).out)
    assert record["tokens"] == ["Do", "n't", "go"]
    assert record.keys().isdisjoint(["lemmas", "offsets"])
    assert record["source_lemmas"] == old["lemmas"]


def test_a_record_with_no_tokens_keeps_the_names_of_its_fields(run):
    (record,) = json_lines(run("tag", stdin='{"text": "Go", "offsets": 7}').out)
    assert record["offsets"] == 7


def test_numbers_are_neither_known_nor_unknown_words(run):
    write("series.pos", "6.5/Warm -1.5/Cold\n")
    summary = run("evaluate", "-m", EXAMPLES / "temperatures.json", "series.pos").out
    assert "accuracy" in summary
    assert "known words" not in summary


@pytest.mark.parametrize(
    ("markup", "words"),
    [
        ('left<img src="a.png">right', "left right"),
        ("Name<input>Age", "Name Age"),
        ("<choice><sic>teh</sic><corr>the</corr></choice> end", "teh the end"),
        ("<del>cat</del><ins>dog</ins>", "cat dog"),
        ("ca<del>t</del>s and <abbr>DVD</abbr>s", "cats and DVDs"),
    ],
)
def test_markup_that_stands_between_two_words_does_not_glue_them(run, markup, words):
    assert run("convert", "--from", "xml", "--to", "tokens", stdin=f"<p>{markup}</p>").out == f"{words}\n"


def test_no_number_can_be_marked_unknown(run):
    error = run("tag", "-m", EXAMPLES / "temperatures.json", "--mark-unknown", stdin="1.5\n", code=2).err
    assert "a model of numbers" in error
