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
        self.usages = np.append(usages, 0).astype(np.int64, copy=False)
        self.categories = np.append(categories, 0).astype(np.int64, copy=False)

    def usages_of(self, hashes: Hashes) -> Ints:
        return self.usages[self.index.find(hashes)]
