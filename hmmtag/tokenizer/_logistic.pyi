import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints
from hmmtag.tokenizer.characters import Lexicon

TRUST_IN_RULES: int

class Decisions:
    """Those in the contexts of the classifier that it is made with. For training it has none, and holds them all."""

    are_linked: bool

    def table(self) -> np.ndarray:
        """A row for each decision, with the fields in _logistic.pxd."""

    def features(self, rows: Ints, words: Lexicon) -> Hashes:
        """[row, feature], as they are to one who knows these words."""

    def logits(self) -> NDArray[np.float32]:
        """By how much the best decisions with a yes in each row beat the best with a no."""

    def decide(self, answers: Bools) -> None:
        """Put the classifier's answer to each at its place."""

def descend(
    features: Hashes,
    priors: NDArray[np.float32],
    labels: Bytes,
    chains: Ints,
    order: Ints,
    values: NDArray[np.float32],
    squares: NDArray[np.float32],
    rate: float,
) -> None:
    """One pass of AdaGrad over the chains in this order. A row's prior is a fixed part of its score.

    Chain n is the linked rows from `chains[n]` up to `chains[n + 1]`, and none is empty.
    """
