"""`analyze_many`, `table` and `annotate` give what single calls give."""

import random
import sqlite3
import subprocess
import sys
from itertools import count, islice

import numpy as np
import pandas
import pytest
from support import SAMPLE_TEXT, words_of

import hmmtag
from hmmtag.text import lists

# What might reach from one text into the next: open quotes, a hyphen or a stop at the end, halves of a line end.
PIECES = [
    *[
        "The dog",
        "barks",
        "THE OLD BRIDGE",
        "café",
        "😀",
        "Dr.",
        "etc.",
        "didn't",
        "hy-",
        "hy-\n",
        "phen",
        "3",
        "e\u0301",
    ],
    *[".", "!", ",", '"', "'", "(", ")", "\u200b", "\u00ad", "\ufeff", "\x00", "\ud800", "\u2029", "\x0c"],
    *[" ", " ", " ", " ", " ", " ", "\t", "\n", "\n\n", "\r", "\r\n"],
]
EVERYTHING = {"full": True, "confidence": True}


def random_texts(seed, how_many=60):
    generator = random.Random(seed)
    return ["".join(generator.choices(PIECES, k=generator.choice([0, 1, 2, 5, 20]))) for _ in range(how_many)]


@pytest.fixture(scope="module", params=["en", "en-penn", "en-large"])
def bundled(request):
    return hmmtag.load(request.param)


@pytest.mark.parametrize("jobs, group_texts", [(1, 1000), (3, 7)])
def test_many_texts_give_what_single_calls_give(bundled, monkeypatch, jobs, group_texts):
    monkeypatch.setattr(lists, "GROUP_TEXTS", group_texts)
    texts = random_texts(jobs) + SAMPLE_TEXT.read_text(encoding="utf-8").splitlines()[:30]
    found = list(bundled.analyze_many(iter(texts), jobs=jobs, **EVERYTHING))
    # Words are compared by their reprs, which have every attribute.
    assert list(map(repr, found)) == [repr(bundled.analyze(text, **EVERYTHING)) for text in texts]


def test_missing_texts_are_empty(english):
    texts = [None, float("nan"), np.float32("nan"), pandas.NA, pandas.NaT, "Go"]
    assert list(english.analyze_many(texts)) == [[]] * 5 + [english.analyze("Go")]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("text", ["", "word " * 2000], ids=["empty", "long"])
def test_texts_are_read_only_a_little_ahead(english, jobs, text):
    positions = count()
    results = english.analyze_many((text for _ in positions), jobs=jobs)
    assert next(positions) == 0
    assert len(list(islice(results, 3))) == 3
    read = next(positions)
    assert read < 10_000 and read * len(text) < 1_000_000


def test_a_database_is_read_in_the_callers_thread(english):
    database = sqlite3.connect(":memory:")
    texts = (text for [text] in database.execute("values ('Dogs bark.'), (null)"))
    assert list(map(len, english.analyze_many(texts, jobs=2))) == [1, 0]
    database.close()


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_texts_before_a_bad_one_get_their_results(english, jobs):
    results = english.analyze_many(["Go", "Stop", 7], jobs=jobs)
    assert [next(results), next(results)] == [english.analyze("Go"), english.analyze("Stop")]
    with pytest.raises(hmmtag.HmmtagError, match="position 2 should be a string, not int"):
        next(results)


@pytest.mark.parametrize("texts", ["One text.", pandas.DataFrame({"text": ["Go"]})], ids=["string", "frame"])
def test_what_would_iterate_wrongly_is_refused_at_once(english, texts):
    with pytest.raises(hmmtag.HmmtagError, match="the texts are"):
        english.analyze_many(texts)


@pytest.mark.parametrize("keywords", [{}, EVERYTHING], ids=["plain", "everything"])
def test_a_table_has_a_row_for_each_word(english, monkeypatch, keywords):
    monkeypatch.setattr(lists, "GROUP_TEXTS", 7)
    texts = [None, *random_texts(0)]
    table = english.table(texts, **keywords)
    names = [*hmmtag.Word._fields, *(["xpos", "feats", "confidence"] if keywords else [])]
    assert list(table) == ["text", "sentence", *names] == list(english.table([], **keywords))
    assert list(zip(*table.values(), strict=True)) == [
        (text, sentence, *(getattr(word, name) for name in names))
        for text, sentences in enumerate(english.analyze_many(texts, **keywords))
        for sentence, words in enumerate(sentences)
        for word in words
    ]


def test_a_table_joins_its_data_frame(english):
    reviews = pandas.DataFrame({"stars": [5, 3, 1], "review": ["Mice ran.", None, "It broke"]}, index=[9, 0, 1])
    words = pandas.DataFrame(english.table(reviews["review"]))
    words = words.join(reviews.stars, on="text")
    assert words[words["tag"] == "VERB"][["lemma", "stars"]].to_numpy().tolist() == [["run", 5], ["break", 1]]


def test_a_table_of_a_mapping_has_its_keys(english):
    table = english.table({"a": "Go", "b": None, "c": "Stay here"})
    assert (table["text"], table["form"]) == (["a", "c", "c"], ["Go", "Stay", "here"])


def test_importing_hmmtag_imports_no_optional_package():
    program = "import hmmtag, sys; hmmtag.load().table(['Go', None]); print({'pandas', 'spacy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_words_that_are_cut_already_are_annotated_as_in_raw_text(english):
    sentences = [["The", "café", "😀", "mice", "hid", "."], [], ["They", "left"]]
    expected = [(english.analyze(" ".join(words), **EVERYTHING) or [[]])[0] for words in sentences]
    assert repr(english.annotate(map(iter, sentences), **EVERYTHING)) == repr(expected)
    assert english.annotate([]) == [] and english.annotate([[]]) == [[]]


def test_many_sentences_are_annotated_alike_on_any_number_of_jobs(english, sample):
    sentences = [*words_of(sample), []] * 12
    annotated = english.annotate(sentences, jobs=3)
    assert annotated == english.annotate(sentences[: len(sample) + 1], jobs=1) * 12
    assert [[word.tag for word in words] for words in annotated] == english.predict(sentences)


@pytest.mark.parametrize("tags", [[], [["NOUN"]], ["NOUN", "VERB"], [["NOUN", 7]], "NOUN"], ids=repr)
def test_tags_must_fit_the_sentences(english, tags):
    with pytest.raises(hmmtag.HmmtagError, match="tag"):
        english.annotate([["Dogs", "bark"]], tags=tags)
