"""Random parallel text, and the alignment models of docs/how-it-works/alignment.md by enumeration."""

import math
from collections import defaultdict
from itertools import product

import numpy as np
from support import ROOT, write

from hmmtag.alignment import training
from hmmtag.alignment.bitext import Bitext, Sentences
from hmmtag.alignment.model import JUMPS, AlignerSettings
from hmmtag.training.loop import Runtime

PAIRS = ROOT / "corpora/sample.en-es"
METHODS = [("joint", False), ("hmm", False), ("hmm", True), ("ibm1", False), ("ibm1", True)]
# Some begin alike, within a language and across the two.
SOURCE_WORDS = ["sun", "sunny", "rain", "hotel", "wind", "a"]
TARGET_WORDS = ["sol", "solar", "lluvia", "hôtel", "viento", "un"]


def random_pairs(seed, count, longest=4):
    """Word-for-word translations, in which a word may be moved, dropped or added."""
    generator = np.random.default_rng(seed)
    sources, targets = [], []
    for _ in range(count):
        words = generator.integers(len(SOURCE_WORDS), size=generator.integers(1, longest + 1))
        order = np.argsort(np.arange(len(words)) + generator.normal(0, 1, len(words)))
        translated = [word for word in words[order] if generator.random() > 0.2]
        if not translated or generator.random() < 0.2:
            translated.append(generator.integers(len(TARGET_WORDS)))
        sources.append([SOURCE_WORDS[word] for word in words])
        targets.append([TARGET_WORDS[word] for word in translated[:longest]])
    return sources, targets


def write_pairs(name, sources, targets):
    lines = [f"{' '.join(source)} ||| {' '.join(target)}\n" for source, target in zip(sources, targets)]
    return write(name, "".join(lines))


def bitext_of(sources, targets):
    return Bitext(Sentences.of_lists(sources), Sentences.of_lists(targets))


def trained(pairs, method, reverse, iterations):
    settings = AlignerSettings(method, reverse, prefix=0, threshold=0)
    return training.train(bitext_of(*pairs), settings, iterations, Runtime(jobs=1))


def link_counts_of(aligner):
    sources, targets = aligner.link_counts.axes
    words = zip(aligner.source.words.take(sources).tolist(), aligner.target.words.take(targets).tolist())
    return dict(zip(words, aligner.link_counts.values))


def stem(word):
    return word[:3].replace("ô", "o")


class Direction:
    """The model that emits the target's words, or in `reverse` the source's, written out plainly."""

    def __init__(self, aligner, reverse):
        self.reverse = reverse
        self.method = aligner.settings.method
        emitted = aligner.source if reverse else aligner.target
        vocabulary = emitted.words.tolist()
        self.jumps = dict(zip(JUMPS.tolist(), emitted.jumps))

        smoothing, null_smoothing = (5e-5, 0.2) if self.method == "joint" else (1e-12, 1e-12)
        null_total = emitted.null_counts.sum() + null_smoothing * len(vocabulary) + smoothing
        self.nulls = dict(zip(vocabulary, (emitted.null_counts + null_smoothing) / null_total))

        counts = {pair[::-1] if reverse else pair: count for pair, count in link_counts_of(aligner).items()}
        self.weights = defaultdict(lambda: smoothing)
        self.totals = defaultdict(lambda: smoothing * (len(vocabulary) + 1))
        for (given, word), count in counts.items():
            weight = count + (self._pseudo_count(counts, given, word) if self.method == "joint" else 0)
            self.weights[given, word] += weight
            self.totals[given] += weight

    @staticmethod
    def _pseudo_count(counts, given, word):
        of_given = {pair for pair in counts if stem(pair[0]) == stem(given)}
        of_word = {pair for pair in counts if stem(pair[1]) == stem(word)}
        given_links = sum(counts[pair] for pair in of_given)
        word_links = sum(counts[pair] for pair in of_word)
        both = sum(counts[pair] for pair in of_given & of_word)
        return both / math.sqrt((given_links + 1) * (word_links + 1)) + 2 * (stem(given) == stem(word))

    def probability(self, givens, words, positions):
        """`positions` has the position that each word translates, or `None`."""
        null_share = 1 / (len(givens) + 1) if self.method == "ibm1" else 0.2
        probability = 1.0
        last = -1
        for word, position in zip(words, positions):
            if position is None:
                probability *= null_share * self.nulls[word]
                continue
            choices = [1 if self.method == "ibm1" else self._jump(k - last, len(givens)) for k in range(len(givens))]
            probability *= (1 - null_share) * choices[position] / sum(choices)
            probability *= self.weights[givens[position], word] / self.totals[givens[position]]
            last = position
        return probability

    def _jump(self, jump, length):
        return self.jumps.get(jump, 0) + 0.2 / length

    def alignments(self, source, target):
        """Every alignment, as a set of links, with its probability."""
        givens, words = (target, source) if self.reverse else (source, target)
        found = {}
        for positions in product([None, *range(len(givens))], repeat=len(words)):
            links = [(k, j) for j, k in enumerate(positions) if k is not None]
            links = [link[::-1] for link in links] if self.reverse else links
            found[frozenset(links)] = self.probability(givens, words, positions)
        return found

    def posteriors(self, source, target):
        """Each link's posterior, and the pair's log probability."""
        alignments = self.alignments(source, target)
        total = sum(alignments.values())
        posteriors = defaultdict(float)
        for links, probability in alignments.items():
            for link in links:
                posteriors[link] += probability / total
        return posteriors, math.log(total)
