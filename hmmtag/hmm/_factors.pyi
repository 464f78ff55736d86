import numpy as np

from hmmtag.base.arrays import Bools, Floats, Ints
from hmmtag.hmm._scoring import Lattice, Scorer

def fits(scorer: Scorer) -> bool:
    """Whether the model is of order 2 with word context, and small enough for these tables."""

class FactorTables:
    """Exact tables hold the weights themselves, for `forward_backward`. The others hold rounded logs, for `viterbi`."""

    # Whether a weight was too large, so that the tables must not be used.
    overflowed: bool
    def __init__(self, scorer: Scorer, is_exact: bool) -> None: ...

def viterbi(
    tables: FactorTables, offsets: Ints, records: np.ndarray, entries: Ints, bounds: Ints
) -> tuple[Ints, Bools]:
    """Each token's tag, and which sentences were given up: their tags are not set.

    The arrays are a `Lattice`'s, and record 0 is the boundary.
    """

def forward_backward(
    tables: FactorTables, lattice: Lattice, slots: Ints | None = None, posteriors: Floats | None = None
) -> tuple[Floats, Bools]:
    """Each sentence's total log weight, and which sentences were given up: nothing is set for those.

    The tables must be exact. With `slots`, the posterior of token i's candidate j goes to `posteriors[slots[i] + j]`.
    """
