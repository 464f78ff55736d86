"""Finding where sentences end: by the rules, at the items of a list, and then as training has taught."""

import re

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints
from hmmtag.text.strings import Index, encode
from hmmtag.tokenizer import _characters
from hmmtag.tokenizer._features import sentence_end_features
from hmmtag.tokenizer._sentence_ends import find_sentence_ends
from hmmtag.tokenizer.learnt import BinaryClassifier, TokenLexicon
from hmmtag.tokenizer.tokens import RunningText, TextTokens

_BULLETS = [encode(bullet) for bullet in "*•‣◦▪■●○"]
_DASHES = [encode(dash) for dash in "-–"]
_MARKER = re.compile(
    rb"(?:(%s)|%s|[0-9]{1,2}[.)])(?=[ \t]+\S)" % (b"|".join(_DASHES), b"|".join(map(re.escape, _BULLETS)))
)
_MAY_BEGIN_MARKER = np.zeros(256, bool)
_MAY_BEGIN_MARKER[[*b"0123456789", *(marker[0] for marker in (*_BULLETS, *_DASHES))]] = True


def part_list_items(tokens: TextTokens, data: bytes, is_end: Bools) -> None:
    """End a sentence before each item, and none inside its marker."""
    first_bytes = np.frombuffer(data, np.uint8)[tokens.byte_starts]
    suspects = _MAY_BEGIN_MARKER.take(first_bytes).nonzero()[0]
    if not len(suspects):
        return
    suspects = suspects[(suspects == 0) | (tokens.rows[suspects] != tokens.rows[suspects - 1])]
    items = []
    dashes = []
    for token, start in zip(suspects.tolist(), tokens.byte_starts[suspects].tolist()):
        marker = _MARKER.match(data, start)
        if marker and marker[1]:
            dashes.append(token)
        elif marker:
            items.append(token)
            is_end[token : tokens.byte_starts.searchsorted(marker.end())] = False
    firsts = np.array([*items, *_dashes_of_lists(np.array(dashes, np.int64), is_end)], np.int64)
    is_end[firsts[firsts > 0] - 1] = True


def _dashes_of_lists(dashes: Ints, is_end: Bools) -> Ints:
    """A dash may begin a line of wrapped prose too. In a list, it is one of several that would share a sentence."""
    if len(dashes) < 2:
        return dashes[:0]
    sentences = np.flatnonzero(is_end).searchsorted(dashes)
    return dashes[np.bincount(sentences)[sentences] > 1]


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
    return _characters.end_contexts(text.characters.kinds, text.starts, text.ends, text.touches, by_rules)
