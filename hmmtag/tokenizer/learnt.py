"""What training learns of how a corpus's text is cut. docs/how-it-works/tokenizer.md says how it is used."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints
from hmmtag.base.sparse import SparseArray
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Index, Strings

# A classifier has at most 2 ** MOST_WEIGHT_BITS weights.
MOST_WEIGHT_BITS = 22


class BinaryClassifier:
    """It decides only in the contexts where training found the rules wrong, which keeps it safe and quick."""

    def __init__(self, contexts: Hashes, weights: SparseArray, width: int | None = None) -> None:
        self.contexts = contexts
        # Their number is a power of two.
        self.weights = weights
        # How many columns of features there were when it was trained.
        self.width = width
        self.index = Index(contexts)

    def __reduce__(self) -> tuple[type["BinaryClassifier"], tuple[Hashes, SparseArray, int | None]]:
        return BinaryClassifier, (self.contexts, self.weights, self.width)

    @cached_property
    def all_weights(self) -> np.ndarray:
        weights = np.zeros(self.weights.shape, np.float32)
        weights[self.weights.axes] = self.weights.values
        return weights


def combined(first: np.ndarray, *others: np.ndarray) -> Hashes:
    """One feature that has a value for each combination of these."""
    result = first.astype(np.uint64)
    for other in others:
        result *= np.uint64(0x9E3779B97F4A7C15)
        result += other.astype(np.uint64, copy=False)
    return result


# What stands between the words of a multiword token.
WORD_BREAK = "\n"


class TokenRewrite(NamedTuple):
    """Letters of a token, and what its words have in their place, with at least one WORD_BREAK."""

    old: str
    new: str


PLAIN_BREAK = TokenRewrite("", WORD_BREAK)


class LearntTokenizer(NamedTuple):
    # The words and tokens of the corpus, each in one of its spellings.
    strings: Strings
    # [string] Its usage (see _characters.pxd); a number for its commonest part of speech; and whether it was
    # one token more often than it was several.
    usages: Ints
    categories: Ints
    stays_whole: Bools

    # Whether a token begins at a gap between two characters. It is `None` if the corpus did not record its spaces.
    token_starts: BinaryClassifier | None = None
    # The pieces of the corpus that would otherwise be cut wrongly, each with spaces between its tokens.
    exceptions: Sequence[str] = ()

    # The words of the corpus's multiword tokens. A spelling with capitals is listed where it has other words.
    multiwords: Mapping[str, list[str]] = {}
    # Whether such a token is several words where it stands, for those that may be one, like French `des`.
    multiword_uses: BinaryClassifier | None = None
    # For new tokens: whether a rewrite applies at a gap. The first is the PLAIN_BREAK.
    rewrites: Sequence[TokenRewrite] = (PLAIN_BREAK,)
    word_breaks: BinaryClassifier | None = None

    # Whether a sentence ends between two tokens.
    sentence_ends: BinaryClassifier | None = None

    # The model's own. With it, in a language whose words have spaces: whether a space is inside a word.
    external_lexicon: ExternalLexicon | None = None
    inner_spaces: BinaryClassifier | None = None


def listed_words(multiwords: Mapping[str, list[str]], token: str) -> list[str]:
    """The words of a token as `LearntTokenizer.multiwords` has them, or else the token alone."""
    plain = normalize(token)
    return multiwords.get(plain) or multiwords.get(plain.lower()) or [token]
