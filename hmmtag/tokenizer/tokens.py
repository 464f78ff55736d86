"""A text as a sequence of tokens, and joining runs of them into listed words."""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Ints, offsets_of, ranges
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizer._characters import Link, Trait, longest_runs, match_words, place_parts
from hmmtag.tokenizer._features import LONGEST_WORD
from hmmtag.tokenizer.characters import Characters, HashedWords, Parts


class RunningText(NamedTuple):
    characters: Characters
    # [token] Its characters; whether the next token follows with no space; whether a paragraph ends with it.
    starts: Ints
    ends: Ints
    touches: Bools
    ends_paragraph: Bools


NO_PART = -1


class TextTokens(NamedTuple):
    """Every field has a value for each token."""

    # Which part of the distinct pieces it is, or NO_PART once it has been changed; and its characters there.
    parts: Ints
    starts: Ints
    ends: Ints
    # Its bytes in the text, and its line, counted from 0.
    byte_starts: Ints
    byte_ends: Ints
    rows: Ints

    @classmethod
    def of(cls, pieces: Strings, rows: Ints, numbers: Ints, distinct: Characters, parts: Parts) -> "TextTokens":
        """Each piece is the distinct one that has its number, and falls into the same parts."""
        return cls(*place_parts(pieces.starts, rows, numbers, *parts, distinct.byte_places))

    def take(self, chosen: np.ndarray) -> "TextTokens":
        return TextTokens(*(field[chosen] for field in self))

    def running_text(self, characters: Characters, blank_lines: int) -> RunningText:
        return RunningText(characters, self.starts, self.ends, self.touches(), self.ends_paragraph(blank_lines))

    def touches(self) -> Bools:
        """Whether the next token follows with no space."""
        touches = np.zeros(len(self.rows), bool)
        touches[:-1] = self.byte_ends[:-1] == self.byte_starts[1:]
        return touches

    def precedes_plain_space(self, data: bytes) -> Bools:
        """Whether just one ordinary space parts each token from the next."""
        is_one_byte = np.roll(self.byte_starts, -1) == self.byte_ends + 1
        return is_one_byte & (np.frombuffer(data, np.uint8).take(self.byte_ends, mode="clip") == ord(" "))

    def ends_paragraph(self, blank_lines: int) -> Bools:
        """Whether each token is the last of its line, and at least so many blank lines follow."""
        is_last = np.empty(len(self.rows), bool)
        is_last[:-1] = self.rows[1:] - self.rows[:-1] > blank_lines
        is_last[-1:] = True
        return is_last

    def joined(self, is_first: Bools) -> "TextTokens":
        """Each token that is not first joins the one before it."""
        is_last = np.roll(is_first, -1)
        first, last = self.take(is_first), self.take(is_last)
        # The characters of two pieces do not lie together, so a word with a space has those of its first token.
        spaces_before = offsets_of(~self.touches())[:-1]
        is_in_one_piece = spaces_before[is_first] == spaces_before[is_last]
        return first._replace(ends=np.where(is_in_one_piece, last.ends, first.ends), byte_ends=last.byte_ends)


def without_invisible(tokens: TextTokens, characters: Characters, parts: Parts) -> TextTokens:
    """A direction mark or the like that stands alone between spaces is no token."""
    if characters.is_ascii:
        return tokens
    is_invisible = characters.have(Trait.INVISIBLE)
    if not is_invisible.any():
        return tokens
    return tokens.take((parts.how_many(~is_invisible) > 0)[tokens.parts])


def with_final_stops(tokens: TextTokens, text: RunningText, only_before_numbers: Index) -> TextTokens:
    """An abbreviation's full stop becomes a token at a paragraph's end, and where one like `No.` has no number."""
    characters = text.characters
    stopped = (characters.codes[tokens.ends - 1] == ord(".")).nonzero()[0]
    stopped = stopped[tokens.ends[stopped] - tokens.starts[stopped] > 2]
    if not len(stopped):
        return tokens
    needs_number = only_before_numbers.contains(characters.hashes(tokens.starts[stopped], tokens.ends[stopped]))
    has_number = characters.traits[tokens.starts.take(stopped + 1, mode="clip")] & Trait.DIGIT > 0
    final = stopped[text.ends_paragraph[stopped] | (needs_number & ~has_number)]
    stems = characters.slices(tokens.starts[final], tokens.ends[final] - 1)
    abbreviations = final[np.array([stem.isalnum() for stem in stems], bool)]
    if not len(abbreviations):
        return tokens
    # Runs that overlap by a token double each abbreviation.
    runs = list(map(slice, [0, *abbreviations.tolist()], [*(abbreviations + 1).tolist(), None]))
    tokens = TextTokens(*(np.concatenate([field[run] for run in runs]) for field in tokens))
    words = abbreviations + np.arange(len(abbreviations), dtype=np.int64)
    stops = words + 1
    tokens.parts[words] = tokens.parts[stops] = NO_PART
    tokens.ends[words] -= 1
    tokens.byte_ends[words] -= 1
    tokens.starts[stops] = tokens.ends[words]
    tokens.byte_starts[stops] = tokens.byte_ends[words]
    return tokens


class Phrases:
    """A word that is listed with a capital needs it. Its spaces are single and plain."""

    def __init__(self, words: Strings) -> None:
        spelt = Characters.of(words)
        self._index = Index(HashedWords.of(words).keys())
        spaces = np.flatnonzero(spelt.codes == ord(" "))
        self._beginnings = Index(spelt.hashes(spelt.starts[np.searchsorted(spelt.ends, spaces)], spaces))
        self.has_spaces = bool(len(spaces))
        self._has_spaceless = bool(spelt.have(Trait.SPACELESS).any())

    def cut_around(self, pieces: Characters, is_cut: Bools, spared: Index | None = None) -> None:
        """In a script without spaces, a model may have missed a listed word's ends. A `spared` word is not broken."""
        if not self._has_spaceless:
            return
        lengths = match_words(pieces.folded, pieces.traits, self._index, LONGEST_WORD)[:, 1]
        starts = np.flatnonzero(lengths > 1)
        # [gap]: whether no listed word may begin or end there.
        is_barred = pieces.have(Trait.MARK)
        if spared:
            tokens = pieces.parts(is_cut)
            is_spared = spared.contains(pieces.hashes(tokens.starts, tokens.ends))
            is_barred[ranges(tokens.starts[is_spared] + 1, (tokens.ends - tokens.starts - 1)[is_spared])] = True
        done = 0
        for start, end in zip(starts.tolist(), (starts + lengths[starts]).tolist()):
            if start >= done and not is_barred[start] and not is_barred[end]:
                is_cut[start] = is_cut[end] = True
                done = end

    def joined(self, tokens: TextTokens, characters: Characters, may_bridge: Bools) -> tuple[TextTokens, Bools]:
        """The new tokens, and which of the old end one. A word `may_bridge` the space after these tokens."""
        links: Bytes = np.where(tokens.touches(), Link.TOUCHING, may_bridge * Link.SPACED).astype(np.uint8)
        arrays = characters.folded, characters.traits, tokens.starts, tokens.ends, links
        lengths = longest_runs(*arrays, self._index, self._beginnings)
        firsts: Ints = np.flatnonzero(lengths)
        is_first = np.ones(len(lengths), bool)
        is_first[ranges(firsts + 1, lengths[firsts] - 1)] = False
        # A listed word is not taken apart again, as a token of several words would be.
        tokens = tokens._replace(parts=np.where(lengths > 0, NO_PART, tokens.parts))
        return tokens.joined(is_first), np.roll(is_first, -1)
