"""Parallel text as arrays of numbers, read from files or from Python's lists."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from hmmtag.base.arrays import Bools, Ints, cut_at, lengths_of, offsets_of
from hmmtag.base.errors import HmmtagError, UsageError, counted, warn
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches, read_text
from hmmtag.text.batch import Batch, sentence_runs
from hmmtag.text.chunks import Chunk
from hmmtag.text.encodings import check_encoding, read_numbered_lines
from hmmtag.text.lists import Lines, batch_with_lengths
from hmmtag.text.sources import display_name
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.conventions import Conventions
from hmmtag.tokenizer.splitter import Splitter, WhiteSpaceSplitter

# The most words on each side of a pair. Time and memory grow with the product of the two lengths.
LONGEST_SENTENCE = 1000
# A thread takes about this many cells at a time. A cell is a source word with a target word of the same pair.
SHARD_CELLS = 200_000

# A file with a sentence on each line, or the sentences themselves.
Side: TypeAlias = "str | os.PathLike[str] | Iterable[Sequence[str]]"

SEPARATOR = b"|||"

# A beginning such as l' is a word of its own if it stands before this many different words.
LEAST_ELISIONS = 10

# What follows the apostrophe is too long to be an ending, as in Turkish Ankara'da.
_ELISION = re.compile(r"\b([^\W\d]{1,7})['’]([^\W\d]{5,})")
_MARK_APART = re.compile(rb" [.,][ \n]")
_MARK_ATTACHED = re.compile(rb"[^ \n][.,][ \n]")


class Sentences(NamedTuple):
    """One side of a parallel text. Sentence n is `tokens[bounds[n]:bounds[n + 1]]`, and may be empty."""

    # The distinct words, as they were typed.
    forms: Strings
    # [token]: its number among the forms, in 32 bits.
    tokens: np.ndarray
    bounds: Ints

    @classmethod
    def of(cls, words: Strings, bounds: Ints) -> "Sentences":
        numbers, forms = words.distinct()
        return cls(forms.compacted(), numbers.astype(np.int32), bounds)

    @classmethod
    def of_lists(cls, sentences: Iterable[Sequence[str]]) -> "Sentences":
        batch, lengths = batch_with_lengths(sentences)
        return cls.of(batch.words, offsets_of(lengths))

    @classmethod
    def joined(cls, parts: Sequence["Sentences"]) -> "Sentences":
        if not parts:
            return cls.of_lists([])
        numbers, forms = Strings.joined([part.forms for part in parts]).distinct()
        by_part = np.split(numbers.astype(np.int32), np.cumsum([len(part.forms) for part in parts]))
        tokens = np.concatenate([own_numbers[part.tokens] for part, own_numbers in zip(parts, by_part)])
        bounds = offsets_of(np.concatenate([part.lengths() for part in parts]))
        return cls(forms.compacted(), tokens, bounds)

    @property
    def sentence_count(self) -> int:
        return len(self.bounds) - 1

    def lengths(self) -> Ints:
        return lengths_of(self.bounds)

    def between(self, first: int, last: int) -> "Sentences":
        bounds = self.bounds[first : last + 1]
        return Sentences(self.forms, self.tokens[bounds[0] : bounds[-1]], bounds - bounds[0])

    def emptied(self, is_emptied: Bools) -> "Sentences":
        lengths = self.lengths()
        tokens = self.tokens[np.repeat(~is_emptied, lengths)]
        return Sentences(self.forms, tokens, offsets_of(np.where(is_emptied, 0, lengths)))

    def tolist(self) -> list[list[str]]:
        return cut_at(self.forms.take(self.tokens).tolist(), self.bounds)


class Bitext(NamedTuple):
    """Sentence n of the source and sentence n of the target translate each other."""

    source: Sentences
    target: Sentences

    @classmethod
    def joined(cls, parts: Iterable["Bitext"]) -> "Bitext":
        parts = list(parts)
        return cls(Sentences.joined([part.source for part in parts]), Sentences.joined([part.target for part in parts]))

    @property
    def pair_count(self) -> int:
        return self.source.sentence_count

    def cells(self) -> Ints:
        """[pair]: the product of its two lengths."""
        return self.source.lengths() * self.target.lengths()

    def is_too_long(self) -> Bools:
        return np.maximum(self.source.lengths(), self.target.lengths()) > LONGEST_SENTENCE

    def alignable(self) -> "Bitext":
        """The same pairs, but those with an empty or overlong side have no words at all."""
        is_left_out = self.is_too_long() | (self.cells() == 0)
        if not is_left_out.any():
            return self
        return Bitext(self.source.emptied(is_left_out), self.target.emptied(is_left_out))

    def shards(self) -> Iterator["Bitext"]:
        """Runs of pairs that are each about the same amount of work."""
        for first, last in sentence_runs(offsets_of(self.cells() + 1), SHARD_CELLS):
            yield Bitext(self.source.between(first, last), self.target.between(first, last))


def read_bitexts(sides: Sequence[Side], encoding: str | None = None) -> Iterator[Bitext]:
    """The pairs of one input or two. Those of files are given as soon as they arrive."""
    if encoding is not None:
        check_encoding(encoding)
    names = [os.fspath(side) for side in sides if isinstance(side, str | os.PathLike)]
    if len(names) == len(sides):
        for source, target in _chunks_of(names, encoding):
            bitext = Bitext(_tokenized(source), _tokenized(target))
            _warn_of_long_pairs(bitext, source.source, source.first_line)
            yield bitext
    elif len(sides) == 2:
        source_side, target_side = (_whole_side(side, encoding) for side in sides)
        yield paired(source_side, target_side, name_of(sides[0], "<source>"), name_of(sides[1], "<target>"))
    else:
        raise UsageError("a list of sentences needs its translation; give both source and target")


def name_of(side: Side, otherwise: str) -> str:
    return display_name(os.fspath(side)) if isinstance(side, str | os.PathLike) else otherwise


def paired(source: Sentences, target: Sentences, source_name: str, target_name: str) -> Bitext:
    """Two whole sides, checked."""
    if source.sentence_count != target.sentence_count:
        raise _unequal_lengths(source_name, source.sentence_count, target_name, target.sentence_count)
    bitext = Bitext(source, target)
    _warn_of_long_pairs(bitext, source_name, first_line=1)
    return bitext


def _whole_side(side: Side, encoding: str | None) -> Sentences:
    if isinstance(side, str | os.PathLike):
        return Sentences.joined([_tokenized(chunk) for chunk in read_numbered_lines(os.fspath(side), encoding)])
    return Sentences.of_lists(side)


def _warn_of_long_pairs(bitext: Bitext, source: str, first_line: int) -> None:
    for row in np.flatnonzero(bitext.is_too_long()):
        problem = f"a side of this pair has over {LONGEST_SENTENCE:,} words, so it gets no links"
        warn(f"{source}:{first_line + row}: {problem}; split it into sentences")


def _unequal_lengths(name: str, line_count: int, other_name: str, other_line_count: int) -> HmmtagError:
    problem = f"this has {counted(line_count, 'line')}, but {other_name} has {other_line_count:,}"
    return HmmtagError(f"{name}: {problem}; line n of one must translate line n of the other")


def _chunks_of(names: Sequence[str], encoding: str | None) -> Iterator[tuple[Chunk, Chunk]]:
    """Chunks of the source and the target that hold the same lines."""
    if len(names) == 1:
        return map(_two_sides, read_numbered_lines(names[0], encoding))
    return _in_step(names[0], names[1], encoding)


def _two_sides(chunk: Chunk) -> tuple[Chunk, Chunk]:
    sources, targets = [], []
    for row, line in enumerate(chunk.data.split(b"\n")[:-1]):
        source, separator, target = line.partition(SEPARATOR)
        if not separator and line.strip(b" \t"):
            raise chunk.error(row, "this line has no |||; write `source ||| target`, or name two files")
        if SEPARATOR in target:
            raise chunk.error(row, "this line has more than one |||; keep one, or give the two sides as two files")
        sources.append(source + b"\n")
        targets.append(target + b"\n")
    return chunk._replace(data=b"".join(sources)), chunk._replace(data=b"".join(targets))


def _in_step(source_name: str, target_name: str, encoding: str | None) -> Iterator[tuple[Chunk, Chunk]]:
    sources = read_numbered_lines(source_name, encoding)
    targets = read_numbered_lines(target_name, encoding)
    source, target = next(sources, None), next(targets, None)
    done = 0
    while source and target:
        count = min(len(source.line_range()), len(target.line_range()))
        source_head, source = _cut(source, count)
        target_head, target = _cut(target, count)
        yield source_head, target_head
        done += count
        source = source or next(sources, None)
        target = target or next(targets, None)
    if source or target:
        source_lines = done + _lines_left(source, sources)
        target_lines = done + _lines_left(target, targets)
        raise _unequal_lengths(display_name(source_name), source_lines, display_name(target_name), target_lines)


def _cut(chunk: Chunk, count: int) -> tuple[Chunk, Chunk | None]:
    """The first `count` lines, and the rest if there is any."""
    line_ends = np.flatnonzero(np.frombuffer(chunk.data, np.uint8) == ord("\n"))
    end = int(line_ends[count - 1]) + 1
    head = chunk._replace(data=chunk.data[:end])
    rest = chunk._replace(data=chunk.data[end:], first_line=chunk.first_line + count)
    return head, rest if rest.data else None


def _lines_left(first: Chunk | None, others: Iterator[Chunk]) -> int:
    if first is None:
        return 0
    return len(first.line_range()) + sum(len(chunk.line_range()) for chunk in others)


def _tokenized(chunk: Chunk) -> Sentences:
    """Only spaces and tabs part tokens, as with other aligners, so that links count the same tokens."""
    data = np.frombuffer(chunk.data, np.uint8)
    is_line_end = data == ord("\n")
    is_gap = is_line_end | (data == ord(" ")) | (data == ord("\t"))
    edges = np.flatnonzero(np.diff(is_gap, prepend=True)).astype(np.int64, copy=False)
    starts, ends = edges[0::2].copy(), edges[1::2].copy()
    bounds = np.append(0, np.searchsorted(starts, np.flatnonzero(is_line_end))).astype(np.int64, copy=False)
    return Sentences.of(Strings(chunk.data, starts, ends), bounds)


def read_lines(lines: Lines, options: ReadOptions, splitter: Splitter | None = None) -> tuple[list[Batch], Sentences]:
    """The sentences, and the same words line by line. In a format without such lines, a sentence counts as one.

    Raw text is cut by `splitter`, or else by the general rules and the elisions that the text shows.
    """
    if not isinstance(lines, str):
        batch, lengths = batch_with_lengths(lines)
        if (batch.words.starts == batch.words.ends).any():
            raise HmmtagError("<input>: a sentence has an empty word; remove it")
        return [batch] if batch.sentence_count else [], Sentences.of(batch.words, offsets_of(lengths))

    is_one_stream = lines == "-" or (os.path.exists(lines) and not os.path.isdir(lines))
    if is_one_stream:
        chunks = list(read_numbered_lines(lines, options.encoding))
        if options.format is None and _is_tokenised(chunks):
            splitter = WhiteSpaceSplitter()
        splitter = splitter or Splitter(Conventions(elisions=_elisions(chunks)))

    def read(options: ReadOptions) -> list[Batch]:
        if is_one_stream:
            return list(read_text(iter(chunks), display_name(lines), options._replace(splitter=splitter)))
        return list(read_batches([lines], options, splitter))

    batches = read(options)
    if any(batch.format == "text" for batch in batches):
        # Lines of about one length look like wrapped prose, but here each is translated on its own.
        batches = read(options._replace(format="lines"))
    by_line = Sentences.joined([Sentences.of(batch.words, _line_bounds(batch)) for batch in batches])
    return [batch for batch in batches if batch.sentence_count], by_line


def _is_tokenised(chunks: list[Chunk]) -> bool:
    """Whether most full stops and commas stand apart. To cut such text again would part `l'` into two words."""
    apart = sum(len(_MARK_APART.findall(chunk.data)) for chunk in chunks)
    attached = sum(len(_MARK_ATTACHED.findall(chunk.data)) for chunk in chunks)
    return apart > attached


def _elisions(chunks: list[Chunk]) -> tuple[str, ...]:
    pairs = {pair for chunk in chunks for pair in _ELISION.findall(chunk.data.decode().lower())}
    counts = Counter(beginning for beginning, _ in pairs)
    return tuple(sorted(f"{beginning}'" for beginning, count in counts.items() if count >= LEAST_ELISIONS))


def _line_bounds(batch: Batch) -> Ints:
    if batch.line_range is None or batch.lines is None:
        return batch.bounds
    return offsets_of(np.bincount(batch.lines - batch.line_range.start, minlength=len(batch.line_range)))
