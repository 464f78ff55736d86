"""Parallel text as arrays of numbers."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints, cut_at, lengths_of, offsets_of
from hmmtag.text.batch import sentence_runs
from hmmtag.text.lists import batch_with_lengths
from hmmtag.text.strings import Strings

if TYPE_CHECKING:
    from numpy.typing import NDArray

# The most words on each side of a pair. Time and memory grow with the product of the two lengths.
LONGEST_SENTENCE = 1000
# A thread takes about this many cells at a time. A cell is a source word with a target word of the same pair.
SHARD_CELLS = 200_000


class Sentences(NamedTuple):
    """One side of a parallel text. Sentence n is `tokens[bounds[n]:bounds[n + 1]]`, and may be empty."""

    # The distinct words, as they were typed.
    forms: Strings
    # [token]: its number among the forms.
    tokens: "NDArray[np.int32]"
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
        tokens = np.empty(sum(len(part.tokens) for part in parts), np.int32)
        first_form = first_token = 0
        for part in parts:
            tokens[first_token : first_token + len(part.tokens)] = numbers[first_form:][part.tokens]
            first_form += len(part.forms)
            first_token += len(part.tokens)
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
        words = self.forms.take(self.tokens).tolist()
        return cut_at(words, self.bounds)


class Bitext(NamedTuple):
    """Sentence n of the source and sentence n of the target translate each other."""

    source: Sentences
    target: Sentences

    @classmethod
    def joined(cls, parts: Iterable["Bitext"]) -> "Bitext":
        parts = list(parts)
        source = Sentences.joined([part.source for part in parts])
        target = Sentences.joined([part.target for part in parts])
        return cls(source, target)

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
