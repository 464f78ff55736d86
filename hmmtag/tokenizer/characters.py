"""Strings as arrays of characters, with what Unicode says of each."""

import unicodedata
import zlib
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Hashes, Ints, offsets_of
from hmmtag.text.normalize import INVISIBLE, SURE_TERMINALS, TERMINALS, CharacterTables, normalize
from hmmtag.text.strings import Index, Strings, distinct_rows
from hmmtag.tokenizer._characters import Skeletal, Trait, find_parts, hash_runs, read_characters

if TYPE_CHECKING:
    from numpy.typing import NDArray

Codes: TypeAlias = "NDArray[np.uint32]"

# Scripts that put no spaces between words, by the first word of their letters' names in Unicode.
_SPACELESS_SCRIPTS = {
    *("CJK", "IDEOGRAPHIC", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "BOPOMOFO", "YI"),
    *("THAI", "LAO", "KHMER", "MYANMAR", "TAI", "JAVANESE", "BALINESE"),
}
_MEMBERS = {
    Trait.INVISIBLE: INVISIBLE,
    Trait.TERMINAL: TERMINALS,
    Trait.SURE_TERMINAL: SURE_TERMINALS,
    Trait.OPENER: "\"'`([{“‘«‹„‚»›”「『（¿¡*#@$",
    Trait.CLOSER: "\"')]}”’»›“‘«‹」』）】》〉⁰¹²³⁴⁵⁶⁷⁸⁹†‡",
    Trait.USUALLY_CLOSES: ")]}”’»›」』）】》〉",
    Trait.BULLET: "-*—–`([=~",
}
_SKELETAL = {
    **dict.fromkeys("‘’ʼ´", ord("'")),
    **dict.fromkeys("\u2010\u2011", ord("-")),
    # Armenian writes its question and exclamation marks inside a word, and Catalan a dot.
    **dict.fromkeys("՛՜՞", Skeletal.ANY_MARK),
    "·": ord("_"),
    "…": Skeletal.ELLIPSIS,
    "\u200d": Skeletal.JOINER,
}
_SKIN_TONES = range(0x1F3FB, 0x1F400)
_FLAG_LETTERS = range(0x1F1E6, 0x1F200)
FULL_WIDTH = range(0xFF01, 0xFF5F)
_FULL_AND_HALF_WIDTH = range(0xFF01, 0xFFA0)


class Characters(NamedTuple):
    """Strings laid end to end, each followed by a newline. Gap n is the place before character n.

    A letter with its accent is one character, however it was typed.
    """

    # The buffer that the strings are spans of.
    data: bytes
    # Then it has none of the marks and scripts that need care, which saves looking for them.
    is_ascii: bool
    # [character] Its code point; that of its plain spelling in lower case; its kind; and its traits.
    codes: Codes
    folded: Codes
    kinds: Codes
    traits: "NDArray[np.uint16]"
    # [character] What the rules' patterns see of it.
    skeleton: Bytes
    # [character] Its first byte in `data`. A newline has that after its string.
    byte_places: Ints
    # [string] Its characters.
    starts: Ints
    ends: Ints

    @classmethod
    def of(cls, strings: Strings) -> "Characters":
        codes, byte_places, bounds, traits = _read(strings)
        indices = codes.astype(np.int64)
        return cls(
            strings.data,
            strings.data.isascii(),
            codes,
            folded=_FOLDED.take(indices),
            kinds=_KINDS.take(indices),
            traits=traits,
            skeleton=_SKELETON.take(indices),
            byte_places=byte_places,
            starts=bounds[:-1],
            ends=bounds[1:] - 1,
        )

    def have(self, traits: int) -> Bools:
        """Whether each character has any of these traits."""
        found: Bools = self.traits & np.uint16(traits) != 0
        return found

    def hashes(self, starts: Ints, ends: Ints) -> Hashes:
        """Hashes of runs of characters, which ignore case and fancy spelling."""
        return hash_runs(self.folded, starts, ends)

    def spans(self, starts: Ints, ends: Ints) -> Strings:
        return Strings(self.data, self.byte_places.take(starts), self.byte_places.take(ends))

    def slices(self, starts: Ints, ends: Ints) -> list[str]:
        return self.spans(starts, ends).tolist()

    def parts(self, is_cut: Bools) -> "Parts":
        """What the strings fall into when they are cut at these gaps."""
        return Parts(*find_parts(is_cut, self.starts, self.ends))


class Parts(NamedTuple):
    """The tokens that the strings of a `Characters` are cut into."""

    # [part] Its characters.
    starts: Ints
    ends: Ints
    # String n is the parts from `bounds[n]` up to `bounds[n + 1]`.
    bounds: Ints

    def how_many(self, is_counted: Bools) -> Ints:
        """How many of each part's characters are these."""
        before = offsets_of(is_counted.astype(np.int64))
        return before[self.ends] - before[self.starts]


class HashedWords(NamedTuple):
    """What is needed to look words up in any letter case."""

    hashes: Hashes
    # The traits of each word's first character.
    initials: "NDArray[np.uint16]"

    @classmethod
    def of(cls, words: Strings) -> "HashedWords":
        codes, _, bounds, traits = _read(words)
        return cls(hash_runs(_FOLDED.take(codes), bounds[:-1], bounds[1:] - 1), traits[bounds[:-1]])

    def begin_with(self, trait: int) -> Bools:
        found: Bools = self.initials & np.uint16(trait) != 0
        return found

    def keys(self, chosen: Bools | slice = slice(None)) -> Hashes:
        """A word's key is its hash, plus one where it is typed with a capital. One in lower case has both."""
        hashes = self.hashes[chosen]
        return np.concatenate([hashes[~self.begin_with(Trait.UPPER)[chosen]], hashes + np.uint64(1)])


def folded_hashes(strings: Strings) -> Hashes:
    return HashedWords.of(strings).hashes


def index_of(words: list[str] | tuple[str, ...]) -> Index:
    """Finds these words in any letter case."""
    return Index(folded_hashes(Strings.of(words)))


def _read(strings: Strings) -> tuple[Codes, Ints, Ints, "NDArray[np.uint16]"]:
    """The characters' code points, their first bytes, the bounds of the strings among them, and their traits."""
    codes, byte_places, bounds = read_characters(strings.data, strings.starts, strings.ends)
    traits = _TABLES.learn(codes)
    if not strings.data.isascii() and (traits & np.uint16(Trait.MARK)).any():
        is_kept = _compose(codes, traits & np.uint16(Trait.MARK) != 0)
        codes, byte_places, bounds = codes[is_kept], byte_places[is_kept], offsets_of(is_kept)[bounds]
        traits = _TABLES.learn(codes)
    return codes, byte_places, bounds, traits


def _compose(codes: Codes, is_mark: Bools) -> Bools:
    """Put each accent into its letter, where Unicode has the two as one. Gives the characters that are left."""
    is_kept = np.ones(len(codes), bool)
    letters = np.flatnonzero(~is_mark[:-1] & is_mark[1:])
    marks = letters + 1
    while len(letters):
        pairs, firsts = distinct_rows(codes[letters].astype(np.int64), codes[marks].astype(np.int64))
        listed = zip(codes[letters[firsts]].tolist(), codes[marks[firsts]].tolist())
        both = [
            unicodedata.normalize("NFC", _usual_width(chr(letter)) + _usual_width(chr(mark))) for letter, mark in listed
        ]
        composed = np.array([ord(text) if len(text) == 1 else 0 for text in both], np.uint32)[pairs]
        letters, marks = letters[composed > 0], marks[composed > 0]
        codes[letters] = composed[composed > 0]
        is_kept[marks] = False
        letters, marks = letters[is_mark[marks + 1]], marks[is_mark[marks + 1]] + 1
    return is_kept


def _usual_width(character: str) -> str:
    """Full-width punctuation is the usual one in its scripts, and stays."""
    is_wide_mark = ord(character) in FULL_WIDTH and not character.isalnum()
    return normalize(character) if ord(character) in _FULL_AND_HALF_WIDTH and not is_wide_mark else character


def _describe(typed: str) -> tuple[int, int, int, int]:
    """Its plain spelling in lower case, its kind, what a skeleton has for it, and its traits."""
    code, character = ord(typed), _usual_width(typed)
    category = unicodedata.category(character)
    script = unicodedata.name(character, "").partition(" ")[0]
    plain = normalize(character)
    plain = plain if len(plain) == 1 else character

    # A kind is what a classifier can generalise over. Each mark of punctuation is a kind of its own.
    if category[0] in "LM":
        kind = f"{script} {category}"
    elif category[0] == "P" or (code < 128 and category != "Nd"):
        kind = character if code in FULL_WIDTH else plain
    else:
        kind = category

    is_letter = category[0] == "L" and plain != "'"
    traits = (
        Trait.DESCRIBED
        + Trait.LETTER * is_letter
        + Trait.LOWER * character.islower()
        + Trait.UPPER * (category == "Lu")
        + Trait.DIGIT * (category == "Nd")
        + Trait.MARK * (category[0] == "M")
        + Trait.SPACELESS * (category[0] in "LM" and script in _SPACELESS_SCRIPTS)
        + Trait.GREEK * (is_letter and script == "GREEK")
        + sum(trait for trait, members in _MEMBERS.items() if character in members)
    )
    return ord(plain.lower()[0]), zlib.crc32(kind.encode()), _skeletal(character, category), traits


def _skeletal(character: str, category: str) -> int:
    code = ord(character)
    if code < 128 or character in _SKELETAL:
        return _SKELETAL.get(character, code)
    if category[0] == "M" or category == "Cf" or code in _SKIN_TONES:
        return Skeletal.ANY_MARK
    if category[0] == "L":
        return ord("Q" if category == "Lu" else "q")
    if category == "Nd":
        return ord("0")
    if code in _FLAG_LETTERS:
        return Skeletal.HALF_FLAG
    return Skeletal.ANY_PICTURE if category == "So" else Skeletal.ANY_OTHER


_TABLES = CharacterTables(_describe, np.uint32, np.uint32, np.uint8, np.uint16)
_FOLDED, _KINDS, _SKELETON, _ = _TABLES.tables
