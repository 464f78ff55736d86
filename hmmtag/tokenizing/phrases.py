"""Joining runs of tokens into listed words: a model's words with spaces, as in Vietnamese, or a user's entries."""

import numpy as np

from hmmtag.arrays import Bools, Bytes, Ints, ranges
from hmmtag.kernels.tokenizing.characters import Trait, match_words
from hmmtag.kernels.tokenizing.features import LONGEST_WORD
from hmmtag.kernels.tokenizing.runs import Link, longest_runs
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizing.characters import Characters
from hmmtag.tokenizing.known_cuts import keys_of_words
from hmmtag.tokenizing.text_tokens import NO_PART, TextTokens


class Phrases:
    """A word that is listed with a capital needs it. Its spaces are single and plain."""

    def __init__(self, words: Strings) -> None:
        spelt = Characters.of(words)
        self._index = Index(keys_of_words(spelt))
        spaces = np.flatnonzero(spelt.codes == ord(" "))
        self._beginnings = Index(spelt.hashes(spelt.starts[np.searchsorted(spelt.ends, spaces)], spaces))
        self.has_spaces = bool(len(spaces))
        self._has_spaceless = bool(spelt.have(Trait.SPACELESS).any())

    def cut_around(self, pieces: Characters, is_cut: Bools) -> None:
        """In a script without spaces, a model may have missed the very ends of a listed word."""
        if not self._has_spaceless:
            return
        lengths = match_words(pieces.folded, pieces.traits, self._index, LONGEST_WORD)[:, 1]
        starts = np.flatnonzero(lengths > 1)
        done = 0
        for start, end in zip(starts.tolist(), (starts + lengths[starts]).tolist()):
            if start >= done and not pieces.traits[end] & Trait.MARK:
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
