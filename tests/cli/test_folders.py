"""Folders as input and as output."""

import gzip
import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import write

from hmmtag.base.files import replacing_files


@pytest.fixture(autouse=True)
def _texts(_in_an_empty_folder):
    os.makedirs("texts/deep/er")
    os.makedirs("texts/.git")
    write("texts/b.txt", "Dogs bark.\n")
    write("texts/a.txt.gz", gzip.compress(b"Cats sleep.\n"))
    write("texts/deep/er/c.html", "<p>Birds sing.</p>")
    write("texts/empty.txt", "")
    write("texts/.hidden", b"\0")
    write("texts/.git/config", b"\0")


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def test_a_folder_is_its_visible_files_in_order(run):
    assert run("convert", "texts", "--to", "tokens").out == "Cats sleep .\nDogs bark .\nBirds sing .\n"


def test_each_input_is_a_document(run):
    names = ["texts/a.txt.gz", "texts/b.txt", "texts/deep/er/c.html"]
    conllu = run("tag", "texts", "--to", "conllu").out
    assert re.findall(r"# newdoc id = (.*)\n# sent_id = (.*)", conllu) == list(zip(names, "123"))
    assert [row.split(",")[0] for row in run("tag", "texts", "--to", "csv").out.splitlines()[1::3]] == names
    vertical = run("tag", *names[:2], "--to", "vrt").out
    assert [text.get("id") for text in ElementTree.fromstring(f"<all>{vertical}</all>")] == names[:2]


def test_conllu_keeps_its_own_document_names(run):
    write("a.conllu", "# newdoc id = mine\n1\tGo\t_\t_\t_\t_\t_\t_\t_\t_\n\n")
    assert re.findall("# newdoc.*", run("tag", "a.conllu", "a.conllu").out) == ["# newdoc id = mine"] * 2


def test_each_input_gets_what_it_would_get_alone(run):
    run("tag", "texts", "--to", "conllu", "-o", "new/out/")
    assert files_in("new/out") == ["a.conllu", "b.conllu", "deep/er/c.conllu", "empty.conllu"]
    assert Path("new/out/b.conllu").read_text() == run("tag", "texts/b.txt", "--to", "conllu").out


def test_an_empty_inputs_output_is_named_like_the_others(run):
    run("tag", "texts/b.txt", "texts/empty.txt", "--lemmas", "-o", "out/")
    assert sorted(os.listdir("out")) == ["b.tsv", "empty.tsv"]


def test_inputs_that_differ_only_in_their_endings_keep_them(run):
    write("texts/b.md", "Hello\n")
    run("tag", "texts", "-o", "out/")
    assert files_in("out") == ["a.pos", "b.md.pos", "b.txt.pos", "deep/er/c.vrt", "empty.pos"]


def test_two_inputs_never_share_an_output(run):
    assert "same name" in run("tag", "texts", write("b.txt", "Hello\n"), "-o", "out/", code=2).err


@pytest.mark.parametrize("output", ["out/", "out.txt"])
def test_a_bad_file_is_named_and_nothing_is_written(run, output):
    write("texts/c.txt", b"fine\n\0")
    assert run("tag", "texts", "-o", output, code=1).err.startswith("texts/c.txt:2: ")
    assert os.listdir() == ["texts"]


def test_an_interrupt_at_the_end_still_leaves_every_file(run, monkeypatch):
    def move_then_interrupt(draft, target):
        monkeypatch.setattr(shutil, "move", os.replace)
        os.replace(draft, target)
        raise KeyboardInterrupt

    monkeypatch.setattr(shutil, "move", move_then_interrupt)
    run("tag", "texts", "-o", "out/", code=130)
    assert len(files_in("out")) == 4


def test_the_drafts_of_a_killed_run_are_no_inputs(run):
    before = run("tag", "texts", "--to", "tsv").out
    with replacing_files("texts/out") as create, create("a.pos") as draft:
        draft.write(b"Draft/NOUN\n")
        draft.flush()
        assert run("tag", "texts", "--to", "tsv").out == before


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX rights")
def test_a_private_result_stays_private(run):
    os.mkdir("out")
    Path("out/b.pos").touch(0o600)
    run("tag", "texts", "-o", "out/")
    assert Path("out/b.pos").read_text() and Path("out/b.pos").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("output", ["texts/", "texts/b.txt"])
def test_no_file_of_a_folder_is_overwritten(run, output):
    assert "destroy an input" in run("convert", "texts", "--to", "tokens", "-o", output, code=2).err
    assert Path("texts/b.txt").read_text() == "Dogs bark.\n"


def test_a_link_back_to_the_folder_is_not_followed(run):
    os.symlink("..", "texts/deep/up")
    assert run("convert", "texts", "--to", "tokens").out.count("\n") == 3


def test_an_empty_folder_is_an_error(run):
    os.mkdir("nothing")
    assert "no files" in run("tag", "nothing", code=1).err


def test_files_of_the_system_do_not_stop_a_folder(run):
    os.mkdir("letters")
    write("letters/a.txt", "Dogs bark.\n")
    write("letters/Thumbs.db", b"\xd0\xcf\x11\xe0\0\0")
    assert "Dogs/NOUN" in run("tag", "letters").out


def test_a_folder_is_not_tagged_into_itself_twice(run):
    os.mkdir("letters")
    write("letters/a.txt", "Dogs bark.\n")
    run("tag", "letters", "-o", "letters/")
    run("tag", "letters", "-o", "letters/", code=2)
    assert sorted(os.listdir("letters")) == ["a.pos", "a.txt"]


def test_the_files_before_a_bad_one_are_still_written_to_a_pipe(run):
    os.mkdir("many")
    for number in range(10, 90):
        write(f"many/{number}.txt", b"\0" if number == 50 else f"Room {number}\n")
    outcome = run("convert", "many", "--to", "tokens", code=1)
    assert outcome.out == "".join(f"Room {number}\n" for number in range(10, 50))
    assert "many/50.txt:1" in outcome.err


def test_the_files_before_a_bad_one_are_written_though_they_are_read_in_groups(run):
    names = [write(f"{number}.txt", "Herons wait.\n") for number in range(3)]
    result = run("tag", *names, write("bad.conllu", "1\tHerons\n"), code=1)
    assert result.out.count("Herons/") == 3 and result.err.startswith("bad.conllu:1")


@pytest.mark.parametrize("flags", [[], ["--to", "conllu", "--full"], ["--offsets", "--confidence", "--mark-unknown"]])
def test_small_files_get_together_what_each_gets_alone(run, flags):
    texts = ["\n\nI can't say, Dr.\n\nNo", "smith left. Café's shut.\r\n\r\n", " \n", "- a\n- b c\n", "Dogs bark."]
    names = [write(f"{number}.txt", text.encode()) for number, text in enumerate(texts)]
    run("tag", *names, *flags, "-o", "together/")
    for name in names:
        run("tag", name, *flags, "-o", "alone/")
    together, alone = (
        {path.name: path.read_bytes() for path in Path(each).iterdir()} for each in ("together", "alone")
    )
    assert together == alone and len(alone) == len(texts)
