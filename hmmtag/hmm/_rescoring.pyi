"""Each function changes `Candidates` that are `listed` in place."""

import numpy as np

from hmmtag.base.arrays import Floats, Ints, Rows, Singles
from hmmtag.hmm.candidates import Candidates

class Features:
    """The features of a text's tokens. `hmm.window` makes the three tables, and says what they hold."""

    def __init__(self, attributes: np.ndarray, windows: np.ndarray, templates: np.ndarray, slot_count: int) -> None: ...
    def slots(self, token: int) -> np.ndarray:
        """[template]: where the weights of the token's feature begin. That for tag t is t places on."""

    def descend(
        self, labels: np.ndarray, order: Ints, weights: Singles, squares: Singles, tag_count: int, rate: float
    ) -> None:
        """One pass of AdaGrad over the tokens in `order`. The labels are of type int16."""

def add_logits(
    candidates: Candidates, features: Features, weights: np.ndarray, unit: float, log_tag_masses: Floats
) -> None:
    """Add the window classifier's logit to each candidate's score, less the highest logit of its token.

    `weights`, of type int8, needs room for a block of tags after its last.
    """

def add_coarse_posteriors(
    candidates: Candidates, coarse_tag_of: Ints, coarse_posteriors: Rows, log_tag_masses: Floats, prunes: bool
) -> None:
    """Multiply each candidate by a power of its coarse tag's posterior. If it `prunes`, `FINE_RATIO` applies."""
