"""`tokens` and `slash`: one sentence a line, with spaces between its words. In `slash`, each is `word/TAG`."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from hmmtag.base.arrays import consecutive_offsets, lengths_of, run_offsets
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.writing import Piece, Writer
from hmmtag.text.batch import Annotations, Batch, NBest
from hmmtag.text.chunks import Chunk, peek, whole_sentences, with_offsets
from hmmtag.text.strings import Column, Strings, join, join_groups, unescape_penn
from hmmtag.tokenizer.splitter import WhiteSpaceSplitter

UNKNOWN_MARK = "?"
# As a word with this very tag, it parts sentences in the data of some courses.
BOUNDARY = "###"


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    if options.format == "tokens":
        yield from (with_offsets(_split_at_spaces(chunk), chunk) for chunk in chunks)
        return
    boundary = options.separator.join([BOUNDARY] * 2)
    batches = (batch for batch in _between_boundaries(chunks, boundary) if batch.sentence_count)
    first = next(batches, None)
    if first is None:
        return
    separator = _separator_of(first.words.take(slice(first.bounds[1])).tolist(), options.separators())
    for batch in chain([first], batches):
        numbers, distinct = batch.words.distinct()
        pairs = [token.rpartition(separator) for token in distinct.tolist()]
        for number, (word, _, tag) in enumerate(pairs):
            if not word or not tag:
                token = distinct[number]
                lacks = "word" if tag and token.startswith(separator) else "tag"
                place = batch.place(int((numbers == number).argmax()))
                raise HmmtagError(f"{place}: {quoted(token)} has no {lacks}; write it as word{separator}TAG")
        words = Strings.of([unescape_penn(word) for word, _, _ in pairs]).take(numbers)
        tags = None if options.tags == "ignored" else Strings.of([tag for _, _, tag in pairs]).take(numbers)
        yield batch._replace(words=words, tags=tags, format="slash", line_range=None)


def _split_at_spaces(chunk: Chunk) -> Batch:
    return WhiteSpaceSplitter().split(chunk, "lines")._replace(format="tokens")


def _between_boundaries(chunks: Iterator[Chunk], boundary: str) -> Iterator[Batch]:
    """A sentence ends at `###/###`. In a file that has one token a line, it ends only there, or at a blank line."""
    marker = boundary.encode()
    head, chunks = peek(chunks, bytes.strip)
    has_token_lines = boundary in map(str.strip, head) and all(len(row.split()) < 2 for row in head)
    if has_token_lines:
        chunks = whole_sentences(chunks, lambda data: data.rfind(b"\n" + marker) + 1)
    for chunk in chunks:
        batch = _split_at_spaces(chunk)
        if has_token_lines or marker in chunk.data:
            assert batch.lines is not None
            kept = np.flatnonzero(batch.words.differs_from(boundary))
            lines = batch.lines[kept]
            runs = consecutive_offsets(lines) if has_token_lines else run_offsets(lines)
            bounds = np.union1d(runs, consecutive_offsets(kept))
            batch = batch._replace(words=batch.words.take(kept), bounds=bounds, lines=lines)
        yield batch


def _separator_of(first_sentence: list[str], separators: list[str]) -> str:
    """Another takes the place of the first if it is in more of the tokens, and in most."""
    counts = [sum(separator in token[1:-1] for token in first_sentence) for separator in separators]
    return separators[counts.index(max(counts)) if 2 * max(counts) > len(first_sentence) else 0]


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    tagging = annotations.tags if writer.format == "slash" else None
    writer.refuse_spaces(batch, tagging)
    if writer.format == "tokens" or not batch.sentence_count:
        return Piece(b"" if annotations.nbest else _sentence_lines(batch, batch.words))
    if tagging is None:
        advice = "give --column or --to tokens, or run `hmmtag tag`"
        raise HmmtagError(f"{batch.place(0)}: found no tags to write; {advice}")
    writer.refuse_tags(batch, tagging, re.escape(writer.separator), "choose another --separator")
    tags = tagging.column(lambda name: writer.separator + name)
    marks = [] if annotations.unknown is None else [Column.of(["", UNKNOWN_MARK], annotations.unknown)]
    if annotations.nbest:
        return Piece(_ranked_lines(batch, annotations.nbest, tags, marks))
    return Piece(_sentence_lines(batch, batch.words, tags, *marks))


def _sentence_lines(batch: Batch, *token: Column | Strings) -> bytes:
    """A line of these tokens for each sentence; or for each line that was read, if the input was in lines."""
    if batch.line_range is None:
        return join(*token, Column.of([" ", "\n"], batch.ends_sentence())).data
    assert batch.lines is not None
    newlines = lengths_of(np.concatenate([[batch.line_range.start], batch.lines, [batch.line_range.stop]]))
    counts = np.bincount(newlines[1:]).nonzero()[0]
    gaps = Column.of(["\n" * count or " " for count in counts.tolist()], counts.searchsorted(newlines[1:]))
    return b"\n" * int(newlines[0]) + join(*token, gaps).data


def _ranked_lines(batch: Batch, nbest: NBest, tags: Column, marks: list[Column]) -> bytes:
    """For each sentence, a line for each tagging and then a blank one."""
    paths = nbest.paths[: nbest.counts.max()]
    taggings = [join_groups(batch.bounds, " ", batch.words, tags._replace(choices=path), *marks) for path in paths]
    lines = []
    for sentence, count in enumerate(nbest.counts.tolist()):
        lines += [f"{nbest.logprobs[rank, sentence]:.6f}\t{taggings[rank][sentence]}\n" for rank in range(count)]
        lines.append("\n")
    return "".join(lines).encode()
