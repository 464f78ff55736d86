"""Every way of training without labels: `make bench-unlabelled`. No method sees a gold tag in its place."""

from collections import Counter, defaultdict
from itertools import accumulate
from statistics import mean

import hmmtag
from benchmarks.common import machine, nltk, publish, timed, ud, words_of

SEEDS = (0, 1, 2)
METHODS = {
    "`soft --start uniform`": {"method": "soft", "start": "uniform"},
    "`soft`": {"method": "soft"},
    "`hard`": {"method": "hard"},
    "`bayes --start random`": {"method": "bayes", "start": "random"},
    "`bayes`, which is `auto`": {},
    "`contrastive --start uniform`": {"method": "contrastive", "start": "uniform"},
    "`contrastive`": {"method": "contrastive"},
}


def cell(gold, figure, **choices):
    """The mean over the seeds, half their range, and the mean time."""
    runs = [timed(hmmtag.train_em, words_of(gold), seed=seed, **choices) for seed in SEEDS]
    scores = [100 * getattr(hmmtag.evaluate(tagger, gold), figure) for tagger, _ in runs]
    return f"{mean(scores):.1f} ± {(max(scores) - min(scores)) / 2:.1f} ({mean(seconds for _, seconds in runs):.1f} s)"


def dictionary_of(gold, least):
    counts, dictionary = Counter(word for sentence in gold for word, _ in sentence), defaultdict(set)
    for word, tag in (pair for sentence in gold for pair in sentence if counts[pair[0]] >= least):
        dictionary[word].add(tag)
    return dictionary


def with_dictionaries():
    treebank = nltk("treebank")
    corpora = {
        "EWT, UPOS": ud("en_ewt", "train"),
        "EWT, Penn": ud("en_ewt", "train", "xpos"),
        "Treebank, 24,000 words": treebank[: sum(size <= 24_000 for size in accumulate(map(len, treebank)))],
        "Turkish": ud("tr_imst", "train"),
        "Vietnamese": ud("vi_vtb", "train"),
    }
    rows = [["Dictionary", "`--method`", *corpora]]
    for label, least in ("Full", 1), ("Seen 3+ times", 3):
        for name, choices in METHODS.items():
            cells = [
                cell(gold, "accuracy", dictionary=dictionary_of(gold, least), **choices) for gold in corpora.values()
            ]
            rows.append([label, name, *cells])
    publish("dictionary", rows, f"Measured on {machine()}.")


def with_nothing():
    methods = {"`auto`": {}, "`bayes`": {"method": "bayes"}, "`soft`": {"method": "soft"}}
    methods["`soft --start random`"] = {"method": "soft", "start": "random"}
    rows = [["`--method`", "EWT, `--states 17`", "Treebank sample, `--states 45`"]]
    for name, choices in methods.items():
        cases = (ud("en_ewt", "train"), 17), (nltk("treebank"), 45)
        rows.append([name, *(cell(gold, "many_to_one", states=states, **choices) for gold, states in cases)])
    publish("states", rows)


def with_models():
    train, dev = ud("en_ewt", "train"), ud("en_ewt", "dev")
    few, newspaper = hmmtag.train_supervised(train[::40]), hmmtag.train_supervised(nltk("treebank")[:3522])
    cases = [
        (f"`--labelled`: every 40th sentence of EWT train ({len(train[::40])})", "EWT train", few, train, dev),
        ("`--init en`", "EWT dev", hmmtag.load("en"), dev, dev),
        ("`--init`: a treebank-sample model (Penn tags)", "EWT train", newspaper, train, ud("en_ewt", "dev", "xpos")),
    ]
    rows = [["Known", "Text", "Before", "`auto`", "`--method soft`"]]
    for known, name, initial, text, gold in cases:
        adapted = [hmmtag.train_em(words_of(text), init=initial, method=method) for method in ("auto", "soft")]
        rows.append([known, name, *(f"{100 * tagger.accuracy(gold):.2f}" for tagger in [initial, *adapted])])
    publish("adaptation", rows)


if __name__ == "__main__":
    with_models()
    with_nothing()
    with_dictionaries()
