"""The words that are looked up under another spelling because of the sentence they stand in."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bytes, Ints
from hmmtag.kernels.constants import STRAIGHT_QUOTE
from hmmtag.kernels.words.recasing import Recaser
from hmmtag.model.spelling import learn_characters
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Strings


class Respelling(NamedTuple):
    tokens: Ints
    spellings: Strings  # one for each of the tokens


def respellings(words: Strings, bounds: Ints, flags: Bytes, recaser: Recaser) -> list[Respelling]:
    found = []
    quotes = (flags & STRAIGHT_QUOTE).nonzero()[0]
    if len(quotes):
        found.append(_directed_quotes(quotes, words, bounds))
    in_wrong_case = recaser.tokens_to_recase(flags, bounds)
    if len(in_wrong_case):
        found.append(_recased(in_wrong_case, words, recaser))
    return found


def _directed_quotes(tokens: Ints, words: Strings, bounds: Ints) -> Respelling:
    """For the straight quotes at `tokens`: the Penn Treebank writes `` where one opens and '' where one closes."""
    sentences = np.searchsorted(bounds, tokens, "right") - 1
    place_in_sentence = np.arange(len(tokens)) - np.searchsorted(sentences, sentences)
    closes = place_in_sentence % 2 == 1
    # In raw text, the side on which a quote touches its neighbour is better evidence than counting.
    touches_left = words.ends[tokens - 1] == words.starts[tokens]
    touches_right = words.starts[(tokens + 1) % len(words)] == words.ends[tokens]
    closes = np.where(touches_left != touches_right, touches_left, closes)
    closes[tokens == bounds[sentences + 1] - 1] = True
    closes[tokens == bounds[sentences]] = False
    return Respelling(tokens, Strings.of(["``", "''"]).take(closes.astype(np.int64)))


def _recased(tokens: Ints, words: Strings, recaser: Recaser) -> Respelling:
    numbers, typed = words.take(tokens).distinct()
    plain = normalize_all(typed.compacted())
    learn_characters(plain)
    spellings = Strings.adjacent(*recaser.recased(plain.data, plain.starts, plain.ends))
    return Respelling(tokens, spellings.take(numbers))
