import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import ROOT

import hmmtag
from hmmtag.storage.container import VERSION, unpack
from hmmtag.storage.loading import BUNDLED, load_model, model_path
from hmmtag.storage.tagger_file import model_to_bytes
from hmmtag.text.strings import Strings

FIXTURES = ROOT / "tests/models"
WORDS = ["The", "heron", "blorfed", "THE", "42", "apple", "trees", "."]


def test_the_current_format_has_a_fixture_with_every_part():
    model = load_model(str(FIXTURES / f"format-{VERSION}-every-part.hmm"))
    assert [name for name, part in model._asdict().items() if part is None] == ["gaussians"]


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.hmm")), ids=lambda path: path.name)
def test_a_model_of_a_released_format_still_gives_its_answers(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    tagger = hmmtag.load(path)
    assert hmmtag.tokenize(expected["text"], tagger) == [expected["tokens"]]
    assert tagger.predict([expected["tokens"]]) == [expected["tags"]]
    assert tagger.score(expected["tokens"], expected["tags"]) == approx(expected["joint"], abs=1e-5)
    if "lemmas" in expected:
        assert [word.lemma for word in tagger.analyze(expected["text"])[0]] == expected["lemmas"]
    assert hmmtag.train_em([expected["tokens"]], init=tagger).tags == tagger.tags


def test_the_guessers_features_are_those_of_format_1():
    """Saved weights are found by these hashes, and a slip in a rare feature would change few tags."""
    lattices = hmmtag.load(FIXTURES / "format-1-default.hmm")._decoder.lattices
    known = lattices.model.words.tolist()
    spellings = ["{}", "{}s", "{}ing", "{}lessly", "un{}", "x-{}", "é{}42", "{}" * 40]
    words = [case(form.replace("{}", word)) for word in known for form in spellings for case in (str, str.title)]
    words += [word[:-1] for word in known]
    first = np.arange(len(words)) % 3 == 0
    own = np.full(len(words), -1, np.int64)
    features = lattices.guesser.extractor.features(Strings.of(words), first, own)
    assert hashlib.sha256(features.astype("<u8").tobytes()).hexdigest().startswith("eae7cc0fdeed73db")


@pytest.mark.parametrize("choices", [{}, {"textbook": True}, {"smoothing": "add-k"}, {"order": 0}], ids=str)
def test_saving_loses_nothing(sample, choices):
    tagger = hmmtag.train_supervised(sample, **choices)
    tagger.save("m.hmm")
    assert hmmtag.load("m.hmm").posteriors(WORDS) == tagger.posteriors(WORDS)
    assert model_to_bytes(load_model("m.hmm")) == Path("m.hmm").read_bytes()


@pytest.mark.parametrize("name", BUNDLED)
def test_the_bundled_models_are_small(name):
    megabytes = 9 if name == "en-large" else 4.5
    assert Path(model_path(name)).stat().st_size <= megabytes * 1e6


@pytest.mark.parametrize("name", BUNDLED)
def test_the_bundled_models_name_no_one(name):
    """Every array of bytes is searched, so that a new part of the model cannot bring an address in unseen."""
    header, arrays = unpack(Path(model_path(name)).read_bytes(), name, "tagger")
    texts = [array.tobytes() for array in arrays.values() if array.dtype == np.uint8]
    texts.append(json.dumps(header).encode())
    assert sum(b"together" in text for text in texts) >= 2
    for text in texts:
        assert not re.findall(rb"[a-z]{3}@[a-z]{3}|://[a-z]|www\.[a-z]+\.[a-z]{3}|\d{3}-\d{3}-\d{4}", text)


@pytest.mark.parametrize("name", BUNDLED)
def test_the_bundled_models_make_a_contraction_two_tokens(run, name):
    """As in release 0.1.0, whose users expect a whole number at the start of each line of CoNLL-U."""
    lines = run("tag", "-m", name, "--to", "conllu", stdin="Quux's cat didn't.").out.splitlines()
    rows = [line.split("\t")[:2] for line in lines if "\t" in line]
    assert rows == [["1", "Quux"], ["2", "'s"], ["3", "cat"], ["4", "did"], ["5", "n't"], ["6", "."]]
