"""Counting what a tagged corpus holds, and the one estimator, which turns any trainer's counts into a model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import ListedTags, Model
from hmmtag.base import arrays, limits
from hmmtag.base.arrays import Bools, Floats, Hashes, Ints, SparseArray
from hmmtag.base.errors import HmmtagError
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.hmm import spelling
from hmmtag.hmm._spelling import first_words
from hmmtag.hmm.context import ContextCounts, keys_of
from hmmtag.hmm.guesser import Guesser
from hmmtag.hmm.smoothing import estimate_transitions, full_topology
from hmmtag.hmm.spelling import ANY_WORD, PLACEHOLDERS, WORD_CLASSES, Clusters, describe
from hmmtag.hmm.tables import Counts, Origin, Settings
from hmmtag.storage.old_formats import inferred_listed_tags
from hmmtag.text.strings import Index, Strings
from hmmtag.text.tagsets import are_joint
from hmmtag.tokenizer.rules import learn_conventions
from hmmtag.training.corpus import Corpus, numbers_in
from hmmtag.training.guesser_weights import train_guesser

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
    is_frequent = arrays.sums_by(numbers, frequencies, len(folded)) >= least_count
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
        positions = arrays.positions_in(codes, part.labels.astype(np.int64) * key_count + part_keys)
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
        numbers = np.append(np.arange(size, dtype=np.int64), size + arrays.positions_in(codes, initial.states.codes()))
        old_pairs = initial.pairs.renumbered(1, numbers, state_count)
        old_tables = [initial.after, initial.contexts, initial.before, old_pairs]
        tables = [table.plus(old.renumbered(0, numbers, state_count)) for table, old in zip(tables, old_tables)]
    after, contexts, before, pairs = tables
    backoffs = JOINT_BACKOFFS if are_joint(corpus.tags) else BACKOFFS
    return ContextCounts(keys.hashes, keys.of_placeholder, states, after, contexts, before, pairs, backoffs)


# With fewer rare words than this, the guesser learns from all the words.
LEAST_RARE_WORDS = 20
# The guess counts as this many sightings. A word gets it unless it is so common that half a sighting would be pruned.
GUESS_WEIGHT = 0.7
# Counts are surer than guesses, so a word beyond that, or a word class, keeps tags this much rarer than its best.
LEAST_COUNTED_RATIO = 0.004
# The count of a word class that training never saw.
UNSEEN_CLASS = 0.1
MOST_CLASS_TAGS = 20
# The sightings that a word's dictionary-only tags share, and what each has beyond its guess before they are shared out.
DICTIONARY_WEIGHT = 0.5
DICTIONARY_FLOOR = 0.1
WORDS_PER_BLOCK = 50_000


def model_of_counts(
    corpus: Corpus,
    counts: Counts,
    settings: Settings,
    origin: Origin,
    allowed: Bools | None = None,
    initial: Model | None = None,
) -> Model:
    """A model over the corpus's words and tags, with transitions but with no emissions yet.

    Only `allowed` transitions may happen. An `initial` model gives what counts cannot teach, such as lemmas.
    """
    if counts.context and settings.order < 2:
        no_contexts = SparseArray.empty(*counts.context.contexts.shape)
        counts = counts._replace(context=counts.context._replace(contexts=no_contexts))
    allowed = full_topology(len(corpus.tags)) if allowed is None else allowed
    if initial:
        make_model = partial(replace, initial)
    else:
        frequencies = dict(zip(corpus.words, counts.emissions.dense(0).tolist()))
        make_model = partial(Model, conventions=learn_conventions(frequencies))
    return make_model(
        settings=settings,
        origin=origin,
        tags=corpus.tags,
        words=Strings.of(corpus.words),
        lexicon=SparseArray.empty(len(corpus.words) + len(PLACEHOLDERS), len(corpus.tags)),
        transitions=estimate_transitions(counts.trigrams, settings, allowed, corpus.tags),
        counts=counts,
    )


def with_emissions(model: Model, seed: int, dictionary: SparseArray | None, is_open: Bools | None = None) -> Model:
    """The guesser and the lexicon that its counts give. `dictionary` and `is_open` are as in `estimate_lexicon`."""
    settings, emissions = model.settings, model.counts.emissions
    guesser = None
    if settings.unknown == "guesser":
        frequencies = emissions.dense(0)
        examples = is_rare(frequencies, settings.rare) & (frequencies > 0)
        examples = examples if examples.sum() >= LEAST_RARE_WORDS else frequencies > 0
        is_wide = settings.context == "window"
        guesser = train_guesser(
            model.words, emissions, examples, seed, model.clusters, is_wide, model.tags, model.external_lexicon
        )
    pairs = dictionary or SparseArray.empty(len(model.words), len(model.tags))
    is_open = np.ones(len(model.words), bool) if is_open is None else is_open
    lexicon = estimate_lexicon(model.words, emissions, settings, guesser, pairs, is_open)
    if guesser:
        # The rest of such a lexicon is in single precision already, which halves its size in the file.
        is_class = lexicon.axes[0] >= len(model.words)
        lexicon.values[is_class] = lexicon.values[is_class].astype(np.float32)
    listed_tags = listed_tags_of(pairs, is_open, emissions) if model.origin.has_dictionary else None
    return replace(model, lexicon=lexicon, guesser=guesser.parameters if guesser else None, listed_tags=listed_tags)


def dictionary_pairs(dictionary: Dictionary, words: list[str], tags: list[str]) -> SparseArray:
    """[word, tag]: a one for each pair."""
    word_numbers = numbers_in(words, (word for word, listed in dictionary.items() for _ in listed))
    tag_numbers = numbers_in(tags, (tag for listed in dictionary.values() for tag in listed))
    return SparseArray.of((len(words), len(tags)), [word_numbers, tag_numbers])


def estimate_lexicon(
    words: Strings,
    emissions: SparseArray,
    settings: Settings,
    guesser: Guesser | None,
    dictionary: SparseArray,
    is_open: Bools,
) -> SparseArray:
    """Every word-tag pair in `dictionary` gets some weight. Only `is_open` words may gain or lose other tags."""
    frequencies = emissions.dense(0)
    if guesser:
        # Words seen once tell how often, and as what, new words turn up.
        stands_for_new = is_rare(frequencies, min(settings.rare, 1))
        known = _with_guesses(words, emissions, guesser, is_open & (settings.rare > 0))
    else:
        stands_for_new = is_rare(frequencies, settings.rare)
        is_listed = (dictionary.dense(0) > 0) | ~is_open
        keeps_own_row = is_listed | ~stands_for_new
        known = emissions.where(keeps_own_row[emissions.axes[0]]).over(0, 1)
    known = known.plus(_dictionary_weights(words, known, dictionary, guesser))
    classes = SparseArray.of_dense(_class_weights(words, emissions, stands_for_new, settings))
    if guesser:
        classes = pruned_rows(classes, MOST_CLASS_TAGS, LEAST_COUNTED_RATIO)

    # The rows of the word classes come after those of the words.
    rows = np.append(known.axes[0], len(words) + classes.axes[0])
    tags = np.append(known.axes[1], classes.axes[1])
    shape = (len(words) + len(PLACEHOLDERS), emissions.shape[1])
    lexicon = SparseArray(shape, (rows, tags), np.append(known.values, classes.values))
    return _with_k_added(lexicon, settings.emission_k, settings.unknown) if settings.emission_k else lexicon


def _with_k_added(lexicon: SparseArray, k: float, unknown: str) -> SparseArray:
    """P(w | t) = (count(w, t) + k) / (count(t) + k * V), over V word classes and words that are not rare."""
    has_row = lexicon.dense(0) > 0
    has_row[len(has_row) - len(PLACEHOLDERS) + _used_placeholders(unknown)] = True
    rows = np.flatnonzero(has_row)
    tag_count = lexicon.shape[1]
    if len(rows) * tag_count > limits.SMOOTHED_EMISSIONS:
        problem = f"{len(rows):,} words in {tag_count:,} tags are over the limit of {limits.SMOOTHED_EMISSIONS:,} pairs"
        raise HmmtagError(f"--emission-k: {problem}; raise --rare, or use fewer tags")
    cells = np.repeat(rows, tag_count), np.tile(np.arange(tag_count, dtype=np.int64), len(rows))
    return lexicon.plus(SparseArray(lexicon.shape, cells, np.full(len(rows) * tag_count, k)))


def _used_placeholders(unknown: str) -> Ints:
    return np.array([ANY_WORD] if unknown == "single" else range(len(WORD_CLASSES)), np.int64)


def pruned_rows(table: SparseArray, most: int, ratio: float | Floats) -> SparseArray:
    """Each row's `most` highest values within `ratio` of its best, scaled back to the row's sum."""
    rows = table.axes[0]
    ratio = np.broadcast_to(ratio, table.shape[:1])[rows]
    # Row by row, the highest value first.
    order = np.lexsort((-table.values, rows))
    values = table.values[order]
    row_starts = table.rows().offsets[rows]
    ranks = np.arange(len(rows), dtype=np.int64) - row_starts
    is_kept = np.empty(len(rows), bool)
    is_kept[order] = (ranks < most) & (values >= ratio * values[row_starts])
    return _scaled_to(table.where(is_kept), table.dense(0))


def _scaled_to(table: SparseArray, row_sums: Floats) -> SparseArray:
    factors = arrays.divided(row_sums, table.dense(0))
    return table.times(factors[table.axes[0]])


def guesses(words: Strings, emissions: SparseArray, guesser: Guesser, chosen: Bools) -> SparseArray:
    """[word, tag]: the guess for each chosen word, in the position in which it mostly stands."""
    numbers = np.flatnonzero(chosen)
    by_position = emissions.dense(0, 2)[numbers]
    is_mostly_first = by_position[:, 1] > by_position[:, 0]
    offsets, tags, probabilities = guesser.guess(words.take(numbers), is_mostly_first, numbers)
    return SparseArray.of(emissions.shape[:2], [numbers[arrays.rows_of(offsets)], tags], probabilities)


def _with_guesses(words: Strings, emissions: SparseArray, guesser: Guesser, is_open: Bools) -> SparseArray:
    """[word, tag], made a block of words at a time, since a block needs several times its own memory."""
    blocks = []
    for first in range(0, len(words), WORDS_PER_BLOCK):
        begin, end = np.searchsorted(emissions.axes[0], [first, first + WORDS_PER_BLOCK])
        block = emissions.where(np.arange(begin, end, dtype=np.int64))
        blocks.append(_block_with_guesses(words, block, guesser, is_open))
    rows = np.concatenate([block.axes[0] for block in blocks])
    tags = np.concatenate([block.axes[1] for block in blocks])
    return SparseArray(emissions.shape[:2], (rows, tags), np.concatenate([block.values for block in blocks]))


def _block_with_guesses(words: Strings, emissions: SparseArray, guesser: Guesser, is_open: Bools) -> SparseArray:
    counts = emissions.over(0, 1)
    frequencies = counts.dense(0)
    is_open = is_open & (frequencies > 0)
    most, ratio = guesser.parameters.most, guesser.parameters.ratio
    is_guessed = frequencies <= 0.5 / ratio
    guessed = guesses(words, emissions, guesser, is_open & is_guessed)
    mixed = counts.where(is_open[counts.axes[0]]).plus(guessed.times(GUESS_WEIGHT))
    ratios = np.where(is_guessed, ratio, min(ratio, LEAST_COUNTED_RATIO))
    mixed = pruned_rows(_scaled_to(mixed, frequencies), most, ratios)
    # Single precision is what the file keeps.
    mixed = mixed._replace(values=mixed.values.astype(np.float32).astype(np.float64))
    return mixed.plus(counts.where(~is_open[counts.axes[0]]))


def _dictionary_weights(
    words: Strings, known: SparseArray, dictionary: SparseArray, guesser: Guesser | None
) -> SparseArray:
    """The weights of the pairs that only the dictionary has: equal, or as the guesser would have them."""
    missing = dictionary.where(known.at(dictionary) == 0)
    if guesser and len(missing.values):
        guessed = guesses(words, SparseArray.empty(*known.shape, 2), guesser, missing.dense(0) > 0)
        missing = missing._replace(values=DICTIONARY_FLOOR + guessed.at(missing))
    return missing.shares().times(DICTIONARY_WEIGHT)


def _class_weights(words: Strings, emissions: SparseArray, stands_for_new: Bools, settings: Settings) -> Floats:
    rare = emissions.where(stands_for_new[emissions.axes[0]])
    word, tag, first = rare.axes
    shape = (len(PLACEHOLDERS), emissions.shape[1])
    word_classes = placeholders_of(words, settings.unknown)[word, first]
    weights = SparseArray(shape, (word_classes, tag), rare.values).dense(0, 1)
    if settings.smoothing == "none" or settings.rare == 0 or settings.emission_k is not None:
        return weights

    # A class borrows the tags of all the rare words; or, if there are none, of all the words.
    used = _used_placeholders(settings.unknown)
    pooled = weights.sum(0) if weights.any() else np.bincount(emissions.axes[1], minlength=shape[1]).astype(float)
    unseen = used if settings.unknown == "guesser" else used[~weights[used].any(1)]
    weights[unseen] += UNSEEN_CLASS * arrays.normalized(pooled)
    return weights


def listed_tags_of(pairs: SparseArray, is_open: Bools, counts: SparseArray) -> ListedTags:
    """A word that only the dictionary has is closed too. `counts` have the words on their first axis."""
    is_only_listed = (pairs.dense(0) > 0) & (counts.dense(0) == 0)
    return ListedTags(pairs._replace(values=np.ones(len(pairs.values))), np.flatnonzero(~is_open | is_only_listed))


def listed_in(model: Model) -> tuple[SparseArray, Bools]:
    """The pairs [word, tag] that the model's dictionary listed, and whether each word is closed."""
    shape = len(model.words), len(model.tags)
    is_closed = np.zeros(len(model.words), bool)
    if not model.origin.has_dictionary:
        return SparseArray.empty(*shape), is_closed
    pairs, closed_words = model.listed_tags or inferred_listed_tags(model)
    is_closed[closed_words] = True
    return pairs._replace(shape=shape), is_closed
