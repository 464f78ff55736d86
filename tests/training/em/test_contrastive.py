"""Contrastive estimation, against enumeration."""

import math
from itertools import pairwise

import numpy as np
import pytest
from em_support import knowledge_of, taggings, trigrams_of
from pytest import approx
from support import SAMPLE, SAMPLE_TEXT

import hmmtag
from hmmtag.training.em.contrastive import LogLinearModel, Search, ascend
from hmmtag.training.options import Choices

SENTENCES = ["a", "db", "aa", "abc", "dabbc", "cabdad", "bbbd"]
L2 = 0.3


def model_and_weights(sentences, deletions):
    choices = Choices(l2=L2, neighbourhood="delortrans1" if deletions else "trans1", jobs=1)
    model = LogLinearModel(knowledge_of(sentences), None, choices)
    return model, np.random.default_rng(1).normal(0, 0.7, model.dimension)


def neighbourhood_of(words, deletions):
    neighbours = {words}
    for i in range(len(words) - 1):
        neighbours.add(words[:i] + words[i + 1] + words[i] + words[i + 2 :])
    if deletions and len(words) > 1:
        neighbours.update(words[:i] + words[i + 1 :] for i in range(len(words)))
    return neighbours


@pytest.mark.parametrize("deletions", [False, True])
def test_the_objective_equals_enumeration(deletions):
    model, weights = model_and_weights(SENTENCES, deletions)
    potentials = model.potentials(weights)
    candidates = knowledge_of(SENTENCES).candidates
    emissions = candidates._replace(values=potentials.emissions.values).dense(0, 1)

    def score(words, tags):
        numbers = ["abcd".index(word) for word in words]
        transitions = [potentials.transitions[trigram] for trigram in trigrams_of(tags)]
        return math.prod(transitions) * math.prod(emissions[numbers, tags])

    def total(words):
        return sum(score(words, tags) for tags in taggings(words))

    expected = -L2 / 2 * (weights**2).sum()
    for words in SENTENCES:
        expected += math.log(total(words) / sum(map(total, neighbourhood_of(words, deletions))))
    value, _ = model.objective(weights)
    assert value == approx(expected, abs=1e-9)


@pytest.mark.parametrize("deletions", [False, True])
def test_the_gradient_matches_finite_differences(deletions):
    model, weights = model_and_weights(SENTENCES, deletions)
    slopes = []
    for step in np.eye(len(weights)) * 1e-5:
        above, _ = model.objective(weights + step)
        below, _ = model.objective(weights - step)
        slopes.append((above - below) / 2e-5)
    _, gradient = model.objective(weights)
    assert gradient == approx(slopes, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*sentences average")
def test_a_long_sentence_does_not_overflow():
    model, weights = model_and_weights(["abcd" * 5000], deletions=True)
    value, gradient = model.objective(3 * weights)
    assert math.isfinite(value)
    assert np.isfinite(gradient).all()


def test_lbfgs_climbs_to_the_top():
    model, _ = model_and_weights(SENTENCES, deletions=False)
    start = np.zeros(model.dimension)
    search = Search(start, *model.objective(start), *np.zeros((2, 0, model.dimension)))
    values = []
    for _ in range(40):
        search = ascend(model.objective, search)
        values.append(search.value)
    assert all(later >= earlier for earlier, later in pairwise(values))
    assert abs(search.gradient).max() < 1e-3


def test_training_improves_on_its_uniform_start(sample):
    def accuracy(steps):
        choices = {"method": "contrastive", "start": "uniform", "neighbourhood": "delortrans1", "l2": 2}
        return hmmtag.train_em(SAMPLE_TEXT, dictionary=SAMPLE, iterations=steps, **choices).accuracy(sample)

    assert accuracy(10) > max(accuracy(1), 0.98)
