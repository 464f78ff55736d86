"""`brackets`: the words and tags at the leaves of Penn Treebank trees."""

import re
from collections.abc import Iterator

import numpy as np

from hmmtag.base import limits
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.options import ReadOptions
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.strings import unescape_penn

TRACE = "-NONE-"


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    depth = 0
    # The first line of the tree that is open, and its length so far.
    opened_at = 0
    size = 0
    # Its words, each with its tag and its line.
    leaves: list[tuple[str, str, int]] = []
    # What has stood since the last opening bracket: a label, then a word if this is a leaf.
    symbols: list[str] | None = None
    for chunk in chunks:
        trees = []
        for row, text in enumerate(chunk.rows()):
            if not depth and text.startswith("*x*"):  # the treebank's copyright banner
                continue
            size += len(text)
            for piece in re.findall(r"[()]|[^\s()\ufeff]+", text):
                if piece == "(" and len(symbols or ()) < 2:
                    if not depth:
                        opened_at = chunk.first_line + row
                        size = 0
                    depth += 1
                    symbols = []
                elif piece == ")" and depth and len(symbols or ()) != 1:
                    if symbols and symbols[0] != TRACE:
                        leaves.append((unescape_penn(symbols[1]), symbols[0], chunk.first_line + row))
                    depth -= 1
                    symbols = None
                    if not depth and leaves:
                        trees.append(leaves)
                        leaves = []
                elif piece not in "()" and symbols is not None and len(symbols) < 2:
                    symbols.append(piece)
                else:
                    raise chunk.error(row, f"{quoted(piece)} is out of place in a tree; write leaves as (TAG word)")
        batch = Batch.of_pairs([[(word, tag) for word, tag, _ in tree] for tree in trees])
        lines = np.array([line for tree in trees for _, _, line in tree], np.int64)
        batch = batch._replace(tags=None) if options.tags == "ignored" else batch
        yield batch._replace(source=source, lines=lines, format="brackets")
        if depth and size > limits.SENTENCE_BYTES:
            break
    if depth:
        raise HmmtagError(f"{source}:{opened_at}: this tree is never closed; add the missing bracket")
