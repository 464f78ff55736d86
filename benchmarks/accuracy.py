"""The accuracy of training with labels: `make bench-accuracy`."""

from functools import cache

import numpy as np

import hmmtag
from benchmarks.common import (
    DATA,
    HMMTAG,
    SCRATCH,
    as_tsv,
    evaluated,
    measure,
    nltk,
    percent,
    publish,
    scratch_file,
    ud,
    ud_path,
    words_of,
)

CLUSTERS = DATA / "words/en-clusters.paths.gz"
TREEBANKS = {"Hungarian": "hu_szeged", "Turkish": "tr_imst", "Vietnamese": "vi_vtb"}
WITH_FEATURES = {
    "English": "en_ewt",
    "Hungarian": "hu_szeged",
    "Turkish": "tr_imst",
    "French": "fr_sequoia",
    "Italian": "it_partut",
}


def tagging_splits():
    yield "EWT dev, UPOS", ud("en_ewt", "train"), ud("en_ewt", "dev")
    yield "EWT dev, Penn", ud("en_ewt", "train", "xpos"), ud("en_ewt", "dev", "xpos")
    yield "Treebank sample", nltk("treebank")[:3522], nltk("treebank")[3522:]
    for name, brown in ("Brown, universal", nltk("brown", tagset="universal")), ("Brown, its own tags", nltk("brown")):
        train = [sentence for number, sentence in enumerate(brown) if number % 10 != 9]
        yield name, train, brown[9::10]
    for name, treebank in TREEBANKS.items():
        yield f"{name} dev", ud(treebank, "train"), ud(treebank, "dev")


def span_splits():
    yield "Spanish names", nltk("conll2002/esp.train", column="chunk"), nltk("conll2002/esp.testb", column="chunk")
    for name, column in ("Chunks from words", 1), ("Chunks from tags (`--word-column 2`)", 2):
        train = nltk("conll2000/train.txt", column="chunk", word_column=column)
        test = nltk("conll2000/test.txt", column="chunk", word_column=column)
        yield name, train, test


def trained_by_command(sentences, *flags):
    """The tagger, and what its training process took."""
    rows = [["\t".join(pair) for pair in sentence] for sentence in sentences]
    usage = measure(HMMTAG, "train-supervised", scratch_file("train.tsv", as_tsv(rows)), *flags, "-o", SCRATCH / "m")
    return hmmtag.load(SCRATCH / "m"), f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB"


def parts_of_speech():
    rows = [["Corpus", "Tags", "`--textbook`", "Default", "Unknown words", "Training", "Hybrid", "Its training"]]
    for name, train, test in tagging_splits():
        textbook = hmmtag.train_supervised(train, textbook=True)
        tagger, cost = trained_by_command(train)
        hybrid, hybrid_cost = trained_by_command(train, "--context", "window")
        result = hmmtag.evaluate(tagger, test)
        figures = map(percent, [textbook.accuracy(test), result.accuracy, result.unknown_accuracy])
        rows.append([name, len(tagger.tags), *figures, cost, percent(hybrid.accuracy(test)), hybrid_cost])
    publish("accuracy", rows)


@cache
def own_clusters():
    """Made as docs/guides/training.md says, from the words of EWT train and Brown."""
    text = [scratch_file("raw.tsv", as_tsv(words_of(ud("en_ewt", "train") + nltk("brown")))), "--from", "tsv"]
    measure(HMMTAG, "train-em", *text, "--states", 100, "-o", SCRATCH / "classes.hmm")
    measure(HMMTAG, "tag", *text, "-m", SCRATCH / "classes.hmm", "--to", "tsv", "-o", SCRATCH / "clusters.tsv")
    return SCRATCH / "clusters.tsv"


def clusters():
    whole = ud("en_ewt", "train")
    test = ud("en_ewt", "dev")
    rows = [["Clusters", "A tenth of EWT train", "The same, hybrid", "All of EWT train", "The same, hybrid"]]
    for name, path in ("None", None), ("100 classes from `train-em`", own_clusters()), ("999 Brown clusters", CLUSTERS):
        row = [name]
        for train in whole[::10], whole:
            for context in "words", "window":
                row.append(percent(hmmtag.train_supervised(train, clusters=path, context=context).accuracy(test)))
        rows.append(row)
    publish("cluster-accuracy", rows)


def every_column():
    rows = [["Dev set", "UPOS", "XPOS", "FEATS", "All three", "Training"]]
    names = "accuracy", "xpos_accuracy", "feats_accuracy", "all_tags_accuracy"
    for name, treebank in WITH_FEATURES.items():
        usage = measure(HMMTAG, "train-supervised", ud_path(treebank, "train"), "-o", SCRATCH / "m")
        scores = evaluated(SCRATCH / "m", ud_path(treebank, "dev"))
        cost = f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB"
        rows.append([name, *(percent(scores.get(name)) for name in names), cost])
    for model in "en", "en-large":
        scores = evaluated(model, ud_path("en_ewt", "dev"))
        rows.append([f"English, the bundled `{model}`", *(percent(scores[name]) for name in names), ""])
    publish("column-accuracy", rows)


def calibration_error(tagger, gold):
    """Over 15 bins of confidence, the mean gap between a bin's confidence and its accuracy."""
    words = [word for sentence in tagger.annotate(words_of(gold), confidence=True) for word in sentence]
    confidence = np.array([word.confidence for word in words])
    is_right = np.array([word.tag for word in words]) == [tag for sentence in gold for _, tag in sentence]
    bins = np.minimum(confidence * 15, 14).astype(int)
    return np.abs(np.bincount(bins, confidence - is_right)).sum() / len(words)


def calibration():
    cases = [(f"`{name}`", hmmtag.load(name), "en_ewt") for name in ("en", "en-large")]
    for name, treebank in ("Hungarian", "hu_szeged"), ("Turkish", "tr_imst"):
        cases.append((name, hmmtag.train_supervised(ud(treebank, "train")), treebank))
    for name in "English", "Hungarian", "French":
        train = ud(WITH_FEATURES[name], "train")
        few = train[:: len(train) // 200][:200]
        cases.append((f"200 sentences of {name}", hmmtag.train_supervised(few), WITH_FEATURES[name]))
    errors = [[name, f"{calibration_error(tagger, ud(treebank, 'dev')):.3f}"] for name, tagger, treebank in cases]
    publish("calibration", [["Model", "Calibration error on the dev set"], *errors])


def spans():
    rows = [["Span F1", "`--textbook`", "Default", "Hybrid"]]
    for name, train, test in span_splits():
        row = [name]
        for choices in {"textbook": True}, {}, {"context": "window"}:
            row.append(percent(hmmtag.evaluate(hmmtag.train_supervised(train, **choices), test).span_f1))
        rows.append(row)
    publish("span-accuracy", rows)


def bundled_models():
    cases = {"As written": str, "In lower case": str.lower, "In title case": str.capitalize, "In capitals": str.upper}
    rows = [["EWT dev", *cases]]
    for name, column in ("en", "upos"), ("en-large", "upos"), ("en-penn", "xpos"):
        tagger = hmmtag.load(name)
        row = [f"`{name}`"]
        for recase in cases.values():
            gold = [[(recase(word), tag) for word, tag in sentence] for sentence in ud("en_ewt", "dev", column)]
            row.append(percent(tagger.accuracy(gold)))
        rows.append(row)
    publish("bundled-accuracy", rows)


if __name__ == "__main__":
    bundled_models()
    every_column()
    calibration()
    parts_of_speech()
    clusters()
    spans()
