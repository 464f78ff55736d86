"""The corpora, the timing of processes, and the tables of the docs."""

import gzip
import json
import os
import platform
import re
import shlex
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from statistics import median
from typing import NamedTuple

import hmmtag

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("HMMTAG_DATA", "data")).resolve()
HMMTAG = str(Path(sys.executable).with_name("hmmtag"))
if not (DATA / "ud").is_dir():
    sys.exit("set HMMTAG_DATA to the folder of corpora that corpora/README.md describes")
os.environ.setdefault("NLTK_DATA", str(DATA / "nltk_data"))
ROUNDS = int(os.environ.get("ROUNDS", 11))
_scratch = tempfile.TemporaryDirectory()
SCRATCH = Path(_scratch.name)

# The treebank, its split for training and its split for scoring.
TREEBANKS = {
    "Chinese-GSD": ("zh_gsd", "dev", "test"),
    "English-EWT": ("en_ewt", "train", "dev"),
    "French-Sequoia": ("fr_sequoia", "train", "dev"),
    "Hebrew-HTB": ("he_htb", "dev", "test"),
    "Hungarian-Szeged": ("hu_szeged", "train", "dev"),
    "Italian-ParTUT": ("it_partut", "train", "dev"),
    "Tamil-TTB": ("ta_ttb", "train", "dev"),
    "Thai-TUD": ("th_tud", "train", "dev"),
    "Turkish-IMST": ("tr_imst", "train", "dev"),
    "Vietnamese-VTB": ("vi_vtb", "train", "dev"),
}

Tagged = list[list[tuple[str, str]]]


def ud_path(treebank: str, split: str) -> Path:
    return next((DATA / "ud").glob(f"{treebank}-ud-{split}.conllu*"))


@cache
def ud(treebank: str, split: str, column: str = "upos") -> Tagged:
    return hmmtag.read_tagged(ud_path(treebank, split), column=column)


@cache
def nltk(name: str, **options: str | int) -> Tagged:
    return hmmtag.read_tagged(f"nltk:{name}", **options)


def ud_text(treebank: str, split: str) -> str:
    path = ud_path(treebank, split)
    return (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()


def percent(share: float | None, digits: int = 2) -> str:
    return "" if share is None else f"{100 * share:.{digits}f}"


def words_of(sentences: Tagged) -> list[list[str]]:
    return [[word for word, _ in sentence] for sentence in sentences]


def scratch_file(name: str, text: str) -> Path:
    (SCRATCH / name).write_text(text, encoding="utf-8")
    return SCRATCH / name


def as_tsv(sentences: list[list[str]]) -> str:
    return "".join("\n".join(rows) + "\n\n" for rows in sentences)


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    processor_seconds: float


def measure(*command: object, stdin: Path | None = None, keep_output: bool = False) -> Usage:
    """Wall time and peak memory of a whole process. A small watcher starts it, lest it count our memory as its own."""
    report = SCRATCH / "time"
    output = SCRATCH / "output"
    words = [str(word) for word in command]
    # An installed program starts from compiled bytecode.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with open(stdin or os.devnull, "rb") as source, open(output if keep_output else os.devnull, "wb") as sink:
        done = subprocess.run(
            [sys.executable, "-S", "-c", _WATCHER, report, *words],
            stdin=source,
            stdout=sink,
            stderr=subprocess.PIPE,
            env=environment,
        )
    if done.returncode:
        sys.exit(f"{shlex.join(words)} failed:\n{done.stderr.decode()}")
    seconds, peak, processor_seconds = map(float, report.read_text().split())
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return Usage(seconds, megabytes, output.read_text() if keep_output else "", processor_seconds)


_WATCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
seconds = time.perf_counter() - began
with open(sys.argv[1], "w") as report:
    print(seconds, usage.ru_maxrss, usage.ru_utime + usage.ru_stime, file=report)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def in_rounds(commands: dict[str, list[object]], rounds: int) -> dict[str, list[Usage]]:
    """Each round runs every command once, since the machine's speed drifts."""
    usages: dict[str, list[Usage]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            usages[name].append(measure(*command))
    return usages


def times_as_long(runs: list[Usage], others: list[Usage]) -> float:
    """The median of the ratios within each round."""
    return median(run.seconds / other.seconds for run, other in zip(runs, others))


def trained(name: str, corpus: object, *flags: object) -> Path:
    measure(HMMTAG, "train-supervised", corpus, *flags, "-o", SCRATCH / name)
    return SCRATCH / name


def evaluated(model: object, corpus: object, *flags: object) -> dict[str, float]:
    return json.loads(measure(HMMTAG, "evaluate", "-m", model, corpus, *flags, "--json", keep_output=True).output)


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, Python {platform.python_version()}"


def stolen_seconds() -> float:
    """The processor time that a virtual machine's host has so far given to others, where Linux tells."""
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else 0


def publish(name: str, rows: list[list[object]], note: str = "") -> None:
    """Print a table, and put it between the comments in docs/ that bear its name."""
    heading, *body = rows
    rule = ["---"] * len(heading)
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in [heading, rule, *body]]
    table = "\n".join(lines) + (f"\n\n{note}" if note else "")
    print(f"\n{table}", flush=True)
    for page in (ROOT / "docs").rglob("*.md"):
        before, mark, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
        if mark:
            page.write_text(f"{before}{mark}\n{table}\n{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


def timed(function, *arguments, **keywords):
    began = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - began


def as_prose(words: list[str]) -> str:
    """Brown comes tokenised, so punctuation is put back where a typist would have it."""
    text = re.sub(r" ([,.;:!?)]|'')", r"\1", " ".join(words))
    return text.replace("`` ", '"').replace("''", '"').replace("( ", "(")
