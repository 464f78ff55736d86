"""`Tagger.analyze`: raw text to words, tags, lemmas and offsets."""

import random

import pytest
from support import SAMPLE_TEXT, json_lines, write

import hmmtag


@pytest.fixture(scope="module")
def french(tmp_path_factory):
    rows = [
        "# text = Il parle du chat.",
        "1\tIl\til\tPRON\t_\t_\t_\t_\t_\t_",
        "2\tparle\tparler\tVERB\t_\t_\t_\t_\t_\t_",
        "3-4\tdu\t_\t_\t_\t_\t_\t_\t_\t_",
        "3\tde\tde\tADP\t_\t_\t_\t_\t_\t_",
        "4\tle\tle\tDET\t_\t_\t_\t_\t_\t_",
        "5\tchat\tchat\tNOUN\t_\t_\t_\t_\t_\tSpaceAfter=No",
        "6\t.\t.\tPUNCT\t_\t_\t_\t_\t_\t_",
    ]
    path = tmp_path_factory.mktemp("french") / "train.conllu"
    path.write_text(("\n".join(rows) + "\n\n") * 30, encoding="utf-8")
    return hmmtag.train_supervised(path)


def test_the_words_of_one_token_share_its_offsets(french):
    assert french.analyze("Il parle du chat.") == [
        [
            hmmtag.Word("Il", "PRON", "il", 0, 2),
            hmmtag.Word("parle", "VERB", "parler", 3, 8),
            hmmtag.Word("de", "ADP", "de", 9, 11),
            hmmtag.Word("le", "DET", "le", 9, 11),
            hmmtag.Word("chat", "NOUN", "chat", 12, 16),
            hmmtag.Word(".", "PUNCT", ".", 16, 17),
        ]
    ]


def test_tokenize_follows_the_model(french):
    assert hmmtag.tokenize("Il parle du chat.", french) == [["Il", "parle", "de", "le", "chat", "."]]


def test_a_model_without_lemmas_gives_none(sample):
    [words] = hmmtag.train_supervised(sample).analyze("The bridge was closed.")
    assert [word.lemma for word in words] == [None] * 5


@pytest.mark.parametrize("text", ["", " ", "\r\n\n"])
def test_no_text_gives_no_sentences(english, text):
    assert english.analyze(text) == []


def test_a_list_of_words_is_refused(english):
    with pytest.raises(TypeError, match="string"):
        english.analyze(["a", "dog"])


@pytest.mark.parametrize("seed", range(10))
def test_offsets_slice_the_string_that_was_given(sample, seed):
    generator = random.Random(seed)
    pieces = ["dog", "café", "😀", "Жук", ".", ",", " ", " ", "\t", "\n", "\r", "\r\n", "\r\n"]
    text = "".join(generator.choices(pieces, k=200))
    words = [word for sentence in hmmtag.train_supervised(sample[:50]).analyze(text) for word in sentence]
    assert [text[word.start : word.end] for word in words] == [word.form for word in words]
    assert "".join(word.form for word in words) == "".join(text.split())


def test_the_function_and_the_command_agree(run, english):
    text = SAMPLE_TEXT.read_text(encoding="utf-8").replace("\n", "\r\n")
    records = json_lines(run("tag", write("in.txt", text), "--from", "text", "--to", "jsonl", "--offsets").out)
    sentences = english.analyze(text)
    assert len(sentences) == len(records)
    for words, record in zip(sentences, records):
        assert [word.form for word in words] == record["tokens"]
        assert [word.tag for word in words] == record["tags"]
        assert [[word.start, word.end] for word in words] == record["offsets"]
