import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import chain
from pathlib import Path

import nltk
import numpy as np
import pytest
from support import SAMPLE, SAMPLE_TEXT, words_of

import hmmtag


def test_the_public_names():
    assert all(getattr(hmmtag, name).__doc__ for name in hmmtag.__all__)
    assert not hasattr(hmmtag, "Model")


def test_functions_and_commands_train_the_same_model(run, sample):
    run("train-supervised", SAMPLE, "--textbook", "-o", "a.hmm")
    hmmtag.train_supervised(iter(sample), textbook=True).save("b.hmm")
    run("train-em", SAMPLE_TEXT, "--dictionary", SAMPLE, "-o", "c.hmm")
    hmmtag.train_em(SAMPLE_TEXT, dictionary=SAMPLE).save(Path("d.hmm"))
    assert Path("a.hmm").read_bytes() == Path("b.hmm").read_bytes()
    assert Path("c.hmm").read_bytes() == Path("d.hmm").read_bytes()


def test_odd_sentences(english):
    assert english.predict([]) == [] and english.tag([]) == [] and english.posteriors([]) == []
    sentences = [[], ("dogs",), ["two\nlines", "", "\ud800"], []] * 200
    assert list(map(len, english.predict(iter(sentences)))) == [0, 1, 3, 0] * 200


def test_numpy_numbers_serve_as_numbers(sample):
    hmmtag.train_supervised(sample, order=np.int64(1), rare=np.int32(2), seed=np.int64(1)).save("m.hmm")
    assert len(hmmtag.load("m.hmm").sample(1, seed=np.int64(1))) == 1
    assert hmmtag.train_em([["a", "b"]], states=np.int64(2), iterations=np.int64(2)).tags == ("C0", "C1")


def test_bad_data_raises_the_one_error():
    for corpus in [], [[("", "X")]], "absent.pos":
        with pytest.raises(hmmtag.HmmtagError):
            hmmtag.train_supervised(corpus)


def test_a_tagger_fits_nltk(sample):
    tagger = hmmtag.train_supervised(sample[:100])
    tagged = tagger.tag_sents(map(nltk.untag, sample))
    expected = nltk.accuracy(list(chain(*sample)), list(chain(*tagged)))
    assert tagger.accuracy(sample) == expected == hmmtag.evaluate(tagger, sample).accuracy < 1
    tree = nltk.RegexpParser("NP: {<DET><ADJ>*<NOUN>}").parse(tagger.tag(["The", "old", "bridge", "was", "closed"]))
    assert tree[0].leaves() == [("The", "DET"), ("old", "ADJ"), ("bridge", "NOUN")]


def test_threads_and_processes_share_a_tagger(sample):
    tagger = hmmtag.train_supervised(sample[:100])
    sentences = words_of(sample) * 3
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(tagger.predict, [sentences] * 8))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        found.append(processes.submit(tagger.predict, sentences).result())
    assert found == [hmmtag.train_supervised(sample[:100]).predict(sentences, jobs=1)] * 9
