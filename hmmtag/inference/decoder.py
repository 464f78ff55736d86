"""What can be asked of a model about a batch of sentences."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Floats, Ints, chosen_rows, lengths_of
from hmmtag.errors import HmmtagError, TokenError
from hmmtag.inference.candidates import Candidates
from hmmtag.inference.lattice import LatticeBuilder
from hmmtag.kernels.lattice.scoring import Scorer
from hmmtag.kernels.lattice.viterbi import best_paths, viterbi
from hmmtag.lazy import lazy_property
from hmmtag.model.parameters import Model
from hmmtag.sparse import Rows
from hmmtag.text.batch import Batch

if TYPE_CHECKING:
    from hmmtag.inference.path_sums import PathSums
    from hmmtag.kernels.fast.factors import FactorTables

# A smaller batch does not repay the making of the fast Viterbi's tables.
LEAST_FAST_TOKENS = 2000


class Paths(NamedTuple):
    tags: Ints
    # The sentences for which the model allows no path. They get the tags with the fewest impossible steps.
    impossible: Bools


@contextmanager
def placed_errors(batch: Batch) -> Iterator[None]:
    """Gives the error about a token the file and line of that token."""
    try:
        yield
    except TokenError as error:
        raise HmmtagError(f"{batch.place(error.position)}: {error}") from None


class Decoder:
    """Safe to share between threads."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.lattices = _lattice_builder(model)
        self._tags_in_bulk = False
        self._is_making_tables = False

    @property
    def scorer(self) -> Scorer:
        return self.lattices.scorer

    def suits_fast_kernel(self) -> bool:
        from hmmtag.kernels.fast.factors import fits

        return not self.model.gaussians and fits(self.scorer)

    def prepare(self) -> None:
        """Make the tables for tagging at full speed, which the first large batch would otherwise do."""
        from hmmtag.kernels.fast import rounded_viterbi  # noqa: F401

        self._tags_in_bulk = True
        _ = self._rounded_tables, self.lattices.tagging

    @lazy_property
    def _rounded_tables(self) -> "FactorTables | None":
        from hmmtag.kernels.fast.factors import FactorTables

        self._is_making_tables = not self.model.gaussians
        tables = FactorTables(self.scorer, is_exact=False) if self.suits_fast_kernel() else None
        self._is_making_tables = False
        return None if tables is None or tables.overflowed else tables

    @lazy_property
    def _may_skip_shared_steps(self) -> bool:
        """A step that every path takes matters only if it is impossible. With word context it is costly to weigh."""
        transitions = self.model.transitions
        # The last cell is the end straight after the start.
        has_no_zeros = transitions.base.ravel()[:-1].all() and transitions.weights.values.all()
        return bool(self.model.counts.context and has_no_zeros)

    @lazy_property
    def _sums(self) -> "PathSums":
        from hmmtag.inference.path_sums import PathSums

        return PathSums(self.scorer)

    def best_path(self, batch: Batch, beam: int = 0) -> Paths:
        tables = None if beam else self._tables_for(batch)
        with placed_errors(batch):
            if tables:
                return self._fast_best_path(tables, batch)
            return self._viterbi(self._for_tagging(batch), beam)

    def _tables_for(self, batch: Batch) -> "FactorTables | None":
        """The fast kernel's tables, if it is to be used."""
        if self._is_making_tables:
            # Rather than wait for the thread that does, this one gets the batch's words into the form table.
            self.lattices.tagging.look_up(batch.words, batch.bounds)
        self._tags_in_bulk = self._tags_in_bulk or len(batch.words) >= LEAST_FAST_TOKENS
        return self._rounded_tables if self._tags_in_bulk else None

    def _fast_best_path(self, tables: "FactorTables", batch: Batch) -> Paths:
        """Each of three ways takes the sentences that the faster one before it gave up."""
        from hmmtag.kernels.fast import rounded_viterbi

        words = batch.words
        impossible = np.zeros(batch.sentence_count, bool)
        if self.model.window or self.model.coarse:
            # These models score a word's candidates anew in each sentence, which the first way cannot do.
            tags = np.empty(len(words), np.int64)
            sentences = np.arange(batch.sentence_count, dtype=np.int64)
        else:
            forms = self.lattices.tagging.kernel
            tags, given_up = rounded_viterbi.tag(tables, forms, words.data, words.starts, words.ends, batch.bounds)
            sentences = np.flatnonzero(given_up)
        if not len(sentences):
            return Paths(tags, impossible)

        tokens, bounds = chosen_rows(batch.bounds, sentences)
        candidates = self.lattices.for_tagging(words.take(tokens), bounds)
        tags[tokens], given_up = rounded_viterbi.viterbi(tables, *candidates)
        if not given_up.any():
            return Paths(tags, impossible)

        left = np.flatnonzero(given_up)
        places, _ = chosen_rows(bounds, left)
        try:
            tags[tokens[places]], impossible[sentences[left]] = self._viterbi(candidates, sentences=left)
        except TokenError as error:
            raise TokenError(str(error), int(tokens[error.position])) from None
        return Paths(tags, impossible)

    def best_paths(self, batch: Batch, count: int) -> tuple[Ints, Floats, Ints]:
        """Tags [rank, token], the logs [rank, sentence] of P(words, tags), and each sentence's number of paths."""
        with placed_errors(batch):
            candidates = self._for_tagging(batch)
            lattice, cells = candidates.sized(self.scorer, paths=count)
            tags, log_weights = best_paths(self.scorer, lattice, cells, count)
            joint_logprobs = log_weights + self._to_joint(candidates, batch)
        is_possible = log_weights > -np.inf

        # The first is what `best_path` gives, even where paths tie or none is possible, so those two change places.
        best = self._viterbi(candidates).tags
        is_best = np.logical_and.reduceat(tags == best, batch.bounds[:-1], axis=1) & is_possible
        tags = np.where(np.repeat(is_best, lengths_of(batch.bounds), axis=1), tags[0], tags)
        tags[0] = best
        return tags, joint_logprobs, is_possible.sum(0).clip(1)

    def ranked_posterior_rows(self, batch: Batch, names: list[str]) -> Rows:
        """Each token's possible tags, likeliest first. Tags that share one of the `names` add up under the first."""
        from hmmtag.kernels.lattice.ranking import rank

        with placed_errors(batch):
            posteriors, _ = self._sums.posteriors(self._for_tagging(batch))
        first_with_name: dict[str, int] = {}
        merged = [first_with_name.setdefault(name, number) for number, name in enumerate(names)]
        return Rows(*rank(*posteriors, np.array(merged, np.int64)))

    def ranked_posteriors(self, batch: Batch, names: list[str]) -> list[dict[str, float]]:
        offsets, tags, posteriors = self.ranked_posterior_rows(batch, names)
        pairs = list(zip([names[tag] for tag in tags.tolist()], posteriors.tolist()))
        return [dict(pairs[start:end]) for start, end in pairwise(offsets.tolist())]

    def likeliest_tags(self, batch: Batch) -> Paths:
        """Each token's likeliest tag, taken on its own."""
        offsets, ranked, _ = self.ranked_posterior_rows(batch, self.model.tags)
        has_tags = lengths_of(offsets) > 0
        # An impossible sentence has no posteriors.
        tags = np.empty(len(has_tags), np.int64) if has_tags.all() else self.best_path(batch).tags
        tags[has_tags] = ranked[offsets[:-1][has_tags]]
        return Paths(tags, impossible=~has_tags[batch.bounds[:-1]])

    def logprobs(self, batch: Batch) -> Floats:
        """The log of each sentence's probability, summed over all taggings."""
        with placed_errors(batch):
            return self._sums.totals(self.lattices.for_scoring(batch.words, batch.bounds))

    def joint_logprobs(self, batch: Batch, tags: Sequence[str]) -> Floats:
        """The log of P(words, tags), given a tag for each word."""
        numbers = {tag: number for number, tag in enumerate(self.model.tags)}
        given = {tag: numbers.get(self.model.own_spelling(tag), -1) for tag in set(tags)}
        with placed_errors(batch):
            candidates = self._for_tagging(batch)
            path = candidates.only(np.array([given[tag] for tag in tags], np.int64))
            return self._sums.totals(path) + self._to_joint(candidates, batch)

    def _viterbi(self, candidates: Candidates, beam: int = 0, sentences: Ints | None = None) -> Paths:
        lattice, cells = candidates.sized(self.scorer, sentences)
        tags, log_weights, _ = viterbi(self.scorer, lattice, cells, beam, skips_shared=self._may_skip_shared_steps)
        return Paths(tags, log_weights == -np.inf)

    def _to_joint(self, candidates: Candidates, batch: Batch) -> Floats:
        """P(words, tags) = P(words) * P(tags | words), and each factor has its own lattice."""
        totals = self._sums.totals(candidates)
        return self.logprobs(batch) - np.where(totals > -np.inf, totals, 0)

    def _for_tagging(self, batch: Batch) -> Candidates:
        return self.lattices.for_tagging(batch.words, batch.bounds)


def _lattice_builder(model: Model) -> LatticeBuilder:
    if model.gaussians:
        from hmmtag.inference.gaussian_lattice import GaussianLatticeBuilder

        return GaussianLatticeBuilder(model)
    return LatticeBuilder(model)
