import numpy as np

from hmmtag.base.arrays import Floats, Ints

def sweep(
    tokens: np.ndarray,
    bounds: Ints,
    choices: np.ndarray,
    draws: Floats,
    offsets: Ints,
    tags: Ints,
    priors: Floats,
    prior_totals: Floats,
    alpha: float,
    temperature: float,
    emissions: np.ndarray,
    tag_totals: np.ndarray,
    trigram_counts: np.ndarray,
    context_counts: np.ndarray,
) -> None:
    """Resample every token once, by its uniform draw, keeping `choices` and the four int32 counts up to date.

    Token i has the tag `tags[choices[i]]`. `offsets` cut `tags` by word, and `priors` and `emissions` line up with it.
    """

def log_rising(counts: np.ndarray, priors: Floats) -> float:
    """The sum of log Γ(count + prior) - log Γ(prior). One prior may serve all the counts."""
