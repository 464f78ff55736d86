from hmmtag.base.arrays import Bools, Bytes
from hmmtag.tokenizer.characters import Characters, Lexicon
from hmmtag.tokenizer.rules import Rules

def find_verdicts(pieces: Characters, rules: Rules) -> tuple[Bytes, Bools]:
    """The verdict on the gap before each character, and whether it is one that cuts."""

def join_words(pieces: Characters, words: Lexicon, usage: int, must_stand_free: bool, is_cut: Bools) -> None:
    """Take back the cuts inside the words of this usage, the longest first, from left to right in each piece.

    A word stands free if no letter or digit touches it.
    """
