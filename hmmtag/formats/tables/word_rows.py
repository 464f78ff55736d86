"""The cells of a word's row, which `tsv`, `csv` and `vrt` share, and the tables that they make."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of, offsets_of, rows_of
from hmmtag.base.errors import warn
from hmmtag.formats.tables.records import Records, clear_of
from hmmtag.formats.tables.rows import as_cell, in_quotes_if_needed
from hmmtag.formats.writing import Piece, confidence_column, has_new_tag, printable
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch, sentence_runs
from hmmtag.text.columns import Column, floats, integers, join, join_groups, rewritten, separated
from hmmtag.text.strings import Strings

_PLAIN_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9]([eE][-+]?[0-9]+| ?%)?")
_SUSPECT_BYTES = b'-=+@,;"\t\n\r'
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


def other_columns(batch: Batch, annotations: Annotations) -> dict[str, Column]:
    """The input's columns that go with each word, but for those that the annotations replace or leave out of date."""
    if isinstance(batch.source_text, Records):
        records = batch.source_text.of_words(batch)
        cells_by_name = batch.source_text.other_cells(batch.source)
        return {name: Column(Strings.of(cells), records) for name, cells in cells_by_name.items()}
    if batch.other_cells is None:
        return {}
    labels = {"tag": annotations.tags, "known": annotations.unknown, "start": batch.offsets, "end": batch.offsets}
    labels |= {"lemma": annotations.lemmas, "xpos": annotations.xpos, "feats": annotations.feats}
    labels |= {"confidence": annotations.confidence, "probabilities": annotations.posteriors}
    columns = {}
    for name, cells in batch.other_cells.columns.items():
        role = batch.other_cells.roles.get(name, "")
        is_about_old_tag = annotations.tags and re.fullmatch(r"confidence|probabilities|tag\d+", role)
        if labels.get(role) is not None or (is_about_old_tag and batch.tags is None):
            continue
        if is_about_old_tag:
            cells = Strings(
                cells.data, cells.starts, np.where(has_new_tag(batch, annotations), cells.starts, cells.ends)
            )
        columns[name] = Column(cells)
    return columns


def escaped(cells: dict[str, Column], suspects: bytes, escape: Callable[[str], str]) -> list[Column]:
    return [column._replace(strings=rewritten(column.strings, suspects, escape)) for column in cells.values()]


def has_header(batch: Batch, annotations: Annotations) -> bool:
    """Whether the batch has one as TSV."""
    if isinstance(batch.source_text, Records):
        return bool(batch.source_text.text_field or batch.source_text.fields)
    others = batch.other_cells
    return bool(others and others.needs_header and other_columns(batch, annotations))


def plain_table(batch: Batch, annotations: Annotations) -> Piece:
    """TSV with no header and no quoting, and a blank line after each sentence."""
    kept = other_columns(batch, annotations)
    cells = word_cells(batch, annotations, " " if kept else "\t")
    line_ends = Column.of(["\n", "\n\n"], batch.ends_sentence())
    text = join(*separated([*cells.values(), *kept.values()], "\t"), line_ends).data
    return Piece(re.sub(rb"(?<!\t)\t+\n", b"\n", text) if kept and b"\t\n" in text else text)


def as_cells(strings: Strings, delimiter: str) -> Strings:
    """Quoted and guarded for a table with a header. A number is no formula, and must stay one to be joined on."""

    def escape(cell: str) -> str:
        return in_quotes_if_needed(cell, delimiter) if _PLAIN_NUMBER.fullmatch(cell) else as_cell(cell, delimiter)

    return rewritten(strings, _SUSPECT_BYTES, escape)


def headed_table(batch: Batch, annotations: Annotations, delimiter: str) -> Piece:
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
    kept = other_columns(batch, annotations)
    own_part = dict(zip(cells, escaped(cells, _SUSPECT_BYTES, escape)))
    kept_part = {
        clear_of(name, cells, kept): Column(as_cells(strings, delimiter), choices)
        for name, (strings, choices) in kept.items()
    }
    columns = own_part | kept_part if others else kept_part | own_part
    if batch.is_among_several:
        files = Column.of([escape(printable(batch.source))], np.zeros(len(batch.words), np.int64))
        columns = {"file" if "file" not in columns else "input_file": files, **columns}
    header = (delimiter.join(map(escape, columns)) + "\n").encode(errors="replace")
    rows = [*separated(list(columns.values()), delimiter), line_ends]

    sizes = offsets_of(sum((column.sizes() for column in kept.values()), np.ones(len(batch.words), np.int64)))
    if sizes[-1] <= _PART_BYTES:
        return Piece(join(*rows).data, header)
    if sizes[-1] > _WARNING_FACTOR * (
        len(batch.words.data) + sum(len(column.strings.data) for column in kept.values())
    ):
        problem = f"the other columns go with each word, which makes the output over {_WARNING_FACTOR} times the input"
        warn(f"{batch.source}: {problem}; choose among them with --keep-columns")
    parts = _in_parts(rows, sizes)
    return Piece(next(parts), header, more=parts)


def _in_parts(rows: list[Column | Strings | str], sizes: Ints) -> Iterator[bytes]:
    """`sizes` are the offsets that the rows will roughly have."""
    for first, last in sentence_runs(sizes, _PART_BYTES):
        yield join(*(part.rows(first, last) if isinstance(part, Column) else part for part in rows)).data
