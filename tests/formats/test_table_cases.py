"""Tables and records as other programs write them."""

import csv
import io
import tracemalloc

import pytest
from support import CASES, write

from hmmtag.text import encodings

TABLES = CASES / "tables"


def test_prose_that_looks_like_a_header(run):
    assert len(run("convert", TABLES / "header-like.txt", "--to", "tokens").out.split()) == 9
    assert run("tag", TABLES / "header-like.txt").err == ""


@pytest.mark.parametrize(
    ("name", "expected"),
    [("row-names.tsv", 'He/PRON said/VERB "/PUNCT\n'), ("sentence-ids.conll", "Dogs/NNS bark/VBP\n")],
)
def test_numbers_before_the_words_are_no_words(run, name, expected):
    assert run("convert", TABLES / name, "--to", "slash").out == expected


@pytest.mark.parametrize(
    ("path", "column", "line"),
    [("tables/odd-quotes.csv", "review", 2), ("tables/short-row.csv", "text", 2), ("reading/short-row.csv", "text", 2)],
)
def test_a_row_of_texts_that_is_malformed_is_refused(run, path, column, line):
    assert f"{path}:{line}: " in run("tag", CASES / path, "--text-column", column, code=1).err


def test_a_table_with_short_rows_is_not_silently_taken_for_a_list_of_words(run):
    assert "--text-column" in run("tag", TABLES / "short-row.csv", code=1).err


@pytest.mark.parametrize("emptied", range(1, 6))
def test_a_corrected_table_may_have_any_share_of_empty_cells(run, emptied):
    rows = ["1,New York,PROPN,New York"] * (6 - emptied) + ["1,sleeps,,"] * emptied
    table = write("fix.csv", "\n".join(["sentence,word,tag,lemma", *rows]))
    assert (
        run("convert", table, "--keep-columns", "none").out
        == "New York\tPROPN\n" * (6 - emptied) + "sleeps\t_\n" * emptied + "\n"
    )


def test_a_table_of_words_keeps_its_other_columns_on_request(run):
    table = run("tag", TABLES / "spellings.tsv", "--word-column", "norm", "--keep-columns", "all").out
    rows = list(csv.DictReader(io.StringIO(table), delimiter="\t"))
    assert [(row["orig"], row["page"], row["tag"]) for row in rows] == [("Hee", "1", "PRON"), ("ſeene", "2", "VERB")]


def test_a_nested_field_is_read_and_numbers_keep_their_digits(run):
    record = run("tag", TABLES / "nested.jsonl", "--text-column", "post.body").out
    assert "1712345678.123456789" in record and '"sleep"' in record


@pytest.mark.parametrize("folder", ["tables", "reading"])
def test_decimal_commas_are_refused(run, folder):
    flags = ["--emissions", "gaussian", "--states", 2, "-o", "m.hmm"]
    assert "decimal comma" in run("train-em", CASES / folder / "decimal-commas.txt", *flags, code=1).err


def test_a_dictionary_with_spaces(run):
    assert "blorf/VERB" in run("tag", "--dictionary", TABLES / "spaced-dictionary.txt", stdin="a blorf").out


def test_the_formula_guard_leaves_numbers_alone(run):
    table = write("in.csv", 'text,change,share,other\nGo.,"-1,5",-3%,=A1\n')
    [row, _] = csv.DictReader(io.StringIO(run("tag", table, "--text-column", "text", "--to", "csv").out))
    assert (row["change"], row["share"], row["other"]) == ("-1,5", "-3%", "'=A1")


def test_a_long_cell_is_not_held_once_for_each_word(run):
    write("in.csv", f"text,other\n{'word ' * 3000},{'x' * 60_000}\n")
    tracemalloc.start()
    warning = run("tag", "in.csv", "--text-column", "text", "-o", "out.csv").err
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 120e6 and "--keep-columns" in warning


@pytest.mark.parametrize("block", [9, 1000])
def test_where_sentences_are_numbered_a_blank_row_ends_none(run, monkeypatch, block):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", block)
    header = "sentence,word,tag\n"
    table = write("fix.csv", f"{header}1,The,DET\n,,\n\n1,dog,NOUN\n2,Go,VERB\n{header}2,Stay,VERB\n")
    assert run("convert", table, "--to", "tokens").out == "The dog\nGo\nStay\n"
