"""The table of formats, and the options for reading one. To add a format, write its module and add a row here.

A module that reads has `read(chunks, source, options) -> Iterator[Batch]`. One that writes has
`write(batch, annotations, writer) -> Piece`. A module is imported only when it is used.
"""

import os
import re
from collections.abc import Collection
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Literal, NamedTuple

from hmmtag.base.errors import UsageError
from hmmtag.base.files import COMPRESSORS
from hmmtag.text.encodings import check_encoding
from hmmtag.text.strings import SPACES
from hmmtag.text.tagsets import CONLLU_COLUMNS
from hmmtag.tokenizer.splitter import Splitter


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


# These name a kind of tag, so they suit input that has no header too.
NAMED_COLUMNS = (*CONLLU_COLUMNS, "chunk")


class ReadOptions(NamedTuple):
    """A column is given by its number from 1, or by its name in a header or a JSON record."""

    format: str | None = None
    encoding: str | None = None
    column: str | None = None
    word_column: int | str | None = None
    part: str | None = None
    tagset: str | None = None
    separator: str = "/"
    # "optional" takes the tags of whichever column has some. "kept" is for `--keep-tags`: it takes the usual column's,
    # with lemmas, XPOS and features, as far as the input has any of them. A word that lacks one has `MISSING`.
    tags: Literal["required", "ignored", "optional", "kept"] = "required"
    # The columns that a model was trained on. They apply where the input has them and no flag says otherwise.
    usual_column: str | None = None
    usual_word_column: int | str | None = None
    # A model's tags, by which tagged text is told from prose.
    model_tags: Collection[str] = ()
    # Whether to fill `Batch.lemmas` where the input has lemmas. Naming their column in a table asks for them too.
    lemmas: bool = False
    lemma_column: str | None = None
    # The same for `Batch.xpos` and `Batch.feats`.
    morphology: bool = False
    # For raw text: the column that holds it, what cuts it, and whether to fill `Batch.offsets`.
    text_column: str | None = None
    splitter: Splitter | None = None
    split_sentences: bool = True
    offsets: bool = False
    # Whether to fill `Batch.paragraphs`.
    structure: bool = False
    # For markup: the elements whose text is not read, or is all that is read, separated by commas.
    skip: str | None = None
    only: str | None = None
    # If this is a set, the reader adds to it the name of each element that it meets.
    elements_met: set[str] | None = None
    # For tables and records: the other columns that go with each word, separated by commas.
    keep_columns: str | None = None
    # For `find --by`: the only such column to keep, if the input has columns at all.
    group_column: str | None = None
    # The format that it will be written in, if that is known. Only for `xml` is a document's every byte kept.
    to: str | None = None
    is_among_several: bool = False

    def check(self) -> None:
        if self.format not in (None, *INPUT_FORMATS):
            raise UsageError(f"{self.format!r} is no input format; use one of {', '.join(INPUT_FORMATS)}")
        if self.encoding is not None:
            check_encoding(self.encoding)
        for flag, column in self.given_columns().items():
            if re.fullmatch(r"[-+]?\d*", column.strip()) and not is_number(column):
                raise UsageError(f"{flag} takes a name or a number from 1, not {column!r}")
        if self.text_column and (self.word_column or self.lemma_column):
            raise UsageError("--text-column reads raw text, so --word-column and --lemma-column do not apply")
        if self.text_column and self.tags == "required":
            raise UsageError("--text-column reads raw text, which has no tags; use --word-column and --column")
        for flag, names in {"--skip": self.skip, "--only": self.only, "--keep-columns": self.keep_columns}.items():
            if names is not None and not names_in(names):
                raise UsageError(f"{flag} takes names separated by commas, not {names!r}")
        if self.tagset not in (None, "universal"):
            raise UsageError(f"--tagset takes only 'universal', not {self.tagset!r}")
        if not self.separator or re.search(r"\s", self.separator):
            raise UsageError("--separator cannot be empty or hold white space")
        self.part_of(0)

    def given_columns(self) -> dict[str, str]:
        """The columns that were asked for, by their flags."""
        flags = "--column", "--word-column", "--lemma-column", "--text-column"
        columns = self.column, self.word_column, self.lemma_column, self.text_column
        return {flag: str(column) for flag, column in zip(flags, columns) if column is not None}

    def column_names(self) -> list[str]:
        """Those of the given columns that only a header or a JSON record can place."""
        names = [column for column in self.given_columns().values() if not is_number(column)]
        return names[1:] if self.column in NAMED_COLUMNS else names

    def numbers_columns(self) -> bool:
        """Whether a number asks for more than a word and then its tag, which any tagged format has."""
        moves_tags = is_number(self.column) and self.column != "2" and self.tags != "ignored"
        return moves_tags or (is_number(self.word_column) and str(self.word_column) != "1")

    def separators(self) -> list[str]:
        """What may stand between a word and its tag, the likeliest first."""
        return ["/", "_", "|"] if self.separator == "/" else [self.separator]

    def for_another_file(self) -> "ReadOptions":
        """For a file beside the main input: a format of its own, and the same columns if it has them."""
        shared = ReadOptions(encoding=self.encoding, tagset=self.tagset, separator=self.separator)
        return shared._replace(usual_column=self.column, usual_word_column=self.word_column)

    def part_of(self, sentence_count: int) -> range:
        """The sentences that `part` selects."""
        number = r"([0-9]{1,3}(?:\.[0-9]{1,6})?)?"
        match = re.fullmatch(f"{number}:{number}", ":" if self.part is None else self.part)
        low, high = (float(match[1] or 0), float(match[2] or 100)) if match else (0, 0)
        if not low < high <= 100:
            raise UsageError(f"--part takes two rising percentages such as 0:90, not {self.part!r}")
        # In whole millionths of a percent, so that no rounding moves a bound.
        return range(*(sentence_count * round(percent * 10**6) // 10**8 for percent in (low, high)))


def names_in(listed: str | None) -> list[str]:
    return [name.strip() for name in (listed or "").split(",") if name.strip()]


def is_number(column: int | str | None) -> bool:
    """Whether a column is given by its number."""
    return column is not None and bool(re.fullmatch(r"[1-9][0-9]{0,3}", str(column)))
