"""The model from which training on untagged text sets out, and the word classes that it may be made from."""

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base.arrays import Floats, Ints, SparseArray, lengths_of, sums_by
from hmmtag.base.errors import warn
from hmmtag.hmm.spelling import BY_SHAPE, describe
from hmmtag.text.strings import Strings
from hmmtag.training.corpus import Corpus
from hmmtag.training.em._exchange import exchange
from hmmtag.training.em.knowledge import Knowledge
from hmmtag.training.estimator import count_cells, windows

MOST_PASSES = 15
PASSES_BETWEEN_MERGES = 3
# The exchange has settled when one word in this many moves.
SETTLED = 500
# Clustering into more classes and merging the closest ends in a better optimum than going straight to the goal.
SURPLUS_FOR_EACH_CLASS = 5
MOST_SURPLUS = 100
# A vocabulary may be an alphabet if it has at most this many words, in all and for each class.
MOST_SYMBOLS = 256
MOST_SYMBOLS_FOR_EACH_CLASS = 10


def is_alphabet(corpus: Corpus, class_count: int) -> bool:
    """Whether the tokens are a few symbols, such as letters or dice, which may each belong to several classes."""
    return len(corpus.words) <= min(MOST_SYMBOLS, MOST_SYMBOLS_FOR_EACH_CLASS * class_count)


def fillable_classes(corpus: Corpus, wanted: int) -> int:
    """Classes that start empty would stay copies of one another, at a cost that grows as their square."""
    word_count = len(corpus.words)
    most = max(word_count, MOST_SYMBOLS)
    if wanted <= most:
        return wanted
    warn(f"{corpus.source}: there are only {word_count:,} different words, so there will be {most:,} states")
    return most


def cluster_words(corpus: Corpus, count: int, generator: "np.random.Generator | None" = None) -> Ints:
    """The class of each word. Letter case is ignored in a sentence's first word. A generator varies the start."""
    clustering = _Clustering(corpus)
    order = _commonest_first(clustering.frequencies, generator)
    surplus = min(SURPLUS_FOR_EACH_CLASS * count, MOST_SURPLUS)
    size = min(count + surplus, len(order))

    # The commonest words seed a class each; the others wait in one more until their turn comes.
    classes = np.full(len(corpus.words), size, np.int64)
    classes[order[:size]] = np.arange(size, dtype=np.int64)
    classes = clustering.improve(classes, size, order[size:], passes=1)
    while size > count:
        classes = clustering.improve(classes, size, order, PASSES_BETWEEN_MERGES)
        smaller_size = max(count, size - max(size // 5, 1))
        classes = clustering.merge(classes, size, smaller_size)
        size = smaller_size
    classes = clustering.improve(classes, size, order, MOST_PASSES)
    return classes[clustering.folded].clip(max=size - 1)


def _commonest_first(frequencies: Floats, generator: "np.random.Generator | None") -> Ints:
    noise = generator.uniform(0.3, 1, len(frequencies)) if generator else 1
    order = np.argsort(-frequencies * noise, kind="stable")
    return order[frequencies[order] > 0]


class _Clustering:
    """Words are counted as `folded` has them, so some are never counted at all."""

    def __init__(self, corpus: Corpus) -> None:
        word_count = len(corpus.words)
        self.folded = _folded(corpus)
        self.frequencies = sums_by(self.folded, corpus.frequencies(), word_count)

        def bigrams_of(part: Corpus) -> list[np.ndarray]:
            return windows(self.folded[part.tokens], part.bounds, word_count)[1:]

        # [word, next word], with the boundary last.
        self.bigrams = count_cells(corpus, (word_count + 1, word_count + 1), bigrams_of)
        first, second = self.bigrams.axes
        cells = [np.append(first, second), np.append(2 * second, 2 * first + 1)]
        self.neighbours = SparseArray.of(
            (word_count + 1, 2 * word_count + 2), cells, np.tile(self.bigrams.values, 2)
        ).rows()
        self.word_features = _spelling_features(corpus.words)
        self.feature_priors = np.bincount(self.word_features.ravel()) / word_count

    def improve(self, classes: Ints, size: int, order: Ints, passes: int) -> Ints:
        """Class `size` holds the words that wait, and the next is the boundary."""
        classes = np.append(classes, size + 1)
        pairs = self._class_bigrams(classes, size + 2)
        tokens = sums_by(classes[:-1], self.frequencies, size + 2)
        counted = np.flatnonzero(self.frequencies)
        types = np.bincount(classes[counted], minlength=size + 2).astype(np.float64)
        features = np.zeros((len(self.feature_priors), size + 2), np.float64)
        np.add.at(features, (self.word_features[counted], classes[counted, None]), 1)

        for _ in range(passes):
            moves = exchange(
                order, self.frequencies, self.neighbours, self.word_features, self.feature_priors,
                size, classes, pairs, tokens, types, features,
            )  # fmt: skip
            if moves <= len(order) / SETTLED:
                break
        return classes[:-1]

    def merge(self, classes: Ints, size: int, smaller_size: int) -> Ints:
        """Join, pair by pair, the classes whose neighbours differ least."""
        pairs = self._class_bigrams(np.append(classes, size), size + 1)
        # [class, class that follows it or that precedes it]
        neighbours = np.concatenate([pairs, pairs.T], axis=1)[:size]
        losses = np.stack([_losses_of_merging(neighbours, number) for number in range(size)])
        merged_into = np.arange(size + 1, dtype=np.int64)
        is_gone = np.zeros(size, bool)
        for _ in range(size - smaller_size):
            kept, gone = divmod(int(losses.argmin()), size)
            neighbours[kept] += neighbours[gone]
            merged_into[merged_into == gone] = kept
            is_gone[gone] = True
            new_losses = np.where(is_gone, np.inf, _losses_of_merging(neighbours, kept))
            losses[kept] = losses[:, kept] = new_losses
            losses[gone] = losses[:, gone] = np.inf
        new_numbers: Ints = np.unique(merged_into, return_inverse=True)[1]
        return new_numbers[classes]

    def _class_bigrams(self, classes: Ints, size: int) -> Floats:
        word, next_word = self.bigrams.axes
        cells = classes[word] * size + classes[next_word]
        return sums_by(cells, self.bigrams.values, size * size).reshape(size, size)


def _folded(corpus: Corpus) -> Ints:
    """[word]: itself, or its lower case if it mostly stands first and the text has that."""
    numbers = {word: number for number, word in enumerate(corpus.words)}
    counts = corpus.word_counts()
    folded = np.arange(len(corpus.words), dtype=np.int64)
    for number in np.flatnonzero(counts[:, 1] > counts[:, 0]).tolist():
        folded[number] = numbers.get(corpus.words[number].lower(), number)
    return folded


def _spelling_features(words: list[str]) -> Ints:
    """[word, slot]: numbers for its shape, its last letter and its last two."""
    hashes = [describe(Strings.of(words)).keys[BY_SHAPE]]
    for length in (1, 2):
        endings = Strings.of([word[-length:].lower() for word in words])
        hashes.append(endings.hashes() + np.uint64(length))
    numbers: Ints = np.unique(np.stack(hashes, axis=1), return_inverse=True)[1]
    return numbers.reshape(len(words), len(hashes))


def _losses_of_merging(neighbours: Floats, number: int) -> Floats:
    """[class]: the log likelihood that is lost if it and the class `number` share one distribution of neighbours."""

    def pooling_gain(left: Floats, right: Floats) -> Floats:
        return _x_log_x(left + right) - _x_log_x(left) - _x_log_x(right)

    totals = neighbours.sum(axis=1)
    # A neighbour that this class never has changes nothing.
    columns = neighbours[:, neighbours[number] > 0]
    losses = pooling_gain(totals, totals[number])
    losses -= pooling_gain(columns, columns[number]).sum(axis=1)
    losses[number] = np.inf
    return losses


def _x_log_x(counts: Floats) -> Floats:
    return counts * np.log(np.maximum(counts, 1))


# The share of a word that starts outside its cluster.
SHARE_OUTSIDE_CLUSTER = 0.02


def uninformed_start(
    knowledge: Knowledge, start: str, generator: np.random.Generator, noisy: bool
) -> tuple[Floats, Floats]:
    """As `informed_start`. A uniform start is `noisy` where nothing else would tell its states or restarts apart."""

    def draw(*shape: int) -> Floats:
        if start == "random":
            return generator.exponential(size=shape)
        return generator.uniform(0.5, 1.5, shape) if noisy else np.ones(shape, np.float64)

    is_possible = knowledge.candidates.values > 0
    emissions = draw(len(is_possible)) * is_possible
    return draw(knowledge.size, knowledge.size), emissions


def with_clusters(knowledge: Knowledge, generator: "np.random.Generator | None") -> Knowledge:
    """Most of each word's weight goes to the state that clustering gives it."""
    word_count, state_count = knowledge.candidates.shape
    clusters = cluster_words(knowledge.corpus, state_count, generator)
    shares = np.full((word_count, state_count), SHARE_OUTSIDE_CLUSTER / state_count, np.float64)
    shares[np.arange(word_count, dtype=np.int64), clusters] += 1 - SHARE_OUTSIDE_CLUSTER
    return knowledge._replace(candidates=knowledge.candidates._replace(values=shares.ravel()))


def informed_start(knowledge: Knowledge, order: int, generator: "np.random.Generator | None") -> tuple[Floats, Floats]:
    """Counts of transitions and of candidates. A generator adds noise, for a restart."""
    candidates = knowledge.candidates
    emissions = candidates.values
    if generator:
        emissions = emissions * generator.uniform(0.5, 1.5, len(emissions))
    if knowledge.initial:
        return transitions_of(knowledge.initial, order), emissions
    if knowledge.dictionary:
        # Neighbours that have one tag each show how tags follow one another.
        offsets, tags, _ = candidates.rows()
        sure_tags = np.where(lengths_of(offsets) == 1, tags[offsets[:-1]], knowledge.size)
    else:
        sure_tags = candidates.strongest()
        emissions = emissions * knowledge.corpus.frequencies()[candidates.axes[0]]
    return _bigram_counts(knowledge, sure_tags) + 1, emissions


def _bigram_counts(knowledge: Knowledge, word_tags: Ints) -> Floats:
    """[t1, t], where each word has one tag. Words whose tag is `knowledge.size` are left out."""
    size = knowledge.size

    def bigrams(part: Corpus) -> list[np.ndarray]:
        return windows(word_tags[part.tokens], part.bounds, size - 1)[1:]

    return count_cells(knowledge.corpus, (size + 1, size + 1), bigrams).dense(0, 1)[:size, :size]


def transitions_of(model: Model, order: int) -> Floats:
    """[t1, t], or [t2, t1, t] if both the model and `order` have trigrams."""
    transitions = model.transitions
    if order == 1 or model.settings.order < 2:
        return transitions.bigram
    backed_off = transitions.dense_weights()[:, :, None] * transitions.base
    return transitions.trigrams.dense(0, 1, 2) + backed_off
