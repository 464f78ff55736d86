"""The table of formats. To add one, write its module and add a row here.

A module that reads has `read(chunks, source, options) -> Iterator[Batch]`. One that writes has
`write(batch, annotations, writer) -> Piece`, and `check_reversible(batch, writer)` if its reader would misread
some words. A module is imported only when it is used.
"""

import os
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from hmmtag.files import COMPRESSORS


class Format(NamedTuple):
    module_name: str
    # The endings of file names that choose it. The first is given to the files that are written into a folder.
    suffixes: tuple[str, ...] = ()
    # As input: the flags that apply to it, the format that it is written in by default, and whether it has tags.
    takes: tuple[str, ...] = ()
    written_as: str = "slash"
    has_tags: bool = True
    # Whether a model cuts its text into words.
    is_prose: bool = False
    # A line too long to hold may be cut after this byte, since the reader does not need whole lines.
    cut_after: bytes = b""
    # As output: what it can hold beside words and tags, by the names of the flags. `None` if it is not written.
    holds: tuple[str, ...] | None = None

    def module(self) -> ModuleType:
        return import_module(f"hmmtag.formats.{self.module_name}")


_COLUMNS = ("numbered_columns", "lemma_column")
_TABLE = (*_COLUMNS, "named_columns", "text_column")
EXTRAS = ("lemmas", "xpos", "feats", "confidence", "offsets", "nbest", "mark_unknown", "probabilities")

FORMATS = {
    "lines": Format("prose", takes=("offsets",), has_tags=False, is_prose=True),
    "text": Format("prose", takes=("offsets",), has_tags=False, is_prose=True),
    "tokens": Format("tokens", (".txt",), takes=("offsets",), has_tags=False, holds=()),
    "slash": Format("slash", (".pos",), holds=("nbest", "mark_unknown")),
    "tsv": Format("tsv", (".tsv",), takes=_TABLE, written_as="tsv", holds=EXTRAS),
    "csv": Format("csv", (".csv",), takes=_TABLE, written_as="tsv", holds=EXTRAS),
    "conllu": Format(
        "conllu",
        (".conllu", ".conllup"),
        takes=(*_COLUMNS, "named_columns"),
        written_as="conllu",
        holds=("lemmas", "xpos", "feats", "confidence", "offsets", "mark_unknown"),
    ),
    "jsonl": Format(
        "jsonl",
        (".jsonl", ".json", ".ndjson"),
        takes=("named_columns", "lemma_column", "text_column"),
        written_as="jsonl",
        cut_after=b"}",
        holds=EXTRAS,
    ),
    "vrt": Format("vrt", (".vrt", ".vert"), takes=_COLUMNS, written_as="vrt", holds=EXTRAS),
    "xml": Format(
        "xml",
        (".xml", ".tei", ".html", ".htm", ".xhtml"),
        takes=("offsets",),
        written_as="vrt",
        has_tags=False,
        is_prose=True,
        cut_after=b">",
    ),
    "brackets": Format("brackets", (".mrg",)),
}
INPUT_FORMATS = tuple(FORMATS)
OUTPUT_FORMATS = tuple(name for name, format in FORMATS.items() if format.holds is not None)


def suffix_of(path: str) -> str:
    """The ending of a file's name in lower case, past any of compression: `.csv` for `Reviews.CSV.gz`."""
    stem, suffix = os.path.splitext(path.lower())
    return os.path.splitext(stem)[1] if suffix in COMPRESSORS else suffix


def format_named_by(path: str) -> str | None:
    suffix = suffix_of(path)
    return next((name for name, format in FORMATS.items() if suffix in format.suffixes), None)
