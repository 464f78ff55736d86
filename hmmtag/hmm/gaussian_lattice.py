"""The lattice of a Gaussian model: every token may take every tag, and its score is a log density."""

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Floats, Ints
from hmmtag.base.errors import TokenError
from hmmtag.hmm.candidates import Candidates, Constraints, records_of
from hmmtag.hmm.gaussians import Densities
from hmmtag.hmm.lattice import LatticeBuilder
from hmmtag.hmm.tables import Hmm
from hmmtag.text.numbers import parse_points
from hmmtag.text.strings import Strings, normalize_all


class GaussianLatticeBuilder(LatticeBuilder):
    """Only the emissions differ: the transitions and the vocabulary are made ready as for any model."""

    def __init__(self, model: Hmm) -> None:
        super().__init__(model)
        assert model.gaussians
        self.gaussians = model.gaussians
        self.densities = Densities(model.gaussians)

    def for_tagging(self, words: Strings, bounds: Ints, constraints: Constraints | None = None) -> Candidates:
        # Scaling a token's densities alike changes no posterior, and keeps an outlier from swamping the sums.
        logs, of_token = self.log_densities(words)
        candidates = _candidates(logs - logs.max(1, keepdims=True), of_token, bounds)
        return self.constrainer.applied_to(candidates, words, constraints) if constraints else candidates

    def for_scoring(self, words: Strings, bounds: Ints) -> Candidates:
        return _candidates(*self.log_densities(words), bounds)

    def cannot_emit(self, words: Strings, bounds: Ints, constraints: Constraints | None = None) -> Bools:
        return np.zeros(len(bounds) - 1, bool)

    def log_densities(self, words: Strings) -> tuple[Floats, Ints]:
        """[distinct token, tag], and each token's row in that."""
        vectors = self.gaussians.vectors
        of_token, distinct = words.distinct()
        if len(distinct) * len(self.model.tags) > limits.EMISSION_CELLS:
            problem = f"these tokens need more densities at once than the limit of {limits.EMISSION_CELLS:,}"
            raise TokenError(f"{problem}; give fewer at a time, or use fewer tags", 0)
        if vectors:
            return self.densities.logs(vectors.points_of(normalize_all(distinct).tolist())), of_token
        try:
            points = parse_points(distinct, self.gaussians.dimensions)
        except TokenError as error:
            raise TokenError(str(error), int((of_token == error.position).argmax())) from None
        return self.densities.logs(points), of_token


def _candidates(scores: Floats, of_token: Ints, bounds: Ints) -> Candidates:
    row_count, tag_count = scores.shape
    tags = np.tile(np.arange(tag_count, dtype=np.int64), row_count)
    offsets = tag_count * np.arange(row_count + 1, dtype=np.int64)
    return Candidates(offsets, records_of(tags, tags, scores.ravel()), of_token, bounds)
