from hmmtag.base.arrays import Floats, Ints
from hmmtag.hmm._scoring import Lattice, Scorer

def forward_backward(
    scorer: Scorer,
    lattice: Lattice,
    most_cells: int,
    slots: Ints | None = None,
    posteriors: Floats | None = None,
    transitions: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Each sentence's total log weight, and the last sentence's forward and backward trellises.

    With `slots`, the backward pass runs too and adds the posterior of token i's candidate j to
    `posteriors[slots[i] + j]`, and expected counts to `transitions`, flat [t2, t1, t] or [t1, t].
    A sentence with no possible path adds nothing.
    """

def rank(offsets: Ints, tags: Ints, probabilities: Floats, merged: Ints) -> tuple[Ints, Ints, Floats]:
    """The same rows, likeliest first and without zeros. Each tag's probability goes to the tag `merged[tag]`."""
