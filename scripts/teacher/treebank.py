"""The words and labels of a CoNLL-U file."""

import gzip
from pathlib import Path

# UPOS, XPOS and FEATS.
Label = tuple[str, str, str]


def read_treebank(path: Path) -> list[list[tuple[str, Label]]]:
    data = path.read_bytes()
    text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode()
    sentences = []
    for block in text.split("\n\n"):
        rows = [line.split("\t") for line in block.split("\n")]
        words = [(row[1], (row[3], row[4], row[5])) for row in rows if row[0].isdigit()]
        if words:
            sentences.append(words)
    return sentences
