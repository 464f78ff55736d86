from hmmtag.base.arrays import Ints
from hmmtag.lemmas.rules import LemmaRules
from hmmtag.text.strings import Index, Strings

class LemmaTable:
    def __init__(self, rules: LemmaRules, index: Index) -> None:
        """`index` is over the hashes of `rules.strings`."""

    def find(self, words: Strings, categories: Ints, are_folded: bool) -> Ints:
        """Each word's first entry in its category, or in any if that is `NONE`; or else `NONE`."""

    def spell(self, numbers: Ints, more_strings: Strings) -> tuple[bytes, Ints]:
        """These strings end to end, and their offsets. `more_strings` are numbered after the table's own."""
