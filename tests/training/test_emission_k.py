"""Add-k smoothing of emissions, against counts worked by hand."""

import math

import pytest
from support import SAMPLE, SAMPLE_TEXT, json_lines

import hmmtag
from hmmtag.hmm.spelling import PLACEHOLDERS

CORPUS = [
    [("the", "D"), ("dog", "N"), ("barks", "V")],
    [("the", "D"), ("dog", "N"), ("sleeps", "V")],
    [("the", "D"), ("Rex", "N")],
]


def emissions_of(**options):
    model = hmmtag.train_supervised(CORPUS, textbook=True, **options)._model
    rows = [*model.words.tolist(), *PLACEHOLDERS]
    table = model.emissions()
    return {(rows[row], model.tags[tag]): value for row, tag, value in zip(*table.axes, table.values)}


def test_k_is_added_for_each_word_and_for_the_unknown_word():
    # The vocabulary is five words and <unk>. N was seen 3 times, and V twice.
    emissions = emissions_of(unknown="single", rare=0, emission_k=0.5)
    assert len(emissions) == 6 * 3
    assert emissions["dog", "N"] == pytest.approx(2.5 / 6)
    assert emissions["dog", "V"] == pytest.approx(0.5 / 5)
    assert emissions["<unk>", "N"] == pytest.approx(0.5 / 6)


def test_rare_words_count_as_their_classes():
    # The vocabulary is `the`, `dog` and 14 classes.
    emissions = emissions_of(rare=1, emission_k=1)
    assert len(emissions) == 16 * 3
    assert emissions["the", "D"] == pytest.approx(4 / 19)
    assert emissions["<lowercase>", "V"] == pytest.approx(3 / 18)
    assert emissions["<initCap>", "N"] == pytest.approx(2 / 19)
    assert emissions["<fourDigitNum>", "D"] == pytest.approx(1 / 19)


def test_with_zero_the_emissions_are_relative_frequencies():
    expected = {("the", "D"): 1, ("dog", "N"): 2 / 3, ("<initCap>", "N"): 1 / 3, ("<lowercase>", "V"): 1}
    assert emissions_of(rare=1, emission_k=0) == pytest.approx(expected)


@pytest.mark.parametrize("flags", [["--textbook"], ["--unknown", "single"]])
def test_no_tagging_is_impossible(run, flags):
    run("train-supervised", SAMPLE, *flags, "--emission-k", "0.001", "-o", "m.hmm")
    tags = hmmtag.load("m.hmm").tags
    words = [*SAMPLE_TEXT.read_text().split()[:12], "1984", "Zorb"]
    text = " ".join(f"{word}/{tags[place % len(tags)]}" for place, word in enumerate(words))
    (score,) = json_lines(run("score", "-m", "m.hmm", "--joint", "--json", stdin=text + "\n").out)[:1]
    assert math.isfinite(score["logprob"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"emission_k": 1}, "applies only with --textbook"),
        ({"emission_k": 1, "emissions": "gaussian"}, "does not apply to Gaussian"),
        ({"emission_k": -1, "textbook": True}, "from 0 to 1,000,000,000"),
        ({"emission_k": math.nan, "textbook": True}, "from 0 to 1,000,000,000"),
        ({"k": 1e12, "smoothing": "add-k"}, "--k takes a number from 0 to 1,000,000,000"),
    ],
)
def test_bad_values_are_refused(options, message):
    with pytest.raises(hmmtag.HmmtagError, match=message):
        hmmtag.train_supervised(CORPUS, **options)
