import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Bytes, Hashes, Ints

def describe(
    data: bytes, starts: Ints, ends: Ints, first: Bytes, kind_of: Bytes, lower_of: NDArray[np.uint32]
) -> tuple[Ints, Ints, Hashes]:
    """Each word's class, its case, and hashes [3, word] of its lower case, shape with ending, and shape."""
