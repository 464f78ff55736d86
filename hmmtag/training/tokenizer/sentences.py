"""Learning where sentences end."""

import numpy as np

from hmmtag.kernels.tokenizing.characters import Trait
from hmmtag.kernels.tokenizing.token_features import sentence_end_features
from hmmtag.tokenizing.classifier import BinaryClassifier
from hmmtag.tokenizing.lexicon import TokenLexicon
from hmmtag.tokenizing.sentences import end_contexts, ends_by_rules
from hmmtag.training.tokenizer.classifiers import Examples, fit, where_rules_err
from hmmtag.training.tokenizer.text import Treebank

LEAST_ERRORS = 0.04
# The log odds that an end needs where no mark shows it. A corpus that often lacks marks must not teach a model to
# cut up text that has them.
UNMARKED_MARGIN = 1.5
# Those that an end at a comma needs. A letter's greeting ends so, but a novel has a name after every other comma.
COMMA_MARGIN = 4.0
# How many false stops are put in for each sentence.
FALSE_STOPS = 0.02


def learn_sentence_ends(treebank: Treebank, lexicons: list[TokenLexicon]) -> BinaryClassifier | None:
    """The ends of paragraphs teach nothing: they need no classifier, and headings would have it cut at capitals."""
    treebank = _with_false_stops(treebank)
    text = treebank.running_text()
    by_rules = ends_by_rules(text)
    labels = treebank.ends_sentence
    contexts = end_contexts(text, by_rules)
    tokens = np.flatnonzero(treebank.has_spacing & ~treebank.ends_paragraph)
    tokens = tokens[where_rules_err(contexts[tokens], (by_rules != labels)[tokens], LEAST_ERRORS)]
    if not len(tokens):
        return None
    folds = treebank.folds()[tokens]
    features = [
        sentence_end_features(text, by_rules, tokens[folds == fold], lexicon) for fold, lexicon in enumerate(lexicons)
    ]
    ends_in_word = text.characters.have(Trait.LETTER | Trait.MARK | Trait.DIGIT)[text.ends - 1]
    # Thai has no marks at all.
    has_marks = ends_in_word[labels].mean() < 0.9
    margins = UNMARKED_MARGIN * has_marks * ends_in_word[tokens]
    margins += COMMA_MARGIN * (text.characters.codes[text.ends[tokens] - 1] == ord(","))
    return fit(Examples(contexts[tokens], np.concatenate(features), by_rules[tokens], labels[tokens]), margins=margins)


def _with_false_stops(treebank: Treebank) -> Treebank:
    """The text with full stops after some words that lower case follows.

    New text has abbreviations and ordinals that nothing could foresee, whose stops become tokens. A treebank has few
    such stops to learn from, since its abbreviations are whole.
    """
    text = treebank.running_text()
    is_word = text.characters.have(Trait.LETTER)[text.ends - 1]
    precedes_lower_case = np.roll(text.characters.have(Trait.LOWER)[text.starts], -1)
    possible = np.flatnonzero(is_word & precedes_lower_case & ~treebank.touches & ~treebank.ends_sentence)
    count = int(FALSE_STOPS * treebank.ends_sentence.sum())
    if "." not in treebank.forms or not 0 < count <= len(possible):
        return treebank
    words = possible[:: len(possible) // count]
    return treebank._replace(
        tokens=np.insert(treebank.tokens, words + 1, treebank.forms.index(".")),
        touches=np.insert(treebank.touches, words, True),
        ends_sentence=np.insert(treebank.ends_sentence, words, False),
        ends_paragraph=np.insert(treebank.ends_paragraph, words, False),
        has_spacing=np.insert(treebank.has_spacing, words, treebank.has_spacing[words]),
        multiwords={},
    )
