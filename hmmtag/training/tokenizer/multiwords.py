"""Learning the words of the multiword tokens that training sees."""

from collections import Counter, defaultdict

import numpy as np

from hmmtag.kernels.tokenizing.token_features import multiword_use_features
from hmmtag.text.normalize import normalize
from hmmtag.tokenizing.classifier import BinaryClassifier
from hmmtag.tokenizing.learnt import listed_words
from hmmtag.tokenizing.lexicon import TokenLexicon
from hmmtag.tokenizing.multiwords import in_spelling_of
from hmmtag.training.tokenizer.classifiers import Examples, fit, where_rules_err
from hmmtag.training.tokenizer.text import Treebank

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
    treebank: Treebank, listed: dict[str, list[str]], lexicons: list[TokenLexicon]
) -> BinaryClassifier | None:
    """When a token that is usually several words is one."""
    is_listed = np.array([len(listed_words(listed, form)) > 1 for form in treebank.forms], bool)
    tokens = np.flatnonzero(is_listed[treebank.tokens])
    text = treebank.running_text()
    contexts = text.characters.hashes(text.starts[tokens], text.ends[tokens])
    is_several = np.isin(tokens, np.array(list(treebank.multiwords), np.int64))
    chosen = where_rules_err(contexts, ~is_several, LEAST_SINGLE_USES)
    if not len(chosen):
        return None
    tokens = tokens[chosen]
    folds = treebank.folds()[tokens]
    features = [multiword_use_features(text, tokens[folds == fold], lexicon) for fold, lexicon in enumerate(lexicons)]
    return fit(Examples(contexts[chosen], np.concatenate(features), np.ones(len(chosen), bool), is_several[chosen]))
