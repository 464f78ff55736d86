"""The steps from raw text to sentences, tokens and words. docs/how-it-works/tokenizer.md describes them.

The text is first cut at white space into pieces. A piece falls into the same tokens and words wherever it stands,
so that work is done once for each distinct piece.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import cached_property
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints, bounds_at, offsets_of, rows_of
from hmmtag.base.errors import warn
from hmmtag.text._scanning import split_words, trimmed_line_ends
from hmmtag.text.batch import Batch, Tokens
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import rewritten
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Index, Strings, encode
from hmmtag.tokenizer import conventions as english
from hmmtag.tokenizer.characters import Characters, folded_hashes, index_of
from hmmtag.tokenizer.conventions import Conventions
from hmmtag.tokenizer.external_words import joined_at_spaces
from hmmtag.tokenizer.learnt import LearntTokenizer
from hmmtag.tokenizer.multiwords import MultiwordFinder
from hmmtag.tokenizer.pieces import PieceCutter
from hmmtag.tokenizer.sentences import SentenceRules, overruled, part_list_items
from hmmtag.tokenizer.tokens import Phrases, RunningText, TextTokens, with_final_stops, without_invisible

_SOFT_HYPHEN = encode("\u00ad")
_HYPHENS = (b"-", _SOFT_HYPHEN, encode("\u2010"))
_BREAK = re.compile(rb"(%s)[ \t]*\n[ \t]*" % b"|".join(_HYPHENS))
_LONGEST_HALF = 100  # bytes
# The first byte of a letter or mark of a script without spaces, but for the ideographic space and the bullet.
_WIDE = rb"(?!\xe3\x80\x80|\xe3\x83\xbb)[\xe0\xe1\xe3-\xef]"
# What else may stand beside a line break in such text: a curly quote, a letter, or a number that marks no list.
_BEFORE_BREAK = rb"(?:(?<=%s..)|(?<=\xe2\x80[\x98-\x9d])|(?<=\w)(?=\s+%s)|(?<=\d)(?=\s+\d))" % (_WIDE, _WIDE)
_SPACELESS_BREAK = rb"%s[ \t]*\n[ \t]*(?=%s|\xe2\x80[\x98-\x9d]|(?!\d+[.)] )\w)" % (_BEFORE_BREAK, _WIDE)


class Rejoined(NamedTuple):
    """A text without the line breaks inside its words."""

    data: bytes
    # For each break, its place in `data`.
    places: Ints
    # The bytes taken out before each break, and in all.
    removed: Ints

    def breaks_before(self, starts: Ints) -> Ints:
        return np.searchsorted(self.places, starts, "right")

    def in_original(self, spans: Strings, original: bytes) -> Strings:
        """A span with a break inside it comes to cover that break."""
        starts = spans.starts + self.removed[self.breaks_before(spans.starts)]
        ends = spans.ends + self.removed[self.breaks_before(spans.ends - 1)]
        return Strings(original, starts, ends)


def _rejoin(data: bytes, spans: list[tuple[int, int]]) -> Rejoined:
    """Each of these spans holds one line break, and is taken out."""
    starts, ends = np.array(sorted(spans), np.int64).T
    kept = Strings(data, np.append(0, ends), np.append(starts, len(data)))
    removed = offsets_of(ends - starts)
    return Rejoined(kept.followed_by([""]), starts - removed[:-1], removed)


def _hyphenated_breaks(data: bytes, are_known: Callable[[list[str]], Bools]) -> list[tuple[int, int]]:
    """A word is joined if its hyphen is soft, or if the model knows it without the hyphen, or else with it."""
    breaks = [match for match in _hyphens_at_line_ends(data) if all(_halves(data, match))]
    if not breaks:
        return []
    halves = [_halves(data, match) for match in breaks]
    is_known = are_known([left + right for left, right in halves])
    is_known_with_hyphen = are_known([f"{left}-{right}" for left, right in halves])
    spans = []
    for match, without_hyphen, with_hyphen in zip(breaks, is_known, is_known_with_hyphen):
        if without_hyphen or match[1] == _SOFT_HYPHEN:
            spans.append(match.span())
        elif with_hyphen:
            spans.append((match.end(1), match.end()))
    return spans


def _spaceless_breaks(data: bytes) -> list[tuple[int, int]]:
    """A script without spaces is wrapped anywhere, so there a line break stands for nothing."""
    pattern = re.compile(_SPACELESS_BREAK)
    matches = (pattern.match(data, end) for end in trimmed_line_ends(data).tolist())
    return [match.span() for match in matches if match]


def _hyphens_at_line_ends(data: bytes) -> list[re.Match[bytes]]:
    if not any(hyphen in data for hyphen in _HYPHENS):
        return []
    # Looking at the end of each line is many times quicker than searching the text.
    ends = trimmed_line_ends(data)
    last_bytes = np.frombuffer(data, np.uint8)[ends - 1]
    suspects = np.flatnonzero(np.logical_or.reduce([last_bytes == hyphen[-1] for hyphen in _HYPHENS]))
    matches = []
    for end in ends[suspects].tolist():
        matches += [_BREAK.match(data, end - len(hyphen)) for hyphen in _HYPHENS if data.endswith(hyphen, 0, end)]
    return [match for match in matches if match]


def _halves(data: bytes, match: re.Match[bytes]) -> tuple[str, str]:
    """The letters before and after a break."""
    before = data[max(match.start() - _LONGEST_HALF, 0) : match.start()].decode(errors="ignore")
    after = data[match.end() : match.end() + _LONGEST_HALF].decode(errors="ignore")
    return _leading_letters(before[::-1])[::-1], _leading_letters(after)


def _leading_letters(text: str) -> str:
    return "".join(takewhile(lambda character: unicodedata.category(character)[0] in "LM", text))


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
        breaks = _hyphenated_breaks(chunk.data, self._are_known) if format == "text" else []
        if format == "text" and self._cutter.cuts_spaceless and not chunk.data.isascii():
            breaks += _spaceless_breaks(chunk.data)
        if not breaks:
            return self._split(chunk, format, split_sentences)
        rejoined = _rejoin(chunk.data, breaks)
        batch = self._split(chunk._replace(data=rejoined.data), format, split_sentences)
        assert batch.lines is not None
        tokens = batch.typed()
        lines = batch.lines + rejoined.breaks_before(tokens.forms.starts)[rows_of(tokens.bounds)]
        forms = rejoined.in_original(tokens.forms, chunk.data)
        return batch._replace(lines=lines, tokens=Tokens(forms, tokens.bounds, tokens.spellings or tokens.forms))

    def _split(self, chunk: Chunk, format: str, split_sentences: bool) -> Batch:
        # Pieces, and the parts that each distinct one falls into.
        starts, ends, rows = split_words(chunk.data)
        pieces = Strings(chunk.data, starts, ends)
        numbers, distinct = pieces.distinct()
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
        tokens = without_invisible(TextTokens.of(pieces, rows, numbers, characters, parts), characters, parts)
        text = tokens.running_text(characters, blank_lines)
        tokens = with_final_stops(tokens, text, self._only_before_numbers)
        if tokens.starts is not text.starts:
            text = tokens.running_text(characters, blank_lines)
        if self._listed:
            tokens, is_last = self._listed.joined(tokens, characters, ~text.ends_paragraph)
            text = tokens.running_text(characters, blank_lines)._replace(ends_paragraph=text.ends_paragraph[is_last])
        is_end = text.ends_paragraph
        if split_sentences:
            is_end = self._sentence_ends(text)
            part_list_items(tokens, chunk.data, is_end)
        if self._phrases:
            may_join = ~is_end & tokens.precedes_plain_space(chunk.data)
            if self._learnt and self._learnt.inner_spaces:
                tokens, is_last = joined_at_spaces(tokens, characters, may_join, self._learnt)
            else:
                tokens, is_last = self._phrases.joined(tokens, characters, may_join)
            text = tokens.running_text(characters, blank_lines)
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
        multiwords = self._multiwords.find(text, tokens.parts, parts, verdicts) if self._multiwords else None
        if multiwords and len(multiwords.tokens):
            batch = multiwords.put_into(batch)
        return _on_one_line(batch) if self._listed and self._listed.has_spaces else batch

    def _sentence_ends(self, text: RunningText) -> Bools:
        is_end, is_doubtful = self._sentence_rules.ends(text)
        if self._learnt and self._learnt.sentence_ends:
            return overruled(text, is_end, is_doubtful, self._learnt.sentence_ends, self._cutter.lexicon)
        return is_end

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
