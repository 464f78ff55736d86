import numpy as np
from numpy.typing import NDArray

from hmmtag.base.arrays import Bools, Ints
from hmmtag.hmm.external_lexicon import ExternalLexicon

UNLISTED_COST: int

def classes_of_runs(folded: NDArray[np.uint32], starts: Ints, ends: Ints, lexicon: ExternalLexicon) -> Ints: ...
def match_units(
    folded: NDArray[np.uint32], starts: Ints, ends: Ints, may_join: Bools, are_spaced: bool, lexicon: ExternalLexicon
) -> Ints:
    """[field, unit]: the fields of `Matches`. A unit is a run of characters, which `may_join` the next in a word."""
