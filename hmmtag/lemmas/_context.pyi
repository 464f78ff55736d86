from hmmtag.base.arrays import Ints, Singles
from hmmtag.base.sparse import Rows
from hmmtag.lemmas._table import LemmaTable
from hmmtag.lemmas.rules import LemmatisedText

class ContextClassifier:
    def __init__(self, table: LemmaTable, rivals: Rows) -> None: ...
    def choose(self, text: LemmatisedText, positions: Ints, entries: Ints, weights: Singles) -> Ints:
        """The string of the best lemma at each of the rising `positions`. `entries` has an item for every word."""

    def train(self, text: LemmatisedText, examples: Ints, weights: Singles, squares: Singles, rate: float) -> None:
        """A step of AdaGrad for each row: a sentence, a position, an entry, and which of its rivals is right."""
