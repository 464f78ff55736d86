"""The cells of a word's row, which `tsv`, `csv` and `vrt` share, and the table with a header."""

import re
from collections.abc import Callable

import numpy as np

from hmmtag.arrays import lengths_of, rows_of
from hmmtag.formats.tables.quoting import FORMULA_BYTES, in_quotes_if_needed, with_formula_guard
from hmmtag.formats.writing import Piece, confidence_column, printable, text_rows_of
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch
from hmmtag.text.columns import Column, floats, integers, join, join_groups, rewritten, separated
from hmmtag.text.strings import Strings

_PLAIN_NUMBER = r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?"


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
    from hmmtag.formats.tables.records import clear_of

    def escape(cell: str) -> str:
        return in_quotes_if_needed(cell if delimiter == "\t" else with_formula_guard(cell), delimiter)

    def escape_kept(cell: str) -> str:
        # A number is no formula, and must stay a number to join back to its source.
        return cell if re.fullmatch(_PLAIN_NUMBER, cell) else escape(cell)

    numbers = batch.sentences_before + 1 + np.arange(batch.sentence_count, dtype=np.int64)
    cells = {"sentence": Column(integers(numbers), rows_of(batch.bounds)), **word_cells(batch, annotations, " ")}
    parts = separated(escaped(cells, FORMULA_BYTES + b',;"\n', escape), delimiter)
    headings = list(cells)
    records = text_rows_of(batch)
    if records and records.fields:
        kept = [delimiter.join(map(escape_kept, row)) + delimiter for row in records.other_cells(batch.source)]
        parts.insert(0, Column.of(kept, records.of_words(batch)))
        headings[:0] = [clear_of(name, headings, records.fields) for name in records.fields]
    if batch.is_among_several:
        parts.insert(0, escape(printable(batch.source)) + delimiter)
        headings.insert(0, "file" if "file" not in headings else "input_file")
    header = delimiter.join(map(escape, headings)) + "\n"
    return Piece(join(*parts, "\n").data, header.encode(errors="replace"))
