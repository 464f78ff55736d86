"""The network beside the HMM, which `teach` trains. docs/how-it-works/model.md describes it.

Its weights and activations are whole numbers, so its sums are exact, and the tags depend neither on batches nor on
threads. A saved model's tags depend on the constants below.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Hashes, Ints, Singles
from hmmtag.hmm import _network, window
from hmmtag.hmm.candidates import Candidates, Constraints, PathSums
from hmmtag.hmm.context import keys_of
from hmmtag.hmm.spelling import Clusters, ExternalLexicon, fingerprints_of
from hmmtag.text._hashing import hash_states
from hmmtag.text.strings import Index, Strings, normalize_all

# Each joins some of `window.ATTRIBUTES`. The first two tell the word itself.
FEATURES = (
    *("lower", "lower case", "shape", "length"),
    *("suffix1", "suffix2", "suffix3", "suffix4", "suffix5", "prefix1", "prefix2", "prefix3", "prefix4"),
    *("cluster", "other_cluster", "group6", "group8", "title_odds cluster_cases case"),
)
# The first layer reads the vectors of so many words on each side.
REACH = 2
# An activation counts in steps of 1 / SCALE. A memory's gates and values stay within LARGEST_GATE of zero.
SCALE, LARGEST_GATE = 256, 4
# The network is asked about a word if the HMM gives none of its tags this posterior.
SURE_POSTERIOR = 0.93
# A candidate's score is multiplied by this power of the probability that the network gives it.
NETWORK_WEIGHT = 1.1
# So many words' activations fit the processor's cache.
WORDS_AT_ONCE = 256


class Layer(NamedTuple):
    weights: np.ndarray  # [output, input], from -127 to 127, of type int16
    units: Singles  # [output]: what one of the product is worth
    biases: Singles


class NetworkWeights(NamedTuple):
    features: Hashes
    embeddings: np.ndarray  # [feature, dimension], of type int8
    # From a word's vector, its gates and values for the memory of the words before a token, and of those after.
    before: Layer
    after: Layer
    first: Layer
    # These two are gated linear units, which add to their inputs.
    second: Layer
    third: Layer
    # It scores the model's tags, but for any that were added later.
    head: Layer


class JointHead(NamedTuple):
    """What gives XPOS and features in a model with a network."""

    tags: list[str]  # the names of `JointTag`s
    # It reads the network's third layer, and scores these tags, but for any that were added later.
    head: Layer
    # A token gets its joint tag without the network where one of its `settling_keys` all but settles that.
    settled_keys: Hashes
    settled_tags: Ints


def features_of(words: Strings, clusters: Clusters | None, lexicon: ExternalLexicon | None) -> Hashes:
    """[word, feature], for normalised words. The last two may be a word's labels in the lexicon, and their kinds."""
    attributes = window.spelling_attributes(words, clusters).T.astype(np.int64, order="C")
    columns = []
    for feature in FEATURES:
        values = np.zeros(len(words), np.int64)
        for name in feature.split():
            values = (values << 8) + attributes[window.ATTRIBUTES.index(name)]
        columns.append(values)
    if lexicon:
        fingerprints = fingerprints_of(words)
        places = lexicon.fingerprints.searchsorted(fingerprints).clip(max=len(lexicon.fingerprints) - 1)
        label_sets = lexicon.label_sets[lexicon.classes[places] * (lexicon.fingerprints[places] == fingerprints)]
        columns += [label_sets.astype(np.int64), lexicon.category_sets[label_sets].astype(np.int64)]
    return np.stack([hash_states(np.full_like(values, number), values) for number, values in enumerate(columns)], 1)


def settling_keys(features: Hashes, words: np.ndarray, upos: Ints, bounds: Ints) -> tuple[Hashes, Hashes]:
    """Each token's UPOS, hashed with its lower case; and with its ending and the UPOS on both sides."""
    lower_cases, endings = (features[:, FEATURES.index(name)].view(np.int64) >> 24 for name in ("lower", "suffix3"))
    before, _, after = 1 + _network.windows(upos, bounds, np.arange(len(upos), dtype=np.int64), 1).T
    return hash_states(upos, lower_cases[words]), hash_states(upos, endings[words] ^ (before << 12 | after))


class WordTable(NamedTuple):
    """What the network makes of each word on its own."""

    features: Hashes
    vectors: np.ndarray
    # The gates and values of the two memories.
    before: np.ndarray
    after: np.ndarray


class Reading(NamedTuple):
    """Some sentences as the network reads them. The table's last vector is the zeros beyond a sentence's ends."""

    table: WordTable
    words: Ints  # [token]: its row
    bounds: Ints


def _runs(count: int) -> list[slice]:
    return [slice(start, start + WORDS_AT_ONCE) for start in range(0, count, WORDS_AT_ONCE)]


class Network:
    """Safe to share between threads."""

    def __init__(
        self, weights: NetworkWeights, words: Strings, clusters: Clusters | None, lexicon: ExternalLexicon | None
    ) -> None:
        self._embeddings, self._features = weights.embeddings, Index(weights.features)
        self._word_lists = clusters, lexicon
        self._before, self._after, self._first, *self._gated, self._head = map(_network.Dense, weights[2:])
        self._width = len(weights.first.biases)
        # The model's own `words` are remembered once they have been met. The extra row stands for any other.
        self._known = Index(words.hashes())
        self._is_remembered = np.zeros(len(words) + 1, bool)
        self._remembered = [
            np.empty((len(words) + 1, *part.shape[1:]), part.dtype) for part in self._table_of(words.take(slice(1)))
        ]

    def _table_of(self, words: Strings) -> WordTable:
        features = features_of(words, *self._word_lists)
        vectors = _network.word_vectors(self._embeddings, self._features.find(features), SCALE)
        limits = 1 - LARGEST_GATE * SCALE, LARGEST_GATE * SCALE - 1
        return WordTable(features, vectors, self._before(vectors, *limits), self._after(vectors, *limits))

    def read(self, words: Strings, bounds: Ints) -> Reading:
        """The words are spelt as the HMM looks them up."""
        numbers, distinct = words.distinct()
        plain = normalize_all(Strings.joined([distinct.compacted(), Strings.of([""])]))
        places = self._known.find(plain.hashes())
        new = np.flatnonzero(~self._is_remembered[places])
        table = WordTable(*(part.take(places, axis=0) for part in self._remembered))
        for own, remembered, made in zip(table, self._remembered, self._table_of(plain.take(new))):
            own[new] = remembered[places[new]] = made
        self._is_remembered[places] = places >= 0
        table.vectors[-1] = 0
        return Reading(table, numbers, bounds)

    def hidden(self, reading: Reading, tokens: Ints) -> np.ndarray:
        """[token, unit]: what the heads read. The tokens must rise."""
        table, words, bounds = reading
        before = _network.memories(table.before, words, bounds, tokens)
        mirrored = words[::-1], len(words) - bounds[::-1], len(words) - 1 - tokens[::-1]
        after = _network.memories(table.after, *mirrored)[::-1]
        windows = _network.windows(words, bounds, tokens, REACH)
        hidden = np.empty((len(tokens), self._width), np.int16)
        for run in _runs(len(tokens)):
            vectors = table.vectors.take(windows[run], axis=0).reshape(len(windows[run]), -1)
            hidden[run] = self._first(np.hstack([vectors, before[run], after[run]]), 0)
            for layer in self._gated:
                _network.add_gated(hidden[run], layer(hidden[run]))
        return hidden

    def rescored(self, candidates: Candidates, reading: Reading, sums: PathSums) -> Candidates:
        """A lattice like any other, so every decoder stays exact on it. `sums` are those of the HMM."""
        new = candidates.listed()
        posteriors = np.zeros(len(new.records))
        sums.totals(new, posteriors)
        doubtful = np.flatnonzero(np.maximum.reduceat(posteriors, new.offsets[:-1]) < SURE_POSTERIOR)
        hidden = self.hidden(reading, doubtful)
        for run in _runs(len(doubtful)):
            _network.add_scores(new, doubtful[run], self._head(hidden[run]), NETWORK_WEIGHT / SCALE)
        return new


class JointChooser:
    """Chooses each word's joint tag on its own. Safe to share between threads."""

    def __init__(self, network: Network, joint: JointHead) -> None:
        self._network = network
        self._head = joint.head
        self._settled = Index(joint.settled_keys)
        self._settled_tags = np.append(joint.settled_tags, -1)

    def best_tags(self, reading: Reading, upos: Ints, constraints: Constraints) -> Ints:
        keys = settling_keys(reading.table.features, reading.words, upos, reading.bounds)
        tags = self._settled_tags[keys_of(self._settled, keys)]
        asked = np.flatnonzero((tags < 0) | ~constraints.allowed[constraints.of_word, tags])
        sets, hidden = constraints.of_word[asked], self._network.hidden(reading, asked)
        for number in np.flatnonzero(np.bincount(sets)).tolist():
            allowed = np.flatnonzero(constraints.allowed[number])
            # A tag that was added later has no score, and is chosen only if no other is allowed.
            scored = allowed[allowed < len(self._head.biases)]
            tags[asked[sets == number]] = allowed[0]
            if len(scored) > 1:
                scores = _network.Dense(Layer(*(part[scored] for part in self._head)))(hidden[sets == number])
                tags[asked[sets == number]] = scored[scores.argmax(1)]
        return tags
