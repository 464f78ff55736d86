from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints
from hmmtag.text.strings import Index
from hmmtag.tokenizer.characters import Characters
from hmmtag.tokenizer.learnt import TokenLexicon
from hmmtag.tokenizer.tokens import RunningText

LONGEST_WORD: int

def gap_features(characters: Characters, gaps: Ints, words: TokenLexicon, matches: Bytes | None = None) -> Hashes:
    """[gap, feature], for a table of gaps. Where a script has no spaces, the `matches` of `match_words` help."""

def find_gaps(pieces: Characters, verdicts: Bytes, contexts: Index | None = None) -> Ints:
    """The table of the gaps inside the pieces, or of those with these `gap_contexts`. Its first row is their places."""

def sentence_end_features(running_text: RunningText, by_rules: Bools, tokens: Ints, words: TokenLexicon) -> Hashes:
    """[token, feature], for whether a sentence ends with each of these tokens."""

def multiword_use_features(running_text: RunningText, tokens: Ints, words: TokenLexicon) -> Hashes:
    """[token, feature], for whether each of these tokens is several words."""
