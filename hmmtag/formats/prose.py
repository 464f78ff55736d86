"""Reading raw text: `lines`, and running `text`."""

from collections.abc import Iterator

import numpy as np

from hmmtag.formats.options import ReadOptions
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk, check_sentence_size, joined
from hmmtag.tokenizer._sentence_ends import MOST_AFTER, MOST_BEFORE
from hmmtag.tokenizer.splitter import Splitter

# A longer sentence is read again only once its text has doubled, which keeps the time linear.
_SHORT_BYTES = 4096


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    splitter = options.splitter or Splitter()
    if options.format == "text":
        batches = _read_running_text(chunks, splitter)
    else:
        batches = (splitter.split(chunk, "lines", options.split_sentences) for chunk in chunks)
    return _with_paragraphs(batches, int(options.format == "text")) if options.structure else batches


def _with_paragraphs(batches: Iterator[Batch], blank_lines: int) -> Iterator[Batch]:
    last_line = -2
    for batch in batches:
        yield batch._replace(paragraphs=batch.paragraph_starts(blank_lines, last_line))
        if batch.sentence_count and batch.lines is not None:
            last_line = int(batch.lines[-1])


def _read_running_text(chunks: Iterator[Chunk], splitter: Splitter) -> Iterator[Batch]:
    """The last sentences of a chunk may depend on the next, so they wait and are read again with that."""
    waiting: list[Chunk] = []
    size = least_size = 0
    # So many bytes at the start of what waits have been passed on already, and are only there as context.
    context = 0
    for chunk in chunks:
        waiting.append(chunk)
        size += len(chunk.data)
        check_sentence_size(waiting)
        ends_paragraph = not chunk.data[chunk.data.rfind(b"\n", 0, -1) + 1 :].strip()
        if size < least_size and not ends_paragraph and b"\n\n" not in chunk.data:
            continue
        text = joined(waiting)
        whole = splitter.split(text, "text")
        batch = _after(whole, context)
        if ends_paragraph or not batch.sentence_count:
            waiting = []
            size = least_size = context = 0
            yield batch
            continue
        settled = _settled_sentences(batch)
        rest, context = _text_from(text, whole, len(batch.words) - int(batch.bounds[settled]))
        waiting = [rest]
        size = len(rest.data)
        least_size = 2 * size if size > _SHORT_BYTES else 0
        if settled:
            yield batch.sentences(0, settled)
    if waiting:
        yield _after(splitter.split(joined(waiting), "text"), context)


def _settled_sentences(batch: Batch) -> int:
    """How many sentences end so far before the batch does that no further text can move their ends."""
    token_bounds = batch.typed().bounds
    return int(batch.bounds.searchsorted(token_bounds[max(len(token_bounds) - 1 - MOST_AFTER, 0)], "right")) - 1


def _text_from(text: Chunk, whole: Batch, word_count: int) -> tuple[Chunk, int]:
    """The text from a little before its last `word_count` words, and the bytes that come before those.

    The splitter looks back a few tokens. Without them its decisions would depend on how the input arrived.
    """
    assert whole.lines is not None
    tokens = whole.typed()
    starts, ends = tokens.forms.starts, tokens.forms.ends
    sentence = int(np.searchsorted(tokens.bounds, len(whole.words) - word_count))
    # The context begins after a space, since a part of a piece would be cut differently.
    latest = max(sentence - MOST_BEFORE, 0)
    after_spaces = np.flatnonzero(ends[:latest] < starts[1 : latest + 1]) + 1
    first = after_spaces[-1] if len(after_spaces) else 0
    rest = text._replace(data=text.data[starts[first] :], first_line=int(whole.lines[tokens.bounds[first]]))
    return rest, int(starts[sentence] - starts[first])


def _after(batch: Batch, context: int) -> Batch:
    """The batch without the tokens in its first bytes, after which a sentence begins."""
    if not context:
        return batch
    tokens = batch.typed()
    word = tokens.bounds[np.searchsorted(tokens.forms.ends, context, "right")]
    bounds = np.array(sorted({*batch.bounds.tolist(), int(word)}), np.int64)
    return batch._replace(bounds=bounds).sentences(int(np.searchsorted(bounds, word)), len(bounds) - 1)
