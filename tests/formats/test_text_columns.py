"""Tables and JSON Lines with running prose in one column."""

import csv
import io
import json
import random
from pathlib import Path

import pytest
from support import CASES, json_lines, write

from hmmtag.base import limits
from hmmtag.text import encodings

REVIEWS = [CASES / "reviews.csv", "--text-column", "review"]


def rows_of(text, delimiter=","):
    return list(csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter))


def table_of(rows, **dialect):
    text = io.StringIO(newline="")
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("copies", [1, 400])
@pytest.mark.parametrize("command", ["tag", "score", "convert"])
def test_labels_are_not_tagged_in_place_of_their_text(run, command, copies):
    outcome = run(command, write("in.tsv", (CASES / "label-text.tsv").read_text() * copies), code=1)
    assert "--text-column 2" in outcome.err and not outcome.out


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.tsv", "pos\tGreat film\n"),
        ("a.tsv", "Great film, I loved it\t1\nToo long by far\t0\n"),
        ("a.tsv", "label\ttext\n1\tIt was fine.\n"),
        ("a.tsv", "1\t猫在屋子里睡觉。\n0\t狗在外面。\n"),
        ("a.tsv", "1\tgood\n0\tThe owl hunts at night.\n1\tbad\n1\tok\n"),
        ("a.tsv", "pos\tgood\nneg\tbad\n" * 30),
        ("a.csv", "id,review\n1,Great\n2,Bad\n"),
        ("a.csv", 'id,body\n1,"Fine, thanks."\n'),
        ("a.csv", "id;body;stars\n1;It was fine;3\n2;Not for me;1\n"),
        ("a.csv", "text\nThe owl hunts at night.\nMice hide in the barn.\n"),
    ],
)
def test_other_tables_of_texts_name_the_flag(run, name, text):
    assert "--text-column" in run("tag", write(name, text), code=1).err


def test_texts_of_equal_length_are_not_taken_for_columns(run):
    assert "--text-column 1" in run("tag", write("a.csv", "The dog barks.\nThe cat sleeps.\n"), code=1).err
    rows = run("tag", write("b.csv", "good product\nbad thing\n")).out.splitlines()
    assert [row.partition("\t")[0] for row in rows if row] == ["good product", "bad thing"]


def test_one_line_of_prose_has_no_columns(run):
    assert "no numbered columns" in run("tag", write("a.txt", "The dog barks\n"), "--word-column", 2, code=2).err


@pytest.mark.parametrize("name", ["notes.json", "notes.ndjson"])
def test_plain_text_is_tagged_whatever_its_name_suggests(run, name):
    assert run("tag", write(name, "Dogs bark.\n")).out == run("tag", stdin="Dogs bark.\n").out


def test_a_column_of_glosses_is_no_text(run):
    table = "Der\tDET\tthe definite article\nHund\tNOUN\ta pet that barks\n\nJa\tINTJ\ta way to agree\n"
    assert run("convert", write("in.tsv", table), "--to", "slash").out == "Der/DET Hund/NOUN\nJa/INTJ\n"


def test_a_list_is_no_text(run):
    assert "--word-column" in run("tag", stdin='{"text": ["a", "b"]}', code=1).err


def test_a_table_with_no_header(run):
    rows = rows_of(run("tag", CASES / "label-text.tsv", "--text-column", 2).out, "\t")
    assert list(rows[0]) == ["column1", "sentence", "word", "tag"]
    assert {(row["column1"], row["sentence"]) for row in rows} == {("pos", "1"), ("neg", "2"), ("neg", "3")}


def test_a_row_is_a_record_even_if_it_is_empty(run):
    records = json_lines(run("tag", *REVIEWS, "--json").out)
    assert [(record["id"], len(record["sentence_lengths"])) for record in records] == [("7", 2), ("8", 0), ("9", 1)]
    assert all(sum(each["sentence_lengths"]) == len(each["tokens"]) == len(each["tags"]) for each in records)


def test_no_cell_is_a_formula_and_the_escape_is_undone(run):
    table = table_of([["@id", "review"], ["=1+1", "=SUM(A1) - @you + '=x"], ["-3", "Fine."]])
    run("tag", write("in.csv", table), "--text-column", "review", "-o", "out.csv")
    cells = [cell for row in csv.reader(Path("out.csv").read_text().splitlines()) for cell in row]
    assert [cell for cell in cells if cell[0] in "=+-@"] == ["-3", "-3"]
    expected = run("tag", "in.csv", "--text-column", "review", "--to", "slash").out
    assert run("convert", "out.csv", "--to", "slash", "-q").out == expected


@pytest.mark.parametrize(("delimiter", "newline"), [(",", "\r\n"), (";", "\n"), ("\t", "\r\n")])
def test_any_cells_come_back_with_their_offsets(run, monkeypatch, delimiter, newline):
    generator = random.Random(delimiter)
    pieces = ["Owls", "é", "𝒜", " ", " ", ",", ";", '"', ".", "\n", "\r\n", "\n\n", "1,5"]
    rows = [[str(number), "".join(generator.choices(pieces, k=generator.randrange(9)))] for number in range(300)]
    write("in.csv", table_of([["id", "text"], *rows], delimiter=delimiter, lineterminator=newline))
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 200)
    records = json_lines(run("tag", "in.csv", "--text-column", "text", "--offsets", "--json").out)
    assert [[record["id"], record["text"]] for record in records] == rows
    for record in records:
        assert [record["text"][start:end] for start, end in record["offsets"]] == record["tokens"]
        assert "".join(record["tokens"]) == "".join(record["text"].split())


@pytest.mark.parametrize("to", ["csv", "tsv"])
def test_the_table_loads_in_pandas(run, to):
    pandas = pytest.importorskip("pandas")
    write("in.csv", table_of([["id", "text"], [-1, 'NA said "no", twice'], [2, "Yes"]]))
    run("tag", "in.csv", "--text-column", "text", "-o", f"out.{to}")
    words = pandas.read_csv(f"out.{to}", sep="," if to == "csv" else "\t", keep_default_na=False)
    assert list(words["word"]) == ["NA", "said", '"', "no", '"', ",", "twice", "Yes"]
    assert len(words.merge(pandas.read_csv("in.csv"), on="id")) == len(words)


def test_quotes_in_a_plain_tsv_are_text(run):
    table = '1\t"Stop," she said.\n2\t"It never closes\n3\tFine\n'
    records = json_lines(run("convert", write("in.tsv", table), "--text-column", 2, "--json").out)
    assert [record["column2"] for record in records] == ['"Stop," she said.', '"It never closes', "Fine"]


@pytest.mark.parametrize("rows", [1, 3000])
def test_a_quote_that_never_closes_is_refused(run, monkeypatch, rows):
    monkeypatch.setattr(limits, "LINE_BYTES", 10_000)
    write("in.csv", 'id,text\n1,Fine\n2,"Open\n' + "3,More text\n" * rows)
    error = run("tag", "in.csv", "--text-column", "text", "-o", "out.csv", code=1).err
    assert error.startswith("in.csv:3: a quote") and not Path("out.csv").exists()


def test_a_wrong_name_lists_the_columns(run):
    assert "'id', 'review'" in run("tag", CASES / "reviews.csv", "--text-column", "body", code=1).err


def test_a_rows_own_columns_make_way_for_ours(run):
    [row] = rows_of(run("tag", "--text-column", "text", "--to", "csv", stdin="tag,text\nred,dogs\n").out)
    assert row == {"source_tag": "red", "sentence": "1", "word": "dogs", "tag": "NOUN"}


def test_a_text_field_needs_no_flag(run):
    [record] = json_lines(run("tag", CASES / "text-field.jsonl").out)
    assert (record["id"], record["text"], record["sentence_lengths"]) == (1, "Owls hunt. Mice hide.", [3, 3])
    assert len(record["tokens"]) == len(record["tags"]) == 6


def test_extras_do_not_divide_a_record(run):
    text = "".join(json.dumps({"text": "Go home. " * count}) + "\n" for count in (0, 6000, 0, 2))
    records = json_lines(run("tag", "--probabilities", stdin=text).out)
    assert [len(record["probabilities"]) for record in records] == [0, 18000, 0, 6]


def test_scores_keep_the_other_cells(run):
    assert [line.split("\t")[3:] for line in run("score", *REVIEWS).out.splitlines()] == [["7"], ["7"], ["9"]]
    assert [record["id"] for record in json_lines(run("score", *REVIEWS, "--json").out)] == ["7", "7", "9"]


@pytest.mark.parametrize("name", ["corpus.vrt", "ranges.conllu", "markup.xml"])
def test_the_flag_does_not_apply_to_other_formats(run, name):
    assert "no column of text" in run("tag", CASES / name, "--text-column", 1, code=2).err
