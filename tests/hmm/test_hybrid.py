"""Models that score each token's candidates anew in its sentence: the hybrid, and upos+feats with its coarse model."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx
from support import by_general_kernel, json_lines, mixed_sentences, random_corpus

import hmmtag
from hmmtag.hmm import _rescoring, window
from hmmtag.hmm._rescoring import Features
from hmmtag.text.strings import Strings

FEATURE_TAGS = ["NOUN|Number=Sing", "NOUN|Number=Plur", "VERB"]


def without_rescoring(tagger):
    return hmmtag.Tagger(replace(tagger._model, window=None, coarse=None))


def window_logits(model, words):
    """[token, tag], adding up the weights one by one. The words must be known."""
    known = window.spelling_attributes(model.words, None)
    window.TagSets(known, model.counts.emissions.over(0, 1)).fill_in(known, np.arange(len(known)))
    attributes = np.concatenate([window.reserved_rows(), known])
    rows = np.array([window.RESERVED_ROWS + model.words.tolist().index(word) for word in words])
    windows = window.windows_of(attributes, rows, np.array([0, len(words)]))
    weights, unit = model.window
    features = Features(attributes, windows, window.templates(False), len(weights) - len(model.tags))

    def logits(token):
        return {tag: unit * int(weights[features.slots(token) + number].sum()) for number, tag in enumerate(model.tags)}

    return [logits(token) for token in range(len(words))]


def coarse_logs(model, words):
    """[token, tag]: what the coarse model's posterior adds."""

    def logs(posteriors):
        shares = {tag: posteriors.get(tag.split("|")[0], 0) for tag in model.tags}
        return {
            tag: _rescoring.COARSE_WEIGHT * math.log(max(shares[tag], _rescoring.LEAST_POSTERIOR)) for tag in shares
        }

    return [logs(posteriors) for posteriors in hmmtag.Tagger(model.coarse).posteriors(words)]


def enumerated(tagger, words):
    """P(tags | words) of each possible path, best first: the generative model's, times the added scores."""
    model = tagger._model
    generative = without_rescoring(tagger)
    added = [window_logits(model, words)] if model.window else []
    added += [coarse_logs(model, words)] if model.coarse else []
    weights = {}
    for path in product(model.tags, repeat=len(words)):
        extra = sum(scores[token][tag] for scores in added for token, tag in enumerate(path))
        weights[path] = math.exp(generative.score(words, path) + extra)
    total = sum(weights.values())
    return {path: weights[path] / total for path in sorted(weights, key=weights.get, reverse=True) if weights[path]}


@pytest.fixture(params=[("window", "XYZ"), ("words", FEATURE_TAGS), ("window", FEATURE_TAGS)], ids=str)
def tagger(request):
    context, tags = request.param
    tagger = hmmtag.train_supervised(random_corpus(1, 1500, tags=tags), context=context)
    assert bool(tagger._model.window) == (context == "window")
    assert bool(tagger._model.coarse) == (tags == FEATURE_TAGS)
    return tagger


@pytest.fixture
def _no_pruning(monkeypatch):
    monkeypatch.setattr(_rescoring, "WINDOW_RATIO", 1e-300)
    monkeypatch.setattr(_rescoring, "COARSE_RATIO", 0)
    monkeypatch.setattr(_rescoring, "FINE_RATIO", 1e-300)


@pytest.mark.usefixtures("_no_pruning")
@pytest.mark.parametrize("text", ["c", "a b", "d a a f"])
def test_every_decoder_agrees_with_enumeration(run, tagger, text):
    words = text.split()
    paths = enumerated(tagger, words)
    assert tuple(tagger.predict([words])[0]) == next(iter(paths))

    for token, posteriors in enumerate(tagger.posteriors(words)):
        expected = Counter()
        for path, probability in paths.items():
            expected[path[token]] += probability
        assert posteriors == approx(dict(expected))

    tagger.save("m.hmm")
    [record] = json_lines(run("tag", "-m", "m.hmm", "--from", "tokens", "--json", "--nbest", 5, stdin=text).out)
    assert [tuple(path["tags"]) for path in record["nbest"]] == list(paths)[:5]
    joint = [tagger.score(words) + math.log(probability) for probability in list(paths.values())[:5]]
    assert [path["logprob"] for path in record["nbest"]] == approx(joint)


def test_the_paths_that_pruning_leaves_still_sum_to_the_sentence(tagger):
    words = ["a", "e", "unseen", "b"]
    joint = [math.exp(tagger.score(words, path)) for path in product(tagger.tags, repeat=len(words))]
    assert math.log(sum(joint)) == approx(tagger.score(words))


def test_scores_and_samples_are_those_of_the_generative_model(tagger):
    generative = without_rescoring(tagger)
    words = ["a", "unseen", "b"]
    assert tagger.score(words) == generative.score(words)
    assert tagger.sample(5) == generative.sample(5)
    assert tagger.posteriors(words) != generative.posteriors(words)


def test_the_classifier_sees_a_word_that_the_hmm_cannot():
    sentences = [[("it", tag), ("and", "C"), (cue, "W")] for tag, cue in [("X", "left"), ("Y", "right")]]
    assert hmmtag.train_supervised(sentences * 500, context="window").accuracy(sentences) == 1
    assert hmmtag.train_supervised(sentences * 500).accuracy(sentences) < 1


def test_a_window_stops_at_the_ends_of_its_sentence():
    attributes = np.concatenate([window.reserved_rows(), window.spelling_attributes(Strings.of(["a", "B"]), None)])
    a = window.RESERVED_ROWS
    b = window.RESERVED_ROWS + 1
    windows = window.windows_of(attributes, np.array([a, b, b]), np.array([0, 2, 3]))
    half_capitals, all_capitals = 3, 5
    assert windows.tolist() == [
        [0, 0, a, b, 0, half_capitals],
        [0, a, b, 0, 0, half_capitals],
        [0, 0, b, 0, 0, all_capitals],
    ]


@pytest.mark.parametrize("tag_variants", [1, 3])
def test_a_sentence_gets_the_same_tags_alone_and_in_bulk(sample, tag_variants):
    corpus = [[(word, f"{tag}{len(word) % tag_variants}") for word, tag in sentence] for sentence in sample]
    tagger = hmmtag.train_supervised(corpus, context="window")
    sentences = mixed_sentences(sample, 300)
    tags = tagger.predict(sentences)
    assert tags == by_general_kernel(tagger, sentences)
    for number in random.Random(0).sample(range(300), 30):
        assert tagger.predict([sentences[number]]) == [tags[number]]


def test_a_dictionary_still_binds(sample):
    tagger = hmmtag.train_supervised(sample, context="window", dictionary={"zorp": ["ADV"]})
    assert tagger.posteriors(["the", "zorp", "is", "here"])[1] == approx({"ADV": 1})


def test_the_textbooks_model_gets_no_coarse_model():
    assert not hmmtag.train_supervised(random_corpus(0, tags=FEATURE_TAGS), textbook=True)._model.coarse


def test_a_tag_with_features_and_no_part_of_speech_can_be_saved():
    hmmtag.train_supervised(random_corpus(0, tags=["NOUN", "VERB", "|Odd=Yes"])).save("m.hmm")
    assert "|Odd=Yes" in hmmtag.load("m.hmm").tags
