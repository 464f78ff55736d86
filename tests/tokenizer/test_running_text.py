"""Sentence ends, words broken over lines, and text that arrives a little at a time."""

import random

import pytest
from support import CASES, json_lines
from tokenizer_support import cut, trained_on_treebank, trained_on_words, treebank_with_everything

import hmmtag
from hmmtag.formats import prose
from hmmtag.formats.options import ReadOptions
from hmmtag.text.chunks import Chunk


@pytest.fixture(params=["bundled", "rules", "learnt"])
def any_tagger(request):
    if request.param == "bundled":
        return hmmtag.load("en")
    return trained_on_words("a b") if request.param == "rules" else trained_on_treebank(treebank_with_everything())


def test_every_scripts_marks_end_sentences_and_keep_their_quotes(any_tagger):
    lines = (CASES / "sentence-ends.txt").read_text(encoding="utf-8").splitlines()
    sentences = [hmmtag.tokenize(line, any_tagger) for line in lines]
    assert [len(pair) for pair in sentences] == [2] * len(lines)
    assert [first[-1] for first, _ in sentences] == ["“", "»", "։", "۔", '"']


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Il dit. « Oui. » Fin.", "Il dit . | « Oui . » | Fin ."),
        ("Er ging. »Ja.« Dann", "Er ging . | » Ja . « | Dann"),
        ("Τι θες; Τίποτα", "Τι θες ; | Τίποτα"),
        ("one; Two", "one ; Two"),
        ("他说：“好。”她笑！？“走”", "他说 ： “ 好 。 ” | 她笑 ！ ？ | “ 走 ”"),
        ("ሰላም ነው። አዎ", "ሰላም ነው ። | አዎ"),
        ("see fig. two, etc.\n\nNext", "see fig . two , etc . | Next"),
    ],
)
def test_sentence_rules(text, expected):
    assert cut(text, trained_on_words("a b")) == expected


def test_broken_words_are_joined_and_keep_their_place(run):
    text = (CASES / "broken-words.txt").read_text(encoding="utf-8")
    first, second = json_lines(run("tag", "--from", "text", "--to", "jsonl", "--offsets", stdin=text).out)
    assert first["tokens"] == ["The", "government", "met", "."]
    assert second["tokens"] == ["We", "consider", "a", "well", "-", "known", "plan", "today", "."]
    spans = [text[start:end] for start, end in first["offsets"] + second["offsets"]]
    assert spans[1:6] == ["govern-\nment", "met", ".", "We", "con\u00ad\nsider"]
    assert spans[-2:] == ["today", "."]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(прави- \n  тельство)", "( правительство )"),
        ("far-\noff", "far-off"),
        ("un\u00ad\nheard", "unheard"),
        ("прави\u2010 \t\nтельство", "правительство"),
        ("un-\nheard", "un - heard"),
        ("прави-\n\nтельство", "прави - | тельство"),
    ],
)
def test_a_word_is_joined_if_it_is_known_or_its_hyphen_is_soft(text, expected):
    assert cut(text, trained_on_words("правительство far-off")) == expected


def test_a_broken_multiword_token_is_written_whole(run):
    trained_on_treebank(["The government's=government+'s plan~."]).save("model.hmm")
    text = "The govern-\nment's plan"
    rows = run("tag", "-m", "model.hmm", "--from", "text", "--to", "conllu", stdin=text).out.splitlines()
    assert rows[1] == "# text = The government's plan"
    assert [row.split("\t")[1] for row in rows[2:-1]] == ["The", "government's", "government", "'s", "plan"]


def test_lines_are_never_joined(run):
    assert run("convert", "--from", "lines", "--to", "tokens", stdin="govern-\nment\n").out == "govern -\nment\n"


def test_a_direction_mark_is_no_token_and_is_kept_on_a_word():
    assert hmmtag.tokenize("\u200f \u200fשלום \u200e") == [["\u200fשלום"]]
    assert hmmtag.tokenize("\u200f") == []


FRAGMENTS = [
    *"aB1.,'’-/:;@#()\"?!_`&$«» \n\u0301\u200d\u00a0ʼİß😀。猫が寝たקภาษ்",
    *("n't", "'s", "http://", "www.", ".com", "can", "not", "e-", "du", "DES", "l'", "ándolo", "av.", " ", " "),
]


def test_no_character_is_lost_or_moved(any_tagger, recwarn):
    generator = random.Random(0)
    for _ in range(15):
        text = "".join(generator.choices(FRAGMENTS, k=1500)).replace("-", "- x").replace("\n", "", 20)
        words = [word for sentence in any_tagger.analyze(text) for word in sentence]
        spans = list(dict.fromkeys((word.start, word.end) for word in words))
        assert spans == sorted(spans)
        assert "".join(text[start:end] for start, end in spans) == "".join(text.split())
        assert all(word.form for word in words)


def test_the_result_does_not_depend_on_how_the_text_arrives(any_tagger, recwarn):
    generator = random.Random(1)
    pieces = ["Il", "mange", "des", "av.", "ok.", "Oui", "!", "»", "non;", "猫が。犬"]
    pieces += ["govern-", "ment", "a", "-", "U.S."]
    lines = [" ".join(generator.choices(pieces, k=generator.randint(0, 12) // 3 + 1)) + "\n" for _ in range(300)]
    lines[::25] = ["\n"] * 12

    def read(chunks):
        batches = prose.read(iter(chunks), "", ReadOptions(format="text", splitter=any_tagger._splitter))
        placed = [batch.by_sentence(list(zip(batch.words.tolist(), batch.lines.tolist()))) for batch in batches]
        return [sentence for sentences in placed for sentence in sentences]

    line_by_line = [Chunk(line.encode(), "", number) for number, line in enumerate(lines, 1)]
    assert read(line_by_line) == read([Chunk("".join(lines).encode(), "")])
