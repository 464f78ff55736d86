"""The unit in which text moves through the program, and what is said of its words."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Ints, Rows, cut_at, offsets_of
from hmmtag.text.strings import Column, Strings, join, replaced

Item = TypeVar("Item")

BATCH_TOKENS = 150_000
# A batch of fewer words is mostly Python's work, which threads cannot share.
FEW_WORDS = 2000
# Stands for a tag, lemma, XPOS or features that the input does not give.
MISSING = "_"


class Tokens(NamedTuple):
    """The tokens of a text, as it was typed. Nearly every token is one word; French `du` is two."""

    # In raw text these are spans of the input, so tokens that touch had no space between them.
    forms: Strings
    # Token n is the words from `bounds[n]` up to `bounds[n + 1]`.
    bounds: Ints
    # Each token as it is to be written, where that is not its span: one broken at a line end has lost its hyphen.
    spellings: Strings | None = None

    def touches(self) -> Bools:
        """Whether the next token follows with no space. A line break in a script without spaces is none."""
        touches = np.zeros(len(self.forms), bool)
        for spans in filter(None, (self.forms, self.spellings)):
            touches[:-1] |= spans.ends[:-1] == spans.starts[1:]
        return touches

    def of_words(self, words: slice) -> "Tokens":
        """The tokens of a run of words, which must not cut a token in two."""
        first, last = np.searchsorted(self.bounds, [words.start, words.stop])
        part = slice(first, last)
        bounds = self.bounds[first : last + 1] - words.start
        return Tokens(self.forms.take(part), bounds, self.spellings and self.spellings.take(part))


class WrittenText(NamedTuple):
    """How a treebank says that its text was written."""

    tokens: Tokens
    # Sentence n is the tokens from `bounds[n]` up to `bounds[n + 1]`.
    bounds: Ints
    # [token] Whether white space follows it. After a sentence, only `SpaceAfter=No` denies that.
    space_after: Bools
    # [sentence] Whether `# newpar` or `# newdoc` stands before it.
    starts_paragraph: Bools
    # [token] Whether the treebank marks it as misspelt, and as wrongly run together with the next.
    is_typo: Bools
    lacks_space: Bools

    def sentences(self) -> Strings:
        """Each sentence's raw text, which has exactly the characters of its tokens, white space aside."""
        separators = self.space_after.astype(np.int64)
        separators[self.bounds[1:] - 1] = 2
        tokens = join(self.tokens.forms, Column.of(["", " ", "\n"], separators))
        return Strings(tokens.data, tokens.starts[self.bounds[:-1]], tokens.ends[self.bounds[1:] - 1] - 1)


class OtherCells(NamedTuple):
    """The columns of a table of words that go with each word into the output, by their names."""

    columns: dict[str, Strings]
    # What each holds, such as "lemma". It gives way to a column of the output that holds the same.
    roles: dict[str, str]
    # Whether the user asked for them.
    are_chosen: bool
    # Whether, as TSV, they are written under a header, and with a column that numbers the sentences.
    needs_header: bool
    is_numbered: bool

    def of_words(self, words: slice) -> "OtherCells":
        return self._replace(columns={name: cells.take(words) for name, cells in self.columns.items()})


class SourceText:
    """What a reader keeps of its input beside the words, for a writer to put back: markup, or rows of texts."""

    def of_sentences(self, batch: "Batch", first: int, last: int) -> "SourceText":
        """The part that belongs to the batch's sentences from `first` up to `last`."""
        raise NotImplementedError

    def cuts(self, batch: "Batch") -> Ints:
        """The sentences before which the batch can be cut with no change to the output, and their number."""
        return np.arange(len(batch.bounds), dtype=np.int64)


class Batch(NamedTuple):
    """Whole sentences, none of them empty: sentence n is `words[bounds[n]:bounds[n + 1]]`."""

    words: Strings
    bounds: Ints
    tags: Strings | None = None

    # Where it came from.
    source: str = "<input>"
    # Each word's line. Without them, messages count sentences.
    lines: Ints | None = None
    format: str = "tokens"
    # The column or field of the tags, if that has a name.
    column: str | None = None
    sentences_before: int = 0
    # Whether the source is one of several, and whether these are then its first sentences.
    is_among_several: bool = False
    begins_document: bool = False
    # Its place among the inputs, of which two may have one name.
    input_number: int = 0

    # What else the input says of the words, where a command asks for it.
    lemmas: Strings | None = None
    xpos: Strings | None = None
    feats: Strings | None = None
    # [sentence]: whether it begins a paragraph.
    paragraphs: Bools | None = None
    # [word, 2]: the code points at which each word's token starts and ends, in its cell or file.
    offsets: Ints | None = None
    # `None` where each word is a token, spelled as it was typed.
    tokens: Tokens | None = None
    # Whether the words are known to have no spaces in them, having been cut at spaces.
    is_spaceless: bool = False

    # For writing. To answer line by line, `line_range` has all the lines that were read, blank ones too.
    line_range: range | None = None
    source_text: SourceText | None = None
    other_cells: OtherCells | None = None

    # Small files are cut as one text. Each one's batch has that `whole`, and says whether another part of it follows.
    whole: "Batch | None" = None
    is_followed: bool = False

    @classmethod
    def of(cls, sentences: Sequence[Sequence[str]], tags: Sequence[Sequence[str]] | None = None) -> "Batch":
        bounds = offsets_of(list(map(len, sentences)))
        return cls(Strings.of_rows(sentences), bounds, None if tags is None else Strings.of_rows(tags))

    @classmethod
    def of_pairs(cls, sentences: Sequence[Sequence[tuple[str, str]]]) -> "Batch":
        words = [[word for word, _ in sentence] for sentence in sentences]
        return cls.of(words, [[tag for _, tag in sentence] for sentence in sentences])

    @property
    def sentence_count(self) -> int:
        return len(self.bounds) - 1

    def place(self, word: int) -> str:
        """`FILE:LINE` of a word."""
        if self.lines is not None:
            return f"{self.source}:{self.lines[word]}"
        return f"{self.source}:{self.sentences_before + np.searchsorted(self.bounds, word, 'right')}"

    def by_sentence(self, values: list[Item]) -> list[list[Item]]:
        return cut_at(values, self.bounds)

    def sentences(self, first: int, last: int) -> "Batch":
        """The sentences from `first` up to `last`. Where there is a `source_text`, there must be at least one."""
        part = slice(self.bounds[first], self.bounds[last])
        return self._replace(
            words=self.words.take(part),
            bounds=self.bounds[first : last + 1] - part.start,
            tags=self.tags and self.tags.take(part),
            lines=None if self.lines is None else self.lines[part],
            sentences_before=self.sentences_before + first,
            begins_document=self.begins_document and first == 0,
            lemmas=self.lemmas and self.lemmas.take(part),
            xpos=self.xpos and self.xpos.take(part),
            feats=self.feats and self.feats.take(part),
            paragraphs=None if self.paragraphs is None else self.paragraphs[first:last],
            offsets=None if self.offsets is None else self.offsets[part],
            tokens=self.tokens and self.tokens.of_words(part),
            line_range=None,
            source_text=self.source_text and self.source_text.of_sentences(self, first, last),
            other_cells=self.other_cells and self.other_cells.of_words(part),
            whole=None,
        )

    def parts(self, tokens: int) -> Iterator["Batch"]:
        """Smaller batches of about this many words."""
        if not self.sentence_count:
            return iter([self._replace(whole=None)])
        cuts = (self.source_text or SourceText()).cuts(self)
        runs = sentence_runs(self.bounds[cuts], tokens)
        return (self.sentences(int(cuts[first]), int(cuts[last])) for first, last in runs)

    def ends_sentence(self) -> Bools:
        """Whether each word is the last of its sentence."""
        is_last = np.zeros(len(self.words), bool)
        is_last[self.bounds[1:] - 1] = True
        return is_last

    def paragraph_starts(self, blank_lines: int, line_before: int = -2) -> Bools:
        """[sentence]: whether it begins a line, after so many blank ones. The batch follows a word on `line_before`."""
        assert self.lines is not None
        return np.diff(self.lines, prepend=line_before)[self.bounds[:-1]] > blank_lines

    def typed(self) -> Tokens:
        """The tokens, also where they are simply the words."""
        return self.tokens or Tokens(self.words, np.arange(len(self.words) + 1, dtype=np.int64))


def with_missing_marked(cells: Strings | None, *spellings: str) -> Strings | None:
    """`MISSING` in place of the cells that say the same in one of these ways."""
    if not cells:
        return cells
    missing = np.concatenate([cells.equals(spelling) for spelling in spellings])
    return replaced(cells, missing, Strings.repeated(MISSING, len(missing))) if len(missing) else cells


def sentence_runs(bounds: Ints, tokens: int) -> Iterator[tuple[int, int]]:
    """The first and last bound of runs of sentences with about this many tokens."""
    cuts = np.searchsorted(bounds, np.append(np.arange(0, bounds[-1], tokens), bounds[-1]))
    return pairwise(sorted(set(cuts.tolist())))


def in_groups(
    items: Iterable[Item], limit: int = BATCH_TOKENS, size_of: Callable[[Any], int] = len
) -> Iterator[list[Item]]:
    """Lists whose items' sizes just reach the limit. The items before an error still come before it."""
    group: list[Item] = []
    size = 0
    try:
        for item in items:
            group.append(item)
            size += size_of(item)
            if size >= limit:
                yield group
                group = []
                size = 0
    except Exception:
        if group:
            yield group
        raise
    if group:
        yield group


class Labels(NamedTuple):
    """A column with few distinct values, such as tags. Word i has `names[numbers[i]]`."""

    names: list[str]
    numbers: Ints

    @classmethod
    def of(cls, values: Strings) -> "Labels":
        numbers, distinct = values.distinct()
        return cls(distinct.tolist(), numbers)

    @classmethod
    def of_list(cls, values: list[str]) -> "Labels":
        return cls.of(Strings.of(values))

    @classmethod
    def missing(cls, word_count: int) -> "Labels":
        return cls([MISSING], np.zeros(word_count, np.int64))

    def take(self, positions: Ints | slice) -> "Labels":
        return Labels(self.names, self.numbers[positions])

    def is_missing(self) -> Bools:
        return np.array([name == MISSING for name in self.names], bool)[self.numbers]

    def overwritten_by(self, other: "Labels") -> "Labels":
        """The other's labels, where it has any."""
        return self.replaced_by(other, ~other.is_missing())

    def replaced_by(self, other: "Labels", is_replaced: Bools) -> "Labels":
        """These names keep their numbers."""
        if not is_replaced.any():
            return self
        return Labels([*self.names, *other.names], np.where(is_replaced, len(self.names) + other.numbers, self.numbers))

    def tolist(self) -> list[str]:
        return list(map(self.names.__getitem__, self.numbers.tolist()))

    def strings(self) -> Strings:
        return Strings.of(self.names).take(self.numbers)

    def column(self, spell: Callable[[str], str] = str) -> Column:
        return Column.of([spell(name) for name in self.names], self.numbers)


class NBest(NamedTuple):
    # The best taggings [rank, word], their log probabilities [rank, sentence], and how many each sentence has.
    paths: Ints
    logprobs: Floats
    counts: Ints


class Annotations(NamedTuple):
    """Each column has an item for each word, or is `None` if it was not asked for."""

    tags: Labels | None = None
    lemmas: Strings | None = None
    xpos: Labels | None = None
    feats: Labels | None = None
    # The chance that each tag is right.
    confidence: Floats | None = None
    # Whether training never saw each word.
    unknown: Bools | None = None
    # For each word, its possible tags and their probabilities, likeliest first. They are numbered as in `tags`.
    posteriors: Rows | None = None
    nbest: NBest | None = None
    # [sentence]: whether the model allows it no path, so that it has only the nearest tags.
    impossible: Bools | None = None

    @classmethod
    def given_in(cls, batch: Batch) -> "Annotations":
        """What the input itself says."""
        tags, xpos, feats = (None if own is None else Labels.of(own) for own in (batch.tags, batch.xpos, batch.feats))
        return cls(tags, batch.lemmas, xpos, feats)

    def parts(self, batches: list[Batch]) -> Iterator["Annotations"]:
        """For each of the batches that the annotated one is cut into, its own, less any posteriors and rankings."""
        assert self.impossible is not None
        word = sentence = 0
        for batch in batches:
            words, sentences = slice(word, word + len(batch.words)), slice(sentence, sentence + batch.sentence_count)
            tags, xpos, feats = (each and each.take(words) for each in (self.tags, self.xpos, self.feats))
            lemmas = self.lemmas and self.lemmas.take(words)
            confidence = None if self.confidence is None else self.confidence[words]
            unknown = None if self.unknown is None else self.unknown[words]
            yield Annotations(tags, lemmas, xpos, feats, confidence, unknown, impossible=self.impossible[sentences])
            word, sentence = words.stop, sentences.stop

    def columns(self) -> dict[str, Column]:
        """Those of the tag, lemma, XPOS and features that there are."""
        given = {"tag": self.tags, "lemma": self.lemmas, "xpos": self.xpos, "feats": self.feats}
        return {
            name: values.column() if isinstance(values, Labels) else Column(values)
            for name, values in given.items()
            if values is not None
        }
