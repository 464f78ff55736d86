"""What a lexicon gains, as it lies and with its labels shuffled, and what it costs: `make bench-lexicons`.

With the argument `accuracy` or `cost`, only that table is made.
"""

import gzip
import random
import sys
from functools import cache

from benchmarks.common import (
    DATA,
    HMMTAG,
    ROUNDS,
    SCRATCH,
    TREEBANKS,
    evaluated,
    in_rounds,
    machine,
    measure,
    percent,
    publish,
    scratch_file,
    times_as_long,
    trained,
    ud_path,
)
from benchmarks.raw_text import gold_and_text, scores

FRENCH = "French-Sequoia"
NOVEL = DATA / "text/fr-novel.xml.gz"
# The lexicon's file, its delimiter, and its columns of labels.
LEXICONS = {
    "Chinese-GSD": ("zh-jieba.txt.gz", " ", [2]),
    "Vietnamese-VTB": ("vi-words.txt.gz", "\t", []),
    "Thai-TUD": ("th-words.txt.gz", "\t", []),
    FRENCH: ("fr-lefff.tsv.gz", "\t", [1, 3]),
    "Hebrew-HTB": ("he-unimorph.tsv.gz", "\t", [2]),
}
ON_GOLD_WORDS = {"UPOS": "accuracy", "All tags": "all_tags_accuracy", "Lemmas": "lemma_accuracy"}


def rows_of(name):
    file, delimiter, _ = LEXICONS[name]
    with gzip.open(DATA / "lexicons" / file, "rt", encoding="utf-8") as lines:
        return [line.rstrip("\n").split(delimiter) for line in lines]


def shuffled(name):
    """Each line gets the labels of another."""
    _, delimiter, labels = LEXICONS[name]
    rows = rows_of(name)
    pairs = zip(rows, random.Random(0).sample(rows, len(rows)))
    mixed = ([(other if column in labels else row)[column] for column in range(len(row))] for row, other in pairs)
    return scratch_file("shuffled.txt", "".join(delimiter.join(row) + "\n" for row in mixed))


@cache
def model_of(name, lexicon):
    treebank, split, _ = TREEBANKS[name]
    flags = []
    if lexicon != "none":
        flags = ["--lexicon", shuffled(name) if lexicon == "shuffled" else DATA / "lexicons" / LEXICONS[name][0]]
    return trained(f"{treebank}-{lexicon}.hmm", ud_path(treebank, split), *flags)


def figures(name, model):
    treebank, _, split = TREEBANKS[name]
    gold, text = gold_and_text(name)
    tagged = measure(HMMTAG, "tag", "-m", model, "--from", "text", "--to", "conllu", stdin=text, keep_output=True)
    found = evaluated(model, ud_path(treebank, split))
    return [*scores(gold, tagged.output)[1:3], *(percent(found.get(key)) for key in ON_GOLD_WORDS.values())]


def unlisted_verbs(model):
    """The share of the novel's verbs whose lemma is no verb of Lefff."""
    listed = {lemma for _, category, lemma, _ in rows_of(FRENCH) if category == "v"}
    output = measure(HMMTAG, "tag", "-m", model, NOVEL, "--lemmas", "--to", "conllu", keep_output=True).output
    verbs = [cells[2] for line in output.split("\n") if (cells := line.split("\t"))[3:4] == ["VERB"]]
    return sum(lemma not in listed for lemma in verbs) / len(verbs)


def accuracy():
    table = [["Treebank", "Lexicon", "Word F1", "Sentence F1", *ON_GOLD_WORDS]]
    for name, (file, _, labels) in LEXICONS.items():
        for lexicon in ["none", file.partition(".")[0], *["shuffled"] * bool(labels)]:
            table.append([name, lexicon, *figures(name, model_of(name, lexicon))])
    before, after = (percent(unlisted_verbs(model_of(FRENCH, lexicon)), 1) for lexicon in ("none", "fr-lefff"))
    note = (
        f"In *Bel-Ami*, {before}% of the verbs get a lemma that is no verb of Lefff without it, and {after}% with it."
    )
    publish("lexicon-accuracy", table, note)


def cost():
    treebank, split, _ = TREEBANKS[FRENCH]
    flags = {"none": [], "fr-lefff": ["--lexicon", DATA / "lexicons" / LEXICONS[FRENCH][0]]}
    models = {lexicon: SCRATCH / f"timed-{lexicon}.hmm" for lexicon in flags}
    table = [["", "Without", "With Lefff"]]
    train = [HMMTAG, "train-supervised", ud_path(treebank, split), "-o"]
    trainings = [measure(*train, models[lexicon], *flags[lexicon]) for lexicon in flags]
    table.append(["Training", *(f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB" for usage in trainings)])
    table.append(["The model", *(f"{model.stat().st_size / 1e6:.1f} MB" for model in models.values())])
    sentence = scratch_file("sentence.txt", "Il reprit son chapeau.\n")
    for title, text in ("a sentence", sentence), ("*Bel-Ami*", NOVEL):
        for full in [], ["--full"]:
            commands = {
                name: [HMMTAG, "tag", "-m", model, text, "--to", "conllu", *full] for name, model in models.items()
            }
            without, with_lefff = in_rounds(commands, ROUNDS).values()
            table.append([f"`{' '.join(['tag', *full])}` on {title}", "1", f"{times_as_long(with_lefff, without):.2f}"])
    publish(
        "lexicon-cost", table, f"Tagging is timed as a whole process, relative to the first column, on {machine()}."
    )


if __name__ == "__main__":
    for part in accuracy, cost:
        if sys.argv[1:] in ([], [part.__name__]):
            part()
