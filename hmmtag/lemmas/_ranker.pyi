from hmmtag.base.arrays import Ints, Singles
from hmmtag.lemmas._table import LemmaTable
from hmmtag.text.strings import Strings

class Ranker:
    """Words are given folded. Rewrites and lemmas are given as numbers of the table's strings."""

    def __init__(self, table: LemmaTable, rewrites: Ints, rewrite_counts: Ints) -> None: ...
    def choose(
        self, words: Strings, categories: Ints, shapes: Ints, weights: Singles, margin: float
    ) -> tuple[Ints, Ints]:
        """Each word's best rewrite, and an entry that has the resulting lemma. Either may be `NONE`, but not both.

        A word stays as it is unless a change scores `margin` higher.
        """

    def train(
        self,
        words: Strings,
        categories: Ints,
        shapes: Ints,
        lemmas: Ints,
        order: Ints,
        weights: Singles,
        squares: Singles,
        rate: float,
    ) -> None:
        """A step of AdaGrad for each word in this `order`. `squares` sums the squares of each weight's gradients."""
