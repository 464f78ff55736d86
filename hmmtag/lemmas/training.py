"""Collecting a corpus's lemmas, listing them by word, and training the choice among the lemmas of one word."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of, offsets_of, sums_by
from hmmtag.base.errors import counted, quoted, warn
from hmmtag.base.sparse import SparseArray
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.hmm.tables import Hmm
from hmmtag.hmm.vocabulary import has_dotless_i
from hmmtag.lemmas.lemmatizer import LemmaFinder, Lemmatizer
from hmmtag.lemmas.ranking import Example, StringTable, as_saved, grown, with_examples
from hmmtag.lemmas.rules import (
    CASE_COUNT,
    NO_REWRITE,
    NONE,
    SHAPE_COUNT,
    LemmaEntries,
    LemmaRules,
    LemmatisedText,
    OldLemmas,
    Ranking,
    fold,
)
from hmmtag.text.annotations import Labels
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.corrections import sightings_to_overrule
from hmmtag.text.strings import Strings, distinct_rows
from hmmtag.text.tags import category_of

# What CoNLL-U and TreeTagger write where they have no lemma.
NO_LEMMAS = ("", MISSING, "<unknown>", "@card@", "@ord@")
# A word with one of these features says nothing about others. It is listed only if it recurs so many times.
SLIP_FEATURES = ("Typo=Yes", "Abbr=Yes")
LEAST_SLIP_COUNT = 2
# The choice by context learns from no more words than this.
MOST_TEXT_WORDS = 4_000_000
# A word's other lemma is a rival of its commonest if it has at least so many sightings, and such a share of those.
LEAST_RIVAL_COUNT = 2
LEAST_RIVAL_SHARE = 0.02
# How the choice by context is trained.
PASSES = 4
LEARNING_RATE = 0.1
START_SQUARES = 1.0
WEIGHTS_PER_EXAMPLE = 2
# For each rival lemma, so many occurrences of its other forms are examples too: `has` and `is` teach about `'s`.
MOST_STAND_INS = 2000


class Sighting(NamedTuple):
    word: str
    category: str
    lemma: str


class SightedText(NamedTuple):
    sightings: list[Sighting]
    # [word]: its number among the sightings.
    numbers: Ints
    bounds: Ints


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
            names_slip = [any(slip in name for slip in SLIP_FEATURES) for name in feats.names]
            is_slip = np.array(names_slip, np.int64)[feats.numbers]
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

    def add_listed(self, entries: Iterable[tuple[str, str, str]]) -> None:
        """Each word, tag and lemma that a dictionary lists counts as one sighting."""
        listed = (Sighting(word, category_of(tag), lemma) for word, tag, lemma in entries)
        self._listed |= set(filter(_is_usable, listed))

    def pairs(self) -> list[tuple[str, str]]:
        """The corpus's words with their lemmas."""
        return [(word, lemma) for word, _, lemma in self._counts]

    def learn(
        self,
        start: LemmaRules | OldLemmas | None = None,
        initial: Hmm | None = None,
        seed: int = 0,
        lexicon: ExternalLexicon | None = None,
    ) -> LemmaRules | OldLemmas | None:
        """What has been collected, on top of `start`, the lemmas of the `initial` tagger. `None` if there are none."""
        counts = self._counts + Counter(self._listed)
        if not counts:
            return start
        if initial and start and not isinstance(start, LemmaRules):
            start = with_sightings(None, _sightings_of(initial, start), seed)
        assert start is None or isinstance(start, LemmaRules)
        self._warn_of_overruled(counts)
        sightings = {slip: 0 for slip, count in self._slips.items() if count >= LEAST_SLIP_COUNT}
        rules = with_sightings(start, sightings | counts, seed, lexicon)
        if not self._text:
            return rules
        bounds = offsets_of(np.concatenate(self._sentence_lengths))
        return _with_context(rules, SightedText(list(self._numbers), np.concatenate(self._text), bounds), seed)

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


def _sightings_of(model: Hmm, lemmas: OldLemmas) -> Counter[Sighting]:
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


def with_sightings(
    start: LemmaRules | None, counts: Mapping[Sighting, int], seed: int, lexicon: ExternalLexicon | None = None
) -> LemmaRules:
    """A sighting whose count is 0 is listed, but teaches nothing about other words."""
    sightings = sorted(counts)
    start = start or _no_rules(sighting.word for sighting in sightings)
    # The ranker's features hold the numbers of categories and rewrites, so new ones go last.
    categories = list(dict.fromkeys([*start.categories, *sorted({sighting.category for sighting in sightings})]))
    category_numbers = {category: number for number, category in enumerate(categories)}
    strings = StringTable(start)
    rows = [(strings.number(word), category_numbers[tag], strings.number(lemma)) for word, tag, lemma in sightings]
    words, tags, lemmas = np.array(rows, np.int64).T
    new = LemmaEntries(words, tags, lemmas, np.array([counts[sighting] for sighting in sightings], np.int64))

    folded = strings.folded()
    entries = _merged(_without_overruled(start, new, folded), new)
    rules = start._replace(categories=categories, entries=entries, rivals=_rivals(entries, folded))
    examples = [
        Example(word, category_numbers[tag], lemma, fold(word, rules.has_dotless_i), fold(lemma, rules.has_dotless_i))
        for word, tag, lemma in sightings
        if counts[Sighting(word, tag, lemma)]
    ]
    return with_examples(rules, examples, strings, seed, lexicon)


def _no_rules(words: Iterable[str]) -> LemmaRules:
    nothing = np.zeros(0, np.int64)
    ranking = Ranking(
        rewrites=np.zeros((1, len(NO_REWRITE)), np.int64),
        rewrite_counts=np.zeros(1, np.int64),
        weights=np.zeros(1, np.float32),
        change_counts=np.zeros((0, SHAPE_COUNT, 2)),
        case_counts=np.zeros((0, SHAPE_COUNT, CASE_COUNT)),
    )
    return LemmaRules(
        categories=[],
        has_dotless_i=has_dotless_i(Strings.of(list(words))),
        strings=Strings.of([""]),
        folded=np.zeros(1, np.int64),
        entries=LemmaEntries(nothing, nothing, nothing, nothing),
        ranking=ranking,
        rivals=SparseArray.empty(0, 1),
        context_weights=np.zeros(1, np.float32),
    )


def _without_overruled(start: LemmaRules, new: LemmaEntries, folded: Ints) -> LemmaEntries:
    """An old entry goes if the new text gives its word another lemma often enough, and never its own."""
    old = start.entries
    words, categories, lemmas, _ = map(np.concatenate, zip(old, new))
    size = len(old.words)

    def new_counts_by(*columns: Ints) -> np.ndarray:
        groups, firsts = distinct_rows(*columns)
        return sums_by(groups[size:], new.counts.astype(np.float64), len(firsts))[groups[:size]]

    needed = sightings_to_overrule(old.counts, old.counts.sum())
    in_any_case = new_counts_by(folded[words], categories) >= needed
    in_any_case &= new_counts_by(folded[words], categories, folded[lemmas]) == 0
    as_typed = (new_counts_by(words, categories) >= needed) & (new_counts_by(words, categories, lemmas) == 0)
    is_overruled = in_any_case | as_typed
    # Where the context chooses between lemmas, one of them is no correction of the other.
    groups, _ = distinct_rows(words, categories, lemmas)
    is_confirmed = np.isin(groups[:size], groups[size:])
    pairs, _ = distinct_rows(old.words, old.categories)
    has_confirmed_rival = np.isin(pairs, np.intersect1d(pairs[start.rivals.axes[0]], pairs[is_confirmed]))
    return LemmaEntries(*(column[~is_overruled | has_confirmed_rival] for column in old))


def _merged(old: LemmaEntries, new: LemmaEntries) -> LemmaEntries:
    """Of entries that are equally common, a new one comes first."""
    words, categories, lemmas, counts = map(np.concatenate, zip(new, old))
    groups, firsts = distinct_rows(words, categories, lemmas)
    totals = np.bincount(groups, counts).astype(np.int64)
    order = np.argsort(-totals, kind="stable")
    rows = firsts[order]
    return LemmaEntries(words[rows], categories[rows], lemmas[rows], totals[order])


def _rivals(entries: LemmaEntries, folded: Ints) -> SparseArray:
    """Lemmas that differ only in their capitals are no rivals."""
    pairs, firsts = distinct_rows(entries.words, entries.categories)
    commonest = firsts[pairs]
    is_rival = folded[entries.lemmas] != folded[entries.lemmas[commonest]]
    is_rival &= entries.counts >= np.maximum(LEAST_RIVAL_COUNT, LEAST_RIVAL_SHARE * entries.counts[commonest])
    is_rival[commonest[is_rival]] = True
    cells = [commonest[is_rival], entries.lemmas[is_rival]]
    return SparseArray.of((len(pairs), len(folded)), cells, entries.counts[is_rival].astype(np.float64))


def _with_context(rules: LemmaRules, text: SightedText, seed: int) -> LemmaRules:
    """The classifier goes on from the weights that it has."""
    if not len(rules.rivals.values):
        return rules
    finder = LemmaFinder(rules)
    generator = np.random.default_rng(seed)
    category_numbers = {category: number for number, category in enumerate(rules.categories)}
    words = Strings.of([sighting.word for sighting in text.sightings])
    categories = np.array([category_numbers.get(sighting.category, NONE) for sighting in text.sightings], np.int64)
    examples = _examples(rules, text, finder.table.find(words, categories, False), generator)
    # The neighbours have the lemmas that they will have when the choice is made.
    lemmas = finder.alone(words, categories)
    seen = LemmatisedText(words.take(text.numbers), lemmas.take(text.numbers), categories[text.numbers], text.bounds)

    weights = grown(rules.context_weights, WEIGHTS_PER_EXAMPLE * len(examples))
    squares = np.full(len(weights), START_SQUARES, np.float32)
    for _ in range(PASSES):
        finder.classifier.train(seen, generator.permutation(examples), weights, squares, LEARNING_RATE)
    return rules._replace(context_weights=as_saved(weights))


def _examples(rules: LemmaRules, text: SightedText, entries: Ints, generator: np.random.Generator) -> Ints:
    """Rows of a sentence, a position, an entry with rivals, and the right one. `entries` are those of the sightings."""
    with_lemma: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for number, (_, category, lemma) in enumerate(text.sightings):
        with_lemma[category, lemma].append(number)
    order = np.argsort(text.numbers, kind="stable")
    firsts = np.searchsorted(text.numbers[order], np.arange(len(text.sightings) + 1))

    def positions_of(sightings: list[int]) -> Ints:
        return np.concatenate([order[:0], *(order[firsts[number] : firsts[number + 1]] for number in sightings)])

    examples = [np.zeros((0, 4), np.int64)]
    offsets, rivals, _ = rules.rivals.rows()
    for entry in dict.fromkeys(rules.rivals.axes[0].tolist()):
        category = rules.categories[rules.entries.categories[entry]]
        lemmas = rules.strings.take(rivals[offsets[entry] : offsets[entry + 1]]).tolist()
        # Other forms would mislead about a word that may be its own lemma: `to find` is no guide to `to found`.
        most_stand_ins = 0 if rules.strings[rules.entries.words[entry]].lower() in lemmas else MOST_STAND_INS
        for place, lemma in enumerate(lemmas):
            sightings = with_lemma[category, lemma]
            own = positions_of([number for number in sightings if entries[number] == entry])
            stand_ins = positions_of([number for number in sightings if entries[number] != entry])
            positions = np.append(own, generator.permutation(stand_ins)[:most_stand_ins])
            sentences = np.searchsorted(text.bounds, positions, "right") - 1
            examples.append(np.stack(np.broadcast_arrays(sentences, positions, entry, place), axis=1))
    return np.concatenate(examples)
