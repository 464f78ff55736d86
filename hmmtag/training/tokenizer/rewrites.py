"""Learning the rewrites that find the words of a new multiword token."""

from collections import Counter
from difflib import SequenceMatcher
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Ints, consecutive_offsets
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings
from hmmtag.tokenizing.characters import Characters
from hmmtag.tokenizing.classifier import BinaryClassifier
from hmmtag.tokenizing.learnt import PLAIN_BREAK, WORD_BREAK, TokenRewrite, listed_words
from hmmtag.tokenizing.lexicon import TokenLexicon
from hmmtag.tokenizing.rewrites import LONGEST_TOKEN, CandidateFinder, RewriteCandidates
from hmmtag.tokenizing.rules import Rules
from hmmtag.training.tokenizer.classifiers import Examples, fit, where_rules_err
from hmmtag.training.tokenizer.text import Treebank

LEAST_ERRORS = 0.002
# A clitic is learnt, however rare, if so many different tokens have it.
LEAST_HOSTS = 10
# A rewrite is kept if so many different tokens need it, and it is among so many of the commonest.
LEAST_TOKENS = 2
MOST_REWRITES = 100
# The log odds that are needed to leave a clitic on its word.
JOINING_MARGIN = 3.0

# A rewrite, with the place where its old letters end.
Placed = tuple[int, TokenRewrite]


def learn_word_breaks(
    treebank: Treebank, listed: dict[str, list[str]], rules: Rules, lexicons: list[TokenLexicon]
) -> tuple[list[TokenRewrite], BinaryClassifier | None]:
    """Each distinct token counts once, since new tokens resemble the rare ones."""
    if not listed:
        return [PLAIN_BREAK], None
    forms = list(map(normalize, treebank.forms))
    tokens = Characters.of(Strings.of(forms))
    needed = _needed_rewrites(forms, tokens, listed)
    counts = Counter(rewrite for _, rewrite in needed if rewrite != PLAIN_BREAK)
    common = [rewrite for rewrite, count in counts.most_common(MOST_REWRITES) if count >= LEAST_TOKENS]
    numbers = {rewrite: number for number, rewrite in enumerate([PLAIN_BREAK, *common])}
    right_rewrites = np.full(len(tokens.codes), -1, np.int64)
    for place, rewrite in needed:
        right_rewrites[place] = numbers.get(rewrite, -1)

    candidates = CandidateFinder(list(numbers)).find(tokens, rules.verdicts(tokens), tokens.starts, tokens.ends)
    labels = right_rewrites[candidates.gaps.places] == candidates.rewrites
    is_error = labels != candidates.by_rules()
    contexts = candidates.contexts()
    is_chosen = np.isin(contexts, contexts[_of_regular_clitics(candidates, np.flatnonzero(is_error))])
    is_chosen[where_rules_err(contexts, is_error, LEAST_ERRORS)] = True
    chosen = np.flatnonzero(is_chosen)
    if not len(chosen):
        return [PLAIN_BREAK], None
    _, first_uses = np.unique(treebank.tokens, return_index=True)
    folds = treebank.folds()[first_uses][np.searchsorted(tokens.starts, candidates.gaps.starts[chosen])]
    by_fold = [chosen[folds == fold] for fold in range(len(lexicons))]
    features = [candidates.take(some).features(lexicon) for some, lexicon in zip(by_fold, lexicons)]
    chosen = np.concatenate(by_fold)
    candidates = candidates.take(chosen)
    examples = Examples(candidates.contexts(), np.concatenate(features), candidates.by_rules(), labels[chosen])
    return list(numbers), fit(
        examples, consecutive_offsets(candidates.gaps.places), -JOINING_MARGIN * examples.by_rules
    )


def _of_regular_clitics(candidates: RewriteCandidates, errors: Ints) -> Ints:
    """Those of the errors that part one and the same clitic from many words, as Latin -que is."""
    gaps = candidates.gaps.take(errors)
    is_regular = np.zeros(len(errors), bool)
    for starts, ends in (gaps.starts, gaps.places), (gaps.places, gaps.ends):
        _, clitics, counts = np.unique(
            candidates.characters.hashes(starts, ends), return_inverse=True, return_counts=True
        )
        is_regular |= counts[clitics] >= LEAST_HOSTS
    return errors[is_regular]


def _needed_rewrites(forms: list[str], tokens: Characters, listed: dict[str, list[str]]) -> list[Placed]:
    needed = []
    for form, start in zip(forms, tokens.starts.tolist()):
        words = listed_words(listed, form)
        if len(words) > 1 and max(len(form), *map(len, words)) <= LONGEST_TOKEN:
            rewrites = rewrites_between(_lower(form), list(map(_lower, words)))
            needed += [(start + place, rewrite) for place, rewrite in rewrites]
    return needed


class _Change(NamedTuple):
    """A span of a token, and the span of its words that takes its place."""

    start: int
    end: int
    new_start: int
    new_end: int

    def up_to(self, later: "_Change") -> "_Change":
        return self._replace(end=later.end, new_end=later.new_end)


def rewrites_between(token: str, words: list[str]) -> list[Placed]:
    """The rewrites that turn a token into its words."""
    if "".join(words) == token:
        return [(place, PLAIN_BREAK) for place in accumulate(map(len, words[:-1]))]
    target = WORD_BREAK.join(words)

    def new_letters(change: _Change) -> str:
        return target[change.new_start : change.new_end]

    # Letters change only together with a break: the next one, or else the last.
    changes: list[_Change] = []
    for operation, *spans in SequenceMatcher(None, token, target, autojunk=False).get_opcodes():
        if operation != "equal":
            change = _Change(*spans)
            awaits_break = changes and WORD_BREAK not in new_letters(changes[-1])
            changes.append(changes.pop().up_to(change) if awaits_break else change)
    if WORD_BREAK not in new_letters(changes[-1]):
        changes[-2:] = [changes[-2].up_to(changes[-1])]

    rewrites = []
    for change in changes:
        # Letters that are only inserted are tied to the one before them, or at the token's start to the one after.
        if change.start == change.end and new_letters(change) != WORD_BREAK:
            if change.start:
                change = change._replace(start=change.start - 1, new_start=change.new_start - 1)
            else:
                change = change._replace(end=change.end + 1, new_end=change.new_end + 1)
        rewrites.append((change.end, TokenRewrite(token[change.start : change.end], new_letters(change))))
    return rewrites


def _lower(text: str) -> str:
    """In lower case, and of the same length."""
    return "".join(character.lower()[0] for character in text)
