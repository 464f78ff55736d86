"""A model's vocabulary: what tagging must know of it as a whole, and finding words in it however they were typed."""

import re
import unicodedata
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hmmtag.base._constants import CASELESS, LOWER, UPPER
from hmmtag.base.arrays import Bools, Bytes, Floats, Ints, untouched_zeros
from hmmtag.hmm._spelling import learn_characters
from hmmtag.hmm.context import keys_of
from hmmtag.hmm.guesser import Profiles, profiles_of
from hmmtag.hmm.spelling import PLACEHOLDERS, Spellings, describe
from hmmtag.hmm.tables import Hmm
from hmmtag.text import strings
from hmmtag.text._hashing import hash_states
from hmmtag.text.strings import Index, Strings, encode, normalize, normalize_all, without_marks
from hmmtag.text.tagsets import category_of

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
    """What is found by going through all of a model's words."""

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
        self.summary = summary_of(model)
        self.rules = self.summary.rules
        aliases = [(typed, other) for typed, others in strings.ALIASES.items() for other in others]
        self.index = Index(np.append(model.words.hashes(), Strings.of([*PLACEHOLDERS, *strings.ALIASES]).hashes()))
        places = self.index.find(Strings.of([other for _, other in aliases]).hashes()).tolist()
        # Backwards, so that the first of a form's known aliases is written last.
        known = {typed: place for (typed, _), place in zip(aliases[::-1], places[::-1]) if 0 <= place < self.size}
        # [place in the index]: its row of the lexicon. The extra entry answers the index's -1.
        alias_rows = [known.get(typed, -1) for typed in strings.ALIASES]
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
        return unicodedata.normalize("NFD", self.summary.characters)

    @cached_property
    def stays_plain(self) -> Bytes:
        """By code point: whether a word made of such characters is sure to be looked up as it is."""
        characters = self.summary.characters + self.summary.characters.upper()
        learn_characters(encode(characters))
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


RARE_FIRST_WORD = 3
# A tag whose words have letters less often than this is one of punctuation.
LEAST_SHARE_WITH_LETTERS = 0.01
# A mention is a name and a hashtag is read without its sign, unless a corpus has so many that it teaches their tags.
LEAST_MENTIONS_AND_HASHTAGS = 200
_NAME_TAGS = ("PROPN", "NNP", "NP")
_INTERJECTION_TAGS = ("INTJ", "UH")


def summary_of(model: Hmm) -> WordSummary:
    """It takes longer to make than all else that tagging needs, so it is kept with the model, and saved with it."""
    if "summary" not in vars(model):
        vars(model)["summary"] = _new_summary(model)
    return vars(model)["summary"]


def _new_summary(model: Hmm) -> WordSummary:
    spellings = describe(model.words, clusters=model.clusters)
    guesser = model.guesser
    return WordSummary(
        rules=_spelling_rules(model, spellings),
        characters=strings.characters_beyond_ascii(model.words),
        states=_states(model, spellings).astype(np.int32),
        guessable=_guessable_tags(model, spellings.has_letters) if guesser and guesser.version >= 3 else None,
        profiles=guesser and profiles_of(spellings, model.counts.emissions.over(0, 1)),
    )


def _states(model: Hmm, spellings: Spellings) -> Ints:
    rows, tags = model.lexicon.axes
    context = model.counts.context
    if not context:
        return tags
    row_keys = np.append(keys_of(Index(context.keys), spellings.keys), context.placeholder_keys)
    found = Index(hash_states(*context.states.axes)).find(hash_states(tags, row_keys[rows]))
    # The state is the bare tag where training never saw it with the word's key.
    return np.where(found >= 0, len(model.tags) + 1 + found, tags)


def _spelling_rules(model: Hmm, spellings: Spellings) -> SpellingRules:
    """Most need a guesser, for a respelled word may well be unknown."""
    straight, opening, closing = (len(model.words.equals(quote)) > 0 for quote in ('"', "``", "''"))
    rules = SpellingRules(has_directed_quotes=opening and closing and not straight)
    if not model.guesser:
        return rules
    cases = np.bincount(spellings.cases, minlength=LOWER + 1)
    has_case = bool(cases[LOWER] > cases[UPPER])
    has_dictionary = model.origin.has_dictionary
    rare_first_word = RARE_FIRST_WORD if has_case and not has_dictionary else 0
    rules = rules._replace(lowers_capitals=has_case, rare_first_word=rare_first_word)
    # An older model keeps the tags that it gave.
    if model.guesser.version == 1:
        return rules
    rules = rules._replace(
        skips_to_first_word=True,
        lowers_titles=has_case,
        keeps_known_spellings=has_dictionary,
        has_dotless_i=has_dotless_i(model.words),
        replaces_emoji=True,
    )
    if model.guesser.version == 2:
        return rules
    return rules._replace(drops_new_marks=True, lowers_uncommon_first_words=rare_first_word > 0)


def _guessable_tags(model: Hmm, has_letters: Bools) -> GuessableTags:
    rows, tags = model.lexicon.axes
    with_letters = model.lexicon.values * np.append(has_letters, np.zeros(len(PLACEHOLDERS), bool))[rows]
    masses = np.bincount(tags, with_letters, len(model.tags))
    of_letters = masses >= LEAST_SHARE_WITH_LETTERS * model.tag_masses
    of_letters |= not masses[of_letters].any()
    categories = list(map(category_of, model.tags))
    of_names = np.isin(categories, _NAME_TAGS)
    if not of_names.any():
        return GuessableTags(of_letters, of_letters, of_letters, drops_hash_signs=False)
    # Before a comma or hyphen, a new name looks like an interjection, and is far commoner.
    of_capitalised = of_names | of_letters & ~np.isin(categories, _INTERJECTION_TAGS)
    initials = np.frombuffer(model.words.data, np.uint8)[model.words.starts[has_letters]]
    knows_posts = int(np.isin(initials, list(b"@#")).sum()) >= LEAST_MENTIONS_AND_HASHTAGS
    return GuessableTags(of_letters, of_capitalised, of_letters if knows_posts else of_names, not knows_posts)
