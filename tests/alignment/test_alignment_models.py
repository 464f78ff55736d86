"""The alignment models against enumeration, and their training."""

import gzip
import re
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
from alignment_support import METHODS, Direction, bitext_of, link_counts_of, random_pairs, trained, write_pairs
from nltk.translate import AlignedSent, IBMModel1
from pytest import approx
from support import json_lines, write

import hmmtag
from hmmtag.alignment import training
from hmmtag.alignment.inference import aligned

TEXT = random_pairs(seed=0, count=60)
# Pairs of unlike lengths share a vector, and the last two have jumps too far to have a weight of their own.
TINY_SOURCES, TINY_TARGETS = random_pairs(seed=1, count=9)
TINY_SOURCES += [["sun", "a", "a", "rain", "a", "a", "wind"], ["wind", "sun"]]
TINY_TARGETS += [["viento", "sol"], ["sol", "un", "un", "lluvia", "un", "un", "viento"]]


def decoded(aligner):
    """For each tiny pair: its words, its links with their probabilities, and its log probability."""
    [(_, links)] = aligned(aligner, [bitext_of(TINY_SOURCES, TINY_TARGETS)], jobs=1)
    probabilities = np.split(links.probabilities, links.bounds[1:-1])
    found = [dict(zip(*pair)) for pair in zip(links.tolist(), probabilities)]
    return zip(TINY_SOURCES, TINY_TARGETS, found, links.logprobs)


@pytest.mark.parametrize(("method", "reverse"), METHODS[1:])
def test_one_direction_gives_the_best_alignment_with_its_posteriors(method, reverse):
    aligner = trained(TEXT, method, reverse, iterations=6)
    direction = Direction(aligner, reverse)
    for source, target, found, logprob in decoded(aligner):
        alignments = direction.alignments(source, target)
        posteriors, expected_logprob = direction.posteriors(source, target)
        assert alignments[frozenset(found)] == approx(max(alignments.values()), rel=1e-5, abs=0)
        assert found == approx({link: posteriors[link] for link in found}, rel=1e-5)
        assert logprob == approx(expected_logprob, rel=1e-5)


def test_joint_gives_the_mean_posterior_of_its_two_directions():
    aligner = trained(TEXT, "joint", False, iterations=6)
    for source, target, found, logprob in decoded(aligner):
        forward, forward_logprob = Direction(aligner, reverse=False).posteriors(source, target)
        backward, backward_logprob = Direction(aligner, reverse=True).posteriors(source, target)
        assert found == approx({link: (forward[link] + backward[link]) / 2 for link in forward}, rel=1e-5)
        assert logprob == approx((forward_logprob + backward_logprob) / 2, rel=1e-5)


@pytest.mark.parametrize(("method", "reverse"), METHODS)
def test_an_iteration_counts_the_posteriors_or_their_product(method, reverse):
    before = trained(TEXT, method, reverse, iterations=5)
    directions = [Direction(before, each) for each in ([False, True] if method == "joint" else [reverse])]
    expected = defaultdict(float)
    for source, target in zip(*TEXT):
        posteriors = [direction.posteriors(source, target)[0] for direction in directions]
        for i, j in posteriors[0]:
            expected[source[i], target[j]] += np.prod([each[i, j] for each in posteriors])
    counts = link_counts_of(trained(TEXT, method, reverse, iterations=6))
    assert {pair: counts.get(pair, 0) for pair in expected} == approx(expected, rel=1e-5, abs=training.LEAST_COUNT)


def test_model_1_learns_what_nltks_does():
    # NLTK counts a word only once in a sentence.
    text = TEXT[0], [list(dict.fromkeys(target)) for target in TEXT[1]]
    reference = IBMModel1([AlignedSent(target, source) for source, target in zip(*text)], 3).translation_table
    direction = Direction(trained(text, "ibm1", False, iterations=3), reverse=False)
    for (given, word), weight in direction.weights.items():
        assert weight / direction.totals[given] == approx(reference[word][given], rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("flags", ["--method ibm1", "--method hmm", "--method hmm --reverse"])
def test_the_likelihood_never_falls(run, seed, flags):
    text = write_pairs("text", *random_pairs(seed, count=30, longest=3 + 4 * seed))
    log = run("align", text, *flags.split(), "--iterations", 40, "--log", "-", "-o", "links").out
    objectives = [record["objective"] for record in json_lines(log)]
    assert len(objectives) == 40
    assert objectives[-1] > objectives[0]
    assert all(after >= before - 1e-9 * abs(before) for before, after in pairwise(objectives))


def test_jumps_are_learnt():
    generator = np.random.default_rng(0)
    sources = [[f"s{word}" for word in generator.integers(8, size=5)] for _ in range(200)]
    targets = [[word.replace("s", "t") for word in reversed(source)] for source in sources]
    # Only the order of words can tell the two s1 apart.
    links = hmmtag.align([["s1", "s2", "s2", "s1"], *sources], [["t1", "t2", "t2", "t1"], *targets], iterations=12)
    assert links[0] == [(0, 3), (1, 2), (2, 1), (3, 0)]


@pytest.mark.parametrize(("language", "most"), [("cs", 13.5), ("hu", 30.5), ("it", 21.5)])
def test_the_error_rate_on_real_text(run, data, language, most):
    folder = data / "parallel" / f"en-{language}"
    for side in ("en", language):
        with_links = [(folder / f"{split}.{side}").read_bytes() for split in ("test", "dev")]
        write(side, b"".join(with_links) + gzip.decompress((folder / f"train.{side}.gz").read_bytes()))
    summary = run("align", "en", language, "--gold", folder / "test.links", "-q").err
    assert float(re.search(r"error rate (.*)%", summary)[1]) < most
