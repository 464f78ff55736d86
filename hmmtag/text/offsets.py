"""Where words lay in the text, in code points, as a Python string counts them."""

from collections.abc import Iterator

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk


def code_points(data: bytes, places: Ints) -> Ints:
    """The number of code points before each of these bytes of UTF-8."""
    if data.isascii():
        return places
    continuations = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
    return places - np.searchsorted(continuations, places)


def word_offsets(batch: Batch) -> Ints:
    """[word, 2]: where each word's token starts and ends in the text that the splitter was given."""
    forms = batch.tokens.forms if batch.tokens else batch.words
    spans = np.empty((len(forms), 2), np.int64)
    spans[:, 0] = forms.starts
    spans[:, 1] = forms.ends
    spans = code_points(forms.data, spans)
    return spans.repeat(lengths_of(batch.tokens.bounds), axis=0) if batch.tokens else spans


def with_characters_in_place(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """The chunks with their offsets, and with a space for each CR that their line ends have lost."""
    offset = 0
    for chunk in chunks:
        data = chunk.data
        if chunk.typed:
            data = chunk.typed.replace(b"\r\r\n", b"  \n").replace(b"\r\n", b" \n").replace(b"\r", b"\n")
            data += b"\n" * (chunk.data.endswith(b"\n") and not data.endswith(b"\n"))
            # A first LF may be the rest of the line end before it.
            data = data.replace(b"\n", b" ", data.count(b"\n") - chunk.data.count(b"\n"))
        yield chunk._replace(data=data, offset=offset)
        offset += len(data.decode())


def with_offsets(batch: Batch, chunk: Chunk) -> Batch:
    """A batch that was cut from the chunk, with its offsets in the file if those are wanted."""
    return batch if chunk.offset is None else batch._replace(offsets=chunk.offset + word_offsets(batch))
