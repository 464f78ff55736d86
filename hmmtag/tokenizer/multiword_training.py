"""Learning the words of multiword tokens, and the rewrites that find those of a new one."""

from collections import Counter, defaultdict
from difflib import SequenceMatcher
from itertools import accumulate

import numpy as np

from hmmtag.base.arrays import Hashes, Ints
from hmmtag.hmm.external_lexicon import ExternalLexicon
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings
from hmmtag.tokenizer._gap_decisions import LONGEST_TOKEN, PLAIN, WordBreaks
from hmmtag.tokenizer._token_decisions import MultiwordUses
from hmmtag.tokenizer._token_rules import find_verdicts
from hmmtag.tokenizer.characters import Characters, Lexicon
from hmmtag.tokenizer.learnt import PLAIN_BREAK, WORD_BREAK, BinaryClassifier, TokenRewrite, combined, listed_words
from hmmtag.tokenizer.multiwords import in_spelling_of
from hmmtag.tokenizer.rules import Rules
from hmmtag.tokenizer.training import Examples
from hmmtag.tokenizer.treebank_text import Treebank

# A token that is one word less often than this is always taken to be several.
LEAST_SINGLE_USES = 0.02

Words = tuple[str, ...]


def list_multiwords(treebank: Treebank) -> dict[str, list[str]]:
    """The commonest words of each token that is usually several, and of each spelling that differs from that."""
    totals = np.bincount(treebank.tokens).tolist()
    analyses: defaultdict[str, Counter[Words]] = defaultdict(Counter)
    for token, words in treebank.multiwords.items():
        number = treebank.tokens[token]
        analyses[normalize(treebank.forms[number])][tuple(map(normalize, words))] += 1
        totals[number] -= 1
    lower_forms = {form.lower() for form in analyses}
    for form, total in zip(map(normalize, treebank.forms), totals):
        if total and form.lower() in lower_forms:
            analyses[form][(form,)] += total

    in_any_case: defaultdict[str, Counter[Words]] = defaultdict(Counter)
    for form, counts in analyses.items():
        for words, count in counts.items():
            in_any_case[form.lower()][tuple(word.lower() for word in words)] += count
    commonest = {form: _commonest(analyses.get(form, counts)) for form, counts in in_any_case.items()}
    listed = {form: words for form, words in commonest.items() if len(words) > 1}
    for form, counts in analyses.items():
        if _commonest(counts) != in_spelling_of(form, commonest[form.lower()]):
            listed[form] = _commonest(counts)
    return dict(sorted(listed.items()))


def _commonest(counts: Counter[Words]) -> list[str]:
    return list(counts.most_common(1)[0][0])


def learn_multiword_uses(
    treebank: Treebank, listed: dict[str, list[str]], lexicons: list[Lexicon]
) -> BinaryClassifier | None:
    """When a token that is usually several words is one."""
    is_listed = np.array([len(listed_words(listed, form)) > 1 for form in treebank.forms], bool)
    decisions = MultiwordUses(treebank.text, np.flatnonzero(is_listed[treebank.tokens]), lexicons[0])
    is_several = np.isin(np.arange(len(treebank.tokens)), list(treebank.multiwords))
    uses = Examples(decisions, is_several, treebank.folds, lexicons)
    is_chosen = uses.where_rules_err(LEAST_SINGLE_USES)
    return uses.fit(is_chosen) if is_chosen.any() else None


LEAST_ERRORS = 0.002
# A class of clitics is learnt, however rare, if so many different tokens have one.
LEAST_HOSTS = 10
# A rewrite is kept if so many different tokens need it, and it is among so many of the commonest.
LEAST_TOKENS = 2
MOST_REWRITES = 100
# The log odds that are needed to leave a clitic on its word.
JOINING_MARGIN = 3.0

# A rewrite, with the place where its old letters end.
Placed = tuple[int, TokenRewrite]


def learn_word_breaks(
    treebank: Treebank,
    listed: dict[str, list[str]],
    rules: Rules,
    lexicons: list[Lexicon],
    external: ExternalLexicon | None,
) -> tuple[list[TokenRewrite], BinaryClassifier | None]:
    """Each distinct token counts once, since new tokens resemble the rare ones."""
    if not listed:
        return [PLAIN_BREAK], None
    forms = list(map(normalize, treebank.forms))
    tokens = Characters(Strings.of(forms))
    needed = _needed_rewrites(forms, tokens, listed)
    counts = Counter(rewrite for _, rewrite in needed if rewrite != PLAIN_BREAK)
    common = [rewrite for rewrite, count in counts.most_common(MOST_REWRITES) if count >= LEAST_TOKENS]
    numbers = {rewrite: number for number, rewrite in enumerate([PLAIN_BREAK, *common])}
    right_rewrites = np.full(len(tokens.records), -1, np.int64)
    for place, rewrite in needed:
        right_rewrites[place] = numbers.get(rewrite, -1)

    verdicts, _ = find_verdicts(tokens, rules)
    olds = Characters(Strings.of([rewrite.old for rewrite in numbers]))
    decisions = WordBreaks(tokens, verdicts, (tokens.starts, tokens.ends), olds, rules.lexicon, external)
    _, first_uses = np.unique(treebank.tokens, return_index=True)
    folds = treebank.folds[first_uses].repeat(tokens.ends - tokens.starts + 1)
    breaks = Examples(decisions, right_rewrites >= 0, folds, lexicons)
    breaks.labels &= right_rewrites[breaks.places] == breaks.rows["rewrite"]
    contexts, is_error = breaks.contexts, breaks.labels != breaks.by_rules
    is_chosen = breaks.where_rules_err(LEAST_ERRORS)

    # [side, example] What a break would leave before it and after it, and a number for that part's side and category.
    sides = (breaks.rows["start"], breaks.places), (breaks.places, breaks.rows["end"])
    parts = np.array([tokens.hashes(*side) for side in sides])
    classes: Ints = 2 * rules.lexicon.find(parts)["category"] + np.array([[0], [1]])
    is_regular = is_error & np.isin(classes, _clitic_classes(classes[:, is_error], parts[:, is_error]))
    is_chosen |= np.isin(contexts, contexts[is_regular.any(0) & (breaks.rows["rewrite"] != PLAIN)])
    # A plain break could be at any gap. Where it is rare, the classifier looks only beside a clitic, to stay quick.
    clitic_contexts = combined(classes, contexts)
    missed = clitic_contexts[is_regular & ~is_chosen]
    is_beside_clitic = np.isin(clitic_contexts, missed).any(0)
    covered = np.concatenate([contexts[is_chosen], ~contexts[is_beside_clitic], missed])
    if not len(covered):
        return [PLAIN_BREAK], None
    return list(numbers), breaks.fit(is_chosen | is_beside_clitic, -JOINING_MARGIN * breaks.by_rules, covered)


def _clitic_classes(classes: Ints, parts: Hashes) -> Ints:
    """The classes in which a few of these parts are cut from many words, as Latin -que is."""
    hosts = np.bincount(classes.ravel())
    _, firsts = np.unique(combined(parts, classes), return_index=True)
    return np.flatnonzero((hosts >= LEAST_HOSTS) & (hosts >= 2 * np.bincount(classes.ravel()[firsts])))


def _needed_rewrites(forms: list[str], tokens: Characters, listed: dict[str, list[str]]) -> list[Placed]:
    needed = []
    for form, start in zip(forms, tokens.starts.tolist()):
        words = listed_words(listed, form)
        if len(words) > 1 and max(len(form), *map(len, words)) <= LONGEST_TOKEN:
            rewrites = rewrites_between(_lower(form), list(map(_lower, words)))
            needed += [(start + place, rewrite) for place, rewrite in rewrites]
    return needed


def rewrites_between(token: str, words: list[str]) -> list[Placed]:
    """The rewrites that turn a token into its words."""
    if "".join(words) == token:
        return [(place, PLAIN_BREAK) for place in accumulate(map(len, words[:-1]))]
    target = WORD_BREAK.join(words)
    # A change is a span of the token, and the span of its words that takes its place.
    # Letters change only together with a break: the next one, or else the last.
    changes: list[tuple[int, int, int, int]] = []
    lacks_break = False
    for operation, start, end, new_start, new_end in SequenceMatcher(None, token, target, autojunk=False).get_opcodes():
        if operation != "equal":
            if lacks_break or WORD_BREAK not in target[new_start:]:
                start, _, new_start, _ = changes.pop()
            changes.append((start, end, new_start, new_end))
            lacks_break = WORD_BREAK not in target[new_start:new_end]

    rewrites = []
    for start, end, new_start, new_end in changes:
        # Letters that are only inserted are tied to the one before them, or at the token's start to the one after.
        if start == end and target[new_start:new_end] != WORD_BREAK:
            if start:
                start, new_start = start - 1, new_start - 1
            else:
                end, new_end = end + 1, new_end + 1
        rewrites.append((end, TokenRewrite(token[start:end], target[new_start:new_end])))
    return rewrites


def _lower(text: str) -> str:
    """In lower case, and of the same length."""
    return "".join(character.lower()[0] for character in text)
