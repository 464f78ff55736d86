"""Word context: how frequent words shape their neighbours. docs/how-it-works/model.md gives the formulas.

A state is a tag with the key of its word. States are numbered after the bare tags and the boundary.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats, Hashes, Ints, divided, normalized, sums_by
from hmmtag.base.sparse import Rows, SparseArray
from hmmtag.hmm._scoring import witten_bell
from hmmtag.text.strings import Index


class ContextCounts(NamedTuple):
    # [key]: its hash, as `spelling.describe` gives it.
    keys: Hashes
    # [placeholder]: its key, or -1.
    placeholder_keys: Ints
    # Each of these tables counts how often its cells were seen together.
    states: SparseArray  # [tag, key]; the cells' order numbers the states
    after: SparseArray  # [state, next tag]
    contexts: SparseArray  # [state, tag before it, next tag]
    before: SparseArray  # [state, tag before it]
    pairs: SparseArray  # [state, next state]
    # How strongly after, contexts, before and pairs each back off: the factor of `WittenBell.of`.
    backoffs: tuple[float, ...]


class ContextTables(NamedTuple):
    """The terms of the formulas in hmm/_scoring.pyx.

    A weight is what smoothing leaves to the simpler estimate.
    """

    state_tags: Ints  # [state]: its tag
    after: Rows  # [state, next tag]: the transition is multiplied by one plus this, then normalised
    contexts: Rows  # [state, (tag before it, next tag)]: the counts' own part of the transition
    context_weights: Rows  # [state, tag before it]: the weight of the rest; a missing one is one
    before: Rows  # [state, tag before it]: the counts' part of P(tag before | state) / P(tag before | tag)
    before_weights: Floats  # [state]: the rest of that ratio
    before_norms: Floats  # [tag before, tag]: what makes the emissions sum to one after that ratio
    pairs: Rows  # [state, next state]: the counts' part of the emission, over the pair's weight and P(state | tag)
    pair_weights: Rows  # [state, next tag]: the weight of the rest; a missing one is one


class WittenBell(NamedTuple):
    """P = (count + reserve * lower P) / total, for each run of cells with one condition."""

    firsts: Ints  # [run]: its first cell
    runs: Ints  # [cell]: its run
    reserves: Floats  # [run]: the count that is set aside for the lower distribution
    totals: Floats  # [run]: its counts and its reserve

    @classmethod
    def of(cls, conditions: Ints, counts: Floats, backoff: float) -> "WittenBell":
        return cls(*witten_bell(conditions, counts, backoff))

    def by_cell(self, values: Floats) -> Floats:
        return values.take(self.runs)

    def weights(self) -> Floats:
        return self.reserves / self.totals


def keys_of(index: Index, choices: Hashes) -> Ints:
    """Each word's key: the first of its hashes [choice, word] that the index has, or -1."""
    keys = index.find(choices[0])
    for hashes in choices[1:]:
        missing = np.flatnonzero(keys < 0)
        keys[missing] = index.find(hashes[missing])
    return keys


def context_tables(counts: ContextCounts, bigram: Floats, state_masses: Floats) -> ContextTables:
    """`state_masses` is the probability that a state's tag emits one of the state's words."""
    size = len(bigram)
    state_count = len(state_masses)
    state_tags = np.concatenate([np.arange(size, dtype=np.int64), counts.states.axes[0]])
    after_backoff, contexts_backoff, before_backoff, pairs_backoff = counts.backoffs

    states, tags = counts.after.axes
    smoothing = WittenBell.of(states, counts.after.values, after_backoff)
    expected = bigram.take((state_tags * size).take(states) + tags)
    boosts = divided(counts.after.values, smoothing.by_cell(smoothing.reserves) * expected)
    after = Rows.of(states, tags, boosts, state_count)

    states, earlier, _ = counts.contexts.axes
    smoothing = WittenBell.of(states * size + earlier, counts.contexts.values, contexts_backoff)
    contexts = counts.contexts.times(smoothing.by_cell(1 / smoothing.totals)).rows()
    context_weights = Rows.of(states[smoothing.firsts], earlier[smoothing.firsts], smoothing.weights(), state_count)

    states, previous = counts.before.axes
    tags = state_tags[states]
    frequencies = sums_by(previous, counts.before.values, size) + 1
    previous_given_tag = normalized((frequencies[:, None] * bigram).T)
    smoothing = WittenBell.of(states, counts.before.values, before_backoff)
    cells = previous * size + tags
    ratios = divided(counts.before.values, smoothing.by_cell(smoothing.totals) * previous_given_tag.T.take(cells))
    before_weights = np.ones(state_count)
    before_weights[states[smoothing.firsts]] = smoothing.weights()
    norms = sums_by(cells, ratios * state_masses[states], size * size).reshape(size, size)
    norms += sums_by(state_tags, before_weights * state_masses, size)
    before = Rows.of(states, previous, ratios, state_count)

    # A state that was pruned from the lexicon cannot be emitted, so it takes no probability.
    seen = counts.pairs.where(state_masses[counts.pairs.axes[1]] > 0)
    sources, states = seen.axes
    tags = state_tags[states]
    smoothing = WittenBell.of(sources * size + tags, seen.values, pairs_backoff)
    pairs = seen.times(1 / (smoothing.by_cell(smoothing.reserves) * state_masses[states])).rows()
    pair_weights = Rows.of(sources[smoothing.firsts], tags[smoothing.firsts], smoothing.weights(), state_count)

    norms[norms == 0] = 1
    return ContextTables(
        state_tags, after, contexts, context_weights, before, before_weights, norms, pairs, pair_weights
    )
