import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Ints
from hmmtag.hmm._guesser import Classifier
from hmmtag.hmm.forms import Lexicon
from hmmtag.hmm.vocabulary import SpellingRules
from hmmtag.text.strings import Strings

class Recaser:
    def __init__(self, lexicon: Lexicon, rules: SpellingRules) -> None: ...
    def tokens_to_recase(self, flags: Bytes, bounds: Ints) -> Ints:
        """The words with capitals, in the sentences in capitals or title case. `flags` are the form table's."""

    def recased(self, words: Strings) -> tuple[bytes, Ints]:
        """The bytes and offsets of these normalised words, each in the letter case that the model knows best."""

class FormTable:
    """Safe to share between threads. It holds `form_room` forms. With no guesser, an unknown word is its word class."""

    # The process that made it, and the offsets and records of the candidates.
    process: int
    rows: tuple[Ints, np.ndarray]
    def __init__(
        self, lexicon: Lexicon, guesser: Classifier | None, recaser: Recaser, stays_plain: Bytes, form_room: int
    ) -> None: ...
    def look_up(self, words: Strings, is_first: Bools, plain: Strings | None = None) -> tuple[Ints, Bytes]:
        """Each word's row and flags. `plain` has the words' normalised spellings.

        A new form has the row -1 if the table is full, or if it may need normalising and `plain` is not given.
        """
