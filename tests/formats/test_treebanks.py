"""`download`, `-m` with a language and `ud:` inputs, against a mirror on loopback."""

import io
import os
import re
import socket
import sys
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from support import ROOT, write

import hmmtag
from hmmtag.formats import treebanks
from hmmtag.storage.loading import TREEBANKS

ARCHIVE_PATH = "/UD_Owlish-Wood/archive/refs/tags/r2.16.tar.gz"
FOLDER = Path("home/ud/r2.16/UD_Owlish-Wood")


def conllu(word):
    return f"# text = {word}\n1\t{word}\t{word.lower()}\tNOUN\t_\t_\t0\troot\t_\t_\n\n"


FILES = {
    "ow_wood-ud-train-b.conllu": conllu("Second"),
    "ow_wood-ud-train-a.conllu": conllu("First"),
    "ow_wood-ud-dev.conllu": conllu("Held"),
    "README.md": "# Summary\nLicense: CC BY-SA 4.0\x1b\n",
    "LICENSE.txt": "The terms.\n",
}


def archive_of(files, links=()):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name if name.startswith("/") else f"UD_Owlish-Wood-r2.16/{name}")
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
        for name in links:
            member = tarfile.TarInfo(f"UD_Owlish-Wood-r2.16/{name}")
            member.type = tarfile.SYMTYPE
            member.linkname = "README.md"
            archive.addfile(member)
    return buffer.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror = self.server
        mirror.requests += 1
        self.send_response(mirror.status if self.path == mirror.path else 404)
        self.send_header("Content-Length", str(len(mirror.archive) + mirror.missing_bytes))
        self.end_headers()
        self.wfile.write(mirror.archive)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def mirror(_in_an_empty_folder, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.archive = archive_of(FILES)
        server.path = ARCHIVE_PATH
        server.status = 200
        server.missing_bytes = 0
        server.requests = 0
        monkeypatch.setenv("HMMTAG_UD_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("HMMTAG_HOME", "home")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def failure(run):
    """The message of a download that must fail in one line and leave nothing."""
    [message] = run("download", "ud:Owlish-Wood", code=1).err.splitlines()
    assert not list(FOLDER.parent.glob("*"))
    return message


def test_a_download_names_the_licence_and_the_splits(run):
    notes = run("download", "ud:Owlish-Wood").err
    assert f"licence: CC BY-SA 4.0 (see {FOLDER / 'LICENSE.txt'})" in notes
    assert "ud:Owlish-Wood is ready: train, dev" in notes
    assert run("download", "-q", "ud:Owlish-Wood").err == ""


def test_a_download_shows_progress_on_a_terminal(capsys):
    treebanks.download(treebanks.parse_name("ud:Owlish-Wood")[0], shows_progress=True)
    assert "ud:Owlish-Wood:   0%" in capsys.readouterr().err


def test_a_treebank_is_an_input(run):
    run("download", "ud:Owlish-Wood")
    train = [[("First", "NOUN")], [("Second", "NOUN")]]
    assert hmmtag.read_tagged("ud:Owlish-Wood") == hmmtag.read_tagged("ud:owlish-wood/train") == train
    run("train-supervised", "ud:Owlish-Wood/train", "--dictionary", "ud:Owlish-Wood/dev", "-o", "m.hmm")
    assert "Held\tNOUN\theld" in run("tag", "-m", "m.hmm", "--lemmas", stdin="Held\n").out


def test_a_treebank_is_fetched_once(run, mirror):
    run("download", "ud:Owlish-Wood", "ud:UD_Owlish-Wood/dev", "ud:owlish-wood")
    assert mirror.requests == 1


def test_a_treebank_whose_files_were_deleted_is_fetched_again(run):
    run("download", "ud:Owlish-Wood")
    for path in FOLDER.glob("*.conllu"):
        path.unlink()
    run("download", "ud:Owlish-Wood")
    assert sorted(os.listdir(FOLDER)) == sorted(FILES)


def test_only_the_treebanks_own_files_are_kept(run, mirror):
    others = {
        "not-to-release/ow_wood-ud-dev.conllu": conllu("Draft"),
        "stats.xml": "",
        "../../outside.conllu": "",
        str(Path.cwd() / "absolute.conllu"): "",
    }
    mirror.archive = archive_of(FILES | others, links=["ow_wood-ud-test.conllu"])
    run("download", "ud:Owlish-Wood")
    kept = {path: path.read_text() for path in Path().rglob("*") if path.is_file()}
    assert kept == {FOLDER / name: text for name, text in FILES.items()}


def test_a_treebank_without_train(run, mirror):
    mirror.archive = archive_of({"ow_wood-ud-test.conllu": conllu("Only")})
    assert "no train split" in run("download", "-q", "ud:Owlish-Wood").err
    assert "name ud:Owlish-Wood/test" in run("convert", "ud:Owlish-Wood", code=1).err
    assert hmmtag.read_tagged("ud:Owlish-Wood/test") == [[("Only", "NOUN")]]


def test_a_treebank_without_text(run, mirror):
    mirror.archive = archive_of({"ow_wood-ud-train.conllu": conllu("_")})
    assert "holds no text" in run("download", "-q", "ud:Owlish-Wood").err
    assert "holds no text" in run("train-supervised", "ud:Owlish-Wood", "-o", "m.hmm", code=1).err


def test_an_input_that_was_not_downloaded(run, mirror):
    assert "run `hmmtag download ud:Owlish-Wood`" in run("convert", "ud:Owlish-Wood/dev", code=1).err
    assert mirror.requests == 0
    run("download", "ud:Owlish-Wood")
    assert "did you mean ud:Owlish-Wood?" in run("convert", "ud:Owlish-Wod", code=1).err


@pytest.mark.parametrize("name", ["ud:", "ud:Owlish", "ud:../Owlish-Wood", "ud:Owlish-Wood/valid", "Owlish-Wood"])
def test_a_malformed_name_is_refused_before_any_download(run, mirror, name):
    assert run("download", "ud:Owlish-Wood", name, code=2).err
    assert mirror.requests == 0


@pytest.mark.parametrize(("status", "message"), [(404, "has no such treebank"), (503, "the server answered 503")])
def test_a_refusal(run, mirror, status, message):
    mirror.status = status
    assert message in failure(run)


def test_a_connection_that_breaks_off(run, mirror):
    mirror.missing_bytes = 10
    assert "the connection broke off" in failure(run)


@pytest.mark.parametrize("listens", [False, True])
def test_a_server_that_is_down_or_silent(run, monkeypatch, listens):
    monkeypatch.setattr(treebanks, "TIMEOUT_SECONDS", 0.1)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        monkeypatch.setenv("HMMTAG_UD_URL", f"http://127.0.0.1:{port.getsockname()[1]}")
        assert "network connection" in failure(run)


@pytest.mark.parametrize(
    "archive",
    [b"", b"<html>Sign in</html>", archive_of(FILES)[:-60], archive_of(FILES)[:-8] + bytes(8)],
    ids=["empty", "a page", "cut short", "wrong checksum"],
)
def test_a_damaged_archive(run, mirror, archive):
    mirror.archive = archive
    assert "damaged" in failure(run)


def test_an_archive_without_a_treebank(run, mirror):
    mirror.archive = archive_of({"README.md": "Planned."})
    assert "no CoNLL-U files" in failure(run)


def test_an_archive_that_is_too_large(run, monkeypatch):
    monkeypatch.setattr(treebanks, "MOST_UNPACKED_BYTES", 2000)
    assert "too large" in failure(run)


def test_a_mirror_that_is_no_address(run, monkeypatch):
    monkeypatch.setenv("HMMTAG_UD_URL", "a folder")
    assert "$HMMTAG_UD_URL must be" in failure(run)


def test_a_mirror_on_disk(run, monkeypatch):
    archive = Path("mirror" + ARCHIVE_PATH)
    archive.parent.mkdir(parents=True)
    archive.write_bytes(archive_of({"ow_wood-ud-train.conllu": conllu("Local")}))
    monkeypatch.setenv("HMMTAG_UD_URL", Path("mirror").resolve().as_uri())
    run("download", "ud:Owlish-Wood")
    assert hmmtag.read_tagged("ud:Owlish-Wood") == [[("Local", "NOUN")]]


def test_a_home_that_cannot_be_written(run):
    Path("home").touch()
    assert "$HMMTAG_HOME" in run("download", "ud:Owlish-Wood", code=1).err


@pytest.mark.skipif(sys.platform != "linux", reason="each platform has its own folder")
def test_the_default_home_is_where_earlier_releases_kept_treebanks(monkeypatch, tmp_path):
    monkeypatch.delenv("HMMTAG_HOME")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert treebanks.release_folder() == tmp_path / "hmmtag/ud/r2.16"


@pytest.fixture
def owlish(monkeypatch):
    """The mirror's treebank stands in for French."""
    monkeypatch.setitem(TREEBANKS, "fr", "Owlish-Wood")


def test_a_language_is_fetched_once_and_trained_each_time(run, mirror, owlish):
    notes = run("download", "fr").err
    assert "ud:Owlish-Wood/dev: accuracy 100.00%" in notes
    assert "licence: CC BY-SA 4.0" in notes
    assert run("tag", "-m", "fr", "--lemmas", stdin="First\n").out == "First\tNOUN\tfirst\n\n"
    assert hmmtag.load("fr").tags == ("NOUN",)

    (FOLDER / "ow_wood-ud-train-a.conllu").write_text(conllu("First").replace("NOUN", "ADJ"))
    assert run("download", "-q", "fr").err == ""
    assert hmmtag.load("fr").tags == ("ADJ", "NOUN")
    assert mirror.requests == 1


def test_a_language_with_one_split_is_measured_on_its_last_tenth(run, mirror, owlish):
    mirror.archive = archive_of({"ow_wood-ud-test.conllu": 19 * conllu("Often") + conllu("Last").replace("NOUN", "X")})
    assert "accuracy 50.00%" in run("download", "fr").err


def test_a_file_named_as_a_language_serves_until_that_is_downloaded(run, mirror, owlish):
    assert "run `hmmtag download fr`" in run("tag", "-m", "fr", code=1).err
    hmmtag.train_supervised([[("a", "MINE")]]).save("fr")
    assert hmmtag.load("fr").tags == ("MINE",)
    assert mirror.requests == 0
    run("download", "fr")
    assert (hmmtag.load("fr").tags, hmmtag.load("./fr").tags) == (("NOUN",), ("MINE",))


def test_a_language_takes_a_lexicon(run, mirror, owlish):
    lexicon = write("words.tsv", "First\tn\nSecond\tn\nThird\tn\n")
    assert "one language" in run("download", "fr", "de", "--lexicon", lexicon, code=2).err
    assert mirror.requests == 0
    run("download", "fr", "--lexicon", lexicon)
    assert hmmtag.load("fr")._model.external_lexicon


def test_the_list_marks_the_languages_that_are_there(run, mirror, owlish):
    run("download", "en", "fr")
    assert mirror.requests == 1
    rows = [line.split() for line in run("download").out.splitlines()]
    assert [row[0] for row in rows if row[-1] == "ready"] == ["en", "fr"]
    assert ["zh-hant", "Chinese-GSD"] in rows


def test_thai_may_come_from_the_next_release(run, mirror):
    mirror.path = "/UD_Thai-TUD/archive/refs/tags/r2.17.tar.gz"
    run("download", "th", "th")
    assert mirror.requests == 2
    assert hmmtag.load("th").tags == ("NOUN",)


@pytest.mark.parametrize(("name", "advice"), [("French", "write fr"), ("zh_Hant", "write zh-hant"), ("xx", "lists")])
def test_a_language_that_is_named_wrongly(run, mirror, name, advice):
    assert advice in run("download", "fr", name, code=2).err
    assert mirror.requests == 0


def test_the_guide_lists_every_language():
    guide = (ROOT / "docs/guides/languages.md").read_text(encoding="utf-8")
    assert dict(re.findall(r"`([a-z-]+)` ([A-Z]\w+-\w+)", guide)) == TREEBANKS
