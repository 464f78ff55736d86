"""Finding where sentences end: by the rules, and then as training has taught."""

import numpy as np

from hmmtag.arrays import Bools, Hashes
from hmmtag.kernels.tokenizing import characters
from hmmtag.kernels.tokenizing.sentence_ends import find_sentence_ends
from hmmtag.text.strings import Index
from hmmtag.tokenizing.classifier import BinaryClassifier
from hmmtag.tokenizing.lexicon import TokenLexicon
from hmmtag.tokenizing.neighbours import RunningText, sentence_end_features


def ends_by_rules(text: RunningText) -> Bools:
    codes, traits = text.characters.codes, text.characters.traits
    paragraph_ends = np.flatnonzero(text.ends_paragraph) + 1
    touches = text.touches.view(np.uint8)
    return find_sentence_ends(codes, traits, text.starts, text.ends, touches, paragraph_ends)


def ends_by_classifier(text: RunningText, classifier: BinaryClassifier, lexicon: TokenLexicon, leading: Index) -> Bools:
    """No sentence ends with one of the `leading` abbreviations, whatever the classifier says."""
    by_rules = ends_by_rules(text)
    tokens = np.flatnonzero(classifier.covers(end_contexts(text, by_rules)) & ~text.ends_paragraph)
    logits = classifier.logits(
        lambda some: sentence_end_features(text, by_rules, tokens[some], lexicon), by_rules[tokens]
    )
    is_end = by_rules.copy()
    is_end[tokens] = (logits > 0) & ~leading.contains(text.characters.hashes(text.starts[tokens], text.ends[tokens]))
    return is_end


def end_contexts(text: RunningText, by_rules: Bools) -> Hashes:
    """For each token: the kinds of the characters on both sides of its end, any space there, and the rules' verdict."""
    touches = text.touches.view(np.uint8)
    return characters.end_contexts(text.characters.kinds, text.starts, text.ends, touches, by_rules.view(np.uint8))
