from hmmtag.base.arrays import Bools, Hashes, Ints
from hmmtag.hmm.spelling import Clusters
from hmmtag.text.strings import Strings

def learn_characters(text: bytes) -> None:
    """Look their kinds and lower cases up. A kernel that is given normalised words does this itself."""

def describe(words: Strings, are_first: bool, clusters: Clusters | None) -> tuple[Ints, Ints, Hashes, Bools, Ints]:
    """The fields of `hmm.spelling.Spellings`."""

def pieces(words: Strings, clusters: Clusters | None) -> Hashes:
    """[piece, word]: a number or a hash for each of `hmm.window.PIECES`."""

def first_words(words: Strings, bounds: Ints, skips_to_first_word: bool) -> Bools:
    """Each sentence's first token, and if asked also its first word, which may follow a quote, bracket or number."""
