"""Adding sightings to a model's list of words with their lemmas. Training from nothing adds them to an empty list."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Ints, sums_by
from hmmtag.model.lemmas import CASE_COUNT, NO_REWRITE, SHAPE_COUNT, LemmaEntries, LemmaRules, Ranking, fold
from hmmtag.model.vocabulary import has_dotless_i
from hmmtag.sparse import SparseArray
from hmmtag.text.strings import Strings, distinct_rows
from hmmtag.training.corrections import sightings_to_overrule
from hmmtag.training.lemmas.ranking import Example, with_examples
from hmmtag.training.lemmas.strings import StringTable

# A word's other lemma is a rival of its commonest if it has at least so many sightings, and such a share of those.
LEAST_RIVAL_COUNT = 2
LEAST_RIVAL_SHARE = 0.02


class Sighting(NamedTuple):
    word: str
    category: str
    lemma: str


def with_sightings(start: LemmaRules | None, counts: Mapping[Sighting, int], seed: int) -> LemmaRules:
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
    return with_examples(rules, examples, strings, seed)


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
