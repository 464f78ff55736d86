"""Training from tagged text: its estimates against the formulas, and its flags."""

import json
import math
from itertools import product

import numpy as np
import pytest
from pytest import approx
from support import SAMPLE, random_corpus, write

import hmmtag
from hmmtag.base.arrays import rows_of
from hmmtag.hmm.context import context_tables

TINY = "the/D dog/N barks/V\nthe/D cat/N\ndogs/N bark/V\n"
PLAIN = ["--order", 1, "--context", "none", "--unknown", "single", "--rare", 0]


def exported(run, *flags, corpus=TINY):
    run("train-supervised", "-o", "m.hmm", *flags, stdin=corpus)
    return json.loads(run("inspect", "-m", "m.hmm", "--json").out)


@pytest.mark.parametrize(("order", "context"), [(0, "none"), (1, "none"), (1, "words"), (2, "none"), (2, "words")])
@pytest.mark.parametrize("smoothing", ["witten-bell", "interpolation", "add-k", "none"])
@pytest.mark.parametrize("unknown", ["guesser", "bikel", "single"])
def test_every_distribution_sums_to_one(sample, order, context, smoothing, unknown):
    tagger = hmmtag.train_supervised(sample[:40], order=order, context=context, smoothing=smoothing, unknown=unknown)
    lattices = tagger._decoder.lattices
    size = len(tagger.tags) + 1
    records = lattices.lexicon.records[1 : lattices.lexicon.offsets[lattices.fallback_row]]
    states = records["state"].astype(np.int64)
    pair_weights = _pair_weights(lattices)
    for state in {*states.tolist(), *range(size)}:
        for earlier in range(size) if order == 2 else [0]:
            assert tagger._decoder.scorer.next_tags(earlier, state).sum() == approx(1, abs=1e-9)
        emissions = np.exp(records["score"] + tagger._decoder.scorer.log_links(state, states))
        weights = [pair_weights.get((state, tag), 1) for tag in range(size - 1)]
        assert np.bincount(records["tag"], emissions) * weights == approx(np.ones(size - 1), abs=1e-9)


def _pair_weights(lattices):
    """By state and next tag, the constant that `log_links` leaves out."""
    model = lattices.model
    context = model.counts.context
    if not context:
        return {}
    emissions = model.emissions().values
    state_count = len(model.tags) + 1 + len(context.states.values)
    masses = np.bincount(lattices.lexicon.records["state"][1 : 1 + len(emissions)], emissions, state_count)
    offsets, tags, weights = context_tables(context, model.transitions.bigram, masses).pair_weights
    return dict(zip(zip(rows_of(offsets).tolist(), tags.tolist()), weights))


def test_sentence_probabilities_sum_to_at_most_one_and_approach_it():
    corpus = [sentence[:2] for sentence in random_corpus(0, 300, "ab", "XY")] + [[("rare", "X")]]
    tagger = hmmtag.train_supervised(corpus, unknown="single")
    sentences = [words for length in range(1, 7) for words in product(["a", "b", "new"], repeat=length)]
    assert 0.999 < sum(math.exp(tagger.score(words)) for words in sentences) <= 1


def test_maximum_likelihood(run):
    model = exported(run, *PLAIN, "--smoothing", "none")
    assert model["transitions"]["<s>"] == approx({"D": 2 / 3, "N": 1 / 3})
    assert model["transitions"]["N"] == approx({"V": 2 / 3, "</s>": 1 / 3})
    assert model["emissions"]["N"] == approx({"dog": 1 / 3, "cat": 1 / 3, "dogs": 1 / 3})


def test_add_k(run):
    model = exported(run, *PLAIN, "--smoothing", "add-k", "--k", 0.5)
    assert model["transitions"]["N"] == approx({"D": 0.1, "N": 0.1, "V": 0.5, "</s>": 0.3})


def test_given_lambdas(run):
    model = exported(run, *PLAIN, "--smoothing", "interpolation", "--lambdas", "0.25,0.75")
    assert model["transitions"]["N"] == approx({"D": 0.05, "N": 0.075, "V": 0.55, "</s>": 0.325})


def test_deleted_interpolation(run):
    # Left out, D N (2), N V (2), V </s> (2) and <s> D (2) are best predicted by the bigram; the other 2 are not.
    model = exported(run, *PLAIN, "--smoothing", "interpolation")
    assert model["transitions"]["D"]["N"] == approx(0.8 * 1 + 0.2 * 0.3)


def test_trigram_interpolation():
    corpus = hmmtag.read_tagged(write("tiny.pos", TINY))
    tagger = hmmtag.train_supervised(
        corpus, context="none", smoothing="interpolation", lambdas=[0.2, 0.3, 0.5], unknown="single", rare=0
    )
    assert tagger._decoder.scorer.next_tags(0, 1)[2] == approx(0.2 * 0.2 + 0.3 * 2 / 3 + 0.5 * 0.5)  # P(V | D N)


def test_bikel_classes_replace_rare_words(run):
    corpus = "Ann/N saw/V 1990/C\nBob/N saw/V Cyd/N\n"
    emissions = exported(run, "--textbook", "--rare", 1, "--smoothing", "none", corpus=corpus)["emissions"]
    assert emissions == {
        "C": {"<fourDigitNum>": 1},
        "N": approx({"<firstWord>": 2 / 3, "<initCap>": 1 / 3}),
        "V": {"saw": 1},
    }


@pytest.mark.parametrize("flags", [[], ["--textbook"]])
@pytest.mark.parametrize("listing", ["zorp\tADV\nwater\tNEW ADJ\n", "zorp\tADV\nwater\tNEW\tADJ\n"])
def test_a_dictionary_allows_more_pairs(run, flags, listing):
    run("train-supervised", SAMPLE, "--dictionary", write("tags.tsv", listing), "-o", "m.hmm", *flags)
    zorp, water = hmmtag.load("m.hmm").posteriors(["zorp", "water"])
    assert set(zorp) == {"ADV"}
    assert {"NOUN", "NEW", "ADJ"} <= set(water)


@pytest.mark.parametrize(
    "flags",
    [
        "--k 1",
        "--lambdas 0.5,0.5",
        "--smoothing interpolation --lambdas 0.5,0.5",
        "--textbook --lambdas 0.5,0.6",
        "--textbook --lambdas half",
        "--order 0 --context words",
        "--order 0 --context window",
        "--order 3",
        "--rare -1",
        "--smoothing add-k --k nan",
        "--part 90:10",
        "--column lemma",
        "--column 3",
        "--encoding klingon",
    ],
)
def test_a_flag_that_cannot_apply_is_a_usage_error(run, flags):
    assert run("train-supervised", SAMPLE, "-o", "m.hmm", *flags.split(), code=2).err.count("\n") == 1


def test_training_is_repeatable_and_ignores_how_the_input_is_cut(run, tmp_path):
    lines = SAMPLE.read_text().splitlines(keepends=True)
    run("train-supervised", SAMPLE, "-o", "a.hmm", "-j", 1)
    run("train-supervised", write("1.pos", "".join(lines[:50])), "-", "-o", "b.hmm", stdin="".join(lines[50:]))
    assert (tmp_path / "a.hmm").read_bytes() == (tmp_path / "b.hmm").read_bytes()


@pytest.mark.parametrize("count", [30, 300, 5000])
def test_swapped_columns_are_named(run, count):
    corpus = "".join(f"NOUN\tword{i}\n\n" for i in range(count))
    error = run("train-supervised", "--from", "tsv", "-o", "m.hmm", stdin=corpus, code=1).err
    assert "--column 1 --word-column 2" in error


def test_a_tag_typed_in_two_cases_is_pointed_out(run):
    assert "'Noun' and 'NOUN'" in run("train-supervised", "-o", "m.hmm", stdin="a/NOUN b/Noun\n").err


def test_one_word_is_enough_to_train_on():
    assert hmmtag.train_supervised([[("a", "X")]]).tag(["b", "a"]) == [("b", "X"), ("a", "X")]


def test_a_few_symbols_may_have_many_tags():
    genes = [[("ACGT"[state % 4], f"S{state}") for state in range(30)]] * 2
    assert len(hmmtag.train_supervised(genes).tags) == 30
