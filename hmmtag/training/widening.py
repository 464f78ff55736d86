"""Making room in a model for more words and tags. They go last, since its weights refer to the old ones by number."""

import numpy as np

from hmmtag.arrays import Ints
from hmmtag.model.context import ContextCounts
from hmmtag.model.parameters import Counts, Model
from hmmtag.sparse import SparseArray
from hmmtag.text.strings import Strings


def widened(model: Model, words: list[str], tags: list[str]) -> Model:
    """`words` and `tags` begin with the model's own. Its transitions are left to be estimated again."""
    old_count = len(model.tags)
    added = len(tags) - old_count
    counts = model.counts
    emissions = counts.emissions._replace(shape=(len(words), len(tags), 2))
    trigrams = _with_gaps(counts.trigrams, old_count, added, 0, 1, 2)
    lexicon = _with_gaps(model.lexicon, len(model.words), len(words) - len(model.words), 0)
    guesser = model.guesser
    if guesser:
        parts = guesser.parts._replace(shape=(len(tags), guesser.parts.shape[1]))
        guesser = guesser._replace(weights=_with_gaps(guesser.weights, old_count, added, 1), parts=parts)
    window = model.window
    if window:
        window = window._replace(weights=np.append(window.weights, np.zeros(added, np.int8)))
    return model._replace(
        words=Strings.of(words),
        tags=tags,
        lexicon=lexicon._replace(shape=(lexicon.shape[0], len(tags))),
        counts=Counts(emissions, trigrams, counts.context and _widened_context(counts.context, old_count, added)),
        guesser=guesser,
        window=window,
    )


def _widened_context(context: ContextCounts, old_count: int, added: int) -> ContextCounts:
    """The boundary and the states are numbered after the tags."""
    return context._replace(
        states=context.states._replace(shape=(old_count + added, len(context.keys))),
        after=_with_gaps(context.after, old_count, added, 0, 1),
        contexts=_with_gaps(context.contexts, old_count, added, 0, 1, 2),
        before=_with_gaps(context.before, old_count, added, 0, 1),
        pairs=_with_gaps(context.pairs, old_count, added, 0, 1),
    )


def _with_gaps(table: SparseArray, place: int, size: int, *axes: int) -> SparseArray:
    """So many empty positions are put in before this place, on each of these axes."""
    shape = list(table.shape)
    positions: list[Ints] = list(table.axes)
    for axis in axes:
        shape[axis] += size
        positions[axis] = positions[axis] + size * (positions[axis] >= place)
    return SparseArray(tuple(shape), tuple(positions), table.values)
