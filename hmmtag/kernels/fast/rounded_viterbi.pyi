import numpy as np

from hmmtag.arrays import Bools, Ints
from hmmtag.kernels.fast.factors import FactorTables
from hmmtag.kernels.words.forms import FormTable

def viterbi(
    tables: FactorTables, offsets: Ints, records: np.ndarray, entries: Ints, bounds: Ints
) -> tuple[Ints, Bools]:
    """Each token's tag, and which sentences were given up: their tags are not set.

    The arrays are a `Lattice`'s, and record 0 is the boundary.
    """

def tag(
    tables: FactorTables, forms: FormTable, data: bytes, starts: Ints, ends: Ints, bounds: Ints
) -> tuple[Ints, Bools]:
    """`forms.look_up` and `viterbi` in one call, so that threads seldom wait for the GIL.

    It recases words as `inference.respelling` does, and gives up the sentences with a word that needs more than that.
    """
