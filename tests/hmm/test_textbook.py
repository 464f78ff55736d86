"""The plain algorithms of hmmtag/hmm/textbook.py against enumeration, and the kernels against those."""

import json
import math
import random
from functools import partial

import numpy as np
import pytest
from pytest import approx
from support import CASES, all_paths, hand_written_joint, load_json, random_hand_written

import hmmtag
from hmmtag.hmm import textbook
from hmmtag.storage.loading import load_model

TAGS = "XYZ"
WORDS = "abcd"


def as_arrays(document):
    transitions = document["transitions"]
    has_end = any("</s>" in row for row in transitions.values())

    def table(rows, sources, targets):
        return np.array([[rows[source].get(target, 0) for target in targets] for source in sources])

    return textbook.Hmm(
        start=table(transitions, ["<s>"], TAGS)[0],
        transitions=table(transitions, TAGS, TAGS),
        emissions=table(document["emissions"], TAGS, WORDS),
        end=table(transitions, TAGS, ["</s>"])[:, 0] if has_end else np.ones(len(TAGS)),
    )


def numbers_of(words):
    return [WORDS.index(word) for word in words]


def random_sentences(seed, longest):
    generator = random.Random(seed)
    return [generator.choices(WORDS, k=length) for length in range(1, longest + 1)]


with_and_without_end = pytest.mark.parametrize("has_end", [True, False])
seeded = pytest.mark.parametrize("seed", range(3))


@with_and_without_end
@seeded
def test_the_textbook_equals_enumeration(seed, has_end):
    document = random_hand_written(seed, has_end)
    hmm = as_arrays(document)
    for words in random_sentences(seed, 5):
        paths = all_paths(partial(hand_written_joint, document), TAGS, words)
        best, probability = textbook.viterbi(hmm, numbers_of(words))
        assert probability == approx(max(paths.values()))
        assert paths[tuple(TAGS[state] for state in best)] == approx(probability)

        likelihood, gamma, _ = textbook.forward_backward(hmm, numbers_of(words))
        assert likelihood == approx(sum(paths.values()))
        starting_with_x = sum(weight for path, weight in paths.items() if path[0] == "X")
        assert gamma[0, 0] == approx(starting_with_x / likelihood)


@with_and_without_end
@seeded
def test_the_kernels_decode_as_the_textbook_does(seed, has_end):
    document = random_hand_written(seed, has_end)
    hmm = as_arrays(document)
    tagger = load_json(document)
    for words in random_sentences(seed, 40):
        _, probability = textbook.viterbi(hmm, numbers_of(words))
        likelihood, gamma, _ = textbook.forward_backward(hmm, numbers_of(words))
        [tags] = tagger.predict([words])
        assert tagger.score(words, tags) == approx(math.log(probability))
        assert tagger.score(words) == approx(math.log(likelihood))
        posteriors = [[found[tag] for tag in TAGS] for found in tagger.posteriors(words)]
        assert np.array(posteriors) == approx(gamma)


@with_and_without_end
@seeded
def test_the_kernels_train_as_the_textbook_does(run, seed, has_end):
    document = random_hand_written(seed, has_end)
    sentences = random_sentences(seed, 20)
    expected = as_arrays(document)
    for _ in range(3):
        expected = textbook.baum_welch_step(expected, list(map(numbers_of, sentences)), has_end)

    hmmtag.train_em(sentences, init=load_json(document), smoothing="none", iterations=3, tolerance=0).save("m.hmm")
    trained = as_arrays(json.loads(run("inspect", "-m", "m.hmm", "--json").out))
    for found, wanted in zip(trained, expected):
        assert found == approx(wanted)


def test_baum_welch_from_a_trained_model_gives_eisners_figure(run):
    plain = ["--textbook", "--smoothing", "none", "--rare", 0]
    run("train-supervised", CASES / "textbook/cones.pos", *plain, "-o", "start.hmm")
    rounds = ["--iterations", 10, "--tolerance", 0]
    run("train-em", CASES / "textbook/cones.txt", "--init", "start.hmm", "--textbook", *rounds, "-o", "m.hmm")
    model = load_model("m.hmm")
    emissions = model.emissions().dense(0, 1)
    assert emissions[model.words.tolist().index("1"), model.tags.index("H")] == approx(0.000158, abs=1e-6)


def test_hashes_part_sentences(run):
    assert run("convert", CASES / "textbook/one-a-line.pos", "--to", "slash").out.split("\n")[:2] == [
        "1/C 1/C 3/H",
        "2/H 3/H",
    ]


def test_the_trellises_as_json(run):
    document = random_hand_written(0, has_end=False)
    load_json(document)
    trellises = json.loads(run("inspect", "-m", "model.json", "--sentence", "a b c", "--json").out)
    paths = all_paths(lambda words, tags: hand_written_joint(document, words, tags), "XYZ", "abc")
    for tag in "XYZ":
        ending = [weight for path, weight in paths.items() if path[-1] == tag]
        through = sum(weight for path, weight in paths.items() if path[1] == tag)
        assert (trellises["viterbi"][2][tag], trellises["forward"][2][tag]) == approx((max(ending), sum(ending)))
        assert trellises["forward"][1][tag] * trellises["backward"][1][tag] == approx(through)
        assert trellises["posterior"][1][tag] == approx(through / sum(paths.values()))
