from hmmtag.base.arrays import Bools, Ints, Singles
from hmmtag.hmm.spelling import ExternalLexicon
from hmmtag.lemmas._table import LemmaTable
from hmmtag.text.strings import Strings

class Ranker:
    """Words are given folded. Rewrites and examples are given as numbers of the table's strings."""

    def __init__(
        self, table: LemmaTable, rewrites: Ints, rewrite_counts: Ints, lexicon: ExternalLexicon | None
    ) -> None: ...
    def choose(
        self, words: Strings, categories: Ints, shapes: Ints, may_change: Bools, weights: Singles, margin: float
    ) -> Ints:
        """[4, word]: its own entry; and its lemma as that of an entry, as a rewrite, and as an external lexicon's.

        Some of these are `NONE`. A lemma that nothing lists must score `margin` higher than the word itself.
        """

    def train(self, examples: Ints, weights: Singles, squares: Singles, rate: float) -> None:
        """A step of AdaGrad for each row: a folded word, its category and shape, and its folded lemma."""
