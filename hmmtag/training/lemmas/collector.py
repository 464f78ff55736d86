"""Collecting a corpus's lemmas, batch by batch."""

from collections import Counter, defaultdict

import numpy as np

from hmmtag.arrays import Ints, lengths_of, offsets_of
from hmmtag.errors import counted, quoted, warn
from hmmtag.formats.word_lists.dictionary import Dictionary, DictionaryFile
from hmmtag.inference.lemmatizer import Lemmatizer
from hmmtag.model.lemmas import LemmaRules
from hmmtag.model.parameters import Model
from hmmtag.model.tags import category_of
from hmmtag.model.voted_lemmas import VotedLemmas
from hmmtag.text.annotations import Labels
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.strings import Strings, distinct_rows
from hmmtag.training.lemmas.context import SightedText, with_context
from hmmtag.training.lemmas.entries import Sighting, with_sightings

# What CoNLL-U and TreeTagger write where they have no lemma.
NO_LEMMAS = ("", MISSING, "<unknown>", "@card@", "@ord@")
# A word with one of these features says nothing about others. It is listed only if it recurs so many times.
SLIP_FEATURES = ("Typo=Yes", "Abbr=Yes")
LEAST_SLIP_COUNT = 2
# The choice by context learns from no more words than this.
MOST_TEXT_WORDS = 4_000_000


class LemmaCollector:
    def __init__(self) -> None:
        self._counts: Counter[Sighting] = Counter()
        self._slips: Counter[Sighting] = Counter()
        self._listed: set[Sighting] = set()
        # The text, as the number of each word's sighting.
        self._numbers: dict[Sighting, int] = {}
        self._text: list[Ints] = []
        self._sentence_lengths: list[Ints] = []

    def add(self, batch: Batch) -> None:
        if not batch.lemmas or not batch.tags:
            return
        is_slip = np.zeros(len(batch.words), np.int64)
        if batch.feats:
            feats = Labels.of(batch.feats)
            is_slip = np.array([any(slip in name for slip in SLIP_FEATURES) for name in feats.names], int)[
                feats.numbers
            ]
        rows, firsts = distinct_rows(batch.words, batch.tags, batch.lemmas, is_slip)
        words, tags, lemmas = (column.take(firsts).tolist() for column in (batch.words, batch.tags, batch.lemmas))
        sightings = list(map(Sighting, words, map(category_of, tags), lemmas))
        for sighting, slip, count in zip(sightings, is_slip[firsts].tolist(), np.bincount(rows).tolist()):
            if _is_usable(sighting):
                (self._slips if slip else self._counts)[sighting] += count
        if sum(map(len, self._text)) < MOST_TEXT_WORDS:
            numbers = [self._numbers.setdefault(sighting, len(self._numbers)) for sighting in sightings]
            self._text.append(np.array(numbers, np.int64)[rows])
            self._sentence_lengths.append(lengths_of(batch.bounds))

    def add_dictionary(self, dictionary: Dictionary | None) -> None:
        """Each lemma that a lexicon lists counts as one sighting."""
        if isinstance(dictionary, DictionaryFile):
            listed = (Sighting(word, category_of(tag), lemma) for word, tag, lemma in dictionary.lemmas)
            self._listed |= set(filter(_is_usable, listed))

    def learn(self, initial: Model | None = None, seed: int = 0) -> LemmaRules | VotedLemmas | None:
        """What has been collected, on top of what the `initial` model knows. `None` if neither has lemmas."""
        start = initial.lemmas if initial else None
        counts = self._counts + Counter(self._listed)
        if not counts:
            return start
        if initial and isinstance(start, VotedLemmas):
            start = with_sightings(None, _sightings_of(initial, start), seed)
        assert not isinstance(start, VotedLemmas)
        self._warn_of_overruled(counts)
        sightings = {slip: 0 for slip, count in self._slips.items() if count >= LEAST_SLIP_COUNT}
        rules = with_sightings(start, sightings | counts, seed)
        if not self._text:
            return rules
        bounds = offsets_of(np.concatenate(self._sentence_lengths))
        return with_context(rules, SightedText(list(self._numbers), np.concatenate(self._text), bounds), seed)

    def _warn_of_overruled(self, counts: Counter[Sighting]) -> None:
        listed_counts: defaultdict[tuple[str, str], int] = defaultdict(int)
        for sighting in self._listed:
            listed_counts[sighting[:2]] = max(listed_counts[sighting[:2]], counts[sighting])
        rivals = (seen for seen in self._counts if seen not in self._listed and seen[:2] in listed_counts)
        winners = sorted(seen for seen in rivals if counts[seen] > listed_counts[seen[:2]])
        if winners:
            word, _, lemma = winners[0]
            example = f"it gives {quoted(word)} the lemma {quoted(lemma)}"
            advice = "give the dictionary to `hmmtag tag`, where it binds"
            warn(f"the corpus overrules {counted(len(winners), 'lemma')} of the dictionary's ({example}); {advice}")


def _is_usable(sighting: Sighting) -> bool:
    return sighting.lemma not in NO_LEMMAS and sighting.category != MISSING


def _sightings_of(model: Model, lemmas: VotedLemmas) -> Counter[Sighting]:
    """A model of format 2 does not list the words of its corpus with their lemmas, but it gives each its own back."""
    counts = model.counts.emissions.over(0, 1)
    rows, tags = counts.axes
    words: Strings = model.words.take(rows)
    found = Lemmatizer(lemmas, model.tags).lemmas(words, tags, np.array([0, len(words)], np.int64))
    categories = [category_of(model.tags[tag]) for tag in tags.tolist()]
    sightings: Counter[Sighting] = Counter()
    for sighting, count in zip(map(Sighting, words.tolist(), categories, found.tolist()), counts.values.tolist()):
        sightings[sighting] += round(count)
    for (word, category), lemma in lemmas.exceptions.items():
        sightings[Sighting(word, lemmas.categories[category], lemma)] += 1
    return +sightings
