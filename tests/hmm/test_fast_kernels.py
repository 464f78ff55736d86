"""The tuned kernels against the general ones."""

import numpy as np
import pytest
from support import by_general_kernel, mixed_sentences, words_of

import hmmtag
from hmmtag.hmm import _factors
from hmmtag.hmm._viterbi import viterbi
from hmmtag.hmm.candidates import PathSums
from hmmtag.hmm.decoder import Decoder
from hmmtag.text.batch import Batch


@pytest.fixture(params=["en", "en-penn", "bikel", "directed quotes", "many tags"])
def tagger(request, sample):
    if request.param == "bikel":
        return hmmtag.train_supervised(sample, unknown="bikel")
    if request.param == "directed quotes":
        quoted = [[("``", "OPEN"), *pairs, ("''", "CLOSE")] for pairs in sample[:9]]
        unquoted = [[pair for pair in pairs if pair[0] != '"'] for pairs in sample]
        return hmmtag.train_supervised(quoted + unquoted)
    if request.param == "many tags":
        return hmmtag.train_supervised([[(word, f"{tag}{len(word) % 4}") for word, tag in pairs] for pairs in sample])
    return hmmtag.load(request.param)


def test_the_fast_kernel_agrees_with_the_general_one(tagger, sample):
    sentences = mixed_sentences(sample, 800)
    assert tagger._decoder._rounded_tables
    assert tagger.predict(sentences) == by_general_kernel(tagger, sentences)


@pytest.mark.parametrize("recase", [str.upper, str.title])
def test_the_fast_kernel_recases_as_the_general_one_does(tagger, sample, recase):
    sentences = [[*opening, *map(recase, words)] for words in words_of(sample) for opening in ([], ["("])]
    sentences += [[recase(word) for word in words] for words in mixed_sentences(sample, 100)]
    assert tagger.predict(sentences) == by_general_kernel(tagger, sentences)


def test_the_fast_kernel_gives_up_only_what_it_must(english, sample):
    plain = words_of(sample)
    batch = Batch.of([*plain, ["the", "old", "bridge"] * 20_000, *plain])
    decoder = english._decoder
    lattice = decoder.lattices.for_tagging(batch.words, batch.bounds)
    _, given_up = _factors.viterbi(decoder._rounded_tables, *lattice)
    assert np.flatnonzero(given_up).tolist() == [len(plain)]


def test_the_fast_kernel_leaves_ties_to_the_general_one():
    tagger = hmmtag.train_supervised([[("a", "X"), ("b", "Z")], [("a", "Y"), ("b", "Z")]] * 10)
    sentences = [["a", "b"], ["b", "a", "a"]]
    batch = Batch.of(sentences)
    decoder = tagger._decoder
    lattice = decoder.lattices.for_tagging(batch.words, batch.bounds)
    _, is_undecided = _factors.viterbi(decoder._rounded_tables, *lattice)
    assert is_undecided.all()
    assert tagger.predict(sentences) == by_general_kernel(tagger, sentences)


def test_the_fast_kernel_leaves_impossible_steps_to_the_general_one(sample):
    tagger = hmmtag.train_supervised(sample[:40], smoothing="none")
    batch = Batch.of(words_of(sample))
    fast = tagger._decoder.best_path(batch)
    general = Decoder(tagger._model).best_path(batch, beam=10**6)
    assert tagger._decoder._rounded_tables and 0 < general.impossible.sum() < len(sample)
    assert fast.tags.tolist() == general.tags.tolist() and fast.impossible.tolist() == general.impossible.tolist()


def test_skipping_the_steps_that_all_paths_share_changes_no_tag(tagger, sample):
    batch = Batch.of(mixed_sentences(sample, 300))
    decoder = tagger._decoder
    lattice, cells = decoder.lattices.for_tagging(batch.words, batch.bounds).sized(decoder.scorer)
    tags, weights, _ = viterbi(decoder.scorer, lattice, cells)
    quick_tags, partial_weights, _ = viterbi(decoder.scorer, lattice, cells, skips_shared=True)
    assert decoder._may_skip_shared_steps and (partial_weights != weights).any()
    assert quick_tags.tolist() == tags.tolist()


def test_the_scaled_sums_agree_with_the_sums_in_logs(tagger, sample):
    batch = Batch.of([*mixed_sentences(sample, 200), ["the", "old", "book"] * 30_000])
    decoder = tagger._decoder
    candidates = decoder.lattices.for_tagging(batch.words, batch.bounds)
    fast = PathSums(decoder.scorer)
    general = PathSums(decoder.scorer)
    general._tables = None
    _, given_up = _factors.forward_backward(fast._tables, candidates.lattice())
    assert given_up.nonzero()[0].tolist() == [200]
    posteriors, totals = fast.posteriors(candidates).values, fast.totals(candidates)
    expected_posteriors, expected_totals = general.posteriors(candidates).values, general.totals(candidates)
    assert np.allclose(posteriors, expected_posteriors, rtol=1e-9, atol=0)
    assert np.allclose(totals, expected_totals, rtol=1e-12, atol=0)
    assert fast.totals(candidates).tolist() == totals.tolist()


def test_the_scaled_sums_leave_impossible_steps_to_the_sums_in_logs(sample):
    decoder = hmmtag.train_supervised(sample[:40], smoothing="none")._decoder
    batch = Batch.of(words_of(sample))
    is_impossible = decoder.best_path(batch).impossible
    totals = decoder.lattices.sums.totals(decoder.lattices.for_tagging(batch.words, batch.bounds))
    assert decoder.lattices.sums._tables and is_impossible.any()
    assert (totals == -np.inf).tolist() == is_impossible.tolist()
