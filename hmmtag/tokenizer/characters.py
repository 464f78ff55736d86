"""Strings as arrays of characters, with what Unicode says of each, and a text as tokens of those."""

import unicodedata
import zlib

import numpy as np

from hmmtag.base.arrays import Bools, Hashes, Ints
from hmmtag.text.strings import INVISIBLE, SURE_TERMINALS, TERMINALS, Index, Strings, normalize
from hmmtag.tokenizer import _characters as bits
from hmmtag.tokenizer._characters import hash_runs, read_characters

# Scripts that put no spaces between words, by the first word of their letters' names in Unicode.
_SPACELESS_SCRIPTS = {
    *("CJK", "IDEOGRAPHIC", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "BOPOMOFO", "YI"),
    *("THAI", "LAO", "KHMER", "MYANMAR", "TAI", "JAVANESE", "BALINESE"),
}
_MEMBERS = {
    bits.INVISIBLE: INVISIBLE,
    bits.TERMINAL: TERMINALS,
    bits.SURE_TERMINAL: SURE_TERMINALS,
    bits.OPENER: "\"'`([{“‘«‹„‚»›”「『（¿¡*#@$",
    bits.CLOSER: "\"')]}”’»›“‘«‹」』）】》〉⁰¹²³⁴⁵⁶⁷⁸⁹†‡",
    bits.USUALLY_CLOSES: ")]}”’»›」』）】》〉",
    bits.BULLET: "-*—–`([=~",
}
_SKELETAL: dict[str, int] = {
    **dict.fromkeys("‘’ʼ´", ord("'")),
    **dict.fromkeys("\u2010\u2011", ord("-")),
    # Armenian writes its question and exclamation marks inside a word, and Catalan a dot.
    **dict.fromkeys("՛՜՞", int(bits.ANY_MARK)),
    "·": ord("_"),
    "…": bits.ELLIPSIS,
    "\u200d": bits.JOINER,
}
_SKIN_TONES = range(0x1F3FB, 0x1F400)
_FLAG_LETTERS = range(0x1F1E6, 0x1F200)
_FULL_WIDTH = range(0xFF01, 0xFF5F)
_FULL_AND_HALF_WIDTH = range(0xFF01, 0xFFA0)


class Characters:
    """Strings laid end to end, each followed by a newline. Gap n is the place before character n.

    A letter with its accent is one character, however it was typed. _characters.pxd describes the fields of `records`.
    """

    def __init__(self, strings: Strings) -> None:
        self.data = strings.data
        # `starts` and `ends` bound each string's characters, and `traits` are those that any character has.
        self.records, self.starts, self.ends, self.traits = read_characters(
            strings.data, strings.starts, strings.ends, _describe, _compose
        )

    def have(self, traits: int) -> Bools:
        """Whether each character has any of these traits."""
        return self.records["traits"] & traits != 0

    def are(self, marks: bytes) -> Bools:
        return np.isin(self.records["code"], list(marks))

    def hashes(self, starts: Ints | None = None, ends: Ints | None = None) -> Hashes:
        """Of runs of characters, by default the strings. They ignore case and fancy spelling."""
        return hash_runs(self, self.starts if starts is None else starts, self.ends if ends is None else ends)

    def spans(self, starts: Ints, ends: Ints) -> Strings:
        return Strings(self.data, self.records["byte"][starts], self.records["byte"][ends])

    def parts(self, is_cut: Bools) -> tuple[Ints, Ints]:
        """The starts and ends of what the strings fall into when they are cut at these gaps."""
        is_start, is_end = is_cut.copy(), is_cut.copy()
        is_start[self.starts] = is_end[self.ends] = True
        is_start[self.ends] = is_end[self.starts] = False
        return is_start.nonzero()[0], is_end.nonzero()[0]

    def string_at(self, places: Ints) -> Ints:
        """The number of the string that each of these characters is in."""
        return self.ends.searchsorted(places)


class RunningText:
    """A text as `tokens`, which are runs of `characters`. _characters.pxd describes their fields."""

    def __init__(self, characters: Characters, tokens: np.ndarray) -> None:
        self.characters = characters
        self.tokens = tokens

    @classmethod
    def of(cls, characters: Characters, strings: Ints, **marks: Bools) -> "RunningText":
        """Each token is one of the strings."""
        tokens = np.zeros(len(strings), bits.TEXT_TOKEN)
        for name, values in {"start": characters.starts[strings], "end": characters.ends[strings], **marks}.items():
            tokens[name] = values
        return cls(characters, tokens)


class Lexicon:
    """What is known of some strings, in any letter case. _characters.pxd describes usages and `entries`."""

    def __init__(self, strings: Strings, usages: Ints | int, categories: Ints | int = 0) -> None:
        spelt = Characters(strings)
        self.index = Index(spelt.hashes())
        # The extra entry answers the index's -1.
        self.entries = np.zeros(len(strings) + 1, bits.ENTRY)
        self.entries["category"][:-1] = categories
        bits.add_usages(self, spelt, np.zeros(len(strings), np.int64) + usages)

    def find(self, hashes: Hashes) -> np.ndarray:
        """The entries. That of a string which is not there is all zeros."""
        return self.entries.take(self.index.find(hashes))


def beginnings_of(words: Strings) -> Strings:
    """Each word up to each of its spaces, and up to each of its later letters in a script without spaces."""
    data = np.frombuffer(words.data, np.uint8)
    # Scripts without spaces take three bytes or more for a letter.
    suspects = np.flatnonzero((data == ord(" ")) | (data >= 0xE0))
    spelt = Characters(words.take(np.searchsorted(suspects, words.starts) < np.searchsorted(suspects, words.ends)))
    ends = np.flatnonzero(spelt.are(b" ") | spelt.have(bits.SPACELESS))
    starts = spelt.starts[spelt.string_at(ends)]
    is_sought = (starts < ends) & (ends - starts <= bits.LONGEST_WORD)
    return spelt.spans(starts[is_sought], ends[is_sought])


def _compose(letter: str, mark: str) -> int:
    """The code point of the two as one character, or 0 if Unicode has none."""
    both = unicodedata.normalize("NFC", _usual_width(letter) + _usual_width(mark))
    return ord(both) if len(both) == 1 else 0


def _usual_width(character: str) -> str:
    """Full-width punctuation is the usual one in its scripts, and stays."""
    is_wide_mark = ord(character) in _FULL_WIDTH and not character.isalnum()
    return normalize(character) if ord(character) in _FULL_AND_HALF_WIDTH and not is_wide_mark else character


def _describe(typed: str) -> tuple[int, int, int, int]:
    """Its plain spelling in lower case, its kind, what a skeleton has for it, and its traits."""
    code, character = ord(typed), _usual_width(typed)
    category = unicodedata.category(character)
    script = unicodedata.name(character, "").partition(" ")[0]
    plain = normalize(character)
    plain = plain if len(plain) == 1 else character

    # Each mark of punctuation is a kind of its own.
    if category[0] in "LM":
        kind = f"{script} {category}"
    elif category[0] == "P" or (code < 128 and category != "Nd"):
        kind = character if code in _FULL_WIDTH else plain
    else:
        kind = category

    is_letter = category[0] == "L" and plain != "'"
    traits = (
        bits.DESCRIBED
        + bits.LETTER * is_letter
        + bits.LOWER * character.islower()
        + bits.UPPER * (category == "Lu")
        + bits.DIGIT * (category == "Nd")
        + bits.MARK * (category[0] == "M")
        + bits.SPACELESS * (category[0] in "LM" and script in _SPACELESS_SCRIPTS)
        + bits.GREEK * (is_letter and script == "GREEK")
        + sum(trait for trait, members in _MEMBERS.items() if character in members)
    )
    return ord(plain.lower()[0]), zlib.crc32(kind.encode()), _skeletal(character, category), traits


def _skeletal(character: str, category: str) -> int:
    code = ord(character)
    if code < 128 or character in _SKELETAL:
        return _SKELETAL.get(character, code)
    if category[0] == "M" or category == "Cf" or code in _SKIN_TONES:
        return bits.ANY_MARK
    if category[0] == "L":
        return ord("Q" if category == "Lu" else "q")
    if category == "Nd":
        return ord("0")
    if code in _FLAG_LETTERS:
        return bits.HALF_FLAG
    return bits.ANY_PICTURE if category == "So" else bits.ANY_OTHER
