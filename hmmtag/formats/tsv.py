"""`tsv`: one word a line. It also reads CoNLL's columns and spreadsheets' exports, whatever their delimiter."""

import csv
import re
import warnings
from collections.abc import Iterator

import numpy as np

from hmmtag.base.arrays import Ints, consecutive_offsets, run_offsets
from hmmtag.base.errors import counted, quoted, warn
from hmmtag.formats.detection import settles_layout
from hmmtag.formats.options import LayoutNote, ReadOptions
from hmmtag.formats.tables.columns import check_cells, columns_to_read, lemmas_among, read_cells, refuse_texts
from hmmtag.formats.tables.layout import (
    CONLL_2009_WIDTH,
    DOCUMENT_HEADINGS,
    DOCUMENT_START,
    SENTENCE_HEADINGS,
    Layout,
    cells_of,
    find_layout,
    unquoted,
)
from hmmtag.formats.tables.other_cells import OtherCells, chosen_fields, has_other_cells, names_of
from hmmtag.formats.tables.quoting import without_formula_guard
from hmmtag.formats.tables.word_rows import headed_table, word_lines
from hmmtag.formats.writing import Piece, Writer
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk, last_paragraph_end, peek, whole_sentences
from hmmtag.text.columns import Column, join
from hmmtag.text.strings import Strings

# A sentence ends where one of these columns changes.
_LABELS = {"sentence": SENTENCE_HEADINGS, "document": DOCUMENT_HEADINGS}
_COMMA_ADVICE = "quote it, save as TSV, or give --from lines for prose"


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    if options.text_column:
        from hmmtag.formats.tables.text_column import read_texts

        yield from read_texts(chunks, source, options)
        return
    head, chunks = peek(chunks, lambda head: settles_layout(head, options))
    layout = _layout_of(head, options)
    if layout.width == 1 or not _is_tagged_in_sentences(head, layout):
        refuse_texts(_first_rows(head, layout), layout, source, options)
    if options.format == "csv" and layout.width == 1 and _all_have_commas(layout):
        warn(f"{source}:1: the rows differ in their number of cells, so each is read as one word; give --text-column")
    columns = _columns_of(layout, source, options)
    if layout.skipped:
        _note_header(head, layout, columns, source)
    kept = _kept_columns(layout, columns, source, options)
    plain_chunks = (_as_plain_rows(chunk, layout) for chunk in chunks)
    for chunk in whole_sentences(plain_chunks, lambda data: last_paragraph_end(data) or _last_change(data, columns)):
        batch = _batch_of(chunk, columns)
        yield batch._replace(source_text=OtherCells(read_cells(chunk.data, kept)[1])) if kept else batch


def _layout_of(head: list[str], options: ReadOptions) -> Layout:
    names = options.column_names().values()
    needs_columns = options.tags == "required" or bool(options.word_column)
    if options.format == "csv" and not needs_columns:
        layout = find_layout(head, True, names)
        # Texts that happen to have as many words each are still one column.
        if layout.delimiter != " ":
            return layout
    return find_layout(head, needs_columns, names)


def _all_have_commas(layout: Layout) -> bool:
    return len(layout.body) > 1 and all("," in cell for cell in layout.cells_in(0))


def _is_tagged_in_sentences(head: list[str], layout: Layout) -> bool:
    """Such a table has one word a row, even if a column of notes or glosses has phrases."""
    text = "\n".join(head[:500]).strip()
    has_sentences = layout.delimiter == "\t" and "\n\n" in text and '\t"' not in text
    return has_sentences and not layout.headings and layout.has_tags()


def _first_rows(head: list[str], layout: Layout) -> list[list[str]]:
    """The layout's rows are lines. In a table of texts, a row may run over several."""
    has_only_words = all(map(_is_plainly_a_word, head[:200]))
    if has_only_words or layout.delimiter == " " or (layout.delimiter == "\t" and layout.width > 1):
        return list(layout.body[:200])
    from hmmtag.formats.tables.text_column import first_rows

    rows = [cells for line, cells in first_rows(head)[1] if line > layout.skipped]
    # The first row may be a header that the layout does not know.
    return rows[1:] if len(rows) > 1 and not layout.skipped and not re.search(r"\s", "".join(rows[0])) else rows


def _is_plainly_a_word(row: str) -> bool:
    # A short row of Chinese could be a text. A script that has capitals also has spaces.
    return len(row) < 30 and " " not in row and (row.isascii() or row.lower() != row.upper())


def _columns_of(layout: Layout, source: str, options: ReadOptions) -> dict[str, int]:
    """The columns to read, from 0, by what they hold."""
    columns = columns_to_read(layout, source, options)
    for name, headings in _LABELS.items():
        column = layout.column_headed(headings)
        if column is not None:
            columns[name] = column
    # A table that `tag` wrote may have a column of the same name among each row's own cells.
    before_words = columns["word"] - 1
    if layout.headings[before_words : before_words + 1] == ("sentence",):
        columns["sentence"] = before_words
    return columns


def _kept_columns(layout: Layout, columns: dict[str, int], source: str, options: ReadOptions) -> dict[str, int]:
    """By their names. The output has the words, their sentences and any tags already."""
    if not options.keep_columns:
        return {}
    typed = layout.typed_headings
    names = names_of([*typed, *[""] * (layout.width - len(typed))])
    taken = {column for role, column in columns.items() if role != "document"}
    others = [name for column, name in enumerate(names) if column not in taken]
    return {name: names.index(name) for name in chosen_fields(options.keep_columns, names, others, source)}


def _note_header(head: list[str], layout: Layout, columns: dict[str, int], source: str) -> None:
    what = "a title or header" if layout.skipped == 1 else "a title and header"
    names = layout.typed_headings
    chosen = [
        f"{role}s from {quoted(names[column]) if column < len(names) else f'column {column + 1}'}"
        for role, column in columns.items()
    ]
    skipped = f"skipped {counted(layout.skipped, 'line')} as {what}, from {quoted(head[0].strip())} on"
    warnings.warn(f"{source}:1: {skipped}; reading {', '.join(chosen)}", LayoutNote, stacklevel=2)


def _batch_of(chunk: Chunk, columns: dict[str, int]) -> Batch:
    rows, cells = read_cells(chunk.data, columns)
    check_cells(chunk, rows, cells, columns)
    # A sentence ends where a line was skipped.
    bounds = consecutive_offsets(rows)
    for name in _LABELS.keys() & cells.keys():
        bounds = np.union1d(bounds, _label_changes(cells[name]))
    lines = rows + chunk.first_line
    batch = Batch(cells["word"], bounds, cells.get("tag"), chunk.source, lines, "tsv")
    return batch._replace(lemmas=lemmas_among(cells), xpos=cells.get("xpos"), feats=cells.get("feats"))


def _label_changes(labels: Strings) -> Ints:
    """Where a column of sentence numbers moves on. An empty cell continues the sentence."""
    filled = np.flatnonzero(labels.ends > labels.starts)
    changes: Ints = filled[run_offsets(labels.take(filled).distinct()[0])[:-1]]
    return changes


def _last_change(data: bytes, columns: dict[str, int]) -> int:
    """The byte at which the last line begins that has a new sentence number, or 0."""
    if "sentence" not in columns:
        return 0
    labels = read_cells(data, {"sentence": columns["sentence"]})[1]["sentence"]
    # The first number may be that of the chunk before.
    changes = _label_changes(labels)[1:]
    return data.rfind(b"\n", 0, labels.starts[changes[-1]]) + 1 if len(changes) else 0


def _as_plain_rows(chunk: Chunk, layout: Layout) -> Chunk:
    """The chunk with tabs between its cells, and with no title, header, document marks or spreadsheet's quotes."""
    skipped = layout.skipped + 1 - chunk.first_line
    if skipped > 0:
        *dropped, rest = chunk.data.split(b"\n", skipped)
        chunk = chunk._replace(data=b"\n" * len(dropped) + rest)
    if DOCUMENT_START.encode() in chunk.data:
        chunk = chunk._replace(data=re.sub(rb"(?m)^%s(?:[ \t,;].*)?$" % DOCUMENT_START.encode(), b"", chunk.data))
    has_quotes = b'"' in chunk.data
    torn = re.search(rb'"(?<![^\n]")[^\t\n"]+\t[^\t\n"]+"[\t\n]', chunk.data) if has_quotes else None
    if torn:
        raise chunk.error(chunk.row_at(torn.start()), "this quoted cell has a tab in it; remove the tab")
    if layout.delimiter != "\t":
        split = _spaced_row if layout.delimiter == " " else _comma_row
        rows = [split(chunk, number, row, layout) for number, row in enumerate(chunk.rows())]
    elif has_quotes and re.search(rb'"[^\t\n]+"', chunk.data):
        rows = ["\t".join(cells_of(row, "\t")) if row.count('"') > 1 else row for row in chunk.rows()]
    elif layout.headings:
        rows = chunk.rows()
    else:
        return chunk
    if layout.headings:  # files that were joined repeat it
        rows = ["" if layout.is_header(row) else row for row in rows]
    return chunk._replace(data="\n".join([*rows, ""]).encode())


def _spaced_row(chunk: Chunk, number: int, row: str, layout: Layout) -> str:
    cells = row.split()
    # CoNLL-2009 adds a column for each predicate of a sentence.
    if cells and len(cells) != layout.width and min(len(cells), layout.width) < CONLL_2009_WIDTH:
        problem = f"this line has {counted(len(cells), 'column')} where the others have {layout.width}"
        raise chunk.error(number, f"{problem}; mend it, separate the columns by tabs, or give --from lines for prose")
    return "\t".join(cells)


def _comma_row(chunk: Chunk, number: int, row: str, layout: Layout) -> str:
    try:
        cells = cells_of(row, layout.delimiter)
    except csv.Error as error:
        raise chunk.error(
            number, f"this is not valid CSV ({error}); save the table as TSV, or give --from lines for prose"
        ) from None
    if row.count('"') % 2 or any(cells[max(layout.width, len(layout.headings)) :]):
        raise chunk.error(number, f'a {layout.delimiter} or " in a cell must be quoted; {_COMMA_ADVICE}')
    return "\t".join(without_formula_guard(cell).replace("\t", " ") for cell in cells)


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    writer.refuse_cell_breaks(batch, annotations)
    if has_other_cells(batch):
        return headed_table(batch, annotations, "\t")
    line_ends = Column.of(["\n", "\n\n"], batch.ends_sentence())
    return Piece(join(*word_lines(batch, annotations), line_ends).data)


def check_reversible(batch: Batch, writer: Writer) -> None:
    def is_misread(text: str) -> bool:
        return text == DOCUMENT_START or (text[0] == '"' and unquoted([text]) != [text])

    writer.refuse_outer_spaces(batch)
    if has_other_cells(batch):  # its cells are quoted
        return
    writer.refuse(batch, "word", Labels.of(batch.words), is_misread, "use --to jsonl")
    if batch.tags:
        writer.refuse(batch, "tag", Labels.of(batch.tags), is_misread, "use --to jsonl")
