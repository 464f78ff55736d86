"""The cells of a word's row, which `tsv`, `csv` and `vrt` share, and the table with a header."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of, offsets_of, rows_of
from hmmtag.base.errors import warn
from hmmtag.formats.tables.other_cells import other_columns
from hmmtag.formats.tables.quoting import FORMULA_BYTES, in_quotes_if_needed, with_formula_guard
from hmmtag.formats.tables.records import clear_of
from hmmtag.formats.writing import Piece, confidence_column, printable
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch, sentence_runs
from hmmtag.text.columns import Column, floats, integers, join, join_groups, rewritten, separated
from hmmtag.text.strings import Strings

_PLAIN_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9]([eE][-+]?[0-9]+| ?%)?")
_SUSPECT_BYTES = FORMULA_BYTES + b',;"\n'
# A row's other cells are repeated for each of its words, so a table is written in parts of about this size.
_PART_BYTES = 8 << 20
_WARNING_FACTOR = 100


def word_cells(batch: Batch, annotations: Annotations, between_tags: str) -> dict[str, Column]:
    """The columns by their headings. `between_tags` separates a word's possible tags."""
    tagging = annotations.tags
    cells = {"word": Column(batch.words)}
    if tagging:
        cells["tag"] = tagging.column()
    if annotations.lemmas is not None:
        cells["lemma"] = Column(annotations.lemmas)
    if annotations.xpos:
        cells["xpos"] = annotations.xpos.column()
    if annotations.feats:
        cells["feats"] = annotations.feats.column()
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
        offsets, tags, probabilities = annotations.posteriors
        names = Column.of([f"{name} " for name in tagging.names], tags)
        cells["probabilities"] = Column(
            join_groups(offsets, between_tags, names, floats(probabilities, is_exact=False))
        )
    if annotations.confidence is not None:
        cells["confidence"] = confidence_column(annotations.confidence)
    return cells


def word_lines(batch: Batch, annotations: Annotations) -> list[Column | Strings | str]:
    """The parts of each word's line of cells between tabs, less its end."""
    return separated(list(word_cells(batch, annotations, "\t").values()), "\t")


def escaped(cells: dict[str, Column], suspects: bytes, escape: Callable[[str], str]) -> list[Column]:
    return [column._replace(strings=rewritten(column.strings, suspects, escape)) for column in cells.values()]


def headed_table(batch: Batch, annotations: Annotations, delimiter: str) -> Piece:
    """A row for each word: where it is from, its sentence's number, and its own cells."""

    def escape(cell: str) -> str:
        return in_quotes_if_needed(cell if delimiter == "\t" else with_formula_guard(cell), delimiter)

    def escape_kept(cell: str) -> str:
        # A number is no formula, and must stay a number to join back to its source.
        return in_quotes_if_needed(cell, delimiter) if _PLAIN_NUMBER.fullmatch(cell) else escape(cell)

    numbers = batch.sentences_before + 1 + np.arange(batch.sentence_count, dtype=np.int64)
    cells = {"sentence": Column(integers(numbers), rows_of(batch.bounds)), **word_cells(batch, annotations, " ")}
    kept = other_columns(batch)
    columns = [*escaped(kept, _SUSPECT_BYTES, escape_kept), *escaped(cells, _SUSPECT_BYTES, escape)]
    headings = [*(clear_of(name, cells, kept) for name in kept), *cells]
    if batch.is_among_several:
        columns.insert(0, Column.of([escape(printable(batch.source))], np.zeros(len(batch.words), np.int64)))
        headings.insert(0, "file" if "file" not in headings else "input_file")
    header = (delimiter.join(map(escape, headings)) + "\n").encode(errors="replace")

    sizes = offsets_of(sum((column.sizes() for column in kept.values()), np.ones(len(batch.words), np.int64)))
    if sizes[-1] <= _PART_BYTES:
        return Piece(join(*separated(columns, delimiter), "\n").data, header)
    if sizes[-1] > _WARNING_FACTOR * (
        len(batch.words.data) + sum(len(column.strings.data) for column in kept.values())
    ):
        problem = f"the other columns go with each word, which makes the output over {_WARNING_FACTOR} times the input"
        warn(f"{batch.source}: {problem}; choose among them with --keep-columns")
    parts = _in_parts(columns, sizes, delimiter)
    return Piece(next(parts), header, more=parts)


def _in_parts(columns: list[Column], sizes: Ints, delimiter: str) -> Iterator[bytes]:
    """`sizes` are the offsets that the rows will roughly have."""
    for first, last in sentence_runs(sizes, _PART_BYTES):
        yield join(*separated([column.rows(first, last) for column in columns], delimiter), "\n").data
