from hmmtag.base.arrays import Ints, Singles
from hmmtag.base.sparse import Rows
from hmmtag.lemmas.rules import LemmaRules, LemmatisedText
from hmmtag.text.strings import Index, Strings

class LemmaTable:
    def __init__(self, rules: LemmaRules, index: Index) -> None:
        """`index` is over the hashes of `rules.strings`."""

    def find(self, words: Strings, categories: Ints, are_folded: bool) -> Ints:
        """Each word's first entry in its category, or in any if that is `NONE`; or else `NONE`."""

    def spell(self, numbers: Ints, more_strings: Strings) -> tuple[bytes, Ints]:
        """These strings end to end, and their offsets. `more_strings` are numbered after the table's own."""

class ContextClassifier:
    def __init__(self, table: LemmaTable, rivals: Rows) -> None: ...
    def choose(self, text: LemmatisedText, positions: Ints, entries: Ints, weights: Singles) -> Ints:
        """The string of the best lemma at each of the rising `positions`. `entries` has an item for every word."""

    def train(self, text: LemmatisedText, examples: Ints, weights: Singles, squares: Singles, rate: float) -> None:
        """A step of AdaGrad for each row: a sentence, a position, an entry, and which of its rivals is right."""
