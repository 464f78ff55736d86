"""Learning lemmas: listing a corpus's by word, and training the ranker of rewrites and the choice by context."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Ints, Singles, SparseArray, lengths_of, offsets_of, sums_by
from hmmtag.base.epochs import Epochs
from hmmtag.hmm.spelling import ExternalLexicon
from hmmtag.hmm.tables import Hmm
from hmmtag.hmm.vocabulary import has_dotless_i, sightings_to_overrule
from hmmtag.lemmas import lemmatizer
from hmmtag.lemmas.lemmatizer import NONE, LemmaEntries, LemmaRules, OldLemmas, Ranking, Rewrite
from hmmtag.text.batch import MISSING, Batch, Labels
from hmmtag.text.strings import Strings, distinct_rows, encode
from hmmtag.text.tagsets import category_of

# What CoNLL-U and TreeTagger write where they have no lemma.
NO_LEMMAS = ("", MISSING, "<unknown>", "@card@", "@ord@")
# A word with one of these features says nothing about others. It is listed only if it recurs so many times.
SLIP_FEATURES = ("Typo=Yes", "Abbr=Yes")
LEAST_SLIP_COUNT = 2
# A rewrite changes the start of a word only within these limits, and if it leaves a stem this long.
LONGEST_OLD_PREFIX = 6
LONGEST_NEW_PREFIX = 7
SHORTEST_STEM = 3
# How the ranker is trained.
RANKER_EPOCHS = Epochs(steps=80_000, fewest=3, most=8, rate=0.2)
RANKER_START_SQUARES = 0.5
RANKER_WEIGHTS_PER_EXAMPLE = 32
FEWEST_WEIGHTS, MOST_WEIGHTS = 1 << 12, 1 << 18
# The choice by context learns from no more words than this.
MOST_TEXT_WORDS = 4_000_000
# A word's other lemma is a rival of its commonest if it has at least so many sightings, and such a share of those.
LEAST_RIVAL_COUNT = 2
LEAST_RIVAL_SHARE = 0.02
# How the choice by context is trained.
CONTEXT_PASSES = 4
CONTEXT_LEARNING_RATE = 0.1
CONTEXT_START_SQUARES = 1.0
CONTEXT_WEIGHTS_PER_EXAMPLE = 2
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


class StringTable:
    """The strings of some rules, and any that are numbered after them."""

    def __init__(self, rules: LemmaRules) -> None:
        self._has_dotless_i = rules.has_dotless_i
        self.numbers = {string: number for number, string in enumerate(rules.strings.tolist())}
        self._folded: list[int] = rules.folded.tolist()

    def number(self, string: str) -> int:
        number = self.numbers.get(string)
        if number is None:
            number = self.numbers[string] = len(self._folded)
            self._folded.append(number)
            self._folded[number] = self.number(lemmatizer.fold(string, self._has_dotless_i))
        return number

    def folded(self) -> Ints:
        return np.array(self._folded, np.int64)

    def put_into(self, rules: LemmaRules) -> LemmaRules:
        strings = Strings.of(list(self.numbers))
        rivals = rules.rivals._replace(shape=(len(rules.entries.words), len(strings)))
        return rules._replace(strings=strings, folded=self.folded(), rivals=rivals)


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
        """Each word, tag and lemma that a dictionary lists counts as one sighting, and overrules any other."""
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
        sightings = {slip: 0 for slip, count in self._slips.items() if count >= LEAST_SLIP_COUNT}
        rules = with_sightings(start, sightings | counts, seed, lexicon, self._listed)
        if not self._text:
            return rules
        bounds = offsets_of(np.concatenate(self._sentence_lengths))
        return _with_context(rules, SightedText(list(self._numbers), np.concatenate(self._text), bounds), seed)


def _is_usable(sighting: Sighting) -> bool:
    return sighting.lemma not in NO_LEMMAS and sighting.category != MISSING


def _sightings_of(model: Hmm, lemmas: OldLemmas) -> Counter[Sighting]:
    """A model of format 2 does not list the words of its corpus with their lemmas, but it gives each its own back."""
    counts = model.counts.emissions.over(0, 1)
    rows, tags = counts.axes
    words: Strings = model.words.take(rows)
    found = lemmatizer.Lemmatizer(lemmas, model.tags).lemmas(words, tags, np.array([0, len(words)], np.int64))
    categories = [category_of(model.tags[tag]) for tag in tags.tolist()]
    sightings: Counter[Sighting] = Counter()
    for sighting, count in zip(map(Sighting, words.tolist(), categories, found.tolist()), counts.values.tolist()):
        sightings[sighting] += round(count)
    for (word, category), lemma in lemmas.exceptions.items():
        sightings[Sighting(word, lemmas.categories[category], lemma)] += 1
    return +sightings


def with_sightings(
    start: LemmaRules | None,
    counts: Mapping[Sighting, int],
    seed: int,
    lexicon: ExternalLexicon | None = None,
    own: Collection[Sighting] = (),
) -> LemmaRules:
    """A sighting whose count is 0 is listed, but teaches nothing about other words. `own` are a dictionary's."""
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
    if own:
        entries = _as_listed(entries, [row for row, sighting in zip(rows, sightings) if sighting in own], folded)
    rules = start._replace(categories=categories, entries=entries, rivals=_rivals(entries, folded))
    return _with_ranker(rules, LemmaEntries(*(column[new.counts > 0] for column in new)), strings, seed, lexicon)


def _no_rules(words: Iterable[str]) -> LemmaRules:
    nothing = np.zeros(0, np.int64)
    ranking = Ranking(
        rewrites=np.zeros((1, len(lemmatizer.NO_REWRITE)), np.int64),
        rewrite_counts=np.zeros(1, np.int64),
        weights=np.zeros(1, np.float32),
        change_counts=np.zeros((0, lemmatizer.SHAPE_COUNT, 2)),
        case_counts=np.zeros((0, lemmatizer.SHAPE_COUNT, lemmatizer.CASE_COUNT)),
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


def _as_listed(entries: LemmaEntries, listed: list[tuple[int, int, int]], folded: Ints) -> LemmaEntries:
    """A word that a dictionary lists keeps only its listed lemmas. An entry in lower case serves for any case."""
    lemmas: defaultdict[tuple[int, int], set[int]] = defaultdict(set)
    for word, category, lemma in listed:
        lemmas[word, category].add(lemma)

    def stays(word: int, category: int, lemma: int) -> bool:
        allowed = lemmas.get((word, category)) or lemmas.get((folded[word], category))
        return not allowed or lemma in allowed or ((word, category) not in lemmas and folded[lemma] in allowed)

    rows = list(map(stays, entries.words.tolist(), entries.categories.tolist(), entries.lemmas.tolist()))
    return LemmaEntries(*(column[rows] for column in entries))


def _rivals(entries: LemmaEntries, folded: Ints) -> SparseArray:
    """Lemmas that differ only in their capitals are no rivals."""
    pairs, firsts = distinct_rows(entries.words, entries.categories)
    commonest = firsts[pairs]
    is_rival = folded[entries.lemmas] != folded[entries.lemmas[commonest]]
    is_rival &= entries.counts >= np.maximum(LEAST_RIVAL_COUNT, LEAST_RIVAL_SHARE * entries.counts[commonest])
    is_rival[commonest[is_rival]] = True
    cells = [commonest[is_rival], entries.lemmas[is_rival]]
    return SparseArray.of((len(pairs), len(folded)), cells, entries.counts[is_rival].astype(np.float64))


def _with_ranker(
    rules: LemmaRules, new: LemmaEntries, strings: StringTable, seed: int, lexicon: ExternalLexicon | None
) -> LemmaRules:
    """The ranker goes on from the weights that it has. The `new` entries are among those of the rules already."""
    ranking, spellings, folded = rules.ranking, list(strings.numbers), strings.folded()
    words, lemmas = folded[new.words], folded[new.lemmas]
    shapes = np.array([lemmatizer.shape_of(spellings[word]) for word in new.words.tolist()], np.int64)

    def with_outcomes(counts: Floats, outcomes: Bools | list[int]) -> Floats:
        counts = np.pad(counts, [(0, len(rules.categories) - len(counts)), (0, 0), (0, 0)])
        np.add.at(counts, (new.categories, shapes, np.array(outcomes, np.int64)), 1)
        return counts

    # The spellings of a word make one example, which has the shape of the last.
    shape_by_example = dict(zip(zip(words.tolist(), new.categories.tolist(), lemmas.tolist()), shapes.tolist()))
    rows = [(word, category, shape, lemma) for (word, category, lemma), shape in shape_by_example.items()]
    counts = Counter(dict(zip(map(tuple, ranking.rewrites.tolist()), ranking.rewrite_counts.tolist())))
    earlier_examples = counts.total()
    # The commonest rewrites come first, since only so many candidates are weighed.
    found = Counter(rewrite_between(spellings[word], spellings[lemma]) for word, _, _, lemma in rows)
    for rewrite, count in found.most_common():
        if rewrite is not None:
            counts[tuple(map(strings.number, rewrite))] += count
    weights = _grown(ranking.weights, RANKER_WEIGHTS_PER_EXAMPLE * (earlier_examples + len(rows)))
    ranking = Ranking(
        rewrites=np.array(list(counts), np.int64),
        rewrite_counts=np.array(list(counts.values()), np.int64),
        weights=weights,
        change_counts=with_outcomes(ranking.change_counts, words != lemmas),
        case_counts=with_outcomes(
            ranking.case_counts, [lemmatizer.case_of(spellings[lemma]) for lemma in new.lemmas.tolist()]
        ),
    )
    rules = strings.put_into(rules._replace(ranking=ranking))

    ranker, examples = lemmatizer.LemmaFinder(rules, lexicon).ranker, np.array(rows, np.int64).reshape(-1, 4)
    # Weights that many examples have settled move slowly for a few more.
    squares = np.full(len(weights), RANKER_START_SQUARES + 10 * earlier_examples / max(len(rows), 1), np.float32)
    for order, rate in RANKER_EPOCHS.over(len(rows), seed):
        ranker.train(examples[order], weights, squares, rate)
    return rules._replace(ranking=ranking._replace(weights=_as_saved(weights)))


def rewrite_between(word: str, lemma: str) -> Rewrite | None:
    """The rewrite that keeps the longest stem, or `None` for a pair with no stem, such as `went` and `go`."""
    if word.startswith(lemma):
        return Rewrite("", "", word[len(lemma) :], "")
    word_start = lemma_start = 0
    stem = shared_letters(word, lemma)
    if stem < 2 or stem + SHORTEST_STEM < len(lemma):
        for old in range(LONGEST_OLD_PREFIX + 1):
            for new in range(LONGEST_NEW_PREFIX + 1):
                shared = shared_letters(word[old:], lemma[new:])
                if shared > stem and shared >= SHORTEST_STEM:
                    word_start, lemma_start, stem = old, new, shared
    if not stem:
        return None
    return Rewrite(word[:word_start], lemma[:lemma_start], word[word_start + stem :], lemma[lemma_start + stem :])


def shared_letters(first: str, second: str) -> int:
    """The length of their common prefix."""
    count = 0
    for one, other in zip(first, second):
        if one != other:
            break
        count += 1
    return count


def _with_context(rules: LemmaRules, text: SightedText, seed: int) -> LemmaRules:
    """The classifier goes on from the weights that it has."""
    if not len(rules.rivals.values):
        return rules
    finder = lemmatizer.LemmaFinder(rules)
    generator = np.random.default_rng(seed)
    category_numbers = {category: number for number, category in enumerate(rules.categories)}
    words = Strings.of([sighting.word for sighting in text.sightings])
    categories = np.array([category_numbers.get(sighting.category, NONE) for sighting in text.sightings], np.int64)
    entries = list(map(finder.table.find, map(encode, words.tolist()), categories.tolist()))
    examples = _examples(rules, text, entries, generator)
    # The neighbours have the lemmas that they will have when the choice is made.
    seen = finder.look_up(words.take(text.numbers), categories[text.numbers], text.bounds)

    weights = _grown(rules.context_weights, CONTEXT_WEIGHTS_PER_EXAMPLE * len(examples))
    squares = np.full(len(weights), CONTEXT_START_SQUARES, np.float32)
    for _ in range(CONTEXT_PASSES):
        seen.train(generator.permutation(examples), weights, squares, CONTEXT_LEARNING_RATE)
    return rules._replace(context_weights=_as_saved(weights))


def _examples(rules: LemmaRules, text: SightedText, entries: list[int], generator: np.random.Generator) -> Ints:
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


def _grown(weights: Singles, wanted: int) -> Singles:
    """About the `wanted` number. A feature's place is the end of its hash, so repeating changes no score."""
    size = min(max(1 << wanted.bit_length(), FEWEST_WEIGHTS), MOST_WEIGHTS)
    return np.tile(weights, max(size // len(weights), 1))


def _as_saved(weights: Singles) -> Singles:
    """Half precision is what the file keeps."""
    return weights.astype(np.float16).astype(np.float32)
