"""The rows of a table or the objects of a JSON file, kept beside their words so that results join back to them."""

import json
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Ints, offsets_of, rows_of
from hmmtag.errors import HmmtagError, quoted
from hmmtag.formats.options import ReadOptions
from hmmtag.text.batch import Batch, SourceText
from hmmtag.text.chunks import Chunk
from hmmtag.text.offsets import word_offsets
from hmmtag.tokenizing.splitter import Splitter

Record = dict[str, object]

# A table repeats a row's other cells for each word. This bounds what that comes to for one batch.
_MOST_REPEATED_CHARACTERS = 8 << 20
_CHARACTERS_A_WORD = 5
# JSON can spell one half of a surrogate pair, which UTF-8 cannot.
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")


class Records(SourceText):
    def __init__(
        self, rows: list[Record], lines: Ints, bounds: Ints, text_field: str | None = None, fields: tuple[str, ...] = ()
    ) -> None:
        self.rows = rows
        # [record]: the line on which each begins.
        self.lines = lines
        # [record + 1]: record n has the sentences from `bounds[n]` up to `bounds[n + 1]`, which may be none.
        self.bounds = bounds
        # The field of raw text, and the other fields of the input's first record. With no text, records have tokens.
        self.text_field = text_field
        self.fields = fields

    def of_sentences(self, batch: Batch, first: int, last: int) -> "Records":
        # A record without sentences goes with the sentence before it.
        start = int(np.searchsorted(self.bounds, first, "right")) - 1 if first else 0
        end = int(np.searchsorted(self.bounds[1:], last, "right"))
        if self.bounds[end] < last:
            end += 1
        bounds = self.bounds[start : end + 1].clip(first, last) - first
        return Records(self.rows[start:end], self.lines[start:end], bounds, self.text_field, self.fields)

    def cuts(self, batch: Batch) -> Ints:
        return np.unique(self.bounds)

    def of_words(self, batch: Batch) -> Ints:
        """The record of each word."""
        return rows_of(batch.bounds[self.bounds])

    def other_cells(self, source: str) -> list[list[str]]:
        """Each record's cells but its text, under the fields of the input's first record."""
        known = {self.text_field, *self.fields}
        for row, line in zip(self.rows, self.lines):
            if not known.issuperset(row):
                field = next(name for name in row if name not in known)
                problem = f"the field {quoted(field)} is not in the first record, so it has no column"
                raise HmmtagError(f"{source}:{line}: {problem}; add it there, or use --to jsonl")
        return [[cell_text(row.get(name)) for name in self.fields] for row in self.rows]


class TextField(NamedTuple):
    """The field that holds raw text in each record of one input."""

    name: str
    # The other fields of the first record, which become the columns of a table.
    others: tuple[str, ...]
    source: str
    options: ReadOptions

    def split(self, rows: list[Record], lines: list[int]) -> Iterator[Batch]:
        """The records' texts, cut into sentences and words."""
        first = 0
        repeated = 0
        for last, row in enumerate(rows, 1):
            other_length = sum(len(str(value)) for name, value in row.items() if name != self.name)
            repeated += other_length * len(cell_text(row[self.name])) // _CHARACTERS_A_WORD
            if repeated > _MOST_REPEATED_CHARACTERS or last == len(rows):
                yield self.batch_of(rows[first:last], lines[first:last])
                first = last
                repeated = 0

    def batch_of(self, rows: list[Record], lines: list[int]) -> Batch:
        for row, line in zip(rows, lines):
            if isinstance(row[self.name], list | dict):
                problem = f"the field {quoted(self.name)} is not a string"
                raise HmmtagError(f"{self.source}:{line}: {problem}; name a list of words with --word-column")
        # Each text is a paragraph of its own, so that no sentence runs on into the next.
        texts = [cell_text(row[self.name]).replace("\0", " ") + "\n\n" for row in rows]
        splitter = self.options.splitter or Splitter()
        batch = splitter.split(Chunk("".join(texts).encode(), self.source), "text")
        text_starts = offsets_of([len(text) for text in texts])
        offsets = word_offsets(batch)
        word_bounds = np.searchsorted(offsets[:, 0], text_starts)
        row_lines = np.array(lines, np.int64)
        row_of_word = rows_of(word_bounds)
        return batch._replace(
            lines=row_lines[row_of_word],
            format="jsonl" if self.options.format == "jsonl" else "tsv",
            offsets=offsets - text_starts[row_of_word, None] if self.options.offsets else None,
            source_text=Records(rows, row_lines, np.searchsorted(batch.bounds, word_bounds), self.name, self.others),
        )


def cell_text(value: object) -> str:
    """A field's value as the text of a cell."""
    if isinstance(value, str):
        return value if value.isascii() else _HALF_A_CHARACTER.sub("\ufffd", value)
    return "" if value is None else cell_text(json.dumps(value, ensure_ascii=False))


def clear_of(name: str, added: Collection[str], own: Collection[str]) -> str:
    """What to call one of a record's `own` fields, beside those that hmmtag has `added`."""
    if name not in added:
        return name
    while name in added or name in own:
        name = f"source_{name}"
    return name
