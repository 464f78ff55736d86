"""The rules that cut pieces into tokens, set up for a corpus's conventions.

kernels/tokenizing/token_rules.pyx applies them.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Bytes, Ints
from hmmtag.kernels.tokenizing.characters import Trait
from hmmtag.kernels.tokenizing.token_rules import Verdict, find_verdicts, join_stops
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizing import english
from hmmtag.tokenizing.characters import Characters, index_of
from hmmtag.tokenizing.conventions import Conventions
from hmmtag.tokenizing.known_cuts import WholeWords

_TITLES = "mr. mrs. ms. dr. prof. st. jr. sr. vs. etc. inc. ltd. corp."
_NEWLINE = np.frombuffer(b"\n", np.uint8)


class WordLists(NamedTuple):
    """The conventions, as the kernel reads them."""

    splits_hyphens: bool
    splits_slashes: bool
    prefixes: Index
    clitics: Index
    elisions: Index
    # What is split off the end of a number.
    units: Index
    # Words that are two, and the length of the first.
    fused: Index
    fused_cuts: Ints
    hosts_of_d: Index


class Rules:
    """Rules that serve a classifier leave two things to it.

    It could not learn what an abbreviation looks like if they knew all those of its corpus. And their patterns would
    run on from a number or an address into the letters of a script without spaces.
    """

    def __init__(self, conventions: Conventions, for_classifier: bool = False) -> None:
        self._skips_spaceless = for_classifier
        self._has_ordinals = conventions.has_ordinals
        whole_words = () if for_classifier else conventions.whole_words
        self._whole_words = WholeWords(Strings.of([*whole_words, *conventions.clitics, *_TITLES.split()]))
        is_english = english.is_english(conventions)
        splits = english.SPLITS if is_english else []
        self._lists = WordLists(
            conventions.splits_hyphens,
            conventions.splits_slashes,
            prefixes=index_of(conventions.prefixes),
            clitics=index_of(conventions.clitics),
            elisions=index_of(conventions.elisions),
            # The English treebanks that split hyphens also split 10am and 5kg.
            units=index_of(english.UNITS if is_english and conventions.splits_hyphens else []),
            fused=index_of([split.replace("|", "") for split in splits]),
            fused_cuts=np.array([split.index("|") for split in splits], np.int64),
            hosts_of_d=index_of(english.HOSTS_OF_D if is_english else []),
        )

    def verdicts(self, pieces: Characters) -> Bytes:
        """The `Verdict` on the gap before each character."""
        skeleton = np.concatenate([_NEWLINE, pieces.skeleton])
        is_skipped = pieces.have(Trait.SPACELESS) if self._skips_spaceless and not pieces.is_ascii else None
        if is_skipped is not None:
            skeleton[1:][is_skipped] = _NEWLINE
        verdicts = find_verdicts(skeleton, pieces.folded, self._lists)
        self._whole_words.join(pieces, verdicts)
        join_stops(skeleton, self._has_ordinals, verdicts)
        if is_skipped is not None and is_skipped.any():
            # Nothing parts a letter from a mark on it.
            verdicts[np.roll(is_skipped, 1) & pieces.have(Trait.MARK)] = Verdict.INSIDE
        return verdicts


def cuts_by_rules(verdicts: Bytes) -> Bools:
    cuts: Bools = verdicts >= int(Verdict.CUT)
    return cuts
