from hmmtag.hmm._scoring import Scorer

def fits(scorer: Scorer) -> bool:
    """Whether the model is of order 2 with word context, and small enough for these tables."""

class FactorTables:
    """Exact tables hold the weights themselves, for scaled_sums. The others hold rounded logs, for rounded_viterbi."""

    # Whether a weight was too large, so that the tables must not be used.
    overflowed: bool
    def __init__(self, scorer: Scorer, is_exact: bool) -> None: ...
