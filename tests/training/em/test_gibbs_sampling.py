"""The Bayesian HMM, against enumeration."""

import math
from collections import Counter

import numpy as np
import pytest
from em_support import DICTIONARY, estimator_of, knowledge_of, taggings, trigrams_of
from support import normalized

import hmmtag
from hmmtag.training.em.gibbs_sampling import GibbsSampler

ALPHA = 0.4
BETA = 0.7


def urn_probability(sentences, tags):
    """P(words, tags), by drawing each event in turn from the Pólya urn of its context."""
    draws = []
    remaining = iter(tags)
    for words in sentences:
        own_tags = [next(remaining) for _ in words]
        for trigram in trigrams_of(own_tags):
            draws.append((trigram[:2], trigram[2], ALPHA, 4))
        for word, tag in zip(words, own_tags):
            words_with_tag = sum("XYZ"[tag] in listed for listed in DICTIONARY.values())
            draws.append((tag, word, BETA, words_with_tag))

    probability = 1.0
    outcomes = Counter()
    contexts = Counter()
    for context, outcome, prior, colours in draws:
        probability *= (outcomes[context, outcome] + prior) / (contexts[context] + colours * prior)
        outcomes[context, outcome] += 1
        contexts[context] += 1
    return probability


def visits_of(sentences, sweeps, temperature):
    """How often the sampler visits each tagging, and the objective that it reports there."""
    sampler = GibbsSampler(estimator_of(knowledge_of(sentences), start="random", alpha=ALPHA, beta=BETA), None, 0)
    sampler.temperatures = np.full(sweeps, temperature)
    sample = sampler.start()
    visits = Counter()
    objectives = {}
    for sweep in range(1, sweeps + 1):
        sample, objective = sampler.e_step(sample, sweep)
        tags = tuple(sampler.tags[sample.choices].tolist())
        visits[tags] += 1
        objectives[tags] = objective
    return visits, objectives


@pytest.mark.parametrize(
    ("sentences", "temperature"), [(["aaaaa"], 1.0), (["abc", "d", "ba"], 1.0), (["abc", "d"], 0.6)], ids=str
)
def test_the_sampler_visits_taggings_as_often_as_the_posterior_says(sentences, temperature):
    joint = {tags: urn_probability(sentences, tags) for tags in taggings("".join(sentences))}
    posterior = normalized({tags: probability ** (1 / temperature) for tags, probability in joint.items()})
    sweeps = 12_000
    visits, objectives = visits_of(sentences, sweeps, temperature)

    assert objectives == pytest.approx({tags: math.log(joint[tags]) for tags in objectives}, abs=1e-9)
    total_variation = sum(abs(visits[tags] / sweeps - share) for tags, share in posterior.items()) / 2
    assert total_variation < 0.035


def test_sampling_improves_on_its_random_start():
    # A word's ending is its tag, which the dictionary tells for only half of the words.
    stems = "bcdfghjklmnp"
    dictionary = {"the": {"D"}}
    for number, stem in enumerate(stems):
        for tag in "NV":
            dictionary[stem + tag] = {tag} if number % 2 else {"N", "V"}
    text = [["the", noun + "N", verb + "V"] for noun in stems for verb in stems]
    choices = {"method": "bayes", "start": "random", "alpha": 0.1, "beta": 0.5, "iterations": 50}
    model = hmmtag.train_em(text, dictionary=dictionary, **choices)._model

    words, tags, _ = model.counts.emissions.axes
    sampled = {(model.words.tolist()[word], model.tags[tag]) for word, tag in zip(words, tags)}
    assert sampled == {pair for words in text for pair in zip(words, "DNV")}
