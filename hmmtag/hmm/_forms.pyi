import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Ints
from hmmtag.hmm._guesser import Classifier
from hmmtag.hmm._recasing import Recaser
from hmmtag.hmm.forms import Lexicon
from hmmtag.hmm.vocabulary import SpellingRules
from hmmtag.text.strings import Strings

class Emissions:
    """Decides a word's candidates, for a `forms.FormTable`. With no guesser, an unknown word is its word class."""

    def __init__(self, lexicon: Lexicon, guesser: Classifier | None, recaser: Recaser) -> None: ...

class FormTable:
    """Safe to share between threads. It holds `form_room` forms.

    `offsets` and `records` begin with the lexicon's rows, and have room for a guess for each form: two offsets and
    the guesser's `most` records.
    """

    def __init__(
        self,
        emissions: Emissions,
        rules: SpellingRules,
        offsets: Ints,
        records: np.ndarray,
        form_room: int,
        stays_plain: Bytes,
    ) -> None: ...
    def look_up(self, words: Strings, is_first: Bools, plain: Strings | None = None) -> tuple[Ints, Bytes]:
        """Each word's row and flags. `plain` has the words' normalised spellings.

        A new form has the row -1 if the table is full, or if it may need normalising and `plain` is not given.
        """
