"""Every decoder against the enumeration of all paths."""

import csv
import math
import random
from functools import partial

import pytest
from pytest import approx
from support import (
    EXAMPLES,
    ReferenceModel,
    all_paths,
    hand_written_joint,
    json_lines,
    load_json,
    random_corpus,
    random_hand_written,
)

import hmmtag

ROWS = list(csv.DictReader((EXAMPLES / "expected.tsv").read_text().splitlines(), delimiter="\t"))
KINDS = [(0, "none"), (1, "none"), (2, "none"), (1, "words"), (2, "words"), ("json", True), ("json", False)]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["tokens"])
def test_worked_example(run, row):
    [record] = json_lines(run("score", "--json", "-m", EXAMPLES / f"{row['model']}.json", stdin=row["tokens"]).out)
    assert record["tags"] == row["best_path"].split()
    assert math.exp(record["viterbi_logprob"]) == approx(float(row["best_path_probability"]), rel=1e-7)
    assert math.exp(record["logprob"]) == approx(float(row["marginal_probability"]), rel=1e-7)


@pytest.fixture(params=[(*kind, seed) for kind in KINDS for seed in range(3)], ids=str)
def case(request):
    """A model saved as `model.hmm`, and some sentences with all their possible paths."""
    order, context, seed = request.param
    if order == "json":
        document = random_hand_written(seed, has_end=context, zeros=seed > 0)
        tagger = load_json(document)
        joint = partial(hand_written_joint, document)
    else:
        corpus = random_corpus(seed, 120)
        tagger = hmmtag.train_supervised(corpus, order=order, context=context, unknown="single", rare=0)
        joint = ReferenceModel(corpus, order, context == "words").joint
    tagger.save("model.hmm")
    generator = random.Random(seed)
    sentences = [generator.choices("abcd", k=length) for length in (1, 2, 3, 4, 4)]
    cases = []
    for words in sentences:
        possible = {path: p for path, p in all_paths(joint, "XYZ", words).items() if p}
        if possible:
            cases.append((words, possible))
    return tagger, cases


def tag_json(run, cases, *flags):
    text = "".join(" ".join(words) + "\n" for words, _ in cases)
    return json_lines(run("tag", "-m", "model.hmm", "--from", "tokens", "--json", *flags, stdin=text).out)


def test_viterbi_forward_and_joint(case):
    tagger, cases = case
    for words, paths in cases:
        assert paths[tuple(tagger.predict([words])[0])] == approx(max(paths.values()), rel=1e-9)
        assert tagger.score(words) == approx(math.log(sum(paths.values())), abs=1e-9)
        for path, probability in list(paths.items())[::5]:
            assert tagger.score(words, path) == approx(math.log(probability), abs=1e-9)


def test_posteriors(run, case):
    tagger, cases = case
    for (words, paths), record in zip(cases, tag_json(run, cases, "--decoder", "posterior", "--probabilities")):
        total = sum(paths.values())
        for i, found in enumerate(tagger.posteriors(words)):
            expected = dict.fromkeys("XYZ", 0)
            for path, probability in paths.items():
                expected[path[i]] += probability / total
            assert found == approx({tag: p for tag, p in expected.items() if p})
            assert record["probabilities"][i] == approx(found)
            assert expected[record["tags"][i]] == approx(max(expected.values()))


def test_nbest(run, case):
    _, cases = case
    for (_, paths), record in zip(cases, tag_json(run, cases, "--nbest", 12)):
        found = [(tuple(path["tags"]), math.exp(path["logprob"])) for path in record["nbest"]]
        assert [p for _, p in found] == approx(list(paths.values())[:12], rel=1e-9)
        assert [paths[path] for path, _ in found] == approx([p for _, p in found], rel=1e-9)
        assert len(dict(found)) == len(found)


def test_a_wide_beam_is_viterbi(run, case):
    _, cases = case
    assert tag_json(run, cases, "--beam", 9) == tag_json(run, cases)


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_beam_keeps_the_best_cells(run, seed, width):
    document = random_hand_written(seed, has_end=False, tags="WXYZ")
    load_json(document).save("model.hmm")
    words = random.Random(seed).choices("abcd", k=12)
    weight = partial(hand_written_joint, document, words)
    beam = [()]
    for _ in words:
        cells = []
        for tag in "WXYZ":
            longer_paths = [(*path, tag) for path in beam]
            cells.append(max(longer_paths, key=weight))
        beam = sorted(cells, key=weight)[-width:]
    [record] = tag_json(run, [(words, None)], "--beam", width)
    assert tuple(record["tags"]) == beam[-1]
