"""Running text as books and web pages have it."""

import random
import unicodedata

import pytest
from support import CASES, json_lines, write
from tokenizer_support import as_conllu

import hmmtag


def sentences_of(name):
    return hmmtag.tokenize((CASES / name).read_text(encoding="utf-8"), hmmtag.load("en"))


def test_each_item_of_a_list_begins_a_sentence():
    assert [words[0] for words in sentences_of("prose/lists.txt")] == ["The", "*", "*", "How", "1", "2"]


def test_footnotes_addresses_and_abbreviations(run):
    sentences = [record["tokens"] for record in json_lines(run("tag", CASES / "prose/marks.txt", "--json").out)]
    words = [word for sentence in sentences for word in sentence]
    assert len(sentences) == 5
    assert sum(word.startswith("https://") and word.count("//") == 1 for word in words) == 3
    assert {"do", "n´t", "lov'd", "Messrs.", "Capt.", "viz."} <= set(words)


def test_a_comma_before_a_title_ends_no_sentence():
    assert len(sentences_of("lemmas/old-english.txt")) == 2


@pytest.mark.parametrize(
    ("text", "sentences"),
    [
        ("No. They left with the mob. We stayed.", ["No .", "They left with the mob .", "We stayed ."]),
        ("See No. 5 in ch. 3.", ["See No. 5 in ch. 3 ."]),
        ("'Tis true, and ’twas so.", ["'T is true , and ’t was so ."]),
    ],
)
def test_short_forms_of_books(english, text, sentences):
    assert [" ".join(words) for words in hmmtag.tokenize(text, english)] == sentences


def test_decomposed_accents_are_cut_as_composed_ones(english):
    text = (CASES / "prose/decomposed.txt").read_text(encoding="utf-8")
    composed = hmmtag.tokenize(unicodedata.normalize("NFC", text), english)
    found = [[unicodedata.normalize("NFC", word) for word in words] for words in hmmtag.tokenize(text, english)]
    assert found == composed


def test_a_dictionarys_entries_stay_whole(run):
    flags = ["--from", "text", "--dictionary", CASES / "own-word/words.tsv", "--lemmas", "--to", "tsv"]
    table = run("tag", CASES / "own-word/words.txt", *flags).out
    assert table.count("\n\n") == 2
    assert {"Capt.\tPROPN\tcaptain", "to-day\tNOUN\ttoday", "data\tNOUN\tdatum"} <= set(table.splitlines())


def test_a_rare_but_regular_clitic_is_learnt():
    generator = random.Random(0)

    def new_word():
        syllables = generator.choices([c + v for c in "bcdlmnprstv" for v in "aeiou"], k=generator.randint(2, 3))
        return "".join(syllables) + generator.choice(["us", "um", "a", "is", "et"])

    known = [new_word() for _ in range(3000)]
    words = generator.choices(known, k=18_000)
    words[:58] = [f"{word}que={word}+que" for word in [*known[:30], *(new_word() for _ in range(28))]]
    words[58:190] = [f"{new_word()[:4]}que" for _ in range(33)] * 4
    generator.shuffle(words)
    corpus = [" ".join(words[start : start + 15]) + "~." for start in range(0, len(words), 15)]
    tagger = hmmtag.train_supervised(write("latin.conllu", as_conllu(corpus)))
    new = [word for word in known[100:400] if word in words][:50]
    assert sum(hmmtag.tokenize(f"{word}que.", tagger) == [[word, "que", "."]] for word in new) >= 45


@pytest.mark.parametrize(
    ("text", "warns"), [("金九龍山江南大學校 총장이 어제 서울에서 말했다", False), ("我们今天下午一起去学校看书", True)]
)
def test_the_warning_about_scripts_without_spaces(run, text, warns):
    assert ("without spaces" in run("tag", stdin=text).err) == warns
