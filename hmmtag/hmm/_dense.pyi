import numpy as np

from hmmtag.base.arrays import Floats, Ints

# Every row is padded with zeros to a multiple of this.
WIDTH_UNIT: int

def expected_counts(
    transitions: Floats, emissions: Floats, vocabulary: Ints, tokens: np.ndarray, bounds: Ints
) -> tuple[float, Floats, Floats]:
    """The log probability of the sentences, and the counts [word, state] and [state, next state].

    `transitions` are [state, next state] and its transpose, and word w has the emissions of row `vocabulary[w]`.
    """

def add_rows(totals: Floats, rows: Ints, values: Floats) -> None:
    """`totals[rows] += values`, at three times the speed."""
