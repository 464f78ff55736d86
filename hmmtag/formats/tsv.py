"""`tsv` and `csv`: a table with one word a row, or with running text in one column, whatever its delimiter.

The cells of a word's row are shared with `vrt` and `jsonl`.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from hmmtag.base.arrays import Ints, consecutive_offsets, lengths_of, offsets_of, rows_of, run_offsets
from hmmtag.base.errors import HmmtagError, counted, quoted, warn
from hmmtag.formats.detection import has_first_sentence
from hmmtag.formats.options import ReadOptions, is_number
from hmmtag.formats.tables import rows as tables
from hmmtag.formats.tables.columns import Columns
from hmmtag.formats.tables.headings import DOCUMENT_HEADINGS, SENTENCE_HEADINGS, WORD_HEADINGS, plain_heading
from hmmtag.formats.tables.records import Records, TableRows, batch_of_texts, chosen_fields, clear_of
from hmmtag.formats.tables.rows import Table, as_cell, find_table
from hmmtag.formats.writing import Piece, Writer, confidence_column, has_new_tag, printable, text_rows_of
from hmmtag.text import strings
from hmmtag.text.batch import Annotations, Batch, sentence_runs
from hmmtag.text.chunks import Backlog, Chunk, note_layout, peek
from hmmtag.text.strings import Column, Strings, integers, join, join_groups, rewritten, separated

# A pipe of texts is answered after so many lines, if not sooner.
_LINES_TO_WAIT_FOR = 20
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9]([eE][-+]?[0-9]+| ?%)?")
_SUSPECT_BYTES = b'-=+@,;"\t\n\r'
# A row's other cells are repeated for each of its words, so a table is written in parts of about this size.
_PART_BYTES = 8 << 20
_WARNING_FACTOR = 100


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    if options.text_column:
        yield from _read_texts(chunks, source, options.text_column, options)
        return
    head, chunks = peek(chunks, lambda head: has_first_sentence(head, options))
    needs_columns = options.tags == "required" or bool(options.word_column)
    is_csv = options.format == "csv"
    names = options.column_names()
    if is_csv and head and plain_heading(head[0].strip('"')) in WORD_HEADINGS:
        # Only in a CSV is a lone `word` surely a heading.
        names.append(head[0].strip('"'))
    table = find_table(head, names, has_columns=needs_columns or is_csv, may_be_spaced=needs_columns or not is_csv)
    columns = Columns(table, source, options)
    if table.skipped:
        names = table.names(max(table.width, *columns.read.values()) + 1)
        chosen = [f"{role.removesuffix('s')}s from {quoted(names[column])}" for role, column in columns.read.items()]
        what = "a title or header" if table.skipped == 1 else "a title and header"
        note_layout(f"{source}:1: skipped {counted(table.skipped, 'line')} as {what}; reading {', '.join(chosen)}")

    backlog = Backlog(chunks)
    for text, is_last in backlog:
        data, lines = tables.as_tabbed(text, table, is_last)
        batch, is_ended = _batch_of(data, lines, columns)
        assert batch.lines is not None
        if is_last or is_ended:
            backlog.keep(text, text.start_of(int(lines[-1])))
            yield batch
        else:
            backlog.keep(text, text.start_of(int(batch.lines[batch.bounds[-2]])))
            yield batch.sentences(0, batch.sentence_count - 1)


def _batch_of(data: bytes, lines: Ints, columns: Columns) -> tuple[Batch, bool]:
    """From what `as_tabbed` gives. Also whether the last sentence has ended."""
    table = columns.table
    # A table that `tag` wrote may have a column of the user's own that is headed alike.
    numbers = table.column_headed({"sentence"} if "sentence" in table.header else SENTENCE_HEADINGS)
    labels = [column for column in (numbers, table.column_headed(DOCUMENT_HEADINGS)) if column is not None]
    rows, widths, cells = columns.cells_of(data, labels)

    def refuse(bad: Ints, message: str) -> None:
        if len(bad):
            raise HmmtagError(f"{columns.source}:{lines[rows[bad[0]]]}: {message}")

    if b"\0" in data:
        for role, column in columns.read.items():
            refuse(
                strings.holding(cells[column], b"\0"),
                f"this {role} has a tab or a line end in it; mend it, or its quotes",
            )
        cells = {column: rewritten(each, b"\0", tables.without_stand_ins) for column, each in cells.items()}
    if table.width in cells and columns.kept and table.width not in columns.kept.values() and not columns.are_chosen:
        is_long = cells[table.width].differs_from("")
        refuse(np.flatnonzero(is_long), "this row has more cells than the first; give each column a heading")

    # A sentence ends at a blank row, unless a column numbers the sentences; and where a number or a document changes.
    is_numbered = numbers is not None and bool(table.cells_in(numbers))
    bounds = consecutive_offsets(rows)
    if is_numbered:
        marks = [mark.start() for mark in re.finditer(tables.MARK, data)]
        bounds = run_offsets(np.searchsorted(marks, cells[columns.read["word"]].starts))
    for column in labels:
        # An empty cell continues the sentence.
        filled = np.flatnonzero(cells[column].differs_from(""))
        bounds = np.union1d(bounds, filled[run_offsets(cells[column].take(filled).distinct()[0])[:-1]])
    is_ended = not len(rows) or (rows[-1] < len(lines) - 2 and not is_numbered)
    return columns.batch_of(cells, widths, bounds, lines[rows], "tsv"), is_ended


def _read_texts(chunks: Iterator[Chunk], source: str, column: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, lambda head: _settles_table(head.decode().split("\n")[:-1], column))
    if not any(map(str.strip, head)):
        return
    table, text = _table_of_texts(head, column, source)
    names = table.names()
    others = [name for name in names if name != names[text]]
    kept = chosen_fields(options.keep_columns, names, others, source)
    batch_of = partial(batch_of_texts, names[text], kept, source, options)
    header = list(table.header)
    # Even a table with no rows is answered with a header.
    yield batch_of([], np.zeros(0, np.int64))
    for rows in tables.read_rows(chunks, table):
        tables.refuse_widths(rows, len(names), len(names), table, source)
        rows = [row for row in rows if row[1] and (row[1][0].strip() or "".join(row[1]).strip()) and row[1] != header]
        if rows:
            lines, cells = zip(*rows)
            yield batch_of(TableRows(dict(zip(names, zip(*cells)))), np.array(lines, np.int64))


def _settles_table(lines: list[str], column: str) -> bool:
    """A pipe is answered once its header has come, or enough lines to find the delimiter."""
    if len(lines) >= _LINES_TO_WAIT_FOR:
        return True
    if is_number(column):
        return len(lines) > 1 and all("\t" in line for line in lines[:2])
    return plain_heading(column) in find_table(lines, [column]).headings()


def _table_of_texts(head: list[str], column: str, source: str) -> tuple[Table, int]:
    """The table, and its column of texts."""
    table = find_table(head, [] if is_number(column) else [column], has_columns=True)
    if not is_number(column):
        if table.header and any(map(str.strip, head[: table.skipped - 1])):
            note_layout(f"{source}:1: skipped {counted(table.skipped - 1, 'line')} above the header")
        return table, table.find(column, source)
    text = int(column) - 1
    if not text and table.is_padded and not table.header:
        # These are the commas of prose.
        table = Table(body=[[line.strip()] for line in head if line.strip()])
    # R's row names have no heading, and do not count.
    row_names = table.is_all_quoted and table.header[:1] == ("",) and not head[table.skipped - 1].startswith('""')
    # Titles above a header have one cell.
    rows = [list(table.header), *table.body] if table.header else table.body
    rows = [cells for cells in rows if len(cells) > 1] or rows
    if tables.heads_texts(rows, text + row_names):
        table = table if table.header else find_table(head, filter(None, rows[0]), has_columns=True)
        heading = quoted(rows[0][text + row_names])
        note_layout(f"{source}:{table.skipped}: took this line as a header; reading text from {heading}")
        return table, text + row_names
    table = table._replace(header=(), skipped=int(head[0].startswith("sep=")), body=rows)
    if table.width <= text:
        raise HmmtagError(f"{source}:1: this row has {counted(table.width, 'column')}; check --text-column")
    return table, text


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    writer.refuse_cell_breaks(batch, annotations)
    kept = other_columns(batch, annotations)
    needs_header = text_rows_of(batch) or (kept and (not batch.other_cells or batch.other_cells.needs_header))
    if writer.format == "csv" or needs_header:
        return _headed_table(batch, annotations, kept, "," if writer.format == "csv" else "\t")
    cells = word_cells(batch, annotations, " " if kept else "\t")
    line_ends = Column.of(["\n", "\n\n"], batch.ends_sentence())
    text = join(*separated([*cells.values(), *kept.values()], "\t"), line_ends).data
    # Only some rows of a ragged table have a last cell.
    return Piece(re.sub(rb"(?<!\t)\t+\n", b"\n", text) if kept and b"\t\n" in text else text)


def word_cells(batch: Batch, annotations: Annotations, between_tags: str) -> dict[str, Column]:
    """The columns by their headings. `between_tags` separates a word's possible tags."""
    tagging = annotations.tags
    cells = {"word": Column(batch.words), **annotations.columns()}
    if batch.offsets is not None:
        cells["start"] = Column(integers(batch.offsets[:, 0]))
        cells["end"] = Column(integers(batch.offsets[:, 1]))
    if tagging and annotations.nbest:
        counts = np.repeat(annotations.nbest.counts, lengths_of(batch.bounds))
        names = Column.of([*tagging.names, "_"])
        for rank, path in enumerate(annotations.nbest.paths[1:], 2):
            choices = np.where(rank <= counts, path, len(tagging.names))
            cells[f"tag{rank}"] = names._replace(choices=choices.astype(np.int64))
    if annotations.unknown is not None:
        cells["known"] = Column.of(["known", "unknown"], annotations.unknown)
    if tagging and annotations.posteriors:
        offsets, tags, values = annotations.posteriors
        names = Column.of([f"{name} " for name in tagging.names], tags)
        cells["probabilities"] = Column(
            join_groups(offsets, between_tags, names, strings.probabilities(values, digits=6))
        )
    if annotations.confidence is not None:
        cells["confidence"] = confidence_column(annotations.confidence)
    return cells


def other_columns(batch: Batch, annotations: Annotations) -> dict[str, Column]:
    """The input's columns that go with each word, but for those that the annotations replace or leave out of date."""
    if isinstance(batch.source_text, Records):
        records = batch.source_text.of_words(batch)
        cells_by_name = batch.source_text.other_cells(batch.source)
        return {name: Column(Strings.of(cells), records) for name, cells in cells_by_name.items()}
    if batch.other_cells is None:
        return {}
    written = word_cells(batch, annotations, " ")
    columns = {}
    for name, cells in batch.other_cells.columns.items():
        role = batch.other_cells.roles.get(name, "")
        is_about_old_tag = annotations.tags and re.fullmatch(r"confidence|probabilities|tag\d+", role)
        if role in written or (is_about_old_tag and batch.tags is None):
            continue
        if is_about_old_tag:
            cells = cells.only(~has_new_tag(batch, annotations))
        columns[name] = Column(cells)
    return columns


def escaped(cells: dict[str, Column], suspects: bytes, escape: Callable[[str], str]) -> list[Column]:
    return [column._replace(strings=rewritten(column.strings, suspects, escape)) for column in cells.values()]


def as_cells(texts: Strings, delimiter: str) -> Strings:
    """Quoted and guarded for a table with a header. A number is no formula, and must stay one to be joined on."""

    def escape(cell: str) -> str:
        return (tables.in_quotes_if_needed if _PLAIN_NUMBER.fullmatch(cell) else as_cell)(cell, delimiter)

    return rewritten(texts, _SUSPECT_BYTES, escape)


def _headed_table(batch: Batch, annotations: Annotations, kept: dict[str, Column], delimiter: str) -> Piece:
    """A row for each word. The other cells of a text's row come before its own, and those of a word's row after."""
    escape = partial(as_cell, delimiter=delimiter)
    others = batch.other_cells
    cells = word_cells(batch, annotations, " ")
    line_ends: Column | str = "\n"
    if delimiter == "\t" and others and not others.is_numbered:
        line_ends = Column.of(["\n", "\n\n"], batch.ends_sentence())
    else:
        numbers = batch.sentences_before + 1 + np.arange(batch.sentence_count, dtype=np.int64)
        cells = {"sentence": Column(integers(numbers), rows_of(batch.bounds)), **cells}
    own_part = dict(zip(cells, escaped(cells, _SUSPECT_BYTES, escape)))
    kept_part = {
        clear_of(name, cells, kept): Column(as_cells(texts, delimiter), choices)
        for name, (texts, choices) in kept.items()
    }
    columns = own_part | kept_part if others else kept_part | own_part
    if batch.is_among_several:
        files = Column.of([escape(printable(batch.source))], np.zeros(len(batch.words), np.int64))
        columns = {"file" if "file" not in columns else "input_file": files, **columns}
    header = (delimiter.join(map(escape, columns)) + "\n").encode(errors="replace")
    rows = [*separated(list(columns.values()), delimiter), line_ends]

    # The offsets that the rows will roughly have.
    sizes = offsets_of(sum((column.sizes() for column in kept.values()), np.ones(len(batch.words), np.int64)))
    input_size = len(batch.words.data) + sum(len(column.strings.data) for column in kept.values())
    if sizes[-1] > max(_WARNING_FACTOR * input_size, _PART_BYTES):
        problem = f"the other columns go with each word, which makes the output over {_WARNING_FACTOR} times the input"
        warn(f"{batch.source}: {problem}; choose among them with --keep-columns")
    runs = sentence_runs(sizes, _PART_BYTES)
    parts = (join(*(part.rows(*run) if isinstance(part, Column) else part for part in rows)).data for run in runs)
    return Piece(next(parts, b""), header, more=parts)
