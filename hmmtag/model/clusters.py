"""Word clusters: groups of words that are used alike, learnt from raw text. They speak for the words that are rare."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Ints

# A cluster lies in ever smaller groups: those of the first 4, 6, 8 and 10 bits of its path, and itself.
PATH_BITS = (4, 6, 8, 10, None)


class Clusters(NamedTuple):
    """No word is kept as text, and the arrays are searched as the file holds them, so loading takes no time."""

    # [word], rising, of type uint32: 26 bits of the hash of its lower case, 2 bits for its letter case, and 4 for its
    # rarity, which grows by one as its rank doubles.
    fingerprints: np.ndarray
    # [word]: its cluster, counted from 1. Of type uint16.
    numbers: np.ndarray
    # [cluster, level]: the group it lies in, counted from 1. Row 0 is all zeros, for a word with no cluster.
    groups: Ints
