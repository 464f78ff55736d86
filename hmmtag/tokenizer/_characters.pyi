from enum import IntEnum, IntFlag

import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints
from hmmtag.text.strings import Index

class Trait(IntFlag):
    DESCRIBED = ...
    LETTER = ...
    LOWER = ...
    UPPER = ...
    DIGIT = ...
    MARK = ...
    SPACELESS = ...
    INVISIBLE = ...
    TERMINAL = ...
    SURE_TERMINAL = ...
    OPENER = ...
    CLOSER = ...
    USUALLY_CLOSES = ...
    BULLET = ...
    GREEK = ...

class Skeletal(IntEnum):
    ANY_MARK = ...
    JOINER = ...
    ANY_PICTURE = ...
    HALF_FLAG = ...
    ELLIPSIS = ...
    ANY_OTHER = ...

def read_characters(data: bytes, starts: Ints, ends: Ints) -> tuple[NDArray[np.uint32], Ints, Ints]:
    """These strings' code points, with a newline after each; the byte at which each begins; and the strings' bounds."""

def hash_runs(codes: NDArray[np.uint32], starts: Ints, ends: Ints) -> Hashes:
    """A hash of each `codes[start:end]`."""

def match_words(codes: NDArray[np.uint32], traits: NDArray[np.uint16], words: Index, longest: int) -> Bytes:
    """[gap, 3]: the lengths of the longest words of a spaceless script that end at, begin at and cover each gap."""

def covered_gaps(kinds: NDArray[np.uint32], verdicts: Bytes, starts: Ints, ends: Ints, contexts: Index) -> Ints:
    """The gaps inside these pieces whose `gap_contexts` are among those given."""

def end_contexts(kinds: NDArray[np.uint32], starts: Ints, ends: Ints, touches: Bools, by_rules: Bools) -> Hashes:
    """For each token, `combined` of its last kind, the next token's first, and `2 * touches + by_rules`."""

def place_parts(
    piece_starts: Ints,
    piece_rows: Ints,
    numbers: Ints,
    part_starts: Ints,
    part_ends: Ints,
    part_bounds: Ints,
    byte_places: Ints,
) -> Ints:
    """[field, token]: the fields of `TextTokens`."""

def find_parts(is_cut: Bools, starts: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
    """The fields of `Parts`, for the strings with these starts and ends."""

class Link(IntEnum):
    APART = ...
    SPACED = ...
    TOUCHING = ...

def longest_runs(
    folded: NDArray[np.uint32],
    traits: NDArray[np.uint16],
    starts: Ints,
    ends: Ints,
    links: Bytes,
    words: Index,
    beginnings: Index,
) -> Ints:
    """For each token, how many tokens make the word that begins with it, or 0. The longest win, from left to right.

    The `words` have keys as in `HashedWords.keys`. The `beginnings` are their hashes up to each of their spaces.
    """
