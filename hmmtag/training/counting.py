"""Counting what a tagged corpus holds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Hashes, Ints, SparseArray, positions_in, sums_by
from hmmtag.hmm import spelling
from hmmtag.hmm._spelling import first_words
from hmmtag.hmm.context import ContextCounts, keys_of
from hmmtag.hmm.spelling import ANY_WORD, PLACEHOLDERS, Clusters, describe
from hmmtag.hmm.tables import Counts, Settings
from hmmtag.text.strings import Index, Strings
from hmmtag.text.tagsets import are_joint
from hmmtag.training.corpus import Corpus

# A lower-cased word is its own key from this count on.
LEAST_KEY_COUNT = 4
LEAST_KEY_COUNT_WITH_CLUSTERS = 7
# In a large corpus it must also be this share of the text. Rarer keys add to the size but not to the accuracy.
LEAST_KEY_SHARE = 1 / 60_000
# Rarer words share a key that says more than their shape if this many of them have it.
LEAST_SHARING_WORDS = 20
# As in `ContextCounts.backoffs`.
BACKOFFS = (7.0, 16.0, 8.0, 10.0)
# Among hundreds of joint tags, a word's own counts are thinner.
JOINT_BACKOFFS = (14.0, 32.0, 20.0, 10.0)


class _Keys(NamedTuple):
    hashes: Hashes  # [key]
    of_word: Ints  # [word, whether first]: its key, or -1
    of_placeholder: Ints  # [placeholder]: its key, or -1


def count_corpus(
    corpus: Corpus,
    settings: Settings,
    initial: Counts | None = None,
    weight: float = 1,
    clusters: Clusters | None = None,
) -> Counts:
    """The corpus's counts times `weight`, on top of the `initial` counts, which are over the same words and tags."""
    size = len(corpus.tags) + 1
    words = Strings.of(corpus.words)

    def emission_cells(part: Corpus) -> list[np.ndarray]:
        is_first = first_words(words.take(part.tokens), part.bounds, settings.unknown == "guesser")
        return [part.tokens, part.labels, is_first]

    emissions = count_cells(corpus, (len(words), size - 1, 2), emission_cells)
    trigrams = count_cells(corpus, (size, size, size), lambda part: windows(part.labels, part.bounds, size - 1))
    counts = Counts(emissions.times(weight), trigrams.times(weight))
    if initial:
        counts = Counts(counts.emissions.plus(initial.emissions), counts.trigrams.plus(initial.trigrams))
    if settings.context == "none":
        return counts
    initial_context = initial.context if initial else None
    keys = _assign_keys(words, counts.emissions.dense(0), settings, clusters, initial_context)
    return counts._replace(context=_count_context(corpus, settings.order, emissions, keys, initial_context, weight))


def is_rare(frequencies: Floats, rare: int) -> Bools:
    # Expected counts sum to a whole number only up to rounding.
    return (frequencies <= rare + 1e-6) & (rare > 0)


def placeholders_of(words: Strings, unknown: str) -> Ints:
    """[word, whether first]: the placeholder that stands for the word when it is rare."""
    if unknown == "single":
        return np.full((len(words), 2), ANY_WORD, np.int64)
    return np.stack([describe(words, are_first).classes for are_first in (False, True)], axis=1)


def count_cells(corpus: Corpus, shape: tuple[int, ...], cells: Callable[[Corpus], list[np.ndarray]]) -> SparseArray:
    total = SparseArray.empty(*shape)
    waiting = []
    for part in corpus.parts():
        waiting.append(SparseArray.of(shape, cells(part)))
        # Merging only when the parts outweigh the total keeps the time near linear.
        if sum(len(table.values) for table in waiting) >= len(total.values):
            total = total.plus(*waiting)
            waiting = []
    return total.plus(*waiting)


def windows(values: np.ndarray, bounds: Ints, boundary: int) -> list[np.ndarray]:
    """For every token and every sentence end: the two values before it, and its own."""
    padded = np.insert(values.astype(np.int64), np.repeat(bounds, 2), boundary)
    is_event = np.ones(len(padded), bool)
    is_event[bounds + 2 * np.arange(len(bounds)) + 1] = False
    events = np.flatnonzero(is_event)[1:]
    return [padded[events - 2], padded[events - 1], padded[events]]


def _choose_keys(choices: Hashes, frequencies: Floats, has_clusters: bool) -> Hashes:
    """Of the hashes [choice, word], those that enough words share to be keys."""
    folded, numbers = np.unique(choices[spelling.BY_LOWER_CASE], return_inverse=True)
    least_count = LEAST_KEY_COUNT_WITH_CLUSTERS if has_clusters else LEAST_KEY_COUNT
    least_count = max(least_count, int(LEAST_KEY_SHARE * frequencies.sum()))
    is_frequent = sums_by(numbers, frequencies, len(folded)) >= least_count
    is_other = ~is_frequent[numbers] & (frequencies > 0)
    keys = [folded[is_frequent], choices[spelling.BY_SHAPE, is_other], Strings.of(PLACEHOLDERS).hashes()]
    for choice in [spelling.BY_GROUP_AND_ENDING, spelling.BY_ENDING] if has_clusters else [spelling.BY_ENDING]:
        hashes, sizes = np.unique(choices[choice, is_other], return_counts=True)
        keys.append(hashes[sizes >= LEAST_SHARING_WORDS])
    return np.unique(np.concatenate(keys))


def _assign_keys(
    words: Strings, frequencies: Floats, settings: Settings, clusters: Clusters | None, initial: ContextCounts | None
) -> _Keys:
    choices = describe(words, clusters=clusters).keys
    # The initial model's words keep their keys, for what it counted under them cannot be counted again.
    hashes = initial.keys if initial else _choose_keys(choices, frequencies, clusters is not None)
    index = Index(hashes)
    word_keys = np.repeat(keys_of(index, choices)[:, None], 2, 1)
    placeholders = placeholders_of(words, settings.unknown)
    rare = is_rare(frequencies, settings.rare)
    if settings.unknown == "guesser":
        # A word class has the commonest shape of its rare words.
        shapes = index.find(choices[spelling.BY_SHAPE])
        rare &= shapes >= 0
        cells = [placeholders[rare].ravel(), np.repeat(shapes[rare], 2)]
        placeholder_keys = SparseArray.of((len(PLACEHOLDERS), len(hashes)), cells).strongest()
    else:
        placeholder_keys = index.find(Strings.of(PLACEHOLDERS).hashes())
        word_keys[rare] = placeholder_keys[placeholders[rare]]
    return _Keys(hashes, word_keys, placeholder_keys)


def _count_context(
    corpus: Corpus, order: int, emissions: SparseArray, keys: _Keys, initial: ContextCounts | None, weight: float
) -> ContextCounts:
    size = len(corpus.tags) + 1
    key_count = len(keys.hashes)
    seen_words, tags, first = emissions.axes
    seen = SparseArray((size - 1, key_count), (tags, keys.of_word[seen_words, first]), emissions.values * weight)
    states = SparseArray.of(*seen.where(seen.axes[1] >= 0))
    if initial:
        states = states.plus(initial.states)
    codes = states.codes()
    state_count = size + len(codes)
    state_tags = np.append(np.arange(size, dtype=np.int64), states.axes[0])

    def state_windows(part: Corpus) -> list[np.ndarray]:
        part_keys = keys.of_word[part.tokens, part.is_first()]
        positions = positions_in(codes, part.labels.astype(np.int64) * key_count + part_keys)
        return windows(np.where(part_keys >= 0, size + positions, part.labels), part.bounds, size - 1)

    def context_cells(part: Corpus) -> list[np.ndarray]:
        earlier, last, this = state_windows(part)
        return [last, state_tags[earlier], state_tags[this]]

    contexts = count_cells(corpus, (state_count, size, size), context_cells)
    contexts = contexts.where(contexts.axes[0] >= size)
    pairs = count_cells(corpus, (state_count, state_count), lambda part: state_windows(part)[1:])
    pairs = pairs.where(pairs.axes[1] >= size)
    # In the order of `ContextCounts`: after, contexts, before and pairs.
    tables = [
        contexts.over(0, 2),
        contexts if order == 2 else SparseArray.empty(*contexts.shape),
        pairs.renumbered(0, state_tags, size).over(1, 0),
        pairs.where(pairs.axes[0] >= size),
    ]
    tables = [table.times(weight) for table in tables]
    if initial:
        numbers = np.append(np.arange(size, dtype=np.int64), size + positions_in(codes, initial.states.codes()))
        old_pairs = initial.pairs.renumbered(1, numbers, state_count)
        old_tables = [initial.after, initial.contexts, initial.before, old_pairs]
        tables = [table.plus(old.renumbered(0, numbers, state_count)) for table, old in zip(tables, old_tables)]
    after, contexts, before, pairs = tables
    backoffs = JOINT_BACKOFFS if are_joint(corpus.tags) else BACKOFFS
    return ContextCounts(keys.hashes, keys.of_placeholder, states, after, contexts, before, pairs, backoffs)
