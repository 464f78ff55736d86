"""Where `tag --offsets` says that each word lay."""

import random

import pytest
from support import CASES, json_lines, write

from hmmtag.text import encodings

PIECES = ["Owls", "1,5", "é", "𝒜", "😀", "猫", ".", " ", " ", "\t", "\u00a0", "\n", "\r\n", "\r", "\r\r\n", "\n\n"]


@pytest.mark.parametrize("format", ["lines", "text", "tokens"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("block", [23, 1 << 19])
def test_offsets_count_the_code_points_of_the_decoded_file(run, monkeypatch, format, encoding, block):
    text = "".join(random.Random(format).choices(PIECES, k=600))
    monkeypatch.setattr(encodings, "BLOCK_BYTES", block)
    records = json_lines(run("tag", write("in", text.encode(encoding)), "--from", format, "--offsets", "--json").out)
    found = [text[start:end] for record in records for start, end in record["offsets"]]
    assert found == [word for record in records for word in record["tokens"]]
    assert "".join(found) == "".join(text.split())


def test_each_file_counts_from_its_own_start(run):
    records = json_lines(run("tag", write("a", " one\n"), write("b", "\ntwo"), "--offsets", "--json").out)
    assert [record["offsets"] for record in records] == [[[1, 4]], [[1, 4]]]


def test_offsets_in_tables_and_conllu(run):
    assert run("tag", "--offsets", stdin=" dogs").out == "dogs\tNOUN\t1\t5\n\n"
    lines = run("tag", "--offsets", "--to", "conllu", stdin="Go!").out.splitlines()
    assert [line.split("\t")[9] for line in lines[2:4]] == ["SpaceAfter=No|TokenRange=0:2", "TokenRange=2:3"]


@pytest.mark.parametrize("name", ["ranges.conllu", "corpus.vrt", "hashtags.tsv"])
def test_words_that_were_cut_already_have_no_offsets(run, name):
    assert "--offsets does not apply" in run("tag", CASES / name, "--offsets", code=2).err
