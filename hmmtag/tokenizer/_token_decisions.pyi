from hmmtag.base.arrays import Ints
from hmmtag.tokenizer._logistic import Decisions
from hmmtag.tokenizer.characters import Lexicon, RunningText
from hmmtag.tokenizer.conventions import BinaryClassifier

_Classifier = BinaryClassifier | None

class SentenceEnds(Decisions):
    """Whether a sentence ends with each token of whose end the rules are not sure."""

    def __init__(self, text: RunningText, words: Lexicon, classifier: _Classifier = None) -> None: ...

class MultiwordUses(Decisions):
    """Whether each of these tokens is several words where it stands. Its context is the token itself."""

    def __init__(self, text: RunningText, tokens: Ints, words: Lexicon, classifier: _Classifier = None) -> None: ...
