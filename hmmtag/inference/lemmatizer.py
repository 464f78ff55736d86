"""Finding the lemmas of tagged words."""

import numpy as np

from hmmtag.arrays import Ints, offsets_of
from hmmtag.errors import HmmtagError
from hmmtag.kernels.text import hashing
from hmmtag.kernels.words import lemmas as kernel
from hmmtag.model.lemmas import NO_REWRITE, LemmaRules, Rewrite, cases_of, category_of, in_case, lower_case
from hmmtag.model.parameters import Model
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Index, Strings, decode, encode


class EntryIndex:
    """`Entries` as a hash table, for the kernel."""

    def __init__(self, strings: Strings, categories: Ints) -> None:
        self.strings = strings
        self.categories = categories
        self.index = Index(kernel.hash_entries(strings, categories))


class Lemmatizer:
    """Lemmatises words that a model has tagged. It keeps nothing between calls, so threads may share it."""

    def __init__(self, model: Model) -> None:
        if model.lemmas is None:
            advice = "train one on CoNLL-U that has them, or on a table with --lemma-column"
            raise HmmtagError(f"this model has no lemmas; {advice}")
        self.finder = LemmaFinder(model.lemmas)
        numbers = {category: number for number, category in enumerate(model.lemmas.categories)}
        any_category = len(numbers)
        categories = [numbers.get(category_of(tag), any_category) for tag in model.tags]
        self.categories = np.array(categories, np.int64)  # [tag]

    def lemmas(self, words: Strings, tags: Ints, bounds: Ints | None = None) -> Strings:
        """`tags` are numbers in the model's tag list. Without `bounds`, the words are one sentence."""
        categories = self.categories[tags]
        # Each distinct pair of a word and a category is worked out once.
        word_numbers, _ = words.distinct()
        pair_numbers, firsts = hashing.number(hashing.hash_states(categories, word_numbers))
        return self.finder.find(words.take(firsts), categories[firsts]).take(pair_numbers)


class LemmaFinder:
    """A lemma is that of an exception, as typed or else in lower case; or else what the best rewrite gives."""

    def __init__(self, rules: LemmaRules) -> None:
        self.rules = rules
        self.suffixes = EntryIndex(*rules.suffixes)
        self.vote_totals = np.diff(offsets_of(rules.vote_counts)[rules.vote_bounds])
        self.exceptions = EntryIndex(*rules.exceptions)

        # Each known lemma is listed twice: under its own category, and then under any.
        known, categories = rules.known
        twice = np.tile(np.arange(len(known), dtype=np.int64), 2)
        under_any = np.full(len(known), len(rules.categories), np.int64)
        self.known = EntryIndex(_in_lower_case(known).take(twice), np.append(categories, under_any))
        self.listed_lemmas = Strings.joined([known, rules.exception_lemmas])

        strings = rules.rewrites.tolist()
        self.rewrites = [Rewrite(*strings[start : start + 4]) for start in range(0, len(strings), 4)]
        # Number -1, for a word that no rewrite fits.
        self.rewrites.append(NO_REWRITE)
        self.changes_letters = np.array([rewrite != NO_REWRITE for rewrite in self.rewrites], bool)

    def find(self, words: Strings, categories: Ints) -> Strings:
        """The work is done on rows of one table: known lemmas, exceptions' lemmas, the words, and new lemmas."""
        words = words.compacted()
        plain = normalize_all(words)
        lowered = _in_lower_case(plain)
        rewrites, rows = kernel.choose_rewrites(
            self.rules, self.suffixes, self.vote_totals, self.known, lowered, categories
        )
        known_count = len(self.rules.known.strings)
        # The spelling of a lemma in another category says little about a word that has none.
        rows[rows >= known_count] = -1
        for spellings in (lowered, words):
            exceptions = kernel.find_entries(self.exceptions, spellings, categories)
            rows = np.where(exceptions >= 0, known_count + exceptions, rows)

        new = np.flatnonzero(rows < 0)
        changed, made = self._rewritten(plain.take(new), categories[new], rewrites[new])
        # Any other word is its own lemma, with its curly quotes and full-width letters as they were typed.
        first_word_row = len(self.listed_lemmas)
        first_made_row = first_word_row + len(words)
        rows[new] = first_word_row + new
        rows[new[changed]] = first_made_row + np.arange(len(changed), dtype=np.int64)
        return Strings.joined([self.listed_lemmas, words, made]).take(rows)

    def _rewritten(self, words: Strings, categories: Ints, rewrites: Ints) -> tuple[Ints, Strings]:
        """Which of the words change, in their letters or their case, and what they become."""
        listed = words.tolist()
        word_cases = cases_of(listed)
        lemma_cases = self.rules.cases[categories, word_cases]
        changed = np.flatnonzero(self.changes_letters[rewrites] | (word_cases != lemma_cases))
        columns = np.stack([changed, rewrites[changed], word_cases[changed], lemma_cases[changed]])
        lemmas = []
        for word, rewrite, word_case, lemma_case in zip(*columns.tolist()):
            letters = self.rewrites[rewrite].applied_to(listed[word])
            lemmas.append(in_case(letters, word_case, lemma_case) or listed[word])
        return changed, Strings.of(lemmas)


def _in_lower_case(strings: Strings) -> Strings:
    if strings.data.isascii():
        return Strings(strings.data.lower(), strings.starts, strings.ends)
    lowered = encode(lower_case(decode(strings.followed_by(["\n"]))))
    ends = np.flatnonzero(np.frombuffer(lowered, np.uint8) == ord("\n")).astype(np.int64)
    if len(ends) != len(strings):  # a word has a line break in it
        return Strings.of([lower_case(string) for string in strings.tolist()])
    return Strings(lowered, np.append(0, ends + 1)[:-1], ends)
