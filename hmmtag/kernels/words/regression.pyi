import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Floats, Ints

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
    part_offsets: Ints,
    parts: Ints,
    column_count: int,
    rate: float,
) -> None:
    """One pass of AdaGrad over the rows in `order`, updating `weights` and `squares` in place.

    A feature has weights for columns: the tags, and after them the parts that tags share, which are given as rows.
    """
