"""What training learns of how a corpus's text is cut. docs/how-it-works/tokenizer.md says how it is used."""

from typing import NamedTuple

from hmmtag.arrays import Bools, Ints
from hmmtag.text.normalize import normalize
from hmmtag.text.strings import Strings
from hmmtag.tokenizing.classifier import BinaryClassifier

# What stands between the words of a multiword token.
WORD_BREAK = "\n"


class TokenRewrite(NamedTuple):
    """Letters of a token, and what its words have in their place, with at least one WORD_BREAK."""

    old: str
    new: str


PLAIN_BREAK = TokenRewrite("", WORD_BREAK)


class LearntTokenizer(NamedTuple):
    # The words and tokens of the corpus, each in one of its spellings.
    strings: Strings
    # [string] The bits that lexicon.py defines; a number for its commonest part of speech; and whether it was
    # one token more often than it was several.
    usages: Ints
    categories: Ints
    stays_whole: Bools

    # Whether a token begins at a gap between two characters. It is `None` if the corpus did not record its spaces.
    token_starts: BinaryClassifier | None
    # The pieces of the corpus that would otherwise be cut wrongly, each with spaces between its tokens.
    exceptions: list[str]

    # The words of the corpus's multiword tokens. A spelling with capitals is listed where it has other words.
    multiwords: dict[str, list[str]]
    # Whether such a token is several words where it stands, for those that may be one, like French `des`.
    multiword_uses: BinaryClassifier | None
    # For new tokens: whether a rewrite applies at a gap. The first is the PLAIN_BREAK.
    rewrites: list[TokenRewrite]
    word_breaks: BinaryClassifier | None

    # Whether a sentence ends between two tokens.
    sentence_ends: BinaryClassifier | None


def listed_words(multiwords: dict[str, list[str]], token: str) -> list[str]:
    """The words of a token as `LearntTokenizer.multiwords` has them, or else the token alone."""
    plain = normalize(token)
    return multiwords.get(plain) or multiwords.get(plain.lower()) or [token]
