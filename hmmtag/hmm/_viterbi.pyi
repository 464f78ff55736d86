from hmmtag.base.arrays import Floats, Ints
from hmmtag.hmm._scoring import Lattice, Scorer

def viterbi(
    scorer: Scorer, lattice: Lattice, most_cells: int, beam: int = 0, skips_shared: bool = False
) -> tuple[Ints, Floats, Floats]:
    """Each token's tag, each sentence's best log weight, and the last sentence's trellis.

    A beam keeps that many cells of each column. A sentence with no possible path has the weight -inf,
    and the tags of the path with the fewest impossible steps.
    With `skips_shared`, the weights leave out the steps that all of a sentence's paths take.
    """

def best_paths(scorer: Scorer, lattice: Lattice, most_cells: int, count: int) -> tuple[Ints, Floats]:
    """Tags [rank, token] and log weights [rank, sentence] of the best paths; -inf where they run out."""
