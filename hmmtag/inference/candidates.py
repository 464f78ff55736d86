"""The lattice that every decoder works on: a few candidate tags for each token."""

from typing import NamedTuple

import numpy as np

from hmmtag import limits
from hmmtag.arrays import Floats, Ints, chosen_rows, lengths_of, rows_of
from hmmtag.errors import TokenError
from hmmtag.kernels.lattice.scoring import Lattice, Scorer

# As in kernels/lattice/scoring.pxd. The score is the log of the emission.
CANDIDATE = np.dtype([("tag", np.int32), ("state", np.int32), ("score", np.float64)])


def records_of(tags: Ints, states: Ints, scores: Floats) -> np.ndarray:
    records = np.empty(len(tags), CANDIDATE)
    records["tag"] = tags
    records["state"] = states
    records["score"] = scores
    return records


class Candidates(NamedTuple):
    """Token i has the candidates `records[offsets[r]:offsets[r + 1]]`, where r is `of_token[i]`."""

    offsets: Ints
    records: np.ndarray
    of_token: Ints
    bounds: Ints

    def lattice(self) -> Lattice:
        return Lattice(*self)

    def sized(self, scorer: Scorer, sentences: Ints | None = None, paths: int = 1) -> tuple[Lattice, int]:
        """The lattice of these sentences, or of all, and the cells of its largest trellis.

        A trellis that would be too large, with so many `paths` in each cell, is a `TokenError`.
        """
        chosen = self
        firsts = self.bounds[:-1]
        if sentences is not None and len(sentences) < len(firsts):
            tokens, bounds = chosen_rows(self.bounds, sentences)
            chosen = self._replace(of_token=self.of_token[tokens], bounds=bounds)
            firsts = firsts[sentences]
        lattice = chosen.lattice()
        cells = lattice.most_cells(scorer)
        if cells * paths > limits.TRELLIS_CELLS:
            longest = lengths_of(chosen.bounds).argmax()
            raise TokenError(limits.trellis_problem(cells * paths), int(firsts[longest]))
        return lattice, cells

    def by_token(self) -> tuple[Ints, Ints, Floats]:
        """The offsets of each token's candidates in a list of them all, and that list's tags and scores."""
        offsets, records = self._listed()
        return offsets, records["tag"].astype(np.int64), records["score"]

    def only(self, tags: Ints) -> "Candidates":
        """The one path with these tags, which is impossible if one of them is no candidate."""
        offsets, records = self._listed()
        tokens = rows_of(offsets)
        matches = records["tag"] == tags[tokens]
        chosen = records[offsets[:-1]]
        chosen["score"] = -np.inf
        chosen[tokens[matches]] = records[matches]
        rows = np.arange(len(tags) + 1, dtype=np.int64)
        return Candidates(rows, chosen, rows[:-1], self.bounds)

    def _listed(self) -> tuple[Ints, np.ndarray]:
        positions, offsets = chosen_rows(self.offsets, self.of_token)
        return offsets, self.records.take(positions)
