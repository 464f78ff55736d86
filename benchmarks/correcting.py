"""What checking, choosing and adding labels are worth: `make bench-correcting`."""

import json
import random
from collections import Counter, defaultdict
from statistics import mean

import hmmtag
from benchmarks.common import (
    HMMTAG,
    SCRATCH,
    as_tsv,
    evaluated,
    in_rounds,
    measure,
    percent,
    publish,
    scratch_file,
    ud,
    ud_path,
    words_of,
)

TREEBANKS = {"Hungarian": "hu_szeged", "English": "en_ewt", "French": "fr_sequoia"}
SEEDS = range(3)
FIRST_SENTENCES = 50
CHOSEN_WORDS = 2000


def as_file(name, sentences):
    return scratch_file(name, as_tsv([["\t".join(pair) for pair in sentence] for sentence in sentences]))


def shuffled(sentences, seed):
    return random.Random(seed).sample(sentences, len(sentences))


def first_words(sentences, count):
    chosen = []
    for sentence in sentences:
        if sum(map(len, chosen)) >= count:
            break
        chosen.append(sentence)
    return chosen


def accuracy_from(sentences, dev):
    return hmmtag.train_supervised(sentences).accuracy(dev)


def found_by_check(train, dev):
    generator = random.Random(0)
    tags = sorted({tag for sentence in train for _, tag in sentence})
    places = [(sentence, word) for sentence in range(len(train)) for word in range(len(train[sentence]))]
    changed = set(generator.sample(places, len(places) // 100))
    spoilt = [list(sentence) for sentence in train]
    for sentence, word in sorted(changed):
        form, tag = train[sentence][word]
        spoilt[sentence][word] = form, generator.choice([other for other in tags if other != tag])
    doubts = hmmtag.check(spoilt, n=2 * len(changed)).doubts
    return percent(len(changed & {(doubt["sentence"] - 1, doubt["word"] - 1) for doubt in doubts}) / len(changed), 1)


def gain_of_least_sure(train, dev):
    gains = []
    for seed in SEEDS:
        pool = shuffled(train, seed)
        start, rest = pool[:FIRST_SENTENCES], pool[FIRST_SENTENCES:]
        hmmtag.train_supervised(start).save(SCRATCH / "start.hmm")
        text = scratch_file("pool.jsonl", "".join(json.dumps({"tokens": words}) + "\n" for words in words_of(rest)))
        chosen = []
        # The command counts sentences, so the number is sought that gives enough words.
        count = CHOSEN_WORDS // 30
        while (lack := CHOSEN_WORDS - sum(map(len, chosen))) > 0:
            count += lack // 60 + 1 if chosen else 0
            flags = ["-m", SCRATCH / "start.hmm", "--least-sure", count, "--to", "jsonl"]
            lines = measure(HMMTAG, "tag", text, *flags, keep_output=True).output.split("\n")[:-1]
            by_words = dict(zip(map(tuple, words_of(rest)), rest))
            chosen = [by_words[tuple(json.loads(line)["tokens"])] for line in lines]
        at_random = first_words(rest, sum(map(len, chosen)))
        gains.append(accuracy_from(start + chosen, dev) - accuracy_from(start + at_random, dev))
    return f"{100 * mean(gains):+.1f}"


def gain_of_partial_labels(train, dev):
    gains = []
    for seed in SEEDS:
        pool, generator = shuffled(train, seed), random.Random(seed)
        start, more = pool[:FIRST_SENTENCES], pool[FIRST_SENTENCES : FIRST_SENTENCES + 200]
        partial = [[(word, tag if generator.random() < 0.3 else None) for word, tag in sentence] for sentence in more]
        gains.append(accuracy_from(start + partial, dev) - accuracy_from(start, dev))
    return f"{100 * mean(gains):+.1f}"


def commonest_words(train, count):
    pairs = [pair for sentence in train for pair in sentence]
    commonest = dict(Counter(word for word, _ in pairs).most_common(count))
    dictionary = defaultdict(set)
    for word, tag in pairs:
        if word in commonest:
            dictionary[word].add(tag)
    return dictionary


def with_all_that_is_known(train, dev):
    scores = []
    for seed in SEEDS:
        pool = shuffled(train[:2000], seed)
        labelled, text = pool[:FIRST_SENTENCES], words_of(pool[FIRST_SENTENCES:])
        taggers = (
            hmmtag.train_supervised(labelled),
            hmmtag.train_em(text, labelled=labelled),
            hmmtag.train_em(text, labelled=labelled, dictionary=commonest_words(train, 1000)),
        )
        scores.append([tagger.accuracy(dev) for tagger in taggers])
    return " / ".join(percent(mean(column), 1) for column in zip(*scores))


def loss_by_halves(train, dev):
    half = len(train) // 2
    added = hmmtag.train_supervised(train[half:], init=hmmtag.train_supervised(train[:half]))
    return f"{100 * (added.accuracy(dev) - accuracy_from(train, dev)):+.2f}"


def on_treebanks():
    jobs = {
        "With 1% of labels changed at random, the share of them in a list from `check` twice as long": found_by_check,
        "From 50 sentences, 2,000 more words by `--least-sure`, against as many at random": gain_of_least_sure,
        "From 50 sentences, 200 more with 30% of their labels": gain_of_partial_labels,
        "50 sentences / with the rest of 2,000 as text / and the 1,000 commonest words listed": with_all_that_is_known,
        "Half the treebank and `--init` on the other half, against all of it at once": loss_by_halves,
    }
    rows = [["UPOS accuracy on the dev set", *TREEBANKS]]
    for name, job in jobs.items():
        rows.append([name, *(job(ud(treebank, "train"), ud(treebank, "dev")) for treebank in TREEBANKS.values())])
    publish("correcting", rows, f"Where sentences are drawn at random, the mean of {len(SEEDS)} draws.")


def costs():
    ewt, dev = ud_path("en_ewt", "train"), ud_path("en_ewt", "dev")
    checking = measure(HMMTAG, "check", ewt)

    novel = hmmtag.read_tagged("nltk:brown/ck01", tagset="universal")[:FIRST_SENTENCES]
    labels = hmmtag.load("en-large").tag_sents(words_of(novel))
    adding = measure(HMMTAG, "train-supervised", as_file("new.tsv", labels), "--init", "en", "-o", SCRATCH / "m")
    change = evaluated(SCRATCH / "m", dev)["accuracy"] - evaluated("en", dev)["accuracy"]

    dictionary = scratch_file("dictionary.tsv", "".join(f"word{number}\tNOUN\n" for number in range(100_000)))
    tag = [HMMTAG, "tag", scratch_file("one.txt", "A word7 is here.\n")]
    usages = in_rounds({"without": tag, "with": [*tag, "--dictionary", dictionary]}, 7)
    seconds = {name: min(run.seconds for run in runs) for name, runs in usages.items()}
    rows = [
        ["Job", "Cost"],
        ["`check` on EWT train", f"{checking.seconds:.1f} s"],
        ["Adding 50 sentences of a novel to `en`", f"{adding.seconds:.1f} s, and {100 * change:+.2f} on EWT dev"],
        ["A dictionary of 100,000 words, on `tag`", f"{seconds['with'] - seconds['without']:.2f} s"],
    ]
    publish("correcting-costs", rows)


if __name__ == "__main__":
    on_treebanks()
    costs()
