import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Bytes, Hashes, Ints

def scores(features: Hashes, weights: NDArray[np.float32], columns: int | None = None) -> NDArray[np.float32]:
    """[2, row]: the score of a yes, and what is added to it after a linked yes. There are at least two weights."""

def best_logits(alone: NDArray[np.float32], paired: NDArray[np.float32], places: Ints) -> NDArray[np.float32]:
    """By how much the best decisions with a yes in each row beat the best with a no. Adjacent places are linked."""

def descend(
    features: Hashes,
    priors: NDArray[np.float32],
    labels: Bytes,
    chains: Ints,
    order: Ints,
    weights: NDArray[np.float32],
    squares: NDArray[np.float32],
    rate: float,
) -> None:
    """One pass of AdaGrad over the chains in this order. A row's prior is a fixed part of its score.

    Chain n is the linked rows from `chains[n]` up to `chains[n + 1]`, and none is empty.
    """
