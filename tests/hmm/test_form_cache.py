"""What is remembered of each form, against working it out afresh."""

import multiprocessing
import os
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import COLLIDING_WORDS, by_general_kernel, mixed_sentences, words_of

import hmmtag
from hmmtag.base.parallel import ordered_map
from hmmtag.hmm import forms
from hmmtag.text.batch import Batch


@pytest.mark.parametrize("room", [1, 300, 1 << 17])
def test_results_do_not_depend_on_what_is_remembered(monkeypatch, sample, room):
    model = hmmtag.train_supervised(sample)._model
    groups = [mixed_sentences(sample, 60, seed % 12) for seed in range(24)]

    def answers(tagger, sentences):
        return tagger.predict(sentences), tagger.posteriors(sentences[0]), tagger.score(sentences[1])

    expected = [answers(hmmtag.Tagger(model), sentences) for sentences in groups]
    monkeypatch.setattr(forms, "FORM_ROOM", room)
    shared = hmmtag.Tagger(model)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(answers, [shared] * len(groups), groups)) == expected


def test_threads_that_meet_the_same_new_words_agree(english):
    generator = random.Random(0)
    sentences = [["".join(generator.choices("aeinrst", k=9)) for _ in range(10)] for _ in range(2000)]
    shared = hmmtag.Tagger(english._model)
    together = threading.Barrier(4)

    def predict(_):
        together.wait()
        return shared.predict(sentences, jobs=1)

    assert list(ordered_map(predict, range(4), 4)) == [by_general_kernel(english, sentences)] * 4


def test_the_guessers_dense_rows_give_what_its_sparse_ones_do(monkeypatch, sample):
    dense = hmmtag.train_supervised(sample)
    monkeypatch.setattr("hmmtag.hmm._guesser.MOST_DENSE_WEIGHTS", 0)
    sparse = hmmtag.Tagger(dense._model)
    for words in mixed_sentences(sample, 30):
        assert dense.posteriors(words) == sparse.posteriors(words)


def test_a_kernels_own_spelling_of_ascii_is_pythons(english, sample):
    """Other words reach the kernel by way of Python, as these do once a soft hyphen is added."""
    sentences = [[word.title() for word in words] for words in words_of(sample)[:60]]
    for words in sentences:
        assert english.posteriors(words) == english.posteriors([f"{word}\u00ad" for word in words])


def test_a_form_is_not_taken_for_another_with_the_same_hash(english):
    for earlier, later in (COLLIDING_WORDS, COLLIDING_WORDS[::-1]):
        tagger = hmmtag.Tagger(english._model)
        tagger.posteriors(["the", earlier])
        assert tagger.posteriors(["the", later]) == hmmtag.Tagger(english._model).posteriors(["the", later])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_while_another_thread_tags_does_not_hang(english):
    # The thread spends most of its time holding the table's lock, with Python's own let go.
    text = Batch.of([["the", "bridge"] * 200_000])
    is_first = np.zeros(len(text.words), bool)
    table = english._decoder.lattices.tagging._table
    stop = threading.Event()

    def look_up():
        while not stop.is_set():
            table.look_up(text.words, is_first)

    thread = threading.Thread(target=look_up)
    thread.start()
    try:
        for _ in range(8):
            child = multiprocessing.get_context("fork").Process(target=english.tag, args=(["It", "works"],))
            child.start()
            child.join(30)
            exit_code = child.exitcode
            child.kill()
            assert exit_code == 0
    finally:
        stop.set()
        thread.join()


def test_a_word_is_guessed_the_same_alone_as_among_others(english):
    generator = random.Random(0)
    words = ["".join(generator.choices("aeinrstB-", k=generator.choice([2, 5, 9, 300]))) for _ in range(700)]

    def candidates(tagger, some):
        batch = Batch.of([["the", word] for word in some])
        return tagger._decoder.lattices.for_tagging(batch.words, batch.bounds).listed().records[1:].tolist()

    one_by_one = hmmtag.Tagger(english._model)
    expected = [candidate for word in words for candidate in candidates(one_by_one, [word])]
    assert candidates(hmmtag.Tagger(english._model), words) == expected
