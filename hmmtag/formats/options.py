"""How an input is to be read."""

import re
from collections.abc import Collection
from typing import Literal, NamedTuple

from hmmtag.base.errors import UsageError
from hmmtag.formats.registry import INPUT_FORMATS
from hmmtag.text.encodings import check_encoding
from hmmtag.text.tagsets import CONLLU_COLUMNS
from hmmtag.tokenizer.splitter import Splitter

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
