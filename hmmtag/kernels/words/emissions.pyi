from hmmtag.inference.lexicon import Lexicon
from hmmtag.kernels.words.guessing import Classifier
from hmmtag.kernels.words.recasing import Recaser

class Emissions:
    """Decides a word's candidates, for a `forms.FormTable`. With no guesser, an unknown word is its word class."""

    def __init__(self, lexicon: Lexicon, guesser: Classifier | None, recaser: Recaser) -> None: ...
