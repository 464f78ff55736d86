"""Word clusters: reading them, finding a word among them, and what they do for rare words."""

import random

import numpy as np
import pytest
from support import SAMPLE, write

import hmmtag
from hmmtag.formats.word_lists.clusters import ClusterList, read_clusters, tabulate_clusters
from hmmtag.hmm import window
from hmmtag.text.strings import Strings

PATHS = {"the": "00", "dog": "010", "runs": "011"}


def invented_words(count, seed=0):
    generator = random.Random(seed)
    return list(dict.fromkeys("".join(generator.choices("abcdefghiжз", k=9)) for _ in range(count)))


def attribute(name, words, clusters):
    table = window.spelling_attributes(Strings.of(words), clusters)
    return table[:, window.ATTRIBUTES.index(name)].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "00\tthe\n010\tdog\n011\truns\n",
        "011\truns\t2\n010\tdog\t5\n00\tthe\t90\n",
        "the\t00\ndog\t010\n\nruns\t011",
        "the 00\ndog 010\nruns 011\n",
        "bits\tword\n00\tthe\t\n010\tdog\t\n011\truns\t\n",
        "\ufeff00\tthe\r\n010\tdog\r\n011\truns\r\n",
    ],
)
def test_ways_of_writing_clusters(text):
    listed = read_clusters(write("clusters", text))
    assert list(listed.clusters.items()) == list(PATHS.items())
    assert listed.has_paths


def test_in_tagged_text_a_word_has_its_commonest_class():
    listed = read_clusters(write("clusters", "run\tC1\nrun\tC2\n\n10\tC3\nrun\tC2\n"))
    assert listed.clusters == {"run": "C2", "10": "C3"}
    assert not listed.has_paths


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "clusters: there are no clusters"),
        ("00\tthe\ndog\n", "clusters:2: this line has 1 column"),
        ("00\tthe\tmany\n", "clusters:1: the third column is for a count"),
        ("00\tthe\n\tdog\n", "clusters:2: this line has an empty column"),
        ("00\tthe\n01\tdog\n0l\tcat\n", "clusters:3: this line does not begin with bits"),
        ("C1\ta\nC1\tthe\nC1\tthis\n", "clusters: there are more classes than words"),
    ],
)
def test_a_slip_in_the_clusters_is_located(run, text, message):
    error = run("train-supervised", SAMPLE, "--clusters", write("clusters", text), "-o", "m.hmm", code=1).err
    assert error.startswith(message)


def test_clusters_that_nothing_would_use_are_refused(run):
    flags = ["--textbook", "--clusters", write("clusters", "0\ta\n")]
    assert "--clusters applies only" in run("train-supervised", SAMPLE, "-o", "m.hmm", *flags, code=2).err


@pytest.mark.parametrize("count", [1, 7, 2000])
def test_each_word_finds_its_own_cluster_and_no_other_word_finds_any(count):
    words = invented_words(count + 500)
    listed = {word: f"C{number % 9}" for number, word in enumerate(words[:count])}
    found = attribute("cluster", words, tabulate_clusters(ClusterList.of(listed)))
    assert found == [1 + number % 9 for number in range(count)] + [0] * (len(words) - count)


def test_a_letter_case_that_is_not_listed_borrows_from_another():
    clusters = tabulate_clusters(ClusterList.of({"bush": "A", "Bush": "B", "Paris": "C"}))
    words = ["bush", "Bush", "BUSH", "paris"]
    assert attribute("cluster", words, clusters) == [1, 2, 1, 3]
    assert attribute("other_cluster", words, clusters) == [2, 1, 1, 3]


def test_the_order_of_the_list_tells_which_letter_case_is_commoner():
    words = ["Paris", "dog", *invented_words(500), "paris", "Dog"]
    clusters = tabulate_clusters(ClusterList.of(dict.fromkeys(words, "A")))
    name, noun = attribute("title_odds", ["Paris", "Dog"], clusters)
    assert name > noun > 0


@pytest.mark.parametrize("context", ["words", "window", "none"])
def test_clusters_tag_unknown_words_whose_spelling_says_nothing(run, context):
    tag_of = {word: "NV"[number % 2] for number, word in enumerate(invented_words(400))}
    words = list(tag_of)
    known = words[:300]
    unknown = words[300:]
    corpus = "".join(f"{word}/{tag_of[word]}\n" for word in known)
    listing = "".join(f"{'01' if tag == 'N' else '10'}\t{word}\n" for word, tag in tag_of.items())
    flags = ["--context", context, "--clusters", write("clusters", listing)]
    run("train-supervised", *flags, "-o", "m.hmm", stdin=corpus)

    gold = [[(word, tag_of[word])] for word in unknown]
    assert hmmtag.load("m.hmm").accuracy(gold) == 1
    assert hmmtag.train_supervised([[(word, tag_of[word])] for word in known], context=context).accuracy(gold) < 0.7


def test_python_takes_clusters_as_a_file_or_a_mapping(sample):
    from_file = hmmtag.train_supervised(sample[:30], clusters=write("clusters", "00\tthe\n010\tdog\n011\truns\n"))
    from_mapping = hmmtag.train_supervised(sample[:30], clusters=PATHS)
    assert all(map(np.array_equal, from_file._model.clusters, from_mapping._model.clusters))
    with pytest.raises(hmmtag.HmmtagError, match="empty"):
        hmmtag.train_supervised(sample[:30], clusters={})
