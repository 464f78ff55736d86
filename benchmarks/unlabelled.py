"""Every way of training without labels: `make bench-unlabelled`. No method sees a gold tag in its place.

To make only some of the tables, name them: `python -m benchmarks.unlabelled adaptation states`.
"""

import sys
import time
from collections import Counter, defaultdict

import hmmtag
from benchmarks.common import machine, nltk, percent, publish, ud, words_of

DICTIONARY_METHODS = {
    "`soft --start uniform`": {"method": "soft", "start": "uniform"},
    "`soft`": {"method": "soft"},
    "`hard`": {"method": "hard"},
    "`bayes --start random`": {"method": "bayes", "start": "random"},
    "`bayes`, which is `auto`": {},
    "`contrastive --start uniform`": {"method": "contrastive", "start": "uniform"},
    "`contrastive`": {"method": "contrastive"},
}
STATES_METHODS = {
    "`auto`": {},
    "`bayes`": {"method": "bayes"},
    "`soft`": {"method": "soft"},
    "`soft --start random`": {"method": "soft", "start": "random"},
}


def result(gold, figure, **choices):
    """A figure on the training text, and the processor time of training."""
    text = words_of(gold)
    began = time.process_time()
    tagger = hmmtag.train_em(text, jobs=1, **choices)
    seconds = time.process_time() - began
    score = getattr(hmmtag.evaluate(tagger, gold), figure)
    return percent(score, 1), f"{seconds:.1f}"


def dictionary_of(gold, least_count):
    pairs = [pair for sentence in gold for pair in sentence]
    counts = Counter(word for word, _ in pairs)
    dictionary = defaultdict(set)
    for word, tag in pairs:
        if counts[word] >= least_count:
            dictionary[word].add(tag)
    return dictionary


def first_sentences(sentences, most_words):
    chosen = []
    for sentence in sentences:
        most_words -= len(sentence)
        if most_words < 0:
            break
        chosen.append(sentence)
    return chosen


def with_dictionaries():
    corpora = {
        "EWT, UPOS": ud("en_ewt", "train"),
        "EWT, Penn": ud("en_ewt", "train", "xpos"),
        "Treebank, 24,000 words": first_sentences(nltk("treebank"), 24_000),
        "Turkish": ud("tr_imst", "train"),
        "Vietnamese": ud("vi_vtb", "train"),
    }
    rows = [["Dictionary", "`--method`", *corpora, "Seconds"]]
    for label, least_count in ("Full", 1), ("Partial", 3):
        cases = [(gold, dictionary_of(gold, least_count)) for gold in corpora.values()]
        for name, choices in DICTIONARY_METHODS.items():
            results = [result(gold, "accuracy", dictionary=dictionary, **choices) for gold, dictionary in cases]
            scores, seconds = zip(*results)
            rows.append([label, name, *scores, seconds[0]])
    publish("dictionary", rows, f"Measured on {machine()}.")


def with_nothing():
    cases = [(ud("en_ewt", "train"), 17), (nltk("treebank"), 45)]
    rows = [["`--method`", "EWT, `--states 17`", "Treebank sample, `--states 45`", "Seconds"]]
    for name, choices in STATES_METHODS.items():
        scores, seconds = zip(*(result(gold, "many_to_one", states=states, **choices) for gold, states in cases))
        rows.append([name, *scores, seconds[0]])
    publish("states", rows)


def with_models():
    train = ud("en_ewt", "train")
    dev = ud("en_ewt", "dev")
    penn_dev = ud("en_ewt", "dev", "xpos")
    few = train[::40]
    small = hmmtag.train_supervised(few)
    newspaper = hmmtag.train_supervised(nltk("treebank")[:3522])
    cases = [
        (f"`--labelled`: every 40th sentence of EWT train ({len(few)})", "EWT train", small, train, dev),
        ("`--init en`", "EWT dev", hmmtag.load("en"), dev, dev),
        ("`--init`: a treebank-sample model (Penn tags)", "EWT train", newspaper, train, penn_dev),
    ]
    rows = [["Known", "Text", "Before", "`auto`", "`--method soft`"]]
    for known, name, initial, text, gold in cases:
        adapted = [hmmtag.train_em(words_of(text), init=initial, method=method) for method in ("auto", "soft")]
        scores = [f"{100 * tagger.accuracy(gold):.2f}" for tagger in [initial, *adapted]]
        rows.append([known, name, *scores])
    publish("adaptation", rows)


if __name__ == "__main__":
    tables = {"adaptation": with_models, "states": with_nothing, "dictionary": with_dictionaries}
    for table in sys.argv[1:] or tables:
        tables[table]()
