import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Bools, Ints

def find_sentence_ends(
    codes: NDArray[np.uint32],
    traits: NDArray[np.uint16],
    starts: Ints,
    ends: Ints,
    touches: Bools,
    paragraph_ends: Ints,
) -> Bools:
    """Whether a sentence ends with each token. `paragraph_ends` counts tokens, and no paragraph is empty."""
