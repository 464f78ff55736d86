"""Python's lists on their way into `predict` and out of it."""

import gc
import random

import numpy as np
import pytest

from hmmtag.text._lists import lists_of_names
from hmmtag.text.lists import batch_with_lengths


@pytest.mark.parametrize(
    "letters", ["ab", "ab\n", "a\x7f\x80é", "a\u07ff\u0800\ud800", "a\uffff\U00010000😀"], ids=ascii
)
def test_lists_of_words_become_a_batch(letters):
    generator = random.Random(0)
    words = ["".join(generator.choices(letters, k=generator.choice([*range(18), 700]))) for _ in range(50)]
    sentences = [generator.choices(words, k=generator.randint(0, 4)) for _ in range(600)]
    batch, lengths = batch_with_lengths(sentences)
    assert lengths.tolist() == [len(sentence) for sentence in sentences]
    assert batch.by_sentence(batch.words.tolist()) == [sentence for sentence in sentences if sentence]


def test_tag_numbers_become_lists_of_names():
    assert lists_of_names(["A", "B"], np.array([1, 0, 1]), np.array([2, 0, 1])) == [["B", "A"], [], ["B"]]


@pytest.mark.parametrize(("numbers", "lengths"), [([0], [2]), ([0], [-1]), ([1], [1])])
def test_no_number_or_length_reaches_beyond_its_list(numbers, lengths):
    with pytest.raises((ValueError, IndexError)):
        lists_of_names(["A"], np.array(numbers), np.array(lengths))


def test_any_iterables_serve_as_sentences_however_many_they_are(english):
    words = ["The", "café", "closed"]
    assert english.predict([iter(words) for _ in range(20_000)]) == english.predict([words]) * 20_000


def test_arrays_and_tuples_serve_as_sentences(english):
    words = ["The", "café", "closed"]
    assert english.predict([np.array(words), tuple(words)]) == english.predict([words, words])


@pytest.mark.parametrize("sentence", ["a string", np.str_("a string")], ids=repr)
def test_a_string_is_not_taken_for_a_sentence(english, sentence):
    with pytest.raises(TypeError, match="list of words"):
        english.predict([sentence])
    with pytest.raises(TypeError, match="list of words"):
        english.tag(sentence)


@pytest.mark.parametrize("word", [None, 7, b"bytes"], ids=repr)
def test_a_word_must_be_a_string(english, word):
    with pytest.raises(TypeError):
        english.predict([["The", word]])


def test_predict_leaves_the_garbage_collectors_thresholds_alone(english):
    seen = []

    class WatchedSentence(list):
        def __iter__(self):
            seen.append(gc.get_threshold())
            return super().__iter__()

    english.predict([WatchedSentence(["It", "works"])] * 1000)
    assert set(seen) == {gc.get_threshold()}


@pytest.mark.parametrize("set_collector", [gc.disable, gc.enable])
def test_predict_leaves_the_garbage_collector_on_or_off(english, set_collector):
    try:
        set_collector()
        english.predict([["It", "works"]] * 1000)
        assert gc.isenabled() == (set_collector is gc.enable)
    finally:
        gc.enable()
