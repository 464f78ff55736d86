"""What a model knows about lemmas: the words that training saw, and a ranker of rewrites for any other."""

import re
from typing import NamedTuple, Protocol

from hmmtag.base.arrays import Floats, Ints, Singles
from hmmtag.base.sparse import SparseArray
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings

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
