"""Inputs with no telling name, and outputs that their names describe."""

import gzip
import random
import textwrap
from pathlib import Path

import pytest
from support import CASES, SAMPLE_TEXT, json_lines, write

from hmmtag.text import encodings

READING = CASES / "reading"


def words_in(run, *arguments, stdin=""):
    outcome = run("tag", "--to", "tokens", "-q", *arguments, stdin=stdin)
    assert not outcome.err
    return outcome.out.splitlines()


@pytest.mark.parametrize("command", [["convert", "--to", "tokens"], ["tag"], ["score", "-q"]], ids=str)
def test_prose_has_no_header(run, command):
    outcome = run(*command, READING / "prose.txt")
    assert len(outcome.out.splitlines()) == 2 and "Every" in outcome.out and not outcome.err


def test_a_file_of_wrapped_prose_is_running_text(run):
    path = READING / "wrapped.txt"
    sentences = words_in(run, path)
    assert sentences == words_in(run, path, "--from", "text") and "government" in sentences[0]
    line_count = path.read_text().count("\n")
    assert len(words_in(run, path, "--from", "lines")) == len(words_in(run, stdin=path.read_text())) == line_count
    assert len(run("score", path).out.splitlines()) == line_count - 1


@pytest.mark.parametrize(("width", "is_wrapped"), [(30, False), (45, True), (72, True), (100, True), (130, False)])
def test_wrapped_lines_suit_a_page(run, width, is_wrapped):
    path = write("book.txt", textwrap.fill(SAMPLE_TEXT.read_text()[:3000], width))
    assert words_in(run, path) == words_in(run, path, "--from", "text" if is_wrapped else "lines")


def test_series_of_one_length_are_not_wrapped(run):
    assert len(words_in(run, write("series.txt", ("1.5 " * 15 + "\n") * 6))) == 6


def test_a_sentence_on_each_line_stays_lines(run):
    assert len(words_in(run, SAMPLE_TEXT)) == SAMPLE_TEXT.read_text().count("\n")


@pytest.mark.parametrize(
    "text",
    [
        (READING / "slash.txt").read_text(),
        "The_DT dog_NN barks_VBZ",
        "The|DT dog|NN barks|VBZ",
        "The/ART dog/NOMEN barks/VVFIN",
        "The\tDET\ndog\tNOUN\nbarks\tVERB\n",
        "The DT B-NP\ndog NN I-NP\nbarks VBZ B-VP\n",
        "word,pos\nThe,x\ndog,y\nbarks,z\n",
        "(S (NP (DT The) (NN dog)) (VBZ barks))",
        "<p>The dog barks</p>",
        "<verse>The dog barks</verse>",
        "The _ _ O\ndog _ _ B-X\nbarks _ _ O\n",
    ],
)
def test_tags_and_markup_are_not_tagged_as_words(run, text):
    assert words_in(run, stdin=text) == ["The dog barks"]


def test_the_models_own_tags_mark_text_as_tagged(run):
    run("train-supervised", "-o", "m.hmm", stdin="dogs/n bark/v\n")
    assert words_in(run, "-m", "m.hmm", stdin="dogs/n bark/v") == ["dogs bark"]
    assert "/" in words_in(run, stdin="dogs/n bark/v")[0]


@pytest.mark.parametrize(
    "text",
    [
        "TCP/IP",
        "TCP/IP AC/DC",
        "(AP Photo)",
        "<user> hello",
        "<unk> <unk> cat <unk>",
        "file_A file_B",
        "apples,pears\nplums,figs are nice",
        "Comment, please\nNo, thanks",
        "1,000 people came\n2,500 left early\n3,100 stayed on",
        "We came .\nThey left !\nAll stayed .",
        "\tOne day\n\tit rained",
    ],
)
def test_prose_that_is_a_little_like_another_format(run, text):
    assert "".join("".join(words_in(run, stdin=text)).split()) == "".join(text.split())


@pytest.mark.parametrize(
    "text", [(READING / "table.txt").read_text(), "Ann\tGood room.\nBo\tBad food.\n", "nr,body\n1,Good room here.\n"]
)
def test_a_table_of_texts_names_both_flags(run, text):
    error = run("tag", write("table.txt", text), code=1).err
    assert "--text-column" in error and "--from lines" in error


def test_webanno_is_refused_by_name(run):
    error = run("tag", READING / "webanno.tsv", code=1).err
    assert "WebAnno" in error and "CoNLL-U" in error


@pytest.mark.parametrize("command", ["tag", "convert"])
@pytest.mark.parametrize("to", ["conllu", "csv", "tsv", "jsonl", "vrt", "slash"])
def test_the_outputs_ending_chooses_its_format(run, command, to):
    name = f"out.{'pos' if to == 'slash' else to}.gz"
    run(command, CASES / "slashes.pos", "-o", name)
    assert gzip.decompress(Path(name).read_bytes()).decode() == run(command, CASES / "slashes.pos", "--to", to).out


def test_an_ending_is_refused_or_overridden_as_the_flag_is(run):
    for flags, name, to in ([], "out.xml", "xml"), (["--lemmas"], "out.pos", "slash"):
        errors = [run("tag", *flags, *way, stdin="Go.", code=2).err for way in (["-o", name], ["--to", to])]
        assert errors[0] == errors[1]
    run("tag", "--to", "tokens", "-o", "out.conllu", stdin="Go.")
    assert Path("out.conllu").read_text() == "Go .\n"


def test_two_formats_do_not_share_an_output(run):
    inputs = [CASES / "plain.txt", CASES / "ranges.conllu"]
    assert "--to" in run("tag", *inputs, "-o", "out", code=1).err and not Path("out").exists()
    run("tag", *inputs, "-o", "out.conllu")


# Words that head columns, name tags or begin other formats.
WORDS = "word tag text id sentence label pos They agreed the rain NN I OK café 猫 1 2 3,000 and/or (see) it's".split()


def letters(text):
    return "".join(filter(str.isalpha, text))


@pytest.mark.parametrize("seed", range(12))
def test_any_prose_keeps_its_letters_through_every_command_and_format(run, seed):
    generator = random.Random(seed)
    words = [word + generator.choice(["", "", "", "", ",", ".", ";"]) for word in generator.choices(WORDS, k=60)]
    text = textwrap.fill(" ".join(words[: generator.randint(3, 60)]), generator.choice([12, 25, 50, 500]))
    path = write(generator.choice(["in.txt", "in"]), text)
    assert letters(run("score", path).out) == letters(text)
    for to in ["tokens", "slash", "tsv", "csv", "conllu", "jsonl", "vrt"]:
        command = "tag" if to == "slash" else generator.choice(["tag", "convert"])
        outcome = run(command, path, "--to", to)
        records = json_lines(run("convert", "--from", to, "--json", stdin=outcome.out).out)
        assert letters("".join(word for record in records for word in record["tokens"])) == letters(text)
        assert not outcome.err


@pytest.mark.parametrize(
    "text",
    [
        "# My corpus\n# id = 1\nThe\tDET\n#\tSYM\n\n# id = 2\t\ndog\tNOUN\n",
        "```tsv\nThe\tDET\n#\tSYM\n\ndog\tNOUN\n```\n",
        "word,tag\n# the first\nThe,DET\n#,SYM\n\n# the second\ndog,NOUN\n",
        "# id 1\tdomain=en\nThe\tDET\n#\tSYM\n\ndog\tNOUN\n",
        "| word | tag |\n|---|:---|\n| The | DET |\n| # | SYM |\n\n| dog | NOUN |\n",
        "# id 1\nThe DET O\n# SYM O\n\n# sent_id = 2\ndog NOUN O\ncat NOUN O\n",
    ],
)
def test_comments_in_a_table_are_no_words(run, text):
    assert " ".join(words_in(run, stdin=text)).startswith("The # dog")
    assert run("convert", "--to", "slash", stdin=text).out.startswith("The/DET #/SYM\ndog/NOUN")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("DET\tThe\nNOUN\tdog\n", ":1: the tags seem to come before"),
        ("s1\tThe\tDET\ns1\tdog\tNOUN\ns2\tGo\tVERB\n", ":1: the first column numbers"),
        ("The\tDET\ndog\tNOUN\n\nChapter two\n\nGo\tVERB\n", ":4: 'Chapter two' has no tag"),
        ("tokens\ttags\n['A', 'dog']\t['DET', 'NOUN']\n", ":2: column 1 holds lists"),
    ],
)
def test_what_is_no_word_is_not_tagged_as_one(run, text, cause):
    assert cause in run("tag", write("in.tsv", text), code=1).err


def test_a_csv_of_one_column_may_have_a_header(run):
    assert words_in(run, write("list.csv", "Word\ndog\nword\n")) == ["dog word"]


def test_links_side_by_side_are_two_words(run):
    assert words_in(run, write("menu.html", "<a>Home</a><a>About</a> <a>link</a>s")) == ["Home About links"]


def test_bits_that_a_spreadsheet_took_for_numbers_are_refused(run):
    clusters = write("paths.tsv", "0\tthe\n1.0E+01\tdog\n1.1E+01\tcat\n")
    assert "paths.tsv:2:" in run("train-supervised", "--clusters", clusters, "-o", "m", stdin="dog/N", code=1).err


@pytest.mark.parametrize(
    "text", ["id|comment\n1|Good room here\n", "id, text\n1, Good room here\n", '1,"Good, big room"\n' * 3]
)
def test_other_tables_of_texts_are_no_prose(run, text):
    assert "--text-column" in run("tag", stdin=text, code=1).err


@pytest.mark.parametrize(
    "text",
    ["word,tag\nThe,DET\ndog,NOUN\n", "The DT O\ndog NN O\nbarks VBZ O\n", "1\tA dog\n2\tA cat\n", "id;text\n1;A\n"],
)
def test_a_table_is_known_though_its_first_line_comes_alone(run, monkeypatch, text):
    at_once = run("tag", stdin=text, code=None)
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 2)
    assert run("tag", stdin=text, code=None) == at_once != run("tag", "--from", "lines", stdin=text)


@pytest.mark.parametrize(
    "text", ["My corpus\n\nThe\tDET\ndog\tNOUN\nbarks\tVERB\n", "nr,opinion\n1,Good room here.\n2,Bad food.\n"]
)
def test_a_table_whose_first_line_was_answered_as_prose_is_an_error(run, monkeypatch, text):
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 2)
    assert "began like plain text" in run("tag", stdin=text, code=1).err
