from hmmtag.arrays import Bools, Hashes, Ints
from hmmtag.tokenizing.lexicon import TokenLexicon
from hmmtag.tokenizing.running_text import RunningText

def sentence_end_features(running_text: RunningText, by_rules: Bools, tokens: Ints, words: TokenLexicon) -> Hashes:
    """[token, feature], for whether a sentence ends with each of these tokens."""

def multiword_use_features(running_text: RunningText, tokens: Ints, words: TokenLexicon) -> Hashes:
    """[token, feature], for whether each of these tokens is several words."""
