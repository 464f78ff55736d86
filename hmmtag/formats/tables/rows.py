"""The one reader of tables: it finds a table's delimiter and header in its first lines, and then gives its rows."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.errors import HmmtagError, counted
from hmmtag.formats.tables.headings import KNOWN_HEADINGS, TAG_HEADINGS, TEXT_HEADINGS, WORD_HEADINGS, plain_heading
from hmmtag.text.chunks import Chunk
from hmmtag.text.tagsets import is_standard_tag, look_like_tags

# A row's first line, and its cells. A blank line has no cells, or one that is empty.
Row = tuple[int, list[str]]

DOCUMENT_START = "-DOCSTART-"
CONLL_2009_WIDTH = 12
# In what `as_tabbed` gives, a line that has only this, after the last column, belongs to the row above it.
FILLER = "\0"
_STAND_INS = str.maketrans({"\t": "\0t", "\n": "\0n", "\r": "\0r"})

# Beside the tab. Where several fit as well, the first wins: prose has fewer of it.
_OTHER_DELIMITERS = ";,|"
_LINES_TO_JUDGE = 200
# The header is among so many rows.
_MOST_TITLES = 6
_NAME = r"[^\W\d][\w .:#()/-]{0,40}(?<!\.)"
# A `#` that is a word stands alone in its cell. Only a comment such as `# id = 1` may have a tab in it.
_COMMENT = r"# +\S(?:.*=.*|[^\t\n]*(?:\t[ \t]*)?)"
# Between spaces, `#` and its tags would look like any other.
_SPACED_COMMENT = rb"(?m)^# (id |[a-z].*=).*"
# What Markdown puts around a table, and under its header.
_FENCE = r"```\w*[ \t]*|(?:\t *:?-{3,}:? *)+\t"
_IN_QUOTES = '"([^"]|"")*"'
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
    is_markdown: bool = False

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

    def tag_columns(self) -> list[int]:
        """Those after the first whose cells look like tags."""
        word_count = len({cell for cells in self.body for cell in cells[:1]})
        # The second words of a list of names recur too.
        word_count //= 2 if self.delimiter == " " else 1
        return [column for column in range(1, min(self.width, 6)) if look_like_tags(self.cells_in(column), word_count)]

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
        is_markdown=any(re.match(r"```|\| *:?---", line) for line in lines[:_MOST_TITLES]),
    )
    rows = first_rows(lines, table)
    place = _header_among([cells for _, cells in rows], named)
    if place is None:
        # With no header, a title is a phrase above a blank line.
        has_title = len(rows) > 1 and len(rows[0][1]) == 1 < len(rows[1][1]) and " " in rows[0][1][0]
        if has_title and rows[1][0] > rows[0][0] + 1:
            table = table._replace(skipped=rows.pop(0)[0])
        return table._replace(body=[cells for _, cells in rows])
    line, header = rows[place]
    return with_header(lines, table, line, header)


def with_header(head: list[str], table: Table, line: int, header: list[str]) -> Table:
    table = table._replace(skipped=line, header=tuple(header))
    body = [cells for _, cells in first_rows(head, table)]
    if table.is_all_quoted and body and all(len(cells) == len(header) + 1 for cells in body):
        # R leaves the column of row names without a heading.
        header = ["", *header]
    elif head[line - 1].endswith(table.delimiter) and any(len(cells) == len(header) + 1 for cells in body):
        header = [*header, ""]
    return table._replace(header=tuple(header), body=body)


def first_rows(head: list[str], table: Table) -> list[Row]:
    """Those that are not blank, trimmed, up to the first that cannot be read."""
    rows: list[Row] = []
    # A chunk's rows are lost with a bad one among them, so the first few lines come singly.
    cuts = [*range(2 * _MOST_TITLES if table.is_quoted else 1), _LINES_TO_JUDGE]
    chunks = (Chunk("\n".join([*head[start:end], ""]).encode(), "", start + 1) for start, end in pairwise(cuts))
    with suppress(HmmtagError):
        for more in read_rows(chunks, table):
            rows += [(line, without_blank_end([cell.strip() for cell in cells])) for line, cells in more]
    rows = [(line, cells) for line, cells in rows if not is_comment("\t".join(cells))]
    return [(line, cells) for line, cells in rows if cells and cells[0] != DOCUMENT_START]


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


def read_rows(chunks: Iterable[Chunk], table: Table, *, has_texts: bool = False) -> Iterator[list[Row]]:
    """The rows below the header that each chunk completes. Inside a cell, line ends are as the file has them."""
    reader = _RowReader(table, has_texts)
    yield from map(reader.add, chunks)
    if reader.lines:
        yield reader.whole_rows(is_last=True)


def as_tabbed(chunks: Iterable[Chunk], table: Table, *, may_be_ragged: bool = False) -> Iterator[Chunk]:
    """The table with tabs between its cells and no quoting, which a kernel can cut in bulk. Lines keep their numbers.

    Headers, comments and marks of documents become blank lines. For tabs or line ends in cells, see `_tabbed_text`.
    """
    reader = _RowReader(table, has_texts=False)
    width = len(table.header)
    marks = [DOCUMENT_START.encode(), *["\t".join(table.header).encode()] * (width > 1)]
    has_fences = table.is_markdown and table.width > 1
    comments = f"\n(?:{_COMMENT}|{_FENCE if has_fences else _COMMENT})(?=\n)".encode()
    for chunk in chain(chunks, [Chunk(b"", "")]):
        if table.delimiter != "\t" or reader.has_quoting(chunk):
            rows = reader.add(chunk) if chunk.data else reader.whole_rows(is_last=True)
            width = width or next((len(cells) for _, cells in rows if cells[1:] and cells[0] != DOCUMENT_START), 0)
            if width and not may_be_ragged:
                refuse_widths(rows, width if table.delimiter == " " else 0, width, table, reader.source)
            chunk = Chunk(_tabbed_text(rows, reader.first_line, table), reader.source, rows[0][0] if rows else 1)
        elif chunk.first_line <= table.skipped:
            *dropped, rest = chunk.data.split(b"\n", table.skipped + 1 - chunk.first_line)
            chunk = chunk._replace(data=b"\n" * len(dropped) + rest)
        # Files that were joined repeat their header.
        for mark in filter(chunk.data.__contains__, marks):
            chunk = chunk._replace(data=re.sub(rb"(?m)^%s(?:[ \t].*)?$" % re.escape(mark), b"", chunk.data))
        # The search for one byte is the quickest.
        if has_fences or (b"#" in chunk.data and b"# " in chunk.data):
            chunk = chunk._replace(data=re.sub(comments, b"\n", b"\n" + chunk.data)[1:])
        if chunk.data:
            yield chunk


def _tabbed_text(rows: list[Row], next_line: int, table: Table) -> bytes:
    """No input has a zero byte, so that stands for what a line cannot hold: see `_STAND_INS` and `FILLER`."""
    text = "\n".join([*["\t".join(cells) for _, cells in rows], ""])
    if text.count("\n") > len(rows) or text.count("\t") > sum(len(cells) - 1 for _, cells in rows if cells):
        filler = "\t" * table.width + f"{FILLER}\n"
        heights = np.diff([*(line for line, _ in rows), next_line]).tolist()
        lines = ("\t".join(cell.strip().translate(_STAND_INS) for cell in cells) for _, cells in rows)
        text = "".join(f"{line}\n{filler * (height - 1)}" for line, height in zip(lines, heights))
    return text.encode()


def without_stand_ins(cell: str) -> str:
    for code, stand_in in _STAND_INS.items():
        cell = cell.replace(stand_in, chr(code))
    return cell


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


class _RowReader:
    """Gives `csv` the lines as they come, and holds back those of a row whose quote is still open."""

    def __init__(self, table: Table, has_texts: bool) -> None:
        self.table = table
        # In TSV, the word `"` is most often typed bare, though `csv` would take it to open a cell.
        words = table.column_headed(WORD_HEADINGS) or 0
        may_be_bare = table.delimiter == "\t" and not has_texts
        self.bare_quote = re.compile(rf'([^\t]*\t){{{words}}}"([\t\r\n]|$)') if may_be_bare else None
        self.source = ""
        self.lines: list[str] = []
        self.first_line = table.skipped + 1
        self.size = 0

    def has_quoting(self, chunk: Chunk) -> bool:
        """Whether the next chunk of a TSV is more than cells between tabs."""
        data = chunk.data
        if self.lines or not self.table.is_quoted:
            return bool(self.lines)
        # Where a cell begins with a quote or with a formula's guard.
        for found in chain(re.finditer(rb'"(?<![^\t\n]")', data), re.finditer(rb"'(?<![^\t\n]')'* *[-=+@]", data)):
            line = data[data.rfind(b"\n", 0, found.start()) + 1 : data.find(b"\n", found.start())].decode()
            if not (self.bare_quote and self.bare_quote.match(line) and line.count("\t") < self.table.width):
                return True
        return False

    def add(self, chunk: Chunk) -> list[Row]:
        """The rows that the next chunk completes."""
        self.source = chunk.source
        is_open = bool(self.lines)
        skipped = max(self.table.skipped + 1 - chunk.first_line, 0)
        if not is_open:
            self.first_line = chunk.first_line + skipped
        if not self.table.is_quoted:
            delimiter = "\t" if self.table.delimiter == "\t" else None
            if not delimiter and b"#" in chunk.data:
                chunk = chunk._replace(data=re.sub(_SPACED_COMMENT, b"", chunk.data))
            return list(enumerate([line.split(delimiter) for line in chunk.rows()[skipped:]], self.first_line))
        has_quote = b'"' in chunk.data
        if is_open:
            self.lines[-1] += chunk.late_newline.decode()
        data = chunk.typed.replace(b"\r\r\n", b"\r\n") if chunk.typed else chunk.data
        self.lines += map(bytes.decode, data.splitlines(keepends=True)[skipped:])
        self.size += len(data)
        is_too_long = is_open and self.size > limits.LINE_BYTES
        return self.whole_rows(is_last=is_too_long) if has_quote or is_too_long or not is_open else []

    def whole_rows(self, is_last: bool) -> list[Row]:
        table, lines = self.table, self.lines
        rows: list[Row] = []
        done = 0
        mended = None

        def line_at(row: int) -> str:
            is_bare = row == done and self.bare_quote and self.bare_quote.match(lines[row])
            return self._as_typed(lines[row]) if is_bare else lines[row]

        while done < len(lines):
            start = done
            rest = map(line_at if self.bare_quote else lines.__getitem__, range(start, len(lines)))
            reader = csv.reader(rest, delimiter=table.delimiter, skipinitialspace=table.is_padded, strict=True)
            try:
                for cells in reader:
                    rows.append((self.first_line + done, cells))
                    done = start + reader.line_num
            except csv.Error as error:
                is_open = "unexpected end" in str(error)
                if is_open and not is_last:
                    break
                if mended == done:
                    raise self._bad_quote(done, is_open or "limit" in str(error)) from None
                mended = done
                lines[done] = self._mended(lines[done])
        text = "".join(lines)
        before_cells = f'{table.delimiter}"\n\r' + " " * table.is_padded
        if any(text[guard.start() - 1] in before_cells for guard in re.finditer("''* *[-=+@\t\r]", text)):
            for cells in [cells for _, cells in rows if "'" in "".join(cells)]:
                cells[:] = [without_formula_guard(cell, table.delimiter) for cell in cells]
        self.first_line += done
        del lines[:done]
        self.size = sum(map(len, lines))
        return rows

    def _mended(self, line: str) -> str:
        """A line that `csv` refuses, as it was meant if that is plain."""
        trimmed = re.sub(f'" +(?=[{self.table.delimiter}\r\n])', '"', line) if self.table.delimiter != " " else line
        if self.table.is_all_quoted:
            return trimmed.replace('\\"', '""')
        return trimmed if trimmed != line else self._as_typed(line)

    def _as_typed(self, line: str) -> str:
        """Many programs write TSV with no quoting, so a line that fits the header may have its quotes as text."""
        if self.table.delimiter != "\t" or line.rstrip().count("\t") >= self.table.width:
            return line
        return "\t".join(in_quotes_if_needed(cell, "\t") for cell in line.rstrip("\r\n").split("\t")) + "\n"

    def _bad_quote(self, row: int, is_open: bool) -> HmmtagError:
        problem = "is never closed" if is_open else "closes in the middle of a cell"
        advice = 'put quotes around the whole cell, and write a " inside it as ""'
        return HmmtagError(f"{self.source}:{self.first_line + row}: a quote in this row {problem}; {advice}")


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
