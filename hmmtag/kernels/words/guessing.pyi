import numpy as np
from numpy.typing import NDArray

from hmmtag.arrays import Bytes, Floats, Ints
from hmmtag.kernels.words.spelling_features import KnownWords
from hmmtag.sparse import Rows, SparseArray
from hmmtag.text.strings import Index

class Classifier:
    """`weights` and `parts` are those of `model.guesser.GuesserWeights`."""

    tag_count: int
    most: int
    def __init__(
        self,
        known: KnownWords,
        features: Index,
        weights: SparseArray | NDArray[np.float32],
        parts: Rows,
        most: int,
        ratio: float,
    ) -> None: ...
    def guess(
        self,
        data: bytes,
        starts: Ints,
        ends: Ints,
        first: Bytes,
        kind_of: Bytes,
        lower_of: NDArray[np.uint32],
        own: Ints,
        allowed: Bytes | None = None,
        allowed_row: Ints | None = None,
    ) -> tuple[Ints, Ints, Floats]:
        """Offsets, tags and probabilities of each word's `most` likeliest tags within `ratio` of the best.

        Word i may take only the tags marked in `allowed[allowed_row[i]]`, of which there must be one.
        """
