"""The table of formats. To add one, write its module and add a row here.

A module that reads has `read(chunks, source, options) -> Iterator[Batch]`. One that writes has
`write(batch, annotations, writer) -> Piece`. A module is imported only when it is used.
"""

import os
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from hmmtag.base.files import COMPRESSORS
from hmmtag.text.normalize import SPACES


class Format(NamedTuple):
    module_name: str
    # The endings of its files' names. The first is given to the files that are written into a folder.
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
    # A pattern for the words that its own reader would take for something else.
    misread_words: str = ""

    def module(self) -> ModuleType:
        return import_module(f"hmmtag.formats.{self.module_name}")


# A name chooses the format whatever the content, but for these endings, which several formats have.
LOOSE_SUFFIXES = {".txt", ".pos", ".tsv", ".csv", ".json", ".ndjson", ".xml", ".mrg"}

_COLUMNS = ("numbered_columns", "lemma_column")
_FIELDS = ("named_columns", "lemma_column", "text_column", "keep_columns")
_WORD_COLUMNS = ("lemmas", "xpos", "feats", "confidence", "offsets", "mark_unknown")
_IN_TABLES = (*_WORD_COLUMNS, "nbest", "probabilities", "keep_columns")
EXTRAS = (*_IN_TABLES, "structure")
_UNTRIMMED = f"^[{SPACES}]|[{SPACES}]$"
_NO_TABLE_WORD = f"{_UNTRIMMED}|^# |^-DOCSTART-$"

FORMATS = {
    "lines": Format("prose", takes=("offsets",), has_tags=False, is_prose=True),
    "text": Format("prose", takes=("offsets",), has_tags=False, is_prose=True),
    "tokens": Format("slash", (".txt",), takes=("offsets",), has_tags=False, holds=()),
    "slash": Format("slash", (".pos",), holds=("nbest", "mark_unknown"), misread_words=r"\\[/*]"),
    "tsv": Format("tsv", (".tsv",), (*_COLUMNS, *_FIELDS), "tsv", holds=_IN_TABLES, misread_words=_NO_TABLE_WORD),
    "csv": Format("tsv", (".csv",), (*_COLUMNS, *_FIELDS), "tsv", holds=_IN_TABLES, misread_words=_NO_TABLE_WORD),
    "conllu": Format(
        "conllu", (".conllu", ".conllup"), (*_COLUMNS, "named_columns"), "conllu", holds=(*_WORD_COLUMNS, "structure")
    ),
    "jsonl": Format("jsonl", (".jsonl", ".json", ".ndjson"), _FIELDS, "jsonl", cut_after=b"}", holds=_IN_TABLES),
    "vrt": Format("vrt", (".vrt", ".vert"), (*_COLUMNS, "keep_columns"), "vrt", holds=EXTRAS, misread_words=_UNTRIMMED),
    "xml": Format(
        "xml",
        (".xml", ".tei", ".html", ".htm", ".xhtml"),
        takes=("offsets", "elements", "named_columns", "lemma_column"),
        written_as="vrt",
        is_prose=True,
        cut_after=b">",
        holds=("lemmas", "feats", "confidence"),
    ),
    "brackets": Format("brackets", (".mrg",)),
    "subtitles": Format("subtitles", (".srt", ".vtt"), has_tags=False, is_prose=True),
}
INPUT_FORMATS = tuple(FORMATS)
_BY_SUFFIX = {suffix: name for name, format in FORMATS.items() for suffix in format.suffixes}
OUTPUT_FORMATS = tuple(name for name, format in FORMATS.items() if format.holds is not None)


# Each input's name is asked about several times in a row.
@lru_cache(16)
def suffix_of(path: str) -> str:
    """The ending of a file's name in lower case, past any of compression: `.csv` for `Reviews.CSV.gz`."""
    stem, suffix = os.path.splitext(path.lower())
    return os.path.splitext(stem)[1] if suffix in COMPRESSORS else suffix


def format_named_by(path: str) -> str | None:
    return _BY_SUFFIX.get(suffix_of(path))


def output_format_named_by(path: str | None) -> str | None:
    """The format that the ending of an output's name asks for. Any text may be named `.txt`."""
    suffix = suffix_of(path or "")
    return next((name for name in OUTPUT_FORMATS if FORMATS[name].suffixes[0] == suffix != ".txt"), None)
