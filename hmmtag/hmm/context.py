"""Word context: how frequent words shape their neighbours. docs/how-it-works/model.md gives the formulas.

A state is a tag with the key of its word. States are numbered after the bare tags and the boundary.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats, Hashes, Ints, Rows, SparseArray, normalized, sums_by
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
    # How strongly after, contexts, before and pairs each back off: the count that is reserved for each seen cell.
    backoffs: tuple[float, ...]


class ContextTables(NamedTuple):
    """The terms of the formulas in hmm/_scoring.pyx.

    Each estimate is `weight * (1 + boost) * simpler estimate`. A missing weight is one, and a missing boost zero.
    """

    state_tags: Ints  # [state]: its tag
    after: Rows  # [state, next tag]: the boost of the transition, which is then normalised
    contexts: Rows  # [state, (tag before it, next tag)]: the next boost of the transition, times what it boosts
    context_weights: Rows  # [state, tag before it]
    before: Rows  # [state, tag before it]: the boost of P(tag before | tag), which gives P(tag before | state)
    before_weights: Floats  # [state]
    before_norms: Floats  # [tag before, tag]: what makes the emissions sum to one after that
    pairs: Rows  # [state, next state]: the boost of P(next state | its tag)
    pair_weights: Rows  # [state, next tag]


def keys_of(index: Index, choices: Hashes | tuple[Hashes, ...]) -> Ints:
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

    after, _ = witten_bell(counts.after, counts.after.axes[0], after_backoff, state_tags, bigram)

    states, earlier, following = counts.contexts.axes
    by_tags = SparseArray((state_count, size * size), (states, earlier * size + following), counts.contexts.values)
    ones = np.broadcast_to(1.0, (size, size * size))
    contexts, context_weights = witten_bell(by_tags, earlier, contexts_backoff, state_tags, ones)

    states, previous = counts.before.axes
    frequencies = sums_by(previous, counts.before.values, size) + 1
    previous_given_tag = normalized((frequencies[:, None] * bigram).T)
    before, weights = witten_bell(counts.before, states, before_backoff, state_tags, previous_given_tag)
    before_weights = np.ones(state_count)
    before_weights[weights.columns] = weights.values
    masses = before_weights * state_masses
    norms = sums_by(previous * size + state_tags.take(states), before.values * masses.take(states), size * size)
    norms = norms.reshape(size, size) + sums_by(state_tags, masses, size)
    norms[norms == 0] = 1

    next_tags = state_tags.take(counts.pairs.axes[1])
    emitted = np.broadcast_to(state_masses, (size, state_count))
    pairs, pair_weights = witten_bell(counts.pairs, next_tags, pairs_backoff, state_tags, emitted)
    return ContextTables(
        state_tags, after, contexts, context_weights, before, before_weights, norms, pairs, pair_weights
    )
