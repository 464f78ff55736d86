"""Paths, random models and corpora, and the brute force that the algorithms are held to."""

import json
import math
import random
import sys
from collections import Counter, defaultdict
from itertools import product
from pathlib import Path

import numpy as np

import hmmtag
from hmmtag.hmm.decoder import Decoder
from hmmtag.storage.container import unpacked
from hmmtag.text.batch import Batch

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = ROOT / "corpora/sample.pos"
SAMPLE_TEXT = ROOT / "corpora/sample.txt"
EXAMPLES = ROOT / "corpora/worked-examples"
CASES = ROOT / "tests/input-cases"
# Two words with one hash.
COLLIDING_WORDS = ["tvjbgenwabaaaebe", "kelnmiqiqxiqozxz"]
HMMTAG = [sys.executable, "-m", "hmmtag"]


def write(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def json_lines(text):
    return [json.loads(line) for line in text.split("\n") if line]


def words_of(sentences):
    return [[word for word, _ in sentence] for sentence in sentences]


def random_corpus(seed, sentences=60, words="abcdef", tags="XYZ"):
    """Skewed, so that some pairs are common and others never occur."""
    generator = np.random.default_rng(seed)
    emissions = generator.dirichlet([0.5] * len(words), len(tags))
    transitions = generator.dirichlet([0.6] * len(tags), len(tags))
    corpus = [[(word, tags[i % len(tags)]) for i, word in enumerate(words)]]
    for _ in range(sentences):
        tag, sentence = 0, []
        for _ in range(generator.integers(1, 6)):
            tag = generator.choice(len(tags), p=transitions[tag])
            sentence.append((words[generator.choice(len(words), p=emissions[tag])], tags[tag]))
        corpus.append(sentence)
    return corpus


def random_hand_written(seed, has_end=True, zeros=False, tags="XYZ", words="abcd"):
    generator = np.random.default_rng(seed)

    def row(names):
        values = generator.random(len(names)) + 0.05
        if zeros:
            values[generator.integers(len(names))] = 0
        return dict(zip(names, (values / values.sum()).tolist()))

    targets = [*tags, "</s>"] if has_end else list(tags)
    transitions = {"<s>": row(list(tags))} | {tag: row(targets) for tag in tags}
    return {"transitions": transitions, "emissions": {tag: row(list(words)) for tag in tags}}


def load_json(document):
    return hmmtag.load(write("model.json", json.dumps(document)))


def hand_written_joint(document, words, tags):
    transitions = document["transitions"]
    emissions = document["emissions"]
    probability = math.prod(transitions[a].get(b, 0) for a, b in zip(["<s>", *tags], tags))
    probability *= math.prod(emissions[tag].get(word, 0) for word, tag in zip(words, tags))
    has_end = any("</s>" in row for row in transitions.values())
    return probability * (transitions[tags[-1]].get("</s>", 0) if has_end else 1)


def all_paths(joint, tags, words):
    """Every tagging with its probability, best first."""
    paths = {path: joint(words, path) for path in product(tags, repeat=len(words))}
    return dict(sorted(paths.items(), key=lambda item: -item[1]))


class ReferenceModel:
    """The formulas of docs/how-it-works/model.md in plain Python, for a corpus in which each word is a key.

    `t` and `w` are a tag and its word, `t1` and `w1` those before them, and `t2` the tag before that. The boundary
    has the tag `#` and the word `None`.
    """

    def __init__(self, corpus, order, context):
        self.order, self.context = order, context
        self.tags = sorted({tag for sentence in corpus for _, tag in sentence})
        self.counts = defaultdict(Counter)
        for sentence in corpus:
            padded = [(None, "#"), (None, "#"), *sentence, (None, "#")]
            for (_, t2), (w1, t1), (w, t) in zip(padded, padded[1:], padded[2:]):
                for condition in [(), (t1,), (t2, t1), ("after", w1, t1), ("after", t2, w1, t1)]:
                    self.counts[condition][t] += 1
                if w:
                    self.counts["emits", t][w] += 1
                    self.counts["before", w, t][t1] += 1
                    self.counts["pair", w1, t1, t][w] += 1
                    self.counts["precedes"][t1] += 1

    def backed_off(self, condition, lower, k):
        counts = self.counts[condition]
        reserve = k * len(counts)
        if not counts:
            return lower
        total = counts.total() + reserve
        return {x: (counts[x] + reserve * p) / total for x, p in lower.items()}

    def bigram(self, t1):
        unigram = normalized({t: n for t, n in self.counts[()].items() if (t1, t) != ("#", "#")})
        return unigram if self.order == 0 else self.backed_off((t1,), unigram, 8)

    def transition(self, t2, w1, t1):
        bigram = self.bigram(t1)
        plain = self.backed_off((t2, t1), bigram, 8) if self.order == 2 else bigram
        if not self.context:
            return plain
        after = self.backed_off(("after", w1, t1), bigram, 7) if w1 else bigram
        mixed = normalized({t: plain[t] ** 0.7 * bigram[t] ** 0.3 * after[t] / bigram[t] for t in bigram})
        return self.backed_off(("after", t2, w1, t1), mixed, 16) if self.order == 2 and w1 else mixed

    def emission(self, w1, t1, t):
        plain = normalized(self.counts["emits", t])
        if not self.context:
            return plain
        previous = normalized({u: (self.counts["precedes"][u] + 1) * self.bigram(u)[t] for u in [*self.tags, "#"]})
        ratios = {w: self.backed_off(("before", w, t), previous, 8)[t1] / previous[t1] for w in plain}
        given_tag = normalized({w: plain[w] * ratios[w] for w in plain})
        return self.backed_off(("pair", w1, t1, t), given_tag, 10) if w1 else given_tag

    def joint(self, words, tags):
        padded = [(None, "#"), (None, "#"), *zip(words, tags), (None, "#")]
        probability = 1
        for (_, t2), (w1, t1), (w, t) in zip(padded, padded[1:], padded[2:]):
            probability *= self.transition(t2, w1, t1)[t]
            if w:
                probability *= self.emission(w1, t1, t).get(w, 0)
        return probability


def normalized(weights):
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


ODD_WORDS = ["Zorbled", "quexing", "4x9", '"', "“", "’s", "Éclair", "ｔｈｅ", "THE", "BRIDGE", "漢字", "A" + "b" * 200]


def mixed_sentences(sample, count, seed=0):
    """Known, odd and invented words, and some sentences in capitals."""
    generator = random.Random(seed)
    known = [word for sentence in words_of(sample) for word in sentence]
    invented = ["".join(generator.choices("aeinrstÉ", k=6)) for _ in range(len(known) // 8)]
    words = known + ODD_WORDS * 8 + invented
    sentences = [generator.choices(words, k=generator.randint(1, 30)) for _ in range(count)]
    return [[word.upper() for word in words] if generator.random() < 0.05 else words for words in sentences]


def by_general_kernel(tagger, sentences):
    decoder = Decoder(tagger._model)
    batch = Batch.of(sentences)
    tags = decoder._viterbi(decoder.lattices.for_tagging(batch.words, batch.bounds)).tags
    return batch.by_sentence([tagger.tags[tag] for tag in tags])


def unpack(data, source, kind):
    with unpacked(data, source, kind) as contents:
        return contents
