"""`evaluate` on the gold's own words."""

import json
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest
from pytest import approx
from support import EXAMPLES, SAMPLE, write

import hmmtag
from hmmtag.text import encodings

GOLD = "the/D dog/N runs/V\nthe/D run/N\ncats/N\n"


def figures(run, *flags, stdin=GOLD):
    return json.loads(run("evaluate", "--json", *flags, stdin=stdin).out)


def conllu(*words):
    """Each word is its form, lemma, UPOS and features, with spaces between."""
    rows = []
    for number, word in enumerate(words, 1):
        form, lemma, upos, features = word.split()
        rows.append(f"{number}\t{form}\t{lemma}\t{upos}\t_\t{features}\t_\t_\t_\t_\n")
    return "".join(rows) + "\n"


def test_the_figures_for_another_taggers_output(run):
    output = write("out.tsv", "the\tD\ndog\tN\nruns\tV\nthe\tD\n\nrun\tV\ncats\tV\n")
    found = figures(run, "--predicted", output)
    assert (found["tokens"], found["sentences"]) == (6, 3)
    assert (found["accuracy"], found["sentence_accuracy"]) == approx((4 / 6, 1 / 3))
    assert found["per_tag"]["V"] == approx({"precision": 1 / 3, "recall": 1, "f1": 0.5, "support": 1})
    assert found["confusions"] == [{"gold": "N", "predicted": "V", "count": 2}]
    assert found["known_accuracy"] is None
    assert not {"span_f1", "lemma_accuracy", "upos_accuracy", "feats_accuracy"} & set(found)


def test_known_unknown_and_baseline(run):
    corpus = "the/D dog/N runs/V\n" * 9 + "dog/N run/V dog/N\n" * 99
    run("train-supervised", "-o", "m.hmm", "--context", "none", stdin=corpus)
    gold = "the/D dog/N runs/V\nthe/D run/N\ncats/N run/V dog/N\nthe/D dog/N barks/D\n"
    found = figures(run, "-m", "m.hmm", stdin=gold)
    assert (found["known_accuracy"], found["unknown_accuracy"], found["unknown_tokens"]) == (8 / 9, 1 / 2, 2)
    # The baseline takes every `run` for a verb, and `barks` for a noun.
    assert found["baseline_accuracy"] == 9 / 11


def test_the_baseline_gives_a_new_word_the_commonest_tag(run):
    run("train-supervised", "-o", "m.hmm", stdin="a/A b/B b/B c/C\n")
    assert figures(run, "-m", "m.hmm", stdin="new/B\n")["baseline_accuracy"] == 1


def test_the_commonest_tags_and_errors_come_first(run):
    output = write("out.pos", "a/Z b/A c/A d/Z e/Z\n")
    found = figures(run, "--predicted", output, stdin="a/A b/Z c/Z d/Z e/Z\n")
    assert list(found["per_tag"]) == ["Z", "A"]
    assert [(error["gold"], error["count"]) for error in found["confusions"]] == [("Z", 2), ("A", 1)]


def test_the_text_shows_the_same_figures_as_json(run):
    run("train-supervised", SAMPLE, "--part", "0:20", "-o", "weak.hmm")
    found = figures(run, "-m", "weak.hmm", SAMPLE)
    text = run("evaluate", "-m", "weak.hmm", SAMPLE).out
    fields = {
        "accuracy": "accuracy",
        "known words": "known_accuracy",
        "unknown words": "unknown_accuracy",
        "whole sentences": "sentence_accuracy",
        "baseline": "baseline_accuracy",
    }
    for name, field in fields.items():
        assert re.search(rf"(?m)^{name} +{found[field]:.2%}", text), name


def test_an_underscore_may_stand_for_a_space_in_a_word(run):
    output = write("out.pos", "Hà_Nội/N\n")
    assert figures(run, "--predicted", output, "--from", "tsv", stdin="Hà Nội\tN\n")["accuracy"] == 1


def test_lemmas_upos_and_features_are_scored_apart(run):
    gold = conllu("Owls owl NOUN Case=Nom|Number=Plur", "hid hide VERB Tense=Past", "x _ X _", "well well ADV _")
    output = conllu("Owls Owl NOUN Number=Plur|Case=Nom", "hid hide ADJ Tense=Past", "x y ADV _", "well well X _")
    found = figures(run, "--predicted", write("out.conllu", output), "--column", "upos+feats", stdin=gold)
    assert (found["upos_accuracy"], found["feats_accuracy"]) == (1 / 4, 1)
    # Any lemma is right where the gold has none.
    assert found["lemma_accuracy"] == 3 / 4


def test_lemmas_are_scored_only_where_both_sides_have_them(run):
    with_lemmas = write("with.conllu", conllu("Owls owl NOUN _"))
    without = write("without.conllu", conllu("Owls _ NOUN _"))
    assert "lemma_accuracy" in figures(run, with_lemmas, "--predicted", with_lemmas)
    assert "lemma_accuracy" not in figures(run, with_lemmas, "--predicted", without)
    assert "lemma_accuracy" not in figures(run, without, "--predicted", with_lemmas)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("owls\tNOUN\towl\nhid\tVERB\thid\n", 1 / 2),
        (conllu("owls owl NOUN _", "hid hide VERB _"), 1),
        ("owls\tNOUN\nhid\tVERB\n", None),
        ("owls/NOUN hid/VERB\n", None),
    ],
)
def test_the_lemma_column_applies_to_predictions_that_have_it(run, output, expected):
    gold = "owls\tNOUN\towl\nhid\tVERB\thide\n"
    found = figures(run, "--lemma-column", 3, "--predicted", write("out", output), stdin=gold)
    assert found.get("lemma_accuracy") == expected


def test_a_models_lemmas_and_features_are_scored(run):
    train = write("train.conllu", conllu("owls owl NOUN Number=Plur", "hid hide VERB Tense=Past"))
    gold = write("gold.conllu", conllu("owls owl NOUN Number=Sing", "hid hid VERB Tense=Past"))
    run("train-supervised", train, "--column", "upos+feats", "-o", "m.hmm")
    found = figures(run, "-m", "m.hmm", gold)
    assert (found["upos_accuracy"], found["feats_accuracy"], found["lemma_accuracy"]) == (1, 1 / 2, 1 / 2)
    assert hmmtag.evaluate(hmmtag.load("m.hmm"), gold).lemma_accuracy == 1 / 2


def test_tags_are_compared_as_each_model_spells_them(run):
    gold = "a/N ，/，\n"
    run("train-supervised", "-o", "plain.hmm", stdin="a/N ，/,\n")
    run("train-supervised", "-o", "both.hmm", stdin="a/N ，/,\nb/，\n")
    found = figures(run, "-m", "plain.hmm", "--against", "both.hmm", stdin=gold)
    assert (found["accuracy"], found["against"]["accuracy"]) == (1, 1 / 2)
    assert hmmtag.load("plain.hmm").accuracy([[("a", "N"), ("，", "，")]]) == 1


def test_the_interval_is_that_of_a_proportion(run):
    output = write("out.pos", "a/X\n" * 800 + "a/Y\n" * 200)
    low, high = figures(run, "--predicted", output, stdin="a/X\n" * 1000)["accuracy_interval"]
    margin = 1.96 * (0.8 * 0.2 / 1000) ** 0.5
    assert (low, high) == approx((0.8 - margin, 0.8 + margin), abs=0.003)


def test_the_signature_follows_the_data_and_not_its_format(run, monkeypatch):
    expected = figures(run, SAMPLE)
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 500)
    assert figures(run, stdin=run("convert", SAMPLE, "--to", "jsonl").out) == expected

    run("train-supervised", SAMPLE, "-o", "m.hmm")
    assert figures(run, SAMPLE, "-m", "m.hmm")["signature"] != expected["signature"]

    text = SAMPLE.read_text()
    other_word = text.replace("baker", "maker")
    other_tag = text.replace("/NOUN", "/VERB", 1)
    other_sentences = text.replace("\n", " ", 1)
    for changed in (other_word, other_tag, other_sentences):
        assert figures(run, stdin=changed)["signature"] != expected["signature"]


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("the/D dog/N runs/V\nthe/D ran/N\n", "out.pos:2: the word 'ran' is 'run' in the gold, at <stdin>:2"),
        ("the/D dog/N runs/V\n", "<stdin>:2: out.pos ends before"),
        (GOLD + "more/N\n", "out.pos:4: the gold text has ended"),
    ],
)
def test_where_the_words_part_ways(run, output, message):
    assert run("evaluate", "--predicted", write("out.pos", output), stdin=GOLD, code=1).err.startswith(message)


def test_another_tag_set_gets_a_message(run):
    assert "another tag set" in run("evaluate", "-m", "en-penn", SAMPLE, code=1).err
    assert "another tag set" in run("evaluate", "--against", "en-penn", SAMPLE, code=1).err
    assert figures(run, "-m", "en-penn", SAMPLE, "--tagset", "universal")["accuracy"] > 0.9


def test_against(run):
    run("train-supervised", SAMPLE, "--part", "0:20", "-o", "weak.hmm")
    weak = figures(run, "-m", "weak.hmm", SAMPLE)["accuracy"]
    found = figures(run, SAMPLE, "--against", "weak.hmm")
    against = found["against"]
    low, high = against["difference_interval"]
    assert against["difference"] == approx(found["accuracy"] - weak)
    assert 0 < low < against["difference"] < high
    assert against["p_value"] == approx(2 / 1001)
    assert figures(run, SAMPLE, "--against", "en")["against"]["p_value"] == 1


def test_a_hand_written_model_can_be_evaluated(run):
    found = figures(run, "-m", EXAMPLES / "consonant-vowel.json", stdin="m/c o/v h/v\n")
    assert found["accuracy"] == approx(2 / 3)


def test_the_report_shows_an_error_in_the_map_and_in_its_sentence(run):
    output = write("out.pos", GOLD.replace("run/N", "run/V"))
    run("evaluate", "--predicted", output, "--report", "report.html", stdin=GOLD)
    page = Path("report.html").read_text()
    assert 'title="N tagged V: 1"' in page
    assert "V tagged N" not in page
    assert "<bdi>the <mark>run</mark> </bdi>" in page


def test_words_and_tags_in_the_report_stay_text(run):
    word = "<script>alert(1)</script>"
    tag = '"><img src=x>'
    gold = write("<b>.tsv", f"b\tN\n{word}\t{tag}\nc\tN\n{word}\tN\n")
    output = write("out.tsv", f"b\tN\n{word}\tN\nc\t{tag}\n{word}\tN\n")
    run("evaluate", gold, "--predicted", output, "--report", "report.html")

    names = set()
    texts = []
    parser = HTMLParser()
    parser.handle_starttag = lambda element, attributes: names.update([element, *dict(attributes)])
    parser.handle_data = texts.append
    parser.feed(Path("report.html").read_text())
    assert not names & {"script", "img", "src", "href", "link"}
    assert {word, tag, "out.tsv on <b>.tsv", "<b>.tsv:2"} <= set(texts)
