"""Finding the lemmas of tagged words, by the words that training saw and a ranker of rewrites for any other."""

import re
import unicodedata
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from hmmtag.base.arrays import Floats, Ints, Singles, SparseArray
from hmmtag.hmm.spelling import ExternalLexicon
from hmmtag.lemmas._choosing import LemmaTable, LemmatisedText, Ranker
from hmmtag.text.strings import Index, Strings, characters_beyond_ascii, encode, normalize, without_marks
from hmmtag.text.tagsets import category_of

# No entry or rewrite; also the category of a tag that training gave no lemmas.
NONE = -1

# The shapes of a word. The first four are letter cases, of which `MIXED` is `McCoy`'s.
# A `NUMBER` has digits and letters, an `ADDRESS` is a URL or a file's name, and `SIGNS` have no letter.
# `THOUSANDS` are grouped by commas, which some treebanks leave out of the lemma.
LOWER, CAPITALISED, UPPER, MIXED, NUMBER, ADDRESS, SIGNS, THOUSANDS = range(8)
CASE_COUNT = 4
SHAPE_COUNT = 8


class Rewrite(NamedTuple):
    """How to make a lemma of a word, both folded. German `gemacht` to `machen` is ("ge", "", "t", "en")."""

    old_prefix: str
    new_prefix: str
    old_suffix: str
    new_suffix: str

    def applied_to(self, word: str) -> str:
        stem = word[len(self.old_prefix) : len(word) - len(self.old_suffix)]
        return self.new_prefix + stem + self.new_suffix


NO_REWRITE = Rewrite("", "", "", "")


class LemmaEntries(NamedTuple):
    """Each distinct word with its category and lemma, commonest first. Words and lemmas are numbers of strings."""

    words: Ints
    categories: Ints
    lemmas: Ints
    # How often training saw it. An entry with 0 is looked up, but teaches nothing about other words.
    counts: Ints


class Ranking(NamedTuple):
    """What is learnt about words that have no entry. Its counts are of distinct words."""

    # [rewrite, part]: the numbers of each `Rewrite`'s four strings. The first is `NO_REWRITE`.
    rewrites: Ints
    rewrite_counts: Ints
    # The last bits of a feature's hash are its place among the weights, so their number is a power of two.
    weights: Singles
    change_counts: Floats  # [category, shape, whether the lemma has other letters than its word]
    case_counts: Floats  # [category, shape, the letter case of the lemma]


class LemmaRules(NamedTuple):
    # The parts of speech: tags without their features.
    categories: list[str]
    # Whether `I` is the capital of `ı`, as in Turkish.
    has_dotless_i: bool
    # Every distinct word, lemma and part of a rewrite.
    strings: Strings
    folded: Ints  # [string]: the string that `fold` makes of it
    entries: LemmaEntries
    ranking: Ranking
    # [entry, string]: for a word with several lemmas in one category, how often it has each. Its context chooses.
    rivals: SparseArray
    context_weights: Singles


class OldLemmas(Protocol):
    """What an old model has in place of `LemmaRules`. See storage/old_formats.py."""

    categories: list[str]
    # By word and category, the lemmas that it lists.
    exceptions: dict[tuple[str, int], str]

    def in_context(self, words: Strings, categories: Ints, bounds: Ints) -> Strings: ...


def lower_case(text: str, has_dotless_i: bool = False) -> str:
    """One letter for each letter, which `str.lower` gives for all but the dotted capital I."""
    return (text.replace("I", "ı") if has_dotless_i else text).replace("İ", "i").lower()


def upper_case(text: str, has_dotless_i: bool = False) -> str:
    return (text.replace("i", "İ") if has_dotless_i else text).upper()


def fold(word: str, has_dotless_i: bool) -> str:
    """In plain spelling and lower case."""
    if word.isascii() and not has_dotless_i:
        return word.lower()
    return lower_case(normalize(word), has_dotless_i).replace("´", "'")


def shape_of(word: str) -> int:
    if not word.isalpha():
        if not any(map(str.isalpha, word)):
            return THOUSANDS if re.fullmatch(r"\d{1,3}(,\d{3})+", word) else SIGNS
        if re.search(r"[@\\_]|:/|^[/#]|\w\.\w\w|/.*/", word):
            return ADDRESS
        if any(map(str.isdecimal, word)):
            return NUMBER
    return case_of(word)


def case_of(word: str) -> int:
    """One capital letter alone is `CAPITALISED`, and so are `Anglo-Saxon` and `O'Hara`."""
    if word == word.lower():
        return LOWER
    if word.isupper() and len(word) > 1:
        return UPPER
    return CAPITALISED if word.istitle() or word[1:].islower() else MIXED


def in_case(lemma: str, case: int, has_dotless_i: bool) -> str:
    if case == LOWER:
        return lower_case(lemma, has_dotless_i)
    if case == UPPER:
        return upper_case(lemma, has_dotless_i)
    if case == CAPITALISED:
        return upper_case(lemma[:1], has_dotless_i) + lower_case(lemma[1:], has_dotless_i)
    return lemma


# When in doubt a word stays as it is: a lemma that training never saw must score this much higher.
MARGIN = 0.6
# Names, numbers, addresses and signs are rewritten only if at least this share of their kind was in training.
LEAST_INFLECTED_SHARE = 0.04
# English drops the -s of one name in twenty, which is not worth making `Jenning` of `Jennings`.
LEAST_INFLECTED_SHARE_OF_NAMES = 0.12
# After a hyphen, fewer letters may be an ending, as in Hungarian `NATO-t`.
SHORTEST_LAST_PART = 4
# The lemmas of new words are remembered until they take about this much memory, and then all forgotten.
MOST_REMEMBERED_BYTES = 16 << 20
_BYTES_A_WORD = 300


class Lemmatizer:
    """Threads may share one."""

    def __init__(self, rules: LemmaRules | OldLemmas, tags: list[str], lexicon: ExternalLexicon | None = None) -> None:
        numbers = {category: number for number, category in enumerate(rules.categories)}
        self._categories = np.array([numbers.get(category_of(tag), NONE) for tag in tags], np.int64)
        self._finder = LemmaFinder(rules, lexicon) if isinstance(rules, LemmaRules) else rules

    def lemmas(self, words: Strings, tags: Ints, bounds: Ints) -> Strings:
        return self._finder.in_context(words, self._categories[tags], bounds)


class LemmaFinder:
    """A word has the lemma of its entry, as typed or else in any letter case. Failing that, the ranker makes one."""

    def __init__(self, rules: LemmaRules, lexicon: ExternalLexicon | None = None) -> None:
        self.rules = rules
        self._lexicon = lexicon
        self.table = LemmaTable(rules, Index(rules.strings.hashes()))
        self.ranker = Ranker(self.table, rules.ranking.rewrites, rules.ranking.rewrite_counts, lexicon)
        parts = rules.strings.take(rules.ranking.rewrites.ravel()).tolist()
        self._rewrites = list(map(Rewrite, parts[::4], parts[1::4], parts[2::4], parts[3::4]))
        cases = _usual_cases(rules.ranking)
        self._cases: list[list[int]] = cases.tolist()
        self._is_common = cases[:, CAPITALISED] == LOWER
        self._inflects = _inflects(rules.ranking, cases)
        self._remembered: dict[int, tuple[int, bytes]] = {}
        self._remembered_bytes = 0

    def in_context(self, words: Strings, categories: Ints, bounds: Ints) -> Strings:
        text = self.look_up(words, categories, bounds)
        data, offsets, numbers = text.lemmas(self.rules.context_weights, self._is_common)
        return Strings.adjacent(data, offsets).take(numbers)

    def look_up(self, words: Strings, categories: Ints, bounds: Ints) -> LemmatisedText:
        """The text with each word's commonest lemma."""
        if self._remembered_bytes > MOST_REMEMBERED_BYTES:
            self._remembered, self._remembered_bytes = {}, 0
        return LemmatisedText(self.table, words, categories, bounds, self._remembered, self._of_unlisted)

    def _of_unlisted(self, unlisted: Strings, categories: Ints) -> list[tuple[int, bytes]]:
        """Each word's entry in another spelling, and its lemma."""
        rules, typed = self.rules, unlisted.tolist()
        self._remembered_bytes += _BYTES_A_WORD * len(typed) + 2 * sum(map(len, typed))
        words = [word if word.isascii() else without_marks(word, self._decomposed_characters) for word in typed]
        folded = Strings.of([fold(word, rules.has_dotless_i) for word in words])
        shapes = np.array(list(map(shape_of, words)), np.int64)
        may_change = self._inflects[categories, shapes]
        table = self.ranker.choose(folded, categories, shapes, may_change, rules.ranking.weights, MARGIN)
        entries, *choices = table.tolist()
        lemmas = map(self._lemma_of, words, categories.tolist(), shapes.tolist(), *choices)
        # A word that is its own lemma, as a new name is, keeps its marks.
        made = zip(entries, lemmas, words, typed)
        return [(entry, encode(own if lemma == word and entry == NONE else lemma)) for entry, lemma, word, own in made]

    def _lemma_of(self, word: str, category: int, shape: int, entry: int, rewrite: int, listed: int) -> str:
        """What the ranker has chosen, in the letter case that such lemmas have. The first rewrite changes nothing."""
        case, has_dotless_i = self._cases[category][shape], self.rules.has_dotless_i
        if entry != NONE:
            # A name keeps its capital, though training may have seen it typed without one.
            lemma = self.table.lemma(entry)
            is_name = shape in (CAPITALISED, UPPER) and self._cases[category][CAPITALISED] == CAPITALISED
            return in_case(lemma, shape, has_dotless_i) if is_name and lemma.islower() else lemma
        if shape in (MIXED, NUMBER) and (acronym := self._acronym_of(word)):
            return acronym
        if shape == THOUSANDS and self._inflects[category, shape]:
            return word.replace(",", "")

        # A word that is not rewritten keeps its curly quotes and full-width letters.
        lemma, is_external = word, rewrite and listed != NONE
        if rewrite:
            plain = normalize(word)
            lemma = self._external_lemma(listed, plain) if is_external else self._rewrites[rewrite].applied_to(plain)
        is_mixed_name = shape == MIXED and not rewrite and case != LOWER
        has_that_case = case == shape and (shape != UPPER or case_of(lemma) == UPPER)
        if shape < CASE_COUNT and not is_mixed_name and not has_that_case:
            lemma = in_case(lemma, case, has_dotless_i)
        return self._compound_lemma(word, lemma, category) if "-" in word and not is_external else lemma

    @cached_property
    def _decomposed_characters(self) -> str:
        return unicodedata.normalize("NFD", characters_beyond_ascii(self.rules.strings))

    def _acronym_of(self, word: str) -> str | None:
        """`GPU` for `GPUs`, in a language that drops that ending."""
        match = re.fullmatch(r"([A-Z][A-Z0-9]+)([a-z]{1,2})", word)
        return match[1] if match and Rewrite("", "", match[2], "") in self._rewrites else None

    def _external_lemma(self, listed: int, word: str) -> str:
        assert self._lexicon
        stem = word[: max(len(word) - self._lexicon.lemma_cuts[listed], 0)]
        return stem + self._lexicon.endings[self._lexicon.lemma_endings[listed]]

    def _compound_lemma(self, word: str, made: str, category: int) -> str:
        """`ex-wives` follows the listed `wives`, whatever the ranker has `made` of it."""
        last_part = word.rpartition("-")[2]
        if len(last_part) < SHORTEST_LAST_PART or not last_part.islower() or made.count("-") != word.count("-"):
            return made
        entry = self.table.find(encode(last_part), category)
        return made if entry == NONE else f"{made.rpartition('-')[0]}-{self.table.lemma(entry)}"


def _with_pooled_row(counts: Floats) -> Floats:
    """Where a category has no evidence all words decide, as they do in a last row for the category `NONE`."""
    pooled = counts.sum(0, keepdims=True)
    return np.concatenate([counts, pooled]) + pooled / pooled.sum(-1, keepdims=True).clip(1) / 2


def _usual_cases(ranking: Ranking) -> Ints:
    """[category, shape]: the letter case of the lemma. Where nothing is known, that of the word."""
    counts = _with_pooled_row(ranking.case_counts)
    counts[:, :CASE_COUNT] += np.eye(CASE_COUNT) / 100
    # A category of common words follows its own lower case, sooner than the names among all words.
    own = ranking.case_counts.sum(1)
    counts[:-1][2 * own[:, LOWER] > own.sum(1), :CASE_COUNT, LOWER] += 0.75
    return counts.argmax(-1)


def _inflects(ranking: Ranking, cases: Ints) -> np.ndarray:
    """[category, shape]: whether such words may be rewritten. A common word always may, whatever its capitals."""
    counts = _with_pooled_row(ranking.change_counts)
    least_shares = np.where(np.arange(SHAPE_COUNT) < CASE_COUNT, LEAST_INFLECTED_SHARE_OF_NAMES, LEAST_INFLECTED_SHARE)
    inflects = counts[..., 1] > least_shares * counts.sum(-1)
    inflects[:, :CASE_COUNT] |= cases[:, :CASE_COUNT] == LOWER
    return inflects
