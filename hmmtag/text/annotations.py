"""What is said of a batch's words, as named columns."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Ints
from hmmtag.base.sparse import Rows
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.columns import Column
from hmmtag.text.strings import Strings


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
