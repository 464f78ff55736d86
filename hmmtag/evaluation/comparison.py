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

# The fields of a batch that are scored.
SCORED_COLUMNS = ("tags", "lemmas", "xpos", "feats")


class Comparison(NamedTuple):
    gold: Batch
    predicted: Annotations
    # Only a model can say which words it knows, and what the most frequent tag of each is.
    known: Bools | None = None
    baseline: Labels | None = None
    rival: Labels | None = None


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
        offered = self.annotator.completed(self.request._replace(full=True))
        request = offered._replace(
            lemmas=offered.lemmas and like.lemmas is not None,
            xpos=offered.xpos and like.xpos is not None,
            feats=offered.feats and like.feats is not None,
        )
        return self.annotator.annotate(batch, request)

    def compare(self, gold: Batch) -> Comparison:
        predicted = self.annotate(gold, like=gold)
        rows = self.annotator.decoder.lattices.vocabulary.known_rows(gold.words)
        usual = self.usual_tags[rows]
        return Comparison(
            gold,
            predicted._replace(tags=self.spelled_as(gold, predicted.tags)),
            known=None if self.observes_numbers else rows >= 0,
            baseline=self.spelled_as(gold, Labels(self.names, np.where(usual >= 0, usual, self.commonest_tag))),
        )

    def spelled_as(self, gold: Batch, tags: Labels | None) -> Labels:
        """A tag that is the model's own spelling of its word's gold tag takes the gold's."""
        assert gold.tags and tags
        expected = Labels.of(gold.tags)
        own = expected._replace(names=list(map(self.annotator.model.own_spelling, expected.names)))
        return tags if own.names == expected.names else tags.replaced_by(expected, agree(own, tags))


def with_model(gold: Iterable[Batch], evaluated: EvaluatedModel, jobs: int | None) -> Iterator[Comparison]:
    return ordered_map(evaluated.compare, (batch for batch in gold if batch.tags), jobs)


def with_rival(comparisons: Iterable[Comparison], rival: EvaluatedModel) -> Iterator[Comparison]:
    for comparison in comparisons:
        gold = comparison.gold
        yield comparison._replace(rival=rival.spelled_as(gold, rival.annotator.annotate(gold, rival.request).tags))


def with_output(gold: Iterable[Batch], predicted: Iterable[Batch], source: str) -> Iterator[Comparison]:
    """The words must be the same and in the same order. The sentence breaks need not be."""
    outputs = (batch for batch in predicted if batch.sentence_count)
    output = next(outputs, None)
    used = 0
    for batch in gold:
        found: dict[str, list[str]] = {column: [] for column in SCORED_COLUMNS}
        done = 0
        while done < len(batch.words):
            if output is None:
                problem = f"{source} ends before the gold word {quoted(batch.words[done])}"
                raise HmmtagError(f"{batch.place(done)}: {problem}; tag all of the gold text")
            size = min(len(batch.words) - done, len(output.words) - used)
            part = slice(used, used + size)
            _check_words(batch, slice(done, done + size), output, part)
            for column, values in found.items():
                values += cells_of(output, column, part)
            done += size
            used += size
            if used == len(output.words):
                output = next(outputs, None)
                used = 0
        if batch.tags:
            tags, lemmas, xpos, feats = map(Strings.of, found.values())
            yield Comparison(batch, Annotations(Labels.of(tags), lemmas, Labels.of(xpos), Labels.of(feats)))
    if output is not None:
        problem = f"the gold text has ended, but the predictions go on with {quoted(output.words[used])}"
        raise HmmtagError(f"{output.place(used)}: {problem}; tag the gold text and no more")


def cells_of(batch: Batch, column: str, words: slice = slice(None)) -> list[str]:
    """One of `SCORED_COLUMNS`, also where the batch lacks it."""
    cells: Strings | None = getattr(batch, column)
    return cells.take(words).tolist() if cells else [MISSING] * len(batch.words.take(words))


def _check_words(gold: Batch, gold_part: slice, output: Batch, output_part: slice) -> None:
    expected_words = gold.words.take(gold_part).tolist()
    found_words = output.words.take(output_part).tolist()
    if expected_words == found_words:
        return
    for number, (expected, found) in enumerate(zip(expected_words, found_words)):
        # Formats without room for a space have an underscore for it.
        if expected != found and normalize(expected).replace(" ", "_") != normalize(found).replace(" ", "_"):
            gold_place = gold.place(gold_part.start + number)
            problem = f"the word {quoted(found)} is {quoted(expected)} in the gold, at {gold_place}"
            advice = "tag the gold's words as they are, or give --raw"
            raise HmmtagError(f"{output.place(output_part.start + number)}: {problem}; {advice}")
