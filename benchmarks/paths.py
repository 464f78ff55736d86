"""The time of each common way of running `tag`, beside release 0.1.0's fastest: `make bench-paths`."""

import gzip
import os
import random
import string
import subprocess
import sys
from collections import defaultdict
from statistics import median

from benchmarks.common import (
    HMMTAG,
    ROOT,
    ROUNDS,
    SCRATCH,
    as_prose,
    as_tsv,
    machine,
    measure,
    nltk,
    publish,
    scratch_file,
    ud_path,
    words_of,
)

BASELINE_COMMIT = "327ad00"
# Some paths differ by a few percent, which fewer rounds cannot show.
PATH_ROUNDS = 4 * ROUNDS + 1
CYRILLIC = "абцдефгхийклмнопярстувшжыз"
TO_CYRILLIC = str.maketrans(string.ascii_lowercase + string.ascii_uppercase, CYRILLIC + CYRILLIC.upper())


def baseline_folder():
    """Where release 0.1.0 is installed. The first run builds it from the repository's history."""
    folder = ROOT / "build/baseline"
    if not folder.exists():
        archive = SCRATCH / "baseline.tar"
        subprocess.run(["git", "archive", "--prefix=hmmtag/", "-o", archive, BASELINE_COMMIT], cwd=ROOT, check=True)
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, archive]
        subprocess.run(install, check=True)
    return folder


def conllu_in_cyrillic(text):
    lines = []
    for line in text.split("\n"):
        if line.startswith("# text = "):
            line = "# text = " + line.removeprefix("# text = ").translate(TO_CYRILLIC)
        elif line[:1].isdigit():
            number, form, lemma, *rest = line.split("\t")
            line = "\t".join([number, form.translate(TO_CYRILLIC), lemma.translate(TO_CYRILLIC), *rest])
        lines.append(line)
    return "\n".join(lines)


def trained(name, corpus, *flags):
    measure(HMMTAG, "train-supervised", corpus, *flags, "-o", SCRATCH / name)
    return SCRATCH / name


def commands_on_brown():
    """The arguments for each row of the table."""
    brown = words_of(nltk("brown"))
    column = as_tsv(brown)
    prose = "".join(as_prose(words) + "\n" for words in brown)
    words = [scratch_file("brown.tsv", column), "--from", "tsv"]
    raw = scratch_file("brown.txt", prose)
    cyrillic_words = [scratch_file("cyrillic.tsv", column.translate(TO_CYRILLIC)), "--from", "tsv"]
    cyrillic_raw = scratch_file("cyrillic.txt", prose.translate(TO_CYRILLIC))

    ewt = ud_path("en_ewt", "train")
    with (gzip.open if ewt.suffix == ".gz" else open)(ewt, "rt", encoding="utf-8") as stream:
        cyrillic_ewt = scratch_file("cyrillic.conllu", conllu_in_cyrillic(stream.read()))
    cyrillic_model = trained("cyrillic.hmm", cyrillic_ewt)
    features_model = trained("features.hmm", ewt, "--column", "upos+feats")
    return {
        "Two-column English": ["tag", *words],
        "Two-column Cyrillic": ["tag", "-m", cyrillic_model, *cyrillic_words],
        "Raw English": ["tag", raw],
        "Raw Cyrillic": ["tag", "-m", cyrillic_model, cyrillic_raw],
        "Raw English to `conllu`": ["tag", raw, "--to", "conllu"],
        "Raw English to `jsonl`": ["tag", raw, "--to", "jsonl"],
        "Raw English to `conllu`, with `--lemmas`": ["tag", raw, "--to", "conllu", "--lemmas"],
        "Raw English to `jsonl`, with `--lemmas`": ["tag", raw, "--to", "jsonl", "--lemmas"],
        "A `upos+feats` model of EWT": ["tag", "-m", features_model, *words],
        "`-m en-large`": ["tag", "-m", "en-large", *words],
        "`--probabilities`": ["tag", *words, "--probabilities"],
        "`score`": ["score", *words],
    }


def compare_paths():
    arguments = commands_on_brown()
    baseline = "Two-column English, release 0.1.0"
    # Both start through `env`, so that they pay the same for it.
    commands = {baseline: ["env", f"PYTHONPATH={baseline_folder()}", HMMTAG, *arguments["Two-column English"]]}
    commands |= {name: ["env", HMMTAG, *words] for name, words in arguments.items()}
    usages = defaultdict(list)
    for _ in range(PATH_ROUNDS):
        for name, command in commands.items():
            usages[name].append(measure(*command))

    rows = [["Path", "Seconds", "Times the first row", "Processor seconds", "Peak MB"]]
    for name, runs in usages.items():
        seconds = median(run.seconds for run in runs)
        processor_seconds = median(run.processor_seconds for run in runs)
        megabytes = median(run.megabytes for run in runs)
        # Each run is compared with the baseline's in its own round, since the machine's speed drifts.
        ratio = median(run.seconds / other.seconds for run, other in zip(runs, usages[baseline]))
        rows.append([name, f"{seconds:.2f}", f"{ratio:.2f}", f"{processor_seconds:.2f}", f"{megabytes:.0f}"])
    publish("paths", rows, f"Whole processes on Brown. Medians of {PATH_ROUNDS} rounds on {machine()}.")


def time_hard_text():
    generator = random.Random(0)
    alphabet = string.ascii_letters * 3 + string.digits + string.punctuation

    def piece():
        return "".join(generator.choices(alphabet, k=generator.randint(4, 12)))

    lines = [" ".join(piece() for _ in range(12)) for _ in range(110_000)]
    texts = {
        "Random letters, digits and marks, so that no piece repeats": "\n".join(lines),
        "`.-` over and over, with no space": ".-" * 2_000_000,
    }
    rows = [["Raw text", "MB", "Seconds", "MB a second", "Peak MB"]]
    for name, text in texts.items():
        path = scratch_file("hard.txt", text + "\n")
        size = os.path.getsize(path) / 1e6
        runs = sorted(measure(HMMTAG, "tag", "--from", "text", path) for _ in range(3))
        seconds = runs[1].seconds
        megabytes = runs[1].megabytes
        rows.append([name, f"{size:.0f}", f"{seconds:.1f}", f"{size / seconds:.1f}", f"{megabytes:.0f}"])
    publish("hard-text", rows, "Medians of three runs of `tag`.")


if __name__ == "__main__":
    compare_paths()
    time_hard_text()
