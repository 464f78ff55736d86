from hmmtag.base.arrays import Bools, Bytes, Ints
from hmmtag.hmm.spelling import ExternalLexicon
from hmmtag.tokenizer._logistic import Decisions
from hmmtag.tokenizer.characters import Characters, Lexicon, RunningText
from hmmtag.tokenizer.conventions import BinaryClassifier

PLAIN: int
LONGEST_TOKEN: int
_External = ExternalLexicon | None
_Classifier = BinaryClassifier | None

def match_words(characters: Characters, words: Lexicon) -> Bytes:
    """[gap, 3]: the lengths of the longest words of a spaceless script that end at, begin at and cover each gap."""

class TokenStarts(Decisions):
    """Whether a token begins at each gap inside a piece."""

    def __init__(
        self, pieces: Characters, verdicts: Bytes, words: Lexicon, external: _External, classifier: _Classifier = None
    ) -> None: ...

class InnerSpaces(Decisions):
    """Whether the space after each of the tokens that `may_join` the next is inside a word."""

    def __init__(
        self, text: RunningText, may_join: Bools, words: Lexicon, external: _External, classifier: _Classifier = None
    ) -> None: ...

class WordBreaks(Decisions):
    """Whether a rewrite applies at each gap where its old letters end, in the tokens with these starts and ends."""

    def __init__(
        self,
        pieces: Characters,
        verdicts: Bytes,
        tokens: tuple[Ints, Ints],
        olds: Characters,
        words: Lexicon,
        external: _External,
        classifier: _Classifier = None,
    ) -> None: ...

class SentenceEnds(Decisions):
    """Whether a sentence ends with each token of whose end the rules are not sure."""

    def __init__(self, text: RunningText, words: Lexicon, classifier: _Classifier = None) -> None: ...

class MultiwordUses(Decisions):
    """Whether each of these tokens is several words where it stands. Its context is the token itself."""

    def __init__(self, text: RunningText, tokens: Ints, words: Lexicon, classifier: _Classifier = None) -> None: ...
