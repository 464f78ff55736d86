"""Quoted cells, as spreadsheets write and read them, and the guard that keeps a cell from being run as a formula.

The standard library's `csv` reads what is well formed. But it cannot read a cell of over 128 KB unless a limit of the
whole process is raised, it knows no sloppy quoting, and it drops the quotes that begin a sentence in a plain TSV.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import StringIO
from itertools import accumulate

from hmmtag.base import limits
from hmmtag.base.errors import HmmtagError
from hmmtag.text.chunks import Chunk

# A row's first line, and its cells.
Row = tuple[int, list[str]]

# An apostrophe tells a spreadsheet that text follows. One that is there already gets another, so that all are undone.
_FORMULA = re.compile(r"'* *[-=+@\t\r]")
FORMULA_BYTES = b"-=+@\t\r"


def with_formula_guard(cell: str) -> str:
    return "'" + cell if _FORMULA.match(cell) else cell


def without_formula_guard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def may_have_formula_guard(cells: Iterable[str]) -> bool:
    """One search of many cells is quicker than a look at each."""
    return bool(re.search(f"\n'{_FORMULA.pattern}", "\n".join(["", *cells])))


def in_quotes_if_needed(cell: str, delimiter: str) -> str:
    # A spreadsheet set to another language divides at semicolons, and what follows one could be a formula.
    needs_quotes = re.search('[\t"\n\r]' if delimiter == "\t" else '[,;\t"\n\r]', cell)
    return '"' + cell.replace('"', '""') + '"' if needs_quotes else cell


class _OpenQuoteError(Exception):
    """The text ends inside a quoted cell."""


class RowReader:
    """Cuts text into rows of cells. In a TSV, a quote is plain text unless it wraps a whole cell."""

    def __init__(self, delimiter: str, source: str) -> None:
        self.delimiter = delimiter
        self.source = source
        self.end = 0
        cell_end = f" *(?=[{re.escape(delimiter)}\n])"
        if delimiter == "\t":
            # A quoted cell has tabs or line ends but not both, or two stray quotes would swallow the rows between.
            self.quoted = re.compile(rf'"([^"\t]*(?:""[^"\t]*)*|[^"\n]*(?:""[^"\n]*)*)"{cell_end}')
            self.unfinished = re.compile(r'"[^"\t]*(?:""[^"\t]*)*\Z')
        else:
            self.quoted = re.compile(rf' *"([^"]*(?:""[^"]*)*)"{cell_end}')
            self.unfinished = re.compile(r' *"[^"]*(?:""[^"]*)*\Z')
        # Some programs write a quote inside a cell after a backslash.
        self.escaped = re.compile(rf' *"((?:[^"\\\n]|\\.)*)"{cell_end}')
        self.plain = re.compile(f"[^{re.escape(delimiter)}\n]*")

    def read(self, chunks: Iterator[Chunk]) -> Iterator[list[Row]]:
        """The rows that each chunk completes. Inside a cell, line ends are as the file has them."""
        waiting: list[str] = []
        size = 0
        line = 1
        crlf_lines: set[int] = set()
        for chunk in chunks:
            waiting.append(chunk.data.decode())
            size += len(chunk.data)
            crlf_lines.update(number for lines in chunk.shortened_lines for number in lines.tolist())
            if len(waiting) == 1 or b'"' in chunk.data or self.delimiter == "\t":
                rows, rest, line = self._split("".join(waiting), line, is_whole=False)
                yield [_with_crlf(row, crlf_lines) for row in rows] if crlf_lines else rows
                crlf_lines = {number for number in crlf_lines if number >= line}
                waiting = [rest] if rest else []
                size = len(rest)
            if size > limits.LINE_BYTES:
                raise self._never_closed(line, f"in {limits.LINE_BYTES // limits.MEGABYTE} MB")
        if waiting:
            rows, rest, line = self._split("".join(waiting), line, is_whole=True)
            if rest:
                raise self._never_closed(line, "before the end")
            yield rows

    def rows_in(self, text: str, line: int, is_whole: bool) -> Iterator[Row]:
        """The rows of whole lines that begin on `line`, up to one that is still open. `self.end` is where they end."""
        self.end = start = 0
        while start < len(text):
            end = text.index("\n", start)
            row = text[start:end]
            if '"' not in row:
                yield line, row.split(self.delimiter)
            else:
                try:
                    cells, last = self._cells_from(text, start, line, is_whole)
                except _OpenQuoteError:
                    return
                yield line, cells
                if last > end:
                    line += text.count("\n", start, last)
                    end = last
            line += 1
            self.end = start = end + 1

    def _split(self, text: str, line: int, is_whole: bool) -> tuple[list[Row], str, int]:
        """The complete rows; and the text and line of what is left."""
        if self.delimiter != "\t" and "\r" not in text and not _has_spaced_quote(text, self.delimiter):
            with suppress(csv.Error):
                return self._well_formed_rows(text, line), "", line + text.count("\n")
        rows = list(self.rows_in(text, line, is_whole))
        return rows, text[self.end :], line + text.count("\n", 0, self.end)

    def _well_formed_rows(self, text: str, line: int) -> list[Row]:
        rows = [cells or [""] for cells in csv.reader(StringIO(text), delimiter=self.delimiter, strict=True)]
        if len(rows) == text.count("\n"):
            return list(enumerate(rows, line))
        heights = [1 + "".join(cells).count("\n") for cells in rows]
        return list(zip(accumulate(heights, initial=line), rows))

    def _cells_from(self, text: str, start: int, line: int, is_whole: bool) -> tuple[list[str], int]:
        """The cells of the row that begins at `start`, and the place of its newline."""
        cells = []
        is_tabbed = self.delimiter == "\t"
        while True:
            if text[start] not in ' "':
                cell = self.plain.match(text, start)
                assert cell
                cells.append(cell[0])
            elif cell := self.quoted.match(text, start):
                cells.append(cell[1].replace('""', '"'))
            elif not is_tabbed and (cell := self.escaped.match(text, start)):
                cells.append(re.sub(r'\\(["\\])', r"\1", cell[1]))
            elif self.unfinished.match(text, start) and not (is_whole and is_tabbed):
                raise _OpenQuoteError
            else:
                cell = self.plain.match(text, start)
                assert cell
                if not is_tabbed and cell[0].lstrip(" ").startswith('"') and cell[0].count('"') % 2:
                    problem = (
                        "a quote opens a cell of this row, but text follows the quote that closes it, or none does"
                    )
                    raise HmmtagError(f'{self.source}:{line}: {problem}; close it, and write a " inside it as ""')
                cells.append(cell[0])
            if text[cell.end()] == "\n":
                return cells, cell.end()
            start = cell.end() + 1

    def _never_closed(self, line: int, where: str) -> HmmtagError:
        return HmmtagError(f"{self.source}:{line}: a quote in this row is not closed {where}; close it or remove it")


def _has_spaced_quote(text: str, delimiter: str) -> bool:
    """Whether a quoted cell may begin after a space, which `csv` would take for text."""
    # A doubled quote before other text is inside a cell.
    opening = f'"(?!"[^" \n{delimiter}])'
    return any(re.search(f"{re.escape(before)}  *{opening}", "\n" + text) for before in (delimiter, "\n"))


def _with_crlf(row: Row, crlf_lines: set[int]) -> Row:
    line, cells = row
    for number, cell in enumerate(cells):
        if "\n" in cell:
            *lines, last = cell.split("\n")
            ended = [text + ("\r\n" if at in crlf_lines else "\n") for at, text in enumerate(lines, line)]
            cells[number] = "".join(ended) + last
            line += len(lines)
    return row
