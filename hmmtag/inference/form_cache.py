"""Finding the candidates of a text's words, by way of a table that remembers the forms met so far."""

import mmap
import os
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Bytes, Ints
from hmmtag.inference.candidates import CANDIDATE, Candidates
from hmmtag.inference.lexicon import Lexicon
from hmmtag.inference.respelling import Respelling, respellings
from hmmtag.kernels.words.emissions import Emissions
from hmmtag.kernels.words.forms import FormTable
from hmmtag.kernels.words.guessing import Classifier
from hmmtag.kernels.words.recasing import Recaser
from hmmtag.model.spelling import KINDS, LOWER_CASES, STAYS_PLAIN, first_words, learn_characters
from hmmtag.model.vocabulary import SpellingRules, Vocabulary
from hmmtag.text.strings import Strings

# A full table gives way to an empty one, which bounds the memory when new words never stop coming.
FORM_ROOM = 1 << 17


class Found(NamedTuple):
    candidates: Candidates
    flags: Bytes  # [token]: the bits that kernels/constants.pxd and kernels/words/recasing.pxd name
    respellings: list[Respelling]


class _Table(NamedTuple):
    kernel: FormTable
    # The rows of candidates, which the kernel adds its guesses to.
    offsets: Ints
    records: np.ndarray
    # The process that made it.
    process: int


class _FullError(Exception):
    pass


class FormCache:
    """Safe to share between threads. What it gives never depends on what it remembers."""

    def __init__(
        self, lexicon: Lexicon, vocabulary: Vocabulary, rules: SpellingRules, guesser: Classifier | None = None
    ) -> None:
        self._lexicon = lexicon
        self._vocabulary = vocabulary
        self._rules = rules
        self._most_guessed = guesser.most if guesser else 0
        self._recaser = Recaser(lexicon, rules, KINDS, LOWER_CASES)
        self._emissions = Emissions(lexicon, guesser, self._recaser)
        self._table = self._new_table(FORM_ROOM)

    def look_up(self, words: Strings, bounds: Ints) -> Found:
        for _ in range(2):
            table = self._current_table()
            with suppress(_FullError):
                return self._look_up(table, words, bounds)
            if self._table is table:
                self._table = self._new_table(FORM_ROOM)
        # A table for these words alone. Each may be first or not, and as typed or respelled.
        distinct = words.distinct()[1]
        return self._look_up(self._new_table(4 * len(distinct) + 4), words, bounds)

    def _current_table(self) -> _Table:
        # A forked child may have copied the table while another thread held its lock, so it starts a new one.
        if self._table.process != os.getpid():
            self._table = self._new_table(FORM_ROOM)
        return self._table

    def _new_table(self, form_room: int) -> _Table:
        lexicon = self._lexicon
        guesses = form_room if self._most_guessed else 0
        # Mapped, so that the room which guesses leave unused takes no memory, and the rest is given back.
        size = (1 + len(lexicon.records) + guesses * self._most_guessed) * CANDIDATE.itemsize
        records = np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), CANDIDATE)
        # Before the rows comes the candidate for a sentence's boundary, where kernels.fast.rounded_viterbi expects it.
        boundary = len(lexicon.log_tag_masses)
        records[0] = boundary, boundary, 0
        records[1 : 1 + len(lexicon.records)] = lexicon.records
        offsets = np.empty(len(lexicon.offsets) + 2 * guesses, np.int64)
        offsets[: len(lexicon.offsets)] = 1 + lexicon.offsets
        kernel = FormTable(self._emissions, self._rules, offsets, records, form_room, STAYS_PLAIN)
        return _Table(kernel, offsets, records, os.getpid())

    def _look_up(self, table: _Table, words: Strings, bounds: Ints) -> Found:
        is_first = first_words(words, bounds, self._rules.skips_to_first_word)
        rows, flags = self._rows_of(table, words, is_first)
        respelled = respellings(words, bounds, flags, self._recaser)
        for tokens, spellings in respelled:
            rows[tokens], flags[tokens] = self._rows_of(table, spellings, is_first[tokens])
        return Found(Candidates(table.offsets, table.records, rows, bounds), flags, respelled)

    def _rows_of(self, table: _Table, words: Strings, is_first: Bools) -> tuple[Ints, Bytes]:
        rows, flags = table.kernel.look_up(words, is_first)
        missing = (rows < 0).nonzero()[0]
        if not len(missing):
            return rows, flags
        # These are new, and the kernel cannot normalise them.
        new = words.take(missing)
        numbers, distinct = new.distinct()
        plain = self._vocabulary.normalized(distinct, self._rules)
        learn_characters(plain)
        rows[missing], flags[missing] = table.kernel.look_up(new, is_first[missing], plain.take(numbers))
        if rows[missing].min() < 0:
            raise _FullError
        return rows, flags
