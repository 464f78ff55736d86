from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Bytes, Hashes, Ints
from hmmtag.model.clusters import Clusters
from hmmtag.text.strings import Index

_Codes: TypeAlias = NDArray[np.uint32]

class KnownWords:
    """The arrays of `model.guesser.FeatureExtractor`, which says what each holds."""

    def __init__(
        self,
        folded: Index,
        next_case: Ints,
        profiles: NDArray[np.int16],
        endings: Ints,
        clusters: Clusters | None,
        version: int,
        has_infixes: bool,
    ) -> None: ...
    def features(
        self, data: bytes, starts: Ints, ends: Ints, first: Bytes, kind_of: Bytes, lower_of: _Codes, own: Ints
    ) -> Hashes:
        """Hashed features [word, slot], with zero for one that does not apply.

        `own` is each word's place among the known words, or -1: a word is no evidence about itself.
        """
