from hmmtag.arrays import Bools, Floats, Ints
from hmmtag.kernels.fixed_point import FixedPointTables

def viterbi(
    tables: FixedPointTables, offsets: Ints, tags: Ints, states: Ints, scores: Floats, entries: Ints, bounds: Ints
) -> tuple[Ints, Bools]:
    """Each token's tag, and which sentences were given up: their tags are not set. The arrays are a `Lattice`'s."""
