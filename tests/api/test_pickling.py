"""A tagger goes to worker processes with every task, so it must be small to send and quick to receive."""

import multiprocessing
import pickle

import hmmtag

TEXTS = ["The glorps hooted.", "Herons wait."]


def copy_of(tagger):
    return pickle.loads(pickle.dumps(tagger))


def test_a_bundled_model_goes_as_its_name_with_its_dictionary(english):
    tagger = hmmtag.load("en", dictionary={"glorps": {"ADJ": "glorp"}})
    assert len(pickle.dumps(english)) < 300 and len(pickle.dumps(tagger)) < 2000
    assert copy_of(tagger).tag(["glorps"]) == [("glorps", "ADJ")] != copy_of(english).tag(["glorps"])


def test_a_worker_prepares_each_model_once_and_keeps_only_a_few():
    taggers = [hmmtag.train_supervised([[("a", tag)]], textbook=True) for tag in "ABCDE"]
    first = copy_of(taggers[0])
    assert copy_of(taggers[0]) is first
    assert [copy_of(tagger).tags for tagger in taggers] == [tagger.tags for tagger in taggers]
    assert copy_of(taggers[0]) is not first


def test_a_pool_gives_the_answers_of_one_process(english):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert list(pool.imap(english.analyze, TEXTS)) == list(map(english.analyze, TEXTS))
