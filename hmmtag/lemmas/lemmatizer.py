"""Finding the lemmas of tagged words."""

import re
import unicodedata
from functools import cached_property

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Hashes, Ints, lengths_of
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.lemmas._ranker import Ranker
from hmmtag.lemmas._table import ContextClassifier, LemmaTable
from hmmtag.lemmas.rules import (
    CAPITALISED,
    CASE_COUNT,
    LOWER,
    MIXED,
    NONE,
    NUMBER,
    SHAPE_COUNT,
    THOUSANDS,
    UPPER,
    LemmaRules,
    LemmatisedText,
    OldLemmas,
    Ranking,
    Rewrite,
    case_of,
    fold,
    in_case,
    shape_of,
)
from hmmtag.text import _hashing
from hmmtag.text.columns import replaced
from hmmtag.text.normalize import characters_beyond_ascii, normalize, without_marks
from hmmtag.text.strings import Index, Strings
from hmmtag.text.tags import category_of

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
_INFLECTED_ACRONYM = re.compile(r"([A-Z][A-Z0-9]+)([a-z]{1,2})")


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
        rivals = rules.rivals.rows()
        self.classifier = ContextClassifier(self.table, rivals)
        # The extra items answer the entry `NONE`.
        self._has_rivals = np.append(lengths_of(rivals.offsets) > 0, False)
        self._lemma_of_entry = np.append(rules.entries.lemmas, NONE)
        parts = rules.strings.take(rules.ranking.rewrites.ravel()).tolist()
        self._rewrites = [Rewrite(*parts[start : start + 4]) for start in range(0, len(parts), 4)]
        cases = _usual_cases(rules.ranking)
        self._cases: list[list[int]] = cases.tolist()
        self._inflects = _inflects(rules.ranking, cases)
        self._is_own_common_lemma = np.append(_own_common_lemmas(rules, cases), False)
        self._remembered: dict[int, tuple[int, str]] = {}
        self._remembered_bytes = 0

    def in_context(self, words: Strings, categories: Ints, bounds: Ints) -> Strings:
        entries, lemmas = self._look_up(words, categories)
        lemmas = self._without_first_capitals(lemmas, entries, categories, bounds[:-1])
        ambiguous = self._has_rivals[entries].nonzero()[0]
        if not len(ambiguous):
            return lemmas
        text = LemmatisedText(words, lemmas, categories, bounds)
        chosen = self.classifier.choose(text, ambiguous, entries, self.rules.context_weights)
        return replaced(lemmas, ambiguous, self.rules.strings.take(chosen).compacted())

    def _without_first_capitals(self, lemmas: Strings, entries: Ints, categories: Ints, firsts: Ints) -> Strings:
        """`Lovely` may be listed from a name alone. Where it begins a sentence, it has the lemma of `lovely`."""
        tokens = firsts[self._is_own_common_lemma[entries[firsts]]]
        if not len(tokens):
            return lemmas
        folded = Strings.of([fold(word, self.rules.has_dotless_i) for word in lemmas.take(tokens).tolist()])
        numbers = self._lemma_of_entry[self.table.find(folded, categories[tokens], False)]
        is_listed = numbers != NONE
        return replaced(lemmas, tokens[is_listed], self.rules.strings.take(numbers[is_listed]).compacted())

    def alone(self, words: Strings, categories: Ints) -> Strings:
        """Each word's commonest lemma."""
        return self._look_up(words, categories)[1]

    def _look_up(self, words: Strings, categories: Ints) -> tuple[Ints, Strings]:
        """Each word's entry and commonest lemma."""
        rows, firsts = _hashing.number(_keys_of(words, categories))
        words, categories = words.take(firsts), categories[firsts]
        entries = self.table.find(words, categories, False)
        # The lemmas are numbered among the model's strings, and then among the new ones.
        numbers, new_lemmas = self._lemma_of_entry[entries], words
        unlisted = (entries == NONE).nonzero()[0]
        if len(unlisted):
            entries[unlisted], new_lemmas = self._recalled(words.take(unlisted), categories[unlisted])
            numbers[unlisted] = len(self.rules.strings) + np.arange(len(unlisted))
        return entries[rows], Strings.adjacent(*self.table.spell(numbers, new_lemmas)).take(rows)

    def _recalled(self, words: Strings, categories: Ints) -> tuple[list[int], Strings]:
        """What `_of_unlisted` gives, which is slow enough to be worth remembering."""
        if self._remembered_bytes > MOST_REMEMBERED_BYTES:
            self._remembered, self._remembered_bytes = {}, 0
        remembered = self._remembered
        keys = _keys_of(words, categories)
        is_new = np.array([key not in remembered for key in keys.tolist()], bool)
        if new_words := words.take(is_new).tolist():
            entries, lemmas = self._of_unlisted(new_words, categories[is_new])
            remembered.update(zip(keys[is_new].tolist(), zip(entries.tolist(), lemmas)))
            self._remembered_bytes += _BYTES_A_WORD * len(lemmas) + 2 * sum(map(len, lemmas))
        answers = [remembered[key] for key in keys.tolist()]
        return [entry for entry, _ in answers], Strings.of([lemma for _, lemma in answers])

    def _of_unlisted(self, words: list[str], categories: Ints) -> tuple[Ints, list[str]]:
        """Each word's entry in another spelling, and its lemma."""
        rules = self.rules
        typed = words
        words = [word if word.isascii() else without_marks(word, kept=self._decomposed_characters) for word in typed]
        folded = Strings.of([fold(word, rules.has_dotless_i) for word in words])
        shapes = np.array(list(map(shape_of, words)), np.int64)
        entries = self.table.find(folded, categories, True)

        # Each word gets an entry that has its lemma, or else a rewrite, or else a lemma of the external lexicon.
        # The first rewrite changes nothing.
        with_lemma = entries.copy()
        rewrites = np.zeros(len(words), np.int64)
        external = np.full(len(words), NONE, np.int64)
        ranked = ((entries == NONE) & self._inflects[categories, shapes]).nonzero()[0]
        if len(ranked):
            rewrites[ranked], external[ranked], with_lemma[ranked] = self.ranker.choose(
                folded.take(ranked), categories[ranked], shapes[ranked], rules.ranking.weights, MARGIN
            )

        lemmas = []
        rows = zip(
            words, categories.tolist(), shapes.tolist(), with_lemma.tolist(), rewrites.tolist(), external.tolist()
        )
        for word, category, shape, entry, rewrite, listed in rows:
            if entry != NONE:
                lemmas.append(self._listed_lemma(entry, word, category, shape))
            elif shape in (MIXED, NUMBER) and (acronym := self._acronym_of(word)):
                lemmas.append(acronym)
            elif shape == THOUSANDS and self._inflects[category, shape]:
                lemmas.append(word.replace(",", ""))
            elif listed != NONE and rewrite:
                lemmas.append(self._made_lemma(self._external_rewrite(listed, word), word, category, shape))
            else:
                lemma = self._made_lemma(self._rewrites[rewrite] if rewrite else None, word, category, shape)
                lemmas.append(self._compound_lemma(word, lemma, category) if "-" in word else lemma)
        # A word that is its own lemma, as a new name is, keeps its marks.
        made = zip(lemmas, words, typed, entries.tolist())
        return entries, [own if lemma == word and entry == NONE else lemma for lemma, word, own, entry in made]

    @cached_property
    def _decomposed_characters(self) -> str:
        return unicodedata.normalize("NFD", characters_beyond_ascii(self.rules.strings))

    def _acronym_of(self, word: str) -> str | None:
        """`GPU` for `GPUs`, in a language that drops that ending."""
        match = _INFLECTED_ACRONYM.fullmatch(word)
        return match[1] if match and Rewrite("", "", match[2], "") in self._rewrites else None

    def _external_rewrite(self, listed: int, word: str) -> Rewrite:
        assert self._lexicon
        cut = self._lexicon.lemma_cuts[listed]
        old_suffix = normalize(word)[-cut:] if cut else ""
        return Rewrite("", "", old_suffix, self._lexicon.endings[self._lexicon.lemma_endings[listed]])

    def _compound_lemma(self, word: str, made: str, category: int) -> str:
        """`ex-wives` follows the listed `wives`, whatever the ranker has `made` of it."""
        last_part = word.rpartition("-")[2]
        if len(last_part) < SHORTEST_LAST_PART or not last_part.islower() or made.count("-") != word.count("-"):
            return made
        [entry] = self.table.find(Strings.of([last_part]), np.array([category], np.int64), False)
        if entry == NONE:
            return made
        return f"{made.rpartition('-')[0]}-{self.rules.strings[self.rules.entries.lemmas[entry]]}"

    def _listed_lemma(self, entry: int, word: str, category: int, shape: int) -> str:
        """A name keeps its capital, though training may have seen it typed without one."""
        lemma = self.rules.strings[self.rules.entries.lemmas[entry]]
        is_name = self._cases[category][CAPITALISED] == CAPITALISED and shape in (CAPITALISED, UPPER)
        return in_case(lemma, shape, self.rules.has_dotless_i) if is_name and lemma.islower() else lemma

    def _made_lemma(self, rewrite: Rewrite | None, word: str, category: int, shape: int) -> str:
        # A word that is not rewritten keeps its curly quotes and full-width letters.
        lemma = rewrite.applied_to(normalize(word)) if rewrite else word
        case = self._cases[category][shape]
        is_mixed_name = shape == MIXED and not rewrite and case != LOWER
        has_that_case = case == shape and (shape != UPPER or case_of(lemma) == UPPER)
        if shape >= CASE_COUNT or is_mixed_name or has_that_case:
            return lemma
        return in_case(lemma, case, self.rules.has_dotless_i)


def _keys_of(words: Strings, categories: Ints) -> Hashes:
    """A hash of each word with its category."""
    return words.hashes() + categories.astype(np.uint64)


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


def _own_common_lemmas(rules: LemmaRules, cases: Ints) -> Bools:
    """[entry]: whether its word is its lemma and may have a capital, in a category whose lemmas seldom do."""
    entries = rules.entries
    initials = np.frombuffer(rules.strings.data + b" ", np.uint8)[rules.strings.starts[entries.words]]
    may_have_capital = (initials >= ord("A")) & (initials <= ord("Z")) | (initials >= 128)
    return may_have_capital & (entries.words == entries.lemmas) & (cases[entries.categories, CAPITALISED] == LOWER)


def _inflects(ranking: Ranking, cases: Ints) -> np.ndarray:
    """[category, shape]: whether such words may be rewritten. A common word always may, whatever its capitals."""
    counts = _with_pooled_row(ranking.change_counts)
    least_shares = np.where(np.arange(SHAPE_COUNT) < CASE_COUNT, LEAST_INFLECTED_SHARE_OF_NAMES, LEAST_INFLECTED_SHARE)
    inflects = counts[..., 1] > least_shares * counts.sum(-1)
    inflects[:, :CASE_COUNT] |= cases[:, :CASE_COUNT] == LOWER
    return inflects
