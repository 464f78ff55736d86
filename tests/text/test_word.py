"""A `Word` is a named tuple of five, with three attributes beside it."""

import copy
import json
import pickle

import pandas
import pytest

from hmmtag import Word

ITEMS = ("mice", "NOUN", "mouse", 4, 8)
PLAIN = Word(*ITEMS)
FULL = Word(*ITEMS, xpos="NNS", feats="Number=Plur", confidence=0.5)


@pytest.mark.parametrize("word", [PLAIN, FULL], ids=["plain", "full"])
def test_it_is_a_tuple_of_five(word):
    assert word == ITEMS and hash(word) == hash(ITEMS) and word[-1] == 8
    assert json.loads(json.dumps(word)) == list(ITEMS)
    assert list(pandas.DataFrame([word]).columns) == ["form", "tag", "lemma", "start", "end"]
    match word:
        case Word(form, _, _, _, end):
            assert (form, end) == ("mice", 8)


def test_what_was_not_asked_for_is_none_and_is_not_shown():
    assert (PLAIN.xpos, PLAIN.feats, PLAIN.confidence) == (None, None, None)
    assert repr(PLAIN) == "Word(form='mice', tag='NOUN', lemma='mouse', start=4, end=8)"
    assert list(PLAIN._asdict()) == list(Word._fields)
    assert repr(Word._make(ITEMS)) == repr(PLAIN)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_pickles_keep_everything(protocol):
    assert repr(pickle.loads(pickle.dumps([PLAIN, FULL], protocol))) == repr([PLAIN, FULL])


def test_copies_keep_everything():
    assert repr(FULL).endswith("end=8, xpos='NNS', feats='Number=Plur', confidence=0.5)")
    for copied in copy.copy(FULL), copy.deepcopy(FULL), FULL._replace(), Word(**FULL._asdict()):
        assert repr(copied) == repr(FULL)
    changed = FULL._replace(lemma="mice", xpos="NN")
    assert (changed.lemma, changed.xpos, changed.feats) == ("mice", "NN", "Number=Plur")


@pytest.mark.parametrize("name", ["tag", "xpos"])
def test_it_cannot_be_changed(name):
    with pytest.raises(AttributeError):
        setattr(FULL, name, "X")


def test_the_tagger_makes_the_same_words(english):
    [[_, word]] = english.analyze("The mice")
    assert type(word) is Word and repr(word) == repr(PLAIN) and hash(word) == hash(PLAIN)
