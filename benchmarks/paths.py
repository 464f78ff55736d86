"""The time of each common way of running `tag`, and of calling it from Python: `make bench-paths`.

`python -m benchmarks.paths NAME...` makes only some of the tables. Their names are at the end of this file.
"""

import json
import os
import random
import string
import subprocess
import sys
from functools import cache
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
    ud,
    ud_path,
    ud_text,
    words_of,
)
from benchmarks.speed import peer

LAST_RELEASE, LAST_RELEASE_COMMIT = "0.3.0", "f86528c"
# Some paths differ by a few percent, which fewer rounds cannot show.
PATH_ROUNDS = 2 * ROUNDS + 1
SMALL_FILES = 4000
FOLDER = f"A folder of {SMALL_FILES:,} files of five sentences"
# So many copies of the Hebrew test set have about as many words as Brown.
HEBREW_COPIES = 90
# The paths that users most often wait for.
MAIN_PATHS = (
    "One sentence, with `--full`",
    "Raw English to `conllu`, with `--full`",
    "Raw Cyrillic, with `--full`",
    "Raw Hebrew, with `--full`",
    FOLDER,
)
CYRILLIC = "абцдефгхийклмнопярстувшжыз"
TO_CYRILLIC = str.maketrans(string.ascii_lowercase + string.ascii_uppercase, CYRILLIC + CYRILLIC.upper())


def last_release_folder():
    """Where the last release is installed. The first run builds it, unless $LAST_RELEASE_FOLDER names one."""
    if "LAST_RELEASE_FOLDER" in os.environ:
        return os.environ["LAST_RELEASE_FOLDER"]
    folder = ROOT / f"build/release-{LAST_RELEASE}"
    if not folder.exists():
        archive = SCRATCH / "baseline.tar"
        subprocess.run(["git", "archive", "--prefix=hmmtag/", "-o", archive, LAST_RELEASE_COMMIT], cwd=ROOT, check=True)
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, archive]
        subprocess.run(install, check=True)
    return folder


def launcher(release):
    """What runs a command with the release `now` or `last`. Both start through `env`, and pay the same for it."""
    return ["env", *([] if release == "now" else [f"PYTHONPATH={last_release_folder()}"])]


@cache
def trained_by(release, name, corpus, *flags):
    """A model that is trained may differ between releases in speed, and an earlier release cannot open a later one."""
    model = SCRATCH / f"{name}-{release}.hmm"
    measure(*launcher(release), HMMTAG, "train-supervised", corpus, *flags, "-o", model)
    return model


def texts_of(treebank, split):
    lines = ud_text(treebank, split).split("\n")
    return [line.removeprefix("# text = ") for line in lines if line.startswith("# text = ")]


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


@cache
def commands_on_brown(release):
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
    cyrillic_model = trained_by(release, "cyrillic", cyrillic_ewt)
    features_model = trained_by(release, "features", ewt, "--column", "upos+feats")
    hybrid_model = trained_by(release, "hybrid", ewt, "--context", "window")
    return {
        "Two-column English": ["tag", *words],
        "Two-column Cyrillic": ["tag", "-m", cyrillic_model, *cyrillic_words],
        "Raw English": ["tag", raw],
        "Raw Cyrillic": ["tag", "-m", cyrillic_model, cyrillic_raw],
        "Raw Cyrillic, with `--full`": ["tag", "-m", cyrillic_model, cyrillic_raw, "--full"],
        "Raw English to `tsv`": ["tag", raw, "--to", "tsv"],
        "Raw English to `conllu`": ["tag", raw, "--to", "conllu"],
        "Raw English to `jsonl`": ["tag", raw, "--to", "jsonl"],
        "Raw English to `conllu`, with `--lemmas`": ["tag", raw, "--to", "conllu", "--lemmas"],
        "Raw English to `jsonl`, with `--lemmas`": ["tag", raw, "--to", "jsonl", "--lemmas"],
        "Raw English to `conllu`, with `--full`": ["tag", raw, "--to", "conllu", "--full"],
        "A `upos+feats` model of EWT": ["tag", "-m", features_model, *words],
        "A hybrid model of EWT": ["tag", "-m", hybrid_model, *words],
        "`-m en-large`": ["tag", "-m", "en-large", *words],
        "`--probabilities`": ["tag", *words, "--probabilities"],
        "`--confidence`": ["tag", *words, "--confidence"],
        "`score`": ["score", *words],
    }


@cache
def other_commands(release):
    hebrew_model = trained_by(release, "hebrew", ud_path("he_htb", "dev"))
    hebrew = scratch_file("hebrew.txt", "".join(f"{text}\n" for text in texts_of("he_htb", "test")) * HEBREW_COPIES)
    return {
        "One sentence": one_sentence(),
        "One sentence, with `--full`": [*one_sentence(), "--full"],
        "Raw Hebrew, with `--full`": ["tag", "-m", hebrew_model, hebrew, "--full"],
        FOLDER: ["tag", small_files(), "-o", f"{SCRATCH}/tagged-{release}/"],
    }


@cache
def small_files():
    (SCRATCH / "small").mkdir()
    sentences = list(map(as_prose, words_of(nltk("brown"))))
    for number in range(SMALL_FILES):
        scratch_file(f"small/{number}.txt", " ".join(sentences[5 * number : 5 * number + 5]) + "\n")
    return SCRATCH / "small"


def compare_paths():
    arguments = commands_on_brown("now")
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
    calls = python_calls("now")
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


def compare_with_rustling():
    """Each call is the first of its process, so no word has been met before."""
    scratch_file("train.json", json.dumps(ud("en_ewt", "train")))
    scratch_file("brown.json", json.dumps(words_of(nltk("brown"))))
    peer("rustling HMM", "train")
    rows = [["Brown, with `en`", "Times as fast as rustling"]]
    for label, task in {"`predict`": "tags", "`load` and `predict`": "loading"}.items():
        rounds = [[peer(name, "brown", task=task)[0] for name in ("rustling HMM", "en")] for _ in range(ROUNDS)]
        rows.append([label, f"{median(theirs / ours for theirs, ours in rounds):.1f}"])
    publish("rustling", rows)


def compare_with_last_release(names=None):
    """This table is only printed. It shows whether anything has become slower."""
    arguments = {release: other_commands(release) | commands_on_brown(release) for release in ("now", "last")}
    rows = [["Path", f"Times as fast as release {LAST_RELEASE}"]]
    for name in names or arguments["now"]:
        commands = {release: [*launcher(release), HMMTAG, *paths[name]] for release, paths in arguments.items()}
        usages = in_rounds(commands, ROUNDS)
        rows.append([name, f"{times_as_long(usages['last'], usages['now']):.2f}"])
    rows.append(["One `analyze`", f"{python_calls('last')['one'] / python_calls('now')['one']:.2f}"])
    publish("last-release", rows)


def one_sentence():
    return ["tag", scratch_file("one.txt", "The old man didn't like the boats.\n")]


def python_calls(release):
    texts = scratch_file("texts.txt", "\n".join(texts_of("en_ewt", "dev")))
    usage = measure(*launcher(release), sys.executable, ROOT / "benchmarks/python_calls.py", texts, keep_output=True)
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


TABLES = {
    "paths": compare_paths,
    "short-texts": time_short_texts,
    "rustling": compare_with_rustling,
    "last-release": compare_with_last_release,
    "hard-text": time_hard_text,
}
# A part of `last-release`, for a quick run.
QUICK_TABLES = {"main-paths": lambda: compare_with_last_release(MAIN_PATHS)}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        (TABLES | QUICK_TABLES)[name]()
