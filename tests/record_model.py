"""Save small taggers that together have every optional part, as the fixtures of the current format.

Run it once for each format version: python tests/record_model.py. Then run record_pins.py.
The model with a network needs torch.
"""

import os
import subprocess
import tempfile
from pathlib import Path

from record_pins import PINS
from support import HMMTAG, ROOT, SAMPLE_TEXT

import hmmtag
from hmmtag.storage.container import VERSION

MODELS = ROOT / "tests/models"
SENTENCES = SAMPLE_TEXT.read_text(encoding="utf-8").splitlines(keepends=True)
# Words with spaces in them, from which the tokeniser learns to join others.
PHRASES = {"in the": "ADP", "on the": "ADP", "of the": "ADP", "at the": "ADP", "to the": "ADP", "for the": "ADP"}
IN_TRAINING = {"geese": "NOUN|Number=Plur", "ferry": "NOUN", "bear": "VERB"}
IN_TAGGING = {"wugs": {"NOUN": "wug"}, "São Paulo": "PROPN", "light": ["NOUN", "ADJ"]}


def run(*arguments, stdin=None):
    command = [*HMMTAG, *map(str, arguments)]
    return subprocess.run(command, input=stdin, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def as_table(rows):
    return "".join("\t".join(row) + "\n" for row in rows)


def labelled(name, text, *flags):
    """A small treebank, model-labelled."""
    return write(name, run("tag", "--full", "--to", "conllu", *flags, stdin=text))


def record(name, command, *arguments):
    path = MODELS / f"format-{VERSION}-{name}.hmm"
    run(command, *arguments, "-o", path)
    return path


def record_english():
    treebank = labelled("train.conllu", "".join(SENTENCES[:60]))
    # Words of one length share a cluster.
    words = sorted(set("".join(SENTENCES).split()))
    clusters = "--clusters", write("clusters.paths", as_table((f"{len(word):06b}", word) for word in words[::3]))
    record("taught", "teach", treebank, "--labelled", treebank, *clusters)
    record("features-in-tags", "train-supervised", treebank, "--column", "upos+feats", *clusters)

    tagged = hmmtag.load("en").analyze("".join(SENTENCES) + (PINS / "english.txt").read_text(encoding="utf-8"))
    entries = sorted({(word.form, word.tag, word.lemma) for sentence in tagged for word in sentence})
    lexicon = write("lexicon.tsv", as_table([*entries[::2], *((*pair, pair[0]) for pair in PHRASES.items())]))
    phrases = write("phrases.tsv", as_table(PHRASES.items()))
    treebank = labelled("phrases.conllu", "".join(SENTENCES[:120]), "--dictionary", phrases)
    flags = "--lexicon", lexicon, "--dictionary", write("dictionary.tsv", as_table(IN_TRAINING.items()))
    path = record("every-part", "train-supervised", treebank, "--context", "window", *clusters, *flags)
    hmmtag.load(path, dictionary=IN_TAGGING).save(path)


def record_chinese():
    """The first half of the pinned text is its treebank, and every other word of the whole is its lexicon."""
    lines = (PINS / "chinese.tokens").read_text(encoding="utf-8").splitlines(keepends=True)
    text = "".join(lines[: len(lines) // 2]).replace(" ", "")
    treebank = labelled("chinese.conllu", text, "-m", MODELS / "format-3-without-spaces.hmm")
    lexicon = write("words.txt", as_table([word] for word in sorted(set("".join(lines).split()))[::2]))
    record("without-spaces", "train-supervised", treebank, "--lexicon", lexicon)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        record_english()
        record_chinese()
        os.chdir(ROOT)
