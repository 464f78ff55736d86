import numpy as np

from hmmtag.base.arrays import Floats, Ints

def expected_counts(
    start: Floats,
    forward: Floats,
    backward: Floats,
    end: Floats,
    emissions: Floats,
    vocabulary: np.ndarray,
    tokens: np.ndarray,
    bounds: Ints,
    longest: int,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each sentence's log probability, and the expected counts of the sentences that have one.

    `backward` is `forward` transposed, and token i is the word `vocabulary[tokens[i]]`. The counts are:
    [position in the vocabulary, tag]; [tag, next tag], still to be multiplied by `forward`; [start or end, tag].
    """

def add_rows(totals: Floats, rows: np.ndarray, values: Floats) -> None:
    """`totals[rows] += values`, less any padding that `values` has."""
