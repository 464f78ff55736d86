"""`tokens`: one sentence a line, with spaces between its words."""

from collections.abc import Iterator

import numpy as np

from hmmtag.base.arrays import lengths_of, run_offsets
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.writing import Piece, Writer, words_with_spaces
from hmmtag.text._scanning import split_words
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import Column, join
from hmmtag.text.offsets import with_offsets
from hmmtag.text.strings import Strings

SPACE_ADVICE = "use --to tsv or --to jsonl"


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    return (with_offsets(split_at_spaces(chunk), chunk) for chunk in chunks)


def split_at_spaces(chunk: Chunk) -> Batch:
    """A sentence for each line that is not blank."""
    starts, ends, rows = split_words(chunk.data)
    return Batch(
        Strings(chunk.data, starts, ends),
        run_offsets(rows),
        source=chunk.source,
        lines=rows + chunk.first_line,
        line_range=chunk.line_range(),
        is_spaceless=True,
    )


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    writer.refuse_any(batch, "word", batch.words, words_with_spaces(batch), SPACE_ADVICE)
    return Piece(sentence_lines(batch, batch.words))


def sentence_lines(batch: Batch, *token: Column | Strings) -> bytes:
    """A line of these tokens for each sentence; or for each line that was read, if the input was in lines."""
    if batch.line_range is None:
        return join(*token, Column.of([" ", "\n"], batch.ends_sentence())).data
    assert batch.lines is not None
    newlines = lengths_of(np.concatenate([[batch.line_range.start], batch.lines, [batch.line_range.stop]]))
    counts = np.bincount(newlines[1:]).nonzero()[0]
    gaps = Column.of(["\n" * count or " " for count in counts.tolist()], counts.searchsorted(newlines[1:]))
    return b"\n" * int(newlines[0]) + join(*token, gaps).data
