from hmmtag.arrays import Bools, Ints
from hmmtag.kernels.scoring import Lattice, Scorer

def can_tabulate(scorer: Scorer) -> bool: ...

class Tabulated:
    """A scorer's weights as tables, which fill as they are used. Safe to share between threads."""

    def __init__(self, scorer: Scorer) -> None: ...
    def viterbi(self, lattice: Lattice) -> tuple[Ints, Bools]:
        """Each token's tag, and which sentences were given up: their tags are not set."""
