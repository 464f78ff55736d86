"""What is known before training on untagged text, in the one form that every method takes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Floats, SparseArray, rows_of
from hmmtag.base.errors import HmmtagError
from hmmtag.formats.word_lists.dictionary import Dictionary
from hmmtag.hmm.lattice import LatticeBuilder
from hmmtag.hmm.smoothing import full_topology, transitions_allowed_by
from hmmtag.hmm.tables import Counts
from hmmtag.text.strings import Strings
from hmmtag.training.corpus import Corpus, check_tag_count, numbers_in
from hmmtag.training.estimator import DICTIONARY_WEIGHT, dictionary_pairs, guesses, listed_in
from hmmtag.training.guesser_weights import train_guesser

# Added to the probability that spelling gives each of a word's listed tags.
LEAST_GUESS = 0.03
# A listed tag counts this many times more for each letter case, up to three, in which the word has it.
CASE_FACTOR = 10.0


class Knowledge(NamedTuple):
    corpus: Corpus
    tags: list[str]
    # [word, tag]: the tags that each word may take. The values are a first idea of their counts.
    candidates: SparseArray
    # [tag, next tag], with the boundary last: the transitions that may happen.
    allowed: Bools
    # [word]: whether the estimator may give it other tags than its candidates.
    is_open: Bools
    # [word, tag]: a one for each pair that a dictionary lists.
    dictionary: SparseArray | None = None
    initial: Model | None = None
    # The counts and lexicon of an initial model that was trained, over this corpus's vocabulary.
    initial_counts: Counts | None = None
    initial_lexicon: SparseArray | None = None
    # The dictionary that came with the initial model, and overrules it.
    entries: Dictionary | None = None

    @property
    def size(self) -> int:
        """The tags and the boundary."""
        return len(self.tags) + 1

    @property
    def is_induced(self) -> bool:
        """Whether only the number of tags is known, so that every word may take every tag."""
        return self.dictionary is None and self.initial is None

    def without_counts(self) -> "Knowledge":
        """The initial model as if its probabilities had been written by hand, so that it is only where EM sets out."""
        model = self.initial
        assert model
        # A word with no row of its own was rare, and is read as its class.
        has_row = model.lexicon.dense(0) > 0
        has_row[len(model.words) :] = True
        words = model.words.take(np.flatnonzero(has_row[: len(model.words)]))
        size = self.size
        written = replace(
            model,
            settings=model.settings._replace(context="none"),
            words=words,
            lexicon=model.emissions().renumbered(0, np.cumsum(has_row) - 1, int(has_row.sum())),
            counts=Counts(SparseArray.empty(len(words), size - 1, 2), SparseArray.empty(size, size, size)),
            guesser=None,
            window=None,
            coarse=None,
            listed_tags=None,
        )
        return from_model(self.corpus, written, self.entries)._replace(allowed=self.allowed)


def left_to_right(allowed: Bools) -> Bools:
    """No state may return to an earlier one. A sentence may still begin and end anywhere."""
    allowed = allowed.copy()
    allowed[:-1, :-1] = np.triu(allowed[:-1, :-1])
    return allowed


def from_states(corpus: Corpus, count: int) -> Knowledge:
    word_count = len(corpus.words)
    if word_count * count > limits.EMISSION_CELLS:
        problem = f"{count:,} states for {word_count:,} words are over the limit of {limits.EMISSION_CELLS:,} pairs"
        raise HmmtagError(f"{corpus.source}: {problem}; use fewer states")
    tags = [f"C{number}" for number in range(count)]
    cells = np.divmod(np.arange(word_count * count, dtype=np.int64), count)
    ones = np.broadcast_to(np.float64(1), word_count * count)  # which take no memory
    candidates = SparseArray((word_count, count), cells, ones)
    return Knowledge(corpus, tags, candidates, full_topology(count), np.ones(word_count, bool))


def from_dictionary(corpus: Corpus, dictionary: Dictionary, seed: int) -> Knowledge:
    corpus = corpus.with_words(dictionary)
    tags = sorted(set().union(*dictionary.values()))
    check_tag_count(len(tags), "the dictionary")
    pairs = dictionary_pairs(dictionary, corpus.words, tags)
    tag_counts = pairs.dense(0)
    is_listed = tag_counts > 0
    has_one_tag = tag_counts == 1

    # The words with one tag teach what spelling says about tags, and so which tags are open.
    words = Strings.of(corpus.words)
    shares = spread_over_positions(pairs.shares(), corpus)
    examples = has_one_tag if 4 * has_one_tag.sum() > is_listed.sum() else is_listed
    guesser = train_guesser(words, shares, examples, seed)
    unlisted = guesses(words, shares, guesser, ~is_listed)

    guesser.parameters = guesser.parameters._replace(most=min(len(tags), 30), ratio=1e-4)
    weights = guesses(words, shares, guesser, tag_counts > 1).at(pairs) + LEAST_GUESS
    # A tag that a word has in each of its letter cases is less likely to be one of its rare ones.
    weights *= CASE_FACTOR ** np.minimum(_letter_cases(pairs, corpus.words), 3)
    candidates = pairs._replace(values=weights).shares().plus(unlisted)
    return Knowledge(corpus, tags, candidates, full_topology(len(tags)), ~is_listed, pairs)


def _letter_cases(pairs: SparseArray, words: list[str]) -> Floats:
    """For each word-tag pair, the number of the word's letter cases that have the tag."""
    lowered = Strings.of([word.lower() for word in words]).distinct()[0]
    word, tag = pairs.axes
    lowered_pairs = SparseArray(pairs.shape, (lowered[word], tag), pairs.values)
    return SparseArray.of(*lowered_pairs).at(lowered_pairs)


def from_model(corpus: Corpus, model: Model, dictionary: Dictionary | None = None) -> Knowledge:
    """The `dictionary` has only tags of the model's."""
    known_words = model.words.tolist()
    corpus = corpus.with_words([*known_words, *(dictionary or ())])
    word_count = len(corpus.words)
    numbers = numbers_in(corpus.words, known_words)
    placeholders = np.full(model.lexicon.shape[0] - len(known_words), -1, np.int64)
    lexicon = model.lexicon.renumbered(0, np.append(numbers, placeholders), word_count)
    is_new = lexicon.dense(0) == 0
    candidates = lexicon.plus(_guesses_for_new_words(corpus, model, is_new))

    is_open = np.ones(word_count, bool)
    knowledge = Knowledge(corpus, model.tags, candidates, transitions_allowed_by(model), is_open, initial=model)
    if model.is_hand_written:
        is_open[numbers] = False
        # A word written with nothing but zeros keeps them.
        knowledge = knowledge._replace(candidates=candidates.times((is_open | ~is_new)[candidates.axes[0]]))
    else:
        pairs, is_closed = listed_in(model)
        is_open[numbers] = ~is_closed
        knowledge = knowledge._replace(
            dictionary=pairs.renumbered(0, numbers, word_count) if len(pairs.values) else None,
            initial_counts=model.counts._replace(emissions=model.counts.emissions.renumbered(0, numbers, word_count)),
            initial_lexicon=lexicon,
        )
    return _overruled_by(dictionary, knowledge) if dictionary else knowledge


def _overruled_by(dictionary: Dictionary, knowledge: Knowledge) -> Knowledge:
    """A listed word takes all its listed tags, and loses whatever the initial model had of any other."""
    pairs = dictionary_pairs(dictionary, knowledge.corpus.words, knowledge.tags)
    is_listed = pairs.dense(0) > 0

    def agreeing(table: SparseArray) -> SparseArray:
        cells = SparseArray(pairs.shape, table.axes[:2], table.values)
        return table.where(~is_listed[table.axes[0]] | (pairs.at(cells) > 0))

    lacked = pairs.where(knowledge.candidates.at(pairs) == 0).shares().times(DICTIONARY_WEIGHT)
    counts = knowledge.initial_counts
    if not counts:
        lacked = lacked.times(_shares_of_text(knowledge.corpus)[lacked.axes[0]])
    earlier = knowledge.dictionary
    return knowledge._replace(
        candidates=agreeing(knowledge.candidates).plus(lacked),
        is_open=knowledge.is_open & ~is_listed,
        dictionary=pairs.plus(earlier.where(~is_listed[earlier.axes[0]])) if earlier else pairs,
        initial_counts=counts._replace(emissions=agreeing(counts.emissions)) if counts else None,
        entries=dictionary,
    )


def _guesses_for_new_words(corpus: Corpus, model: Model, is_new: Bools) -> SparseArray:
    """[word, tag], on the scale of the model's lexicon."""
    new = np.flatnonzero(is_new)
    word_counts = corpus.word_counts()
    is_mostly_first = word_counts[new].argmax(1) == 1
    new_words = Strings.of(corpus.words).take(new)
    offsets, tags, weights = LatticeBuilder(model).emissions_of(new_words, is_mostly_first)
    shape = (len(corpus.words), len(model.tags))
    guessed = SparseArray.of(shape, [new[rows_of(offsets)], tags], weights)
    if not model.is_hand_written:
        return guessed.times(model.lexicon.dense(1)[guessed.axes[1]]).shares()
    # Its rows are probabilities, beside which a new word weighs its share of the text.
    return guessed.shares().times(_shares_of_text(corpus)[guessed.axes[0]])


def _shares_of_text(corpus: Corpus) -> Floats:
    return (corpus.frequencies() / len(corpus.tokens)).clip(1e-9)


def spread_over_positions(word_tags: SparseArray, corpus: Corpus) -> SparseArray:
    """[word, tag, first]: each count shared out as the word stands first in a sentence, or not."""
    positions = corpus.word_counts()
    first_shares = positions[:, 1] / positions.sum(1).clip(1)
    word, tag = word_tags.axes
    shares = np.stack([1 - first_shares, first_shares], axis=1)
    is_counted = (shares > 0)[word] & (word_tags.values > 0)[:, None]
    cells, first = np.divmod(np.flatnonzero(is_counted), 2)
    word = word[cells]
    values = shares[word, first] * word_tags.values[cells]
    return SparseArray((*word_tags.shape, 2), (word, tag[cells], first), values)
