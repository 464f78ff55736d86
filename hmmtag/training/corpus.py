"""Training text as integers: four bytes a token, and two more for a tag."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Floats, Ints, chosen_rows, lengths_of, offsets_of
from hmmtag.base.errors import HmmtagError, quoted, warn
from hmmtag.text.batch import BATCH_TOKENS, MISSING, Batch, sentence_runs
from hmmtag.text.strings import Strings, normalize

PART_TOKENS = 1 << 19
NO_LABEL = -1
_SWAPPED = "the word and tag columns may be swapped: check --column and --word-column"


class Corpus(NamedTuple):
    """`words` and `tags` are read in sorted order, so that nothing depends on the order in which they were met."""

    words: list[str]
    # [token]: its number among the words.
    tokens: np.ndarray
    bounds: Ints
    tags: list[str]
    # [token]: its number among the tags, or `NO_LABEL`. Empty for untagged text.
    labels: np.ndarray
    source: str = "<input>"
    column: str | None = None

    @property
    def sentence_count(self) -> int:
        return len(self.bounds) - 1

    def parts(self, tokens: int = PART_TOKENS) -> Iterator["Corpus"]:
        """Runs of sentences of about this many tokens. The cuts depend on the text alone."""
        for first, last in sentence_runs(self.bounds, tokens):
            span = slice(self.bounds[first], self.bounds[last])
            bounds = self.bounds[first : last + 1] - span.start
            yield self._replace(tokens=self.tokens[span], bounds=bounds, labels=self.labels[span])

    def is_first(self) -> np.ndarray:
        first = np.zeros(len(self.tokens), np.int8)
        first[self.bounds[:-1]] = 1
        return first

    def frequencies(self) -> Floats:
        return self.word_counts().sum(1)

    def word_counts(self) -> Floats:
        """[word, whether first in its sentence]"""
        counts = np.zeros(2 * len(self.words))
        for part in self.parts():
            counts += np.bincount(2 * part.tokens + part.is_first(), minlength=len(counts))
        return counts.reshape(-1, 2)

    def with_words(self, others: Iterable[str]) -> "Corpus":
        """The same text over a vocabulary that also has `others`."""
        words = sorted({*self.words, *others})
        return self if len(words) == len(self.words) else self.over_words(words)

    def with_tags(self, others: Iterable[str]) -> "Corpus":
        tags = sorted({*self.tags, *others})
        check_tag_count(len(tags), self.source)
        return self.over_tags(tags)

    def over_tags(self, tags: list[str]) -> "Corpus":
        """A token whose tag is not among these has no label."""
        numbers = np.append(numbers_in(tags, self.tags), NO_LABEL)
        return self._replace(tags=tags, labels=numbers.astype(np.int16)[self.labels])

    def over_words(self, words: list[str]) -> "Corpus":
        return self._replace(words=words, tokens=numbers_in(words, self.words).astype(np.int32)[self.tokens])

    def take(self, sentences: Ints) -> "Corpus":
        """These sentences, with only the words and tags that they have."""
        positions, bounds = chosen_rows(self.bounds, sentences)
        part = self._replace(tokens=self.tokens[positions], bounds=bounds, labels=self.labels[positions])
        words = np.flatnonzero(np.bincount(part.tokens)).tolist()
        tags = np.flatnonzero(np.bincount(part.labels[part.labels != NO_LABEL])).tolist()
        return part.over_words([self.words[word] for word in words]).over_tags([self.tags[tag] for tag in tags])

    def without_unlabelled_sentences(self) -> "Corpus":
        has_label = np.logical_or.reduceat(self.labels != NO_LABEL, self.bounds[:-1])
        return self if has_label.all() else self.take(np.flatnonzero(has_label))

    def batches(self) -> Iterator[tuple[Batch, np.ndarray]]:
        """The text for a tagger, with the labels of each batch."""
        words = Strings.of(self.words)
        for part in self.parts(BATCH_TOKENS):
            yield Batch(words.take(part.tokens), part.bounds, source=self.source), part.labels

    def labelled(self, tags: list[str], labels: np.ndarray) -> "Corpus":
        return self._replace(tags=tags, labels=labels)


def numbers_in(names: list[str], wanted: Iterable[str]) -> Ints:
    """The position of each wanted name, or -1."""
    numbers = {name: number for number, name in enumerate(names)}
    return np.array([numbers.get(name, -1) for name in wanted], np.int64)


def check_tag_count(count: int, place: str) -> None:
    if count > limits.TAGS:
        raise HmmtagError(f"{place}: there are more tags than the limit of {limits.TAGS:,}; {_SWAPPED}")


class Numbering:
    """Numbers strings as they come. Those that `spelling` spells alike share a number."""

    def __init__(self, typecode: str, spelling: Callable[[str], str]) -> None:
        self.spelling = spelling
        self.numbers: dict[str, int] = {}
        self.sequence = array(typecode)

    def add(self, strings: Strings) -> None:
        positions, distinct = strings.distinct()
        numbers = [self.numbers.setdefault(self.spelling(text), len(self.numbers)) for text in distinct.tolist()]
        self.sequence.frombytes(np.array(numbers, np.int64).astype(self.sequence.typecode)[positions].tobytes())

    def sorted(self) -> tuple[list[str], np.ndarray]:
        names = sorted(self.numbers)
        ranks = numbers_in(names, self.numbers)
        sequence = np.frombuffer(self.sequence, self.sequence.typecode)
        for start in range(0, len(sequence), PART_TOKENS):
            sequence[start : start + PART_TOKENS] = ranks[sequence[start : start + PART_TOKENS]]
        return names, sequence


def read_corpus(batches: Iterable[Batch], source: str, is_text: bool = True) -> Corpus:
    """Unlike text, a series of measurements may well run on for thousands of tokens."""
    words = Numbering("i", normalize)
    tags = Numbering("h", str)
    lengths = array("q")
    column = None
    for batch in batches:
        words.add(batch.words)
        lengths.frombytes(lengths_of(batch.bounds).tobytes())
        if batch.tags:
            tags.add(batch.tags)
            check_tag_count(len(tags.numbers) - (MISSING in tags.numbers), batch.place(0))
            column = column or batch.column
    if not lengths:
        raise HmmtagError(f"{source}: there are no sentences to train on; check the input and --part")
    if _look_like_words(tags, len(words.numbers)):
        raise HmmtagError(
            f"{source}: there are {len(tags.numbers):,} tags for {len(words.numbers):,} words; {_SWAPPED}"
        )
    if twins := sorted(tag for tag in tags.numbers if tag != tag.upper() and tag.upper() in tags.numbers):
        warn(f"{source}: the tags {quoted(twins[0])} and {quoted(twins[0].upper())} differ only in case")
    if is_text and len(words.sequence) > 1000 * len(lengths):
        warn(f"{source}: the sentences average over 1,000 words, so the model learns little of how one begins and ends")
    corpus = Corpus(*words.sorted(), offsets_of(np.frombuffer(lengths, np.int64)), *tags.sorted(), source, column)
    if corpus.tags == [MISSING]:
        raise HmmtagError(f"{source}: no word has a tag; check the input and --column")
    return corpus.over_tags([tag for tag in corpus.tags if tag != MISSING]) if MISSING in corpus.tags else corpus


def _look_like_words(tags: Numbering, word_count: int) -> bool:
    """A few symbols, such as the letters of DNA, may well have more tags than words, but those tags recur."""
    tag_count = len(tags.numbers)
    if tag_count > max(word_count, 200) or tag_count > max(word_count / 2, 2000):
        return True
    return tag_count > max(word_count, 20) and 3 * (np.bincount(tags.sequence) == 1).sum() > tag_count
