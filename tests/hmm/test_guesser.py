"""What a word's spelling says about its tags."""

from itertools import product

import numpy as np
import pytest

import hmmtag
from hmmtag.hmm.guesser import FEATURE_NAMES
from hmmtag.hmm.spelling import WORD_CLASSES, describe
from hmmtag.text.strings import Strings


@pytest.mark.parametrize(
    ("words", "first", "name"),
    [
        ("90 ९०", False, "twoDigitNum"),
        ("1990", True, "fourDigitNum"),
        ("A8956-67 Б52", False, "containsDigitAndAlpha"),
        ("09-96", False, "containsDigitAndDash"),
        ("11/9/89", False, "containsDigitAndSlash"),
        ("23,000.00", False, "containsDigitAndComma"),
        ("1.00", False, "containsDigitAndPeriod"),
        ("456789 7", False, "otherNum"),
        ("BBN ООН", True, "allCaps"),
        ("M. Ж.", True, "capPeriod"),
        ("Sally can", True, "firstWord"),
        ("Sally Émile Ωμέγα", False, "initCap"),
        ("can кошка किताब", False, "lowercase"),
        (", $ iPod", False, "other"),
    ],
)
def test_word_classes(words, first, name):
    strings = Strings.of(words.split())
    assert {WORD_CLASSES[number] for number in describe(strings, first).classes} == {name}


def test_the_guesser_learns_suffixes_in_any_script():
    stems = [a + b for a in "бвгджз" for b in ("ор", "ан", "ик", "ум")]
    corpus = [[(stem + ending, tag)] for stem in stems for ending, tag in (("ать", "V"), ("ость", "N"), ("ный", "A"))]
    assert hmmtag.train_supervised(corpus).predict([["шелать"], ["шелость"], ["шелный"]]) == [["V"], ["N"], ["A"]]


def test_each_capital_position_and_tag_of_the_other_case_is_its_own_feature():
    known = [f"word{letter}" for letter in "abcdefghijklmnopq"]
    tagger = hmmtag.train_supervised([[(word, word.upper())] for word in known])
    forms = list(product(known, (str.title, str.lower), (False, True)))
    words = Strings.of([in_case(word) for word, in_case, _ in forms])
    is_first = np.array([first for _, _, first in forms])
    features = tagger._decoder.lattices.guesser.known.features(words, is_first, np.full(len(forms), -1))
    assert len(set(features[:, FEATURE_NAMES.index("other letter case and position")])) == len(forms) == 68
