"""The steps from raw text to sentences, tokens and words. docs/how-it-works/tokenizer.md describes them.

The text is first cut at white space into pieces. A piece falls into the same tokens and words wherever it stands,
so that work is done once for each distinct piece.
"""

from functools import cached_property

import numpy as np

from hmmtag.base.arrays import Bools, bounds_at
from hmmtag.base.errors import warn
from hmmtag.text._scanning import split_words
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import rewritten
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizer import conventions as english
from hmmtag.tokenizer._characters import place_tokens
from hmmtag.tokenizer.characters import Characters, folded_hashes, index_of
from hmmtag.tokenizer.conventions import Conventions
from hmmtag.tokenizer.external_words import joined_at_spaces
from hmmtag.tokenizer.learnt import LearntTokenizer
from hmmtag.tokenizer.line_breaks import hyphenated_breaks, spaceless_breaks, split_without
from hmmtag.tokenizer.multiwords import MultiwordFinder
from hmmtag.tokenizer.pieces import PieceCutter
from hmmtag.tokenizer.sentences import SentenceRules, part_list_items
from hmmtag.tokenizer.tokens import Phrases, RunningText, TextTokens

# So few are cut sooner than their repeats are found.
_FEW_PIECES = 64
_UNCUT = (
    "this model cannot find the words of a script without spaces, such as Chinese or Thai, and takes whole phrases "
    "for words; train one on a treebank of the language, or put spaces between the words"
)


class Pipeline:
    """What a `Splitter` does."""

    def __init__(
        self, conventions: Conventions, words: Strings, learnt: LearntTokenizer | None, entries: Strings | None
    ) -> None:
        self._corrected = Phrases(Strings.of(conventions.listed_words)) if conventions.listed_words else None
        listed = Strings.of([*conventions.listed_words, *conventions.entries])
        if entries:
            listed = Strings.joined([listed, normalize_all(entries)])
        self._listed = Phrases(listed) if listed else None
        is_english = english.is_english(conventions)
        self._only_before_numbers = index_of(english.ONLY_BEFORE_NUMBERS if is_english else [])
        self._words = words
        self._learnt = learnt
        self._cutter = PieceCutter(conventions, words, learnt)
        self._sentence_rules = SentenceRules(conventions, self._cutter.known, self._cutter.lexicon if learnt else None)
        self._phrases = Phrases(Strings.of(conventions.phrases)) if conventions.phrases else None
        self._multiwords = MultiwordFinder(learnt, self._cutter.lexicon) if learnt and learnt.multiwords else None

    @cached_property
    def _vocabulary(self) -> Index:
        return Index(folded_hashes(self._words))

    def split(self, chunk: Chunk, format: str, split_sentences: bool) -> Batch:
        breaks = []
        if format == "text" and chunk.data.find(b"\n", 0, -1) >= 0:
            breaks = hyphenated_breaks(chunk.data, self._are_known)
            breaks += spaceless_breaks(chunk.data) if self._cutter.cuts_spaceless else []
        if breaks:
            return split_without(breaks, chunk, lambda rejoined: self._split(rejoined, format, split_sentences))
        return self._split(chunk, format, split_sentences)

    def _split(self, chunk: Chunk, format: str, split_sentences: bool) -> Batch:
        # Pieces, and the parts that each distinct one falls into.
        starts, ends, rows = split_words(chunk.data)
        pieces = Strings(chunk.data, starts, ends)
        numbers, distinct = (
            pieces.distinct() if len(rows) > _FEW_PIECES else (np.arange(len(rows), dtype=np.int64), pieces)
        )
        characters = Characters.of(distinct)
        verdicts = self._cutter.rules.verdicts(characters)
        is_cut = self._cutter.cuts(characters, verdicts)
        if self._listed:
            self._listed.cut_around(characters, is_cut, spared=self._vocabulary)
        if self._corrected:
            self._corrected.cut_around(characters, is_cut)
        parts = characters.parts(is_cut)
        uncut = self._cutter.uncut_phrases(characters, parts)
        if uncut and not self._are_known(uncut).all():
            warn(f"{chunk.source}: {_UNCUT}")

        # Tokens and sentences.
        blank_lines = 1 if format == "text" else 0
        table, marks = place_tokens(starts, rows, numbers, characters, parts, self._only_before_numbers, blank_lines)
        text = RunningText(characters, table[1], table[2], marks[0], marks[1])
        tokens = TextTokens(text, table[0], table[3], table[4], table[5])
        if self._listed:
            tokens, _ = self._listed.joined(tokens, ~text.ends_paragraph)
        is_end = tokens.text.ends_paragraph
        if split_sentences:
            is_end = self._sentence_rules.overruled_ends(
                tokens.text, self._learnt.sentence_ends if self._learnt else None
            )
            part_list_items(tokens, chunk.data, is_end)
        if self._phrases:
            may_join = ~is_end & tokens.precedes_plain_space(chunk.data)
            if self._learnt and self._learnt.inner_spaces:
                tokens, is_last = joined_at_spaces(tokens, may_join, self._learnt)
            else:
                tokens, is_last = self._phrases.joined(tokens, may_join)
            is_end = is_end[is_last]

        # Words.
        batch = Batch(
            Strings(chunk.data, tokens.byte_starts, tokens.byte_ends),
            bounds_at(is_end),
            source=chunk.source,
            lines=tokens.rows + chunk.first_line,
            format=format,
            line_range=chunk.line_range() if format == "lines" else None,
            is_spaceless=not self._phrases and not (self._listed and self._listed.has_spaces),
        )
        multiwords = self._multiwords.find(tokens, parts, verdicts) if self._multiwords else None
        if multiwords and len(multiwords.tokens):
            batch = multiwords.put_into(batch)
        return _on_one_line(batch) if self._listed and self._listed.has_spaces else batch

    def _are_known(self, words: list[str]) -> Bools:
        return self._vocabulary.find(folded_hashes(Strings.of(words))) >= 0


def _on_one_line(batch: Batch) -> Batch:
    """A listed word may have been typed with a line break or a tab for its space."""

    def single_spaced(strings: Strings) -> Strings:
        return rewritten(strings, b"\n\t", lambda word: " ".join(word.split()))

    words = single_spaced(batch.words)
    if words is batch.words:
        return batch
    tokens = batch.typed()
    return batch._replace(words=words, tokens=tokens._replace(spellings=single_spaced(tokens.forms)))
