"""The program in a pipe, at a terminal, and when things go wrong around it."""

import gzip
import os
import pty
import re
import resource
import select
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from subprocess import PIPE

import pytest
from support import HMMTAG, ROOT, SAMPLE, SAMPLE_TEXT, write

from hmmtag.cli.main import COMMANDS

PATIENCE = 60


def start(*arguments, **streams):
    return subprocess.Popen(
        [*HMMTAG, *map(str, arguments)], **{"stdin": PIPE, "stdout": PIPE, "stderr": PIPE, "bufsize": 0} | streams
    )


def answer(stream):
    assert select.select([stream], [], [], PATIENCE)[0], "no answer came"
    return stream.read(10_000)


@pytest.mark.parametrize(
    ("arguments", "question", "reply"),
    [
        (["tag"], b"Dogs bark.\n", b"Dogs/NOUN"),
        (["tag", "-j", 1], b"#hashtag\r", b"#hashtag/"),
        (["tag"], b"GO TO BED, text me\n", b"GO/"),
        (["tag"], b"\n", b"\n"),
        (["tag", "--from", "tsv"], b"Dogs\nbark\n\n", b"Dogs\tNOUN\n"),
        (["tag", "--from", "text"], b"Dogs\nbark.\n\n", b"Dogs/NOUN"),
        (["tag"], b"# sent_id = 1\n1\tdogs\t_\t_\t_\t_\t_\t_\t_\t_\n\n", b"# sent_id = 1\n1\tdogs\t_\tNOUN"),
        (["score"], b"Dogs bark.\n", b"-"),
        (["score", "--joint"], b"dogs/NOUN\n", b"-"),
        (["convert", "--to", "slash"], b"Hi\tX\n\n", b"Hi/X\n"),
    ],
)
def test_each_line_is_answered_while_stdin_stays_open(arguments, question, reply):
    with start(*arguments) as process:
        for _ in range(2):
            process.stdin.write(question)
            assert answer(process.stdout).startswith(reply)


def test_a_closed_pipe_ends_quietly():
    with start("tag", write("big.txt", SAMPLE_TEXT.read_text() * 200)) as process:
        answer(process.stdout)
        process.stdout.close()
        assert (process.wait(PATIENCE), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_is_quiet_and_keeps_the_old_file(number):
    write("out.txt", "old")
    with start("tag", "-o", "out.txt", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        process.stdin.write(b"Dogs bark.\n" * 2000)
        while process.poll() is None and not any(size_of(name) > 100 for name in os.listdir()):
            time.sleep(0.01)
        process.send_signal(number)
        assert process.wait(PATIENCE) in (-number, 128 + number)
        assert process.stderr.read() == b""
    assert os.listdir() == ["out.txt"] and Path("out.txt").read_text() == "old"


def size_of(name):
    try:
        return os.path.getsize(name)
    except FileNotFoundError:
        return 0


def test_at_a_terminal_it_says_that_it_is_waiting():
    ours, theirs = pty.openpty()
    with start("tag", stdin=theirs) as process:
        assert b"waiting for input" in answer(process.stderr)
        os.write(ours, b"Dogs bark.\n\x04")
        assert process.stdout.read().startswith(b"Dogs/NOUN")
    os.close(ours)
    os.close(theirs)


def start_on_a_full_disk(*arguments):
    # Python would leave its compiled modules cut short, and later runs could not import them.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (2000, 2000))
    return start(*arguments, env=environment, preexec_fn=limit)


@pytest.mark.parametrize("arguments", [["tag", SAMPLE_TEXT], ["train-supervised", SAMPLE]])
def test_a_full_disk_keeps_the_old_file(arguments):
    write("out", "old")
    with start_on_a_full_disk(*arguments, "-o", "out") as process:
        assert process.wait(PATIENCE) == 1
        assert process.stderr.read().startswith(b"out: cannot write")
    assert os.listdir() == ["out"] and Path("out").read_text() == "old"


def test_bad_input_keeps_the_old_file(run):
    run("tag", SAMPLE_TEXT, write("bad", b"\0"), "-o", write("out", "old"), code=1)
    assert sorted(os.listdir()) == ["bad", "out"] and Path("out").read_text() == "old"


@pytest.mark.parametrize(
    "command",
    [
        "tag in.pos -o link",
        "train-supervised in.pos -o ./in.pos",
        "evaluate in.pos --report in.pos",
        "train-em --dictionary in.pos -o in.pos",
        "train-em in.pos --states 2 -o m.hmm --log in.pos",
    ],
)
def test_no_output_may_be_an_input(run, command):
    os.symlink(write("in.pos", "a/X\n"), "link")
    assert "would destroy an input" in run(*command.split(), code=2).err
    assert Path("in.pos").read_text() == "a/X\n"


def test_an_unwritable_output_is_found_before_the_input_is_read(run):
    assert run("train-supervised", "absent.pos", "-o", "no/such/m.hmm", code=1).err.startswith("no/such/m.hmm: cannot")


def test_output_keeps_its_mode_and_follows_its_name(run):
    os.chmod(write("out.gz", ""), 0o640)
    run("tag", "-o", "out.gz", stdin="dogs")
    assert gzip.decompress(Path("out.gz").read_bytes()) == b"dogs/NOUN\n"
    assert os.stat("out.gz").st_mode & 0o777 == 0o640


def test_the_model_can_come_from_the_environment(run, monkeypatch):
    monkeypatch.setenv("HMMTAG_MODEL", "en-penn")
    assert run("tag", stdin="dogs").out == "dogs/NNS\n"


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_has_an_example(run, command):
    assert "Example:" in run(*command, "-h").out


@pytest.mark.parametrize(
    ("typed", "offered"), [("ta", ["tag"]), ("tag -m en", ["en", "en-penn", "en-large", "english.hmm"])]
)
def test_shell_completion(typed, offered):
    write("english.hmm", "")
    words = {
        "_HMMTAG_COMPLETE": "bash_complete",
        "COMP_WORDS": f"hmmtag {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    output = subprocess.run(HMMTAG, env=os.environ | words, capture_output=True, text=True, check=True).stdout
    assert [line.split(",")[1] for line in output.split()] == offered


def test_tagging_imports_neither_nltk_nor_tqdm():
    script = "import sys, hmmtag; hmmtag.load().tag(['a']); print({'nltk', 'tqdm', 'click'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script]) == b"set()\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_the_page_of_commands_names_every_flag(run, command):
    page = "".join((ROOT / f"docs/reference/{name}.md").read_text("utf-8") for name in ("commands", "train-em"))
    flags = re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", run(command, "--help").out)
    assert flags and [flag for flag in flags if not re.search(rf"{flag}\b", page)] == []


def test_a_temporary_file_that_finds_no_room_is_not_blamed_on_the_output():
    arguments = ["tag", SAMPLE_TEXT, "--least-sure", "1", "-o", "out"]
    with start_on_a_full_disk(*arguments) as process:
        assert process.wait(PATIENCE) == 1
        assert b"TMPDIR" in process.stderr.read()
