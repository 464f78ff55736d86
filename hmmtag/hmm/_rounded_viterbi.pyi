import numpy as np

from hmmtag.base.arrays import Bools, Ints
from hmmtag.hmm._factors import FactorTables

def viterbi(
    tables: FactorTables, offsets: Ints, records: np.ndarray, entries: Ints, bounds: Ints
) -> tuple[Ints, Bools]:
    """Each token's tag, and which sentences were given up: their tags are not set.

    The arrays are a `Lattice`'s, and record 0 is the boundary.
    """
