"""Every decoder against the enumeration of all paths."""

import csv
import json
import math
import random
from functools import partial

import numpy as np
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
    write,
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
        tagger, joint = load_json(document), partial(hand_written_joint, document)
    else:
        corpus = random_corpus(seed, 120)
        tagger = hmmtag.train_supervised(corpus, order=order, context=context, unknown="single", rare=0)
        joint = ReferenceModel(corpus, order, context == "words").joint
    tagger.save("model.hmm")
    generator = random.Random(seed)
    sentences = [generator.choices("abcd", k=length) for length in (1, 2, 3, 4, 4)]
    cases = [(words, {path: p for path, p in all_paths(joint, "XYZ", words).items() if p}) for words in sentences]
    return tagger, [(words, paths) for words, paths in cases if paths]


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
            expected = {tag: sum(p for path, p in paths.items() if path[i] == tag) / total for tag in "XYZ"}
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
    beam = [()]
    for _ in words:
        weight = lambda path: hand_written_joint(document, words, path)  # noqa: E731
        beam = sorted((max(((*path, tag) for path in beam), key=weight) for tag in "WXYZ"), key=weight)[-width:]
    assert tuple(tag_json(run, [(words, None)], "--beam", width)[0]["tags"]) == beam[-1]


def test_no_underflow_when_a_state_falls_far_behind():
    """Only the state that has been losing for 5,000 words can emit the last one."""
    tagger = load_json(
        {
            "transitions": {"<s>": {"A": 1}, "A": {"A": 0.1, "B": 0.9}, "B": {"B": 1}},
            "emissions": {"A": {"x": 0.5, "y": 0.5}, "B": {"x": 1}},
        }
    )
    words = ["x"] * 5000 + ["y"]
    assert tagger.score(words) == approx(5001 * math.log(0.5) + 5000 * math.log(0.1))
    assert tagger.predict([words]) == [["A"] * 5001]
    assert tagger.posteriors(words)[2500] == approx({"A": 1})


def test_a_sentence_of_300000_words(english):
    words = ["the", "old", "dog", "sleeps", "and"] * 60_000
    assert english.predict([words])[0][-5:-2] == ["DET", "ADJ", "NOUN"]
    assert -1e7 < english.score(words) < -1e5


def test_an_impossible_sentence_scores_minus_infinity_and_is_still_tagged(run):
    document = {
        "transitions": {"<s>": {"A": 1}, "A": {"B": 1}, "B": {"</s>": 1}},
        "emissions": {"A": {"a": 1}, "B": {"b": 1}},
    }
    model = write("strict.json", json.dumps(document))
    assert run("score", "-m", model, stdin="b a\na new\n").out == "-inf\t2\tb a\n-inf\t2\ta new\n"
    assert json_lines(run("score", "--json", "-m", model, stdin="b a").out)[0]["logprob"] is None
    for flags in [], ["--decoder", "posterior"]:
        outcome = run("tag", "-m", model, *flags, stdin="a new\nb a\n")
        assert outcome.out == "a/A new/B\nb/B a/A\n"
        assert "<stdin>:1: the model cannot produce 2 sentences" in outcome.err
    assert "cannot produce" in run("inspect", "-m", model, "--sentence", "a new").out


def test_a_word_listed_with_zeros_is_not_any_other_word():
    tagger = load_json(
        {"transitions": {"<s>": {"A": 1}, "A": {"A": 1}}, "emissions": {"A": {"a": 0.6, "b": 0, "<unk>": 0.4}}}
    )
    assert (tagger.score(["b"]), tagger.score(["c"])) == (-math.inf, approx(math.log(0.4)))
    assert hmmtag.train_em([["a", "x", "y"]], init=tagger).score(["c"]) == approx(math.log(0.4))


def test_unknown_words_keep_joint_and_marginal_consistent():
    tagger = hmmtag.train_supervised(random_corpus(0, words=[f"w{i}x" for i in range(90)]))
    words = ["w1x", "Novel", "w77z"]
    paths = all_paths(lambda words, tags: math.exp(tagger.score(words, tags)), "XYZ", words)
    assert math.log(sum(paths.values())) == approx(tagger.score(words))
    assert list(next(iter(paths))) == tagger.predict([words])[0]


def test_an_unknown_word_scores_as_its_class(english):
    assert english.score(["the", "blorf"]) == english.score(["the", "zwibbling"]) != english.score(["the", "Blorf"])


def test_a_first_word_may_be_read_in_lower_case():
    tagger = hmmtag.train_supervised(
        [[("We", "P"), ("bill", "V"), ("them", "P")]] * 9 + [[("ask", "V"), ("Bill", "N")]]
    )
    assert [max(tags, key=tags.get) for tags in tagger.posteriors(["Bill", "Bill"])] == ["V", "N"]


def test_english_word_order_scores_higher(run):
    text = "Colorless green ideas sleep furiously.\nFuriously sleep ideas green colorless.\n"
    good, bad = (float(line.split("\t")[0]) for line in run("score", stdin=text).out.splitlines())
    assert good > bad


def test_an_unknown_word_does_not_derail_what_follows(english, sample):
    for tagger in english, hmmtag.train_supervised(sample, textbook=True):
        assert tagger.predict([["The", "ξ§9", "is", "in", "the", "water", "."]])[0][3:] == [
            "ADP",
            "DET",
            "NOUN",
            "PUNCT",
        ]


@pytest.mark.parametrize("kind", [{"order": 1, "context": "none"}, {}], ids=str)
def test_samples_follow_the_model(kind):
    tagger = hmmtag.train_supervised(random_corpus(1, words="ab", tags="XY"), unknown="single", rare=0, **kind)
    samples = [tuple(sentence) for sentence in tagger.sample(6000, seed=3)]
    assert samples[:20] == [tuple(sentence) for sentence in tagger.sample(20, seed=3)]
    for sentence in {sentence for sentence in samples if len(sentence) <= 3}:
        expected = 6000 * math.exp(tagger.score(*zip(*sentence)))
        assert abs(samples.count(sentence) - expected) < 4 * np.sqrt(expected) + 3
