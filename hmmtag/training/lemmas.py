"""Learning lemmas: rewrites that are voted for by suffix, and exceptions for the words that they get wrong."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from hmmtag.arrays import Ints, offsets_of
from hmmtag.formats.word_lists.dictionary import Dictionary, DictionaryFile
from hmmtag.inference.lemmatizer import LemmaFinder
from hmmtag.kernels.text import hashing
from hmmtag.model.lemmas import CASE_COUNT, Entries, LemmaRules, Rewrite, cases_of, category_of, lower_case
from hmmtag.text.batch import Batch
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings
from hmmtag.training.privacy import IsPrivate

# How many letters before a rewrite's own suffix are evidence for it.
CONTEXT_LETTERS = 3
# A rewrite changes the start of a word only within these limits, and if it leaves a stem this long.
LONGEST_OLD_PREFIX = 4
LONGEST_NEW_PREFIX = 2
SHORTEST_STEM = 3
# What CoNLL-U and TreeTagger write where they have no lemma.
NO_LEMMAS = ("", "_", "<unknown>", "@card@", "@ord@")

Key = TypeVar("Key")
# A string and the number of its category.
Entry = tuple[str, int]


class Example(NamedTuple):
    """A distinct word with its category and lemma."""

    word: str
    category: int
    lemma: str
    tokens: int
    # The word and the lemma in plain spelling and lower case.
    lower_word: str
    lower_lemma: str


class LemmaCounter:
    """Collects the lemmas of a corpus, batch by batch. Nothing is learnt from a string that `is_private`."""

    def __init__(self, is_private: IsPrivate | None = None) -> None:
        self.is_private = is_private
        self.counts: Counter[tuple[str, str, str]] = Counter()  # (word, category, lemma)

    def add(self, batch: Batch) -> None:
        if not batch.lemmas or not batch.tags:
            return
        columns = (batch.words, batch.tags, batch.lemmas)
        # Number the distinct rows, refining the numbers by one column at a time.
        numbers = np.zeros(len(batch.words), np.int64)
        for column in columns:
            column_numbers, distinct = column.distinct()
            codes = numbers * len(distinct) + column_numbers
            numbers, firsts = hashing.number(hashing.hash_states(np.zeros_like(codes), codes))
        words, tags, lemmas = (column.take(firsts).tolist() for column in columns)
        for word, tag, lemma, count in zip(words, tags, lemmas, np.bincount(numbers).tolist()):
            if lemma not in NO_LEMMAS and tag != "_":
                self.counts[word, category_of(tag), lemma] += count

    def add_dictionary(self, dictionary: Dictionary | None) -> None:
        """Each lemma that a lexicon lists counts as one sighting."""
        if isinstance(dictionary, DictionaryFile):
            for word, tag, lemma in sorted(dictionary.lemmas):
                if lemma and lemma not in NO_LEMMAS:
                    self.counts[word, category_of(tag), lemma] += 1

    def rules(self, start: LemmaRules | None = None) -> LemmaRules | None:
        """`start` is an earlier model's. `None` if neither it nor the corpus has lemmas."""
        if start:
            return start
        categories = sorted({category for _, category, _ in self.counts})
        numbers = {category: number for number, category in enumerate(categories)}
        examples = []
        for (word, category, lemma), tokens in self.counts.items():
            if self.is_private and (self.is_private(word) or self.is_private(lemma)):
                continue
            lower_word = lower_case(normalize(word))
            lower_lemma = lower_word if lemma == word else lower_case(normalize(lemma))
            examples.append(Example(word, numbers[category], lemma, tokens, lower_word, lower_lemma))
        return _learn(examples, categories) if examples else None


def _learn(examples: list[Example], categories: list[str]) -> LemmaRules:
    rewrites, votes = _count_votes(examples, len(categories))
    suffixes = sorted(votes)
    suffix_votes = [vote for suffix in suffixes for vote in Counter(votes[suffix]).most_common()]
    # Where a lemma has a curly quote or the like, the word's own spelling is the better guide.
    plainly_spelled = [example for example in examples if lower_case(example.lemma) == example.lower_lemma]
    known = _commonest(((example.lower_lemma, example.category), example) for example in plainly_spelled)
    rules = LemmaRules(
        categories=categories,
        rewrites=Strings.of([string for rewrite in rewrites for string in rewrite]),
        suffixes=_entries(suffixes),
        vote_bounds=offsets_of([len(votes[suffix]) for suffix in suffixes]),
        vote_rewrites=np.array([rewrite for rewrite, _ in suffix_votes], np.int64),
        vote_counts=np.array([count for _, count in suffix_votes], np.int64),
        known=_entries(sorted((lemma, category) for (_, category), lemma in known.items())),
        cases=_usual_cases(examples, len(categories)),
        exceptions=_entries([]),
        exception_lemmas=Strings.of([]),
    )
    return _with_exceptions(rules, examples)


def _with_exceptions(rules: LemmaRules, examples: list[Example]) -> LemmaRules:
    # Exceptions in lower case serve every spelling of their word, so they are found first.
    as_typed = _commonest(((example.word, example.category), example) for example in examples)
    in_lower_case = _commonest(((example.lower_word, example.category), example) for example in examples)
    in_lower_case = {entry: as_typed.get(entry, lemma) for entry, lemma in in_lower_case.items()}
    in_other_cases = {entry: lemma for entry, lemma in as_typed.items() if entry not in in_lower_case}
    exceptions: dict[Entry, str] = {}
    for wanted in (in_lower_case, in_other_cases):
        exceptions |= _mistakes(rules, wanted)
        listed = sorted(exceptions)
        lemmas = Strings.of([exceptions[entry] for entry in listed])
        rules = rules._replace(exceptions=_entries(listed), exception_lemmas=lemmas)
    return rules


def rewrite_between(word: str, lemma: str) -> Rewrite | None:
    """The rewrite that keeps the longest stem, or `None` for a pair with no stem, such as `went` and `go`."""
    if word.startswith(lemma):
        return Rewrite("", "", word[len(lemma) :], "")
    word_start = lemma_start = 0
    stem = _shared_letters(word, lemma)
    if stem < 2:
        for old in range(LONGEST_OLD_PREFIX + 1):
            for new in range(LONGEST_NEW_PREFIX + 1):
                shared = _shared_letters(word[old:], lemma[new:])
                if shared > stem and shared >= SHORTEST_STEM:
                    word_start, lemma_start, stem = old, new, shared
    if not stem:
        return None
    return Rewrite(word[:word_start], lemma[:lemma_start], word[word_start + stem :], lemma[lemma_start + stem :])


def _shared_letters(first: str, second: str) -> int:
    """The length of their common prefix."""
    differences = (position for position, (one, other) in enumerate(zip(first, second)) if one != other)
    return next(differences, min(len(first), len(second)))


def _count_votes(examples: list[Example], any_category: int) -> tuple[list[Rewrite], dict[Entry, dict[int, int]]]:
    """The rewrites, and for each suffix how many distinct words take each rewrite."""
    words_of: defaultdict[Rewrite, defaultdict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
    for example in examples:
        rewrite = rewrite_between(example.lower_word, example.lower_lemma)
        if rewrite is not None:
            words_of[rewrite][example.category].add(example.lower_word)
            words_of[rewrite][any_category].add(example.lower_word)

    rewrites = sorted(words_of)
    votes: defaultdict[Entry, dict[int, int]] = defaultdict(dict)
    for number, rewrite in enumerate(rewrites):
        lengths = range(len(rewrite.old_suffix), len(rewrite.old_suffix) + CONTEXT_LETTERS + 1)
        for category, words in words_of[rewrite].items():
            suffixes = [word[len(word) - length :] for length in lengths for word in words if len(word) >= length]
            for suffix, count in Counter(suffixes).items():
                votes[suffix, category][number] = count
    return rewrites, {entry: counts for entry, counts in votes.items() if _adds_something(entry, votes)}


def _adds_something(entry: Entry, votes: Mapping[Entry, dict[int, int]]) -> bool:
    """A suffix adds nothing if the next shorter one is already unanimous for the same rewrite."""
    suffix, category = entry
    shorter = votes.get((suffix[1:], category), {})
    return not suffix or len(shorter) != 1 or shorter.keys() != votes[entry].keys()


def _usual_cases(examples: list[Example], category_count: int) -> Ints:
    categories = [example.category for example in examples]
    word_cases = cases_of([example.word for example in examples])
    lemma_cases = cases_of([example.lemma for example in examples])
    table = np.zeros((category_count + 1, CASE_COUNT, CASE_COUNT))
    np.add.at(table, (np.array(categories, np.int64), word_cases, lemma_cases), 1)
    # Where a category has no evidence all words decide, and where they have none the case stays.
    table[-1] = table.sum(0) + np.eye(CASE_COUNT) / 2
    table += table[-1] / table[-1].sum()
    cases: Ints = table.argmax(2).astype(np.int64)
    return cases


def _commonest(keyed_examples: Iterable[tuple[Key, Example]]) -> dict[Key, str]:
    """The lemma that each key has most often. Of equals, the first in sorted order."""
    counts: dict[tuple[Key, str], int] = {}
    for key, example in keyed_examples:
        counts[key, example.lemma] = counts.get((key, example.lemma), 0) + example.tokens
    best: dict[Key, str] = {}
    for (key, lemma), count in counts.items():
        rival = best.setdefault(key, lemma)
        rival_count = counts[key, rival]
        if count > rival_count or (count == rival_count and lemma < rival):
            best[key] = lemma
    return best


def _mistakes(rules: LemmaRules, wanted: dict[Entry, str]) -> dict[Entry, str]:
    found = LemmaFinder(rules).find(*_entries(list(wanted))).tolist()
    return {entry: lemma for (entry, lemma), guess in zip(wanted.items(), found) if guess != lemma}


def _entries(entries: list[Entry]) -> Entries:
    categories = np.array([category for _, category in entries], np.int64)
    return Entries(Strings.of([string for string, _ in entries]), categories)
