"""The README and the manual, run as they are written."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, SAMPLE_TEXT, write

from hmmtag.cli.main import program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), *sorted((ROOT / "corpora").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


[DASK_EXAMPLE] = [block for block in blocks(ROOT / "docs/guides/python.md", "python") if "dask" in block]


def is_make_target(name):
    if name.startswith("bench-"):
        module = name.removeprefix("bench-").replace("-", "_")
        return (ROOT / f"benchmarks/{module}.py").exists()
    return bool(re.search(rf"(?m)^{name}:", (ROOT / "Makefile").read_text()))


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture(autouse=True)
def _beside_the_corpora(_in_an_empty_folder, monkeypatch):
    os.symlink(ROOT / "corpora", "corpora")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pages_with("console")
def test_commands_run_and_print_what_is_shown(page):
    for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks(page, "console")), re.M):
        done = subprocess.run(["bash", "-o", "pipefail", "-c", command], capture_output=True, encoding="utf-8")
        assert done.returncode == 0 and "warning" not in done.stderr, (command, done.stderr)
        assert not shown or done.stdout.rstrip() == shown.rstrip(), command


@pages_with("python")
def test_python_examples_run(page, capsys):
    for block in blocks(page, "python"):
        if block != DASK_EXAMPLE:
            exec(block, {})
            assert capsys.readouterr().out


def test_the_dask_example_tags_a_folder_as_the_command_does(run):
    Path("texts").mkdir()
    lines = SAMPLE_TEXT.read_text(encoding="utf-8").splitlines(keepends=True)
    paths = [write(f"texts/{n}.txt", "".join(lines[n::3])) for n in range(3)]
    printed = subprocess.check_output([sys.executable, write("example.py", DASK_EXAMPLE)], text=True, timeout=300)
    assert printed == f"{len(lines)} sentences\n"
    for path in paths:
        expected = run("tag", "--from", "text", "--lemmas", path).out
        assert Path(path).with_suffix(".tsv").read_text(encoding="utf-8") == expected


@pages_with("sh")
def test_commands_that_need_other_files_at_least_parse(page):
    for line in "".join(blocks(page, "sh")).splitlines():
        words = shlex.split(line, comments=True)
        if words[0] == "hmmtag":
            parent = program.make_context("hmmtag", words[1:])
            assert program.get_command(parent, words[1]).make_context(words[1], words[2:], parent)
        elif words[0] == "make":
            assert is_make_target(words[1])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or re.search(rf"(?im)^#+ {anchor.replace('-', '[- ]')}$", target.read_text(encoding="utf-8"))
