"""`csv`: a table for spreadsheets and data frames, with a header and one word a row."""

from collections.abc import Iterator

from hmmtag.formats import tsv
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.tables.word_rows import headed_table
from hmmtag.formats.writing import Piece, Writer
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    """What is saved as CSV may have commas, semicolons or tabs, so one reader of tables finds the delimiter."""
    return tsv.read(chunks, source, options)


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    writer.refuse_cell_breaks(batch, annotations)
    return headed_table(batch, annotations, ",")


def check_reversible(batch: Batch, writer: Writer) -> None:
    writer.refuse_outer_spaces(batch)
