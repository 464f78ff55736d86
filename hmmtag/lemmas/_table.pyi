from collections.abc import Callable

from hmmtag.base.arrays import Bools, Ints, Singles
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
