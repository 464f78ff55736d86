import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Ints
from hmmtag.hmm._guesser import Classifier
from hmmtag.hmm._recasing import Recaser
from hmmtag.hmm.forms import Lexicon
from hmmtag.text.strings import Strings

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
