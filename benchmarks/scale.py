"""Time and memory at ten times Brown, and EM on a local Dask cluster: `make bench-scale`."""

import json
import logging
from statistics import median

from benchmarks.common import HMMTAG, SCRATCH, as_tsv, machine, measure, nltk, publish, scratch_file

EM = ["--states", 17, "--method", "soft", "--start", "random", "--iterations", 5, "--tolerance", 0]


def brown_file(copies, growing):
    """With `growing`, each copy respells the long words, so that the vocabulary never stops growing."""

    def row(word, tag, copy):
        return f"{'bcdfghjklm'[copy] if growing and copy and len(word) > 6 else ''}{word}\t{tag}"

    brown = nltk("brown", tagset="universal")
    text = "".join(as_tsv([[row(*pair, copy) for pair in sentence] for sentence in brown]) for copy in range(copies))
    return scratch_file(f"brown-{copies}-{growing}.tsv", text)


def streaming():
    files = brown_file(1, False), brown_file(10, False), brown_file(10, True)
    commands = {
        "`tag`": ["tag"],
        "`score`": ["score"],
        "`evaluate`": ["evaluate", "--tagset", "universal"],
        "`train-supervised`": ["train-supervised", "-o", SCRATCH / "model"],
        "`train-em`, 17 states, 5 iterations": ["train-em", *EM, "-o", SCRATCH / "model"],
    }
    rows = [["Command", "Brown", "Ten times Brown", "The same, its vocabulary growing"]]
    for name, command in commands.items():
        usages = [sorted(measure(HMMTAG, *command, path) for _ in range(3))[1] for path in files]
        rows.append([name, *(f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB" for usage in usages)])
    publish("scale", rows, f"Medians of three runs on {machine()}.")
    return files[:2]


def cluster(files):
    from distributed import LocalCluster

    def iteration(path, *flags):
        log = measure(HMMTAG, "train-em", path, *EM, "--log", "-", "-o", SCRATCH / "model", *flags, keep_output=True)
        return f"{median(json.loads(line)['seconds'] for line in log.output.splitlines()):.2f} s"

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.ERROR}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as local:
        ways = {
            "One thread": ["-j", 1],
            "Two threads": ["-j", 2],
            "Two Dask workers": ["--scheduler", local.scheduler_address],
        }
        rows = [[name, *(iteration(path, *flags) for path in files)] for name, flags in ways.items()]
    publish("cluster", [["One iteration, 17 states", "Brown (1.16 million words)", "Ten times Brown"], *rows])


if __name__ == "__main__":
    cluster(streaming())
