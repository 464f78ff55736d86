"""Adding a corpus to a tagger, without the tagger's own corpus.

The counts are simply added. But one sentence weighs nothing beside millions of words, so where the new text corrects
a word, old counts of the word are also moved to the tags that the user gave it.
"""

from dataclasses import replace

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Bools, Floats, Ints, SparseArray, divided, positions_in, sums_by
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.hmm.context import ContextCounts, keys_of
from hmmtag.hmm.decoder import Decoder
from hmmtag.hmm.guesser import Guesser, profiles_of
from hmmtag.hmm.smoothing import transitions_allowed_by
from hmmtag.hmm.spelling import BY_LOWER_CASE, describe
from hmmtag.hmm.tables import Counts
from hmmtag.hmm.vocabulary import sightings_to_overrule
from hmmtag.text.strings import Index, Strings
from hmmtag.text.tagsets import are_joint
from hmmtag.training import estimator
from hmmtag.training.corpus import NO_LABEL, Corpus, check_tag_count
from hmmtag.training.estimator import count_corpus, windows
from hmmtag.training.tagger import filled_by, train_window, without_features

# The classifiers learn from a corpus that has at least this share of the tokens that the model has seen.
SUBSTANTIAL_SHARE = 0.1
# A tag that had less than this share of a word's count is news about the word, and not just about one sentence.
NEWS_SHARE = 0.1
# The tags that lose to a correction keep this share of the count. The word counts as seen at least so many times.
LOSING_SHARE = 0.15
LEAST_CORRECTED_COUNT = 4
# A correction of a word that had several tags counts so many times among the same neighbouring tags.
NEIGHBOUR_WEIGHT = 100
_LEAST_COUNT = 1e-5


def is_substantial(corpus: Corpus, model: Model) -> bool:
    return bool(len(corpus.tokens) >= SUBSTANTIAL_SHARE * model.counts.emissions.values.sum())


def added_to(initial: Model, corpus: Corpus, dictionary: Dictionary | None, seed: int) -> Model:
    """The corpus may have gaps. The model's lemmas, tokeniser and morphology stay as they are."""
    corpus = corpus.without_unlabelled_sentences()
    corpus = corpus._replace(tags=list(map(initial.own_spelling, corpus.tags)))
    words = list(dict.fromkeys([*initial.words.tolist(), *corpus.words, *(dictionary or ())]))
    tags = list(dict.fromkeys([*initial.tags, *corpus.tags, *sorted(set().union(*(dictionary or {}).values()))]))
    check_tag_count(len(tags), corpus.source)
    whole = filled_by(initial, corpus).over_words(words).over_tags(tags)
    given = corpus.over_words(words).over_tags(tags)

    old = widened(initial, words, tags)
    if initial.coarse:
        coarse_corpus, coarse_dictionary = without_features(whole.take(np.arange(whole.sentence_count)), dictionary)
        old = replace(old, coarse=added_to(initial.coarse, coarse_corpus, coarse_dictionary, seed))
    model = _with_counts_of(whole, old, initial, dictionary, seed)

    corrections = _Corrections(given, old.counts.emissions.over(0, 1))
    mistakes = corrections.mistakes_of(initial)
    is_corrected = mistakes.dense(0) > 0
    if not is_corrected.any():
        return model
    if not is_substantial(corpus, initial):
        model = _with_neighbours_stressed(model, whole, is_corrected & corrections.is_ambiguous)
    model = _reestimated(model, corrections.moved(model, is_corrected, mistakes, LOSING_SHARE), is_corrected)
    # Where the neighbours still overrule the user, the losing tags go. Any new neighbour would overrule a new tag.
    has_new_tag = np.bincount(given.tokens[given.labels >= len(initial.tags)], minlength=len(words)) > 0
    mistakes = corrections.mistakes_of(model)
    is_corrected &= (mistakes.dense(0) > 0) | (has_new_tag & (not is_substantial(corpus, initial)))
    if not is_corrected.any():
        return model
    counts = corrections.moved(model, is_corrected, mistakes, 0)
    return _reestimated(model, counts, is_corrected, is_closed=is_corrected)


def _with_counts_of(corpus: Corpus, old: Model, initial: Model, dictionary: Dictionary | None, seed: int) -> Model:
    """`old` is the `initial` model with room for the corpus."""
    counts = count_corpus(corpus, old.settings, old.counts, clusters=old.clusters)
    old_pairs, is_closed = estimator.listed_in(old)
    pairs = old_pairs.plus(estimator.dictionary_pairs(dictionary or {}, corpus.words, corpus.tags))
    pairs = pairs._replace(values=np.ones(len(pairs.values)))
    origin = old.origin._replace(has_dictionary=old.origin.has_dictionary or bool(dictionary))
    allowed = transitions_allowed_by(initial, len(old.tags) - len(initial.tags), counts.trigrams)
    is_touched = corpus.frequencies() > 0
    is_closed &= ~is_touched
    model = estimator.model_of_counts(corpus, counts, old.settings, origin, allowed, old)
    if is_substantial(corpus, initial):
        window = train_window(corpus, old.clusters, seed, old) if old.window else None
        return replace(estimator.with_emissions(model, seed, pairs, ~is_closed), window=window)
    listed = estimator.listed_tags_of(pairs, ~is_closed, counts.emissions) if origin.has_dictionary else None
    is_touched |= pairs.dense(0) > old_pairs.dense(0)
    return _reestimated(replace(model, lexicon=old.lexicon, listed_tags=listed), counts, is_touched, is_closed, pairs)


def _reestimated(
    model: Model, counts: Counts, is_chosen: Bools, is_closed: Bools | None = None, pairs: SparseArray | None = None
) -> Model:
    """The model with these counts, and with the lexicon that they give for the chosen words."""
    chosen = np.flatnonzero(is_chosen)
    numbers = np.where(is_chosen, np.cumsum(is_chosen) - 1, -1)
    guesser = None
    if model.guesser:
        profiles = profiles_of(describe(model.words), counts.emissions.over(0, 1))
        # From here on the chosen words are numbered among themselves.
        profiles = profiles._replace(words=numbers[profiles.words])
        guesser = Guesser(model.guesser, profiles, model.clusters, model.external_lexicon)
    pairs = pairs or SparseArray.empty(len(is_chosen), len(model.tags))
    # Without a guesser a rare word is read as its class, unless it is closed.
    is_open = np.full(len(is_chosen), bool(guesser)) & (True if is_closed is None else ~is_closed)
    rows = estimator.estimate_lexicon(
        model.words.take(chosen),
        counts.emissions.renumbered(0, numbers, len(chosen)),
        model.settings,
        guesser,
        pairs.renumbered(0, numbers, len(chosen)),
        is_open[chosen],
    )
    if model.listed_tags:
        old_pairs, was_closed = estimator.listed_in(model)
        pairs = old_pairs.where(~is_chosen[old_pairs.axes[0]]).plus(pairs)
        is_closed = was_closed & ~is_chosen if is_closed is None else np.where(is_chosen, is_closed, was_closed)
        model = replace(model, listed_tags=estimator.listed_tags_of(pairs, ~is_closed, counts.emissions))
    lexicon = model.lexicon
    new_rows = rows.renumbered(0, np.append(chosen, np.full(rows.shape[0] - len(chosen), -1)), lexicon.shape[0])
    is_replaced = np.append(is_chosen, np.zeros(lexicon.shape[0] - len(is_chosen), bool))
    return replace(model, counts=counts, lexicon=lexicon.where(~is_replaced[lexicon.axes[0]]).plus(new_rows))


class _Corrections:
    def __init__(self, corpus: Corpus, old_counts: SparseArray) -> None:
        """The corpus has only the labels that the user gave. `old_counts` are [word, tag]."""
        self._corpus = corpus
        is_labelled = corpus.labels != NO_LABEL
        self._given = SparseArray.of(old_counts.shape, [corpus.tokens[is_labelled], corpus.labels[is_labelled]])
        frequencies = old_counts.dense(0)
        of_given_tags = sums_by(self._given.axes[0], old_counts.at(self._given), len(frequencies))
        is_usual = old_counts.values >= np.maximum(NEWS_SHARE * frequencies[old_counts.axes[0]], 2)
        # [word]: whether it had several usual tags.
        self.is_ambiguous = np.bincount(old_counts.axes[0][is_usual], minlength=len(frequencies)) > 1
        self._is_news = of_given_tags <= NEWS_SHARE * frequencies
        self._needed = np.where(
            self._is_news, sightings_to_overrule(frequencies, frequencies.sum()), sightings_to_overrule(frequencies, 0)
        )

    def mistakes_of(self, model: Model) -> SparseArray:
        """[word, tag]: the model's tags that the user never gives, of the words that it gets wrong often enough."""
        decoder = Decoder(model)
        tokens = self._corpus.tokens
        tags = np.concatenate([decoder.best_path(batch).tags for batch, _ in self._corpus.batches()])
        is_labelled = self._corpus.labels != NO_LABEL
        found = SparseArray.of(self._given.shape, [tokens[is_labelled], tags[is_labelled]])
        mistakes = found.where(self._given.at(found) == 0)
        return mistakes.where((mistakes.dense(0) >= self._needed)[mistakes.axes[0]])

    def moved(self, model: Model, is_corrected: Bools, mistakes: SparseArray, share: float) -> Counts:
        """The model's counts, in which the losing tags of each corrected word keep only this share.

        After news about a word, all its other tags lose. Otherwise only the `mistakes` do: that `Love` was taken for
        a name where it is a verb says nothing against the noun.
        """
        emissions = model.counts.emissions
        words, tags, _ = emissions.axes
        cells = SparseArray(self._given.shape, (words, tags), emissions.values)
        is_given = self._given.at(cells) > 0
        is_losing = ~is_given & (self._is_news[words] | (mistakes.at(cells) > 0))
        given = emissions.where(is_given).dense(0)
        losing = emissions.where(is_losing).dense(0)
        total = np.maximum(given + losing, LEAST_CORRECTED_COUNT)
        kept = np.minimum(losing, share * np.where(self._is_news, total, losing))
        factors = np.select(
            [is_given, is_losing], [divided(total - kept, given)[words], divided(kept, losing)[words]], 1
        )
        factors = np.where(is_corrected[words], factors, 1)
        # Single precision is what the file can keep small.
        moved = emissions._replace(values=(emissions.values * factors).astype(np.float32).astype(np.float64))
        return _counts_with(model, moved)


def _with_neighbours_stressed(model: Model, corpus: Corpus, is_chosen: Bools) -> Model:
    """Each sighting of a chosen word counts many times between the tags that it has on each side.

    Moved counts alone would make `Time` a verb everywhere. This says that it is one before an object, not before `is`.
    """
    context = model.counts.context
    # Among hundreds of joint tags the same neighbours seldom recur, and stressing them costs accuracy.
    if not context or model.settings.order < 2 or are_joint(model.tags):
        return model
    boundary = len(model.tags)
    # A rare word has no key of its own, and must not speak for those that share one with it.
    keys = Index(context.keys).find(describe(model.words).keys[BY_LOWER_CASE])
    _, words, _ = windows(corpus.tokens, corpus.bounds, -1)
    before, tags, after = windows(corpus.labels, corpus.bounds, boundary)
    states = positions_in(context.states.codes(), tags * len(context.keys) + keys[words])
    is_stressed = (words >= 0) & is_chosen[words] & (keys[words] >= 0) & (states >= 0)
    cells = [column[is_stressed] for column in (boundary + 1 + states, before, after)]
    stressed = SparseArray.of(context.contexts.shape, cells).times(NEIGHBOUR_WEIGHT)
    context = context._replace(contexts=context.contexts.plus(stressed))
    return replace(model, counts=model.counts._replace(context=context))


def _counts_with(model: Model, emissions: SparseArray) -> Counts:
    """The counts of a word after its neighbours fall with its own, or they would go on speaking for the old tags."""
    counts = model.counts._replace(emissions=emissions.where(emissions.values > 0))
    context = counts.context
    if not context:
        return counts
    keys = keys_of(Index(context.keys), describe(model.words, clusters=model.clusters).keys)[emissions.axes[0]]

    def by_state(values: Floats) -> Floats:
        cells = SparseArray(context.states.shape, (emissions.axes[1], keys), values).where(keys >= 0)
        return SparseArray.of(*cells).at(context.states)

    before = by_state(model.counts.emissions.values)
    falls = np.where(before > 0, divided(by_state(emissions.values), before).clip(max=1), 1)
    factors = np.append(np.ones(len(model.tags) + 1), falls)
    pairs = context.pairs.times(factors[context.pairs.axes[1]])
    pairs = pairs._replace(values=pairs.values.astype(np.float32).astype(np.float64))
    return counts._replace(context=context._replace(pairs=pairs.where(pairs.values > _LEAST_COUNT)))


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
    return replace(
        model,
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
