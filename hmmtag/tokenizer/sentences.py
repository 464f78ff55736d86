"""Finding where sentences end: by the rules, at the items of a list, and then as training has taught."""

import re

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints
from hmmtag.text.strings import Strings, encode
from hmmtag.tokenizer import conventions as english
from hmmtag.tokenizer._characters import Trait
from hmmtag.tokenizer._features import sentence_end_features
from hmmtag.tokenizer._sentence_ends import Cue, find_sentence_ends
from hmmtag.tokenizer.characters import HashedWords, folded_hashes
from hmmtag.tokenizer.conventions import Conventions
from hmmtag.tokenizer.learnt import FREQUENT, STARTER, BinaryClassifier, TokenLexicon
from hmmtag.tokenizer.tokens import RunningText, TextTokens

_ENGLISH_CUES = {
    Cue.STARTER: english.STARTERS,
    Cue.LEADING: english.LEADING_ABBREVIATIONS,
    Cue.SAYING: english.SAYING,
    Cue.ARTICLE: ["the"],
}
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


class SentenceRules:
    """`lexicon` has the `words`, if a treebank has taught them."""

    def __init__(self, conventions: Conventions, words: HashedWords, lexicon: TokenLexicon | None) -> None:
        self._is_english = english.is_english(conventions)
        self._lexicon = lexicon
        listed = _ENGLISH_CUES if self._is_english else {}
        usages = lexicon.usages[:-1] if lexicon else np.full(len(words.hashes), FREQUENT)
        learnt = Cue.COMMON * (usages & FREQUENT > 0) + Cue.STARTER * (usages & STARTER > 0)
        learnt += Cue.SEEN_IN_LOWER_CASE * words.begin_with(Trait.LOWER)
        if lexicon and self._is_english:
            verbs = lexicon.categories[lexicon.index.find(folded_hashes(Strings.of(english.VERBS)))]
            learnt += Cue.VERB * np.isin(lexicon.categories[:-1], verbs[verbs > 0], kind="table")
        cues = np.concatenate([*(np.full(len(some), int(cue)) for cue, some in listed.items()), learnt])
        hashes = np.append(folded_hashes(Strings.of_rows(listed.values())), words.hashes)
        self._cues = TokenLexicon(hashes, cues, cues)
        # A word is found at its first place, which must have the cues of all its spellings.
        np.bitwise_or.at(self._cues.usages, self._cues.index.find(hashes), cues)

    def ends(self, text: RunningText) -> tuple[Bools, Ints, Hashes]:
        """Whether a sentence ends with each token; the tokens where a classifier may say otherwise; their contexts.

        A context is the kinds of the characters on both sides of the token's end, any space there, and the verdict.
        """
        return find_sentence_ends(text, self._cues, self._is_english)

    def overruled_ends(self, text: RunningText, classifier: BinaryClassifier | None) -> Bools:
        is_end, doubtful, contexts = self.ends(text)
        lexicon = self._lexicon
        if classifier and lexicon and len(tokens := doubtful[classifier.covers(contexts)]):
            logits = classifier.logits(
                lambda some: sentence_end_features(text, is_end, tokens[some], lexicon), is_end[tokens]
            )
            is_end[tokens] = logits > 0
        return is_end
