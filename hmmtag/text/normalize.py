"""Characters, and the spelling under which a word is looked up. What is written is always what was typed."""

import re
import unicodedata

import numpy as np

from hmmtag.text.strings import Strings, decode

SPACES = r"\s\u200b\ufeff"
SPACE = re.compile(f"[{SPACES}]")
_SPACE_RUN = re.compile(f"[{SPACES}]+")
INVISIBLE = "\u00ad\u200e\u200f\u2060\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
# The marks that may end a sentence, and those that end one whatever follows.
TERMINALS = ".!?…‼‽⁇⁈⁉\u037e"
SURE_TERMINALS = "。．！？।॥؟۔։።፧။។៕།༎᠃᠉᙮᱾᱿꓿꘎꯫꧉᭞܀"
_ASCII = bytes(range(128))
_PLAIN = {
    **dict.fromkeys("‘’‚‛ʼ", "'"),
    **dict.fromkeys("“”„‟", '"'),
    **dict.fromkeys("\u2010\u2011\u2212", "-"),
    **dict.fromkeys(INVISIBLE, ""),
    **{"…": "...", "ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl"},
    **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},  # full-width forms
    **{chr(code): unicodedata.normalize("NFKC", chr(code)) for code in range(0xFF61, 0xFFA0)},  # half-width kana
}
_TO_PLAIN = str.maketrans(_PLAIN)
_FANCY_OR_SPACE = f"[{''.join(_PLAIN)}{SPACES}]"
# Composing takes quadratic time on a long run of marks, and no such word is known anyway.
_LONGEST = 500

# Other spellings of a word, tried in order when a model does not know the one that was typed.
ALIASES = {
    "(": ["-LRB-"],
    ")": ["-RRB-"],
    "[": ["-LSB-", "(", "-LRB-"],
    "]": ["-RSB-", ")", "-RRB-"],
    "{": ["-LCB-", "(", "-LRB-"],
    "}": ["-RCB-", ")", "-RRB-"],
    "-LRB-": ["("],
    "-RRB-": [")"],
    "-LSB-": ["[", "-LRB-", "("],
    "-RSB-": ["]", "-RRB-", ")"],
    "-LCB-": ["{", "-LRB-", "("],
    "-RCB-": ["}", "-RRB-", ")"],
    "``": ['"'],
    "''": ['"'],
    "«": ['"', "``"],
    "»": ['"', "''"],
    **{f"&{name};": [mark] for name, mark in {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "#39": "'"}.items()},
    "—": ["--", "-"],
    "–": ["--", "-"],
    **{clitic.replace("'", "´"): [clitic] for clitic in ("n't", "'s", "'m", "'d", "'ll", "'re", "'ve", "'")},
}


def normalize(word: str) -> str:
    if word.isascii() or len(word) > _LONGEST:
        return word
    # The commonest case, told quickly. The one fancy letter that Unicode has no plain form for is the apostrophe ʼ.
    if word.isalpha() and "ʼ" not in word and unicodedata.is_normalized("NFKC", word):
        return word
    return unicodedata.normalize("NFC", _SPACE_RUN.sub(" ", word.translate(_TO_PLAIN))) or word


def normalize_all(words: Strings) -> Strings:
    if words.data.isascii():
        return words
    listed = words.tolist()
    text = "|".join(listed)
    lengths = np.fromiter(map(len, listed), np.int64, len(listed))
    if lengths.max(initial=0) > _LONGEST or not unicodedata.is_normalized("NFC", text):
        return Strings.of(list(map(normalize, listed)))
    # Few words change, and a search of them all together finds which.
    places = [match.start() for match in re.finditer(_FANCY_OR_SPACE, text)]
    for number in set(np.searchsorted(np.cumsum(lengths + 1), places, "right").tolist()):
        listed[number] = normalize(listed[number])
    return Strings.of(listed)


def characters_beyond_ascii(words: Strings) -> str:
    """Each once."""
    text = decode(words.data.translate(None, _ASCII))
    # The first is the byte-order mark.
    codes = np.frombuffer(text.encode("utf-32", "surrogatepass"), np.uint32)[1:]
    return "".join(map(chr, np.flatnonzero(np.bincount(codes)).tolist()))


def without_marks(word: str, kept: str) -> str:
    """Without accents, macrons, vowel points and their like, but for those that are `kept`."""
    parts = unicodedata.normalize("NFD", word[:_LONGEST])
    if parts.isalpha():
        return word
    bare = "".join(part for part in parts if part in kept or unicodedata.category(part) != "Mn")
    return unicodedata.normalize("NFC", bare) + word[_LONGEST:] if 0 < len(bare) < len(parts) else word


def unescape_penn(word: str) -> str:
    return word.replace("\\/", "/").replace("\\*", "*") if "\\" in word else word
