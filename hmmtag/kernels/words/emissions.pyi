import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Bytes
from hmmtag.inference.lexicon import Lexicon
from hmmtag.kernels.words.guessing import Classifier
from hmmtag.model.vocabulary import SpellingRules

class Emissions:
    """Decides a word's candidates, for a `forms.FormTable`. With no guesser, an unknown word is its word class."""

    def __init__(
        self,
        lexicon: Lexicon,
        guesser: Classifier | None,
        rules: SpellingRules,
        kind_of: Bytes,
        lower_of: NDArray[np.uint32],
    ) -> None: ...
