"""What only real corpora can show. benchmarks/ measures the figures; these are tripwires well below them."""

import json
import zipfile

import numpy as np
import pytest
from support import CASES, json_lines, write

import hmmtag
from hmmtag.text.tagsets import universal_tags


@pytest.mark.parametrize(("name", "least"), [("en", 0.955), ("en-penn", 0.947), ("en-large", 0.959)])
def test_the_bundled_models(data, name, least):
    assert hmmtag.evaluate(hmmtag.load(name), data / "ud/en_ewt-ud-dev.conllu").accuracy >= least


@pytest.mark.parametrize(
    ("treebank", "column", "least", "least_lemmas"),
    [("tr_imst", "upos", 0.915, 0.93), ("vi_vtb", "upos", 0.86, 0.95), ("hu_szeged", "upos+feats", 0.888, 0.945)],
)
def test_other_languages(run, data, treebank, column, least, least_lemmas):
    run("train-supervised", data / f"ud/{treebank}-ud-train.conllu", "--column", column, "-o", "m.hmm")
    dev = data / f"ud/{treebank}-ud-dev.conllu"
    run("tag", "-m", "m.hmm", dev, "-o", "out.conllu")
    direct = json.loads(run("evaluate", "-m", "m.hmm", dev, "--json").out)
    written = json.loads(run("evaluate", "--predicted", "out.conllu", "--column", column, dev, "--json").out)
    assert direct["accuracy"] == written["accuracy"] >= least
    assert direct["lemma_accuracy"] >= least_lemmas


def test_training_without_labels(data):
    gold = data / "ud/en_ewt-ud-train.conllu.gz"
    assert hmmtag.evaluate(hmmtag.train_em(gold, dictionary=gold), gold).accuracy >= 0.92
    assert hmmtag.evaluate(hmmtag.train_em(gold, states=17), gold).many_to_one >= 0.66


def test_the_validators_files_pass_through_unharmed(run, data):
    def without_upos(text):
        return [line.split("\t")[:3] + line.split("\t")[4:] for line in text.split("\n")]

    paths = sorted((data / "conllu-cases").glob("*.conllu"))
    assert paths
    for path in paths:
        assert run("convert", path).out == path.read_text()
        assert without_upos(run("tag", stdin=path.read_bytes()).out) == without_upos(path.read_text())


def test_the_treebank_sample_loses_its_traces(data):
    sentences = hmmtag.read_tagged("nltk:treebank")
    assert (len(sentences), sum(map(len, sentences))) == (3914, 94084)
    with zipfile.ZipFile(data / "nltk_data/corpora/treebank.zip") as archive:
        trees = write("trees", b"".join(archive.read(f"treebank/combined/wsj_000{i}.mrg") for i in range(1, 10)))
    assert hmmtag.read_tagged(trees) == hmmtag.read_tagged("nltk:treebank/wsj_000?.mrg")


@pytest.mark.parametrize("name", ["indian", "nps_chat"])
def test_empty_words_and_tags_are_skipped_and_counted(run, data, name):
    assert "with an empty word or tag" in run("train-supervised", f"nltk:{name}", "-o", "m.hmm").err


def test_nltk_chunks_and_raw_text(run, data):
    [first, *_] = hmmtag.read_tagged("nltk:conll2000/test.txt", column="chunk", word_column=2)
    assert first[0] == ("NNP", "B-NP")
    assert len(json_lines(run("tag", "nltk:webtext/singles.txt", "--json").out)) > 150


def test_browns_tags_map_as_nltk_maps_them(data):
    with zipfile.ZipFile(data / "nltk_data/taggers/universal_tagset.zip") as archive:
        expected = dict(
            line.split() for line in archive.read("universal_tagset/en-brown.map").decode().splitlines() if line
        )
    assert universal_tags(list(expected), np.ones(len(expected)), "Brown") == list(expected.values())


@pytest.mark.filterwarnings("ignore::hmmtag.text.chunks.LayoutNote")
def test_lefff_gives_a_novels_verbs_their_lemmas_and_tense(data):
    corpus, lexicon = data / "ud/fr_sequoia-ud-train.conllu.gz", data / "lexicons/fr-lefff.tsv.gz"
    text = (CASES / "tagging/french.txt").read_text(encoding="utf-8")
    tagger = hmmtag.train_supervised(corpus, lexicon=lexicon)
    sentences = tagger.analyze(text, full=True)
    in_the_past = {word.lemma for words in sentences for word in words if "Tense=Past|VerbForm=Fin" in word.feats}
    assert in_the_past == {"reprendre", "apercevoir", "tirer", "diriger"}
    # The treebank never has `tu`, and Lefff lists it as a participle, an adjective and a pronoun.
    assert tagger.predict([["Mais", "tu", "ne", "sais", "rien", "."]])[0][1] == "PRON"
