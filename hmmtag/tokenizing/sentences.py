"""Finding where sentences end: by the rules, and then as training has taught."""

from hmmtag.arrays import Bools, Hashes
from hmmtag.kernels.tokenizing import characters
from hmmtag.kernels.tokenizing.sentence_ends import find_sentence_ends
from hmmtag.kernels.tokenizing.token_features import sentence_end_features
from hmmtag.text.strings import Index
from hmmtag.tokenizing.classifier import BinaryClassifier
from hmmtag.tokenizing.lexicon import TokenLexicon
from hmmtag.tokenizing.running_text import RunningText


def ends_by_rules(text: RunningText) -> Bools:
    codes, traits = text.characters.codes, text.characters.traits
    return find_sentence_ends(codes, traits, text.starts, text.ends, text.touches, text.ends_paragraph.nonzero()[0] + 1)


def ends_by_classifier(text: RunningText, classifier: BinaryClassifier, lexicon: TokenLexicon, leading: Index) -> Bools:
    """No sentence ends with one of the `leading` abbreviations, whatever the classifier says."""
    by_rules = ends_by_rules(text)
    tokens = (classifier.covers(end_contexts(text, by_rules)) & ~text.ends_paragraph).nonzero()[0]
    if not len(tokens):
        return by_rules
    logits = classifier.logits(
        lambda some: sentence_end_features(text, by_rules, tokens[some], lexicon), by_rules[tokens]
    )
    is_end = by_rules.copy()
    is_end[tokens] = (logits > 0) & ~leading.contains(text.characters.hashes(text.starts[tokens], text.ends[tokens]))
    return is_end


def end_contexts(text: RunningText, by_rules: Bools) -> Hashes:
    """For each token: the kinds of the characters on both sides of its end, any space there, and the rules' verdict."""
    return characters.end_contexts(text.characters.kinds, text.starts, text.ends, text.touches, by_rules)
