from hmmtag.base.arrays import Ints
from hmmtag.tokenizer.characters import RunningText
from hmmtag.tokenizer.rules import Rules

MOST_BEFORE: int
MOST_AFTER: int

def find_sentence_ends(running_text: RunningText, rules: Rules) -> None:
    """Give each token its verdict, and with that its `ends_sentence`."""

def part_list_items(running_text: RunningText, rows: Ints) -> None:
    """End a sentence before each item, and none inside its marker. `rows` has each token's line."""
