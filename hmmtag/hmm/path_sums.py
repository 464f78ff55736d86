"""Sums over all the paths through a lattice: each sentence's total, and each candidate's posterior."""

import numpy as np

from hmmtag.base.arrays import Floats, Rows, chosen_rows, divided, lengths_of
from hmmtag.hmm import _factors, _scaled_sums
from hmmtag.hmm._forward_backward import forward_backward
from hmmtag.hmm._scoring import Scorer
from hmmtag.hmm.candidates import Candidates


class PathSums:
    """Forward-backward by the fast kernel where it can, and in logs where it cannot. Safe to share between threads."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        tables = _factors.FactorTables(scorer, is_exact=True) if _factors.fits(scorer) else None
        self._tables = None if tables and tables.overflowed else tables

    def totals(self, candidates: Candidates, posteriors: Floats | None = None) -> Floats:
        """The log of each sentence's weight, summed over its paths.

        With candidates that are `listed`, the posterior of each record is added to `posteriors`.
        """
        slots = None if posteriors is None else candidates.offsets
        count = len(candidates.bounds) - 1
        totals, given_up = np.empty(count), np.ones(count, bool)
        if self._tables:
            totals, given_up = _scaled_sums.forward_backward(self._tables, candidates.lattice(), slots, posteriors)
        left = given_up.nonzero()[0]
        if len(left):
            slots = None if slots is None else slots[chosen_rows(candidates.bounds, left)[0]]
            totals[left] = forward_backward(self._scorer, *candidates.sized(self._scorer, left), slots, posteriors)[0]
        return totals

    def posteriors(self, candidates: Candidates) -> Rows:
        """P(tag | sentence) for each token's candidates in their order. Impossible sentences get zeros."""
        listed = candidates.listed()
        posteriors = np.zeros(len(listed.records))
        self.totals(listed, posteriors)
        # Rounding drifts in their last digits, which could leave a probability above one.
        sums = np.repeat(np.add.reduceat(posteriors, listed.offsets[:-1]), lengths_of(listed.offsets))
        return Rows(listed.offsets - 1, listed.records["tag"][1:].astype(np.int64), divided(posteriors[1:], sums))
