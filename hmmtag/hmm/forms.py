"""Finding the candidates of a text's words in the lexicon, by way of a table that remembers the forms met so far."""

import os
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.base._constants import STRAIGHT_QUOTE
from hmmtag.base.arrays import Bools, Bytes, Floats, Ints, logarithm, offsets_of
from hmmtag.hmm._forms import FormTable, Recaser
from hmmtag.hmm._guesser import Classifier
from hmmtag.hmm._spelling import first_words
from hmmtag.hmm.candidates import Candidates, records_of
from hmmtag.hmm.spelling import ANY_WORD, PLACEHOLDERS
from hmmtag.hmm.tables import Hmm
from hmmtag.hmm.vocabulary import GuessableTags, SpellingRules, Vocabulary
from hmmtag.text._hashing import hash_states
from hmmtag.text.strings import Index, Strings, normalize_all

# A word that the model cannot emit at all may take this many tags, so that its sentence still gets tagged.
MOST_FALLBACK_TAGS = 50


class Lexicon(NamedTuple):
    # Row r has the candidates `records[offsets[r]:offsets[r + 1]]`. There is a row for each word, then for each
    # placeholder, and last the fallback, in which the tags with the most words weigh alike. Before the rows comes the
    # candidate for a sentence's boundary, where the kernels expect it.
    offsets: Ints
    records: np.ndarray
    vocabulary: Index
    # [1 + place in `vocabulary`]: the word's row, or -1, and its frequency. The first entries are for any other word.
    word_rows: Ints
    frequencies: Floats
    # [word class]: the row of an unknown word of that class.
    class_rows: Ints
    # [tag]: the log of its count.
    log_tag_masses: Floats
    guessable: GuessableTags | None
    # Of a model with word context: the hashes of its keys, and of its states.
    keys: Index | None
    states: Index | None


def lexicon_of(model: Hmm, vocabulary: Vocabulary) -> Lexicon:
    emissions = model.emissions()
    rows, tags = emissions.axes
    tag_count = len(model.tags)
    context = model.counts.context
    words_of_tag = np.bincount(tags, minlength=tag_count)
    fallback = np.sort(np.argsort(-words_of_tag, kind="stable")[:MOST_FALLBACK_TAGS])
    fallback_row = emissions.shape[0]
    lengths = np.append(np.bincount(rows, minlength=fallback_row), len(fallback))
    scores = np.concatenate([[0], logarithm(emissions.values), np.zeros(len(fallback))])
    tags, states = (np.concatenate([[tag_count], own, fallback]) for own in (tags, vocabulary.summary.states))

    placeholders = len(model.words) + np.arange(len(PLACEHOLDERS), dtype=np.int64)
    any_word_row = placeholders[ANY_WORD] if lengths[placeholders[ANY_WORD]] else fallback_row
    # The vocabulary's last entry, which is for any other word, goes first.
    word_rows = np.roll(vocabulary.rows, 1)
    # In a hand-written model, a word that is listed with zeros is not "any other word".
    is_barred = model.is_hand_written & (word_rows >= 0) & (word_rows < len(model.words))
    return Lexicon(
        offsets=1 + offsets_of(lengths),
        records=records_of(tags, states, scores),
        vocabulary=vocabulary.index,
        word_rows=np.where(lengths[word_rows] > 0, word_rows, np.where(is_barred, fallback_row, -1)),
        frequencies=vocabulary.frequencies[word_rows],
        class_rows=np.where(lengths[placeholders] > 0, placeholders, any_word_row),
        log_tag_masses=np.log1p(model.tag_masses),
        guessable=vocabulary.summary.guessable,
        keys=context and Index(context.keys),
        states=context and Index(hash_states(*context.states.axes)),
    )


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
    spellings = Strings.adjacent(*recaser.recased(normalize_all(typed.compacted())))
    return Respelling(tokens, spellings.take(numbers))


# A full table gives way to an empty one, which bounds the memory when new words never stop coming.
FORM_ROOM = 1 << 17


class Found(NamedTuple):
    candidates: Candidates
    flags: Bytes  # [token]: the bits that base/_constants.pxd and hmm/_forms.pyx name
    respellings: list[Respelling]


class _FullError(Exception):
    pass


class FormCache:
    """Safe to share between threads. What it gives never depends on what it remembers."""

    def __init__(
        self, lexicon: Lexicon, vocabulary: Vocabulary, rules: SpellingRules, guesser: Classifier | None = None
    ) -> None:
        self._vocabulary = vocabulary
        self._rules = rules
        self._recaser = Recaser(lexicon, rules)
        self._new_table = partial(FormTable, lexicon, guesser, self._recaser, vocabulary.stays_plain)
        self._table = self._new_table(FORM_ROOM)

    def look_up(self, words: Strings, bounds: Ints) -> Found:
        # A forked child may have copied the table while another thread held its lock, so it starts a new one.
        if self._table.process != os.getpid():
            self._table = self._new_table(FORM_ROOM)
        for _ in range(2):
            table = self._table
            try:
                return self._look_up(table, words, bounds)
            except _FullError:
                if self._table is table:
                    self._table = self._new_table(FORM_ROOM)
        # A table for these words alone. Each may be first or not, and as typed or respelled.
        return self._look_up(self._new_table(4 * len(words.distinct()[1]) + 4), words, bounds)

    def _look_up(self, table: FormTable, words: Strings, bounds: Ints) -> Found:
        is_first = first_words(words, bounds, self._rules.skips_to_first_word)
        rows, flags = self._rows_of(table, words, is_first)
        respelled = respellings(words, bounds, flags, self._recaser)
        for tokens, spellings in respelled:
            rows[tokens], flags[tokens] = self._rows_of(table, spellings, is_first[tokens])
        return Found(Candidates(*table.rows, rows, bounds), flags, respelled)

    def _rows_of(self, table: FormTable, words: Strings, is_first: Bools) -> tuple[Ints, Bytes]:
        rows, flags = table.look_up(words, is_first)
        missing = (rows < 0).nonzero()[0]
        if not len(missing):
            return rows, flags
        # These are new, and the kernel cannot normalise them.
        new = words.take(missing)
        numbers, distinct = new.distinct()
        plain = self._vocabulary.normalized(distinct, self._rules)
        rows[missing], flags[missing] = table.look_up(new, is_first[missing], plain.take(numbers))
        if rows[missing].min() < 0:
            raise _FullError
        return rows, flags
