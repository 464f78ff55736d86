"""Generating tagged sentences from a model."""

import math
import random
from bisect import bisect
from functools import lru_cache
from itertools import pairwise

import numpy as np

from hmmtag.base.arrays import Floats, Ints, rows_of, run_offsets
from hmmtag.base.errors import HmmtagError
from hmmtag.hmm.gaussians import Gaussians
from hmmtag.hmm.lattice import LatticeBuilder
from hmmtag.hmm.spelling import PLACEHOLDERS

LENGTH_WITHOUT_END = 20
LONGEST_WITH_END = 1000
# A number is written to this many digits of the least standard deviation.
DIGITS = 6


class Sampler:
    """Draws a tag, then what the tag emits. Weights are normalised as it goes."""

    def __init__(self, lattices: LatticeBuilder, seed: int) -> None:
        self.model = lattices.model
        self.scorer = lattices.get_scorer()
        self.random = random.Random(int(seed))
        gaussians = self.model.gaussians
        self.emitter: _PointEmitter | _WordEmitter
        if gaussians:
            self.emitter = _PointEmitter(gaussians, self.random)
        else:
            self.emitter = _WordEmitter(lattices, self.random)
        self.boundary = len(self.model.tags)
        # [tag or end]
        self.may_follow = np.append(self.emitter.can_emit, self.model.transitions.has_end)
        self.next_tags = lru_cache(1 << 14)(self._next_tags)
        if not self._next_tags(self.boundary, self.boundary)[-1] > 0:
            raise HmmtagError("this model cannot begin a sentence; give <s> a transition to a tag that emits words")

    def sentence(self, max_length: int | None) -> list[tuple[str, str]]:
        if not max_length:
            max_length = LONGEST_WITH_END if self.model.transitions.has_end else LENGTH_WITHOUT_END
        # The last two tags, and the last state: a tag, which word context may have joined to its word.
        earlier = last = state = self.boundary
        pairs: list[tuple[str, str]] = []
        while len(pairs) < max_length:
            tag = _draw(self.next_tags(earlier, state), self.random)
            if tag >= self.boundary:
                break
            token, state = self.emitter.emit(state, tag)
            pairs.append((token, self.model.tags[tag]))
            if self.model.settings.order == 2:
                earlier, last = last, tag
        return pairs

    def _next_tags(self, earlier: int, state: int) -> Floats:
        """[tag or end]: the cumulative weights."""
        if self.model.settings.order < 2:
            earlier = 0
        weights = self.scorer.next_tags(earlier, state) * self.may_follow
        if state == self.boundary:
            weights[-1] = 0  # no sentence is empty
        return np.cumsum(weights)


class _WordEmitter:
    """Draws a state of the tag, then a word of that state."""

    def __init__(self, lattices: LatticeBuilder, generator: random.Random) -> None:
        self.scorer = lattices.get_scorer()
        self.random = generator
        self.words = [*lattices.model.words.tolist(), *PLACEHOLDERS]

        # The lexicon's candidates, less those of its fallback row, in runs of one state.
        offsets = lattices.lexicon.offsets[:-1]
        records = lattices.lexicon.records[offsets[0] : offsets[-1]]
        order = np.argsort(records["state"], kind="stable")
        rows, records = rows_of(offsets)[order], records[order]
        weights = np.exp(records["score"])
        offsets = run_offsets(records["state"])

        # For each state that emits: its number, its tag, its weight, and its words with their cumulative weights.
        self.states = records["state"][offsets[:-1]].astype(np.int64)
        self.state_tags = records["tag"][offsets[:-1]]
        self.masses = np.add.reduceat(weights, offsets[:-1])
        runs = [slice(start, end) for start, end in pairwise(offsets)]
        self.state_words = [(rows[run], np.cumsum(weights[run])) for run in runs]

        self.can_emit = np.isin(np.arange(len(lattices.model.tags)), self.state_tags)
        self.next_states = lru_cache(1 << 12)(self._next_states)

    def emit(self, previous_state: int, tag: int) -> tuple[str, int]:
        """The word and its state."""
        choices, cumulative = self.next_states(previous_state, tag)
        choice = choices[_draw(cumulative, self.random)]
        rows, cumulative = self.state_words[choice]
        row = rows[_draw(cumulative, self.random)]
        return self.words[row], int(self.states[choice])

    def _next_states(self, previous_state: int, tag: int) -> tuple[Ints, Floats]:
        """The tag's states, as positions in `self.states`, and their cumulative weights."""
        choices = np.flatnonzero(self.state_tags == tag)
        links = np.exp(self.scorer.log_links(previous_state, self.states[choices]))
        return choices, np.cumsum(self.masses[choices] * links)


class _PointEmitter:
    """Draws a point from the tag's Gaussian, and writes it as numbers or as the word with the nearest vector."""

    def __init__(self, gaussians: Gaussians, generator: random.Random) -> None:
        self.gaussians = gaussians
        self.random = generator
        tags = range(len(gaussians.means))
        self.can_emit = np.ones(len(tags), bool)
        # A tag's factor turns independent standard normal numbers into deviations from its mean.
        if gaussians.kind == "diagonal":
            self.factors = np.sqrt(gaussians.covariances)
        else:
            self.factors = np.linalg.cholesky(gaussians.covariances)
        least_variance = min(gaussians.variances_of(tag).min() for tag in tags)
        self.decimals = DIGITS - 1 - math.floor(math.log10(least_variance) / 2)

    def emit(self, previous_state: int, tag: int) -> tuple[str, int]:
        """The token and its state, which is just the tag."""
        noise = np.array([self.random.gauss(0, 1) for _ in range(self.gaussians.dimensions)])
        factor = self.factors[0 if self.gaussians.kind == "tied" else tag]
        deviation = factor * noise if factor.ndim == 1 else factor @ noise
        point = self.gaussians.means[tag] + deviation
        if self.gaussians.vectors:
            return self.gaussians.vectors.nearest_word(point), tag
        numbers = [round(number, self.decimals) for number in point.tolist()]
        return ",".join(map(repr, numbers)), tag


def _draw(cumulative: Floats, generator: random.Random) -> int:
    """A position; past the last if all weights are zero."""
    return bisect(cumulative, generator.random() * cumulative[-1])
