import random

import pytest

import hmmtag
from hmmtag.kernels.scanning import split_words
from hmmtag.text.normalize import SPACE


def trained_on(text):
    return hmmtag.train_supervised([[(word.replace("_", " "), "X") for word in text.split()]] * 3)


def cut(text, tagger=None):
    return " | ".join(" ".join(word.replace(" ", "_") for word in words) for words in hmmtag.tokenize(text, tagger))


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
    assert cut(text, trained_on(corpus)) == expected


def test_no_character_is_lost_or_added():
    generator = random.Random(0)
    pieces = [
        *"aB1.,'’-/:@#()\"?!_`&$ \n\u0301\u200d\u00a0ʼİ😀。",
        "n't",
        "http://",
        "www.",
        "can",
        "not",
        ".com",
        "'s",
        "e-",
    ]
    for _ in range(3000):
        text = "".join(generator.choices(pieces, k=generator.randint(1, 8)))
        words = [word for sentence in hmmtag.tokenize(text) for word in sentence]
        assert all(words) and "".join(words) == SPACE.sub("", text)


def test_a_piece_is_cut_the_same_whatever_stands_around_it():
    generator = random.Random(1)
    stems = ["a", "J", "to", "Dr", "etc", "cannot", "www", "Yes", "stop", "Listen", "USA", "Wed", "wed"]
    lines = [
        "".join(
            [generator.choice(["", '"', '("']), generator.choice(stems), *generator.choices(["", "'s", *'.,:)"!'], k=2)]
        )
        + generator.choice(["", " Then", " then"])
        for _ in range(1500)
    ]
    assert hmmtag.tokenize("\n\n".join(lines)) == [words for line in lines for words in hmmtag.tokenize(line)]


@pytest.mark.parametrize("unit", ["a", "a.", "a@", "a-", "1,", "(", "'", "a'", "http://)", "\u0301", "a_", "1-"])
def test_long_runs_finish(unit):
    """A pattern that backtracked would not."""
    text = unit * 50_000 + "\x01"
    assert "".join(word for sentence in hmmtag.tokenize(text) for word in sentence) == text


def test_the_kernel_and_the_patterns_agree_on_what_a_space_is():
    characters = [chr(code) for code in range(1, 0x10000) if not 0xD800 <= code < 0xE000]
    starts, _, _ = split_words(" ".join(characters).encode())
    assert len(starts) == sum(not SPACE.match(character) for character in characters)
