"""Each tagger behind one interface, run in a process of its own: python -m benchmarks.peers NAME FOLDER STEP

The step `train` writes the model into the folder. Any other loads it and tags the text of that name once, so its
caches are cold. A last argument `lemmas` asks for lemmas as well as tags, and `loading` has the loading timed too.

If $PEER_CACHE names a folder, SoMeWeTa and spaCy, which train for minutes, keep their models there with the processor
time that they took, and are not trained again.
"""

import gc
import gzip
import json
import math
import os
import pickle
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

CLUSTERS = Path(os.environ.get("HMMTAG_DATA", "data"), "words/en-clusters.paths.gz")


def split(sentences):
    words = [[word for word, _ in sentence] for sentence in sentences]
    tags = [[tag for _, tag in sentence] for sentence in sentences]
    return words, tags


class Hmmtag:
    def __init__(self):
        import hmmtag

        self.hmmtag, self.train_supervised = hmmtag, hmmtag.train_supervised

    def train(self, sentences, path):
        self.train_supervised(sentences).save(path)

    def load(self, path):
        tagger = self.hmmtag.load(path)
        return lambda sentences: tagger.predict(sentences, jobs=int(os.environ["THREADS"]) or None)


class BundledHmmtag(Hmmtag):
    def load(self, path):
        return super().load("en")


class HmmtagWithClusters(Hmmtag):
    def train(self, sentences, path):
        self.train_supervised(sentences, clusters=CLUSTERS).save(path)


class HmmtagHybrid(Hmmtag):
    def train(self, sentences, path):
        self.train_supervised(sentences, clusters=CLUSTERS, context="window").save(path)


class HmmtagWithLemmas(Hmmtag):
    learns_lemmas = True

    def train(self, sentences, path):
        table = "".join("".join("\t".join(row) + "\n" for row in sentence) + "\n" for sentence in sentences)
        Path(f"{path}.tsv").write_text(table, encoding="utf-8")
        command = ["train-supervised", f"{path}.tsv", "--lemma-column", "3", "--column", "2", "-o", path]
        subprocess.run([sys.executable, "-m", "hmmtag", *command], check=True)

    def load_with_lemmas(self, path):
        tagger = self.hmmtag.load(path)
        return lambda sentences: [[(word.tag, word.lemma) for word in words] for words in tagger.annotate(sentences)]


class Spacy:
    """The pipeline of `spacy init config --optimize efficiency`: a tagger and a lemmatiser on one small network."""

    is_slow = learns_lemmas = True
    PASSES = int(os.environ.get("SPACY_PASSES", 10))
    SENTENCES_A_STEP = 32

    def __init__(self):
        import spacy

        self.spacy = spacy

    def document(self, nlp, words):
        return self.spacy.tokens.Doc(nlp.vocab, list(words))

    def train(self, sentences, path):
        from spacy.cli.init_config import init_config

        self.spacy.util.fix_random_seed(0)
        config = init_config(lang="en", pipeline=["tagger", "trainable_lemmatizer"], optimize="efficiency")
        nlp = self.spacy.util.load_model_from_config(config, auto_fill=True)
        examples = []
        for words, tags, lemmas in (zip(*sentence) for sentence in sentences):
            gold = {"words": words, "tags": tags, "lemmas": ["" if lemma == "_" else lemma for lemma in lemmas]}
            examples.append(self.spacy.training.Example.from_dict(self.document(nlp, words), gold))
        optimizer = nlp.initialize(lambda: examples)
        for _ in range(self.PASSES):
            random.shuffle(examples)
            for batch in self.spacy.util.minibatch(examples, self.SENTENCES_A_STEP):
                nlp.update(batch, drop=config["training"]["dropout"], sgd=optimizer)
        Path(path).write_bytes(pickle.dumps((nlp.config.to_str(), nlp.to_bytes())))

    def annotator(self, path, labels_of, disabled=()):
        config, weights = pickle.loads(Path(path).read_bytes())
        nlp = self.spacy.util.load_model_from_config(self.spacy.util.load_config_from_str(config)).from_bytes(weights)

        def annotate(sentences):
            documents = nlp.pipe((self.document(nlp, words) for words in sentences), disable=disabled)
            return [list(map(labels_of, document)) for document in documents]

        return annotate

    def load(self, path):
        return self.annotator(path, lambda token: token.tag_, ["trainable_lemmatizer"])

    def load_with_lemmas(self, path):
        return self.annotator(path, lambda token: (token.tag_, token.lemma_))


class Rustling:
    def __init__(self):
        os.environ["RAYON_NUM_THREADS"] = os.environ["THREADS"]
        from rustling.hmm import HiddenMarkovModel

        self.make = HiddenMarkovModel

    def train(self, sentences, path):
        words, tags = split(sentences)
        model = self.make(n_states=1, gamma=0.001)  # better on EWT dev than its default of 1
        model.fit(words, tags)
        model.save(f"{path}.fb.zst")
        Path(path).write_text(json.dumps(sorted({tag for sentence in tags for tag in sentence})))

    def load(self, path):
        # It gives numbers. They become names outside the timing.
        self.names = json.loads(Path(path).read_text())
        model = self.make(n_states=len(self.names))
        model.load(f"{path}.fb.zst")
        return model.predict


class _Nltk:
    def __init__(self):
        import nltk

        self.nltk = nltk

    def train(self, sentences, path):
        Path(path).write_bytes(pickle.dumps(self.fit(sentences)))

    def load(self, path):
        tagger = pickle.loads(Path(path).read_bytes())
        return lambda sentences: [[tag for _, tag in tagger.tag(words)] for words in sentences]


class NltkTnt(_Nltk):
    def fit(self, sentences):
        suffixes = self.nltk.AffixTagger(sentences, backoff=self.nltk.DefaultTagger("NOUN"))
        choices = [self.nltk.TnT(C=True), self.nltk.TnT(unk=suffixes, Trained=True, C=True)]
        for tagger in choices:
            tagger.train(sentences)
            # Newer releases guess unknown words themselves; older ones need a tagger for them.
            if tagger.tag(["blorfing"])[0][1] != "Unk":
                break
        return tagger


def _lidstone(counts, bins):
    from nltk import LidstoneProbDist

    return LidstoneProbDist(counts, 0.1, bins)


class NltkHmm(_Nltk):
    def fit(self, sentences):
        return self.nltk.HiddenMarkovModelTrainer().train_supervised(sentences, _lidstone)


class NltkPerceptron(_Nltk):
    def fit(self, sentences):
        random.seed(0)
        tagger = self.nltk.PerceptronTagger(load=False)
        tagger.train(sentences, nr_iter=5)
        return tagger


class Crfsuite:
    def __init__(self):
        import pycrfsuite

        self.library = pycrfsuite

    @staticmethod
    def features(words):
        padded = ["<s>", "<s>", *(word.lower() for word in words), "</s>", "</s>"]
        for i, word in enumerate(words):
            lower = padded[i + 2]
            flags = {
                "title": word.istitle(),
                "upper": word.isupper(),
                "digit": any(map(str.isdigit, word)),
                "hyphen": "-" in word,
            }
            yield [
                *("bias", f"w={word}", f"l={lower}", *(name for name, holds in flags.items() if holds)),
                *(f"s{n}={lower[-n:]}" for n in (1, 2, 3, 4)),
                *(f"p{n}={lower[:n]}" for n in (1, 2, 3)),
                *(f"{shift}={padded[i + 2 + shift]}" for shift in (-2, -1, 1, 2)),
                *(f"{shift}s={padded[i + 2 + shift][-3:]}" for shift in (-1, 1)),
            ]

    def train(self, sentences, path):
        trainer = self.library.Trainer(params={"c1": 0.1, "c2": 0.05, "max_iterations": 100}, verbose=False)
        for words, tags in zip(*split(sentences)):
            trainer.append(list(self.features(words)), tags)
        trainer.train(path)

    def load(self, path):
        tagger = self.library.Tagger()
        tagger.open(path)
        return lambda sentences: [tagger.tag(list(self.features(words))) for words in sentences]


class Someweta:
    """With its default beam of 5 and 10 iterations, and the clusters that hmmtag is given."""

    is_slow = True

    def __init__(self):
        from someweta import ASPTagger

        self.make = ASPTagger

    def train(self, sentences, path):
        random.seed(0)
        clusters = {}
        with gzip.open(CLUSTERS, "rt", encoding="utf-8") as lines:
            for rank, line in enumerate(lines, 1):
                bits, word = line.rstrip("\n").split("\t")
                # It wants the log of each word's count. The file gives only their order, so Zipf's law stands in.
                clusters[word] = bits, round(math.log(1e8 / rank))
        tagger = self.make(brown_clusters=clusters)
        words, tags = zip(*(pair for sentence in sentences for pair in sentence))
        tagger.train(list(words), list(tags), list(map(len, sentences)))
        tagger.save(path)

    def load(self, path):
        tagger = self.make()
        tagger.load(path)
        return lambda sentences: [[tag for _, tag in tagger.tag_sentence(words)] for words in sentences]


class Hunpos:
    """Its times include its start-up, since it is a program and not a library."""

    def train(self, sentences, path):
        text = "".join("".join(f"{word}\t{tag}\n" for word, tag in sentence) + "\n" for sentence in sentences)
        subprocess.run(["hunpos-train", path], input=text.encode(), check=True, capture_output=True)

    def load(self, path):
        def tag(sentences):
            text = "".join("\n".join(words) + "\n\n" for words in sentences)
            output = subprocess.run(["hunpos-tag", path], input=text.encode(), check=True, capture_output=True).stdout
            blocks = output.decode().strip().split("\n\n")
            return [[row.split("\t")[1] for row in block.split("\n")] for block in blocks]

        return tag


PEERS = {
    "hmmtag": Hmmtag,
    "hmmtag with clusters": HmmtagWithClusters,
    "hmmtag hybrid": HmmtagHybrid,
    "spaCy": Spacy,
    "SoMeWeTa": Someweta,
    "rustling HMM": Rustling,
    "CRFsuite": Crfsuite,
    "NLTK perceptron": NltkPerceptron,
    "NLTK TnT": NltkTnt,
    "NLTK HMM": NltkHmm,
    "HunPos": Hunpos,
}
LEMMATISERS = {"hmmtag with lemmas": HmmtagWithLemmas, "spaCy": Spacy}


def train_once(train, model, cache):
    """The seconds that `train()` takes to write `model`, now or in the run that filled the cache."""
    kept = Path(cache, Path(model).name)
    seconds = kept.with_suffix(".seconds")
    if seconds.exists():
        shutil.copy(kept, model)
    else:
        began = time.process_time()
        train()
        kept.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(model, kept)
        seconds.write_text(str(time.process_time() - began))
    return float(seconds.read_text())


def main(name, folder, step, task="tags"):
    peer = (PEERS | LEMMATISERS | {"en": BundledHmmtag})[name]()
    corpus = "lemmatised" if hasattr(peer, "learns_lemmas") else "train"
    model = str(Path(folder, name.replace(" ", "-")))

    def timed(function, data, *more):
        sentences = json.loads(Path(folder, f"{data}.json").read_text(encoding="utf-8"))
        if data == corpus:
            sentences = [list(map(tuple, sentence)) for sentence in sentences]
        # No one pays for the garbage collector's scanning of the input.
        gc.collect()
        gc.freeze()
        began = time.perf_counter()
        return function(sentences, *more), time.perf_counter() - began

    if step == "train":
        cache = os.environ.get("PEER_CACHE")
        if cache and hasattr(peer, "is_slow"):
            seconds = train_once(lambda: timed(peer.train, corpus, model), model, cache)
        else:
            _, seconds = timed(peer.train, corpus, model)
        print(json.dumps(seconds))
        return
    if task == "loading":
        tags, seconds = timed(lambda sentences: peer.load(model)(sentences), step)
    else:
        tags, seconds = timed(peer.load_with_lemmas(model) if task == "lemmas" else peer.load(model), step)
    if step == "dev" and hasattr(peer, "names"):
        tags = [[peer.names[number] for number in sentence] for sentence in tags]
    print(json.dumps(tags if step == "dev" else seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
