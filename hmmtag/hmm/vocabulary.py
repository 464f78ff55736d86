"""Finding the words of a text in a model's vocabulary, however they were typed."""

import re
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.base._constants import CASELESS, LOWER, UPPER
from hmmtag.base.arrays import Floats, Ints
from hmmtag.hmm.spelling import PICTURES, PLACEHOLDERS, describe
from hmmtag.hmm.tables import Hmm
from hmmtag.text.normalize import ALIASES, normalize_all
from hmmtag.text.strings import Index, Strings, encode

RARE_FIRST_WORD = 3
# A language has a dotless i if its words have at least this many for each dotted one.
LEAST_DOTLESS_SHARE = 0.2

_PICTURE = "".join(f"{chr(block[0])}-{chr(block[-1])}" for block in PICTURES)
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


def has_dotless_i(words: Strings) -> bool:
    letters = words.data
    return not letters.isascii() and letters.count(encode("ı")) > LEAST_DOTLESS_SHARE * letters.count(b"i")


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
        emoji = [place for place in np.flatnonzero(self.find(words) < 0).tolist() if is_emoji(listed[place])]
        if not emoji or not self._typical_emoji:
            return words
        for place in emoji:
            listed[place] = self._typical_emoji
        return Strings.of(listed)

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
        # A model of format 1 keeps the tags that it gave.
        if guesser.version == 1:
            return rules
        return rules._replace(
            skips_to_first_word=True,
            lowers_titles=has_case,
            keeps_known_spellings=has_dictionary,
            has_dotless_i=has_dotless_i(self.model.words),
            replaces_emoji=True,
        )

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
