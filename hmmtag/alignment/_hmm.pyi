from hmmtag.alignment.inference import Padded
from hmmtag.alignment.model import Positions
from hmmtag.base.arrays import Floats

LONGEST_JUMP: int
GROUP_SIZE: int

def infer(
    choice: Positions,
    jumps: Floats,
    words: Padded,
    positions: Padded,
    link_shares: Floats,
    nulls: Floats,
    position_scales: Floats,
    weights: Floats,
    emits_source: bool,
    keeps_best: bool,
) -> tuple[Floats, Floats, Floats, Floats]:
    """The posteriors, null posteriors and scales of a `Trellis`, group after group; and [counts or chances, jump]."""
