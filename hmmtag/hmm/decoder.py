"""What can be asked of a model about a batch of sentences."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Ints, Rows, chosen_rows, lengths_of, rows_of
from hmmtag.base.errors import HmmtagError, TokenError
from hmmtag.hmm import _factors
from hmmtag.hmm._forward_backward import rank
from hmmtag.hmm._scoring import Scorer
from hmmtag.hmm._viterbi import best_paths, viterbi
from hmmtag.hmm.candidates import Candidates, Constraints
from hmmtag.hmm.lattice import LatticeBuilder, scorer_of
from hmmtag.hmm.tables import Hmm
from hmmtag.text.batch import Batch

if TYPE_CHECKING:
    from hmmtag.hmm.character_model import CharacterModel

# Fewer tokens do not repay the making of the fast Viterbi's tables.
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

    def __init__(self, model: Hmm) -> None:
        self.model = model
        self._tokens_until_fast = LEAST_FAST_TOKENS
        # It does not wait for the lattices, so that two threads can make the two.
        self._get_scorer = cache(partial(scorer_of, model))

    @cached_property
    def lattices(self) -> LatticeBuilder:
        if self.model.gaussians:
            from hmmtag.hmm.gaussian_lattice import GaussianLatticeBuilder

            return GaussianLatticeBuilder(self.model)
        return LatticeBuilder(self.model, self._get_scorer)

    @cached_property
    def scorer(self) -> Scorer:
        return self._get_scorer()

    def suits_fast_kernel(self) -> bool:
        return not self.model.gaussians and _factors.fits(self.scorer)

    def preparations(self) -> list[Callable[[], object]]:
        """The calls that make the tables which any tagging needs. Each may run in a thread of its own."""
        return [lambda: self.scorer, lambda: self.lattices.tagging]

    def prepare(self) -> None:
        """Make the tables for tagging at full speed, which the first large batch would otherwise do."""
        self._tokens_until_fast = 0
        _ = self._rounded_tables, self.lattices.tagging

    @cached_property
    def _rounded_tables(self) -> _factors.FactorTables | None:
        tables = _factors.FactorTables(self.scorer, is_exact=False) if self.suits_fast_kernel() else None
        return None if tables is None or tables.overflowed else tables

    @cached_property
    def _may_skip_shared_steps(self) -> bool:
        """A step that every path takes matters only if it is impossible. With word context it is costly to weigh."""
        transitions = self.model.transitions
        # The last cell is the end straight after the start.
        has_no_zeros = transitions.base.ravel()[:-1].all() and transitions.weights.values.all()
        return bool(self.model.counts.context and has_no_zeros)

    def best_path(self, batch: Batch, beam: int = 0, constraints: Constraints | None = None) -> Paths:
        with placed_errors(batch):
            candidates = self._for_tagging(batch, constraints)
            tables = None if beam else self._tables_for(batch)
            return self._fast_viterbi(tables, candidates) if tables else self._viterbi(candidates, beam)

    def _tables_for(self, batch: Batch) -> _factors.FactorTables | None:
        """The fast kernel's tables, if it is to be used."""
        self._tokens_until_fast = left = max(self._tokens_until_fast - len(batch.words), 0)
        return None if left else self._rounded_tables

    def _fast_viterbi(self, tables: _factors.FactorTables, candidates: Candidates) -> Paths:
        """The general kernel takes the sentences that the fast one gives up."""
        tags, given_up = _factors.viterbi(tables, *candidates)
        impossible = np.zeros(len(given_up), bool)
        left = given_up.nonzero()[0]
        if len(left):
            tokens, _ = chosen_rows(candidates.bounds, left)
            tags[tokens], impossible[left] = self._viterbi(candidates, sentences=left)
        return Paths(tags, impossible)

    def best_paths(self, batch: Batch, count: int, constraints: Constraints | None = None) -> tuple[Ints, Floats, Ints]:
        """Tags [rank, token], the logs [rank, sentence] of P(words, tags), and each sentence's number of paths."""
        with placed_errors(batch):
            candidates = self._for_tagging(batch, constraints)
            lattice, cells = candidates.sized(self.scorer, paths=count)
            tags, log_weights = best_paths(self.scorer, lattice, cells, count)
            joint_logprobs = log_weights + self._to_joint(self._for_tagging(batch), batch)
        is_possible = log_weights > -np.inf

        # The first is what `best_path` gives, even where paths tie or none is possible, so those two change places.
        best = self._viterbi(candidates).tags
        is_best = np.logical_and.reduceat(tags == best, batch.bounds[:-1], axis=1) & is_possible
        tags = np.where(np.repeat(is_best, lengths_of(batch.bounds), axis=1), tags[0], tags)
        tags[0] = best
        return tags, joint_logprobs, is_possible.sum(0).clip(1)

    def ranked_posterior_rows(self, batch: Batch, names: list[str], constraints: Constraints | None = None) -> Rows:
        """Each token's possible tags, likeliest first. Tags that share one of the `names` add up under the first."""
        with placed_errors(batch):
            posteriors = self.lattices.sums.posteriors(self._for_tagging(batch, constraints))
        return Rows(*rank(*posteriors, first_with_name(names)))

    def likeliest_tags(
        self, batch: Batch, names: list[str], posteriors: Rows, constraints: Constraints | None = None
    ) -> Paths:
        """Each token's likeliest tag taken on its own, given its `ranked_posterior_rows` under these `names`."""
        offsets, ranked, _ = posteriors
        has_tags = lengths_of(offsets) > 0
        tags = np.zeros(len(has_tags), np.int64)
        tags[has_tags] = ranked[offsets[:-1][has_tags]]
        if names is not self.model.tags:
            tags = self._likeliest_with_name(batch, tags, first_with_name(names), constraints)
        # An impossible sentence has no posteriors.
        if not has_tags.all():
            tags = np.where(has_tags, tags, self.best_path(batch, 0, constraints).tags)
        return Paths(tags, impossible=~has_tags[batch.bounds[:-1]])

    def _likeliest_with_name(self, batch: Batch, tags: Ints, name_of: Ints, constraints: Constraints | None) -> Ints:
        """Of the tags that share each word's name, its likeliest, on which its lemma depends."""
        offsets, ranked, _ = self.ranked_posterior_rows(batch, self.model.tags, constraints)
        words = rows_of(offsets)
        # Backwards, so that the likeliest is written last.
        fitting = np.flatnonzero(name_of[ranked] == tags[words])[::-1]
        tags = tags.copy()
        tags[words[fitting]] = ranked[fitting]
        return tags

    def logprobs(self, batch: Batch) -> Floats:
        """The log of each sentence's probability, summed over all taggings."""
        with placed_errors(batch):
            candidates = self.lattices.for_scoring(batch.words, batch.bounds)
            totals = self.lattices.sums.totals(candidates)
        if not self.model.guesser or (candidates.of_token < len(self.model.words)).all():
            return totals
        return totals + self._characters.sentence_logprobs(batch.words, candidates.of_token, batch.bounds)

    @cached_property
    def _characters(self) -> "CharacterModel":
        from hmmtag.hmm.character_model import CharacterModel

        return CharacterModel(self.lattices.vocabulary)

    def joint_logprobs(self, batch: Batch, tags: Sequence[str]) -> Floats:
        """The log of P(words, tags), given a tag for each word."""
        numbers = {tag: number for number, tag in enumerate(self.model.tags)}
        given = {tag: numbers.get(self.model.own_spelling(tag), -1) for tag in set(tags)}
        with placed_errors(batch):
            candidates = self._for_tagging(batch)
            path = candidates.only(np.array([given[tag] for tag in tags], np.int64))
            return self.lattices.sums.totals(path) + self._to_joint(candidates, batch)

    def _viterbi(self, candidates: Candidates, beam: int = 0, sentences: Ints | None = None) -> Paths:
        lattice, cells = candidates.sized(self.scorer, sentences)
        tags, log_weights, _ = viterbi(self.scorer, lattice, cells, beam, skips_shared=self._may_skip_shared_steps)
        return Paths(tags, log_weights == -np.inf)

    def _to_joint(self, candidates: Candidates, batch: Batch) -> Floats:
        """P(words, tags) = P(words) * P(tags | words), and each factor has its own lattice."""
        totals = self.lattices.sums.totals(candidates)
        return self.logprobs(batch) - np.where(totals > -np.inf, totals, 0)

    def _for_tagging(self, batch: Batch, constraints: Constraints | None = None) -> Candidates:
        return self.lattices.for_tagging(batch.words, batch.bounds, constraints)


def first_with_name(names: list[str]) -> Ints:
    """[tag]: the first tag that has the same name."""
    firsts: dict[str, int] = {}
    return np.array([firsts.setdefault(name, number) for number, name in enumerate(names)], np.int64)
