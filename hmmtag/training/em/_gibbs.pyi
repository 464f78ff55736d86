import numpy as np

from hmmtag.base.arrays import Floats, Rows
from hmmtag.training.corpus import Corpus
from hmmtag.training.em.gibbs_sampling import SampleCounts

def sweep(
    part: Corpus, draws: Floats, priors: Rows, totals: Floats, alpha: float, temperature: float, counts: SampleCounts
) -> None:
    """Resample every token once, by its uniform draw, keeping the `counts` and the part's labels up to date.

    A label is the place of a cell among the `priors` [word, tag], which sum to the `totals` [tag].
    """

def log_rising(counts: np.ndarray, priors: Floats) -> float:
    """The sum of log Γ(count + prior) - log Γ(prior). One prior may serve all the counts."""
