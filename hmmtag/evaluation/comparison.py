"""Gold tags side by side with predicted ones, from a model or from another tagger's output."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints
from hmmtag.errors import HmmtagError, quoted
from hmmtag.formats.corpora.tagsets import universal_tags
from hmmtag.inference.decoder import Decoder
from hmmtag.inference.lemmatizer import Lemmatizer
from hmmtag.parallel import ordered_map
from hmmtag.text.annotations import Labels
from hmmtag.text.batch import Batch
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings

NO_LEMMA = "_"


class Comparison(NamedTuple):
    gold: Batch
    predicted: Labels
    lemmas: list[str] | None = None
    # Only a model can say which words it knows, and what the most frequent tag of each is.
    known: Bools | None = None
    baseline: Labels | None = None
    rival: Labels | None = None


class EvaluatedModel:
    """A model, with the names that its tags go by in this evaluation."""

    def __init__(self, decoder: Decoder, tagset: str | None) -> None:
        self.decoder = decoder
        model = decoder.model
        counts = model.counts.emissions.over(0, 1) if len(model.counts.emissions.values) else model.lexicon
        self.commonest_tag = int(counts.dense(1).argmax())
        # [word] Or -1. The extra place serves unknown words, whose row is -1.
        self.usual_tags = np.append(counts.strongest()[: len(model.words)], -1)
        self.names = model.tags
        if tagset and not model.origin.induced:
            self.names = universal_tags(model.tags, model.lexicon.dense(1), "the model")
        self.lemmatizer = Lemmatizer(model) if model.lemmas else None
        self.observes_numbers = bool(model.gaussians and not model.gaussians.vectors)

    def tags(self, batch: Batch) -> Ints:
        return self.decoder.best_path(batch).tags

    def lemmas(self, batch: Batch, tags: Ints) -> Strings | None:
        return self.lemmatizer.lemmas(batch.words, tags) if self.lemmatizer else None

    def compare(self, gold: Batch) -> Comparison:
        tags = self.tags(gold)
        lemmas = self.lemmas(gold, tags) if gold.lemmas else None
        rows = self.decoder.lattices.vocabulary.known_rows(gold.words)
        usual = self.usual_tags[rows]
        return Comparison(
            gold,
            self.spelled_as(gold, tags),
            lemmas=lemmas.tolist() if lemmas else None,
            known=None if self.observes_numbers else rows >= 0,
            baseline=self.spelled_as(gold, np.where(usual >= 0, usual, self.commonest_tag)),
        )

    def spelled_as(self, gold: Batch, tags: Ints) -> Labels:
        """The tags with their names. One that is the model's own spelling of its word's gold tag takes the gold's."""
        assert gold.tags
        expected = Labels.of(gold.tags)
        names = list(self.names)
        for number, name in enumerate(expected.names):
            own_name = self.decoder.model.own_spelling(name)
            if own_name != name and own_name in self.names:
                is_same_tag = (expected.numbers == number) & (tags == self.names.index(own_name))
                tags = np.where(is_same_tag, len(names), tags)
                names.append(name)
        return Labels(names, tags)


def with_model(gold: Iterable[Batch], evaluated: EvaluatedModel, jobs: int | None) -> Iterator[Comparison]:
    return ordered_map(evaluated.compare, (batch for batch in gold if batch.sentence_count), jobs)


def with_rival(comparisons: Iterable[Comparison], rival: EvaluatedModel) -> Iterator[Comparison]:
    for comparison in comparisons:
        gold = comparison.gold
        yield comparison._replace(rival=rival.spelled_as(gold, rival.tags(gold)))


def with_output(gold: Iterable[Batch], predicted: Iterable[Batch], source: str) -> Iterator[Comparison]:
    """The words must be the same and in the same order. The sentence breaks need not be."""
    outputs = (batch for batch in predicted if batch.sentence_count)
    output = next(outputs, None)
    used = 0
    for batch in gold:
        tags: list[str] = []
        lemmas: list[str] = []
        while len(tags) < len(batch.words):
            done = len(tags)
            if output is None:
                problem = f"{source} ends before the gold word {quoted(batch.words[done])}"
                raise HmmtagError(f"{batch.place(done)}: {problem}; tag all of the gold text")
            size = min(len(batch.words) - done, len(output.words) - used)
            part = slice(used, used + size)
            _check_words(batch, slice(done, done + size), output, part)
            assert output.tags
            tags += output.tags.take(part).tolist()
            lemmas += output.lemmas.take(part).tolist() if output.lemmas else [NO_LEMMA] * size
            used += size
            if used == len(output.words):
                output = next(outputs, None)
                used = 0
        if tags:
            yield Comparison(batch, Labels.of(Strings.of(tags)), lemmas)
    if output is not None:
        problem = f"the gold text has ended, but the predictions go on with {quoted(output.words[used])}"
        raise HmmtagError(f"{output.place(used)}: {problem}; tag the gold text and no more")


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
