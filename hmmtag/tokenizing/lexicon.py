"""The words and tokens that a learnt tokeniser knows."""

import numpy as np

from hmmtag.arrays import Hashes, Ints
from hmmtag.text.strings import Index

# The bits of a usage say how training saw a string: as a word, as a token, as a token of several words, and at
# least a few times.
WORD, TOKEN, MULTIWORD, FREQUENT = 1, 2, 4, 8


class TokenLexicon:
    """Looks strings up by their hashes. One that is not there has the usage 0 and the category 0."""

    def __init__(self, hashes: Hashes, usages: Ints, categories: Ints) -> None:
        self.index = Index(hashes)
        # The extra values answer the index's -1.
        self._usages = np.append(usages, 0)
        self._categories = np.append(categories, 0)

    def usages(self, hashes: Hashes) -> Ints:
        return self._usages[self.index.find(hashes)]

    def usages_and_categories(self, hashes: Hashes) -> tuple[Ints, Ints]:
        found = self.index.find(hashes)
        return self._usages[found], self._categories[found]
