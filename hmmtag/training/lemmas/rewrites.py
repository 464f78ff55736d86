"""Finding the rewrite that turns a word into its lemma."""

from hmmtag.model.lemmas import Rewrite

# A rewrite changes the start of a word only within these limits, and if it leaves a stem this long.
LONGEST_OLD_PREFIX = 6
LONGEST_NEW_PREFIX = 7
SHORTEST_STEM = 3


def rewrite_between(word: str, lemma: str) -> Rewrite | None:
    """The rewrite that keeps the longest stem, or `None` for a pair with no stem, such as `went` and `go`."""
    if word.startswith(lemma):
        return Rewrite("", "", word[len(lemma) :], "")
    word_start = lemma_start = 0
    stem = _shared_letters(word, lemma)
    if stem < 2 or stem + SHORTEST_STEM < len(lemma):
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
