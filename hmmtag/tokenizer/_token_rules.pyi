from hmmtag.base.arrays import Bools, Bytes
from hmmtag.text.strings import Index
from hmmtag.tokenizer.characters import Characters
from hmmtag.tokenizer.rules import WordLists

def find_verdicts(skeleton: Bytes, pieces: Characters, lists: WordLists) -> Bytes:
    """The verdict on the gap before each character. The skeleton has one more newline in front, and ends with one."""

def join_words(pieces: Characters, words: Index, must_stand_free: bool, is_cut: Bools) -> None:
    """Take back the cuts inside these words, the longest first, from left to right in each piece.

    The words have keys as in `HashedWords.keys`. One stands free if no letter or digit touches it.
    """
