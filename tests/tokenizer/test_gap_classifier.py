"""The kernels behind the tokeniser's classifiers, against brute force."""

from itertools import product

import numpy as np
import pytest

from hmmtag.base.arrays import SparseArray
from hmmtag.text.strings import Strings
from hmmtag.tokenizer import _logistic
from hmmtag.tokenizer._characters import WORD
from hmmtag.tokenizer._decisions import TokenStarts, match_words
from hmmtag.tokenizer.characters import Characters, Lexicon
from hmmtag.tokenizer.conventions import BinaryClassifier

LENGTH = 6
ONE_CHAIN = np.array([0, LENGTH], np.int64)
ALL_DECISIONS = np.array(list(product([0, 1], repeat=LENGTH)))
NO_WORDS = Lexicon(Strings.of([]), 0)


def path_scores(alone, paired):
    return ALL_DECISIONS @ alone + (ALL_DECISIONS[:, 1:] * ALL_DECISIONS[:, :-1]) @ paired[1:]


def scores(features, weights):
    """The score of a yes, and what is added to it after a linked yes, whose weights lie beside the first."""
    mixed = (features + np.arange(features.shape[1], dtype=np.uint64) * 0xD6E8FEB86659FD93) * 0x9E3779B97F4A7C15
    slots = (mixed ^ mixed >> 32) * 0x9E3779B97F4A7C15 >> 32 & len(weights) - 1
    return np.array([weights[slots].sum(1), weights[slots ^ 1].sum(1)])


@pytest.mark.parametrize("seed", range(5))
def test_logits_compare_the_best_paths(seed):
    weights = np.random.default_rng(seed).normal(0, 0.3, 1 << 12)
    given = Characters(Strings.of(["abcdefg"])), np.zeros(LENGTH + 2, np.uint8), NO_WORDS, None
    gaps = TokenStarts(*given)
    stored = SparseArray(weights.shape, (np.arange(len(weights)),), weights)
    classifier = BinaryClassifier(gaps.table()["context"], stored, None)
    alone, paired = scores(gaps.features(np.arange(LENGTH), NO_WORDS), weights)
    totals = path_scores(alone - _logistic.TRUST_IN_RULES, paired)
    expected = [totals[is_yes == 1].max() - totals[is_yes == 0].max() for is_yes in ALL_DECISIONS.T]
    assert TokenStarts(*given, classifier).logits() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_step_follows_the_gradient_of_the_likelihood(seed):
    generator = np.random.default_rng(seed)
    features = generator.integers(0, 1 << 60, (LENGTH, 1), np.uint64)
    weights = generator.normal(0, 1, 1 << 16).astype(np.float32)
    priors = generator.normal(0, 1, LENGTH).astype(np.float32)
    labels = generator.integers(0, 2, LENGTH, np.uint8)
    before = scores(features, weights)
    probabilities = np.exp(path_scores(before[0] + priors, before[1]))
    probabilities /= probabilities.sum()
    pairs = ALL_DECISIONS[:, 1:] * ALL_DECISIONS[:, :-1]

    # With squares this large, AdaGrad is plain gradient descent.
    squares = np.full(len(weights), 1e8, np.float32)
    _logistic.descend(features, priors, labels, ONE_CHAIN, np.zeros(1, np.int64), weights, squares, 1e4)
    steps = scores(features, weights) - before
    assert steps[0] == pytest.approx(labels - probabilities @ ALL_DECISIONS, abs=0.003)
    assert steps[1, 1:] == pytest.approx(labels[1:] * labels[:-1] - probabilities @ pairs, abs=0.003)


def test_the_longest_words_around_each_gap_are_found():
    words = ["山", "山川", "川田川", "田山田山"]
    text = "".join(np.random.default_rng(0).choice(list("山川田"), 300))
    matches = match_words(Characters(Strings.of([text])), Lexicon(Strings.of(words), WORD))
    spans = [(start, start + len(word)) for start in range(len(text)) for word in words if text.startswith(word, start)]
    for gap in range(len(text)):
        assert matches[gap].tolist() == [
            max((end - start for start, end in spans if end == gap), default=0),
            max((end - start for start, end in spans if start == gap), default=0),
            max((end - start for start, end in spans if start < gap < end), default=0),
        ]


def test_a_gap_has_the_bounds_of_its_piece_and_of_the_words_beside_it():
    pieces = Characters(Strings.of(["ab", "cd.ef"]))
    verdicts = np.array([2, 0, 2, 2, 0, 2, 2, 0, 2], np.uint8)
    gaps = TokenStarts(pieces, verdicts, NO_WORDS, None).table()
    bounds = [gaps[name].tolist() for name in ("start", "end", "left_start", "right_end")]
    assert gaps["place"].tolist() == [1, 4, 5, 6, 7]
    assert bounds == [[0, 3, 3, 3, 3], [2, 8, 8, 8, 8], [0, 3, 3, 5, 6], [2, 5, 6, 8, 8]]
