"""Finding the words, tags and lemmas among a corpus's columns or fields."""

import json

import pytest
from support import CASES, json_lines, write

import hmmtag
from hmmtag.text import encodings


def as_slash(run, *arguments, stdin=""):
    return run("convert", "--to", "slash", *arguments, stdin=stdin).out.splitlines()


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("array.json", "--column pos_tags", ["Owls/NNS hunt/VBP"]),
        ("underscore.pos", "", ["Owls/NNS hunt/VBP and/or/CC sleep/VBP ./."]),
        ("plus.conllup", "", ["Owls/NOUN hunt/VERB"]),
        ("conll2009.conll", "", ["Owls/NNS"]),
        ("conll2009.conll", "--word-column 2 --column 5", ["Owls/NNS"]),
        ("numbered.conll", "--word-column 2 --column 3", ["Owls/NNS hunt/VBP"]),
        ("two-documents.csv", "", ["Owls/NOUN", "Mice/NOUN"]),
        ("two-documents.csv", "--word-column pos --column token", ["NOUN/Owls", "NOUN/Mice"]),
        ("word-lemma-tag.tsv", "--column 3", ["Owls/NNS hunt/VBP mice/NNS", "Voles/NNS hide/VBP"]),
    ],
)
def test_cases_are_read_from_a_file_or_a_pipe_and_train(run, name, flags, expected):
    assert as_slash(run, CASES / name, *flags.split()) == expected
    assert as_slash(run, *flags.split(), stdin=(CASES / name).read_bytes()) == expected
    run("train-supervised", CASES / name, *flags.split(), "-o", "m.hmm")
    # The model remembers its columns.
    assert json.loads(run("evaluate", CASES / name, "-m", "m.hmm", "--json").out)["accuracy"] > 0.4


def test_a_missing_field_lists_the_others(run):
    assert "'tokens', 'pos_tags'" in run("train-supervised", CASES / "array.json", "-o", "m.hmm", code=1).err


@pytest.mark.parametrize("indent", [None, 2])
def test_a_json_array_however_it_is_laid_out(run, monkeypatch, indent):
    records = [{"words": ["a", "]"], "ner": [number, 0]} for number in range(50)]
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 64)
    write("in.json", json.dumps(records, indent=indent))
    sentences = hmmtag.read_tagged("in.json", word_column="words", column="ner")
    assert sentences == [[("a", str(number)), ("]", "0")] for number in range(50)]


def test_indented_objects_one_after_another(run):
    assert as_slash(run, stdin=(json.dumps({"tokens": ["a"], "tags": ["X"]}, indent=1) + "\n") * 2) == ["a/X"] * 2


def test_a_headed_column_of_lemmas_reaches_conllu(run):
    assert "1\tOwls\towl\t_\tNNS\t" in run("convert", "--to", "conllu", stdin="Word\tLemma\tPOS\nOwls\towl\tNNS\n").out


@pytest.mark.parametrize("text", ['[{"tokens": ["a"]}', '[{"tokens": ["a"]} {}]', '[{"tokens": ' + "[" * 100_000])
def test_a_broken_json_array_is_refused(run, text):
    assert run("tag", write("in.json", text), code=1).err.startswith("in.json:1: ")


@pytest.mark.parametrize(
    ("name", "flag"),
    [
        ("word-lemma-tag.tsv", "--column 3"),
        ("reading/lemma-before-tag.tsv", "--column 3"),
        ("reading/label-studio.conll", "--column 4"),
    ],
)
def test_a_second_column_that_holds_no_tags_is_refused(run, name, flag):
    assert flag in run("train-supervised", CASES / name, "-o", "m.hmm", code=1).err
    assert "/N" in as_slash(run, CASES / name, *flag.split())[0].replace("B-", "")


def test_the_note_on_a_header_names_the_columns_and_can_be_silenced(run):
    note = run("convert", CASES / "two-documents.csv").err
    assert "words from 'token', tags from 'pos'" in note
    assert run("convert", CASES / "two-documents.csv", "-q").err == ""


@pytest.mark.parametrize("command", [["tag"], ["convert"], ["train-supervised", "-o", "m.hmm"]])
def test_ids_do_not_become_words(run, command):
    assert "no word column" in run(*command, CASES / "no-words.csv", code=1).err


def test_names_in_code_are_not_taken_for_tags(run):
    [record] = json_lines(run("convert", "--json", stdin="max_size MAX_SIZE file_name\n").out)
    assert "tags" not in record
