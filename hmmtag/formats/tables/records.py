"""The rows of a table or the objects of a JSON file, kept beside their words so that results join back to them."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of, rows_of
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.json_values import Record, dumps
from hmmtag.formats.options import ReadOptions, is_number, names_in
from hmmtag.formats.tables.headings import plain_heading
from hmmtag.text.batch import Batch, SourceText
from hmmtag.tokenizer.splitter import Splitter, split_strings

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
        end += int(self.bounds[end] < last)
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
        for line, row in zip(self.lines, self.rows) if self.text_field and not self.are_chosen else ():
            if not known.issuperset(row):
                problem = f"the field {quoted(min(row.keys() - known))} is not in the first record, so it has no column"
                raise HmmtagError(f"{source}:{line}: {problem}; add it there, or give --keep-columns or --to jsonl")
        # A text that is nested in another field is left out of that.
        text = self.text_field or ""
        rows = [_without(row, text) for row in self.rows] if "." in text and text not in self.fields else self.rows
        return {name: _cells_at(rows, name) for name in self.fields}

    def own_fields(self, row: Record) -> Record:
        """What a record passes on to JSON."""
        if not self.are_chosen:
            return row
        return {name: value_at(row, name) for name in self.fields if has_field(row, name)}

    def json_fields(self, added: Collection[str], template: str) -> Iterator[str]:
        """What each record passes on to its scores or matches in JSON, with each name and value in the `template`."""
        for row in self.rows:
            own = self.own_fields(row) if self.text_field else {name: row.get(name) for name in self.fields}
            names = [name for name in own if name != self.text_field or self.are_chosen]
            yield "".join(template % (dumps(clear_of(name, added, own)), dumps(own[name])) for name in names)


def batch_of_texts(
    name: str, others: tuple[str, ...], source: str, options: ReadOptions, rows: list[Record] | TableRows, lines: Ints
) -> Batch:
    """The texts in the records' field `name`, cut into sentences and words. The `others` become a table's columns."""
    if isinstance(rows, TableRows):
        texts = rows.columns[name]
    else:
        for line in (line for line, row in zip(lines, rows) if isinstance(value_at(row, name), list | dict)):
            problem = f"the field {quoted(name)} is not a string"
            raise HmmtagError(f"{source}:{line}: {problem}; name a list of words with --word-column")
        texts = [text.replace("\0", " ") for text in _cells_at(rows, name)]
    batch, bounds = split_strings(texts, options.splitter or Splitter(), source, options.offsets)
    return batch._replace(
        lines=lines.repeat(lengths_of(batch.bounds[bounds])),
        format="jsonl" if options.format == "jsonl" else "tsv",
        paragraphs=batch.paragraph_starts(blank_lines=1) if options.structure else None,
        source_text=Records(rows, lines, bounds, name, others, options.keep_columns is not None),
    )


def _cells_at(records: Iterable[Record], name: str) -> list[str]:
    """A field's values as the texts of cells."""
    values = (value_at(record, name) for record in records)
    texts = (value if isinstance(value, str) else "" if value is None else dumps(value) for value in values)
    return [text if text.isascii() else _HALF_A_CHARACTER.sub("\ufffd", text) for text in texts]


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
