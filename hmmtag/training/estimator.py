"""The one estimator, which turns any trainer's counts into a model: above all, each word's weight in each tag."""

from dataclasses import replace
from functools import partial

import numpy as np

from hmmtag.annotation.model import ListedTags, Model
from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Floats, Ints, SparseArray, divided, normalized, rows_of
from hmmtag.base.errors import HmmtagError
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.hmm.guesser import Guesser
from hmmtag.hmm.smoothing import estimate_transitions, full_topology
from hmmtag.hmm.spelling import ANY_WORD, PLACEHOLDERS, WORD_CLASSES
from hmmtag.hmm.tables import Counts, Origin, Settings
from hmmtag.storage.old_formats import inferred_listed_tags
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.rules import learn_conventions
from hmmtag.training.corpus import Corpus, numbers_in
from hmmtag.training.counting import is_rare, placeholders_of
from hmmtag.training.guesser_weights import train_guesser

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
    factors = divided(row_sums, table.dense(0))
    return table.times(factors[table.axes[0]])


def guesses(words: Strings, emissions: SparseArray, guesser: Guesser, chosen: Bools) -> SparseArray:
    """[word, tag]: the guess for each chosen word, in the position in which it mostly stands."""
    numbers = np.flatnonzero(chosen)
    by_position = emissions.dense(0, 2)[numbers]
    is_mostly_first = by_position[:, 1] > by_position[:, 0]
    offsets, tags, probabilities = guesser.guess(words.take(numbers), is_mostly_first, numbers)
    return SparseArray.of(emissions.shape[:2], [numbers[rows_of(offsets)], tags], probabilities)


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
    weights[unseen] += UNSEEN_CLASS * normalized(pooled)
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
