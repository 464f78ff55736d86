import numpy as np

from hmmtag.base.arrays import Floats, Ints, Rows, SparseArray
from hmmtag.hmm.context import ContextTables

def witten_bell(
    counts: SparseArray, conditions: Ints, backoff: float, state_tags: Ints, lower: Floats
) -> tuple[Rows, Rows]:
    """Backs `counts` [state, column] off to `lower` [tag, column], apart for each run of cells with one condition.

    It gives the boosts [state, column] and the weights [state, condition], with positions of type int32.
    """

class Scorer:
    """A model's weights between candidates: `trigrams[t2, t1][t] + trigram_weights[t2, t1] * base[t1, t]`."""

    def __init__(
        self,
        base: Floats,
        trigrams: Rows | None = None,
        trigram_weights: Floats | None = None,
        context: ContextTables | None = None,
    ) -> None: ...
    def next_tags(self, earlier: int, state: int) -> Floats:
        """The probability of each tag, and last of the end, after a tag and a state."""

    def log_links(self, previous: int, states: Ints) -> Floats:
        """How the state `previous` scales the emissions of `states`, as logs, up to a constant for each tag."""

class Lattice:
    """Sentences as candidates: token i has those of row `entries[i]`, and no row or sentence is empty."""

    sentence_count: int
    token_count: int
    def __init__(self, offsets: Ints, records: np.ndarray, entries: Ints, bounds: Ints) -> None: ...
    def most_cells(self, scorer: Scorer) -> int:
        """The number of cells in the largest sentence's trellis."""

    def listed(self, dtype: np.dtype) -> tuple[Ints, np.ndarray]:
        """The offsets and records of a copy in which each token has a row of its own. Record 0 stays first."""
