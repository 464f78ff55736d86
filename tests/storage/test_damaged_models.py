"""A model file that is broken, or nonsense under a right checksum, gets a clear error."""

import os
import random
import struct

import numpy as np
import pytest
from support import ROOT, unpack, write

import hmmtag
from hmmtag.storage.container import VERSION, pack

FIXTURES = ROOT / "tests/models"


PROSE = "Washington's John's dog didn't see 42 “blorfs”, e.g. at www.example.org. THE HERON, naïve, left… 漢字\n"
# For a deeper search, set a larger number.
MUTATIONS = int(os.environ.get("MUTATIONS", 60))


@pytest.fixture(scope="module")
def saved():
    return (FIXTURES / "format-1-default.hmm").read_bytes()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "not an hmmtag model"),
        (lambda data: b"\x80\x04\x95 a pickle", "not an hmmtag model"),
        (lambda data: data[:5], "cut short"),
        (lambda data: data[:-100], "cut short"),
        (lambda data: data + b"x", "checksum"),
        (lambda data: data[:5000] + bytes([data[5000] ^ 1]) + data[5001:], "checksum"),
        (lambda data: data[:8] + struct.pack("<I", VERSION + 1) + data[12:], "upgrade"),
    ],
)
def test_a_bad_model_file_gets_a_clear_error(run, monkeypatch, tmp_path, saved, spoil, message):
    monkeypatch.setattr("hmmtag.storage.loading._BUNDLED_FOLDER", str(tmp_path))
    write("en.hmm", spoil(saved))
    assert message in run("tag", code=1).err
    error = run("tag", "-m", write("m.hmm", spoil(saved)), code=1).err
    assert error.startswith("m.hmm: ") and message in error


def test_an_oversized_model_is_refused_unread(run):
    with open("m.hmm", "wb") as stream:
        stream.truncate(1 << 31)
    assert "limit" in run("tag", "-m", "m.hmm", code=1).err


def test_a_bad_part_is_refused_when_it_is_first_needed(run):
    header, arrays = unpack((FIXTURES / "format-4-every-part.hmm").read_bytes(), "", "tagger")
    write("m.hmm", pack("tagger", header, arrays | {"lemmas.folded": arrays["lemmas.folded"][:-1]}))
    assert run("tag", "-m", "m.hmm", stdin="Herons wait.").out
    result = run("tag", "-m", "m.hmm", "--lemmas", stdin="Herons wait.", code=1)
    assert not result.out and result.err.startswith("m.hmm: this file is damaged")


def spoil_a_field(header, generator):
    """Changes one value, at any depth of the header."""
    part = header
    name = generator.choice(list(part))
    while isinstance(part[name], dict) and part[name] and generator.random() < 0.9:
        part = part[name]
        name = generator.choice(list(part))
    if isinstance(part[name], list) and generator.random() < 0.5:
        part[name] = [*part[name], generator.choice(["", "n's", "'", " ", "é", "a b", "x" * 300])]
    else:
        part[name] = generator.choice([None, -1, 0, 1, 1e300, "x", [], ["x"], [[]], {}, True])


def spoil_an_array(arrays, generator):
    """Changes one number of one array, or its shape or order."""
    name = generator.choice([name for name, array in arrays.items() if array.size])
    array = arrays[name]
    if array.dtype.kind == "f":
        widened = array.astype(np.float64)
        wrong_numbers = [0, -1, 17, 1e300, np.nan, np.inf, 1e-320]
    else:
        widened = array.astype(np.int64)
        wrong_numbers = [0, -1, 17, 200, 1 << 40]
    widened.flat[generator.randrange(array.size)] = generator.choice(wrong_numbers)
    with np.errstate(all="ignore"):
        same_type = widened.astype(array.dtype)
    arrays[name] = generator.choice([widened, same_type, same_type, array[:-1], array[:0], array[::-1], array[None]])


def commands_for(model, text):
    """Every command that takes a model. The long text takes the fast kernels."""
    write("short.txt", text)
    write("long.txt", text * 100)
    write("gold.pos", " ".join(f"{word}/NOUN" for word in text.split()))
    commands = [
        ["tag", "long.txt", "--from", "text"],
        ["tag", "short.txt", "--full", "--offsets", "--to", "conllu"],
        ["tag", "short.txt", "--probabilities"],
        ["tag", "short.txt", "--nbest", 2],
        ["score", "short.txt", "--json"],
        ["convert", "short.txt", "--to", "tokens"],
        ["evaluate", "gold.pos"],
        ["sample", "--max-length", 5],
        ["inspect"],
        ["inspect", "--word", "heron"],
        ["inspect", "--sentence", text],
    ]
    training = ["train-em", "short.txt", "--init", model, "--iterations", 1, "-o", "out.hmm"]
    return [*([*command, "-m", model] for command in commands), training]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("fixture", "text"),
    [
        ("format-4-every-part", PROSE),
        ("format-4-taught", PROSE),
        ("format-2-every-part", PROSE),
        ("format-2-gaussian", "6.5 1.5 7 -1.5\n"),
    ],
    ids=["every part", "taught", "an old format", "gaussian"],
)
def test_nonsense_under_a_right_checksum_never_reaches_a_kernel(run, fixture, text):
    """Each command must answer, or give its one error. A crash ends the test run, and a traceback fails it."""
    saved = (FIXTURES / f"{fixture}.hmm").read_bytes()
    commands = commands_for("m.hmm", text)
    generator = random.Random(0)
    refusals = answers = 0
    for _ in range(MUTATIONS):
        header, arrays = unpack(saved, fixture, "tagger")
        if generator.random() < 0.3:
            spoil_a_field(header, generator)
        else:
            spoil_an_array(arrays, generator)
        try:
            # Saving it again loads every part.
            hmmtag.load(write("m.hmm", pack("tagger", header, arrays, int(fixture.split("-")[1])))).save("again.hmm")
        except hmmtag.HmmtagError:
            refusals += 1
            continue
        answers += sum(run(*command, code=None).code == 0 for command in commands)
    assert refusals > MUTATIONS / 3 and answers > MUTATIONS
