"""`train-em --translation`. The other language is English with each word spelled backwards."""

import gzip
from pathlib import Path

import pytest
from support import SAMPLE, SAMPLE_TEXT, words_of, write

import hmmtag
from hmmtag.alignment.projection import project
from hmmtag.formats.options import ReadOptions


def backwards(word):
    return word.lower()[::-1].title() if word.istitle() else word[::-1]


def lines_of(sentences):
    return "".join(" ".join(words) + "\n" for words in sentences)


@pytest.fixture(scope="module")
def foreign(sample):
    return [[(backwards(word), tag) for word, tag in sentence] for sentence in sample]


def projected(text, translation, english, **options):
    return project(text, translation, english._model, ReadOptions(**options), jobs=1)


def test_a_translation_teaches_a_tagger(run, foreign, sample):
    text = write("text", lines_of(words_of(foreign)))
    run("train-em", text, "--translation", write("english", lines_of(words_of(sample))), "-o", "command.hmm")
    assert hmmtag.load("command.hmm").accuracy(foreign) > 0.9
    hmmtag.train_em(words_of(foreign), translation=words_of(sample)).save("function.hmm")
    assert Path("function.hmm").read_bytes() == Path("command.hmm").read_bytes()


def test_raw_lines_are_tokenised_and_empty_ones_keep_their_place(run, foreign):
    # Each line has two sentences, and one in three is empty on one side or the other.
    raw = [" ".join(words).replace(" .", ".").replace(" ,", ",") for words in words_of(foreign)]
    english = SAMPLE_TEXT.read_text(encoding="utf-8").splitlines()
    text = translation = ""
    for first in range(0, len(raw) - 1, 2):
        text += f"{raw[first]} {raw[first + 1]}\n\nOlleh.\n"
        translation += f"{english[first]} {english[first + 1]}\nHello there. Come in.\n\n"
    run("train-em", "--translation", write("english", translation), "-o", "m.hmm", stdin=text)
    assert hmmtag.load("m.hmm").accuracy(foreign) > 0.85


def test_tokenised_lines_are_not_cut_again(english):
    translation = write("english", "the house (old) .\n")
    text = write("text", "la casa (vieja) .\n")
    assert "(vieja)" in projected(text, translation, english).dictionary
    assert "vieja" in projected(text, translation, english, format="lines").dictionary


def test_raw_text_shows_its_elisions(english):
    nouns = [f"a{letter}bero" for letter in "bcdfglmnprst"]
    text = write("text", "".join(f"L’{noun} di Ankara'da.\n" for noun in nouns))
    dictionary = projected(text, write("english", "The tree of Ankara.\n" * len(nouns)), english).dictionary
    assert {"L'", "albero", "Ankara'da"} <= set(dictionary)


def test_lines_that_look_wrapped_are_still_lines(english):
    text = write("text", "la casa blanca de la calle es la casa de la familia\n" * 8)
    translation = write("english", "the white house in the street is the house of the family\n" * 8)
    batches, _ = projected(text, translation, english)
    assert sum(batch.sentence_count for batch in batches) == 8


def test_a_sentence_of_a_table_counts_as_a_line(english):
    text = write("text.tsv", "la\ncasa\n\nuna\ncasa\n\n")
    assert projected(text, write("english", "the house\na house\n"), english).dictionary["casa"] == {"NOUN"}


def test_a_word_with_no_link_gets_its_tags_from_its_shape_and_ending(english, foreign, sample):
    text = [[word + "ski" * (tag == "ADJ") for word, tag in sentence] for sentence in foreign]
    text.append(["Eht", "wenski", "‽", "1234"])
    dictionary = projected(text, [*words_of(sample), []], english).dictionary
    assert dictionary["‽"] <= {"PUNCT", "SYM"}
    assert dictionary["1234"] == {"NUM"}
    assert dictionary["wenski"] == {"ADJ"}


def test_the_tags_are_the_source_models(run, foreign):
    text = write("text", lines_of(words_of(foreign)))
    translation = write("english", lines_of(words_of(hmmtag.read_tagged(SAMPLE))))
    run("train-em", text, "--translation", translation, "--source-model", "en-penn", "-o", "m.hmm")
    assert hmmtag.load("m.hmm").tag(["Eht", "esuoh"]) == [("Eht", "DT"), ("esuoh", "NN")]


@pytest.mark.parametrize(
    ("text", "flags", "code", "message"),
    [
        ("a\nb\nc\n", "", 1, "english: this has 2 lines, but text has 3"),
        ("\n\n", "", 1, "text: no word could be linked"),
        ("a\nb\n", "--part 0:50", 2, "--part does not apply"),
        ("a\nb\n", "--from text", 2, "--from text does not apply"),
    ],
)
def test_what_cannot_be_aligned_is_one_clear_error(run, text, flags, code, message):
    files = [write("text", text), "--translation", write("english", "Yes.\nNo.\n")]
    assert message in run("train-em", *files, *flags.split(), "-o", "m.hmm", code=code).err


def test_the_accuracy_on_real_text(data):
    folder = data / "parallel/en-tr"
    for side in ("en", "tr"):
        write(side, gzip.decompress((folder / f"train.{side}.gz").read_bytes()))
    tagger = hmmtag.train_em("tr", translation="en")
    assert tagger.accuracy(hmmtag.read_tagged(data / "ud/tr_imst-ud-dev.conllu")) > 0.64
