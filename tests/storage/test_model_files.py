import hashlib
import json
import re
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, unpack

import hmmtag
from hmmtag.hmm.vocabulary import summary_of
from hmmtag.storage.container import VERSION
from hmmtag.storage.loading import BUNDLED, load_model, model_path
from hmmtag.storage.tagger_file import model_to_bytes
from hmmtag.text.strings import Strings

FIXTURES = ROOT / "tests/models"
WORDS = ["The", "heron", "blorfed", "THE", "42", "apple", "trees", "."]


def test_the_current_format_has_a_fixture_with_every_part():
    models = [load_model(str(path)) for path in FIXTURES.glob(f"format-{VERSION}-*.hmm")]
    parts = {name for model in models for name, part in vars(model).items() if part is not None}
    # Format 2's model with Gaussians is saved again by test_pins.py.
    assert parts == set(vars(models[0])) - {"gaussians"}
    assert any(model.tokenizer.inner_spaces for model in models)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.hmm")), ids=lambda path: path.name)
def test_a_saved_model_can_start_training_on_untagged_text(path):
    tagger = hmmtag.load(path)
    assert hmmtag.train_em([WORDS], init=tagger).tags == tagger.tags


@pytest.mark.parametrize("name", ["1-default", "1-textbook", "1-induced", "2-every-part", "3-every-part"])
def test_a_model_of_a_released_format_takes_a_correction(name):
    tagger = hmmtag.load(FIXTURES / f"format-{name}.hmm")
    sentence = tagger.tag(["The", "wug", "sleeps", "."])
    sentence[1] = "wug", next(tag for tag in tagger.tags if tag != sentence[1][1])
    assert hmmtag.train_supervised([sentence], init=tagger).tag(["The", "wug", "sleeps", "."])[1] == sentence[1]


def test_the_guessers_features_are_those_of_format_1():
    """Saved weights are found by these hashes, and a slip in a rare feature would change few tags."""
    lattices = hmmtag.load(FIXTURES / "format-1-default.hmm")._decoder.lattices
    known = lattices.model.words.tolist()
    spellings = ["{}", "{}s", "{}ing", "{}lessly", "un{}", "x-{}", "é{}42", "{}" * 40]
    words = [case(form.replace("{}", word)) for word in known for form in spellings for case in (str, str.title)]
    words += [word[:-1] for word in known]
    first = np.arange(len(words)) % 3 == 0
    own = np.full(len(words), -1, np.int64)
    features = lattices.guesser.known.features(Strings.of(words), first, own)
    assert hashlib.sha256(features.astype("<u8").tobytes()).hexdigest().startswith("eae7cc0fdeed73db")


@pytest.mark.parametrize("choices", [{}, {"textbook": True}, {"smoothing": "add-k"}, {"order": 0}], ids=str)
def test_saving_loses_nothing(sample, choices):
    tagger = hmmtag.train_supervised(sample, **choices)
    tagger.save("m.hmm")
    assert hmmtag.load("m.hmm").posteriors(WORDS) == tagger.posteriors(WORDS)
    assert model_to_bytes(load_model("m.hmm")) == Path("m.hmm").read_bytes()


def test_a_saved_summary_is_used_until_the_model_changes(sample, monkeypatch):
    hmmtag.train_supervised(sample).save("m.hmm")
    model = load_model("m.hmm")
    in_capitals = replace(model, words=Strings.of([word.upper() for word in model.words.tolist()]))
    assert not summary_of(in_capitals).rules.lowers_capitals

    monkeypatch.delattr("hmmtag.hmm.vocabulary._new_summary")
    assert summary_of(model).rules.lowers_capitals
    assert hmmtag.load("m.hmm", dictionary={"wug": "NOUN"}).tag(["wug"]) == [("wug", "NOUN")]


def test_the_bundled_models_leave_room_in_a_wheel_of_35_mb():
    assert sum(len(zlib.compress(Path(model_path(name)).read_bytes(), 1)) for name in BUNDLED) < 28e6


@pytest.mark.parametrize("name", BUNDLED)
def test_the_bundled_models_name_no_one(name):
    """Every array of bytes is searched, so that a new part of the model cannot bring an address in unseen."""
    header, arrays = unpack(Path(model_path(name)).read_bytes(), name, "tagger")
    texts = [array.tobytes() for array in arrays.values() if array.dtype == np.uint8]
    texts.append(json.dumps(header).encode())
    assert sum(b"together" in text for text in texts) >= 2
    for text in texts:
        found = re.findall(rb"[a-z]{3}@[a-z]{3}|://[a-z]{3}|www\.[a-z]+\.[a-z]{3}|\d{3}-\d{3}-\d{4}", text)
        # A masked address has only its shape and its common parts.
        assert not [details for details in found if re.sub(rb"www|com|org|net|edu|gov|html?|[x0@:/.-]", b"", details)]


@pytest.mark.parametrize("name", BUNDLED)
def test_the_bundled_models_make_a_contraction_two_tokens(run, name):
    """As in release 0.1.0, whose users expect a whole number at the start of each line of CoNLL-U."""
    lines = run("tag", "-m", name, "--to", "conllu", stdin="Quux's cat didn't.").out.splitlines()
    rows = [line.split("\t")[:2] for line in lines if "\t" in line]
    assert rows == [["1", "Quux"], ["2", "'s"], ["3", "cat"], ["4", "did"], ["5", "n't"], ["6", "."]]


def test_joint_transitions_that_are_too_many_to_store_are_estimated_again(monkeypatch):
    model = load_model(str(FIXTURES / f"format-{VERSION}-every-part.hmm"))
    stored = model_to_bytes(model)
    monkeypatch.setattr("hmmtag.storage.tagger_file._JOINT_TRANSITIONS_LIMIT", 1)
    Path("small.hmm").write_bytes(model_to_bytes(model))
    assert Path("small.hmm").stat().st_size < len(stored)
    estimated = load_model("small.hmm").morphology.transitions
    assert estimated.bigram == pytest.approx(model.morphology.transitions.bigram)
    assert estimated.trigrams.values == pytest.approx(model.morphology.transitions.trigrams.values)
