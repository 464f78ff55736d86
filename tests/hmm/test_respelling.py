"""Words that are looked up under another spelling than their own."""

import random

import pytest

import hmmtag
from hmmtag.text.batch import Batch

PROSE = [
    [("We", "P"), ("bill", "V"), ("the", "D"), ("army", "N"), ("today", "R")],
    [("We", "P"), ("bill", "V"), ("us", "P"), ("today", "R")],
    [("We", "P"), ("thank", "V"), ("Smith", "NAME"), ("today", "R")],
    [('"', "Q"), ("We", "P"), ("thank", "V"), ("Jones", "NAME"), ('"', "Q")],
] * 10 + [[("We", "P"), ("thank", "V"), ("Bill", "NAME"), ("today", "R")]]


@pytest.fixture(scope="module")
def tagger():
    return hmmtag.train_supervised(PROSE)


def tags_of(tagger, text):
    return tagger.predict([text.split()])[0]


@pytest.mark.parametrize("opening", ['"', "(", "1.", "• “"])
def test_a_word_after_an_opening_mark_is_a_first_word(tagger, opening):
    posteriors = tagger.posteriors(f"{opening} Bill us today".split())
    assert posteriors == tagger.posteriors(f"{opening} bill us today".split())


@pytest.mark.parametrize("text", ["We Bill the Army Today", "WE BILL THE ARMY TODAY"])
def test_capitals_in_a_title_make_no_names(tagger, text):
    assert tagger.posteriors(text.split()) == tagger.posteriors(["We", "bill", "the", "army", "today"])


def test_a_name_in_ordinary_prose_stays_one(tagger):
    assert tags_of(tagger, "We thank Bill today")[2] == "NAME"


def test_one_sighting_with_a_capital_makes_no_name_of_a_word_in_capitals():
    tagger = hmmtag.train_supervised([*PROSE, [("thank", "V"), ("Dawn", "NAME")]])
    assert tagger.posteriors(["WE", "THANK", "DAWN"]) == tagger.posteriors(["We", "thank", "dawn"])


def test_a_name_in_capitals_is_found_in_its_usual_case(tagger):
    assert tagger.posteriors(["WE", "THANK", "SMITH"]) == tagger.posteriors(["We", "thank", "Smith"])


@pytest.mark.parametrize("train", ["supervised", "em"])
def test_a_dictionary_binds_in_capitals(train):
    dictionary = {"US": ["NAME"], "us": ["P"], "the": ["D"], "army": ["N"]}
    if train == "supervised":
        tagger = hmmtag.train_supervised(PROSE, dictionary=dictionary)
    else:
        tagger = hmmtag.train_em([["the", "army"], ["us"], ["the", "US", "army"], ["us"]] * 5, dictionary=dictionary)
    assert tags_of(tagger, "THE US ARMY") == ["D", "NAME", "N"]


def test_an_unknown_word_in_capitals_takes_pythons_lower_case(tagger):
    generator = random.Random(0)
    # The lower case of the last letter takes a byte more, and that of a sigma depends on its neighbours.
    words = ["Q" + "".join(generator.choices("AÉΟΣΣ.'-1ЯȺ", k=generator.randint(0, 6))) for _ in range(2000)]
    words += ["Σ", "1Σ", "Ⱥ" * 200]
    batch = Batch.of([words])
    (recased,) = tagger._decoder.lattices.tagging.look_up(batch.words, batch.bounds).respellings
    assert recased.spellings.tolist() == [word.lower() for word in words]


def test_a_dotless_i_is_learnt_from_the_vocabulary():
    turkish = hmmtag.train_supervised([[("sık", "ADJ")], [("sik", "VERB")], [("kır", "NOUN")], [("ile", "ADP")]] * 20)
    assert turkish.predict([["SIK"], ["SİK"], ["İle"]]) == [["ADJ"], ["VERB"], ["ADP"]]
    assert turkish.posteriors(["SIK"]) == turkish.posteriors(["sık"])


def test_a_stray_dotless_i_does_not_make_a_language_turkish():
    words = ["it", "is", "in", "this", "big", "city", "with", "ıt"]
    english = hmmtag.train_supervised([[(word, word.encode().hex())] for word in words] * 20)
    assert english.predict([["IT"]]) == english.predict([["it"]])


@pytest.mark.parametrize("seen", ["😀", ":)"])
@pytest.mark.parametrize("unseen", ["🦩", "👩\u200d🚀", "❤\ufe0f"])
def test_an_unseen_emoji_is_read_as_a_seen_one(seen, unseen):
    tagger = hmmtag.train_supervised(PROSE + [[("today", "R"), (seen, "SYM")]] * 20)
    assert tagger.posteriors(["We", "thank", unseen]) == tagger.posteriors(["We", "thank", seen])


def test_the_bundled_models_take_a_new_emoji_for_a_symbol(english):
    assert english.predict([["so", "🔥", "today"], ["Great", "job", "👩‍🔬"]]) == [
        ["ADV", "SYM", "NOUN"],
        ["ADJ", "NOUN", "SYM"],
    ]
