"""The rules that cut pieces into tokens, the conventions that a vocabulary gives them, and words that overrule them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, compress
from unicodedata import normalize

import numpy as np

from hmmtag.base.arrays import Bools, Ints, ranges
from hmmtag.text.strings import Index, Strings
from hmmtag.tokenizer import _characters as bits
from hmmtag.tokenizer import conventions as english
from hmmtag.tokenizer._characters import MARK, PREFIX, SPACELESS, WORD
from hmmtag.tokenizer._decisions import match_words
from hmmtag.tokenizer._token_rules import find_verdicts
from hmmtag.tokenizer.characters import Characters, Lexicon
from hmmtag.tokenizer.conventions import Conventions

_PUNCTUATION = ".,;:!?\"'()"
_ENGLISH_LISTS = [
    (bits.REJOINED, english.ABBREVIATIONS),
    (bits.LEADING, english.LEADING_ABBREVIATIONS),
    (bits.NEEDS_NUMBER, english.ONLY_BEFORE_NUMBERS),
    (bits.HOST_OF_D, english.HOSTS_OF_D),
    (bits.FUNCTION_WORD, english.STARTERS),
    (bits.SAYING, english.SAYING),
    (bits.ARTICLE, ["the"]),
    *((bits.FUSED * split.index("|"), [split.replace("|", "")]) for split in english.SPLITS),
]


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


class Rules:
    """What _token_rules.pyx and _sentence_ends.pyx go by: the conventions, and a lexicon of these words and theirs.

    Rules that serve a classifier leave two things to it. It could not learn what an abbreviation looks like if they
    knew all those of its corpus. And their patterns would run on from an address into a script without spaces.
    """

    def __init__(
        self, conventions: Conventions, words: Strings, usages: Ints, categories: Ints, for_classifier: bool = False
    ) -> None:
        self.conventions = conventions
        self.for_classifier = for_classifier
        self.is_english = english.is_english(conventions)
        lists: list[tuple[int, Sequence[str]]] = [
            (bits.UNCUT, [*(() if for_classifier else conventions.whole_words), *english.TITLES]),
            (bits.UNCUT | bits.CLITIC, conventions.clitics),
            (bits.PREFIX, conventions.prefixes),
            (bits.ELISION, conventions.elisions),
        ]
        if self.is_english:
            # The English treebanks that split hyphens also split 10am and 5kg.
            lists += [*_ENGLISH_LISTS, (bits.UNIT * conventions.splits_hyphens, english.UNITS)]
            verbs = categories[np.concatenate([words.equals(verb) for verb in english.VERBS])]
            for category in verbs[verbs > 0]:
                usages = usages | bits.VERB * (categories == category)
        listed = Strings.of_rows(some for _, some in lists)
        own = np.repeat([usage for usage, _ in lists], [len(some) for _, some in lists])
        # The lists alone are quicker to search.
        self.lists = Lexicon(listed, own)
        self.lexicon = Lexicon(Strings.joined([words, listed]), np.append(usages, own), np.append(categories, 0 * own))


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
    spelt, nothing = Characters(Strings.of(kept)), np.zeros(0, np.int64)
    _, is_cut = find_verdicts(spelt, Rules(conventions, Strings.of([]), nothing, nothing))
    token_counts = np.bincount(spelt.string_at(spelt.parts(is_cut)[0]))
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


class Exceptions:
    """Strings that are listed with a space at each cut."""

    def __init__(self, listed: Iterable[str]) -> None:
        composed = (normalize("NFC", string) for string in listed)
        self._tokens = {string.replace(" ", ""): string.split(" ") for string in composed}
        self._index = Index(Characters(Strings.of(list(self._tokens))).hashes())

    def apply(self, pieces: Characters, starts: Ints, ends: Ints, is_cut: Bools) -> None:
        """To those of these runs of characters that are listed."""
        listed = self._index.contains(pieces.hashes(starts, ends)).nonzero()[0]
        if not len(listed):
            return
        starts, ends = starts[listed], ends[listed]
        for string, start, end in zip(pieces.spans(starts, ends).tolist(), starts.tolist(), ends.tolist()):
            tokens = self._tokens.get(normalize("NFC", string))
            if tokens and sum(map(len, tokens)) == end - start:
                is_cut[start:end] = False
                is_cut[list(accumulate(map(len, tokens), initial=start))] = True


class Phrases:
    """Words that are one token. One that is listed with a capital needs it. Their spaces are single and plain."""

    def __init__(self, words: Strings) -> None:
        spelt = Characters(words)
        spaces = np.flatnonzero(spelt.are(b" "))
        beginnings = spelt.spans(spelt.starts[spelt.string_at(spaces)], spaces)
        usages = np.repeat([WORD, PREFIX], [len(words), len(spaces)])
        self.lexicon = Lexicon(Strings.joined([words, beginnings]), usages)
        self.has_spaces = bool(len(spaces))
        self._traits = spelt.traits

    def cut_around(self, pieces: Characters, is_cut: Bools, spared: Index | None = None) -> None:
        """In a script without spaces, a model may have missed a listed word's ends. A `spared` word is not broken."""
        if not self._traits & pieces.traits & SPACELESS:
            return
        lengths = match_words(pieces, self.lexicon)[:, 1]
        # [gap]: whether no listed word may begin or end there.
        is_barred = pieces.have(MARK)
        if spared:
            starts, ends = pieces.parts(is_cut)
            is_spared = spared.contains(pieces.hashes(starts, ends))
            is_barred[ranges(starts[is_spared] + 1, (ends - starts - 1)[is_spared])] = True
        starts, done = np.flatnonzero(lengths > 1), 0
        for start, end in zip(starts.tolist(), (starts + lengths[starts]).tolist()):
            if start >= done and not is_barred[start] and not is_barred[end]:
                is_cut[start] = is_cut[end] = True
                done = end
