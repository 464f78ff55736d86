"""The lattice that every decoder works on, the sums over its paths, and the constraints that narrow it.

A lattice has a few candidate tags for each token. Constraints serve the user's dictionary, tags that are kept, gaps in
a training corpus, and choosing XPOS and features to fit the UPOS.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Floats, Ints, Rows, chosen_rows, divided, lengths_of, offsets_of, rows_of
from hmmtag.base.errors import TokenError
from hmmtag.hmm import _factors
from hmmtag.hmm._forward_backward import forward_backward
from hmmtag.hmm._scoring import Lattice, Scorer
from hmmtag.text import _hashing
from hmmtag.text.strings import Strings, distinct_rows

# As in hmm/_scoring.pxd. The score is the log of the emission.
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

    def listed(self) -> "Candidates":
        """A copy in which token i has row i, so that its scores may depend on its sentence."""
        offsets, records = self.lattice().listed(CANDIDATE)
        return Candidates(offsets, records, np.arange(len(self.of_token), dtype=np.int64), self.bounds)

    def by_token(self) -> Rows:
        """Each token's tags and scores."""
        offsets, records, _, _ = self.listed()
        return Rows(offsets - 1, records["tag"][1:].astype(np.int64), records["score"][1:])

    def only(self, tags: Ints) -> "Candidates":
        """The one path with these tags, which is impossible if one of them is no candidate."""
        offsets, records, rows, _ = self.listed()
        tokens = rows_of(offsets)
        matches = np.flatnonzero(records["tag"][1:] == tags[tokens])
        chosen = records[offsets[:-1]]
        chosen["score"] = -np.inf
        chosen[tokens[matches]] = records[1 + matches]
        return Candidates(np.append(rows, len(rows)), chosen, rows, self.bounds)


# The set of tags of a word that is free.
ANY_TAG = 0
# An allowed tag that pruning took away, or that training never gave the word, is this much less likely than its best.
# That is for the commonest part of speech. A rarer one gets less in proportion, or runs of `X` would win.
ADDED_SHARE = 0.01

# For some words, and for each a row of the table [row, tag] that marks its choices: the likeliest, with their shares.
Guess = Callable[[Strings, Bools, Ints], Rows]


class Constraints(NamedTuple):
    # [set, tag]. No set is empty, and the first, `ANY_TAG`, has every tag.
    allowed: Bools
    # [word]: its set.
    of_word: Ints

    @classmethod
    def of(cls, sets: Bools, of_word: Ints) -> "Constraints":
        """A word is free if its number is -1 or its set is empty."""
        allowed = np.concatenate([np.ones((1, sets.shape[1]), bool), sets])
        return cls(allowed, np.where(np.count_nonzero(allowed, axis=1)[of_word + 1] > 0, of_word + 1, ANY_TAG))

    @classmethod
    def to_tags(cls, tags: Ints, tag_count: int) -> "Constraints":
        """Each word takes the tag of this number, or any if that is -1."""
        return cls.of(np.eye(tag_count, dtype=bool), tags)

    def is_bound(self) -> Bools:
        return self.of_word != ANY_TAG

    def narrowed_by(self, other: "Constraints | None") -> "Constraints":
        """The tags that both allow. Where there are none, the other gives way."""
        if other is None:
            return self
        pairs, firsts = distinct_rows(self.of_word, other.of_word)
        own = self.allowed[self.of_word[firsts]]
        shared = own & other.allowed[other.of_word[firsts]]
        sets = np.where(shared.any(1, keepdims=True), shared, own)
        return Constraints.of(sets, np.where(np.count_nonzero(~sets, axis=1)[pairs] > 0, pairs, -1))

    def coarsened(self, coarse_tag_of: Ints, coarse_tag_count: int) -> "Constraints":
        allowed = np.zeros((len(self.allowed), coarse_tag_count), bool)
        sets, tags = self.allowed.nonzero()
        allowed[sets, coarse_tag_of[tags]] = True
        return Constraints(allowed, self.of_word)


class Constrainer:
    """Applies constraints to the lattices of one model."""

    def __init__(self, categories: Ints, log_tag_masses: Floats, guess: Guess) -> None:
        """`categories` numbers each tag's part of speech."""
        self._categories = categories
        self._is_in_category = categories == np.arange(categories.max() + 1)[:, None]
        self._log_tag_masses = log_tag_masses
        masses = np.bincount(categories, np.exp(log_tag_masses))
        self._category_shares = masses / masses.max()
        self._guess = guess

    def applied_to(self, candidates: Candidates, words: Strings, constraints: Constraints) -> Candidates:
        """Only allowed candidates stay. Each allowed part of speech that is then left without one gets some."""
        # Tokens that are alike in word, row and set share their new row.
        row_and_set = candidates.of_token * len(constraints.allowed) + constraints.of_word
        of_token, firsts = _hashing.number(words.hashes() + row_and_set.astype(np.uint64))
        sets = constraints.of_word[firsts]
        positions, offsets = chosen_rows(candidates.offsets, candidates.of_token[firsts])
        records = candidates.records[positions]
        rows = rows_of(offsets)
        is_kept = constraints.allowed[sets[rows], records["tag"]]
        # The log of P(word | tag) P(tag), at the word's best tag that stays, or at its best if none does.
        joint = records["score"] + self._log_tag_masses[records["tag"]]
        best = np.maximum.reduceat(np.where(is_kept, joint, -np.inf), offsets[:-1])
        best = np.where(best > -np.inf, best, np.maximum.reduceat(joint, offsets[:-1]))

        rows, records = rows[is_kept], records[is_kept]
        lacking = constraints.coarsened(self._categories, len(self._is_in_category)).allowed[sets]
        lacking[sets == ANY_TAG] = False
        lacking[rows, self._categories[records["tag"]]] = False
        if lacking.any():
            added_rows, added = self._added(words.take(firsts), constraints.allowed, sets, lacking, best)
            rows = np.append(rows, added_rows)
            records = np.append(records, added)[np.argsort(rows, kind="stable")]

        # The boundary's record stays first, where the fast kernels expect it.
        offsets = 1 + offsets_of(np.bincount(rows, minlength=len(firsts)))
        return Candidates(offsets, np.append(candidates.records[:1], records), of_token, candidates.bounds)

    def _added(
        self, words: Strings, allowed: Bools, sets: Ints, lacking: Bools, best: Floats
    ) -> tuple[Ints, np.ndarray]:
        """The rows and the records of candidates for the `lacking` [row, category]."""
        rows, categories = lacking.nonzero()
        choices, firsts = distinct_rows(sets[rows], categories)
        table = allowed[sets[rows[firsts]]] & self._is_in_category[categories[firsts]]
        offsets, tags, shares = self._guess(words.take(rows), table, choices)
        rows = rows[rows_of(offsets)]
        shares = ADDED_SHARE * shares * self._category_shares[self._categories[tags]]
        scores = best[rows] + np.log(shares) - self._log_tag_masses[tags]
        return rows, records_of(tags, tags, scores)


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
            totals, given_up = _factors.forward_backward(self._tables, candidates.lattice(), slots, posteriors)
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
