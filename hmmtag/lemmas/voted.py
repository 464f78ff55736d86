"""The lemmas of a model of format 2, in which a word's suffixes vote for rewrites. Nothing is trained this way now."""

from typing import Any, NamedTuple

from hmmtag.lemmas.rules import CAPITALISED, LOWER, NO_REWRITE, UPPER, Rewrite, case_of, lower_case
from hmmtag.text.normalize import normalize

# How much a suffix leaves to the next shorter one, for each distinct rewrite that it has.
SMOOTHING = 2
# The weight of the votes of all words, where those of the word's own category have 1.
ANY_CATEGORY_WEIGHT = 0.1
# How many times likelier a rewrite is if it gives a known lemma: of the same category, or of another.
KNOWN_FACTOR = 200
KNOWN_ELSEWHERE_FACTOR = 20
NEGLIGIBLE_WEIGHT = 1e-3
LONGEST_SUFFIX = 64


class VotedLemmas(NamedTuple):
    """Each table is by a string and the number of a category. The number after the last stands for any category."""

    categories: list[str]
    # For each suffix, how many distinct words take each rewrite, commonest first.
    votes: dict[tuple[str, int], list[tuple[Rewrite, int]]]
    # By its lower case, each lemma that training saw.
    known: dict[tuple[str, int], str]
    # The words of the training text that the votes get wrong.
    exceptions: dict[tuple[str, int], str]
    # [category, the word's case]: the case of a lemma that is not known.
    cases: list[list[int]]
    # The header and the arrays of its file, with which it is saved again.
    packed: tuple[Any, Any]

    def lemma(self, word: str, category: int) -> str:
        plain = normalize(word)
        lower = lower_case(plain)
        exception = self.exceptions.get((word, category)) or self.exceptions.get((lower, category))
        if exception:
            return exception
        scores = self._scores(lower, category)
        rewrite = max(scores, key=scores.__getitem__, default=NO_REWRITE)
        if scores and category < len(self.categories) and (rewrite.applied_to(lower), category) in self.known:
            return self.known[rewrite.applied_to(lower), category]

        word_case = case_of(plain) if case_of(plain) in (LOWER, UPPER) else CAPITALISED
        lemma_case = self.cases[category][word_case]
        if rewrite == NO_REWRITE and lemma_case == word_case:
            return word
        lemma = rewrite.applied_to(plain)
        if lemma_case == CAPITALISED:
            return lemma if word_case == CAPITALISED else lemma.capitalize()
        return lower_case(lemma) if lemma_case == LOWER else lemma.upper()

    def _scores(self, word: str, category: int) -> dict[Rewrite, float]:
        """Witten-Bell interpolation of the votes, from the longest suffix down."""
        any_category = len(self.categories)
        shares: dict[Rewrite, float] = {}
        for voters, weight in (category, 1.0), (any_category, ANY_CATEGORY_WEIGHT):
            for start in range(max(len(word) - LONGEST_SUFFIX, 0), len(word) + 1):
                votes = self.votes.get((word[start:], voters))
                if not votes or weight < NEGLIGIBLE_WEIGHT:
                    continue
                reserved = SMOOTHING * len(votes)
                weight /= sum(count for _, count in votes) + reserved
                for rewrite, count in votes:
                    if weight * count >= NEGLIGIBLE_WEIGHT:
                        shares[rewrite] = shares.get(rewrite, 0) + weight * count
                weight *= reserved

        scores = {}
        for rewrite, share in shares.items():
            if word.startswith(rewrite.old_prefix) and len(word) > len(rewrite.old_prefix + rewrite.old_suffix):
                lemma = rewrite.applied_to(word)
                elsewhere = KNOWN_ELSEWHERE_FACTOR if (lemma, any_category) in self.known else 1
                scores[rewrite] = share * (KNOWN_FACTOR if (lemma, category) in self.known else elsewhere)
        return scores
