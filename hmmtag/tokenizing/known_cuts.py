"""Cutting as training saw it done: known words stay whole, and listed pieces are cut as they are listed."""

from collections.abc import Iterable
from itertools import accumulate
from unicodedata import normalize

import numpy as np

from hmmtag.arrays import Bools, Bytes, Hashes, Ints
from hmmtag.kernels.tokenizing.characters import Trait
from hmmtag.kernels.tokenizing.token_rules import join_words
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizing.characters import Characters, folded_hashes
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


def keys_of_words(words: Characters) -> Hashes:
    """A word's key is its hash, plus one where it is typed with a capital."""
    hashes = words.hashes(words.starts, words.ends)
    has_capital = words.have(Trait.UPPER)[words.starts]
    return np.concatenate([hashes[~has_capital], hashes + np.uint64(1)])


class WholeWords:
    """Words that are not cut. One that is listed with a capital needs it, so `Sat.` is a word and `sat.` is not."""

    def __init__(self, words: Strings, must_stand_free: bool = False) -> None:
        self._must_stand_free = must_stand_free
        self._index = Index(keys_of_words(Characters.of(words)))

    def join(self, pieces: Characters, verdicts: Bytes) -> None:
        """Take back the cuts inside these words."""
        join_words(
            pieces.folded, pieces.traits, pieces.starts, pieces.ends, self._index, self._must_stand_free, verdicts
        )


class Exceptions:
    """Strings that are cut as they are listed, with a space at each cut."""

    def __init__(self, listed: Iterable[str]) -> None:
        composed = (normalize("NFC", string) for string in listed)
        self._tokens = {string.replace(" ", ""): string.split(" ") for string in composed}
        self._index = Index(folded_hashes(Strings.of(list(self._tokens))))

    def apply(self, pieces: Characters, starts: Ints, ends: Ints, is_cut: Bools) -> None:
        """To those of these runs of characters that are listed."""
        listed = self._index.contains(pieces.hashes(starts, ends)).nonzero()[0]
        if not len(listed):
            return
        starts, ends = starts[listed], ends[listed]
        for string, start, end in zip(pieces.slices(starts, ends), starts.tolist(), ends.tolist()):
            tokens = self._tokens.get(normalize("NFC", string))
            if tokens and sum(map(len, tokens)) == end - start:
                is_cut[start:end] = False
                is_cut[list(accumulate(map(len, tokens), initial=start))] = True
