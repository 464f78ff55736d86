"""Baum-Welch and Viterbi re-estimation, against enumeration and hmmlearn."""

import json
import math
from collections import Counter, defaultdict
from functools import partial
from itertools import pairwise, permutations

import numpy as np
import pytest
from em_support import SENTENCES, TEXT, corpus_of, estimator_of, log_of, objectives_of, trained
from hmmlearn.hmm import CategoricalHMM
from pytest import approx
from support import SAMPLE, all_paths, hand_written_joint, load_json, normalized, random_hand_written, words_of, write

import hmmtag
from hmmtag.base.arrays import SparseArray
from hmmtag.training.em.baum_welch import BaumWelch, PlainHmm, shards_of
from hmmtag.training.em.knowledge import from_model


def enumerated_counts(transitions, emissions, hard):
    """The log probability of the sentences, and their expected transitions and emissions."""
    order = transitions.ndim - 1
    boundary = tag_count = emissions.shape[1]

    def ngrams_of(path):
        padded = [boundary] * order + list(path) + [boundary]
        return [tuple(padded[i : i + order + 1]) for i in range(len(path) + 1)]

    def joint(words, path):
        return math.prod(transitions[ngram] for ngram in ngrams_of(path)) * math.prod(emissions[words, path])

    logprob = 0
    transition_counts = np.zeros_like(transitions)
    emission_counts = np.zeros_like(emissions)
    for sentence in SENTENCES:
        words = ["abcd".index(word) for word in sentence]
        paths = all_paths(joint, range(tag_count), words)
        if hard:
            best = max(paths, key=paths.get)
            paths = {best: paths[best]}
        logprob += math.log(sum(paths.values()))
        for path, share in normalized(paths).items():
            for ngram in ngrams_of(path):
                transition_counts[ngram] += share
            for word, tag in zip(words, path):
                emission_counts[word, tag] += share
    return logprob, transition_counts, emission_counts


def check_counts(transitions, emissions, hard=False):
    copies = 12
    cells = SparseArray.of_dense(emissions)
    found = PlainHmm(transitions, cells.rows()).expected_counts(shards_of(corpus_of(SENTENCES * copies)), 1, hard)
    logprob, transition_counts, emission_counts = enumerated_counts(transitions, emissions, hard)
    assert found.impossible == 0
    assert found.logprob == approx(copies * logprob)
    assert found.transitions == approx(copies * transition_counts)
    assert found.emissions == approx(copies * emission_counts[cells.axes])


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("has_zeros", [False, True])
@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("states", [3, 5])
def test_expected_counts_equal_enumeration(order, has_zeros, hard, states):
    generator = np.random.default_rng(order + states)
    transitions = generator.random((states + 1,) * (order + 1))
    emissions = generator.random((4, states))
    if has_zeros:
        emissions[0, 1] = emissions[2, 2] = 0
    check_counts(transitions, emissions, hard)


@pytest.mark.parametrize("scale", [1e-39, 1e-160, 1e-280])
def test_a_word_with_tiny_emissions_is_still_possible(scale):
    generator = np.random.default_rng(0)
    emissions = generator.random((4, 3))
    emissions[2] *= scale
    check_counts(generator.random((4, 4)), emissions)


def test_a_tiny_transition_is_still_possible():
    generator = np.random.default_rng(0)
    transitions = generator.random((4, 4))
    transitions[:-1, -1] *= 1e-160
    check_counts(transitions, generator.random((4, 3)))


@pytest.mark.parametrize("states", [8, 11, 16, 19, 24, 53])
def test_the_dense_kernel_agrees_with_the_general_one_at_every_width(states, monkeypatch):
    generator = np.random.default_rng(states)
    transitions = generator.random((states + 1, states + 1))
    hmm = PlainHmm(transitions, SparseArray.of_dense(generator.random((4, states))).rows())
    # The long sentence would overflow without rescaling.
    shards = shards_of(corpus_of([*SENTENCES, "abcd" * 200]))
    with monkeypatch.context() as patch:
        patch.delattr("hmmtag.training.em.baum_welch.forward_backward")
        found = hmm.expected_counts(shards, jobs=1)
    monkeypatch.setattr("hmmtag.training.em.baum_welch.LEAST_DENSE_TRANSITION", 1)
    expected = hmm.expected_counts(shards, jobs=1)
    for ours, theirs in zip(found, expected):
        assert ours == approx(theirs)


@pytest.mark.parametrize("has_end", [True, False])
@pytest.mark.parametrize("zeros", [True, False])
@pytest.mark.parametrize("method", ["soft", "hard"])
def test_one_iteration_is_the_textbook_update(run, has_end, zeros, method):
    document = random_hand_written(4, has_end, zeros)
    ending = ["</s>"] if has_end else []
    counts = {"transitions": defaultdict(Counter), "emissions": defaultdict(Counter)}
    for words in SENTENCES:
        paths = all_paths(partial(hand_written_joint, document), "XYZ", words)
        possible = {path: probability for path, probability in paths.items() if probability}
        if method == "hard":
            possible = dict(list(possible.items())[:1])
        for path, share in normalized(possible).items():
            for tag, next_tag in pairwise(["<s>", *path, *ending]):
                counts["transitions"][tag][next_tag] += share
            for word, tag in zip(words, path):
                counts["emissions"][tag][word] += share
    model = trained(run, "--init", write("init.json", json.dumps(document)), "--method", method, "--iterations", 1)
    for name, table in counts.items():
        for tag, row in table.items():
            assert model[name][tag] == approx(normalized(row))


def matrices_of(document):
    """The start, transition and emission probabilities, as hmmlearn holds them."""

    def matrix(table, rows, columns):
        return np.array([[table[row][column] for column in columns] for row in rows])

    start = matrix(document["transitions"], ["<s>"], "XYZ")[0]
    return start, matrix(document["transitions"], "XYZ", "XYZ"), matrix(document["emissions"], "XYZ", "abcd")


def test_one_iteration_agrees_with_hmmlearn(run):
    document = random_hand_written(7, has_end=False)
    peer = CategoricalHMM(3, n_features=4, n_iter=1, init_params="")
    peer.startprob_, peer.transmat_, peer.emissionprob_ = matrices_of(document)
    symbols = [["abcd".index(word)] for words in SENTENCES for word in words]
    peer.fit(symbols, [len(words) for words in SENTENCES])

    model = trained(run, "--init", write("init.json", json.dumps(document)), "--method", "soft", "--iterations", 1)
    for ours, theirs in zip(matrices_of(model), (peer.startprob_, peer.transmat_, peer.emissionprob_)):
        assert ours == approx(theirs)


@pytest.mark.parametrize("method", ["soft", "hard"])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "known",
    [
        ["--states", 4],
        ["--states", 4, "--start", "random", "--smoothing", "none"],
        ["--states", 4, "--start", "uniform", "--smoothing", "add-k", "--topology", "left-to-right"],
        ["--dictionary", SAMPLE],
        ["--labelled", SAMPLE],
    ],
    ids=["clusters", "random", "left-to-right", "dictionary", "labelled"],
)
def test_the_objective_never_falls(run, known, method, order):
    log = log_of(run, *known, "--method", method, "--order", order, "--iterations", 8, "--tolerance", 0)
    objectives = objectives_of(log)
    assert [record["iteration"] for record in log] == list(range(1, 9))
    assert all(later >= earlier - 1e-9 * abs(earlier) for earlier, later in pairwise(objectives))
    assert objectives[-1] > objectives[0]
    assert math.isfinite(hmmtag.load("m.hmm").score(["The", "dog", "barked"]))


def test_sampled_text_gives_back_its_model(run):
    document = {
        "transitions": {
            "<s>": {"A": 0.9, "B": 0.1},
            "A": {"A": 0.1, "B": 0.8, "</s>": 0.1},
            "B": {"A": 0.6, "B": 0.2, "</s>": 0.2},
        },
        "emissions": {"A": {"x": 0.7, "y": 0.25, "z": 0.05}, "B": {"x": 0.05, "y": 0.15, "z": 0.8}},
    }
    sentences = words_of(load_json(document).sample(5000))
    text = "".join(" ".join(words) + "\n" for words in sentences)
    flags = ["--states", 2, "--method", "soft", "--start", "random", "--restarts", 2, "--tolerance", 1e-7]
    model = trained(run, *flags, text=text)

    def largest_error(states):
        names = dict(zip("AB", states))
        errors = []
        for name, table in document.items():
            for tag, row in table.items():
                found = model[name][names.get(tag, tag)]
                errors += [abs(value - found.get(names.get(key, key), 0)) for key, value in row.items()]
        return max(errors)

    assert min(map(largest_error, permutations(["C0", "C1"]))) < 0.04


@pytest.mark.parametrize("smoothing", ["witten-bell", "interpolation", "add-k", "none"])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("has_end", [True, False])
def test_a_zero_stays_zero(run, smoothing, order, has_end):
    document = random_hand_written(2, has_end, zeros=True)
    flags = ["--smoothing", smoothing, "--order", order, "--unknown", "guesser", "--iterations", 3]
    model = trained(run, "--init", write("init.json", json.dumps(document)), *flags)
    for name, table in document.items():
        for tag, row in table.items():
            zeros = {key for key, value in row.items() if value == 0}
            assert zeros.isdisjoint(model[name][tag])
    assert ("</s>" in json.dumps(model)) == has_end


def test_a_hand_written_unknown_word_keeps_its_share(run):
    document = {"transitions": {"<s>": {"A": 1}, "A": {"A": 1}}, "emissions": {"A": {"a": 0.4, "b": 0.4, "<unk>": 0.2}}}
    model = trained(run, "--init", write("init.json", json.dumps(document)), text="a a a b\n")
    assert model["emissions"]["A"] == approx({"a": 0.6, "b": 0.2, "<unk>": 0.2})


def test_the_labels_are_counted_in_the_result():
    # Alone, the text would make "x" an A, as it always stands where "a" does.
    labelled = [[("a", "A"), ("end", "E")], [("x", "B")]] * 20 + [[("x", "A"), ("end", "E")]]
    text = [["x", "end"]] * 30
    tagger = hmmtag.train_em(text, labelled=labelled, method="soft", iterations=20, tolerance=0)
    assert tagger.predict([["x"], ["a", "end"]]) == [["B"], ["A", "E"]]


def test_an_initial_models_counts_are_the_prior():
    initial = hmmtag.train_supervised([[("a", "A"), ("b", "B")]] * 60)._model
    knowledge = from_model(corpus_of(["ab"]), initial)
    trainer = BaumWelch(estimator_of(knowledge), None, 0)
    # Each is worth ten tokens of the text.
    assert trainer.transition_prior[0, 1] == approx(600.01)
    assert trainer.emission_prior == approx([600, 600])


def test_left_to_right_never_goes_back(run):
    transitions = trained(run, "--states", 3, "--topology", "left-to-right", text=TEXT * 5)["transitions"]
    assert set(transitions["C0"]) == {"C0", "C1", "C2", "</s>"}
    assert set(transitions["C1"]) == {"C1", "C2", "</s>"}
    assert set(transitions["C2"]) == {"C2", "</s>"}


@pytest.mark.parametrize("text", ["a\n", "a\nb\na\n", "a a a a\n"])
@pytest.mark.parametrize(
    "flags", ["", "--method hard --start random", "--method hard --smoothing none --order 2", "--method bayes"]
)
def test_degenerate_text_leaves_no_empty_row(run, text, flags):
    model = trained(run, "--states", 6, *flags.split(), text=text)
    assert [sum(row.values()) for row in model["transitions"].values()] == approx([1] * 7)
    assert [sum(row.values()) for row in model["emissions"].values()] == approx([1] * 6)


def test_impossible_sentences_are_counted(run):
    document = {"transitions": {"<s>": {"A": 1}, "A": {"</s>": 1}}, "emissions": {"A": {"a": 1, "z": 0}}}
    flags = ["train-em", "--init", write("init.json", json.dumps(document)), "-o", "m.hmm"]
    assert "2 of 3 sentences" in run(*flags, stdin="a\na a\nz\n").err
    assert "any of the sentences" in run(*flags, stdin="a a\n", code=1).err
