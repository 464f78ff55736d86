"""Finding the rewrites that turn words into their lemmas, and training the ranker that chooses among them."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats, Ints, Singles
from hmmtag.base.epochs import Epochs
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.lemmas.lemmatizer import LemmaFinder
from hmmtag.lemmas.rules import LemmaRules, Ranking, Rewrite, case_of, fold, shape_of
from hmmtag.text.strings import Strings

# A rewrite changes the start of a word only within these limits, and if it leaves a stem this long.
LONGEST_OLD_PREFIX = 6
LONGEST_NEW_PREFIX = 7
SHORTEST_STEM = 3
EPOCHS = Epochs(steps=80_000, fewest=3, most=8, rate=0.2)
START_SQUARES = 0.5
WEIGHTS_PER_EXAMPLE = 32
FEWEST_WEIGHTS, MOST_WEIGHTS = 1 << 12, 1 << 18


class StringTable:
    """The strings of some rules, and any that are numbered after them."""

    def __init__(self, rules: LemmaRules) -> None:
        self._has_dotless_i = rules.has_dotless_i
        self._numbers = {string: number for number, string in enumerate(rules.strings.tolist())}
        self._folded: list[int] = rules.folded.tolist()

    def number(self, string: str) -> int:
        number = self._numbers.get(string)
        if number is None:
            number = self._numbers[string] = len(self._folded)
            self._folded.append(number)
            self._folded[number] = self.number(fold(string, self._has_dotless_i))
        return number

    def folded(self) -> Ints:
        return np.array(self._folded, np.int64)

    def put_into(self, rules: LemmaRules) -> LemmaRules:
        strings = Strings.of(list(self._numbers))
        rivals = rules.rivals._replace(shape=(len(rules.entries.words), len(strings)))
        return rules._replace(strings=strings, folded=self.folded(), rivals=rivals)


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
    differences = (position for position, (one, other) in enumerate(zip(first, second)) if one != other)
    return next(differences, min(len(first), len(second)))


class Example(NamedTuple):
    """A distinct word with its category and lemma."""

    word: str
    category: int
    lemma: str
    folded_word: str
    folded_lemma: str


def with_examples(
    rules: LemmaRules, examples: list[Example], strings: StringTable, seed: int, lexicon: ExternalLexicon | None
) -> LemmaRules:
    """The ranker goes on from the weights that it has. The examples are among the rules' entries already."""
    by_folded = {(example.folded_word, example.category, example.folded_lemma): example for example in examples}
    distinct = list(by_folded.values())
    earlier_examples = int(rules.ranking.rewrite_counts.sum())
    ranking = _with_shapes(_with_rewrites(rules.ranking, distinct, strings), examples, len(rules.categories))
    lemmas = np.array([strings.number(example.folded_lemma) for example in distinct], np.int64)
    rules = strings.put_into(rules._replace(ranking=ranking))

    ranker = LemmaFinder(rules, lexicon).ranker
    words = Strings.of([example.folded_word for example in distinct])
    categories = np.array([example.category for example in distinct], np.int64)
    shapes = np.array([shape_of(example.word) for example in distinct], np.int64)
    weights = grown(ranking.weights, WEIGHTS_PER_EXAMPLE * (earlier_examples + len(distinct)))
    # Weights that many examples have settled move slowly for a few more.
    squares = np.full(len(weights), START_SQUARES + 10 * earlier_examples / max(len(distinct), 1), np.float32)
    for order, rate in EPOCHS.over(len(distinct), seed):
        ranker.train(words, categories, shapes, lemmas, order, weights, squares, rate)
    return rules._replace(ranking=ranking._replace(weights=as_saved(weights)))


def grown(weights: Singles, wanted: int) -> Singles:
    """About the `wanted` number. A feature's place is the end of its hash, so repeating changes no score."""
    size = min(max(1 << wanted.bit_length(), FEWEST_WEIGHTS), MOST_WEIGHTS)
    return np.tile(weights, max(size // len(weights), 1))


def as_saved(weights: Singles) -> Singles:
    """Half precision is what the file keeps."""
    return weights.astype(np.float16).astype(np.float32)


def _with_rewrites(ranking: Ranking, examples: list[Example], strings: StringTable) -> Ranking:
    counts = Counter(dict(zip(map(tuple, ranking.rewrites.tolist()), ranking.rewrite_counts.tolist())))
    found = Counter(rewrite_between(example.folded_word, example.folded_lemma) for example in examples)
    # The commonest come first, since only so many candidates are weighed.
    for rewrite, count in found.most_common():
        if rewrite is not None:
            counts[tuple(map(strings.number, rewrite))] += count
    rewrites = np.array(list(counts), np.int64)
    return ranking._replace(rewrites=rewrites, rewrite_counts=np.array(list(counts.values()), np.int64))


def _with_shapes(ranking: Ranking, examples: list[Example], category_count: int) -> Ranking:
    categories = [example.category for example in examples]
    shapes = [shape_of(example.word) for example in examples]

    def with_outcomes(counts: Floats, outcomes: list[int]) -> Floats:
        counts = np.pad(counts, [(0, category_count - len(counts)), (0, 0), (0, 0)])
        np.add.at(counts, tuple(np.array([categories, shapes, outcomes], np.int64)), 1)
        return counts

    changes = [int(example.folded_word != example.folded_lemma) for example in examples]
    return ranking._replace(
        change_counts=with_outcomes(ranking.change_counts, changes),
        case_counts=with_outcomes(ranking.case_counts, [case_of(example.lemma) for example in examples]),
    )
