"""Using a model that emits from Gaussians."""

import json
import math
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from gaussian_support import COVARIANCES, TAGS, document_of, drawn_from, joint_density, random_gaussian_model
from pytest import approx
from support import EXAMPLES, ROOT, all_paths, json_lines, load_json, words_of, write

import hmmtag
from hmmtag.storage.loading import load_model, save_model

TEMPERATURES = EXAMPLES / "temperatures.json"
SAVED = str(ROOT / "tests/models/format-2-gaussian.hmm")


@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize("has_end", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_scores_paths_and_posteriors_equal_enumeration(run, covariance, has_end, seed):
    document = random_gaussian_model(seed, covariance, has_end, spread=1.0)
    tagger = load_json(document)
    for tokens in words_of(tagger.sample(3, max_length=4)):
        paths = all_paths(partial(joint_density, document), TAGS, tokens)
        total = sum(paths.values())
        best, second = list(paths)[:2]
        assert tagger.predict([tokens]) == [list(best)]
        assert tagger.score(tokens) == approx(math.log(total), abs=1e-9)
        assert tagger.score(tokens, second) == approx(math.log(paths[second]), abs=1e-9)
        for position, posteriors in enumerate(tagger.posteriors(tokens)):
            for tag in TAGS:
                through_tag = sum(weight for path, weight in paths.items() if path[position] == tag)
                assert posteriors.get(tag, 0) == approx(through_tag / total, abs=1e-9)


def test_a_large_batch_is_tagged_like_its_sentences():
    document = random_gaussian_model(0, "full")
    sentences = words_of(drawn_from(document, 150))
    tagger = load_json(document)
    assert tagger.predict(sentences) == [tagger.predict([tokens])[0] for tokens in sentences]


@pytest.mark.parametrize("outlier", ["3005", "-2000", "1e15"])
def test_an_observation_far_from_every_mean_gives_finite_results(outlier):
    tagger = hmmtag.load(TEMPERATURES)
    tokens = ["-1", "-1", outlier, "5"]
    assert math.isfinite(tagger.score(tokens))
    assert tagger.predict([tokens]) == [["Cold", "Cold", "Warm", "Warm"]]
    assert [sum(posteriors.values()) for posteriors in tagger.posteriors(tokens)] == approx([1] * 4)


def test_numbers_are_never_cut(run):
    load_json(random_gaussian_model(0, "diagonal"))
    tokens = ["1.2,-3e-2", "-.5,+4.", "1,000", "7,8"]
    [record] = json_lines(run("tag", "-m", "model.json", "--json", stdin=" ".join(tokens)).out)
    assert record["tokens"] == tokens


@pytest.mark.parametrize(
    ("token", "complaint"),
    [
        ("nan", "'nan' is not a finite number"),
        ("inf", "'inf' is not a finite number"),
        ("1_0", "'1_0' is not a finite number"),
        ("warm", "'warm' is not a finite number"),
        ("1,5", "'1,5' has 2 dimensions, not 1"),
    ],
)
@pytest.mark.parametrize(
    "command",
    [
        ["tag", "-m", TEMPERATURES],
        ["score", "-m", TEMPERATURES],
        ["train-em", "--init", TEMPERATURES, "-o", "m.hmm"],
        ["train-em", "--states", 2, "--emissions", "gaussian", "-o", "m.hmm"],
    ],
    ids=["tag", "score", "init", "states"],
)
def test_a_bad_token_is_an_error_with_its_line(run, command, token, complaint):
    write("series.txt", f"1 2 1\n2 3\n4 {token} 1\n")
    assert f"series.txt:3: {complaint}" in run(*command, "series.txt", code=1).err


@pytest.mark.parametrize(
    ("gaussian", "complaint"),
    [
        ('{"mean": [0, 0], "covariance": [[1, 2], [2, 1]]}', "not symmetric and positive definite"),
        ('{"mean": [0, 0], "covariance": [[1, 1], [1, 1]]}', "not symmetric and positive definite"),
        ('{"mean": [0, 0], "covariance": [[1, 0.5], [0, 1]]}', "not symmetric and positive definite"),
        ('{"mean": [0, 0], "covariance": [[1, 0]]}', "no 2 by 2 matrix"),
        ('{"mean": [0, 0], "variance": [1, 0]}', "not positive"),
        ('{"mean": [0, NaN], "variance": [1, 1]}', "no list of finite numbers"),
        ('{"mean": [0], "variance": [1]}', "has 1 dimension, not 2"),
        ('{"mean": [0, 0]}', "not understood"),
    ],
)
def test_a_bad_gaussian_is_an_error_with_its_line(run, gaussian, complaint):
    lines = [
        '{"transitions": {"<s>": {"A": 1}, "A": {"B": 1}, "B": {"A": 1}},',
        ' "gaussians": {',
        '  "A": {"mean": [0, 0], "variance": [1, 1]},',
        f'  "B": {gaussian}',
        "}}",
    ]
    write("m.json", "\n".join(lines))
    error = run("tag", "-m", "m.json", stdin="1,2", code=1).err
    assert "m.json:4: " in error
    assert complaint in error


@pytest.mark.parametrize("covariance", COVARIANCES)
def test_a_model_survives_saving_pickling_and_json(run, covariance):
    document = random_gaussian_model(0, covariance, has_end=True)
    tagger = load_json(document)
    tagger.save("m.hmm")
    assert document_of(run, "m.hmm") == document
    tokens = ["0,1", "2.5,-1"]
    assert pickle.loads(pickle.dumps(tagger)).score(tokens) == tagger.score(tokens)


def test_the_trellises_hold_densities(run):
    output = run("inspect", "-m", TEMPERATURES, "--sentence", "0 -1").out
    cold_at_its_mean = 1 / math.sqrt(2 * math.pi * 4)
    emissions, viterbi = output.split("\n\n")[1:3]
    assert emissions.splitlines()[2].split()[:2] == ["Cold", f"{cold_at_its_mean:.6g}*"]
    assert viterbi.splitlines()[2].split()[:2] == ["Cold", f"{0.5 * cold_at_its_mean:.6g}*"]


def test_evaluate_compares_with_the_sampled_states(run):
    run("sample", "-m", TEMPERATURES, "-n", 50, "-o", "gold.pos")
    gold = hmmtag.read_tagged("gold.pos")
    predicted = hmmtag.load(TEMPERATURES).predict(words_of(gold))
    accuracy = np.mean(np.array(gold)[:, :, 1] == np.array(predicted))
    assert accuracy > 0.85
    assert json.loads(run("evaluate", "-m", TEMPERATURES, "gold.pos", "--json").out)["accuracy"] == approx(accuracy)


def test_the_saved_model_with_word_vectors_keeps_its_parts():
    """test_model_files.py holds it to its recorded tags and score."""
    gaussians = load_model(SAVED).gaussians
    assert gaussians.kind == "tied"
    assert gaussians.vectors.points_of(["Heron"]).tolist() == [[0.5, 4.25]]


@pytest.mark.parametrize(
    "change",
    [
        {"covariances": np.array([[[1.0, 2.0], [2.0, 1.0]]])},
        {"means": np.full((4, 2), np.nan)},
        {"means": np.zeros((3, 2))},
        {"kind": "full"},
        {"kind": "spherical"},
    ],
    ids=["not positive definite", "nan", "too few means", "too few matrices", "an unknown kind"],
)
def test_damaged_gaussians_are_refused(run, change):
    model = load_model(SAVED)
    save_model(replace(model, gaussians=model.gaussians._replace(**change)), "m.hmm")
    assert "m.hmm: this file is damaged" in run("tag", "-m", "m.hmm", stdin="the dog", code=1).err
