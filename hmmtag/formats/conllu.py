"""`conllu`: CoNLL-U, and CoNLL-U Plus, whose first line names its columns.

Input is written back byte for byte but for the cells that change. Any other text gets its lines from `conllu_lines`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints, lengths_of, ranges, run_offsets
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.conllu_writing import (
    document_comment,
    label_cells,
    misc_attributes,
    misc_with,
    new_lines,
    without_confidence,
)
from hmmtag.formats.options import ReadOptions, is_number
from hmmtag.formats.writing import Piece, Writer, has_new_tag
from hmmtag.text._scanning import parse_ids, split_cells
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch, SourceText
from hmmtag.text.chunks import Chunk, last_paragraph_end, peek, whole_sentences
from hmmtag.text.columns import Column, join
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import CONLLU_COLUMNS

STANDARD_COLUMNS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
# The columns that tagging can change.
_CHANGEABLE = ("lemma", "upos", "xpos", "feats", "misc")
_DECLARATION = re.compile(r" *# ?global\.columns ?=(.*)")
_BLANK_LINE = re.compile(rb"\n[ \t]*\n")
# What `parse_ids` gives for rows that are not words.
_COMMENT = -1
_NOT_AN_ID = -3


class Columns(NamedTuple):
    # In lower case and in the file's order.
    names: tuple[str, ...] = STANDARD_COLUMNS
    # The line that declares them in CoNLL-U Plus.
    declaration: bytes = b""

    def named(self, column: int | str, source: str) -> str:
        """The name of a column that is given by its name or its number."""
        name = str(column).lower()
        if is_number(column) and int(column) <= len(self.names):
            return self.names[int(column) - 1]
        if not set(name.split("+") if name == "upos+feats" else [name]) <= set(self.names):
            problem = f"this CoNLL-U has no column {quoted(str(column))}"
            raise HmmtagError(f"{source}: {problem}; give one of {', '.join(self.names)}, or its number")
        return name


@dataclass(eq=False)
class SourceLines(SourceText):
    """The lines that a batch was read from, which are `data[start:end]`."""

    data: bytes
    start: int
    end: int
    newline: bytes
    columns: Columns
    # Each word's cell in the columns that can change, as a span of `data`.
    cells: dict[str, Strings]

    @property
    def text(self) -> bytes:
        return self.data[self.start : self.end]

    def of_sentences(self, batch: Batch, first: int, last: int) -> "SourceLines":
        words = slice(batch.bounds[first], batch.bounds[last])
        cells = {name: column.take(words) for name, column in self.cells.items()}
        return replace(self, start=self._byte_before(batch, first), end=self._byte_before(batch, last), cells=cells)

    def _byte_before(self, batch: Batch, sentence: int) -> int:
        """Comments belong to the sentence after them."""
        if sentence == 0:
            return self.start
        blank = _BLANK_LINE.search(self.data, batch.words.ends[batch.bounds[sentence] - 1])
        return blank.end() if blank and sentence < batch.sentence_count else self.end


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, bytes.strip)
    columns = _declared_columns(head)
    roles = {"word": columns.named(options.word_column or "form", source)}
    tag_column = _tag_column(columns, source, options)
    if tag_column:
        roles["tag"] = tag_column
    if options.lemma_column or (options.lemmas and "lemma" in columns.names):
        roles["lemma"] = columns.named(options.lemma_column or "lemma", source)
    if options.morphology:
        roles |= {name: name for name in ("xpos", "feats") if name in columns.names}
    # `convert` writes tags that are not UD's to XPOS, so it looks there if UPOS is blank.
    may_take_xpos = options.tags == "optional" and not options.column and "xpos" in columns.names
    for chunk in whole_sentences(chunks, last_paragraph_end):
        if last_paragraph_end(chunk.data) < len(chunk.data):
            # Every sentence ends with a blank line, though a file's last may have been typed without.
            chunk = chunk._replace(data=chunk.data + b"\n")
        batch = _batch_of(chunk, columns, roles)
        if may_take_xpos and batch.tags:
            may_take_xpos = False
            if len(batch.tags.equals("_")) == len(batch.tags):
                roles["tag"] = "xpos"
                batch = _batch_of(chunk, columns, roles)
        yield batch


def _declared_columns(head: list[str]) -> Columns:
    first = next((row for row in head if row.strip()), "")
    declared = _DECLARATION.match(first)
    return Columns(tuple(declared[1].lower().split()), f"{first}\n".encode()) if declared else Columns()


def _tag_column(columns: Columns, source: str, options: ReadOptions) -> str | None:
    if options.tags == "ignored":
        return None
    if options.column:
        return columns.named(options.column, source)
    usual = {"4": "upos", "5": "xpos"}.get(options.usual_column or "", options.usual_column or "")
    if usual in (*CONLLU_COLUMNS, *columns.names):
        return columns.named(usual, source)
    present = next((name for name in ("upos", "xpos") if name in columns.names), None)
    return present if options.tags != "required" else columns.named(present or "upos", source)


def _batch_of(chunk: Chunk, columns: Columns, roles: dict[str, str]) -> Batch:
    """`roles` names the columns of the word, and of whatever else is wanted."""
    wanted = {columns.names[0], "id", *_CHANGEABLE, *roles.values()}
    numbers = [number for number, name in enumerate(columns.names) if name in wanted]
    rows, widths, starts, ends = split_cells(chunk.data, np.array(numbers, np.int64))
    cells = {columns.names[number]: Strings(chunk.data, *spans) for number, *spans in zip(numbers, starts, ends)}
    word_rows, bounds = _find_words(chunk, rows, widths, cells, columns)
    rows = rows[word_rows]
    cells = {name: column.take(word_rows) for name, column in cells.items()}

    words = cells[roles["word"]]
    chunk.refuse(rows, words.starts == words.ends, "this line has no word; fill it in")
    if roles.get("tag") == "upos+feats":
        cells["upos+feats"] = _with_features(cells["upos"], cells["feats"])
    read = {role: cells[name] for role, name in roles.items()}
    declared_at = chunk.data.find(columns.declaration) if chunk.first_line == 1 else -1
    start = declared_at + len(columns.declaration) if declared_at >= 0 else 0
    changeable = {name: column for name, column in cells.items() if name in _CHANGEABLE}
    return Batch(
        words,
        bounds,
        read.get("tag"),
        source=chunk.source,
        lines=rows + chunk.first_line,
        format="conllu",
        column=roles.get("tag"),
        lemmas=read.get("lemma"),
        xpos=read.get("xpos"),
        feats=read.get("feats"),
        source_text=SourceLines(chunk.data, start, len(chunk.data), chunk.newline, columns, changeable),
    )


def _find_words(
    chunk: Chunk, rows: Ints, widths: Ints, cells: dict[str, Strings], columns: Columns
) -> tuple[Ints, Ints]:
    """Which of the rows hold words, and the bounds of their sentences."""
    width = len(columns.names)
    first_cells = cells[columns.names[0]]
    ids = parse_ids(chunk.data, first_cells.starts, first_cells.ends)
    if columns.names[0] != "id":
        # Here `#` may be a word.
        is_comment = (ids == _COMMENT) & ((widths != width) | (width == 1))
        own_ids = parse_ids(chunk.data, cells["id"].starts, cells["id"].ends) if "id" in cells else 0
        ids = np.where(is_comment, _COMMENT, own_ids)
    _check_widths(chunk, rows[(widths != width) & (ids != _COMMENT)], width)
    chunk.refuse(rows, ids == _NOT_AN_ID, "the first column is not a CoNLL-U word number; mend the line")

    words = np.flatnonzero(ids >= 0)
    blank_lines_before = rows[words] - words
    bounds = run_offsets(blank_lines_before)
    if "id" in cells:
        expected = ranges(np.ones(len(bounds) - 1, np.int64), lengths_of(bounds))
        problem = "words must be numbered 1, 2, 3 ... in each sentence; look for a missing or stray blank line"
        chunk.refuse(rows[words], ids[words] != expected, problem)
    return words, bounds


def _check_widths(chunk: Chunk, odd_rows: Ints, width: int) -> None:
    """Spreadsheets pad rows with empty cells, which do no harm."""
    texts = chunk.rows() if len(odd_rows) else []
    is_bad = np.array([texts[row].rstrip().count("\t") != width - 1 for row in odd_rows], bool)
    problem = f"CoNLL-U needs {width} tab-separated columns here; mend the line, or name the format with --from"
    chunk.refuse(odd_rows, is_bad, problem)


def _with_features(upos: Strings, features: Strings) -> Strings:
    """`NOUN|Case=Nom`, or the UPOS alone."""
    has_both: Bools = features.ends > features.starts
    has_both[features.equals("_")] = False
    has_both[upos.equals("_")] = False
    ends = np.where(has_both, features.ends, features.starts)
    return join(upos, Column.of(["", "|"], has_both), Strings(features.data, features.starts, ends))


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    tagging = annotations.tags
    lines = batch.source_text
    if not isinstance(lines, SourceLines):
        return Piece(new_lines(batch, annotations, writer))
    body = _rewritten(batch, lines, annotations, writer) if tagging and batch.sentence_count else lines.text
    if batch.begins_document and batch.sentence_count:
        first_word = batch.words.starts[0] - lines.start
        if not re.search(rb"(?m)^# ?newdoc\b", body[:first_word]):
            body = document_comment(batch.source).encode() + body.lstrip()
    if lines.newline == b"\n":
        return Piece(body, lines.columns.declaration)
    return Piece(body.replace(b"\n", lines.newline), lines.columns.declaration.replace(b"\n", lines.newline))


def _rewritten(batch: Batch, lines: SourceLines, annotations: Annotations, writer: Writer) -> bytes:
    """The batch's own lines, with the annotations in place of what their columns held."""
    new = label_cells(annotations, writer)
    attributes = misc_attributes(annotations)
    for name in sorted({*new, *(["misc"] if attributes else [])} - lines.cells.keys()):
        problem = f"global.columns has no {name.upper()} to write to"
        raise HmmtagError(f"{batch.source}:1: {problem}; add that column, or use --to tsv")
    if "misc" in lines.cells and b"Confidence=" in lines.text:
        new["misc"] = Column(without_confidence(lines.cells["misc"], np.flatnonzero(has_new_tag(batch, annotations))))
    if attributes:
        new["misc"] = misc_with(new["misc"].strings if "misc" in new else lines.cells["misc"], attributes)

    names = sorted(new, key=lines.columns.names.index)
    last_ends = lines.cells[names[-1]].ends
    # Before each new cell comes all that lay between it and the cell replaced before it.
    starts = np.append(lines.start, last_ends[:-1])
    parts: list[Column | Strings] = []
    for name in names:
        parts += [Strings(lines.data, starts, lines.cells[name].starts), new[name]]
        starts = lines.cells[name].ends
    return join(*parts).data + lines.data[last_ends[-1] : lines.end]
