"""The passes over its examples that each classifier's AdaGrad makes. The steps themselves are in its kernel."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Ints


class Epochs(NamedTuple):
    """A small corpus gets more passes, up to about so many `steps` in all."""

    steps: int
    fewest: int
    most: int
    rate: float
    # Whether the rate falls towards zero over the second half of the passes.
    rate_falls: bool = False

    def over(self, examples: int, seed: int, groups: int | None = None) -> Iterator[tuple[Ints, float]]:
        """Each pass's order and learning rate. The order is of the examples, or of the `groups` that they form."""
        generator = np.random.default_rng(seed)
        passes = min(max(self.steps // max(examples, 1), self.fewest), self.most)
        for number in range(passes):
            order = generator.permutation(examples if groups is None else groups).astype(np.int64)
            yield order, self.rate * min(1, 2 * (1 - number / passes)) if self.rate_falls else self.rate
