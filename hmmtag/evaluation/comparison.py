"""Gold tags side by side with predicted ones, from a model or from another tagger's output."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.annotator import Annotator, Request
from hmmtag.base.arrays import Bools
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.base.parallel import ordered_map
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings

# The fields of a batch that are scored. The others than the tags count only where both sides have them.
OTHER_COLUMNS = ("lemmas", "xpos", "feats")
SCORED_COLUMNS = ("tags", *OTHER_COLUMNS)


class Comparison(NamedTuple):
    gold: Batch
    predicted: Annotations
    # Only a model can say which words it knows, and what the most frequent tag of each is.
    known: Bools | None = None
    baseline: Labels | None = None


def agree(expected: Labels, found: Labels, meaning: Callable[[str], Hashable] = str) -> Bools:
    """Which words have labels that mean the same."""
    numbers = {meaning(name): number for number, name in enumerate(found.names)}
    left, right = ([numbers.get(meaning(name), -1) for name in side.names] for side in (expected, found))
    is_same: Bools = np.take(left, expected.numbers) == np.take(right, found.numbers)
    return is_same


class EvaluatedModel:
    """An annotator, with the names that its tags go by in this evaluation, and its most-frequent-tag baseline."""

    def __init__(self, annotator: Annotator, tagset: str | None) -> None:
        self.annotator = annotator
        model = annotator.model
        self.request = Request(tagset=None if model.origin.induced else tagset)
        self.names = annotator.tag_names(self.request)
        counts = model.counts.emissions.over(0, 1) if len(model.counts.emissions.values) else model.lexicon
        self.commonest_tag = int(counts.dense(1).argmax())
        # [word] Or -1. The extra place serves unknown words, whose row is -1.
        self.usual_tags = np.append(counts.strongest()[: len(model.words)], -1)
        self.observes_numbers = bool(model.gaussians and not model.gaussians.vectors)

    def annotate(self, batch: Batch, like: Batch) -> Annotations:
        """The batch's tags, and those of the model's other columns that the gold `like` can be compared with."""
        wanted = [name for name in OTHER_COLUMNS if getattr(like, name) is not None and self.annotator.has_column(name)]
        asked = self.request._replace(lemmas="lemmas" in wanted, xpos="xpos" in wanted, feats="feats" in wanted)
        return self.annotator.annotate(batch, asked)

    def compare(self, gold: Batch) -> Comparison:
        predicted = self.annotate(gold, like=gold)
        predicted = predicted._replace(tags=self.spelled_as(gold, predicted.tags))
        if self.observes_numbers:
            return Comparison(gold, predicted)
        rows = self.annotator.decoder.lattices.vocabulary.known_rows(gold.words)
        usual = self.usual_tags[rows]
        baseline = Labels(self.names, np.where(usual >= 0, usual, self.commonest_tag))
        return Comparison(gold, predicted, rows >= 0, self.spelled_as(gold, baseline))

    def compare_all(self, gold: Iterable[Batch], jobs: int | None) -> Iterator[Comparison]:
        return ordered_map(self.compare, (batch for batch in gold if batch.tags), jobs)

    def spelled_as(self, gold: Batch, tags: Labels | None) -> Labels:
        """A tag that is the model's own spelling of its word's gold tag takes the gold's."""
        assert gold.tags and tags
        expected = Labels.of(gold.tags)
        own = expected._replace(names=list(map(self.annotator.model.own_spelling, expected.names)))
        return tags if own.names == expected.names else tags.replaced_by(expected, agree(own, tags))


def with_output(gold: Iterable[Batch], predicted: Iterable[Batch], source: str) -> Iterator[Comparison]:
    """The words must be the same and in the same order. The sentence breaks need not be."""
    outputs = (batch for batch in predicted if batch.sentence_count)
    output, used = next(outputs, None), 0
    for batch in gold:
        parts = []
        done = 0
        while done < len(batch.words):
            if output is None:
                problem = f"{source} ends before the gold word {quoted(batch.words[done])}"
                raise HmmtagError(f"{batch.place(done)}: {problem}; tag all of the gold text")
            size = min(len(batch.words) - done, len(output.words) - used)
            expected, found = batch.words.take(slice(done, done + size)), output.words.take(slice(used, used + size))
            for word in np.flatnonzero(expected.hashes() != found.hashes()).tolist():
                # Formats without room for a space have an underscore for it.
                if normalize(expected[word]).replace(" ", "_") != normalize(found[word]).replace(" ", "_"):
                    problem = f"the word {quoted(found[word])} is {quoted(expected[word])} in the gold"
                    advice = f"at {batch.place(done + word)}; tag the gold's words as they are, or give --raw"
                    raise HmmtagError(f"{output.place(used + word)}: {problem}, {advice}")
            parts.append([cells_of(output, column).take(slice(used, used + size)) for column in SCORED_COLUMNS])
            done += size
            output, used = (next(outputs, None), 0) if used + size == len(output.words) else (output, used + size)
        if batch.tags:
            tags, lemmas, xpos, feats = map(Strings.joined, zip(*parts))
            yield Comparison(batch, Annotations(Labels.of(tags), lemmas, Labels.of(xpos), Labels.of(feats)))
    if output is not None:
        problem = f"the gold text has ended, but the predictions go on with {quoted(output.words[used])}"
        raise HmmtagError(f"{output.place(used)}: {problem}; tag the gold text and no more")


def cells_of(batch: Batch, column: str) -> Strings:
    """Also where the batch lacks the column."""
    return getattr(batch, column) or Strings.repeated(MISSING, len(batch.words))
