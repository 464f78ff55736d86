from collections.abc import Callable

from hmmtag.base.arrays import Bools, Ints, Singles
from hmmtag.hmm.spelling import ExternalLexicon
from hmmtag.lemmas.lemmatizer import LemmaRules
from hmmtag.text.strings import Index, Strings

class LemmaTable:
    def __init__(self, rules: LemmaRules, index: Index) -> None:
        """`index` is over the hashes of `rules.strings`."""

    def find(self, word: bytes, category: int) -> int:
        """The word's first entry in this category, or in any if that is `NONE`; or else `NONE`."""

    def lemma(self, entry: int) -> str: ...

class LemmatisedText:
    def __init__(
        self,
        table: LemmaTable,
        words: Strings,
        categories: Ints,
        bounds: Ints,
        remembered: dict[int, tuple[int, bytes]],
        make: Callable[[Strings, Ints], list[tuple[int, bytes]]],
    ) -> None:
        """`make` gives an entry and a lemma to each word and category that the table lacks. These are `remembered`."""

    def lemmas(self, weights: Singles, is_common: Bools) -> tuple[bytes, Ints, Ints]:
        """Some end to end, their offsets, and each word's. A category `is_common` if few lemmas have capitals."""

    def train(self, examples: Ints, weights: Singles, squares: Singles, rate: float) -> None:
        """A step of AdaGrad for each row: a sentence, a position, an entry, and which of its rivals is right."""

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
