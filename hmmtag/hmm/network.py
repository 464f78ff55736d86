"""The network beside the HMM, which `teach` trains. docs/how-it-works/model.md describes it.

Its weights and activations are whole numbers, so its sums are exact, and the tags depend neither on batches nor on
threads. A saved model's tags depend on the constants below.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Hashes, Ints, Singles
from hmmtag.hmm import _network, window
from hmmtag.hmm.candidates import Candidates, Constraints
from hmmtag.hmm.path_sums import PathSums
from hmmtag.hmm.spelling import Clusters, ExternalLexicon, fingerprints_of
from hmmtag.text._hashing import hash_states
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Index, Strings

# Each joins some of `window.ATTRIBUTES`. The first two tell the word itself.
FEATURES = (
    *("lower", "lower case", "shape", "length"),
    *("suffix1", "suffix2", "suffix3", "suffix4", "suffix5", "prefix1", "prefix2", "prefix3", "prefix4"),
    *("cluster", "other_cluster", "group6", "group8", "title_odds cluster_cases case"),
)
# The first layer reads the vectors of so many words on each side.
REACH = 3
# An activation counts in steps of 1 / SCALE, up to so many of them.
SCALE, LARGEST_ACTIVATION = 32, 255
# The network is asked about a word if the HMM gives none of its tags this posterior.
SURE_POSTERIOR = 0.95
# A candidate's score is multiplied by this power of the probability that the network gives it.
NETWORK_WEIGHT = 1.1
# So many words' activations fit the processor's cache.
WORDS_AT_ONCE = 256


class Layer(NamedTuple):
    weights: np.ndarray  # [output, input], from -127 to 127, of type int16
    units: Singles  # [output]: what one of the product is worth
    biases: Singles

    def activations(self, inputs: np.ndarray) -> np.ndarray:
        outputs = _network.scores(inputs, self)
        return np.rint(outputs.clip(0, LARGEST_ACTIVATION, out=outputs), out=outputs).astype(np.int16)

    def for_outputs(self, outputs: Ints) -> "Layer":
        return Layer(self.weights[outputs], self.units[outputs], self.biases[outputs])


class NetworkWeights(NamedTuple):
    features: Hashes
    embeddings: np.ndarray  # [feature, dimension], of type int8
    first: Layer
    second: Layer
    # It scores the model's tags, but for any that were added later.
    head: Layer


class JointHead(NamedTuple):
    """What gives XPOS and features in a model with a network."""

    tags: list[str]  # the names of `JointTag`s
    # It reads the network's second layer, and scores these tags, but for any that were added later.
    head: Layer
    # A word whose UPOS all but settles its joint tag gets that without the network. The keys are of `settling_keys`.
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


def settling_keys(features: Hashes, words: Ints, upos: Ints) -> Hashes:
    """[token]: a hash of its UPOS and its word's lower case. `features` are [word, feature]."""
    return hash_states(upos, (features[:, 0] >> np.uint64(24)).astype(np.int64)[words])


class Reading(NamedTuple):
    """Some sentences as the network reads them."""

    features: Hashes  # [word, feature]
    vectors: np.ndarray  # [word, dimension], and last the zeros that stand beyond a sentence's ends
    words: Ints  # [token]
    bounds: Ints


class Network:
    """Safe to share between threads."""

    def __init__(self, weights: NetworkWeights, clusters: Clusters | None, lexicon: ExternalLexicon | None) -> None:
        self._weights = weights
        self._clusters = clusters
        self._lexicon = lexicon
        self._features = Index(weights.features)

    def read(self, words: Strings, bounds: Ints, respellings: Sequence[tuple[Ints, Strings]] = ()) -> Reading:
        """`respellings` are tokens that the HMM looks up under other spellings, and those spellings."""
        numbers, distinct = words.distinct()
        spellings = [distinct.compacted()]
        for tokens, respelled in respellings:
            new_numbers, distinct = respelled.distinct()
            numbers[tokens] = sum(map(len, spellings)) + new_numbers
            spellings.append(distinct.compacted())
        features = features_of(normalize_all(Strings.joined(spellings)), self._clusters, self._lexicon)
        vectors = _network.word_vectors(self._weights.embeddings, self._features.find(features), SCALE)
        return Reading(features, vectors, numbers, bounds)

    def scores(self, reading: Reading, tokens: Ints, head: Layer) -> Iterator[tuple[slice, Singles]]:
        """For each run of these tokens, which must rise: its place among them, and its scores [token, tag]."""
        windows = _network.windows(reading.words, reading.bounds, tokens, REACH)
        for start in range(0, len(tokens), WORDS_AT_ONCE):
            run = slice(start, start + WORDS_AT_ONCE)
            inputs = reading.vectors.take(windows[run], axis=0).reshape(len(windows[run]), -1)
            hidden = self._weights.second.activations(self._weights.first.activations(inputs))
            yield run, _network.scores(hidden, head)

    def rescored(self, candidates: Candidates, reading: Reading, sums: PathSums) -> Candidates:
        """A lattice like any other, so every decoder stays exact on it. `sums` are those of the HMM."""
        new = candidates.listed()
        posteriors = np.zeros(len(new.records))
        sums.totals(new, posteriors)
        doubtful = np.flatnonzero(np.maximum.reduceat(posteriors, new.offsets[:-1]) < SURE_POSTERIOR)
        for run, scores in self.scores(reading, doubtful, self._weights.head):
            _network.add_scores(new.offsets, new.records, doubtful[run], scores, NETWORK_WEIGHT)
        return new

    def chooser(self, joint: JointHead) -> "JointChooser":
        return JointChooser(self, joint)


class JointChooser:
    """Chooses each word's joint tag on its own. Safe to share between threads."""

    def __init__(self, network: Network, joint: JointHead) -> None:
        self._network = network
        self._head = joint.head
        self._settled = Index(joint.settled_keys)
        self._settled_tags = np.append(joint.settled_tags, -1)

    def best_tags(self, words: Strings, bounds: Ints, upos: Ints, constraints: Constraints) -> Ints:
        reading = self._network.read(words, bounds)
        tags = self._settled_tags[self._settled.find(settling_keys(reading.features, reading.words, upos))]
        asked = np.flatnonzero((tags < 0) | ~constraints.allowed[constraints.of_word, tags])
        sets = constraints.of_word[asked]
        for number in np.flatnonzero(np.bincount(sets)).tolist():
            tokens = asked[sets == number]
            allowed = np.flatnonzero(constraints.allowed[number])
            scored = allowed[allowed < len(self._head.biases)]
            tags[tokens] = allowed[0]
            if len(scored) > 1:
                for run, scores in self._network.scores(reading, tokens, self._head.for_outputs(scored)):
                    tags[tokens[run]] = scored[scores.argmax(1)]
        return tags
