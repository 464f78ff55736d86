"""Words that are cut as they are listed, whatever the rules and classifiers say."""

from collections.abc import Iterable
from itertools import accumulate
from unicodedata import normalize

import numpy as np

from hmmtag.base.arrays import Bools, Ints, ranges
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizer._characters import MARK, PREFIX, SPACELESS, WORD
from hmmtag.tokenizer._gap_decisions import match_words
from hmmtag.tokenizer.characters import Characters, Lexicon


class Exceptions:
    """Strings that are listed with a space at each cut."""

    def __init__(self, listed: Iterable[str]) -> None:
        composed = (normalize("NFC", string) for string in listed)
        self._tokens = {string.replace(" ", ""): string.split(" ") for string in composed}
        self._index = Index(Characters(Strings.of(list(self._tokens))).hashes())

    def apply(self, pieces: Characters, starts: Ints, ends: Ints, is_cut: Bools) -> None:
        """To those of these runs of characters that are listed."""
        listed = self._index.contains(pieces.hashes(starts, ends)).nonzero()[0]
        if not len(listed):
            return
        starts, ends = starts[listed], ends[listed]
        for string, start, end in zip(pieces.spans(starts, ends).tolist(), starts.tolist(), ends.tolist()):
            tokens = self._tokens.get(normalize("NFC", string))
            if tokens and sum(map(len, tokens)) == end - start:
                is_cut[start:end] = False
                is_cut[list(accumulate(map(len, tokens), initial=start))] = True


class Phrases:
    """Words that are one token. One that is listed with a capital needs it. Their spaces are single and plain."""

    def __init__(self, words: Strings) -> None:
        spelt = Characters(words)
        spaces = np.flatnonzero(spelt.are(b" "))
        beginnings = spelt.spans(spelt.starts[spelt.string_at(spaces)], spaces)
        usages = np.repeat([WORD, PREFIX], [len(words), len(spaces)])
        self.lexicon = Lexicon(Strings.joined([words, beginnings]), usages)
        self.has_spaces = bool(len(spaces))
        self._traits = spelt.traits

    def cut_around(self, pieces: Characters, is_cut: Bools, spared: Index | None = None) -> None:
        """In a script without spaces, a model may have missed a listed word's ends. A `spared` word is not broken."""
        if not self._traits & pieces.traits & SPACELESS:
            return
        lengths = match_words(pieces, self.lexicon)[:, 1]
        # [gap]: whether no listed word may begin or end there.
        is_barred = pieces.have(MARK)
        if spared:
            starts, ends = pieces.parts(is_cut)
            is_spared = spared.contains(pieces.hashes(starts, ends))
            is_barred[ranges(starts[is_spared] + 1, (ends - starts - 1)[is_spared])] = True
        starts, done = np.flatnonzero(lengths > 1), 0
        for start, end in zip(starts.tolist(), (starts + lengths[starts]).tolist()):
            if start >= done and not is_barred[start] and not is_barred[end]:
                is_cut[start] = is_cut[end] = True
                done = end
