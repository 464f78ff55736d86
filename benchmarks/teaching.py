"""What teaching gains, and what the network costs: python -m benchmarks.teaching [hungarian [--raw]]

With `hungarian` it runs `teach` on text that is model-labelled already, which needs torch. With `--raw` it trains a
teacher and labels the text too, which takes from half an hour to two hours, and that table is only printed.
"""

import sys

from benchmarks.common import (
    DATA,
    HMMTAG,
    ROUNDS,
    SCRATCH,
    evaluated,
    in_rounds,
    machine,
    measure,
    nltk,
    percent,
    publish,
    scratch_file,
    times_as_long,
    trained,
    ud_path,
    words_of,
)


def accuracies(model, treebank):
    scores = evaluated(model, ud_path(treebank, "dev"))
    return f"{percent(scores['accuracy'])} / {percent(scores['all_tags_accuracy'])}"


def english():
    models = {"EWT alone": trained("ewt.hmm", ud_path("en_ewt", "train")), "`en`": "en", "`en-large`": "en-large"}
    rows = [[name, accuracies(model, "en_ewt"), accuracies(model, "en_gum")] for name, model in models.items()]
    publish("taught-english", [["UPOS / all three tags", "EWT dev", "GUM dev"], *rows])


def speed():
    text = scratch_file("brown.tokens", "".join(" ".join(words) + "\n" for words in words_of(nltk("brown"))))
    names = "en", "en-large", "en --full", "en-large --full"
    runs = in_rounds({name: [HMMTAG, "tag", text, "-m", *name.split()] for name in names}, min(ROUNDS, 7))
    rows = [["`tag -m`", "Seconds", "Times the first row"]]
    for name, usages in runs.items():
        seconds = sorted(usage.seconds for usage in usages)[len(usages) // 2]
        rows.append([f"`{name}`", f"{seconds:.2f}", f"{times_as_long(usages, runs['en']):.2f}"])
    publish("network-speed", rows, f"Whole processes on Brown's 1.16 million words, on {machine()}.")


def hungarian(from_raw_text):
    treebank, taught = ud_path("hu_szeged", "train"), SCRATCH / "taught.hmm"
    text = ["--labelled", DATA / "model-labelled/hu.conllu.gz"]
    if from_raw_text:
        text = ["--text", DATA / "text/hu.tokens.gz"]
    usage = measure(HMMTAG, "teach", treebank, *text, "-j", 1, "-o", taught)
    models = {"`train-supervised`": trained("alone.hmm", treebank), f"`teach {text[0]}`": taught}
    rows = [[name, accuracies(model, "hu_szeged")] for name, model in models.items()]
    note = f"Teaching took {usage.processor_seconds / 60:.0f} minutes of processor time, with `-j 1` on {machine()}."
    table = "taught-from-raw-text" if from_raw_text else "taught-hungarian"
    publish(table, [["Hungarian dev", "UPOS / UPOS and features"], *rows], note)


if __name__ == "__main__":
    if sys.argv[1:2] == ["hungarian"]:
        hungarian(from_raw_text="--raw" in sys.argv)
    else:
        english()
        speed()
