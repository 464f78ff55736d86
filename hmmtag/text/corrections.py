"""When a little new text overrules what a model learnt from much."""

import numpy as np

from hmmtag.base.arrays import Floats, Ints

# A word is rare up to this count, or in a large corpus up to this share of the text.
RARE_COUNT = 20
RARE_SHARE = 1e-4
# From so many times that count, a word is common.
COMMON_FACTOR = 10


def sightings_to_overrule(old_counts: Ints | Floats, old_total: float) -> Ints:
    """One correction is enough for a rare word. A common one takes three, so that one slip does it no harm."""
    rare = max(RARE_COUNT, RARE_SHARE * old_total)
    return 1 + np.digitize(old_counts, [rare, COMMON_FACTOR * rare], right=True)
