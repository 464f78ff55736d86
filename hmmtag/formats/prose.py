"""Reading raw text: `lines`, and running `text`."""

from collections.abc import Iterator

import numpy as np

from hmmtag.formats.options import ReadOptions
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Backlog, Chunk, with_offsets
from hmmtag.tokenizer._sentence_ends import MOST_AFTER, MOST_BEFORE
from hmmtag.tokenizer.splitter import Splitter


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    splitter = options.splitter or Splitter()
    if options.format == "text":
        batches = _read_running_text(chunks, splitter)
    else:
        batches = (with_offsets(splitter.split(chunk, "lines", options.split_sentences), chunk) for chunk in chunks)
    return _with_paragraphs(batches, int(options.format == "text")) if options.structure else batches


def _with_paragraphs(batches: Iterator[Batch], blank_lines: int) -> Iterator[Batch]:
    last_line = -2
    for batch in batches:
        yield batch._replace(paragraphs=batch.paragraph_starts(blank_lines, last_line))
        if batch.sentence_count and batch.lines is not None:
            last_line = int(batch.lines[-1])


def _read_running_text(chunks: Iterator[Chunk], splitter: Splitter) -> Iterator[Batch]:
    """The last sentences of a chunk may depend on the next, so they wait and are read again with that."""
    backlog = Backlog(chunks)
    # So many bytes at the start of what waits have been passed on already, and are only there as context.
    context = 0
    for text, is_last in backlog:
        whole = with_offsets(splitter.split(text, "text"), text)
        batch = _after(whole, context)
        ends_paragraph = not text.data[text.data.rfind(b"\n", 0, -1) + 1 :].strip()
        if is_last or ends_paragraph or not batch.sentence_count:
            context = 0
            yield batch
            continue
        settled = _settled_sentences(batch)
        start, context = _context_before(whole, len(batch.words) - int(batch.bounds[settled]))
        backlog.keep(text, start)
        if settled:
            yield batch.sentences(0, settled)


def _settled_sentences(batch: Batch) -> int:
    """How many sentences end so far before the batch does that no further text can move their ends."""
    token_bounds = batch.typed().bounds
    return int(batch.bounds.searchsorted(token_bounds[max(len(token_bounds) - 1 - MOST_AFTER, 0)], "right")) - 1


def _context_before(whole: Batch, word_count: int) -> tuple[int, int]:
    """The byte at which the text begins that leads up to the last `word_count` words, and its length.

    The splitter looks back a few tokens. Without them its decisions would depend on how the input arrived.
    """
    tokens = whole.typed()
    starts, ends = tokens.forms.starts, tokens.forms.ends
    sentence = int(np.searchsorted(tokens.bounds, len(whole.words) - word_count))
    # The context begins after a space, since a part of a piece would be cut differently.
    latest = max(sentence - MOST_BEFORE, 0)
    after_spaces = np.flatnonzero(ends[:latest] < starts[1 : latest + 1]) + 1
    first = after_spaces[-1] if len(after_spaces) else 0
    return int(starts[first]), int(starts[sentence] - starts[first])


def _after(batch: Batch, context: int) -> Batch:
    """The batch without the tokens in its first bytes, after which a sentence begins."""
    if not context:
        return batch
    tokens = batch.typed()
    word = tokens.bounds[np.searchsorted(tokens.forms.ends, context, "right")]
    bounds = np.array(sorted({*batch.bounds.tolist(), int(word)}), np.int64)
    return batch._replace(bounds=bounds).sentences(int(np.searchsorted(bounds, word)), len(bounds) - 1)
