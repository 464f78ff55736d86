"""Writing CoNLL-U, whether from CoNLL-U or from anything else."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from support import CASES, SAMPLE_TEXT, write

import hmmtag

FRENCH = """# text = Il parle du chat.
1\tIl\til\tPRON\t_\t_\t_\t_\t_\t_
2\tparle\tparler\tVERB\t_\t_\t_\t_\t_\t_
3-4\tdu\t_\t_\t_\t_\t_\t_\t_\t_
3\tde\tde\tADP\t_\t_\t_\t_\t_\t_
4\tle\tle\tDET\t_\t_\t_\t_\t_\t_
5\tchat\tchat\tNOUN\t_\t_\t_\t_\t_\tSpaceAfter=No
6\t.\t.\tPUNCT\t_\t_\t_\t_\t_\t_

"""


def word_rows(conllu):
    return [line.split("\t") for line in conllu.splitlines() if line[:1].isdigit()]


def assert_valid_but_for_heads(conllu):
    pytest.importorskip("udtools")
    rows = [line.split("\t") for line in conllu.split("\n")]
    for row in rows:
        if row[0].isdigit():
            row[6:8] = ["0", "root"] if row[0] == "1" else ["1", "dep"]
    write("heads.conllu", "\n".join(map("\t".join, rows)))
    validator = "import sys, udtools.cli; sys.exit(udtools.cli.main())"
    command = [sys.executable, "-c", validator, "--lang", "ud", "--level", "2", "heads.conllu"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "PASSED" in done.stderr, done.stderr


@pytest.fixture
def french(run):
    run("train-supervised", "-o", "fr.hmm", stdin=FRENCH * 5)
    return ["-m", "fr.hmm"]


@pytest.mark.parametrize(("model", "column"), [("en", 3), ("en-penn", 4)])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_tagging_conllu_changes_one_column_and_nothing_else(run, model, column, newline):
    rows = [line.split("\t") for line in (CASES / "ranges.conllu").read_text().splitlines()]
    for row in rows:
        row[column : column + 1] = ["OLD"] if row[0].isdigit() else row[column : column + 1]
    source = "".join("\t".join(row) + newline for row in rows)
    run("tag", "-m", model, write("in.conllu", source), "-o", "out.conllu")
    for _, tag in hmmtag.read_tagged("out.conllu", column=column + 1)[0]:
        assert tag in hmmtag.load(model).tags
        source = source.replace("OLD", tag, 1)
    assert Path("out.conllu").read_bytes() == source.encode()


def test_features_go_back_to_their_own_column(run):
    conllu = "1\tcats\t_\tNOUN\tN\tNumber=Plur\t0\troot\t_\t_\n2\t!\t_\tPUNCT\t.\t_\t1\tpunct\t_\t_\n\n"
    run("train-supervised", "--column", "upos+feats", "-o", "m.hmm", stdin=conllu)
    assert hmmtag.load("m.hmm").tags == ("NOUN|Number=Plur", "PUNCT")
    assert run("tag", "-m", "m.hmm", stdin=conllu.replace("NOUN", "_").replace("Number=Plur", "Old=Yes")).out == conllu


def test_conllu_from_raw_text(run):
    lines = run("tag", "--to", "conllu", stdin="It  is.\nGo. Stay.\n").out.splitlines()
    assert [line for line in lines if line.startswith("#")] == [
        *("# sent_id = 1", "# text = It is.", "# sent_id = 2", "# text = Go.", "# sent_id = 3", "# text = Stay.")
    ]
    assert lines[2:4] == ["1\tIt\t_\tPRON\t_\t_\t_\t_\t_\t_", "2\tis\t_\tAUX\t_\t_\t_\t_\t_\tSpaceAfter=No"]


def test_parts_of_conllu_keep_their_comments(run):
    whole = run("tag", SAMPLE_TEXT, "--to", "conllu").out
    assert "".join(run("convert", "--part", part, stdin=whole).out for part in ("0:30", "30:100")) == whole


def test_conllu_files_do_not_run_together(run):
    row = "1\tGo\t_\t_\t_\t_\t_\t_\t_\t_\n"
    assert run("convert", write("a.conllu", row), "a.conllu").out == f"# newdoc id = a.conllu\n{row}\n" * 2
    assert run("convert", "a.conllu", "--to", "tsv").out == "Go\n\n"


def test_a_multiword_token_stands_above_its_words(run, french):
    assert (
        run("tag", *french, "--lemmas", "--to", "conllu", stdin="Il parle du chat.").out == f"# sent_id = 1\n{FRENCH}"
    )
    assert run("convert", *french, stdin="Il parle du chat.").out == "Il parle de le chat .\n"


def test_the_words_of_a_token_share_its_offsets_but_not_its_spacing(run, french):
    rows = word_rows(run("tag", *french, "--offsets", "--to", "conllu", stdin="Il parle du.").out)
    assert [row[9] for row in rows[2:5]] == ["SpaceAfter=No|TokenRange=9:11", "TokenRange=9:11", "TokenRange=9:11"]


def test_lemmas_change_only_when_they_are_asked_for(run, french):
    wrong = FRENCH.replace("parler", "old")
    assert run("tag", *french, stdin=wrong).out == wrong
    assert run("tag", *french, "--lemmas", stdin=wrong).out == FRENCH


def test_raw_text_gives_valid_conllu(run, french):
    awkward = write("a b.txt", "Il parle du. Du\u00a0chat,du  _ # x|y\n\n猫。犬。\nparle du cha-\nt\u2028du\n")
    inputs = [awkward, CASES / "markup.xml", CASES / "text-field.jsonl", SAMPLE_TEXT]
    assert_valid_but_for_heads(run("tag", *french, *inputs, "--lemmas", "--offsets", "--to", "conllu").out)
    assert_valid_but_for_heads(run("tag", "--from", "text", awkward, "--to", "conllu").out)


@pytest.mark.parametrize(
    ("tags", "cells"),
    [
        (["DT", "SYM"], ["_ DT _", "_ SYM _"]),
        (["NOUN", "."], ["_ NOUN _", "_ . _"]),
        (["NOUN|NumType=Card|Number=Sing|A=C,B", "X"], ["NOUN _ A=B,C|Number=Sing|NumType=Card", "X _ _"]),
        (["N N", "V"], ["_ N_N _", "_ V _"]),
    ],
)
def test_convert_puts_tags_where_they_belong(run, tags, cells):
    output = run("convert", "--to", "conllu", stdin=json.dumps({"tokens": ["a", "b"], "tags": tags})).out
    assert [" ".join(row[3:6]) for row in word_rows(output)] == cells


def test_stray_spaces_do_not_make_the_file_invalid(run):
    record = {"tokens": [" a", "b  c ", "d\te", "10 000"], "tags": ["X ", "X", "X", "NUM"]}
    outcome = run("convert", "--to", "conllu", stdin=json.dumps(record))
    assert [row[1] for row in word_rows(outcome.out)] == ["a", "b c", "d e", "10 000"]
    assert "stray spaces" in outcome.err
    assert_valid_but_for_heads(outcome.out)


@pytest.mark.parametrize("names", ["ID FORM UPOS LEMMA", "FORM LEMMA UPOS", "ID FORM UPOS LEMMA A B C D E PARSEME:MWE"])
def test_conllu_plus_is_tagged_in_its_own_columns(run, names):
    def text(upos):
        cells = {"ID": "1", "FORM": "dogs", "UPOS": upos, "LEMMA": "dog"}
        row = "\t".join(cells.get(name, "*") for name in names.split())
        return f"# global.columns = {names}\n# text = dogs\n{row}\n\n"

    assert run("tag", stdin=text("_")).out == text("NOUN")
    assert run("convert", "--column", "lemma", "--to", "slash", stdin=text("_")).out == "dogs/dog\n"
    assert run("tag", write("a", text("_")), "a").out.count("global.columns") == 1
    assert "no XPOS" in run("tag", "-m", "en-penn", "a", code=1).err
