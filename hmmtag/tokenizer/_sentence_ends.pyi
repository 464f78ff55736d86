from enum import IntFlag

from hmmtag.base.arrays import Bools
from hmmtag.tokenizer.learnt import TokenLexicon
from hmmtag.tokenizer.tokens import RunningText

MOST_BEFORE: int
MOST_AFTER: int

class Cue(IntFlag):
    COMMON = ...
    SEEN_IN_LOWER_CASE = ...
    STARTER = ...
    LEADING = ...
    SAYING = ...

def find_sentence_ends(running_text: RunningText, cues: TokenLexicon, is_english: bool) -> tuple[Bools, Bools]:
    """Whether a sentence ends with each token, and whether that is in doubt. The usages of `cues` are `Cue`s."""
