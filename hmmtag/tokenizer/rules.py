"""The rules that cut pieces into tokens, and the conventions that a corpus's vocabulary gives them.

tokenizer/_token_rules.pyx applies them.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import accumulate, compress
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from hmmtag.base.arrays import Bools, Bytes, Ints, lengths_of
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizer import conventions as english
from hmmtag.tokenizer._characters import CUTTING, Skeletal, Trait, Verdict
from hmmtag.tokenizer._token_rules import find_verdicts
from hmmtag.tokenizer.characters import FULL_WIDTH, Characters, HashedWords, folded_hashes, index_of
from hmmtag.tokenizer.conventions import Conventions

_PUNCTUATION = ".,;:!?\"'()"


def may_stay_whole(words: Strings, conventions: Conventions) -> Bools:
    """For a corpus without raw text. It has the odd word whose punctuation or clitic was left on by mistake."""
    listed = words.tolist()
    known = set(listed)

    def is_mistake(word: str) -> bool:
        clitic = next((clitic for clitic in conventions.clitics if "'" in clitic and word.lower().endswith(clitic)), "")
        stem = word[: len(word) - len(clitic)].strip(_PUNCTUATION)
        # The conventions say which words keep a full stop.
        is_punctuated = word[-1] in '.,;:"' or word[0] == '"'
        return stem != word and (not stem or is_punctuated or stem in known or stem.lower() in known)

    return np.array([word.isalpha() or not is_mistake(word) for word in listed], bool)


class Exceptions:
    """Strings that are cut as they are listed, with a space at each cut."""

    def __init__(self, listed: Iterable[str]) -> None:
        composed = (normalize("NFC", string) for string in listed)
        self._tokens = {string.replace(" ", ""): string.split(" ") for string in composed}
        self._index = Index(folded_hashes(Strings.of(list(self._tokens))))

    def apply(self, pieces: Characters, starts: Ints, ends: Ints, is_cut: Bools) -> None:
        """To those of these runs of characters that are listed."""
        listed = self._index.contains(pieces.hashes(starts, ends)).nonzero()[0]
        if not len(listed):
            return
        starts, ends = starts[listed], ends[listed]
        for string, start, end in zip(pieces.slices(starts, ends), starts.tolist(), ends.tolist()):
            tokens = self._tokens.get(normalize("NFC", string))
            if tokens and sum(map(len, tokens)) == end - start:
                is_cut[start:end] = False
                is_cut[list(accumulate(map(len, tokens), initial=start))] = True


_TITLES = "mr. mrs. ms. dr. prof. st. jr. sr. vs. etc. inc. ltd. corp.".split()
_CUTTING = np.array(CUTTING, np.uint8)
_NEWLINE = np.frombuffer(b"\n", np.uint8)


class WordLists(NamedTuple):
    """The lists of the conventions, as the kernel reads them."""

    conventions: Conventions
    whole_words: Index
    prefixes: Index
    clitics: Index
    elisions: Index
    # What is split off the end of a number.
    units: Index
    # Words that are two, and the length of the first.
    fused: Index
    fused_cuts: Ints
    hosts_of_d: Index
    starters: Index


class Rules:
    """Rules that serve a classifier leave two things to it.

    It could not learn what an abbreviation looks like if they knew all those of its corpus. And their patterns would
    run on from a number or an address into the letters of a script without spaces.
    """

    def __init__(self, conventions: Conventions, for_classifier: bool = False) -> None:
        self._skips_spaceless = for_classifier
        whole_words = [*(() if for_classifier else conventions.whole_words), *conventions.clitics, *_TITLES]
        is_english = english.is_english(conventions)
        splits = english.SPLITS if is_english else []
        self._lists = WordLists(
            conventions,
            whole_words=Index(HashedWords.of(Strings.of(whole_words)).keys()),
            prefixes=index_of(conventions.prefixes),
            clitics=index_of(conventions.clitics),
            elisions=index_of(conventions.elisions),
            # The English treebanks that split hyphens also split 10am and 5kg.
            units=index_of(english.UNITS if is_english and conventions.splits_hyphens else []),
            fused=index_of([split.replace("|", "") for split in splits]),
            fused_cuts=np.array([split.index("|") for split in splits], np.int64),
            hosts_of_d=index_of(english.HOSTS_OF_D if is_english else []),
            starters=index_of(english.STARTERS if is_english else []),
        )

    def verdicts(self, pieces: Characters) -> Bytes:
        """The `Verdict` on the gap before each character."""
        skeleton = np.concatenate([_NEWLINE, pieces.skeleton])
        if pieces.is_ascii:
            return find_verdicts(skeleton, pieces, self._lists)
        _narrow_inner_marks(pieces, skeleton[1:])
        is_skipped = pieces.have(Trait.SPACELESS if self._skips_spaceless else 0)
        skeleton[1:][is_skipped] = _NEWLINE
        verdicts = find_verdicts(skeleton, pieces, self._lists)
        # Nothing parts a letter from a mark on it.
        verdicts[1:][is_skipped[:-1] & pieces.have(Trait.MARK)[1:]] = Verdict.INSIDE
        return verdicts


def _narrow_inner_marks(pieces: Characters, skeleton: Bytes) -> None:
    """A full-width mark counts as plain between full-width letters or digits, and a stop between any digits."""
    is_wide = pieces.codes - np.uint32(FULL_WIDTH.start) < len(FULL_WIDTH)
    marks = (is_wide & (skeleton == Skeletal.ANY_OTHER)).nonzero()[0]
    if len(marks):
        is_digit, is_alphanumeric = pieces.have(Trait.DIGIT), is_wide & pieces.have(Trait.DIGIT | Trait.LETTER)
        is_point = (pieces.folded[marks] == ord(".")) & is_digit[marks - 1] & is_digit[marks + 1]
        marks = marks[is_point | (is_alphanumeric[marks - 1] & is_alphanumeric[marks + 1])]
        skeleton[marks] = pieces.folded[marks]


def cuts_by_rules(verdicts: Bytes) -> Bools:
    cuts: Bools = (verdicts & _CUTTING).astype(bool)
    return cuts


def learn_conventions(word_counts: Mapping[str, float]) -> Conventions:
    counts: Counter[str] = Counter()
    for word, count in word_counts.items():
        counts[word.lower()] += max(round(count), 1)
    unusual = {word: count for word, count in counts.items() if not word.isalnum() and len(word) <= 30}

    def total(pattern: str) -> int:
        return sum(count for word, count in unusual.items() if re.fullmatch(pattern, word))

    def joined_by(mark: str) -> int:
        return total(rf"[^\W\d]+({mark}[^\W\d]+)+")

    splits_hyphens = counts["-"] > 2 * joined_by("-") > 0 or (counts["-"] > 0 and not joined_by("-"))
    prefixes: Counter[str] = Counter()
    for word, count in unusual.items():
        if splits_hyphens and (match := re.fullmatch(r"([^\W\d]+)-[^\W\d]+", word)):
            prefixes[match[1]] += count

    endings: Counter[str] = Counter()
    beginnings: Counter[str] = Counter()
    for word, count in unusual.items():
        if "'" in word[1:-1]:
            endings["n't" if word[1:].endswith("n't") else word[word.rindex("'") :]] += count * (word != "n't")
            beginnings[word[: word.index("'") + 1]] += count

    def affixes(pattern: str, attached: Counter[str]) -> tuple[str, ...]:
        """Those that are common, and stand alone more often than attached to a word."""
        least = max(counts.values(), default=0) / 1000
        kept = (word for word, count in unusual.items() if count > max(attached[word], least))
        return tuple(sorted(word for word in kept if re.fullmatch(pattern, word)))

    clitics = affixes(r"n't|'[^\W\d]{1,3}", endings)
    if sum(pronoun in counts for pronoun in english.HYPHENATED_PRONOUNS) > 1:
        clitics += tuple(english.HYPHENATED_PRONOUNS)
    phrases = [word for word in unusual if " " in word]
    conventions = Conventions(
        splits_hyphens=splits_hyphens,
        splits_slashes=counts["/"] > joined_by("/"),
        has_ordinals=total(r"\d{1,4}\.") > max(counts["."] / 100, 2),
        prefixes=tuple(sorted(prefix for prefix, count in prefixes.items() if count > max(counts[prefix] / 8, 1))),
        clitics=tuple(sorted({*clitics, *(_ENGLISH_CLITICS if _is_english(counts, clitics) else ())})),
        elisions=affixes(r"[^\W\d]{1,7}'", beginnings) if "n't" not in counts else (),
        phrases=tuple(sorted(phrases)) if sum(map(counts.__getitem__, phrases)) > counts.total() / 200 else (),
    )
    kept = [word for word in word_counts if word.lower() in unusual and _stays_whole(word, word_counts, conventions)]
    spelt = Characters.of(Strings.of(kept))
    token_counts = lengths_of(spelt.parts(cuts_by_rules(Rules(conventions).verdicts(spelt))).bounds)
    whole_words = {
        word.lower() if word.lower() in word_counts else word.capitalize() for word in compress(kept, token_counts > 1)
    }
    return conventions._replace(whole_words=tuple(sorted(whole_words)))


_ENGLISH_CLITICS = ("n't", "'s", "'m", "'d", "'ll", "'re", "'ve")


def _is_english(counts: Counter[str], clitics: tuple[str, ...]) -> bool:
    """A small English corpus that splits one clitic would split the others."""
    return "n't" in clitics or ("'s" in clitics and counts["the"] > counts.total() / 100)


def _stays_whole(word: str, counts: Mapping[str, float], conventions: Conventions) -> bool:
    if " " in word or "@" in word or not re.search(r"[^\W\d]", word) or word.lower().endswith(conventions.clitics):
        return False
    if word.endswith("."):
        return counts[word] > counts.get(word.rstrip("."), 0) / 3
    return counts[word] > 1 and word[0].isalnum() and word[-1] not in ",;:!?"
