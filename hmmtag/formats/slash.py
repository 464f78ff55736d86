"""`slash`: one sentence a line, of `word/TAG` or `word_TAG`."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from hmmtag.base.arrays import consecutive_offsets, run_offsets
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.tokens import SPACE_ADVICE, sentence_lines, split_at_spaces
from hmmtag.formats.writing import Piece, Writer, words_with_spaces
from hmmtag.text.annotations import Annotations, Labels, NBest
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk, peek, whole_sentences
from hmmtag.text.columns import Column, join_groups
from hmmtag.text.normalize import SPACE, unescape_penn
from hmmtag.text.strings import Strings

UNKNOWN_MARK = "?"
# As a word with this very tag, it parts sentences in the data of some courses.
BOUNDARY = "###"


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    batches = (
        batch for batch in _between_boundaries(chunks, options.separator.join([BOUNDARY] * 2)) if batch.sentence_count
    )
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


def _between_boundaries(chunks: Iterator[Chunk], boundary: str) -> Iterator[Batch]:
    """A sentence ends at `###/###`. In a file that has one token a line, it ends only there, or at a blank line."""
    marker = boundary.encode()
    head, chunks = peek(chunks, bytes.strip)
    has_token_lines = boundary in map(str.strip, head) and all(len(row.split()) < 2 for row in head)
    if has_token_lines:
        chunks = whole_sentences(chunks, lambda data: data.rfind(b"\n" + marker) + 1)
    for chunk in chunks:
        batch = split_at_spaces(chunk)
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
    if not batch.sentence_count:
        return Piece(b"" if annotations.nbest else sentence_lines(batch, batch.words))
    tagging = annotations.tags
    if tagging is None:
        advice = "give --column or --to tokens, or run `hmmtag tag`"
        raise HmmtagError(f"{batch.place(0)}: found no tags to write; {advice}")
    writer.refuse_any(batch, "word", batch.words, words_with_spaces(batch), SPACE_ADVICE)
    writer.refuse(batch, "tag", tagging, SPACE.search, SPACE_ADVICE)
    writer.refuse(batch, "tag", tagging, lambda tag: writer.separator in tag, "choose another --separator")
    tags = tagging.column(lambda name: writer.separator + name)
    marks = [] if annotations.unknown is None else [Column.of(["", UNKNOWN_MARK], annotations.unknown)]
    if annotations.nbest:
        return Piece(_ranked_lines(batch, annotations.nbest, tags, marks))
    return Piece(sentence_lines(batch, batch.words, tags, *marks))


def _ranked_lines(batch: Batch, nbest: NBest, tags: Column, marks: list[Column]) -> bytes:
    """For each sentence, a line for each tagging and then a blank one."""
    paths = nbest.paths[: nbest.counts.max()]
    taggings = [join_groups(batch.bounds, " ", batch.words, tags._replace(choices=path), *marks) for path in paths]
    lines = []
    for sentence, count in enumerate(nbest.counts.tolist()):
        lines += [f"{nbest.logprobs[rank, sentence]:.6f}\t{taggings[rank][sentence]}\n" for rank in range(count)]
        lines.append("\n")
    return "".join(lines).encode()


def check_reversible(batch: Batch, writer: Writer) -> None:
    writer.refuse(batch, "word", Labels.of(batch.words), lambda word: unescape_penn(word) != word, "use --to tsv")
