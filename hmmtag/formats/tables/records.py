"""The rows of a table or the objects of a JSON file, kept beside their words so that results join back to them."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of, rows_of
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.json_values import dumps
from hmmtag.formats.options import ReadOptions, is_number, names_in
from hmmtag.formats.tables.headings import plain_heading
from hmmtag.text.batch import Batch, SourceText
from hmmtag.tokenizer.splitter import Splitter, split_strings

Record = dict[str, object]

# JSON can spell one half of a surrogate pair, which UTF-8 cannot.
_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")
_ABSENT = object()


class TableRows:
    """A table's rows, held as its columns. They are made into records only for an output that needs those."""

    def __init__(self, columns: dict[str, Sequence[str]]) -> None:
        self.columns = columns

    def __iter__(self) -> Iterator[Record]:
        return (dict(zip(self.columns, cells)) for cells in zip(*self.columns.values()))

    def __getitem__(self, rows: slice) -> "TableRows":
        return TableRows({name: cells[rows] for name, cells in self.columns.items()})


@dataclass(eq=False)
class Records(SourceText):
    rows: list[Record] | TableRows
    # [record]: the line on which each begins.
    lines: Ints
    # [record + 1]: record n has the sentences from `bounds[n]` up to `bounds[n + 1]`, which may be none.
    bounds: Ints
    # The field of raw text, and the other fields of the input's first record. With no text, records have tokens.
    text_field: str | None
    fields: tuple[str, ...]
    # Whether the user chose those fields, so that any others are dropped.
    are_chosen: bool

    def of_sentences(self, batch: Batch, first: int, last: int) -> "Records":
        # A record without sentences goes with the sentence before it.
        start = int(np.searchsorted(self.bounds, first, "right")) - 1 if first else 0
        end = int(np.searchsorted(self.bounds[1:], last, "right"))
        if self.bounds[end] < last:
            end += 1
        bounds = self.bounds[start : end + 1].clip(first, last) - first
        return replace(self, rows=self.rows[start:end], lines=self.lines[start:end], bounds=bounds)

    def cuts(self, batch: Batch) -> Ints:
        return np.unique(self.bounds)

    def of_words(self, batch: Batch) -> Ints:
        """The record of each word."""
        return rows_of(batch.bounds[self.bounds])

    def other_cells(self, source: str) -> dict[str, Sequence[str]]:
        """For each of the `fields`, every record's cell."""
        if isinstance(self.rows, TableRows):
            return {name: self.rows.columns[name] for name in self.fields}
        known = {self.text_field, *self.fields}
        if self.text_field and not self.are_chosen and not all(map(known.issuperset, self.rows)):
            line, field = next(
                (line, name) for line, row in zip(self.lines, self.rows) for name in row if name not in known
            )
            problem = f"the field {quoted(field)} is not in the first record, so it has no column"
            raise HmmtagError(f"{source}:{line}: {problem}; add it there, or give --keep-columns or --to jsonl")
        return {name: _cell_texts(self._column(name)) for name in self.fields}

    def _column(self, name: str) -> list[object]:
        """A text that is nested in another field is left out of that."""
        values = _values_at(self.rows, name)
        if not self.text_field or not self.text_field.startswith(f"{name}."):
            return values
        inner = self.text_field.removeprefix(f"{name}.")
        return [_without(value, inner) if isinstance(value, dict) else value for value in values]

    def own_fields(self, row: Record) -> Record:
        """What a record passes on to JSON."""
        if not self.are_chosen:
            return row
        return {name: value_at(row, name) for name in self.fields if has_field(row, name)}


class TextField(NamedTuple):
    """The field that holds raw text in each record of one input."""

    name: str
    # The fields that become the columns of a table.
    others: tuple[str, ...]
    source: str
    options: ReadOptions

    def batch_of(self, rows: list[Record] | TableRows, lines: Sequence[int]) -> Batch:
        """The records' texts, cut into sentences and words."""
        options = self.options
        texts = rows.columns[self.name] if isinstance(rows, TableRows) else self._texts_of(rows, lines)
        batch, bounds = split_strings(texts, options.splitter or Splitter(), self.source, options.offsets)
        row_lines = np.array(lines, np.int64)
        return batch._replace(
            lines=row_lines.repeat(lengths_of(batch.bounds[bounds])),
            format="jsonl" if options.format == "jsonl" else "tsv",
            paragraphs=batch.paragraph_starts(blank_lines=1) if options.structure else None,
            source_text=Records(rows, row_lines, bounds, self.name, self.others, options.keep_columns is not None),
        )

    def _texts_of(self, rows: list[Record], lines: Sequence[int]) -> list[str]:
        values = _values_at(rows, self.name)
        if not {list, dict}.isdisjoint(map(type, values)):
            line = next(line for line, value in zip(lines, values) if isinstance(value, list | dict))
            problem = f"the field {quoted(self.name)} is not a string"
            raise HmmtagError(f"{self.source}:{line}: {problem}; name a list of words with --word-column")
        return [text.replace("\0", " ") for text in _cell_texts(values)]


def _values_at(records: Iterable[Record], name: str) -> list[object]:
    return [record[name] if name in record else value_at(record, name) for record in records]


def _cell_texts(values: list[object]) -> list[str]:
    return [value if type(value) is str and value.isascii() else cell_text(value) for value in values]


def value_at(record: Record, name: str, default: object = None) -> object:
    """The field of this name, or failing that the nested field that `a.b` names."""
    if name in record:
        return record[name]
    outer, _, inner = name.partition(".")
    nested = record.get(outer)
    return value_at(nested, inner, default) if inner and isinstance(nested, dict) else default


def has_field(record: Record, name: str) -> bool:
    return value_at(record, name, _ABSENT) is not _ABSENT


def _without(record: Record, name: str) -> Record:
    outer, _, inner = name.partition(".")
    nested = record.get(outer)
    if name not in record and isinstance(nested, dict):
        return record | {outer: _without(nested, inner)}
    return {other: value for other, value in record.items() if other != name}


def cell_text(value: object) -> str:
    """A field's value as the text of a cell."""
    if isinstance(value, str):
        return value if value.isascii() else _HALF_A_CHARACTER.sub("\ufffd", value)
    return "" if value is None else cell_text(dumps(value))


def clear_of(name: str, added: Collection[str], own: Collection[str]) -> str:
    """What to call one of a record's `own` fields, beside those that hmmtag has `added`."""
    if name not in added:
        return name
    while name in added or name in own:
        name = f"source_{name}"
    return name


def chosen_fields(asked: str | None, names: Sequence[str], others: Sequence[str], source: str) -> tuple[str, ...]:
    """What `--keep-columns` asks for among an input's `names`. `all`, or no flag, stands for the `others`."""
    if asked is None or (asked in ("all", "none") and asked not in names):
        return () if asked == "none" else tuple(others)
    by_heading = {plain_heading(name): name for name in reversed(names)} | {name: name for name in names}
    chosen = []
    for name in [asked] if asked in names else names_in(asked):
        found = by_heading.get(name) or by_heading.get(plain_heading(name))
        if not found and is_number(name) and int(name) <= len(names):
            found = names[int(name) - 1]
        if not found:
            advice = f"the others are {', '.join(map(quoted, others[:20]))}" if others else "there are no others"
            raise HmmtagError(f"{source}:1: there is no column {quoted(name)}; {advice}")
        chosen.append(found)
    return tuple(dict.fromkeys(chosen))
