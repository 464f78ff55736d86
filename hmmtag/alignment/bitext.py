"""Parallel text as arrays of numbers, read from files or from Python's lists."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from hmmtag.base.arrays import Bools, Ints, cut_at, lengths_of, offsets_of
from hmmtag.base.errors import HmmtagError, UsageError, counted, warn
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches, read_text
from hmmtag.text.batch import Batch, sentence_runs
from hmmtag.text.chunks import Chunk
from hmmtag.text.encodings import check_encoding, display_name, read_numbered_lines
from hmmtag.text.lists import Lines, batch_with_lengths
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.conventions import Conventions
from hmmtag.tokenizer.splitter import Splitter, WhiteSpaceSplitter

# The most words on each side of a pair. Time and memory grow with the product of the two lengths.
LONGEST_SENTENCE = 1000
# A thread takes about this many cells at a time. A cell is a source word with a target word of the same pair.
SHARD_CELLS = 400_000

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
        """[pair]: the product of its two lengths, or zero if it is too long."""
        source, target = self.source.lengths(), self.target.lengths()
        return source * target * (np.maximum(source, target) <= LONGEST_SENTENCE)

    def alignable(self) -> "Bitext":
        """The same pairs, but those with an empty or overlong side have no words at all."""
        is_left_out = self.cells() == 0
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
        for source, target in _two_sides(names[0], encoding) if len(names) == 1 else _in_step(names, encoding):
            yield paired(_tokenized(source), _tokenized(target), source.source, target.source, source.first_line)
    elif len(sides) == 2:
        source_side, target_side = (_whole_side(side, encoding) for side in sides)
        yield paired(source_side, target_side, name_of(sides[0], "<source>"), name_of(sides[1], "<target>"))
    else:
        raise UsageError("a list of sentences needs its translation; give both source and target")


def name_of(side: Side, otherwise: str) -> str:
    return display_name(os.fspath(side)) if isinstance(side, str | os.PathLike) else otherwise


def paired(source: Sentences, target: Sentences, source_name: str, target_name: str, first_line: int = 1) -> Bitext:
    """The two sides, checked."""
    if source.sentence_count != target.sentence_count:
        raise _unequal_lengths([source_name, target_name], [source.sentence_count, target.sentence_count])
    for row in np.flatnonzero(np.maximum(source.lengths(), target.lengths()) > LONGEST_SENTENCE):
        problem = f"a side of this pair has over {LONGEST_SENTENCE:,} words, so it gets no links"
        warn(f"{source_name}:{first_line + row}: {problem}; split it into sentences")
    return Bitext(source, target)


def _whole_side(side: Side, encoding: str | None) -> Sentences:
    if isinstance(side, str | os.PathLike):
        return Sentences.joined([_tokenized(chunk) for chunk in read_numbered_lines(os.fspath(side), encoding)])
    return Sentences.of_lists(side)


def _unequal_lengths(names: list[str], line_counts: list[int]) -> HmmtagError:
    problem = f"this has {counted(line_counts[0], 'line')}, but {names[1]} has {line_counts[1]:,}"
    return HmmtagError(f"{names[0]}: {problem}; line n of one must translate line n of the other")


def _two_sides(name: str, encoding: str | None) -> Iterator[tuple[Chunk, Chunk]]:
    """Chunks of the source and the target, from lines that have both."""
    for chunk in read_numbered_lines(name, encoding):
        sources, targets = [], []
        for row, line in enumerate(chunk.data.splitlines()):
            source, separator, target = line.partition(SEPARATOR)
            if not separator and line.strip(b" \t"):
                raise chunk.error(row, "this line has no |||; write `source ||| target`, or name two files")
            if SEPARATOR in target:
                raise chunk.error(row, "this line has more than one |||; keep one, or give the two sides as two files")
            sources.append(source + b"\n")
            targets.append(target + b"\n")
        yield chunk._replace(data=b"".join(sources)), chunk._replace(data=b"".join(targets))


def _in_step(names: list[str], encoding: str | None) -> Iterator[list[Chunk]]:
    """Chunks of the source and the target that hold the same lines. Stdin sets the pace, to be answered at once."""
    order = -1 if names[1] == "-" else 1
    leading, following = (read_numbered_lines(name, encoding) for name in names[::order])
    lines = (line for chunk in following for line in chunk.data.splitlines(keepends=True))
    counts = [0, 0]
    for chunk in leading:
        taken = list(islice(lines, len(chunk.line_range())))
        counts = [counts[0] + len(chunk.line_range()), counts[1] + len(taken)]
        if counts[0] == counts[1]:
            yield [chunk, Chunk(b"".join(taken), display_name(names[::order][1]), chunk.first_line)][::order]
    counts[1] += sum(1 for _ in lines)
    if counts[0] != counts[1]:
        raise _unequal_lengths(list(map(display_name, names)), counts[::order])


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
