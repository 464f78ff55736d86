import os
from pathlib import Path
from typing import NamedTuple

import pytest
from support import SAMPLE

import hmmtag
from hmmtag.cli.main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HMMTAG_MODEL", raising=False)


@pytest.fixture
def run(capfd, tmp_path_factory):
    """Runs a command in this process, and checks its exit code."""
    stdin_path = tmp_path_factory.mktemp("stdin") / "input"

    def run(*arguments, stdin=b"", code=0):
        stdin_path.write_bytes(stdin.encode() if isinstance(stdin, str) else stdin)
        saved = os.dup(0)
        with stdin_path.open("rb") as stream:
            os.dup2(stream.fileno(), 0)
        try:
            outcome = Outcome(main([str(argument) for argument in arguments]), *capfd.readouterr())
        finally:
            os.dup2(saved, 0)
            os.close(saved)
        assert code is None or outcome.code == code, outcome.err
        return outcome

    return run


@pytest.fixture(scope="session")
def sample():
    return hmmtag.read_tagged(SAMPLE)


@pytest.fixture(scope="session")
def english():
    return hmmtag.load("en")


_DATA = Path(os.environ.get("HMMTAG_DATA", "no-data")).resolve()
if (_DATA / "nltk_data").is_dir():
    os.environ["NLTK_DATA"] = str(_DATA / "nltk_data")


@pytest.fixture(scope="session")
def data():
    """The folder of real corpora."""
    if not (_DATA / "ud").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("HMMTAG_DATA names no corpora; see corpora/README.md")
    return _DATA
