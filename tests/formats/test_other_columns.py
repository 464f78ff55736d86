"""What an input has beside its words goes into the output, unless something replaces it."""

import csv
import io
import random

import pytest
from support import CASES, json_lines, write

from hmmtag.formats.tables.rows import find_table, read_rows
from hmmtag.text import encodings
from hmmtag.text.chunks import peek
from hmmtag.text.encodings import read_chunks

WRITING = CASES / "writing"


def rows_of(text, delimiter="\t"):
    return list(csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter))


@pytest.mark.parametrize("command", [["tag"], ["tag", "--lemmas"], ["tag", "--keep-tags"], ["convert"]], ids=str)
def test_a_table_with_a_header_keeps_its_columns(run, command):
    assert run(*command, WRITING / "columns.tsv").out == (WRITING / "columns.tsv").read_text() + "\n"


def test_columns_are_kept_from_one_table_to_another(run):
    row = "Paris\tPROPN\tParis\tB-LOC\n"
    assert row in run("tag", WRITING / "columns.tsv", "--to", "vrt").out
    assert run("tag", WRITING / "columns.vrt").out == (WRITING / "columns.vrt").read_text()
    assert run("convert", "--to", "tsv", stdin=f"<s>\n{row}</s>\n").out == f"{row}\n"
    assert run("tag", WRITING / "columns.tsv", "--to", "csv").out.startswith("sentence,word,tag,lemma,ner\n1,Paris,")


@pytest.mark.parametrize("markup", ["{}", "<s>\n{}</s>\n"])
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ([], "mice\tNOUN\told\tO\n"),
        (["--lemmas"], "mice\tNOUN\tmouse\tO\n"),
        (["--confidence"], "\told\tO\n"),
        (["--keep-columns", "none"], "mice\tNOUN\n"),
    ],
)
def test_with_no_header_the_tag_and_the_lemma_have_their_places(run, markup, flags, expected):
    assert expected in run("tag", *flags, stdin=markup.format("mice\tX\told\tO\n")).out


def test_tagging_twice_adds_no_columns(run):
    once = run("tag", "--full", "--confidence", "--to", "tsv", stdin="The mice ran.").out
    assert run("tag", "--full", "--confidence", stdin=once).out == once


@pytest.mark.parametrize("block", [100, 100_000])
def test_a_late_row_keeps_its_further_cells(run, monkeypatch, block):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", block)
    table = "a\tX\n\n" * 200 + "b\tY\tnote\t\tmore\nc\tZ\n\n"
    assert run("convert", write("in.tsv", table)).out == table


@pytest.mark.parametrize("to", ["tsv", "csv", "jsonl", "conllu", "vrt"])
def test_an_old_confidence_goes_with_its_tag(run, to):
    def has_confidence(text):
        return "0." in text or "1.0" in text or "onfidence" in text

    old = write(f"old.{to}", run("tag", "--confidence", "--to", to, stdin="Dogs bark").out)
    assert not has_confidence(run("tag", old).out)
    assert has_confidence(run("tag", old, "--keep-tags").out) and has_confidence(run("convert", old).out)


def test_only_a_replaced_tag_loses_its_confidence(run):
    assert "Confidence" not in run("tag", WRITING / "stale.conllu").out
    table = write("in.csv", "word,tag,confidence\nDogs,,0.9\nbark,VERB,0.8\n")
    assert [row["confidence"] for row in rows_of(run("tag", table, "--keep-tags").out)] == ["", "0.8"]


def test_tsv_with_a_header_is_guarded_and_reads_back(run):
    assert rows_of(run("tag", WRITING / "formula.csv", "--text-column", "review").out)[0]["note"] == "'=1+1"
    words = ["=A1", "@SUM(A1)", "-2+3|cmd", "@kim", "-", "'=x"]
    table = run("tag", write("in.csv", "word,id\n" + "".join(f"{word},1\n" for word in words))).out
    assert [row["word"] for row in rows_of(table)] == ["'=A1", "'@SUM(A1)", "'-2+3|cmd", "@kim", "-", "'=x"]
    assert run("convert", "--to", "tokens", stdin=table).out.split() == [*words[:-1], "=x"]
    assert run("tag", "--from", "tsv", stdin="=A1\n").out.startswith("=A1\t")


def test_a_line_break_in_a_cell_stays_in_it(run):
    rows = rows_of(run("tag", CASES / "reading/line-break-in-cell.csv").out)
    assert [(row["word"], row["note"]) for row in rows] == [("cats", "two\nlines"), ("sleep", "x")]


@pytest.mark.parametrize(
    ("name", "row"), [("kept-lemma.tsv", "leaves\tNOUN\tleave\n"), ("lemma-without-tag.csv", "\tsarsenet\n")]
)
def test_a_rows_own_lemma_is_kept_with_or_without_its_tag(run, name, row):
    assert row in run("tag", CASES / "own-word" / name, "--keep-tags", "--lemmas").out


def test_a_table_with_no_words_teaches_nothing(run):
    table = CASES / "reading/no-word-column.csv"
    assert "no word column" in run("train-supervised", table, "--init", "en", "-o", "m.hmm", code=1).err


@pytest.mark.parametrize("header", ["", "word\ttag\n"])
def test_a_bare_quote_in_tsv_is_a_word(run, header):
    table = f'{header}"\tPUNCT\nGo\tVERB\n"\tPUNCT\n"cause\tSCONJ\n'
    assert run("convert", "--to", "slash", stdin=table).out == '"/PUNCT Go/VERB "/PUNCT "cause/SCONJ\n'


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
def test_a_table_that_r_wrote(run, delimiter):
    table = '"word" "tag"\n"1" "\\"" "PUNCT"\n"2" "Go" "VERB"\n'.replace(" ", delimiter)
    assert run("convert", "--from", "tsv", "--to", "slash", stdin=table).out == '"/PUNCT Go/VERB\n'


@pytest.mark.parametrize("first", ["word\tNOUN", "tags\tNNS\ttag", "sentence\tnoun", "tag\tv"])
def test_a_row_with_a_tag_is_no_header(run, first):
    [record] = json_lines(run("convert", write("in.tsv", f"{first}\nruns\tv\n"), "--json").out)
    assert record["tokens"] == [first.split()[0], "runs"]


@pytest.mark.parametrize("seed", range(40))
def test_any_table_that_the_standard_library_writes_reads_back(monkeypatch, seed):
    generator = random.Random(seed)
    pieces = ["Owls", "é", " ", ",", ";", "|", "\t", '"', "\\", "\n", "\r\n", "\n\n", "1,5"]
    header = ["id", "text", "note"][: generator.randint(2, 3)]

    def cell():
        return "".join(generator.choices(pieces, k=generator.randrange(5)))

    rows = [[str(number), *(cell() for _ in header[1:])] for number in range(30)]
    text = io.StringIO(newline="")
    quoting = generator.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=generator.choice(",;\t|"), quoting=quoting).writerows([header, *rows])
    monkeypatch.setattr(encodings, "BLOCK_BYTES", generator.choice([50, 5000]))
    head, chunks = peek(read_chunks(write("in", text.getvalue())), lambda head: False)
    table = find_table(head, has_columns=True)
    assert list(table.header) == header
    assert [cells for group in read_rows(chunks, table) for _, cells in group] == rows
