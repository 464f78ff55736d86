"""A text as a sequence of tokens, and joining runs of them into listed words."""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints, offsets_of, ranges
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizer._characters import NO_PART, Trait, longest_runs, match_words
from hmmtag.tokenizer.characters import Characters, HashedWords


class RunningText(NamedTuple):
    characters: Characters
    # [token] Its characters; whether the next token follows with no space; whether a paragraph ends with it.
    starts: Ints
    ends: Ints
    touches: Bools
    ends_paragraph: Bools


class TextTokens(NamedTuple):
    text: RunningText
    # [token] Which part of the distinct pieces it is, or NO_PART once it has been changed.
    parts: Ints
    # [token] Its bytes in the text, and its line, counted from 0.
    byte_starts: Ints
    byte_ends: Ints
    rows: Ints

    def precedes_plain_space(self, data: bytes) -> Bools:
        """Whether just one ordinary space parts each token from the next."""
        is_one_byte = np.roll(self.byte_starts, -1) == self.byte_ends + 1
        return is_one_byte & (np.frombuffer(data, np.uint8).take(self.byte_ends, mode="clip") == ord(" "))

    def joined(self, is_last: Bools, is_listed: Bools) -> "TextTokens":
        """Each token that is not last joins the next. A listed word is not taken apart as a multiword token."""
        text, is_first = self.text, np.roll(is_last, 1)
        # The characters of two pieces do not lie together, so a word with a space has those of its first token.
        spaces_before = offsets_of(~text.touches)[:-1]
        ends = np.where(spaces_before[is_first] == spaces_before[is_last], text.ends[is_last], text.ends[is_first])
        text = RunningText(
            text.characters, text.starts[is_first], ends, text.touches[is_last], text.ends_paragraph[is_last]
        )
        parts = np.where(is_listed, NO_PART, self.parts)[is_first]
        return TextTokens(text, parts, self.byte_starts[is_first], self.byte_ends[is_last], self.rows[is_first])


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
        lengths = match_words(pieces, self._index)[:, 1]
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

    def joined(self, tokens: TextTokens, may_bridge: Bools) -> tuple[TextTokens, Bools]:
        """The new tokens, and which of the old end one. A word `may_bridge` the space after these tokens."""
        lengths = longest_runs(tokens.text, may_bridge, self._index, self._beginnings)
        firsts: Ints = np.flatnonzero(lengths)
        is_last = np.ones(len(lengths), bool)
        is_last[ranges(firsts, lengths[firsts] - 1)] = False
        return tokens.joined(is_last, lengths > 0), is_last
