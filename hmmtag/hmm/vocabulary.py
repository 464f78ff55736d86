"""Finding the words of a text in a model's vocabulary, however they were typed, and judging how rare they are."""

import re
import unicodedata
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.base._constants import CASELESS, LOWER, UPPER
from hmmtag.base.arrays import Bytes, Floats, Ints, untouched_zeros
from hmmtag.hmm.spelling import PLACEHOLDERS, describe, learn_characters
from hmmtag.hmm.tables import Hmm
from hmmtag.text.normalize import ALIASES, characters_beyond_ascii, normalize, normalize_all, without_marks
from hmmtag.text.strings import Index, Strings, encode

RARE_FIRST_WORD = 3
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
    # An unknown word with letters is no punctuation, an @mention is a name, and a hashtag is read without its sign.
    reads_posts: bool = False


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
        self.spellings = describe(model.words, clusters=model.clusters)

        hashes = model.words.hashes()
        pairs = [(typed, other) for typed, others in ALIASES.items() for other in others]
        alias_rows = Index(hashes).find(Strings.of([other for _, other in pairs]).hashes())
        alias_hashes = Strings.of([typed for typed, _ in pairs]).hashes()[alias_rows >= 0]
        self.index = Index(np.concatenate([hashes, Strings.of(PLACEHOLDERS).hashes(), alias_hashes]))
        # [place in the index]: its row of the lexicon. The extra entry answers the index's -1.
        own_rows = np.arange(model.lexicon.shape[0], dtype=np.int64)
        self.rows = np.concatenate([own_rows, alias_rows[alias_rows >= 0], [-1]])
        # [row]: how often training saw it. The extra entry answers the row -1.
        self.frequencies = np.append(model.lexicon.dense(0), 0)

        straight, opening, closing = self.find(Strings.of(['"', "``", "''"]))
        self.has_directed_quotes = bool(straight < 0 and opening >= 0 and closing >= 0)
        self.rules = self._rules()

    def find(self, normalized_words: Strings) -> Ints:
        return self.rows[self.index.find(normalized_words.hashes())]

    def known_rows(self, words: Strings) -> Ints:
        """Each word's row if training saw it, else -1."""
        numbers, distinct = words.distinct()
        distinct = normalize_all(distinct)
        rows = self.find(distinct)
        if self.has_directed_quotes:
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
    def _characters(self) -> str:
        return characters_beyond_ascii(self.model.words)

    @cached_property
    def _decomposed_characters(self) -> str:
        return unicodedata.normalize("NFD", self._characters)

    @cached_property
    def stays_plain(self) -> Bytes:
        """By code point: whether a word made of such characters is sure to be looked up as it is."""
        characters = self._characters + self._characters.upper()
        learn_characters(Strings.of([characters]))
        stays = untouched_zeros(0x110000, np.uint8)
        stays[:128] = True
        for character in set(characters):
            is_joining = ord(character) in _HANGUL_JAMO or unicodedata.category(character)[0] not in "LNP"
            stays[ord(character)] = not is_joining and normalize(character) == character
        return stays

    def _rules(self) -> SpellingRules:
        """The rules for tagging. They need a guesser, for a respelled word may well be unknown."""
        guesser = self.model.guesser
        rules = SpellingRules(self.has_directed_quotes)
        if not guesser:
            return rules
        cases = np.bincount(self.spellings.cases, minlength=LOWER + 1)
        has_case = bool(cases[LOWER] > cases[UPPER])
        has_dictionary = self.model.origin.has_dictionary
        rare_first_word = RARE_FIRST_WORD if has_case and not has_dictionary else 0
        rules = rules._replace(lowers_capitals=has_case, rare_first_word=rare_first_word)
        # An older model keeps the tags that it gave.
        if guesser.version == 1:
            return rules
        rules = rules._replace(
            skips_to_first_word=True,
            lowers_titles=has_case,
            keeps_known_spellings=has_dictionary,
            has_dotless_i=has_dotless_i(self.model.words),
            replaces_emoji=True,
        )
        if guesser.version == 2:
            return rules
        return rules._replace(drops_new_marks=True, lowers_uncommon_first_words=rare_first_word > 0, reads_posts=True)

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
