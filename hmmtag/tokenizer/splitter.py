"""What readers use to cut raw text, in chunks or in Python's strings, into sentences, tokens and words."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of, offsets_of
from hmmtag.text._scanning import split_words
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk, word_offsets
from hmmtag.text.strings import Strings, encode
from hmmtag.tokenizer.conventions import Conventions, LearntTokenizer

if TYPE_CHECKING:
    from hmmtag.tokenizer.pipeline import Pipeline


class Splitter:
    """`words` are a model's vocabulary, and `learnt` is what it learnt from raw text, if anything."""

    def __init__(
        self,
        conventions: Conventions | None = None,
        words: Strings | None = None,
        learnt: LearntTokenizer | None = None,
        entries: Strings | None = None,
    ) -> None:
        self.conventions = conventions or Conventions()
        self.words = words or Strings.of([])
        self.learnt = learnt
        self._entries = entries

    def split(self, chunk: Chunk, format: str, split_sentences: bool = True) -> Batch:
        """No sentence goes beyond its line, or in the format `text` beyond its paragraph."""
        return self._pipeline.split(chunk, format, split_sentences)

    @cached_property
    def _pipeline(self) -> "Pipeline":
        # A command has a splitter at hand whatever its input, and should pay for it only on raw text.
        from hmmtag.tokenizer.pipeline import Pipeline

        return Pipeline(self.conventions, self.words, self.learnt, self._entries)


class WhiteSpaceSplitter(Splitter):
    """A sentence is a line, or in `text` a paragraph."""

    def split(self, chunk: Chunk, format: str, split_sentences: bool = True) -> Batch:
        starts, ends, rows = split_words(chunk.data)
        is_bound = np.ones(len(rows) + 1, bool)
        is_bound[1:-1] = np.diff(rows) > (1 if format == "text" else 0)
        return Batch(
            Strings(chunk.data, starts, ends),
            np.flatnonzero(is_bound),
            source=chunk.source,
            lines=rows + chunk.first_line,
            format=format,
            line_range=chunk.line_range() if format == "lines" else None,
            is_spaceless=True,
        )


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
    if with_offsets and len(texts) == 1:
        return batch._replace(offsets=word_offsets(batch)), np.array([0, batch.sentence_count], np.int64)
    if not with_offsets:
        encoded, (forms, token_bounds, _) = Strings.of(texts), batch.typed()
        text_starts = offsets_of(encoded.ends - encoded.starts + len(_PARAGRAPH_BREAK))
        return batch, batch.bounds.searchsorted(token_bounds[forms.starts.searchsorted(text_starts)])
    text_starts = offsets_of(np.fromiter(map(len, texts), np.int64, len(texts)) + len(_PARAGRAPH_BREAK))
    spans = word_offsets(batch)
    first_words = spans[:, 0].searchsorted(text_starts)
    spans -= text_starts[:-1].repeat(lengths_of(first_words))[:, None]
    return batch._replace(offsets=spans), batch.bounds.searchsorted(first_words)


def _with_plain_newlines(text: str) -> bytes:
    """Every character keeps its place."""
    return encode(text.replace("\r\n", " \n").replace("\r", "\n") if "\r" in text else text)
