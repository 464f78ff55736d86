import gc
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest
from support import SAMPLE

import hmmtag
from hmmtag.cli.main import main
from hmmtag.storage import loading

# As in the command itself. With spaCy and Dask imported, each full collection takes long.
gc.set_threshold(200_000)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HMMTAG_MODEL", raising=False)


@pytest.fixture(scope="session", autouse=True)
def _bundled_models_are_unpacked_once():
    """Most commands in these tests would spend most of their time on that. A model cannot be changed."""
    unpack, models = loading.model_from_bytes, {}

    def remembered(data, path, is_bundled=False):
        if not is_bundled:
            return unpack(data, path)
        if path not in models:
            models[path] = unpack(data, path, is_bundled=True)
        return models[path]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loading, "model_from_bytes", remembered)
        yield


@pytest.fixture
def run(capfd):
    """Runs a command in this process, and checks its exit code."""

    def run(*arguments, stdin=b"", code=0):
        saved = os.dup(0)
        with tempfile.TemporaryFile() as stream:
            stream.write(stdin.encode() if isinstance(stdin, str) else stdin)
            stream.seek(0)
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
