"""Each function changes the `offsets` and `records` of `Candidates.listed` in place."""

import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Floats, Ints
from hmmtag.base.sparse import Rows

class Features:
    """The features of a text's tokens. `hmm.window` makes the three tables, and says what they hold."""

    def __init__(
        self, attributes: NDArray[np.uint32], windows: NDArray[np.int32], templates: NDArray[np.int32], slot_count: int
    ) -> None: ...
    def slots(self, token: int) -> NDArray[np.uint32]:
        """[template]: where the weights of the token's feature begin. That for tag t is t places on."""

    def descend(
        self,
        labels: NDArray[np.int16],
        order: Ints,
        weights: NDArray[np.float32],
        squares: NDArray[np.float32],
        tag_count: int,
        rate: float,
    ) -> None:
        """One pass of AdaGrad over the tokens in `order`."""

def add_logits(
    offsets: Ints,
    records: np.ndarray,
    features: Features,
    weights: NDArray[np.int8],
    unit: float,
    log_tag_masses: Floats,
    margin: float,
) -> None:
    """Add the window classifier's logit to each candidate's score, less the highest logit of its token.

    A candidate is dropped where its logit and its log P(tag | word) together fall `margin` behind the best.
    `weights` needs room for a block of tags after its last.
    """

def add_coarse_posteriors(
    offsets: Ints,
    records: np.ndarray,
    coarse_tag_of: Ints,
    coarse_posteriors: Rows,
    weight: float,
    least: float,
    ratio: float,
    log_tag_masses: Floats,
    margin: float,
) -> None:
    """Multiply each candidate by its coarse tag's posterior, raised to `least` if lower, to the power `weight`.

    A candidate is dropped where that posterior is under `ratio` times the highest of its token's candidates,
    or by `margin` as in `add_logits`.
    """
