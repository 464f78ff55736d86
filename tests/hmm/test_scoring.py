"""How words that training never saw, or saw in another case, are scored."""

import math

from pytest import approx
from support import all_paths, random_corpus

import hmmtag


def test_unknown_words_keep_joint_and_marginal_consistent():
    tagger = hmmtag.train_supervised(random_corpus(0, words=[f"w{i}x" for i in range(90)]))
    words = ["w1x", "Novel", "w77z"]
    paths = all_paths(lambda words, tags: math.exp(tagger.score(words, tags)), "XYZ", words)
    assert math.log(sum(paths.values())) == approx(tagger.score(words))
    assert list(next(iter(paths))) == tagger.predict([words])[0]


def test_an_unknown_word_scores_as_its_class(english):
    assert english.score(["the", "blorf"]) == english.score(["the", "zwibbling"]) != english.score(["the", "Blorf"])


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
