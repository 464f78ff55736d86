"""`train-supervised --init`, and corpora that lack some labels."""

import csv
import random
from pathlib import Path

import pytest
from support import CASES, SAMPLE, SAMPLE_TEXT, json_lines, words_of, write

import hmmtag
from hmmtag.base import limits
from hmmtag.base.errors import ignoring_warnings
from hmmtag.storage.loading import load_model
from hmmtag.training.estimator import listed_in

OWN_WORD = CASES / "own-word"


def test_the_counts_of_two_halves_are_those_of_the_whole(sample):
    choices = {"context": "none", "unknown": "single", "rare": 0}
    whole = hmmtag.train_supervised(sample + sample, **choices)
    added = hmmtag.train_supervised(sample, init=hmmtag.train_supervised(sample, **choices))
    for words in words_of(sample[:10]):
        assert added.score(words) == pytest.approx(whole.score(words), abs=0.05)


@pytest.mark.parametrize("model", ["en", "en-large"])
def test_one_sentence_corrects_a_rare_words_tag_lemma_and_cutting(run, model):
    fix = "The\tDET\tthe\nwere-fox\tNOUN\twere-fox\nyclept\tVERB\tclepe\nhim\tPRON\the\n.\tPUNCT\t.\n"
    run("train-supervised", write("fix.tsv", fix), "--lemma-column", 3, "--init", model, "-o", "m.hmm")
    [words] = hmmtag.load("m.hmm").analyze("A were-fox yclept her.", full=True)
    assert [word[:3] for word in words[1:3]] == [("were-fox", "NOUN", "were-fox"), ("yclept", "VERB", "clepe")]
    assert words[2].xpos.startswith("VB")


def test_a_few_sentences_correct_a_common_word_and_harm_no_other(english, sample):
    sentences = [f"{subject} did not {verb} .".split() for subject in ("We", "She", "They") for verb in ("go", "sing")]
    fixed = [
        [(word, "ADV" if word == "not" else tag) for word, tag in sentence] for sentence in english.tag_sents(sentences)
    ]
    added = hmmtag.train_supervised(fixed, init=english)
    assert added.tag(["It", "is", "not", "here"])[2] == ("not", "ADV")
    others = [words for words in words_of(sample) if "not" not in words]
    assert sum(old != new for old, new in zip(english.predict(others), added.predict(others))) <= 1


def test_a_corrected_word_keeps_its_other_uses(run):
    run("train-supervised", OWN_WORD / "three-corrections.pos", "--init", "en", "-o", "m.hmm")
    lines = run("tag", "-m", "m.hmm", OWN_WORD / "after-corrections.txt").out.splitlines()
    assert [line.split()[0] for line in lines] == ["Love/NOUN", "Love/VERB"]


def test_so_do_other_words_that_had_several_tags(english):
    verbs = ["Time", "Work", "Dance", "Research", "Change"]
    objects = [("pears", "NOUN")], [("Lisbon", "PROPN")], [("rainy", "ADJ"), ("days", "NOUN")]
    corrections = [[(verb, "VERB"), *pairs, (".", "PUNCT")] for verb in verbs for pairs in objects]
    added = hmmtag.train_supervised(corrections, init=english)
    assert {tags[0] for tags in added.predict([[verb, "Madrid", "."] for verb in verbs])} == {"VERB"}
    assert "VERB" not in {tags[0] for tags in added.predict([[verb, "is", "blind", "."] for verb in verbs])}


@pytest.mark.parametrize(
    ("table", "typed"), [("french-split.csv", "Tais-toi !"), ("chinese-split.csv", "此建議源於老師。")]
)
def test_a_table_teaches_its_cuts(sample, table, typed):
    [words] = words_of(hmmtag.read_tagged(OWN_WORD / table))
    first = hmmtag.train_supervised([*sample[:20], [("well-known", "ADJ")]])
    with ignoring_warnings():
        assert hmmtag.tokenize(typed, first) != [words]
        assert hmmtag.tokenize(typed, hmmtag.train_supervised(OWN_WORD / table, init=first)) == [words]


def test_a_lemma_beside_a_table_with_no_header_is_kept_and_learnt(run):
    assert "leaves\tNOUN\tleave\n" in run("tag", "--keep-tags", "--lemmas", OWN_WORD / "kept-lemma.tsv").out
    run("train-supervised", OWN_WORD / "kept-lemma.tsv", "-o", "m.hmm")
    assert hmmtag.load("m.hmm").analyze("leaves")[0][0].lemma == "leave"


def test_a_lemma_with_no_tag_is_learnt(english):
    added = hmmtag.train_supervised(OWN_WORD / "lemma-without-tag.csv", init=english)
    assert added.analyze("The sarsnet")[0][1].lemma == "sarsenet"


def test_joint_tags_past_the_limit_give_way_to_the_models_own(run, monkeypatch):
    def nouns(*features):
        return "".join(f"1\tw{n}\t_\tNOUN\t_\t{feats}\t_\t_\t_\t_\n\n" for n, feats in enumerate(features))

    monkeypatch.setattr(limits, "TAGS", 3)
    run("train-supervised", write("a.conllu", nouns("Case=Nom", "Case=Acc", "Case=Gen")), "-o", "a.hmm")
    more = write("b.conllu", nouns("Case=Acc|Number=Plur").replace("w0", "new"))
    assert "limit of 3" in run("train-supervised", more, "--init", "a.hmm", "-o", "b.hmm").err
    assert hmmtag.load("b.hmm").analyze("new", full=True)[0][0].feats == "Case=Acc"


def test_a_model_keeps_exactly_what_its_dictionaries_listed(sample):
    hmmtag.train_supervised(sample[:100], dictionary={"blick": ["ADV"], "the": ["DET"]}).save("m.hmm")
    hmmtag.train_supervised(sample[100:102], init="m.hmm", dictionary={"wug": ["NOUN"]}).save("m.hmm")
    hmmtag.train_supervised(sample[102:], init="m.hmm").save("m.hmm")
    model = load_model("m.hmm")
    pairs, is_closed = listed_in(model)
    listed = {(model.words[word], model.tags[tag]) for word, tag in zip(*pairs.axes)}
    assert listed == {("blick", "ADV"), ("the", "DET"), ("wug", "NOUN")}
    assert model.words.take(is_closed).tolist() == ["blick", "wug"]


def test_a_new_tag_is_allowed_with_a_warning(run):
    assert "lacks (DRUG)" in run("train-supervised", "--init", "en", "-o", "m.hmm", stdin="Take/VERB zolpex/DRUG\n").err
    assert "zolpex/DRUG" in run("tag", "-m", "m.hmm", stdin="I took zolpex today.").out


def test_the_loop_through_a_spreadsheet(run):
    write("text.txt", "The cat sat.\nWe glimpsed the = snarfle.\n")
    run("tag", "text.txt", "--full", "--confidence", "--least-sure", 1, "--to", "csv", "-o", "fix.csv")
    header, *rows = csv.reader(Path("fix.csv").read_text(encoding="utf-8-sig").splitlines())
    [row] = [row for row in rows if "snarfle" in row]
    row[header.index("tag")] = "INTJ"
    with open("fix.csv", "w", encoding="utf-8-sig", newline="") as stream:
        csv.writer(stream, delimiter=";").writerows([header, *rows])
    run("train-supervised", "fix.csv", "--init", "en", "-o", "m.hmm")
    assert "snarfle/INTJ" in run("tag", "-m", "m.hmm", "text.txt").out


@pytest.mark.parametrize(
    "corpus",
    [
        "the/DET owl/_ hoots/VERB\na/_ cat/NOUN sleeps/VERB\n",
        "the\tDET\nowl\t\nhoots\tVERB\n\na\t_\ncat\tNOUN\nsleeps\tVERB\n",
        '{"tokens": ["the", "owl", "cat", "hoots"], "tags": ["DET", null, "NOUN", "VERB"]}\n',
    ],
)
def test_a_missing_tag_is_neither_learnt_nor_scored(run, corpus):
    run("train-supervised", "-o", "m.hmm", stdin=corpus)
    assert hmmtag.load("m.hmm").tags == ("DET", "NOUN", "VERB")
    [scores] = json_lines(run("evaluate", "-m", "m.hmm", "--json", stdin=corpus).out)
    assert scores["tokens"] == corpus.count("DET") + corpus.count("NOUN") + corpus.count("VERB")


def test_partial_labels_help(sample):
    generator = random.Random(0)
    few, more, test = sample[:10], sample[10:170], sample[170:]
    partial = [[(word, tag if generator.random() < 0.3 else None) for word, tag in sentence] for sentence in more]
    assert hmmtag.train_supervised(few + partial).accuracy(test) > hmmtag.train_supervised(few).accuracy(test) + 0.05


def test_train_em_takes_labels_a_dictionary_and_a_model_together(run):
    hmmtag.train_supervised(hmmtag.read_tagged(SAMPLE)[:50]).save("first.hmm")
    knowledge = ["--labelled", write("few.pos", "the/DET wug/INTJ\n"), "--dictionary", write("d.tsv", "blick\tADV\n")]
    run("train-em", SAMPLE_TEXT, *knowledge, "--init", "first.hmm", "-o", "m.hmm")
    assert run("tag", "-m", "m.hmm", stdin="the wug blick").out == "the/DET wug/INTJ blick/ADV\n"


def test_train_em_keeps_the_words_that_a_model_has_only_from_a_dictionary(sample):
    first = hmmtag.train_supervised(sample, dictionary={"blick": ["ADV"]})
    assert hmmtag.train_em(words_of(sample), init=first).tag(["the", "blick"])[1] == ("blick", "ADV")
