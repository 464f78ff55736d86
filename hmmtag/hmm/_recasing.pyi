from hmmtag.base.arrays import Bytes, Ints
from hmmtag.hmm.forms import Lexicon
from hmmtag.hmm.vocabulary import SpellingRules
from hmmtag.text.strings import Strings

class Recaser:
    def __init__(self, lexicon: Lexicon, rules: SpellingRules) -> None: ...
    def tokens_to_recase(self, flags: Bytes, bounds: Ints) -> Ints:
        """The words with capitals, in the sentences in capitals or title case. `flags` are the form table's."""

    def recased(self, words: Strings) -> tuple[bytes, Ints]:
        """The bytes and offsets of these normalised words, each in the letter case that the model knows best."""
