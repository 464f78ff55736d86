from hmmtag.base.arrays import Bools, Floats, Ints
from hmmtag.hmm._factors import FactorTables
from hmmtag.hmm._scoring import Lattice

def forward_backward(
    tables: FactorTables, lattice: Lattice, slots: Ints | None = None, posteriors: Floats | None = None
) -> tuple[Floats, Bools]:
    """Each sentence's total log weight, and which sentences were given up: nothing is set for those.

    The tables must be exact. With `slots`, the posterior of token i's candidate j goes to `posteriors[slots[i] + j]`.
    """
