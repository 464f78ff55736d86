"""Finding the words of a text in a model's vocabulary, however they were typed, and judging how rare they are."""

import re
import unicodedata
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.base._constants import CASELESS
from hmmtag.base.arrays import Bools, Bytes, Floats, Ints, untouched_zeros
from hmmtag.hmm.guesser import Profiles
from hmmtag.hmm.spelling import PLACEHOLDERS, Spellings, describe, learn_characters
from hmmtag.hmm.tables import Hmm
from hmmtag.text.normalize import ALIASES, normalize, normalize_all, without_marks
from hmmtag.text.strings import Index, Strings, encode

# A language has a dotless i if its words have at least this many for each dotted one.
LEAST_DOTLESS_SHARE = 0.2
# A word is rare up to this count, or in a large corpus up to this share of the text.
RARE_COUNT = 20
RARE_SHARE = 1e-4
# From so many times that count, a word is common.
COMMON_FACTOR = 10

# The blocks of emoji and dingbats.
_PICTURE = "\u2300-\u23ff\u2600-\u27bf\u2b00-\u2bff\U0001f000-\U0001faff"
# Normalising joins these letters into syllables.
_HANGUL_JAMO = range(0x1100, 0x1200)
# Pictures, with the characters that join them and choose their variants. `re` compiles this when it is first used.
_EMOJI = f"[{_PICTURE}][{_PICTURE}\ufe0e\ufe0f\u200d\U000e0020-\U000e007f]*"
_EMOTICONS = (":)", ":-)", ":(", ";)")


class SpellingRules(NamedTuple):
    """When a word is looked up under another spelling than its own. By default it never is."""

    # A straight quote becomes `` or ''.
    has_directed_quotes: bool = False
    # The word after an opening quote, bracket or list number counts as first.
    skips_to_first_word: bool = False
    # A first word seen at most this often gives way to a lower case seen this many times as often. Zero is never.
    rare_first_word: int = 0
    # In a sentence in capitals, and in one in title case, letter case says nothing about a word.
    lowers_capitals: bool = False
    lowers_titles: bool = False
    # A dictionary binds each spelling to its own tags, so a known one is not changed.
    keeps_known_spellings: bool = False
    # As in Turkish, the lower case of I is ı, and that of İ is i.
    has_dotless_i: bool = False
    # An unknown emoji is read as a known one.
    replaces_emoji: bool = False
    # An unknown word loses the accents and other marks that no known word has.
    drops_new_marks: bool = False
    # In a large corpus, an uncommon first word gives way to a lower case that is far commoner.
    lowers_uncommon_first_words: bool = False


class GuessableTags(NamedTuple):
    # [tag]: whether an unknown word with letters may have it; one spelt as names are; and an @mention.
    of_letters: Bools
    of_capitalised: Bools
    of_mentions: Bools
    # Whether a hashtag is read without its sign.
    drops_hash_signs: bool


class WordSummary(NamedTuple):
    """What summary.py finds by going through all of a model's words."""

    # The rules for tagging.
    rules: SpellingRules
    # Those beyond ASCII, each once.
    characters: str
    # [cell of the lexicon]: its state, of type int32.
    states: np.ndarray
    guessable: GuessableTags | None
    profiles: Profiles | None


def has_dotless_i(words: Strings) -> bool:
    letters = words.data
    return not letters.isascii() and letters.count(encode("ı")) > LEAST_DOTLESS_SHARE * letters.count(b"i")


def sightings_to_overrule(old_counts: Ints | Floats, old_total: float) -> Ints:
    """One correction is enough for a rare word. A common one takes three, so that one slip does it no harm."""
    rare = max(RARE_COUNT, RARE_SHARE * old_total)
    return 1 + np.digitize(old_counts, [rare, COMMON_FACTOR * rare], right=True)


class Vocabulary:
    def __init__(self, model: Hmm) -> None:
        self.model = model
        self.size = len(model.words)
        self.rules = model.summary.rules
        aliases = [(typed, other) for typed, others in ALIASES.items() for other in others]
        self.index = Index(np.append(model.words.hashes(), Strings.of([*PLACEHOLDERS, *ALIASES]).hashes()))
        places = self.index.find(Strings.of([other for _, other in aliases]).hashes()).tolist()
        # Backwards, so that the first of a form's known aliases is written last.
        known = {typed: place for (typed, _), place in zip(aliases[::-1], places[::-1]) if 0 <= place < self.size}
        # [place in the index]: its row of the lexicon. The extra entry answers the index's -1.
        alias_rows = [known.get(typed, -1) for typed in ALIASES]
        self.rows = np.concatenate([np.arange(model.lexicon.shape[0], dtype=np.int64), alias_rows, [-1]])
        # [row]: how often training saw it. The extra entry answers the row -1.
        self.frequencies = np.append(model.lexicon.dense(0), 0)

    @cached_property
    def spellings(self) -> Spellings:
        return describe(self.model.words)

    def find(self, normalized_words: Strings) -> Ints:
        return self.rows[self.index.find(normalized_words.hashes())]

    def known_rows(self, words: Strings) -> Ints:
        """Each word's row if training saw it, else -1."""
        numbers, distinct = words.distinct()
        distinct = normalize_all(distinct)
        rows = self.find(distinct)
        if self.rules.has_directed_quotes:
            rows[distinct.equals('"')] = self.find(Strings.of(["``"]))[0]
        return np.where(rows < self.size, rows, -1)[numbers]

    def frequencies_of(self, words: Strings) -> Floats:
        return self.frequencies[self.known_rows(words)]

    def normalized(self, words: Strings, rules: SpellingRules) -> Strings:
        """The spellings under which words are looked up, whatever their sentences."""
        words = normalize_all(words)
        if not rules.replaces_emoji or words.data.isascii():
            return words
        listed = words.tolist()
        is_emoji = re.compile(_EMOJI).fullmatch
        for place in np.flatnonzero(self.find(words) < 0).tolist():
            if is_emoji(listed[place]):
                listed[place] = self._typical_emoji or listed[place]
            elif rules.drops_new_marks and not listed[place].isascii():
                listed[place] = without_marks(listed[place], kept=self._decomposed_characters)
        return Strings.of(listed)

    @cached_property
    def _decomposed_characters(self) -> str:
        return unicodedata.normalize("NFD", self.model.summary.characters)

    @cached_property
    def stays_plain(self) -> Bytes:
        """By code point: whether a word made of such characters is sure to be looked up as it is."""
        characters = self.model.summary.characters + self.model.summary.characters.upper()
        learn_characters(Strings.of([characters]))
        stays = untouched_zeros(0x110000, np.uint8)
        stays[:128] = True
        for character in set(characters):
            is_joining = ord(character) in _HANGUL_JAMO or unicodedata.category(character)[0] not in "LNP"
            stays[ord(character)] = not is_joining and normalize(character) == character
        return stays

    @cached_property
    def _typical_emoji(self) -> str:
        """The commonest known emoji of those with the usual tag. Failing any, an emoticon. Failing that, nothing."""
        caseless = np.flatnonzero(self.spellings.cases == CASELESS)
        words = dict(zip(caseless.tolist(), self.model.words.take(caseless).tolist()))
        rows = [row for row, word in words.items() if re.fullmatch(_EMOJI, word)]
        rows = rows or [row for row, word in words.items() if word in _EMOTICONS]
        if not rows:
            return ""
        tags = self.model.lexicon.strongest()
        usual_tag = Counter(tags[rows].tolist()).most_common(1)[0][0]
        return words[max(rows, key=lambda row: (tags[row] == usual_tag, self.frequencies[row]))]
