"""`tsv` and `csv`: a table with one word a row, or with running text in one column, whatever its delimiter."""

from collections.abc import Iterator

import numpy as np

from hmmtag.base.arrays import Ints, consecutive_offsets, offsets_of, run_offsets
from hmmtag.base.errors import HmmtagError, counted, quoted
from hmmtag.formats.detection import has_first_sentence
from hmmtag.formats.options import ReadOptions, is_number
from hmmtag.formats.tables.columns import Columns, choose_columns, refuse_texts, split_at_tabs
from hmmtag.formats.tables.records import TableRows, TextField, chosen_fields
from hmmtag.formats.tables.rows import (
    DOCUMENT_HEADINGS,
    DOCUMENT_START,
    FILLER,
    SENTENCE_HEADINGS,
    Table,
    as_tabbed,
    find_table,
    first_rows,
    heads_texts,
    plain_heading,
    read_rows,
    refuse_widths,
    with_header,
    without_stand_ins,
)
from hmmtag.formats.tables.word_rows import has_header, headed_table, plain_table
from hmmtag.formats.writing import Piece, Writer
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk, last_paragraph_end, note_layout, peek, whole_sentences
from hmmtag.text.columns import holding, rewritten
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
    if table.skipped:
        _note_header(columns, source)
    # A table that `tag` wrote may have a column of the user's own that is headed alike.
    numbers = table.column_headed({"sentence"} if "sentence" in table.header else SENTENCE_HEADINGS)
    labels = [column for column in (numbers, table.column_headed(DOCUMENT_HEADINGS)) if column is not None]
    tabbed = as_tabbed(chunks, table)
    for chunk in whole_sentences(tabbed, lambda data: last_paragraph_end(data) or _last_change(data, labels)):
        yield _batch_of(chunk, columns, labels)


def _note_header(columns: Columns, source: str) -> None:
    table = columns.table
    names = table.names(max(table.width, *columns.read.values()) + 1)
    chosen = [f"{role.removesuffix('s')}s from {quoted(names[column])}" for role, column in columns.read.items()]
    what = "a title or header" if table.skipped == 1 else "a title and header"
    note_layout(f"{source}:1: skipped {counted(table.skipped, 'line')} as {what}; reading {', '.join(chosen)}")


def _batch_of(chunk: Chunk, columns: Columns, labels: list[int]) -> Batch:
    """A sentence ends where a line was skipped, or where one of the columns of `labels` changes."""
    rows, cells = columns.cells_between_tabs(chunk, labels)
    bounds = consecutive_offsets(rows)
    beyond = columns.table.width
    if FILLER.encode() in chunk.data:
        is_row = cells[beyond].differs_from(FILLER) if beyond in cells else np.ones(len(rows), bool)
        rows, bounds = rows[is_row], offsets_of(is_row.astype(np.int64))[bounds]
        for role, column in columns.read.items():
            broken = holding(cells[column].take(is_row), b"\0")
            if len(broken):
                raise chunk.error(rows[broken[0]], f"this {role} has a tab or a line end in it; mend it, or its quotes")
        cells = {column: rewritten(each.take(is_row), b"\0", without_stand_ins) for column, each in cells.items()}
    if beyond in cells and columns.kept and beyond not in columns.kept.values() and not columns.are_chosen:
        is_long = cells[beyond].ends > cells[beyond].starts
        chunk.refuse(rows, is_long, "this row has more cells than the first; give each column a heading")
    for column in labels:
        bounds = np.union1d(bounds, _label_changes(cells[column]))
    return columns.batch_of(cells, bounds, chunk.source, rows + chunk.first_line, "tsv")


def _label_changes(labels: Strings) -> Ints:
    """Where a column of sentence numbers moves on. An empty cell continues the sentence."""
    filled = np.flatnonzero(labels.ends > labels.starts)
    changes: Ints = filled[run_offsets(labels.take(filled).distinct()[0])[:-1]]
    return changes


def _last_change(data: bytes, columns: list[int]) -> int:
    """The byte at which the last line begins that has a new label in one of the columns, or 0."""
    cells = split_at_tabs(data, columns)[2].values() if columns else []
    # The first label may be that of the chunk before.
    starts = [labels.starts[row] for labels in cells for row in _label_changes(labels)[1:][-1:]]
    return data.rfind(b"\n", 0, max(starts, default=0)) + 1


def _read_texts(chunks: Iterator[Chunk], source: str, column: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, lambda head: _settles_table(head.decode().split("\n")[:-1], column))
    if not any(map(str.strip, head)):
        return
    table, text = (
        _table_by_number(head, int(column), source) if is_number(column) else _table_by_name(head, column, source)
    )
    names = table.names()
    others = [name for name in names if name != names[text]]
    field = TextField(names[text], chosen_fields(options.keep_columns, names, others, source), source, options)
    header = list(table.header)
    # Even a table with no rows is answered with a header.
    yield field.batch_of([], [])
    for rows in read_rows(chunks, table, has_texts=True):
        refuse_widths(rows, len(names), len(names), table, source)
        rows = [row for row in rows if row[1] and (row[1][0].strip() or "".join(row[1]).strip()) and row[1] != header]
        if rows:
            lines, cells = zip(*rows)
            yield field.batch_of(TableRows(dict(zip(names, zip(*cells)))), lines)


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
    if number == 1 and table.is_padded and not table.header:
        # These are the commas of prose.
        table = Table()
    header_line = table.skipped if table.header else 0
    table = table._replace(header=(), skipped=int(head[0].startswith("sep=")))
    rows = first_rows(head, table) or [(1, [""] * number)]
    # Titles above a header have one cell.
    titles = next((count for count, (line, cells) in enumerate(rows) if len(cells) > 1 and line >= header_line), 0)
    if heads_texts([cells for _, cells in rows[titles : titles + 2]], number - 1):
        line, cells = rows[titles]
        note_layout(f"{source}:{line}: took this line as a header; reading text from {quoted(cells[number - 1])}")
        table = with_header(head, table, line, cells)
        # R's row names have no heading, and do not count.
        return table, number - 1 + len(table.header) - len(cells)
    table = table._replace(body=[cells for _, cells in rows])
    if table.width < number:
        raise HmmtagError(f"{source}:{rows[0][0]}: this row has {counted(table.width, 'column')}; check --text-column")
    return table, number - 1


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    writer.refuse_cell_breaks(batch, annotations)
    if writer.format == "csv" or has_header(batch, annotations):
        return headed_table(batch, annotations, "," if writer.format == "csv" else "\t")
    return plain_table(batch, annotations)


def check_reversible(batch: Batch, writer: Writer) -> None:
    writer.refuse_outer_spaces(batch)
    writer.refuse(batch, "word", Labels.of(batch.words), DOCUMENT_START.__eq__, "use --to jsonl")
