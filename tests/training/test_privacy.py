"""Keeping private strings out of a model that is to be published."""

import re

import numpy as np
from support import write

from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches
from hmmtag.formats.word_lists.clusters import ClusterList
from hmmtag.model.parameters import Origin, Settings
from hmmtag.model.spelling import BY_LOWER_CASE, describe
from hmmtag.storage.tagger_file import model_to_bytes
from hmmtag.text.strings import Strings
from hmmtag.training.supervised import Plan, train_on

SENTENCE = """\
# text = Ring {0}, please
1\tRing\tring\tVERB\t_\tMood=Imp\t_\t_\t_\t_
2\t{0}\t{0}\tNUM\t_\t_\t_\t_\t_\tSpaceAfter=No
3\t,\t,\tPUNCT\t_\t_\t_\t_\t_\t_
4\tplease\tplease\tINTJ\t_\t_\t_\t_\t_\t_

"""
NUMBER = "555-0142"


def trained(number, is_private):
    corpus = write("corpus.conllu", SENTENCE.format(number) * 20)
    batches = read_batches([corpus], ReadOptions(column="upos+feats", lemmas=True))
    clusters = ClusterList.of({"please": "0", number: "1"})
    return train_on(batches, corpus, Plan(Settings(context="window")), Origin(), None, clusters, is_private)[0]


def test_no_part_of_the_file_has_a_private_word_or_its_hash():
    key = describe(Strings.of([NUMBER])).keys[BY_LOWER_CASE].astype("<u8").tobytes()
    public = model_to_bytes(trained(NUMBER, None))
    private = model_to_bytes(trained(NUMBER, re.compile(r"\d-\d").search))
    assert NUMBER.encode() in public and key in public
    assert NUMBER.encode() not in private and key not in private


def test_the_clusters_and_the_window_classifier_are_the_same_whatever_the_private_word():
    one, other = (trained(number, re.compile(r"\d-\d").search) for number in (NUMBER, "555-0199"))
    assert np.array_equal(one.clusters.fingerprints, other.clusters.fingerprints)
    assert np.array_equal(one.window.weights, other.window.weights)
