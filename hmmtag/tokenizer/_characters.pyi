from collections.abc import Callable

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints
from hmmtag.tokenizer.characters import Characters, Lexicon, RunningText

TEXT_TOKEN: np.dtype[np.void]
ENTRY: np.dtype[np.void]

def __getattr__(name: str) -> int:
    """The traits, verdicts, usages and other constants of _characters.pxd."""

def read_characters(
    data: bytes, starts: Ints, ends: Ints, describe: Callable[[str], object], compose: Callable[[str, str], int]
) -> tuple[np.ndarray, Ints, Ints, int]:
    """The fields of `Characters`. The functions are asked about each character, or letter and mark, that is new."""

def hash_runs(characters: Characters, starts: Ints, ends: Ints) -> Hashes: ...
def add_usages(words: Lexicon, spelt: Characters, usages: Ints) -> None:
    """A string is found at its first place, so the entry there gets the usages of all its spellings."""

def place_tokens(
    piece_bytes: Ints, rows: Ints, numbers: Ints, pieces: Characters, is_cut: Bools, words: Lexicon, blank_lines: int
) -> tuple[np.ndarray, Ints]:
    """The tokens of the pieces at these bytes and rows, each of which has a distinct one's number; and their places.

    An invisible part of a piece is no token. An abbreviation's stop is one at the end of a paragraph, which so many
    blank lines make, and where an abbreviation that needs a number has none.
    """

def find_phrases(text: RunningText, may_bridge: Bools, words: Lexicon) -> Bools:
    """Whether each token joins the next in a `WORD`, whose tokens are marked as changed.

    The longest wins, from the left. A word `may_bridge` the space after these tokens.
    It is a `PREFIX` up to each of its spaces.
    """
