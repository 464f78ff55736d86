"""Sums over all the paths through a lattice: each sentence's total, and each candidate's posterior."""

import numpy as np

from hmmtag.base.arrays import Floats, chosen_rows, divided, lengths_of
from hmmtag.base.sparse import Rows
from hmmtag.hmm import _factors, _forward_backward, _scaled_sums
from hmmtag.hmm._forward_backward import forward_backward
from hmmtag.hmm._scoring import Scorer
from hmmtag.hmm.candidates import Candidates


class PathSums:
    """Forward-backward by the fast kernel where it can, and in logs where it cannot. Safe to share between threads."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        tables = _factors.FactorTables(scorer, is_exact=True) if _factors.fits(scorer) else None
        self._tables = None if tables and tables.overflowed else tables

    def totals(self, candidates: Candidates) -> Floats:
        """The log of each sentence's weight, summed over its paths."""
        totals, left = self._fast(candidates)
        if len(left):
            totals[left] = forward_backward(self._scorer, *candidates.sized(self._scorer, left))[0]
        return totals

    def posteriors(self, candidates: Candidates) -> tuple[Rows, Floats]:
        """P(tag | sentence) for each token's candidates in their order, and the totals.

        Impossible sentences get zeros.
        """
        (offsets, tags, posteriors), totals = self.raw_posteriors(candidates)
        sums = np.add.reduceat(posteriors, offsets[:-1])
        return Rows(offsets, tags, divided(posteriors, np.repeat(sums, lengths_of(offsets)))), totals

    def raw_posteriors(self, candidates: Candidates) -> tuple[Rows, Floats]:
        """Rounding drifts in their last digits, which can leave a probability above one."""
        offsets, tags = _forward_backward.list_tags(candidates.lattice())
        posteriors = np.zeros(len(tags))
        totals, left = self._fast(candidates, offsets, posteriors)
        if len(left):
            tokens, _ = chosen_rows(candidates.bounds, left)
            lattice, cells = candidates.sized(self._scorer, left)
            totals[left] = forward_backward(self._scorer, lattice, cells, offsets[tokens], posteriors)[0]
        return Rows(offsets, tags, posteriors), totals

    def _fast(self, candidates: Candidates, *outputs: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The totals that the fast kernel finds, and the sentences that it leaves."""
        count = len(candidates.bounds) - 1
        if self._tables is None:
            return np.empty(count), np.arange(count, dtype=np.int64)
        totals, given_up = _scaled_sums.forward_backward(self._tables, candidates.lattice(), *outputs)
        return totals, np.flatnonzero(given_up)
