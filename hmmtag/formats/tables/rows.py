"""The one reader of tables: it finds a table's delimiter and header in its first lines, and then gives its rows."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Ints
from hmmtag.base.errors import HmmtagError, counted, quoted
from hmmtag.formats.options import is_number
from hmmtag.formats.tables.headings import KNOWN_HEADINGS, TAG_HEADINGS, TEXT_HEADINGS, WORD_HEADINGS, plain_heading
from hmmtag.text.chunks import Backlog, Chunk
from hmmtag.text.tagsets import is_standard_tag, look_like_tags

# A row's first line, and its cells. A blank line has no cells, or one that is empty.
Row = tuple[int, list[str]]

DOCUMENT_START = "-DOCSTART-"
CONLL_2009_WIDTH = 12
# In what `as_tabbed` gives, this white space stands for a line that begins another document.
MARK = b"\x1c"
# No input has a zero byte, so that stands for what a cell between tabs cannot hold.
_STAND_INS = str.maketrans({"\t": "\0t", "\n": "\0n"})

# Beside the tab. Where several fit as well, the first wins: prose has fewer of it.
_OTHER_DELIMITERS = ";,|"
_LINES_TO_JUDGE = 200
# The header is among so many rows.
_MOST_TITLES = 6
_NAME = r"[^\W\d][\w .:#()/-]{0,40}(?<!\.)"
# A `#` that is a word stands alone in its cell. Only a comment such as `# id = 1` may have a tab in it.
_COMMENT = r"# +\S(?:.*=.*|[^\t\n]*(?:\t[ \t]*)?)"
# Between spaces, `#` and its tags would look like any other.
_SPACED_COMMENT = r"(?m)^# (id |[a-z].*=).*"
# What Markdown puts around a table, and under its header.
_FENCE = r"```\w*[ \t]*|(?:\t *:?-{3,}:? *)+\t"
_IN_QUOTES = '"([^"]|"")*"'
_QUOTING = rb'"(?<![^\t\n]")', rb"'(?<![^\t\n]')'* *[-=+@]"
# What a spreadsheet would run. An apostrophe that is there already gets another, so that all can be undone.
_FORMULA_IN_CSV = r"'* *[-=+@\t\r]"
_FORMULA_IN_TSV = r"(?s)'* *(=|[-+@].*[(|!])"

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


class Table(NamedTuple):
    # A tab, a comma, a semicolon, a bar, or a space for any white space.
    delimiter: str = "\t"
    # The lines of title and header, and the header's cells.
    skipped: int = 0
    header: tuple[str, ...] = ()
    # The first rows after those, trimmed, with no empty cells at their ends.
    body: Sequence[list[str]] = ()
    # R's `write.table` quotes every heading, and puts a backslash before a quote in a cell.
    is_all_quoted: bool = False
    # Whether a space follows each delimiter.
    is_padded: bool = False
    # Whether blank lines part the rows; and the number of cells, empty ones too, in the first row that has several.
    has_gaps: bool = False
    first_width: int = 0

    @property
    def is_quoted(self) -> bool:
        """Whether quotes wrap cells. Between tabs or spaces and with no header, they are text."""
        return self.delimiter not in "\t " or self.is_all_quoted or (self.delimiter == "\t" and bool(self.header))

    @property
    def width(self) -> int:
        return len(self.header) or max(map(len, self.body), default=1)

    def headings(self) -> list[str]:
        return list(map(plain_heading, self.header))

    def names(self, width: int = 0) -> list[str]:
        """A name for each column, with no two alike."""
        names: dict[str, None] = {}
        for number, cell in enumerate([*self.header, *[""] * ((width or self.width) - len(self.header))], 1):
            name = without_formula_guard(cell, self.delimiter) or f"column{number}"
            while name in names:
                name = f"{name}_{number}"
            names[name] = None
        return list(names)

    def cells_in(self, column: int) -> list[str]:
        return [cells[column] for cells in self.body if len(cells) > column and cells[column]]

    def column_headed(self, names: Collection[str]) -> int | None:
        return next((column for column, heading in enumerate(self.headings()) if heading in names), None)

    def find(self, column: int | str, source: str) -> int:
        """The column that a flag gives by its number or its name."""
        if is_number(column) and (int(column) <= self.width or not self.header):
            return int(column) - 1
        names = self.names()
        found = names.index(column) if column in names else self.column_headed([plain_heading(str(column))])
        if found is None:
            cells = ", ".join(map(quoted, (self.body[0] if self.body and not self.header else self.header)[:20]))
            problem = f"no column is headed {quoted(str(column))}; this row has {cells}"
            raise HmmtagError(f"{source}:{self.skipped or 1}: {problem}, so give one of these or a number")
        return found

    def tag_columns(self) -> list[int]:
        """Those after the first whose cells look like tags."""
        word_count = len({cell for cells in self.body for cell in cells[:1]})
        # The second words of a list of names recur too.
        word_count //= 2 if self.delimiter == " " else 1
        return [column for column in range(1, min(self.width, 6)) if look_like_tags(self.cells_in(column), word_count)]

    def is_conll_2009(self) -> bool:
        # Some corpora put the sentence's number first, as in 12_1.
        is_numbered = re.fullmatch(r"(\d+_)?1( [\d_]+)*", " ".join(self.cells_in(0)))
        return self.width >= CONLL_2009_WIDTH and not self.header and bool(is_numbered)

    def evenness(self) -> float:
        """The share of rows that have the commonest number of cells, if that is more than one."""
        rows = [self.header, *self.body] if self.header else self.body
        return max(Counter(len(cells) for cells in rows if len(cells) > 1).values(), default=0) / max(len(rows), 1)


def is_comment(line: str) -> bool:
    return bool(re.fullmatch(f"{_COMMENT}|{_FENCE}", line))


def find_table(
    head: list[str], names: Iterable[str] = (), *, has_columns: bool = False, may_be_spaced: bool = False
) -> Table:
    """`names` are headings that flags give. Unless the table `has_columns` for sure, it may be a list of words."""
    lines = head[:_LINES_TO_JUDGE]
    named = set(map(plain_heading, names))
    filled = [line for line in lines if line.strip() and not is_comment(line)]
    untabbed = [line for line in filled if "\t" not in line]
    tabbed = _table_of(lines, "\t", named)
    # Words that have no tag yet may have no tab either.
    is_tabbed = 2 * len(untabbed) <= len(filled) or (len(untabbed) < len(filled) and all(map(str.isalnum, untabbed)))
    if is_tabbed and (not untabbed or "\t" in filled[0]):
        return tabbed
    text = "".join(filled)
    others = [delimiter for delimiter in _OTHER_DELIMITERS + " " * may_be_spaced if delimiter in text]
    tables = [tabbed, *(_table_of(lines, delimiter, named) for delimiter in others)]
    # Any line of prose may have the words `sent` and `word`.
    headed = [table for table in tables if table.header and (table.delimiter != " " or _is_divided(table, True))]
    if headed:
        return min(headed, key=lambda table: (named.isdisjoint(table.headings()), table.skipped))
    divided = [table for table in tables if not is_tabbed and _is_divided(table, has_columns)]
    return max(divided, key=lambda table: (bool(table.tag_columns()), table.evenness()), default=tabbed)


def _is_divided(table: Table, has_columns: bool) -> bool:
    if table.delimiter in " |" and table.evenness() < 0.75:
        return False
    has_most_divided = 2 * sum(len(cells) > 1 for cells in table.body) > len(table.body)
    return has_most_divided and (has_columns or table.delimiter == "\t" or bool(table.tag_columns()))


def _table_of(lines: list[str], delimiter: str, named: set[str]) -> Table:
    """The table that the lines would be with this delimiter."""
    first = next((line.strip() for line in lines if delimiter in line.strip() and not line.startswith("sep=")), "")
    table = Table(
        delimiter,
        skipped=int("".join(lines[:1]).startswith("sep=")),
        is_all_quoted=bool(re.fullmatch(rf"(?=.*\w){_IN_QUOTES}({re.escape(delimiter)}{_IN_QUOTES})+", first)),
        is_padded=delimiter in ",;" and first.count(delimiter) == first.count(f"{delimiter} ") > 0,
    )
    rows = _first_rows(lines, table)
    place = _header_among([cells for _, cells in rows], named)
    # With no header, a title is a phrase above a blank line.
    has_title = len(rows) > 1 and len(rows[0][1]) == 1 < len(rows[1][1]) and " " in rows[0][1][0]
    if place is not None:
        table = table._replace(skipped=rows[place][0], header=tuple(rows[place][1]))
        rows = _first_rows(lines, table)
    elif has_title and rows[1][0] > rows[0][0] + 1:
        table = table._replace(skipped=rows.pop(0)[0])
    body = [cells for _, cells in rows]
    header = table.header
    if header and table.is_all_quoted and body and all(len(cells) == len(header) + 1 for cells in body):
        # R leaves the column of row names without a heading.
        header = ("", *header)
    elif header and lines[table.skipped - 1].endswith(delimiter) and len(header) + 1 in map(len, body):
        header = (*header, "")
    empty_last = f"[{delimiter}](?=[{delimiter}]*$)(?<! )"
    widths = (len(cells) + len(re.findall(empty_last, lines[line - 1])) for line, cells in rows if cells[1:])
    has_gaps = "\n\n" in "\n".join(lines[table.skipped :]).strip()
    return table._replace(header=header, body=body, has_gaps=has_gaps, first_width=len(header) or next(widths, 0))


def _first_rows(lines: list[str], table: Table) -> list[Row]:
    """Those that are neither blank nor comments, trimmed, up to the first that cannot be read."""
    rows: list[Row] = []
    with suppress(HmmtagError):
        for line, typed in _rows_in(Chunk("\n".join([*lines, ""]).encode(), ""), table, is_last=True, has_words=True):
            cells = without_blank_end([cell.strip() for cell in typed])
            if cells and cells[0] != DOCUMENT_START and not is_comment("\t".join(cells)):
                rows.append((line, cells))
    return rows


def without_blank_end(cells: list[str]) -> list[str]:
    """Spreadsheets add and drop empty cells at the end of a row."""
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _header_among(rows: list[list[str]], named: set[str]) -> int | None:
    """Titles may stand above it."""
    for place, cells in enumerate(rows[:_MOST_TITLES]):
        if not named.isdisjoint(map(plain_heading, cells)):
            return place
    for place, cells in enumerate(rows[:_MOST_TITLES]):
        if len(cells) > 1 and _is_header(cells, rows[place + 1 :]):
            return place
        if any(cells[1:]) and " " not in cells[0]:
            break
    return None


def _is_header(cells: list[str], below: list[list[str]]) -> bool:
    """Whether the row has a known heading, and nothing that could be a tag."""
    known = KNOWN_HEADINGS.intersection(map(plain_heading, cells))
    others = {column: cell for column, cell in enumerate(cells) if cell and plain_heading(cell) not in known}
    if len(known) > 1:
        # A word and its lemma may both be headings, as `tags` and `tag` are.
        return not any(is_standard_tag(others.get(column, "")) for column in (1, 2))
    if not known or not below or not others or plain_heading(cells[0]) in TAG_HEADINGS:
        return False
    has_small_letters = not "".join(cells).isupper()
    return not any(
        not re.fullmatch(_NAME, cell)
        or is_standard_tag(cell.upper())
        or (cell.isupper() and has_small_letters)
        or any(row[column : column + 1] == [cell] for row in below)
        for column, cell in others.items()
    )


def heads_texts(rows: Sequence[list[str]], text: int) -> bool:
    """Whether the first row is a header, in a table that has texts in this column."""
    if not rows or len(rows[0]) <= text or not all(re.fullmatch(_NAME, cell) for cell in rows[0] if cell):
        return False
    if plain_heading(rows[0][text]) in TEXT_HEADINGS:
        return True
    if len(rows) < 2 or len(rows[1]) <= text:
        return False
    heads_numbers = any(cell[:1].isdigit() for column, cell in enumerate(rows[1]) if column != text)
    return heads_numbers or (rows[0][text].isidentifier() and len(rows[1][text].split()) > 2)


def read_rows(chunks: Iterable[Chunk], table: Table) -> Iterator[list[Row]]:
    """The rows below the header that each chunk completes. Inside a cell, a CRLF stays."""
    typed = (chunk._replace(data=_with_returns(chunk)) for chunk in chunks)
    backlog = Backlog(typed, "row", "check its quotes")
    for text, is_last in backlog:
        *rows, (next_line, _) = _rows_in(text, table, is_last)
        backlog.keep(text, text.start_of(next_line))
        yield rows


def _with_returns(chunk: Chunk) -> bytes:
    is_crlf = chunk.typed and chunk.typed.count(b"\n") == chunk.data.count(b"\n")
    return chunk.typed.replace(b"\r\r\n", b"\r\n") if chunk.typed and is_crlf else chunk.data


def as_tabbed(text: Chunk, table: Table, is_last: bool, may_be_ragged: bool = False) -> tuple[bytes, Ints]:
    """The whole rows below the header with tabs between their cells and no quoting, which a kernel can cut in bulk.

    Also the line of each row, and then the line after them. Comments become blank rows.
    """
    if table.delimiter == "\t" and not (table.is_quoted and _has_quoting(text.data, table)):
        *titles, data = text.data.split(b"\n", max(table.skipped + 1 - text.first_line, 0))
        lines = np.arange(text.first_line + len(titles), text.line_range().stop + 1)
    else:
        rows = list(_rows_in(text, table, is_last, has_words=True))
        if table.first_width and not may_be_ragged:
            refuse_widths(rows, table.first_width * (table.delimiter == " "), table.first_width, table, text.source)
        data = "\n".join(["\t".join(cells) for _, cells in rows]).encode()
        if data.count(b"\n") >= len(rows) or data.count(b"\t") > sum(len(cells) - 1 for _, cells in rows if cells):
            texts = ("\t".join(cell.strip().translate(_STAND_INS) for cell in cells) for _, cells in rows)
            data = "\n".join(texts).encode()
        lines = np.array([line for line, _ in rows], np.int64)
    # Files that were joined repeat their header.
    for mark in [DOCUMENT_START, *["\t".join(table.header)] * (len(table.header) > 1)]:
        if mark.encode() in data:
            data = re.sub(f"(?m)^{re.escape(mark)}(?:[ \t].*)?$".encode(), MARK, data)
    # The search for one byte is the quickest.
    has_fences = table.width > 1 and (table.delimiter == "|" or (b"`" in data and b"```" in data))
    if has_fences or (b"#" in data and b"# " in data):
        data = re.sub(f"\n(?:{_COMMENT}|{_FENCE if has_fences else _COMMENT})(?=\n)".encode(), b"\n", b"\n" + data)[1:]
    return data, lines


def without_stand_ins(cell: str) -> str:
    return cell.replace("\0t", "\t").replace("\0n", "\n")


def refuse_widths(rows: list[Row], least: int, most: int, table: Table, source: str) -> None:
    """Blank rows pass, and so do empty cells beyond the last column."""
    for line, cells in [row for row in rows if not least <= len(row[1]) <= most]:
        filled = len(without_blank_end(cells.copy()))
        # CoNLL-2009 adds a column for each predicate of a sentence.
        is_exempt = not filled or cells[0] == DOCUMENT_START or (table.delimiter == " " and filled >= CONLL_2009_WIDTH)
        if (len(cells) < least or filled > most) and not is_exempt:
            problem = f"this row has {counted(len(cells), 'column')} where the first has {most}"
            advice = f"a cell that has a {table.delimiter!r} or a line end must be quoted"
            if table.delimiter == " ":
                advice = "mend it, separate the columns by tabs, or give --from lines for prose"
            raise HmmtagError(f"{source}:{line}: {problem}; {advice}")


def _rows_in(text: Chunk, table: Table, is_last: bool, has_words: bool = False) -> Iterator[Row]:
    """The whole rows below the header, and then an empty one on the line after them."""
    lines = text.rows()
    done = min(max(table.skipped + 1 - text.first_line, 0), len(lines))
    if not table.is_quoted:
        is_spaced = table.delimiter == " "
        lines = re.sub(_SPACED_COMMENT, "", "\n".join(lines)).split("\n") if is_spaced and b"#" in text.data else lines
        yield from enumerate((line.split(None if is_spaced else "\t") for line in lines[done:]), text.first_line + done)
        done = len(lines)
    elif has_words and table.delimiter == "\t":
        lines = [_as_typed(line, table) if '"' in line and _has_bare_quote(line, table) else line for line in lines]
    has_guards = re.search(rb"''* *[-=+@\t\r]", text.data)
    mended = None
    while done < len(lines):
        start = done
        rest = (lines[row] + "\n" for row in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=table.delimiter, skipinitialspace=table.is_padded, strict=True)
        try:
            for cells in reader:
                if has_guards and "'" in "".join(cells):
                    cells = [without_formula_guard(cell, table.delimiter) for cell in cells]
                yield text.first_line + done, cells
                done = start + reader.line_num
        except csv.Error as error:
            if "unexpected end" in str(error) and not is_last:
                break
            if mended == done:
                problem = "closes in the middle of a cell" if "expected after" in str(error) else "is never closed"
                advice = 'put quotes around the whole cell, and write a " inside it as ""'
                raise text.error(done, f"a quote in this row {problem}; {advice}") from None
            mended = done
            lines[done] = _mended(lines[done], table)
    yield text.first_line + done, []


def _has_quoting(data: bytes, table: Table) -> bool:
    """Whether a cell of a TSV begins with a formula's guard, or with a quote that is no word."""
    places = (found.start() for found in chain(*(re.finditer(mark, data) for mark in _QUOTING)))
    lines = (data[data.rfind(b"\n", 0, place) + 1 : data.find(b"\n", place)].decode() for place in places)
    return not all(_has_bare_quote(line, table) for line in lines)


def _has_bare_quote(line: str, table: Table) -> bool:
    """In TSV, the word `"` is most often typed bare, though `csv` would take it to open a cell."""
    words = table.column_headed(WORD_HEADINGS) or 0
    return line.split("\t")[words : words + 1] == ['"']


def _mended(line: str, table: Table) -> str:
    """A line that `csv` refuses, as it was meant if that is plain."""
    trimmed = re.sub(f'" +(?=[{table.delimiter}\r]|$)', '"', line) if table.delimiter != " " else line
    if table.is_all_quoted:
        return trimmed.replace('\\"', '""')
    return trimmed if trimmed != line else _as_typed(line, table)


def _as_typed(line: str, table: Table) -> str:
    """Many programs write TSV with no quoting, so a line that fits the header may have its quotes as text."""
    if table.delimiter != "\t" or line.rstrip().count("\t") >= table.width:
        return line
    return "\t".join(in_quotes_if_needed(cell, "\t") for cell in line.rstrip("\r").split("\t"))


def in_quotes_if_needed(cell: str, delimiter: str) -> str:
    # A spreadsheet set to another language divides at semicolons, and what follows one could be a formula.
    needs_quotes = re.search('[\t"\n\r]' if delimiter == "\t" else '[,;\t"\n\r]', cell)
    return '"' + cell.replace('"', '""') + '"' if needs_quotes else cell


def as_cell(text: str, delimiter: str) -> str:
    """As it is written in a table with a header: a spreadsheet takes it for text, and does not run it."""
    return in_quotes_if_needed(f"'{text}" if _is_formula(text, delimiter) else text, delimiter)


def without_formula_guard(cell: str, delimiter: str) -> str:
    return cell[1:] if cell[:1] == "'" and _is_formula(cell, delimiter) else cell


def _is_formula(cell: str, delimiter: str) -> bool:
    return bool(re.match(_FORMULA_IN_TSV if delimiter == "\t" else _FORMULA_IN_CSV, cell))
