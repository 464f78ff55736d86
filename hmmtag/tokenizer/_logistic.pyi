from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints

TRUST_IN_RULES: int

def logits(
    features_of: Callable[[slice], Hashes],
    by_rules: Bools,
    places: Ints | None,
    weights: NDArray[np.float32],
    columns: int | None,
) -> NDArray[np.float32]:
    """By how much the best decisions with a yes in each row beat the best with a no. There are at least two weights."""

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
