"""The time of each common way of running `tag`, and of calling it from Python: `make bench-paths`."""

import json
import os
import random
import string
import subprocess
import sys
from statistics import median

from benchmarks.common import (
    HMMTAG,
    ROOT,
    ROUNDS,
    SCRATCH,
    as_prose,
    as_tsv,
    in_rounds,
    machine,
    measure,
    nltk,
    publish,
    scratch_file,
    times_as_long,
    trained,
    ud_path,
    ud_text,
    words_of,
)

LAST_RELEASE, LAST_RELEASE_COMMIT = "0.2.0", "b19bfdd"
# Some paths differ by a few percent, which fewer rounds cannot show.
PATH_ROUNDS = 2 * ROUNDS + 1
CYRILLIC = "абцдефгхийклмнопярстувшжыз"
TO_CYRILLIC = str.maketrans(string.ascii_lowercase + string.ascii_uppercase, CYRILLIC + CYRILLIC.upper())


def last_release_folder():
    """Where the last release is installed. The first run builds it from the repository's history."""
    folder = ROOT / f"build/release-{LAST_RELEASE}"
    if not folder.exists():
        archive = SCRATCH / "baseline.tar"
        subprocess.run(["git", "archive", "--prefix=hmmtag/", "-o", archive, LAST_RELEASE_COMMIT], cwd=ROOT, check=True)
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
    cyrillic_ewt = scratch_file("cyrillic.conllu", conllu_in_cyrillic(ud_text("en_ewt", "train")))
    cyrillic_model = trained("cyrillic.hmm", cyrillic_ewt)
    features_model = trained("features.hmm", ewt, "--column", "upos+feats")
    return {
        "Two-column English": ["tag", *words],
        "Two-column Cyrillic": ["tag", "-m", cyrillic_model, *cyrillic_words],
        "Raw English": ["tag", raw],
        "Raw Cyrillic": ["tag", "-m", cyrillic_model, cyrillic_raw],
        "Raw English to `tsv`": ["tag", raw, "--to", "tsv"],
        "Raw English to `conllu`": ["tag", raw, "--to", "conllu"],
        "Raw English to `jsonl`": ["tag", raw, "--to", "jsonl"],
        "Raw English to `conllu`, with `--lemmas`": ["tag", raw, "--to", "conllu", "--lemmas"],
        "Raw English to `jsonl`, with `--lemmas`": ["tag", raw, "--to", "jsonl", "--lemmas"],
        "Raw English to `conllu`, with `--full`": ["tag", raw, "--to", "conllu", "--full"],
        "A `upos+feats` model of EWT": ["tag", "-m", features_model, *words],
        "`-m en-large`": ["tag", "-m", "en-large", *words],
        "`--probabilities`": ["tag", *words, "--probabilities"],
        "`--confidence`": ["tag", *words, "--confidence"],
        "`score`": ["score", *words],
    }


def compare_paths(arguments):
    usages = in_rounds({name: [HMMTAG, *words] for name, words in arguments.items()}, PATH_ROUNDS)
    rows = [["Path", "Seconds", "Times the first row", "Processor seconds", "Peak MB"]]
    for name, runs in usages.items():
        seconds = median(run.seconds for run in runs)
        processor_seconds = median(run.processor_seconds for run in runs)
        megabytes = median(run.megabytes for run in runs)
        ratio = times_as_long(runs, usages["Two-column English"])
        rows.append([name, f"{seconds:.2f}", f"{ratio:.2f}", f"{processor_seconds:.2f}", f"{megabytes:.0f}"])
    publish("paths", rows, f"Whole processes on Brown. Medians of {PATH_ROUNDS} rounds on {machine()}.")


def time_short_texts():
    commands = {"tag": [HMMTAG, *one_sentence()], "imports": [sys.executable, "-c", "import numpy, click"]}
    usages = in_rounds(commands, 2 * PATH_ROUNDS)
    seconds = median(run.seconds for run in usages["tag"])
    start_up = times_as_long(usages["tag"], usages["imports"])
    calls = python_calls()
    rows = [
        ["Short texts", "Time", "Ratio"],
        ["One sentence through `tag`", f"{seconds:.2f} s", f"{start_up:.2f} times `python -c 'import numpy, click'`"],
        ["One `analyze` of a sentence of EWT dev", f"{1e6 * calls['one']:.0f} µs", ""],
        [
            "`analyze_many` on all of them",
            f"{1e3 * calls['many']:.0f} ms",
            f"{calls['many'] / calls['joined']:.2f} times one `analyze` of them joined",
        ],
    ]
    publish("short-texts", rows)


def compare_with_last_release(arguments):
    """This table is only printed. It shows whether anything has become slower."""
    earlier = ["env", f"PYTHONPATH={last_release_folder()}"]
    # The last release cannot open today's model files, and lacks the newest flags.
    is_new = ("--full", "--confidence")
    shared = {name: words for name, words in arguments.items() if not any(map(is_new.__contains__, words))}
    shared = {name: words for name, words in shared.items() if not any(str(word).endswith(".hmm") for word in words)}
    rows = [["Path", f"Times release {LAST_RELEASE}"]]
    for name, words in {"One sentence": one_sentence(), **shared}.items():
        # Both start through `env`, so that they pay the same for it.
        usages = in_rounds({"now": ["env", HMMTAG, *words], "then": [*earlier, HMMTAG, *words]}, ROUNDS)
        rows.append([name, f"{times_as_long(usages['now'], usages['then']):.2f}"])
    rows.append(["One `analyze`", f"{python_calls()['one'] / python_calls(*earlier)['one']:.2f}"])
    publish("last-release", rows)


def one_sentence():
    return ["tag", scratch_file("one.txt", "The old man didn't like the boats.\n")]


def python_calls(*prefix):
    lines = ud_text("en_ewt", "dev").split("\n")
    texts = [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]
    script = ROOT / "benchmarks/python_calls.py"
    usage = measure(*prefix, sys.executable, script, scratch_file("texts.txt", "\n".join(texts)), keep_output=True)
    return json.loads(usage.output)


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
    on_brown = commands_on_brown()
    compare_paths(on_brown)
    time_short_texts()
    compare_with_last_release(on_brown)
    time_hard_text()
