"""How words that training never saw, or saw in another case, are scored."""

import math
import sys
from itertools import product

import numpy as np
import pytest
from pytest import approx
from support import CASES, all_paths, random_corpus

import hmmtag
from hmmtag.hmm.character_model import CharacterModel
from hmmtag.hmm.spelling import WORD_CLASSES
from hmmtag.hmm.vocabulary import Vocabulary
from hmmtag.storage.loading import load_model
from hmmtag.text.strings import Strings


def test_unknown_words_keep_joint_and_marginal_consistent():
    tagger = hmmtag.train_supervised(random_corpus(0, words=[f"w{i}x" for i in range(90)]))
    words = ["w1x", "Novel", "w77z"]
    paths = all_paths(lambda words, tags: math.exp(tagger.score(words, tags)), "XYZ", words)
    assert math.log(sum(paths.values())) == approx(tagger.score(words))
    assert list(next(iter(paths))) == tagger.predict([words])[0]


def test_an_unknown_word_pays_for_its_spelling(run, english):
    lines = run("score", CASES / "tagging/scores.txt").out.splitlines()
    apples, gibberish, in_order, reversed_order = (float(line.split("\t")[0]) for line in lines)
    assert apples > gibberish and in_order > reversed_order
    assert (
        english.score(["the", "<lowercase>"]) > english.score(["the", "blanting"]) > english.score(["the", "bnltigna"])
    )


@pytest.mark.parametrize("unknown", ["bikel", "single"])
def test_without_a_guesser_it_scores_as_its_class(sample, unknown):
    tagger = hmmtag.train_supervised(sample, unknown=unknown)
    assert tagger.score(["the", "blorf"]) == tagger.score(["the", "zwibbling"]) > -math.inf


def test_the_probability_of_a_spelling_is_that_of_witten_bell_trigrams():
    words = ["abba", "bab", "éa", "a", "baa"]
    hmmtag.train_supervised([[(word, "X") for word in words]]).save("m.hmm")
    model = CharacterModel(Vocabulary(load_model("m.hmm")))
    seen = [f"<^{word}$"[end - 3 : end] for word in words for end in range(3, len(word) + 4)]

    def probability(ngram):
        if not ngram:
            return 1 / (sys.maxunicode + 2)
        followers = [other[-1] for other in seen if other[:-1].endswith(ngram[:-1])]
        types = max(len(set(followers)), 1)
        return (followers.count(ngram[-1]) + types * probability(ngram[1:])) / (len(followers) + types)

    new = ["".join(letters) for size in (1, 2, 3) for letters in product("abé猫", repeat=size)]
    expected = [math.prod(probability(f"<^{word}$"[at : at + 3]) for at in range(len(word) + 1)) for word in new]
    classes = np.full(len(new), WORD_CLASSES.index("lowercase"))
    assert np.exp(model.logprobs(Strings.of(new), classes)) == approx(expected, rel=1e-9, abs=0)
    assert sum(expected) < 1


def test_a_first_word_may_be_read_in_lower_case():
    tagger = hmmtag.train_supervised(
        [[("We", "P"), ("bill", "V"), ("them", "P")]] * 9 + [[("ask", "V"), ("Bill", "N")]]
    )
    assert [max(tags, key=tags.get) for tags in tagger.posteriors(["Bill", "Bill"])] == ["V", "N"]


def test_english_word_order_scores_higher(run):
    text = "The pale green ideas sleep soundly.\nThe soundly sleep ideas green pale.\n"
    good, bad = (float(line.split("\t")[0]) for line in run("score", stdin=text).out.splitlines())
    assert good > bad


def test_an_unknown_word_does_not_derail_what_follows(english, sample):
    for tagger in english, hmmtag.train_supervised(sample, textbook=True):
        [tags] = tagger.predict([["The", "ξ§9", "is", "in", "the", "water", "."]])
        assert tags[3:] == ["ADP", "DET", "NOUN", "PUNCT"]
