"""hmmtag beside its peers: `make bench`. Rivals take turns, so that a busy moment falls on all alike."""

import json
import os
import shutil
import sys
import time
from collections import defaultdict
from itertools import chain
from statistics import median

from benchmarks.common import (
    HMMTAG,
    ROOT,
    ROUNDS,
    SCRATCH,
    as_tsv,
    machine,
    measure,
    nltk,
    percent,
    publish,
    scratch_file,
    stolen_seconds,
    timed,
    ud,
    ud_path,
    ud_text,
    words_of,
)
from benchmarks.peers import LEMMATISERS, PEERS

# The others, which are driven from Python, get a twentieth of Brown and a single round of training.
FAST = ("hmmtag", "hmmtag with clusters", "hmmtag hybrid", "rustling HMM", "HunPos")
# In the plot, these would otherwise cover a neighbour's label.
LABELLED_BELOW = ("hmmtag", "NLTK perceptron", "NLTK TnT", "CRFsuite")


def peer(name, step, threads=0, task="tags"):
    os.environ["THREADS"] = str(threads)
    usage = measure(sys.executable, "-m", "benchmarks.peers", name, SCRATCH, step, task, keep_output=True)
    return json.loads(usage.output), usage.megabytes


def lemmatised(split):
    """EWT's sentences, as (word, UPOS, lemma)."""
    sentences = [[line.split("\t") for line in block.split("\n")] for block in ud_text("en_ewt", split).split("\n\n")]
    return [[(row[1], row[3], row[2]) for row in rows if row[0].isdigit()] for rows in sentences[:-1]]


def compare_taggers(brown):
    dev = ud("en_ewt", "dev")
    texts = {"train": ud("en_ewt", "train"), "dev": words_of(dev), "brown": brown, "slice": brown[::20]}
    texts["lemmatised"] = lemmatised("train")
    for name, sentences in texts.items():
        scratch_file(f"{name}.json", json.dumps(sentences))
    results = {}
    for name in PEERS:
        if name == "HunPos" and not shutil.which("hunpos-tag"):
            continue
        text = "brown" if name in FAST else "slice"
        training = [peer(name, "train") for _ in range(3 if name in FAST else 1)]
        predicted, _ = peer(name, "dev")
        marks = [tag == found for (_, tag), found in zip(chain(*dev), chain(*predicted))]
        tagging = [peer(name, text) for _ in range(5 if name in FAST else 3)]
        results[name] = {
            "accuracy": 100 * sum(marks) / len(marks),
            "training": median(seconds for seconds, _ in training),
            "speed": sum(map(len, texts[text])) / median(seconds for seconds, _ in tagging),
            "training memory": median(megabytes for _, megabytes in training),
            "tagging memory": median(megabytes for _, megabytes in tagging),
        }
    return results


def publish_taggers(results):
    rows = [
        ["Tagger", "EWT dev, UPOS", "Training", "Words a second", "hmmtag is", "Peak MB, training", "Peak MB, tagging"]
    ]
    for name, row in results.items():
        ratio = "" if name == "hmmtag" else f"{results['hmmtag']['speed'] / row['speed']:,.1f}× as fast"
        speed = float(f"{row['speed']:.2g}")
        figures = f"{row['accuracy']:.2f}", f"{row['training']:.2f} s", f"{speed:,.0f}", ratio
        # A model from $PEER_CACHE was not trained by the process that we watched.
        is_cached = hasattr(PEERS[name], "is_slow") and "PEER_CACHE" in os.environ
        training_memory = "" if is_cached else f"{row['training memory']:.0f}"
        rows.append([name, *figures, training_memory, f"{row['tagging memory']:.0f}"])
    publish("peers", rows, f"Measured on {machine()}.")


def compare_lemmatisers(brown):
    """After `compare_taggers`, which has written the texts and trained its peers."""
    gold = list(chain(*lemmatised("dev")))
    rows = [["Tagger and lemmatiser", "EWT dev, UPOS", "Lemmas", "Words a second", "Peak MB"]]
    for name in LEMMATISERS:
        if name not in PEERS:
            peer(name, "train")
        pairs = list(zip(gold, chain(*peer(name, "dev", task="lemmas")[0]), strict=True))
        tags = [tag == found for (_, tag, _), (found, _) in pairs]
        lemmas = [lemma in ("_", found) for (_, _, lemma), (_, found) in pairs]
        text, sentences = ("slice", brown[::20]) if name == "spaCy" else ("brown", brown)
        seconds, megabytes = sorted(peer(name, text, task="lemmas") for _ in range(3))[1]
        speed = float(f"{sum(map(len, sentences)) / seconds:.2g}")
        shares = [percent(sum(marks) / len(marks)) for marks in (tags, lemmas)]
        rows.append([name, *shares, f"{speed:,.0f}", f"{megabytes:.0f}"])
    publish("lemmatisers", rows)


def hmmlearn_iteration(states):
    import logging

    import numpy as np
    from hmmlearn.hmm import CategoricalHMM

    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    sentences = words_of(ud("en_ewt", "train"))
    tokens = np.unique([word for words in sentences for word in words], return_inverse=True)[1][:, None]

    def fit(iterations):
        model = CategoricalHMM(states, n_iter=iterations, tol=-np.inf, implementation="scaling", random_state=0)
        return timed(model.fit, tokens, list(map(len, sentences)))[1]

    # The difference leaves out its setting up.
    return (fit(3) - fit(1)) / 2


def our_iteration(states, *flags):
    command = [HMMTAG, "train-em", ud_path("en_ewt", "train"), "--log", "-", "-o", SCRATCH / "em"]
    command += ["--states", states, "--method", "soft", "--start", "random", "--iterations", 9, "--tolerance", 0]
    log = measure(*command, *flags, keep_output=True)
    return median(json.loads(line)["seconds"] for line in log.output.splitlines())


def compare_work(brown, results):
    files = {"tsv": scratch_file("brown.tsv", as_tsv(brown)), "conllu": SCRATCH / "brown.conllu"}
    measure(HMMTAG, "tag", files["tsv"], "--to", "conllu", "-o", files["conllu"])
    shutil.copy(ROOT / "hmmtag/pretrained/en.hmm", SCRATCH / "hmmtag")

    def process(*arguments, stdin=None):
        return lambda threads: measure(HMMTAG, *arguments, *["-j", 1] * threads, stdin=stdin).seconds

    works = {
        "predict": lambda threads: peer("hmmtag", "brown", threads)[0],
        "rustling": lambda threads: peer("rustling HMM", "brown", threads)[0],
        **{format: process("tag", "--from", format, stdin=path) for format, path in files.items()},
        "train": process("train-supervised", ud_path("en_ewt", "train"), "-o", SCRATCH / "trained"),
    }
    if "HunPos" in results:
        works["HunPos"] = lambda threads: measure("hunpos-tag", SCRATCH / "HunPos", stdin=files["tsv"]).seconds
    times = defaultdict(list)
    began = time.monotonic()
    stolen = stolen_seconds()
    for _ in range(ROUNDS):
        for threads in 0, 1:
            for name, work in works.items():
                times[name, threads].append(work(threads))
    for states in 17, 45:
        for _ in range(3):
            theirs = hmmlearn_iteration(states)
            for threads in 0, 1:
                times[f"hmmlearn {states}", threads].append(theirs)
                times[f"em {states}", threads].append(our_iteration(states, *["-j", 1] * threads))
    times["CRFsuite", 0] = times["CRFsuite", 1] = [results["CRFsuite"]["training"]]

    comparisons = [
        ("`predict` on Brown", "predict", "rustling's `predict`", "rustling"),
        ("The process `tag --from tsv` on Brown", "tsv", "rustling's `predict` alone", "rustling"),
        *[("The same", "tsv", "HunPos", "HunPos")] * ("HunPos" in results),
        ("The same from CoNLL-U", "conllu", "the `tsv` run", "tsv"),
        *(
            (f"A Baum-Welch iteration on EWT train, {k} states", f"em {k}", "hmmlearn", f"hmmlearn {k}")
            for k in (17, 45)
        ),
        ("The process `train-supervised` on EWT train", "train", "CRFsuite", "CRFsuite"),
    ]
    rows = [["Work", "Beside", "All cores", "Theirs", "Ratio", "One thread", "Theirs", "Ratio"]]
    for label, ours, their_label, theirs in comparisons:
        rows.append([label, their_label])
        for threads in 0, 1:
            mine = median(times[ours, threads])
            other = median(times[theirs, threads])
            ratio = f"{other / mine:.1f}× faster" if other > mine else f"{mine / other:.2f}× the time"
            rows[-1] += [f"{mine:.3f} s", f"{other:.3f} s", ratio]
    share = (stolen_seconds() - stolen) / (time.monotonic() - began)
    method = f"Medians of {ROUNDS} rounds (3 for Baum-Welch) on {machine()}."
    publish("speed", rows, f"{method} The host withheld {share:.0%} of a core meanwhile.")


def plot(results):
    import matplotlib

    matplotlib.use("svg")
    from matplotlib import pyplot

    pyplot.rcParams.update({"svg.hashsalt": "hmmtag", "svg.fonttype": "none"})
    figure, axes = pyplot.subplots(figsize=(7, 3.8), layout="constrained")
    for name, row in results.items():
        colour = "#b91c1c" if name.startswith("hmmtag") else "#59636e"
        axes.plot(row["speed"], row["accuracy"], "o", color=colour, markersize=8)
        shift = (0, -15) if name in LABELLED_BELOW else (0, 8)
        label = name.replace("hmmtag with", "with")
        point = row["speed"], row["accuracy"]
        axes.annotate(label, point, shift, textcoords="offset points", ha="center", color=colour)
    axes.set(xscale="log", xlabel="Words tagged a second (Brown)", ylabel="Accuracy on EWT dev, UPOS (%)")
    axes.margins(0.12)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(ROOT / "docs/reference/speed-accuracy.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    text = words_of(nltk("brown"))
    taggers = compare_taggers(text)
    publish_taggers(taggers)
    plot(taggers)
    compare_lemmatisers(text)
    compare_work(text, taggers)
