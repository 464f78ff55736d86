"""Strings held as spans of one buffer."""

import random

import numpy as np
import pytest
from support import COLLIDING_WORDS, write

import hmmtag
from hmmtag.text.strings import Index, Strings


@pytest.mark.parametrize("seed", range(3))
def test_distinct_strings_are_numbered_as_they_appear(seed):
    generator = random.Random(seed)
    words = ["".join(generator.choices("abé", k=generator.choice([0, 1, 2, 7, 8, 9]))) for _ in range(500)]
    numbers, distinct = Strings.of(words).distinct()
    assert distinct.tolist() == list(dict.fromkeys(words))
    assert distinct.take(numbers).tolist() == words


@pytest.mark.parametrize("size", [0, 1, 3000])
def test_an_index_finds_what_a_dictionary_does(size):
    generator = np.random.default_rng(size)
    # Few of their low bits differ, so that many keys compete for each slot.
    pool = generator.integers(0, 2**64, 2 * size + 5, np.uint64) & ~np.uint64(0xF)
    keys, wanted = generator.choice(pool, size), generator.choice(pool, 1000)
    positions = {key: position for position, key in reversed(list(enumerate(keys.tolist())))}
    assert Index(keys).find(wanted).tolist() == [positions.get(key, -1) for key in wanted.tolist()]
    assert Index(keys).contains(wanted).tolist() == [key in positions for key in wanted.tolist()]


def test_words_with_one_hash_stay_two_words():
    words = Strings.of(COLLIDING_WORDS)
    assert len(set(words.hashes().tolist())) == 1
    assert words.distinct()[1].tolist() == COLLIDING_WORDS
    assert words.equals(COLLIDING_WORDS[1]).tolist() == [1]


def test_a_colliding_word_is_read_and_written_as_itself(run):
    first, second = COLLIDING_WORDS
    write("corpus.pos", f"{first}/A {second}/B\n")
    assert hmmtag.read_tagged("corpus.pos") == [[(first, "A"), (second, "B")]]
    assert run("convert", "corpus.pos", "--to", "tokens").out == f"{first} {second}\n"


def test_a_tag_is_kept_as_it_was_typed():
    corpus = [[("猫", "名"), ("，", "，")]] * 3
    tagger = hmmtag.train_supervised(corpus)
    assert tagger.tag(["猫", "，"]) == corpus[0]
    assert tagger.accuracy(corpus) == hmmtag.evaluate(tagger, corpus).accuracy == 1


@pytest.mark.parametrize(("start", "end"), [(-1, 2), (3, 1), (0, 99)])
def test_kernels_that_copy_spans_check_them(english, start, end):
    spans = b"OWLS", np.array([start]), np.array([end])
    with pytest.raises(ValueError, match="outside its text"):
        Strings(*spans).tolist()
    with pytest.raises(ValueError, match="outside its text"):
        english._decoder.lattices.tagging._recaser.recased(Strings(*spans))
