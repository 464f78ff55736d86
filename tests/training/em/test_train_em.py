"""What `train-em` and `train_em` read, keep and refuse."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import SAMPLE, SAMPLE_TEXT, words_of, write

import hmmtag


def test_init_keeps_the_tags_and_learns_new_words(run, english):
    run("train-em", "--init", "en", "-o", "m.hmm", stdin="The glorbs are sleeping.\nWe saw two glorbs.\n")
    assert hmmtag.load("m.hmm").tags == english.tags
    assert run("tag", "-m", "m.hmm", "--mark-unknown", stdin="the glorbs").out == "the/DET glorbs/NOUN\n"


def french_conllu():
    """Sentences in which `du` is the two words `de le`, and the nouns have lemmas and features."""
    rows = []
    for noun in ["chat", "pain", "port", "jardin"] * 3:
        rows += [
            f"# text = Les {noun}s du roi.",
            "1 Les le DET _ Number=Plur _ _ _ _",
            f"2 {noun}s {noun} NOUN _ Number=Plur _ _ _ _",
            "3-4 du _ _ _ _ _ _ _ _",
            "3 de de ADP _ _ _ _ _ _",
            "4 le le DET _ Number=Sing _ _ _ _",
            "5 roi roi NOUN _ Number=Sing _ _ _ SpaceAfter=No",
            "6 . . PUNCT _ _ _ _ _ _",
            "",
        ]
    lines = [row if row.startswith("#") else row.replace(" ", "\t") for row in rows]
    return write("french.conllu", "\n".join(lines) + "\n")


@pytest.mark.parametrize("known", ["--labelled", "--init"])
@pytest.mark.parametrize("method", ["auto", "soft"])
def test_lemmas_and_tokenising_are_kept_and_cut_the_text(run, known, method):
    source = french_conllu()
    if known == "--init":
        run("train-supervised", source, "-o", "first.hmm")
        source = "first.hmm"
    run("train-em", known, source, "--method", method, "-o", "m.hmm", stdin="Les lapins du roi.\n")

    tagger = hmmtag.load("m.hmm")
    words = tagger._model.words.tolist()
    assert "lapins" in words
    assert "du" not in words
    [sentence] = tagger.analyze("Les lapins du roi.")
    assert [word.lemma for word in sentence] == ["le", "lapin", "de", "le", "roi", "."]


@pytest.mark.parametrize("method", ["auto", "soft"])
def test_init_keeps_clusters_the_window_classifier_and_the_coarse_model(run, method):
    clusters = write("clusters.tsv", "00\tchats\n00\tlapins\n01\troi\n1\tle\n")
    flags = ["--column", "upos+feats", "--context", "window", "--clusters", clusters]
    run("train-supervised", french_conllu(), *flags, "-o", "first.hmm")
    run("train-em", "--init", "first.hmm", "--method", method, "-o", "m.hmm", stdin="Les lapins du roi.\n")

    first = hmmtag.load("first.hmm")._model
    adapted = hmmtag.load("m.hmm")._model
    assert first.clusters and first.window and first.coarse
    np.testing.assert_equal(adapted.clusters, first.clusters)
    np.testing.assert_equal(adapted.window, first.window)
    np.testing.assert_equal(adapted.coarse.lexicon, first.coarse.lexicon)
    assert "lapins/NOUN|Number=Plur" in run("tag", "-m", "m.hmm", stdin="Les lapins du roi.").out


@pytest.mark.parametrize("method", ["soft", "self-training", "hand-written"])
def test_the_name_of_the_method_changes_nothing_that_a_model_does(sample, method):
    tagger = hmmtag.train_supervised(sample[:100])
    model = tagger._model
    renamed = hmmtag.Tagger(replace(model, origin=model.origin._replace(method=method)))
    text = words_of(sample[100:])
    after_quotes = [['"', *words] for words in text]
    in_capitals = [[word.upper() for word in words] for words in text]
    text += after_quotes + in_capitals
    assert renamed.predict(text) == tagger.predict(text)


def test_a_dictionarys_words_stay_whole_in_raw_text():
    dictionary = {"we": "PRON", "like": "VERB", "C++": "NOUN", ".": "PUNCT"}
    tagger = hmmtag.train_em(write("text.txt", "we like C++.\n"), dictionary=dictionary)
    assert tagger._model.words.tolist() == sorted(dictionary)


def test_a_dictionary_binds_its_words_and_spelling_guides_the_others():
    stems = [a + b for a in "bcdfgh" for b in ("ol", "an", "ir")]
    dictionary = {"the": ["D"]}
    for stem in stems:
        dictionary[stem + "ing"] = ["V"]
        dictionary[stem + "ness"] = ["N"]
    text = [["the", stem + "ness", stem + "ing"] for stem in [*stems, "zub"]]
    tagger = hmmtag.train_em(text, dictionary=dictionary)
    assert tagger.predict([["the", "zubness", "zubing"], ["boling", "the"]]) == [["D", "N", "V"], ["V", "D"]]


@pytest.mark.parametrize("known", [{"states": 5}, {"dictionary": SAMPLE}, {"labelled": SAMPLE}], ids=str)
def test_the_command_and_the_function_give_the_same_model(run, known):
    [(name, value)] = known.items()
    run("train-em", SAMPLE_TEXT, f"--{name}", value, "-o", "command.hmm")
    hmmtag.train_em(SAMPLE_TEXT, **known).save("function.hmm")
    assert Path("command.hmm").read_bytes() == Path("function.hmm").read_bytes()


@pytest.mark.filterwarnings("ignore:.*took this line as a header")
def test_the_text_may_be_a_column_of_the_tables_in_a_folder(run):
    Path("reviews/old").mkdir(parents=True)
    write("reviews/a.csv", 'stars,review\n5,"Good, cheap."\n')
    write("reviews/old/b.csv", "stars,review\n1,Bad.\n")
    run("train-em", "reviews", "--text-column", "review", "--states", 2, "-o", "m.hmm")
    for tagger in hmmtag.load("m.hmm"), hmmtag.train_em("reviews", text_column=2, states=2):
        assert tagger._model.words.tolist() == [",", ".", "Bad", "Good", "cheap"]
    with pytest.raises(hmmtag.HmmtagError, match="text_column"):
        hmmtag.train_em([["Good"]], text_column=2, states=2)


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--states 2 --init en",
        "--states 0",
        "--states 2 --order 0",
        "--states 2 --alpha 1",
        "--states 2 --method contrastive",
        "--states 2 --method bayes --topology left-to-right",
        "--states 2 --method bayes --tolerance 0.1",
        "--states 2 --method soft --neighbourhood trans1",
        "--states 2 --k 1",
        "--states 300 --order 2",
        "--init en --method bayes",
        "--states 2 --source-model en",
        "--states 2 --covariance full",
        "--states 2 --tagset universal",
    ],
)
def test_a_flag_that_cannot_apply_is_a_usage_error(run, flags):
    assert run("train-em", SAMPLE_TEXT, "-o", "m.hmm", *flags.split(), code=2).err.count("\n") == 1
