"""Running prose that comes as Python strings: from a caller, a table's cells or a document's elements."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from hmmtag.arrays import Ints
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.offsets import word_offsets
from hmmtag.text.strings import encode
from hmmtag.tokenizing.splitter import Splitter

# Nothing that the splitter decides depends on what lies beyond this.
_PARAGRAPH_BREAK = "\n\n"


def split_strings(
    texts: Sequence[str], splitter: Splitter, source: str = "<text>", with_offsets: bool = True
) -> tuple[Batch, Ints]:
    """Cuts each text just as it would be cut alone. Text n has the sentences from `bounds[n]` up to `bounds[n + 1]`.

    The batch's `offsets` count code points in each word's own text. Its `lines` count through all the texts.
    """
    joined = _PARAGRAPH_BREAK.join(texts)
    batch = splitter.split(Chunk(_with_plain_newlines(joined) + b"\n", source), "text")
    sizes = map(len, texts if with_offsets or joined.isascii() else map(encode, texts))
    text_starts = np.array([0, *accumulate([size + len(_PARAGRAPH_BREAK) for size in sizes])], np.int64)
    if not with_offsets:
        forms, token_bounds, _ = batch.typed()
        return batch, batch.bounds.searchsorted(token_bounds[forms.starts.searchsorted(text_starts)])
    spans = word_offsets(batch)
    first_words = spans[:, 0].searchsorted(text_starts)
    spans -= text_starts[:-1].repeat(first_words[1:] - first_words[:-1])[:, None]
    return batch._replace(offsets=spans), batch.bounds.searchsorted(first_words)


def _with_plain_newlines(text: str) -> bytes:
    """Every character keeps its place."""
    return encode(text.replace("\r\n", " \n").replace("\r", "\n") if "\r" in text else text)
