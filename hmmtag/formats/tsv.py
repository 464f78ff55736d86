"""`tsv` and `csv`: a table with one word a row, or with running text in one column, whatever its delimiter."""

import re
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import consecutive_offsets, offsets_of
from hmmtag.base.errors import HmmtagError, counted, quoted
from hmmtag.formats.detection import has_first_sentence
from hmmtag.formats.options import ReadOptions, is_number
from hmmtag.formats.tables.columns import CONLL_2009_WIDTH, Columns, choose_columns, refuse_texts
from hmmtag.formats.tables.records import Record, TextField, chosen_fields
from hmmtag.formats.tables.rows import (
    DOCUMENT_HEADINGS,
    DOCUMENT_START,
    SENTENCE_HEADINGS,
    Row,
    Table,
    find_table,
    first_rows,
    heads_texts,
    plain_heading,
    read_rows,
    with_header,
    without_blank_end,
)
from hmmtag.formats.tables.word_rows import has_header, headed_table, plain_table
from hmmtag.formats.writing import Piece, Writer
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk, last_paragraph_end, note_layout, peek, sentence_too_long, whole_sentences
from hmmtag.text.columns import holding
from hmmtag.text.strings import Strings

# A pipe of texts is answered after so many lines, if not sooner.
_LINES_TO_WAIT_FOR = 20


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    if options.text_column:
        yield from _read_texts(chunks, source, options.text_column, options)
        return
    head, chunks = peek(chunks, lambda head: has_first_sentence(head, options))
    needs_columns = options.tags == "required" or bool(options.word_column)
    is_csv = options.format == "csv"
    names = options.column_names().values()
    table = find_table(head, names, has_columns=needs_columns or is_csv, may_be_spaced=needs_columns or not is_csv)
    refuse_texts(table, "\n\n" in "\n".join(head[table.skipped : 500]).strip(), source, options)
    columns = choose_columns(table, source, options)
    if table.header:
        _note_header(columns, source)
    if table.is_quoted:
        yield from (_batch_of(sentences, columns, source) for sentences in _sentences(chunks, columns, source))
        return
    for chunk in whole_sentences((_with_tabs(chunk, table) for chunk in chunks), last_paragraph_end):
        rows, cells = columns.cells_between_tabs(chunk)
        # A sentence ends where a line was skipped.
        yield columns.batch_of(cells, consecutive_offsets(rows), source, rows + chunk.first_line, "tsv")


def _note_header(columns: Columns, source: str) -> None:
    table = columns.table
    names = table.names(max(table.width, *columns.read.values()) + 1)
    chosen = [f"{role.removesuffix('s')}s from {quoted(names[column])}" for role, column in columns.read.items()]
    what = "a header" if table.skipped == 1 else "a title and header"
    note_layout(f"{source}:1: skipped {counted(table.skipped, 'line')} as {what}; reading {', '.join(chosen)}")


def _with_tabs(chunk: Chunk, table: Table) -> Chunk:
    """The chunk with tabs between its cells, and blank lines in place of a header and of marks of documents."""
    skipped = table.skipped + 1 - chunk.first_line
    if skipped > 0:
        *dropped, rest = chunk.data.split(b"\n", skipped)
        chunk = chunk._replace(data=b"\n" * len(dropped) + rest)
    if DOCUMENT_START.encode() in chunk.data:
        chunk = chunk._replace(data=re.sub(rb"(?m)^%s(?:[ \t].*)?$" % DOCUMENT_START.encode(), b"", chunk.data))
    if table.delimiter == "\t":
        return chunk
    rows = [row.split() for row in chunk.rows()]
    width = len(table.header or table.body[0])
    for number, cells in enumerate(rows):
        if cells and len(cells) != width and min(len(cells), width) < CONLL_2009_WIDTH:
            problem = f"this line has {counted(len(cells), 'column')} where the first has {width}"
            advice = "mend it, separate the columns by tabs, or give --from lines for prose"
            raise chunk.error(number, f"{problem}; {advice}")
    return chunk._replace(data="\n".join([*map("\t".join, rows), ""]).encode())


def _sentences(chunks: Iterator[Chunk], columns: Columns, source: str) -> Iterator[list[list[Row]]]:
    """The sentences that each chunk completes. One ends at a blank row, or where its number or document changes."""
    table = columns.table
    header = list(table.header)
    # A table that `tag` wrote may have a column of the user's own that is headed alike.
    numbers = table.column_headed({"sentence"}) if "sentence" in header else table.column_headed(SENTENCE_HEADINGS)
    labels = {column: "" for column in (numbers, table.column_headed(DOCUMENT_HEADINGS)) if column is not None}
    sentence: list[Row] = []
    size = 0
    for rows in read_rows(chunks, table):
        sentences = []
        for row in rows:
            cells = row[1]
            # Files that were joined repeat their header.
            is_blank = not "".join(cells).strip() or cells[0] == DOCUMENT_START or cells[: len(header) or 1] == header
            is_new = is_blank
            for column, label in labels.items():
                if column < len(cells) and cells[column] != label and cells[column].strip():
                    is_new = is_new or cells[column].strip() != label
                    labels[column] = cells[column].strip()
            if is_new and sentence:
                sentences.append(sentence)
                sentence = []
            if not is_blank:
                sentence.append(row)
        size = 0 if sentences else size + sum(len("".join(cells)) for _, cells in rows)
        if size > limits.SENTENCE_BYTES and sentence:
            raise sentence_too_long(source, sentence[0][0])
        if sentences:
            yield sentences
    yield [sentence] if sentence else []


def _batch_of(sentences: list[list[Row]], columns: Columns, source: str) -> Batch:
    rows = [row for sentence in sentences for row in sentence]
    table = columns.table
    width = table.width if table.header else len(table.body[0])
    _refuse_widths(rows, range(width + 1), table, source)
    lines = np.array([line for line, _ in rows], np.int64)
    cells = {
        column: Strings.of([row[column].strip() if column < len(row) else "" for _, row in rows])
        for column in {*columns.read.values(), *columns.kept.values()}
    }
    for role, column in columns.read.items():
        for row in holding(cells[column], b"\t\n\r").tolist():
            problem = f"this row's {role} has a tab or a line end in it; remove that, or mend the quotes"
            raise HmmtagError(f"{source}:{lines[row]}: {problem}")
    bounds = offsets_of(list(map(len, sentences)))
    return columns.batch_of(cells, bounds, source, lines, "tsv")


def _refuse_widths(rows: list[Row], widths: range, table: Table, source: str) -> None:
    for line, cells in rows:
        if len(cells) not in widths and (len(cells) < widths[0] or len(without_blank_end(cells)) > widths[-1]):
            problem = f"this row has {counted(len(cells), 'cell')} where the first has {widths[-1]}"
            advice = f"a cell that has a {table.delimiter!r} or a line end must be quoted"
            raise HmmtagError(f"{source}:{line}: {problem}; {advice}")


def _read_texts(chunks: Iterator[Chunk], source: str, column: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, lambda head: _settles_table(head.decode().split("\n")[:-1], column))
    if not any(map(str.strip, head)):
        return
    table, text = (
        _table_by_number(head, int(column), source) if is_number(column) else _table_by_name(head, column, source)
    )
    names = table.names(len(table.header) or max(len(table.body[0]), text + 1))
    others = [name for name in names if name != names[text]]
    field = TextField(names[text], chosen_fields(options.keep_columns, names, others, source), source, options)
    header = list(table.header)
    # Even a table with no rows is answered with a header.
    yield field.batch_of([], [])
    for rows in read_rows(chunks, table, has_texts=True):
        rows = [row for row in rows if row[1] and (row[1][0].strip() or "".join(row[1]).strip()) and row[1] != header]
        if rows:
            _refuse_widths(rows, range(len(names), len(names) + 1), table, source)
            padding = [""] * len(names)
            cells = [cells if len(cells) == len(names) else cells + padding for _, cells in rows]
            records: list[Record] = list(map(dict, map(zip, repeat(names), cells)))
            yield field.batch_of(records, [line for line, _ in rows])


def _settles_table(lines: list[str], column: str) -> bool:
    """A pipe is answered once its header has come, or enough lines to find the delimiter."""
    if len(lines) >= _LINES_TO_WAIT_FOR:
        return True
    if is_number(column):
        return len(lines) > 1 and all("\t" in line for line in lines[:2])
    return plain_heading(column) in find_table(lines, [column]).headings()


def _table_by_name(head: list[str], name: str, source: str) -> tuple[Table, int]:
    table = find_table(head, [name], has_columns=True)
    text = table.header.index(name) if name in table.header else table.column_headed([plain_heading(name)])
    if text is None:
        cells = table.header or next(iter(table.body), head[:1])
        problem = f"no column is headed {quoted(name)}; this row has {', '.join(map(quoted, cells[:20]))}"
        raise HmmtagError(f"{source}:{table.skipped or 1}: {problem}, so give --text-column one of these or a number")
    if any(map(str.strip, head[: table.skipped - 1])):
        note_layout(f"{source}:1: skipped {counted(table.skipped - 1, 'line')} above the header")
    return table, text


def _table_by_number(head: list[str], number: int, source: str) -> tuple[Table, int]:
    table = find_table(head, has_columns=True)
    table = table._replace(header=(), skipped=int(head[0].startswith("sep=")))
    rows = first_rows(head, table) or [(1, [""] * number)]
    # Titles above a header have one cell.
    titles = next((count for count, (_, cells) in enumerate(rows) if len(cells) > 1), 0)
    if heads_texts([cells for _, cells in rows[titles : titles + 2]], number - 1):
        line, cells = rows[titles]
        note_layout(f"{source}:{line}: took this line as a header; reading text from {quoted(cells[number - 1])}")
        table = with_header(head, table, line, cells)
        # R's row names have no heading, and do not count.
        return table, number - 1 + len(table.header) - len(cells)
    widest = max((cells for _, cells in rows), key=len)
    if len(widest) < number:
        raise HmmtagError(f"{source}:{rows[0][0]}: this row has {counted(len(widest), 'column')}; check --text-column")
    return table._replace(body=[cells for _, cells in rows]), number - 1


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    writer.refuse_cell_breaks(batch, annotations)
    if writer.format == "csv" or has_header(batch, annotations):
        return headed_table(batch, annotations, "," if writer.format == "csv" else "\t")
    return plain_table(batch, annotations)


def check_reversible(batch: Batch, writer: Writer) -> None:
    writer.refuse_outer_spaces(batch)
    writer.refuse(batch, "word", Labels.of(batch.words), DOCUMENT_START.__eq__, "use --to jsonl")
