"""Numbering the words, lemmas and affixes that a model's lemmas refer to."""

import numpy as np

from hmmtag.arrays import Ints
from hmmtag.model.lemmas import LemmaRules, fold
from hmmtag.text.strings import Strings


class StringTable:
    """The strings of some rules, and any that are numbered after them."""

    def __init__(self, rules: LemmaRules) -> None:
        self._has_dotless_i = rules.has_dotless_i
        self._numbers = {string: number for number, string in enumerate(rules.strings.tolist())}
        self._folded: list[int] = rules.folded.tolist()

    def number(self, string: str) -> int:
        number = self._numbers.get(string)
        if number is None:
            number = self._numbers[string] = len(self._folded)
            self._folded.append(number)
            self._folded[number] = self.number(fold(string, self._has_dotless_i))
        return number

    def folded(self) -> Ints:
        return np.array(self._folded, np.int64)

    def put_into(self, rules: LemmaRules) -> LemmaRules:
        strings = Strings.of(list(self._numbers))
        rivals = rules.rivals._replace(shape=(len(rules.entries.words), len(strings)))
        return rules._replace(strings=strings, folded=self.folded(), rivals=rivals)
