"""Training a model that emits from Gaussians, with labels and without."""

import math
from pathlib import Path

import numpy as np
import pytest
from gaussian_support import (
    COVARIANCES,
    TAGS,
    document_of,
    drawn_from,
    matrix_of,
    point_of,
    random_gaussian_model,
    write_lines,
)
from pytest import approx
from support import EXAMPLES, json_lines, load_json, words_of, write

import hmmtag
from hmmtag.training.em.gaussian import GaussianBaumWelch

TEMPERATURES = EXAMPLES / "temperatures.json"
THREE_STATES = ["--states", 3, "--emissions", "gaussian"]


def table_of(document, sources, targets):
    rows = [document["transitions"][source] for source in sources]
    return np.array([[row.get(target, 0) for target in targets] for row in rows])


def means_of(document, tags):
    return np.array([document["gaussians"][tag]["mean"] for tag in tags])


def matrices_of(document, tags):
    return np.array([matrix_of(document["gaussians"][tag]) for tag in tags])


def sorted_by_mean(document):
    return sorted(document["gaussians"], key=lambda tag: document["gaussians"][tag]["mean"])


def objectives_of(run, *arguments):
    log = run("train-em", "series.txt", *arguments, "--tolerance", 0, "--log", "-", "-o", "m.hmm").out
    return np.array([record["objective"] for record in json_lines(log)])


def assert_never_falls(objectives):
    assert np.isfinite(objectives).all()
    assert (np.diff(objectives) >= -1e-8 * np.abs(objectives[1:])).all()


@pytest.fixture
def _series():
    """In several shards."""
    write_lines("series.txt", words_of(drawn_from(random_gaussian_model(0, "full"), 220)))


@pytest.mark.parametrize("covariance", COVARIANCES)
def test_one_iteration_agrees_with_hmmlearn(run, covariance):
    hmm = pytest.importorskip("hmmlearn.hmm")
    start = random_gaussian_model(1, covariance)
    sentences = words_of(drawn_from(random_gaussian_model(2, "full"), 30))
    points = np.array([point_of(token) for tokens in sentences for token in tokens])
    lengths = [len(tokens) for tokens in sentences]

    kind = "diag" if covariance == "diagonal" else covariance
    peer = hmm.GaussianHMM(3, kind, covars_prior=0, covars_weight=0, n_iter=1, init_params="")
    if covariance != "diagonal":
        # This cancels what its Wishart prior would add to each state's count.
        peer.covars_weight = points.shape[1]
    peer.startprob_ = table_of(start, ["<s>"], TAGS)[0]
    peer.transmat_ = table_of(start, TAGS, TAGS)
    peer.means_ = means_of(start, TAGS)
    matrices = matrices_of(start, TAGS)
    peer.covars_ = {"diagonal": matrices.diagonal(0, 1, 2), "full": matrices, "tied": matrices[0]}[covariance]
    peer.fit(points, lengths)

    load_json(start)
    write_lines("series.txt", sentences)
    objectives = objectives_of(run, "--init", "model.json", "--covariance", covariance, "--iterations", 1)
    fitted = document_of(run, "m.hmm")
    assert objectives == approx(list(peer.monitor_.history), rel=1e-10)
    assert table_of(fitted, ["<s>"], TAGS)[0] == approx(peer.startprob_, rel=1e-8)
    assert table_of(fitted, TAGS, TAGS) == approx(peer.transmat_, rel=1e-8)
    assert means_of(fitted, TAGS) == approx(peer.means_, rel=1e-8)
    assert matrices_of(fitted, TAGS) == approx(peer.covars_, rel=1e-8)


@pytest.mark.parametrize("covariance", COVARIANCES)
def test_supervised_training_is_maximum_likelihood(run, covariance):
    corpus = drawn_from(random_gaussian_model(0, "full"), 10)
    hmmtag.train_supervised(corpus, emissions="gaussian", covariance=covariance).save("m.hmm")
    pairs = [pair for sentence in corpus for pair in sentence]
    groups = [np.array([point_of(token) for token, own in pairs if own == tag]) for tag in TAGS]
    matrices = np.array([np.cov(points.T, bias=True) for points in groups])
    if covariance == "diagonal":
        matrices *= np.eye(2)
    if covariance == "tied":
        matrices[:] = np.average(matrices, axis=0, weights=[len(points) for points in groups])

    fitted = document_of(run, "m.hmm")
    assert means_of(fitted, TAGS) == approx(np.array([points.mean(0) for points in groups]))
    assert matrices_of(fitted, TAGS) == approx(matrices)


@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize(
    "choices", [{}, {"method": "hard"}, {"start": "random", "restarts": 3, "iterations": 40}], ids=str
)
def test_samples_give_back_the_model_that_made_them(run, covariance, choices):
    truth = random_gaussian_model(3, covariance, has_end=True, spread=6.0)
    sentences = words_of(drawn_from(truth, 1200, max_length=None))
    hmmtag.train_em(sentences, states=3, emissions="gaussian", covariance=covariance, **choices).save("m.hmm")
    fitted = document_of(run, "m.hmm")
    states = sorted_by_mean(fitted)
    assert means_of(fitted, states) == approx(means_of(truth, TAGS), abs=0.15)
    assert matrices_of(fitted, states) == approx(matrices_of(truth, TAGS), rel=0.15, abs=0.15)
    transitions = table_of(fitted, ["<s>", *states], [*states, "</s>"])
    assert transitions == approx(table_of(truth, ["<s>", *TAGS], [*TAGS, "</s>"]), abs=0.05)


@pytest.mark.usefixtures("_series")
@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize("method", ["soft", "hard"])
@pytest.mark.parametrize(
    "flags",
    [
        THREE_STATES,
        [*THREE_STATES, "--start", "random", "--smoothing", "none"],
        [*THREE_STATES, "--topology", "left-to-right"],
        [*THREE_STATES, "--order", 2],
        ["--init", "model.json"],
    ],
    ids=["k-means", "random", "left-to-right", "second order", "the true model"],
)
def test_the_objective_never_falls(run, covariance, method, flags):
    objectives = objectives_of(run, *flags, "--covariance", covariance, "--method", method, "--iterations", 8)
    assert_never_falls(objectives)
    assert objectives[-1] > objectives[0]


def test_the_objective_leaves_out_impossible_sentences(run):
    """This model needs two tokens at least."""
    transitions = {"<s>": {"A": 1}, "A": {"B": 1}, "B": {"B": 0.5, "</s>": 0.5}}
    gaussians = {"A": {"mean": 0, "variance": 1}, "B": {"mean": 3, "variance": 1}}
    tagger = load_json({"transitions": transitions, "gaussians": gaussians})
    possible = [["0", "3", "4"], ["1", "2"]]
    write_lines("series.txt", [*possible, ["50"]])
    [objective] = objectives_of(run, "--init", "model.json", "--iterations", 1)
    assert objective == approx(sum(map(tagger.score, possible)))


@pytest.mark.parametrize(
    "stretches",
    [[(0, 8), (5, 12), (9, 10), (5, 9), (0, 11)], [(9, 3), (0, 3), (4, 34)]],
    ids=["levels that recur", "unequal lengths"],
)
def test_left_to_right_finds_the_stretches_in_order(run, stretches):
    """A stretch is a level and its length."""
    generator = np.random.default_rng(0)
    lengths = [length for _, length in stretches]
    levels = np.repeat([level for level, _ in stretches], lengths)
    sentences = [[f"{value:.3f}" for value in generator.normal(levels, 0.3)] for _ in range(20)]
    tagger = hmmtag.train_em(sentences, states=len(stretches), emissions="gaussian", topology="left-to-right")
    expected = np.repeat(tagger.tags, lengths).tolist()
    assert tagger.predict(sentences) == [expected] * 20
    assert tagger.score(["0", "5"], ["C1", "C0"]) == -math.inf


DEGENERATE = {
    "a state with one point": ["0,1 0.5,2 0.2,1.5 9,9 9.5,8 9.1,8.7 -40,70"],
    "a constant dimension": ["0,7 1,7 5,7 6,7 10,7 11,7", "0.5,7 5.5,7 10.5,7"],
    "points on a line": ["0.0,0 1,2 5,10 6,12 10,20 11,22"],
    "fewer points than states": ["3.0,3 3,3 3,3"],
    "an outlier": ["0,1 1,0 -1,0 0,-1 0.5,0.5"] * 40 + ["0,0 1000,0 1,1"],
}


@pytest.mark.parametrize("case", DEGENERATE)
@pytest.mark.parametrize("method", ["soft", "hard"])
@pytest.mark.parametrize("covariance", COVARIANCES)
def test_degenerate_data_gives_finite_results(run, case, method, covariance):
    write("series.txt", "\n".join(DEGENERATE[case]))
    flags = ["--covariance", covariance, "--method", method, "--iterations", 10]
    assert_never_falls(objectives_of(run, *THREE_STATES, *flags))
    tagger = hmmtag.load("m.hmm")
    assert math.isfinite(tagger.score([*DEGENERATE[case][-1].split(), "123,-456"]))
    assert len(tagger.sample(3)) == 3


def test_a_floored_variance_is_reported(run):
    write("tagged.pos", "0/A 1/A 2/A 9/B\n")
    outcome = run("train-supervised", "tagged.pos", "--emissions", "gaussian", "-o", "m.hmm")
    assert "the variance of B was raised to its floor" in outcome.err

    write("series.txt", "0 1 2 90\n")
    outcome = run("train-em", "series.txt", "--init", "m.hmm", "--dev", "tagged.pos", "-o", "em.hmm")
    assert outcome.err.count("the variance of B was raised to its floor") == 1


def test_decimal_commas_are_not_silently_taken_for_pairs(run):
    command = ["train-em", "--emissions", "gaussian", "--states", 2, "-o", "m.hmm"]
    assert "decimal comma" in run(*command, stdin="1,5 2,25 3,0\n", code=1).err
    run(*command, stdin="1.0,5 2,25 3,0\n")


def test_a_column_of_numbers_is_not_silently_taken_for_many_series(run):
    command = ["train-em", "--init", TEMPERATURES, "-o", "m.hmm"]
    column = "0\n1\n5\n6\n"
    assert "only one observation" in run(*command, stdin=column, code=1).err
    assert "1 sentence, 4 tokens" in run(*command, "--from", "tsv", stdin=column).err


@pytest.mark.usefixtures("_series")
def test_the_model_is_the_same_for_any_number_of_jobs(run):
    for jobs in 1, 3:
        run("train-em", "series.txt", *THREE_STATES, "--iterations", 5, "-j", jobs, "-o", f"{jobs}.hmm")
    assert Path("1.hmm").read_bytes() == Path("3.hmm").read_bytes()


@pytest.mark.usefixtures("_series")
def test_a_resumed_run_ends_at_the_same_model(run, monkeypatch):
    command = ["train-em", "series.txt", *THREE_STATES, "--iterations", 6, "--tolerance", 0]
    run(*command, "-o", "whole.hmm")
    iterations = []
    e_step = GaussianBaumWelch.e_step

    def interrupted_once(trainer, hmm, iteration):
        iterations.append(iteration)
        if len(iterations) == 4:
            raise KeyboardInterrupt
        return e_step(trainer, hmm, iteration)

    monkeypatch.setattr(GaussianBaumWelch, "e_step", interrupted_once)
    run(*command, "-o", "m.hmm", code=130)
    assert "other text, flags" in run(*command, "--covariance", "full", "--resume", "-o", "m.hmm", code=1).err
    run(*command, "--resume", "-o", "m.hmm")
    assert iterations == [1, 2, 3, 4, 4, 5, 6]
    assert Path("m.hmm").read_bytes() == Path("whole.hmm").read_bytes()


@pytest.mark.usefixtures("_series")
def test_a_cluster_gives_the_one_machine_objectives(run):
    distributed = pytest.importorskip("distributed")
    flags = [*THREE_STATES, "--iterations", 3]
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=1, **settings) as cluster:
        together = objectives_of(run, *flags, "--scheduler", cluster.scheduler_address)
    assert together == approx(objectives_of(run, *flags), rel=1e-10)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ([*THREE_STATES, "--method", "bayes"], "--method bayes does not apply"),
        ([*THREE_STATES, "--start", "uniform"], "--start uniform does not apply"),
        ([*THREE_STATES, "--rare", 0], "--rare does not apply"),
        (["--labelled", "series.txt", "--emissions", "gaussian"], "--labelled does not apply"),
        (["--states", 3, "--covariance", "full"], "--covariance applies only"),
        (["--init", EXAMPLES / "weather.json", "--emissions", "gaussian"], "--init with a Gaussian model"),
        (["--init", TEMPERATURES, "--emissions", "categorical"], "does not go with a Gaussian model"),
    ],
)
def test_a_flag_that_does_not_apply_is_an_error(run, flags, complaint):
    write("series.txt", "1 2 3\n")
    assert complaint in run("train-em", "series.txt", *flags, "-o", "m.hmm", code=2).err
