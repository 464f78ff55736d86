"""The rules that cut raw text, which every model has."""

import random
from dataclasses import replace

import pytest
from support import write
from tokenizer_support import cut, made_up_words, trained_on_treebank, trained_on_words

import hmmtag
from hmmtag.base.errors import HmmtagWarning
from hmmtag.storage.loading import load_model, save_model
from hmmtag.text._scanning import split_words
from hmmtag.text.strings import SPACE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I can't, won’t and shouldn't've.", "I ca n't , wo n’t and should n't 've ."),
        ("She cannot; it's the dogs' bowl", "She can not ; it 's the dogs ' bowl"),
        ("a well-known e-mail and/or fax", "a well - known e-mail and / or fax"),
        ('("Really?!") he said...', '( " Really ?! " ) he said ...'),
        ("Pay $3.50 (10%) by 8:30am on 3/4", "Pay $ 3.50 ( 10 % ) by 8:30 am on 3/4"),
        ("See www.example.org/a_(b), or example.com.", "See www.example.org/a_(b) , or example.com ."),
        (
            "Mr. J. Smith of the U.S. left. He sat. Then he ran.",
            "Mr. J. Smith of the U.S. left . | He sat . | Then he ran .",
        ),
        ('He said "Stop." She did. "Why?" he asked.', 'He said " Stop . " | She did . | " Why ? " he asked .'),
        ("ok👍🏽👨‍👩‍👧 @ann :-)", "ok 👍🏽 👨‍👩‍👧 @ann :-)"),
        ("wait--no—yes", "wait -- no — yes"),
        ("किताब मेज़ पर है। वह नई है।", "किताब मेज़ पर है । | वह नई है ।"),
        ("猫が寝た。犬も寝た。", "猫が寝た 。 | 犬も寝た 。"),
        ("Heading\n\nwrapped\nline", "Heading | wrapped line"),
        ("", ""),
    ],
)
def test_english_conventions(text, expected):
    assert cut(text) == expected


@pytest.mark.parametrize(
    ("corpus", "text", "expected"),
    [
        ("the well-known firm does n't", "far-off isn't", "far-off is n't"),
        ("Ankara'da bir ev var", "İzmir'de isn't cannot", "İzmir'de isn't cannot"),
        ("l' eau d' ici", "L'homme d’ailleurs aujourd'hui", "L' homme d’ ailleurs aujourd'hui"),
        ("am 3. Mai bzw. 4. Juni .", "am 9. Juli bzw. heute. Gut.", "am 9. Juli bzw. heute . | Gut ."),
        ("học_sinh đi học", "Học sinh đi học.", "Học_sinh đi học ."),
    ],
)
def test_conventions_come_from_the_model(corpus, text, expected):
    assert cut(text, trained_on_words(corpus)) == expected


@pytest.mark.parametrize(
    "token",
    [
        *("ann.o'neil@mail.example.org", "notes.txt", "example.org/a?b=c", "HTTP://example.org/~a", ".pdf"),
        *(":-)))", ";P", "<3", "^_^", "#tag_1", "U.S.A.", "e.g", "Ph.D.", "J.", "AT&T", "'90s", "+44"),
        *("1-800-555-0100", "x3-0100", "2001-03-14", "14-Mar-01", "1,000.50", ".5", "-->", "***", "``", "🇫🇷"),
    ],
)
def test_the_patterns_keep_a_token_whole(token):
    assert cut(f"{token} a", trained_on_words("a - / n't")) == f"{token} a"


@pytest.mark.parametrize(
    ("corpus", "text", "expected"),
    [
        ("EU:s lag", "(EU:s) USA:s", "( EU:s ) USA : s"),
        ("C++ Yahoo!", "C++, Yahoo! No!", "C++ , Yahoo! No !"),
        ("a - - - x-ray", "a x-ray b-ray", "a x-ray b - ray"),
        ("n't do it 's 's it's cannot", "it's cannot", "it 's cannot"),
        ("a - - - -s", "Jack-s -s", "Jack - s -s"),
    ],
)
def test_a_word_that_training_saw_stays_whole_unless_it_was_a_slip(corpus, text, expected):
    assert cut(text, trained_on_words(corpus)) == expected


@pytest.mark.parametrize("added", ["n's", "", "'", "Washington's", "s"])
@pytest.mark.parametrize("field", ["clitics", "elisions", "prefixes", "whole_words", "phrases"])
def test_no_convention_puts_a_cut_outside_its_word(field, added):
    model = load_model("en")
    conventions = model.conventions._replace(**{field: (added, *getattr(model.conventions, field))})
    save_model(replace(model, conventions=conventions, tokenizer=None, lemmas=None), "odd.hmm")
    [words] = hmmtag.tokenize("Washington's John's n's dog", hmmtag.load("odd.hmm"))
    assert all(words) and "".join(words) == "Washington'sJohn'sn'sdog"


def test_a_script_without_spaces_gets_one_warning(run):
    text = "猫が窓のそばで静かに寝ている。\n"
    assert run("tag", write("long.txt", text * 30_000)).err.count("script without spaces") == 1
    with pytest.warns(HmmtagWarning, match="script without spaces"):
        hmmtag.tokenize(text)


def test_a_short_or_known_word_of_such_a_script_gets_none(run):
    assert not run("tag", stdin="The sign says 東京.").err
    run("train-supervised", "-o", "thai.hmm", stdin="มหาวิทยาลัย/NOUN")
    assert not run("tag", "-m", "thai.hmm", "--from", "lines", stdin="มหาวิทยาลัย").err


def test_a_piece_is_cut_the_same_whatever_stands_around_it():
    generator = random.Random(1)
    stems = ["a", "J", "to", "Dr", "etc", "cannot", "www", "Yes", "stop", "Listen", "USA", "Wed", "wed"]
    lines = []
    for _ in range(300):
        opening = generator.choice(["", '"', '("'])
        ending = "".join(generator.choices(["", "'s", *'.,:)"!'], k=2))
        lines.append(opening + generator.choice(stems) + ending + generator.choice(["", " Then", " then"]))
    assert hmmtag.tokenize("\n\n".join(lines)) == [words for line in lines for words in hmmtag.tokenize(line)]


@pytest.mark.parametrize("unit", ["a", "a.", "a@", "a-", "1,", "(", "'", "a'", "http://)", "\u0301", "a_", "1-"])
def test_long_runs_finish(unit):
    """A pattern that backtracked would not."""
    text = unit * 50_000 + "\x01"
    assert "".join(word for sentence in hmmtag.tokenize(text) for word in sentence) == text


def test_no_model_cuts_a_code_or_a_number():
    tagger = trained_on_treebank([f"{word}~7 7~{word} 7~.~5~!" for word in made_up_words(50)])
    assert cut("dada7 dada7dada 8.5", tagger) == "dada 7 dada7dada 8.5"


def test_a_long_drawing_is_one_token():
    assert hmmtag.tokenize(".-" * 5000) == [[".-" * 5000]]


def test_the_kernel_and_the_patterns_agree_on_what_a_space_is():
    characters = [chr(code) for code in range(1, 0x10000) if not 0xD800 <= code < 0xE000]
    starts, _, _ = split_words(" ".join(characters).encode())
    assert len(starts) == sum(not SPACE.match(character) for character in characters)
