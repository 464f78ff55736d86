"""Inputs named nltk:NAME, on tiny corpora laid out as NLTK's packages are."""

import json
import os
from importlib import import_module
from pathlib import Path

import nltk
import pytest

import hmmtag

SEMCOR = """<contextfile><context><p><s snum="1">
<wf cmd="ignore" pos="DT">The</wf>
<wf cmd="done" pos="NNP" lemma="group" wnsn="1" lexsn="1:03:00::" pn="group">Owl_Club</wf>
<wf cmd="done" pos="VB" lemma="meet" wnsn="1" lexsn="2:41:00::">met</wf>
<punc>!</punc>
</s></p></context></contextfile>"""


def unload_corpora():
    for reader in vars(import_module("nltk.corpus")).values():
        if isinstance(reader, nltk.corpus.reader.CorpusReader):
            reader._unload()


@pytest.fixture(autouse=True)
def _with_nothing_installed(_in_an_empty_folder, monkeypatch):
    monkeypatch.setattr(nltk.data, "path", [str(Path.cwd())])
    monkeypatch.setenv("NLTK_DATA", str(Path.cwd()))
    unload_corpora()
    yield
    unload_corpora()


@pytest.fixture
def downloads(monkeypatch):
    """Stands in for NLTK's downloader, and lists each package and folder that it was given."""
    asked = []

    def download(package, download_dir, **_):
        asked.append((package, download_dir))
        return package != "nonesuch"

    monkeypatch.setattr(nltk, "download", download)
    return asked


def install(path, text):
    file = Path("corpora", path)
    file.parent.mkdir(parents=True)
    file.write_text(text, encoding="utf-8")


def test_switchboards_turns_are_its_sentences():
    install("switchboard/tagged", "A.1: Well/UH ,/, hello/UH\nB.2: Hi/UH\n")
    assert hmmtag.read_tagged("nltk:switchboard") == [[("Well", "UH"), (",", ","), ("hello", "UH")], [("Hi", "UH")]]


def test_a_conll_corpus_needs_no_chunk_column(run):
    install("universal_treebanks_v20/de.conll", "1\tEulen\t_\tNOUN\tNN\t_\t0\tROOT\t_\t_\n\n")
    assert hmmtag.read_tagged("nltk:universal_treebanks") == [[("Eulen", "NN")]]
    assert "no such column" in run("convert", "nltk:universal_treebanks", "--column", "chunk", code=1).err


def test_a_conll_corpus_with_chunks_offers_them():
    install("conll2000/train.txt", "Owls NNS B-NP\n\n")
    assert hmmtag.read_tagged("nltk:conll2000/train.txt", column="chunk") == [[("Owls", "B-NP")]]


def test_semcor_gives_words_and_keeps_its_punctuation():
    install("semcor/brown1/tagfiles/br-a01.xml", SEMCOR)
    expected = [("The", "DT"), ("Owl", "NNP"), ("Club", "NNP"), ("met", "VB"), ("!", ".")]
    assert hmmtag.read_tagged("nltk:semcor") == [expected]


@pytest.mark.parametrize(
    ("name", "path", "text"),
    [
        ("shakespeare", "shakespeare/owls.xml", "<PLAY><LINE>Owls hunt</LINE></PLAY>"),
        ("twitter_samples", "twitter_samples/owls.json", json.dumps({"id": 7, "text": "Owls hunt"}) + "\n"),
        ("pros_cons", "pros_cons/IntegratedPros.txt", "   <Pros>Owls hunt</Pros>\n"),
        ("product_reviews_1", "product_reviews_1/Owls.txt", "[t]a title\nowls[+2]##Owls hunt\n"),
    ],
)
def test_the_markup_of_an_untagged_corpus_is_not_tagged(run, name, path, text):
    install(path, text)
    assert run("tag", f"nltk:{name}", "--to", "tokens").out == "Owls hunt\n"


@pytest.mark.parametrize(
    ("name", "package"), [("alpino", "alpino"), ("treebank_raw", "treebank"), ("multext_east", "mte_teip5")]
)
def test_a_corpus_is_downloaded_by_its_packages_name(run, downloads, name, package):
    assert f"`hmmtag download {package}`" in run("tag", f"nltk:{name}", code=1).err
    assert f"nltk:{name} is ready" in run("download", name).err
    assert downloads[0][0] == package


def test_a_packages_name_leads_to_its_corpus(run, downloads):
    assert "nltk:multext_east is ready" in run("download", "mte_teip5").err
    assert "write nltk:multext_east" in run("tag", "nltk:mte_teip5", code=1).err


def test_an_unknown_name_is_refused(run, downloads):
    assert "no corpus of this name" in run("tag", "nltk:nonesuch", code=1).err
    assert "the download failed" in run("download", "nonesuch", code=1).err


def test_a_data_folder_that_does_not_exist_yet_is_made(run, downloads, monkeypatch):
    Path("file").touch()
    folder = Path.cwd() / "new" / "data"
    monkeypatch.setenv("NLTK_DATA", f"{Path('file', 'impossible')}{os.pathsep}{folder}")
    run("download", "brown")
    assert downloads == [("brown", str(folder))]
    assert folder.is_dir()


@pytest.mark.parametrize("arguments", ["tag", "convert", "convert --to tsv", "tag --lemmas", "tag --to conllu"])
def test_a_tagged_corpus_is_an_input_like_any_other(run, arguments):
    install("conll2000/train.txt", "Owls NNS B-NP\n\n")
    assert "Owls" in run(*arguments.split(), "nltk:conll2000/train.txt").out
