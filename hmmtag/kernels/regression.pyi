import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Floats, Ints

def predict(
    features: Ints,
    offsets: Ints,
    tags: NDArray[np.int32],
    weights: NDArray[np.float32],
    tag_count: int,
    most: int,
    ratio: float,
) -> tuple[Ints, Ints, Floats]:
    """Offsets, tags and probabilities of each row's `most` likeliest tags within `ratio` of the best."""

def descend(
    features: Ints,
    target_offsets: Ints,
    target_tags: Ints,
    target_weights: Floats,
    order: Ints,
    offsets: Ints,
    tags: NDArray[np.int32],
    decay: NDArray[np.float32],
    weights: NDArray[np.float32],
    squares: NDArray[np.float32],
    tag_count: int,
    rate: float,
) -> None:
    """One pass of AdaGrad over the rows in `order`, updating `weights` and `squares` in place."""
