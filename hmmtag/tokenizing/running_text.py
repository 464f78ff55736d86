"""A text's tokens, as the rules and classifiers that look at their neighbours see them."""

from typing import NamedTuple

from hmmtag.arrays import Bools, Ints
from hmmtag.tokenizing.characters import Characters

# No feature looks further back than this many tokens.
MOST_BEFORE = 2


class RunningText(NamedTuple):
    characters: Characters
    # [token] Its characters; whether the next token follows with no space; whether a paragraph ends with it.
    starts: Ints
    ends: Ints
    touches: Bools
    ends_paragraph: Bools
