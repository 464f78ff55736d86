"""Cutting as training saw it done: known words stay whole, and listed pieces are cut as they are listed."""

from itertools import accumulate

import numpy as np

from hmmtag.arrays import Bools, Bytes
from hmmtag.kernels.tokenizing.characters import Trait
from hmmtag.kernels.tokenizing.token_rules import join_words
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizing.characters import Characters
from hmmtag.tokenizing.conventions import Conventions

_PUNCTUATION = ".,;:!?\"'()"


def may_stay_whole(words: Strings, conventions: Conventions) -> Bools:
    """For a corpus without raw text. It has the odd word whose punctuation or clitic was left on by mistake."""
    listed = words.tolist()
    known = set(listed)

    def is_mistake(word: str) -> bool:
        clitic = next((clitic for clitic in conventions.clitics if word.lower().endswith(clitic)), "")
        stem = word[: len(word) - len(clitic)].strip(_PUNCTUATION)
        # The conventions say which words keep a full stop.
        is_punctuated = word[-1] in '.,;:"' or word[0] == '"'
        return stem != word and (not stem or is_punctuated or stem in known or stem.lower() in known)

    return np.array([word.isalpha() or not is_mistake(word) for word in listed], bool)


class WholeWords:
    """Words that are not cut. One that is listed with a capital needs it, so `Sat.` is a word and `sat.` is not."""

    def __init__(self, words: Strings, must_stand_free: bool = False) -> None:
        self._must_stand_free = must_stand_free
        spelt = Characters.of(words)
        hashes = spelt.hashes(spelt.starts, spelt.ends)
        has_capital = spelt.have(Trait.UPPER)[spelt.starts]
        self._index = Index(np.concatenate([hashes[~has_capital], hashes + np.uint64(1)]))

    def join(self, pieces: Characters, verdicts: Bytes) -> None:
        """Take back the cuts inside these words."""
        join_words(
            pieces.folded, pieces.traits, pieces.starts, pieces.ends, self._index, self._must_stand_free, verdicts
        )


class Exceptions:
    """Pieces that are cut as they are listed."""

    def __init__(self, listed: list[str]) -> None:
        self._tokens = {piece.replace(" ", ""): piece.split(" ") for piece in listed}
        self._index = Index(Strings.of(list(self._tokens)).hashes())

    def apply(self, pieces: Characters, is_cut: Bools) -> None:
        is_listed = self._index.contains(pieces.spans(pieces.starts, pieces.ends).hashes())
        starts, ends = pieces.starts[is_listed], pieces.ends[is_listed]
        for piece, start, end in zip(pieces.slices(starts, ends), starts.tolist(), ends.tolist()):
            tokens = self._tokens.get(piece)
            if tokens:
                is_cut[start:end] = False
                is_cut[list(accumulate(map(len, tokens), initial=start))] = True
