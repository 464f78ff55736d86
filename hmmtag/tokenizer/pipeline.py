"""The steps from raw text to sentences, tokens and words. docs/how-it-works/tokenizer.md describes them.

The text is first cut at white space into pieces. A piece falls into the same tokens and words wherever it stands,
so that work is done once for each distinct piece.
"""

from functools import cached_property

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Ints, bounds_at, offsets_of
from hmmtag.base.errors import warn
from hmmtag.text._scanning import split_words
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.strings import Index, Strings, normalize_all, rewritten
from hmmtag.tokenizer import _characters as bits
from hmmtag.tokenizer import conventions as english
from hmmtag.tokenizer._characters import find_phrases, place_tokens
from hmmtag.tokenizer._decisions import InnerSpaces, SentenceEnds, TokenStarts
from hmmtag.tokenizer._sentence_ends import find_sentence_ends, part_list_items
from hmmtag.tokenizer._token_rules import find_verdicts, join_words
from hmmtag.tokenizer.characters import Characters, RunningText
from hmmtag.tokenizer.conventions import Conventions, LearntTokenizer, combined
from hmmtag.tokenizer.rules import Exceptions, Phrases, Rules, may_stay_whole

# So few are cut sooner than their repeats are found.
_FEW_PIECES = 64
# The verdicts at the start of a web address. Nothing is joined to that, as the colon of `Link:https://` might be.
_ADDRESS = bytes([bits.CUT] + [bits.FIXED] * 11)
# A class is one of clitics if so many of its words, and this share, were seen as such.
_LEAST_CLITICS, _LEAST_CLITIC_SHARE = 3, 0.05
# So many letters of a script without spaces are seldom one word.
_LONG_RUN = 8
_HANGUL = range(0xAC00, 0xD7A4)
_UNCUT = (
    "this model cannot find the words of a script without spaces, such as Chinese or Thai, and takes whole phrases "
    "for words; train one on a treebank of the language, or put spaces between the words"
)


class Pipeline:
    """What a `Splitter` does."""

    def __init__(
        self, conventions: Conventions, words: Strings, learnt: LearntTokenizer | None, entries: Strings | None = None
    ) -> None:
        self._words = words
        self._must_stand_free = not learnt
        if not learnt:
            nothing = np.zeros(len(words), np.int64)
            learnt = LearntTokenizer(words, nothing + bits.FREQUENT, nothing, may_stay_whole(words, conventions))
        self._learnt = learnt
        # Italian dell' is no word, so the conventions lack it.
        elided = [token for token in learnt.multiwords if token.endswith("'") and not learnt.token_starts]
        conventions = conventions._replace(
            elisions=(*conventions.elisions, *elided), clitics=(*conventions.clitics, *_hyphenated_clitics(learnt))
        )
        usages = learnt.usages | bits.REJOINED * learnt.stays_whole
        self._rules = Rules(conventions, learnt.strings, usages, learnt.categories, bool(learnt.token_starts))
        self._lexicon = self._rules.lexicon

        abbreviations = english.ABBREVIATIONS if self._rules.is_english else []
        exceptions = [piece for piece in learnt.exceptions if not _is_final_abbreviation(piece, abbreviations)]
        self._exceptions = Exceptions(exceptions) if exceptions else None
        self._listed_cuts = Exceptions(conventions.listed_cuts) if conventions.listed_cuts else None
        self._corrected = Phrases(Strings.of(conventions.listed_words)) if conventions.listed_words else None
        listed = Strings.of([*conventions.listed_words, *conventions.entries])
        if entries:
            listed = Strings.joined([listed, normalize_all(entries)])
        self._listed = Phrases(listed) if listed else None
        self._phrases = Phrases(Strings.of(conventions.phrases)) if conventions.phrases else None
        self._multiwords = None
        if learnt.multiwords:
            from hmmtag.tokenizer.multiwords import MultiwordFinder

            self._multiwords = MultiwordFinder(learnt, self._lexicon)

    def split(self, chunk: Chunk, format: str, split_sentences: bool) -> Batch:
        if format == "text" and chunk.data.find(b"\n", 0, -1) >= 0:
            from hmmtag.tokenizer.line_breaks import hyphenated_breaks, spaceless_breaks, split_without

            breaks = hyphenated_breaks(chunk.data, self._are_known)
            breaks += spaceless_breaks(chunk.data) if not chunk.data.isascii() and self._cuts_spaceless else []
            if breaks:
                return split_without(breaks, chunk, lambda rejoined: self._split(rejoined, format, split_sentences))
        return self._split(chunk, format, split_sentences)

    def _split(self, chunk: Chunk, format: str, split_sentences: bool) -> Batch:
        # Pieces, and the cuts in each distinct one.
        learnt, data = self._learnt, chunk.data
        starts, ends, rows = split_words(data)
        typed = Strings(data, starts, ends)
        numbers, distinct = typed.distinct() if len(rows) > _FEW_PIECES else (np.arange(len(rows)), typed)
        pieces = Characters(distinct)
        verdicts, is_cut = find_verdicts(pieces, self._rules)
        self.overrule(pieces, verdicts, is_cut)
        if pieces.traits & bits.SPACELESS and not self._are_known(self._uncut_phrases(pieces, is_cut)).all():
            warn(f"{chunk.source}: {_UNCUT}")

        # Tokens and sentences. `places` has each token's first byte, its end, and its line counted from 0.
        tokens, places = place_tokens(starts, rows, numbers, pieces, is_cut, self._lexicon, int(format == "text"))
        text = RunningText(pieces, tokens)
        if self._listed:
            text, places = _joined(text, places, find_phrases(text, ~tokens["ends_paragraph"], self._listed.lexicon))
        is_end = text.tokens["ends_sentence"]
        if split_sentences:
            find_sentence_ends(text, self._rules)
            if learnt.sentence_ends:
                SentenceEnds(text, self._lexicon, learnt.sentence_ends).decide(is_end)
            part_list_items(text, places[2])
        if self._phrases:
            may_join = ~is_end & _precedes_plain_space(data, places)
            text, places = _joined(text, places, self._inner_spaces(text, may_join, self._phrases))

        # Words.
        has_listed_spaces = self._listed and self._listed.has_spaces
        batch = Batch(
            Strings(data, places[0], places[1]),
            bounds_at(text.tokens["ends_sentence"]),
            source=chunk.source,
            lines=places[2] + chunk.first_line,
            format=format,
            line_range=chunk.line_range() if format == "lines" else None,
            is_spaceless=not self._phrases and not has_listed_spaces,
        )
        if self._multiwords:
            batch = self._multiwords.put_into(batch, text, verdicts, is_cut)
        return _on_one_line(batch) if has_listed_spaces else batch

    def overrule(self, pieces: Characters, verdicts: Bytes, is_cut: Bools) -> None:
        """A classifier may overrule the rules' cuts. What training saw overrules both, and the user's word all."""
        learnt = self._learnt
        if learnt.token_starts:
            TokenStarts(pieces, verdicts, self._lexicon, learnt.external_lexicon, learnt.token_starts).decide(is_cut)
            ruled, address = verdicts.tobytes(), -1
            while (address := ruled.find(_ADDRESS, address + 1)) >= 0:
                is_cut[address] = True
        join_words(pieces, self._lexicon, bits.REJOINED, self._must_stand_free, is_cut)
        if pieces.traits & bits.INVISIBLE:
            _join_invisible_marks(pieces, is_cut)
        if self._exceptions:
            self._exceptions.apply(pieces, pieces.starts, pieces.ends, is_cut)
        if self._listed_cuts:
            self._listed_cuts.apply(pieces, *pieces.parts(is_cut), is_cut)
        if self._listed:
            self._listed.cut_around(pieces, is_cut, spared=self._vocabulary)
        if self._corrected:
            self._corrected.cut_around(pieces, is_cut)

    def _inner_spaces(self, text: RunningText, may_join: Bools, phrases: Phrases) -> Bools:
        """Whether the space after each token is inside a word, like that of Vietnamese `học sinh`."""
        learnt = self._learnt
        if not learnt.inner_spaces:
            return find_phrases(text, may_join, phrases.lexicon)
        # A word of the user's dictionary stays as it is.
        is_free = ~text.tokens["is_changed"]
        may_join &= is_free & np.roll(is_free, -1)
        is_inner = np.zeros(len(may_join), bool)
        InnerSpaces(text, may_join, self._lexicon, learnt.external_lexicon, learnt.inner_spaces).decide(is_inner)
        return is_inner

    def _uncut_phrases(self, pieces: Characters, is_cut: Bools) -> Strings:
        """The long tokens in a script without spaces that no classifier has learnt to cut."""
        starts, ends = pieces.parts(is_cut)
        codes, kinds, is_spaceless = pieces.records["code"], pieces.records["kind"], pieces.have(bits.SPACELESS)
        letters = offsets_of(is_spaceless)
        # Korean has spaces, also where it writes a name in hanja.
        is_korean = ((codes >= _HANGUL.start) & (codes < _HANGUL.stop)).sum() > letters[-1] / 4
        is_long = (letters[ends] - letters[starts] >= _LONG_RUN) & ~is_korean
        if self._learnt.token_starts and is_long.any():
            contexts = combined(kinds[:-1], kinds[1:], np.array(bits.INSIDE))
            is_covered = self._learnt.token_starts.index.contains(contexts)
            weighed = offsets_of(is_covered & is_spaceless[:-1] & is_spaceless[1:])
            is_long &= weighed[ends - 1] == weighed[np.maximum(starts - 1, 0)]
        return pieces.spans(starts[is_long], ends[is_long])

    def _are_known(self, words: Strings) -> Bools:
        return self._vocabulary.contains(Characters(words).hashes()) if words else np.zeros(0, bool)

    @cached_property
    def _vocabulary(self) -> Index:
        return Index(Characters(self._words).hashes())

    @cached_property
    def _cuts_spaceless(self) -> bool:
        """Whether the model has learnt a language without spaces."""
        known = Characters(self._learnt.strings)
        return bool(self._learnt.token_starts and known.have(bits.SPACELESS)[known.starts].mean() > 0.5)


def _is_final_abbreviation(piece: str, listed: list[str]) -> bool:
    """Such as `p.m .`, which lost its stop only because it ended a sentence of the treebank."""
    word, _, stop = piece.partition(" ")
    return stop == "." and (f"{word}." in listed or "." in word[1:-1])


def _hyphenated_clitics(learnt: LearntTokenizer) -> list[str]:
    """A treebank that has several words of a closed class as tokens such as `-lo` teaches all of that class."""
    strings, categories = learnt.strings, learnt.categories
    has_hyphen = np.frombuffer(strings.data + b" ", np.uint8)[strings.starts] == ord("-")
    is_clitic = np.array([word[1:].isalpha() for word in strings.take(has_hyphen).tolist()], bool)
    sizes = np.bincount(categories)
    clitics = np.bincount(categories[has_hyphen][is_clitic], minlength=len(sizes))
    is_regular = (clitics >= _LEAST_CLITICS) & (clitics >= _LEAST_CLITIC_SHARE * sizes)
    return [f"-{word}" for word in strings.take(is_regular[categories] & ~has_hyphen & (categories > 0)).tolist()]


def _join_invisible_marks(pieces: Characters, is_cut: Bools) -> None:
    """A direction mark or the like at the start of a piece belongs to the token after it."""
    is_invisible = pieces.have(bits.INVISIBLE)
    for place in pieces.starts[is_invisible[pieces.starts]].tolist():
        while is_invisible[place]:
            place += 1
            is_cut[place] = False


def _precedes_plain_space(data: bytes, places: Ints) -> Bools:
    """Whether just one ordinary space parts each token from the next."""
    is_one_byte: Bools = np.roll(places[0], -1) == places[1] + 1
    return is_one_byte & (np.frombuffer(data, np.uint8).take(places[1], mode="clip") == ord(" "))


def _joined(text: RunningText, places: Ints, joins_next: Bools) -> tuple[RunningText, Ints]:
    """A word that is made of several tokens is not taken apart again as a multiword token."""
    firsts, lasts = np.flatnonzero(~np.roll(joins_next, 1)), np.flatnonzero(~joins_next)
    first, tokens = text.tokens[firsts], text.tokens[lasts]
    # The characters of two pieces do not lie together, so a word with a space has those of its first token.
    spaces_before = offsets_of(~text.tokens["touches"])
    tokens["end"] = np.where(spaces_before[firsts] == spaces_before[lasts], tokens["end"], first["end"])
    tokens["start"] = first["start"]
    tokens["is_changed"] |= firsts < lasts
    return RunningText(text.characters, tokens), np.array([places[0, firsts], places[1, lasts], places[2, firsts]])


def _on_one_line(batch: Batch) -> Batch:
    """A listed word may have been typed with a line break or a tab for its space."""

    def single_spaced(strings: Strings) -> Strings:
        return rewritten(strings, b"\n\t", lambda word: " ".join(word.split()))

    words = single_spaced(batch.words)
    if words is batch.words:
        return batch
    tokens = batch.typed()
    return batch._replace(words=words, tokens=tokens._replace(spellings=single_spaced(tokens.forms)))
