"""Save small taggers with every optional part, as the fixtures of the current format.

Run it once for each format version: python tests/record_model.py. Then run record_pins.py.
"""

import subprocess
import tempfile
from pathlib import Path

from support import HMMTAG, ROOT, SAMPLE_TEXT

from hmmtag.storage.container import VERSION


def run(*arguments, stdin=None):
    command = [*HMMTAG, *map(str, arguments)]
    return subprocess.run(command, input=stdin, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def small_treebank():
    """Some of the sample, model-labelled."""
    sentences = SAMPLE_TEXT.read_text(encoding="utf-8").splitlines(keepends=True)[:60]
    return run("tag", "--full", "--to", "conllu", stdin="".join(sentences))


def small_clusters():
    """Words of one length share a cluster."""
    words = sorted(set(SAMPLE_TEXT.read_text(encoding="utf-8").split()))
    return "".join(f"{len(word):06b}\t{word}\n" for word in words[::3])


def record(path, *flags, command="train-supervised"):
    with tempfile.TemporaryDirectory() as folder:
        treebank = Path(folder, "train.conllu")
        clusters = Path(folder, "clusters.paths")
        treebank.write_text(small_treebank(), encoding="utf-8")
        clusters.write_text(small_clusters(), encoding="utf-8")
        text = ["--labelled", treebank] if command == "teach" else []
        run(command, treebank, *text, *flags, "--clusters", clusters, "-o", path)


if __name__ == "__main__":
    # This one needs torch.
    record(ROOT / f"tests/models/format-{VERSION}-taught.hmm", command="teach")
    record(ROOT / f"tests/models/format-{VERSION}-every-part.hmm", "--context", "window")
    record(ROOT / f"tests/models/format-{VERSION}-features-in-tags.hmm", "--column", "upos+feats")
