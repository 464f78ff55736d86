"""Reading a CSV or TSV that has running prose in one column."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, repeat
from typing import NamedTuple

from hmmtag.base.errors import HmmtagError, counted, quoted, warn
from hmmtag.formats.options import LayoutNote, ReadOptions, is_number
from hmmtag.formats.tables.layout import plain_heading
from hmmtag.formats.tables.other_cells import chosen_fields, names_of
from hmmtag.formats.tables.quoting import Row, RowReader, may_have_formula_guard, without_formula_guard
from hmmtag.formats.tables.records import Record, TextField
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk, peek

# Where several fit as well, the first wins: prose has fewer of it.
_DELIMITERS = "\t;,|"
_LINES_TO_JUDGE = 20
_LONGEST_PREAMBLE = 6
_TEXT_HEADINGS = {"text", "texts", "sentence", "sentences", "review", "comment", "content", "body", "message", "tweet"}


class _TableOfTexts(NamedTuple):
    delimiter: str
    names: list[str]
    # The column of the text, from 0.
    text: int
    # The line of the header, or 0, and its cells as they were typed.
    header_line: int
    header: list[str]

    @property
    def filled_width(self) -> int:
        return len("\t".join(map(str.strip, self.header or self.names)).rstrip("\t").split("\t"))


def read_texts(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    column = options.text_column or ""
    head, chunks = peek(chunks, lambda head: _settles_table(head, column))
    if not any(map(str.strip, head)):
        return
    table = _table_by_number(head, int(column), source) if is_number(column) else _table_by_name(head, column, source)
    name = table.names[table.text]
    others = [other for other in table.names if other != name]
    field = TextField(name, chosen_fields(options.keep_columns, table.names, others, source), source, options)
    has_warned = False
    # Even a table with no rows is answered with a header.
    yield field.batch_of([], [])
    for rows in RowReader(table.delimiter, source).read(chunks):
        rows = [row for row in _filled(rows) if row[0] > table.header_line and row[1] != table.header]
        if not rows:
            continue
        lines = [line for line, _ in rows]
        cells = [cells for _, cells in rows]
        if table.delimiter != "\t" and may_have_formula_guard(chain.from_iterable(cells)):
            _remove_formula_guards(cells)
        if set(map(len, cells)) != {len(table.names)}:
            cells = [_fitted(row, table, source) for row in rows]
            has_warned = has_warned or _warn_of_short_row(rows, table.filled_width, source)
        records: list[Record] = list(map(dict, map(zip, repeat(table.names), cells)))
        yield field.batch_of(records, lines)


def first_rows(head: list[str]) -> tuple[str, list[Row]]:
    """The delimiter that divides the first lines most evenly, and their rows."""
    best = ("\t", _rows_with("\t", head))
    best_agreement = 0.0
    for delimiter in _DELIMITERS:
        rows = _rows_with(delimiter, head)
        widths = Counter(len(cells) for _, cells in rows)
        width, count = widths.most_common(1)[0] if rows else (1, 0)
        agreement = count / len(rows) if width > 1 else 0
        if agreement >= 0.5 and delimiter == "\t":
            return delimiter, rows
        if agreement >= 0.5 and agreement > best_agreement:
            best = (delimiter, rows)
            best_agreement = agreement
    return best


def _settles_table(head: bytes, column: str) -> bool:
    """A pipe is answered once its header has come, or enough lines to find the delimiter."""
    lines = head.decode().split("\n")[:-1]
    if not is_number(column):
        return len(lines) >= _LINES_TO_JUDGE or _find_header(lines, column) is not None
    rows = first_rows(lines)[1]
    is_plainly_tabbed = len(rows) > 1 and all("\t" in line for line in lines[:2])
    return is_plainly_tabbed or (len(rows) > 1 and len(lines) >= _LINES_TO_JUDGE)


def _rows_with(delimiter: str, head: list[str]) -> list[Row]:
    """Up to the first row that does not parse."""
    text = "\n".join([*head, ""])
    rows: list[Row] = []
    with suppress(HmmtagError):
        for row in RowReader(delimiter, "").rows_in(text, 1, is_whole=delimiter == "\t"):
            rows += _filled([row])
            if len(rows) == _LINES_TO_JUDGE:
                break
    return rows


def _filled(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row[1][0].strip() or any(map(str.strip, row[1]))]


def _find_header(head: list[str], name: str) -> _TableOfTexts | None:
    # A table of one column has no delimiter. A tab, which comes first, then leaves its commas alone.
    for is_exact in (True, False):
        spell = str.strip if is_exact else lambda cell: plain_heading(cell.strip())
        for delimiter in _DELIMITERS:
            for line, cells in _rows_with(delimiter, head)[:_LONGEST_PREAMBLE]:
                headings = list(map(spell, cells))
                if spell(name) in headings:
                    return _TableOfTexts(delimiter, names_of(cells), headings.index(spell(name)), line, cells)
    return None


def _table_by_name(head: list[str], name: str, source: str) -> _TableOfTexts:
    table = _find_header(head, name)
    if table is None:
        rows = first_rows(head)[1] or [(1, head[:1])]
        line, cells = rows[0]
        problem = f"no column is headed {quoted(name)}; this row has {', '.join(map(quoted, cells[:20]))}"
        raise HmmtagError(f"{source}:{line}: {problem}, so give --text-column one of these or a number")
    if any(map(str.strip, head[: table.header_line - 1])):
        _note(f"{source}:1: skipped {counted(table.header_line - 1, 'line')} above the header")
    return table


def _table_by_number(head: list[str], number: int, source: str) -> _TableOfTexts:
    delimiter, rows = first_rows(head)
    # Titles above a header have one cell.
    titles = next((count for count, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1), 0)
    if _is_header([cells for _, cells in rows[titles : titles + 2]], number - 1):
        line, cells = rows[titles]
        _note(f"{source}:{line}: took this line as a header; reading text from {quoted(cells[number - 1].strip())}")
        return _TableOfTexts(delimiter, names_of(cells), number - 1, line, cells)
    line, cells = rows[0] if rows else (1, [""] * number)
    if len(cells) < number:
        raise HmmtagError(f"{source}:{line}: this row has {counted(len(cells), 'column')}; check --text-column")
    return _TableOfTexts(delimiter, names_of([""] * len(cells)), number - 1, 0, [])


def _is_header(rows: list[list[str]], text: int) -> bool:
    """Whether the first of two rows names the columns."""
    if not rows or len(rows[0]) <= text:
        return False
    first = [cell.strip() for cell in rows[0]]
    if not first[text] or not all(re.fullmatch(r"([^\W\d][\w .:#()/-]{0,40}(?<!\.))?", cell) for cell in first):
        return False
    if plain_heading(first[text]) in _TEXT_HEADINGS:
        return True
    if len(rows) < 2 or len(rows[1]) <= text:
        return False
    heads_numbers = any(cell.strip()[:1].isdigit() for column, cell in enumerate(rows[1]) if column != text)
    is_one_name = " " not in first[text] and first[text].isascii()
    return heads_numbers or (is_one_name and len(rows[1][text].split()) > 2)


def _remove_formula_guards(rows: list[list[str]]) -> None:
    for cells in rows:
        for number, cell in enumerate(cells):
            if cell[:1] == "'":
                cells[number] = without_formula_guard(cell)


def _fitted(row: Row, table: _TableOfTexts, source: str) -> list[str]:
    """A cell for each column. Spreadsheets add and drop empty cells at the end of a row."""
    line, cells = row
    width = len(table.names)
    if len(cells) <= table.text or (len(cells) > width and any(map(str.strip, cells[width:]))):
        problem = f"this row has {counted(len(cells), 'cell')} where the first has {width}"
        raise HmmtagError(
            f"{source}:{line}: {problem}; put quotes around a cell that has a {table.delimiter!r} or a line end"
        )
    return cells[:width] + [""] * (width - len(cells))


def _warn_of_short_row(rows: list[Row], width: int, source: str) -> bool:
    """Whether there is one."""
    for line, cells in rows:
        if len(cells) < width:
            problem = f"this row has {counted(len(cells), 'cell')} where the header has {width}"
            warn(f"{source}:{line}: {problem}; if its text goes on in the next line, put quotes around the text")
            return True
    return False


def _note(message: str) -> None:
    warnings.warn(message, LayoutNote, stacklevel=2)
