"""English lemmas from the treebank and two lexicons."""

import gzip
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hmmtag.lemmas.lemmatizer import LemmaRules, Lemmatizer
from hmmtag.lemmas.training import Sighting, with_sightings
from hmmtag.text.strings import Strings
from scripts.pretrained.old_forms import VERBS
from scripts.pretrained.sources import FEATS, FORM, LEMMA, UPOS, XPOS, Rows

# A word, its UPOS and its Penn tag.
Key = tuple[str, str, str]
BASE_TAGS = {"NOUN": "NN", "VERB": "VB", "ADJ": "JJ", "ADV": "RB"}
INFLECTED_TAGS = {"NOUN": "NNS", "VERB": "VBD", "ADJ": "JJR", "ADV": "RBR"}
# The regular forms of a lemma that ends in -e, which spelling alone would not find again: `calories`, `ceded`.
ENDINGS_AFTER_E = {"NOUN": {"NNS": "es"}, "VERB": {"VBZ": "es", "VBD": "ed", "VBN": "ed", "VBG": "ing"}}
# Of two lemmas, these words mostly have the one that is rarer on its own.
USUAL_LEMMAS = {("leaves", "NOUN"): "leaf", ("routed", "VERB"): "route", ("bathed", "VERB"): "bathe"}
# In the treebank a word and its tags settle the lemma if no other lemma has this share of them.
LEAST_RIVAL_SHARE = 0.02


class Lexicon:
    def __init__(self, inflections: Path, wordnet: Path, text: list[Rows], by_frequency: Iterable[str]) -> None:
        """Of several lemmas it takes the one that `text` has most often with that UPOS, or else the commoner word."""
        listed: defaultdict[Key, list[str]] = defaultdict(list)
        for word, upos, xpos, lemma in _lines_of(inflections):
            listed[word, upos, xpos].append(lemma)
        has_inflections = {key[:2] for key in listed}
        for word, upos, lemma in _lines_of(wordnet):
            if (word, upos) not in has_inflections:
                listed[word, upos, (BASE_TAGS if word == lemma else INFLECTED_TAGS)[upos]].append(lemma)
        _add_forms_of_lemmas_in_e(listed)
        _add_plurals_of_adjectives(listed)
        for word, upos, xpos in listed:
            if (word, upos) in USUAL_LEMMAS:
                listed[word, upos, xpos] = [USUAL_LEMMAS[word, upos]]

        counts = Counter((row[FORM], row[UPOS]) for sentence in text for row in sentence)
        ranks = {word: rank for rank, word in enumerate(by_frequency)}

        def commonest(lemmas: list[str], upos: str) -> str:
            return min(lemmas, key=lambda lemma: (-counts[lemma, upos], ranks.get(lemma, len(ranks))))

        self.by_xpos = {key: commonest(lemmas, key[1]) for key, lemmas in listed.items()}
        of_upos: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
        for key, lemma in self.by_xpos.items():
            of_upos[key[:2]].append(lemma)
        # When in doubt a word stays as it is: `cola` is seldom the plural of `colon`.
        self.by_upos = {
            (word, upos): word if word in lemmas else commonest(lemmas, upos)
            for (word, upos), lemmas in of_upos.items()
        }

    def lemma(self, word: str, upos: str, xpos: str) -> str | None:
        lemma = self.by_xpos.get((word, upos, xpos)) or self.by_upos.get((word, upos))
        return lemma or (self._of_old_verb(word) if upos == "VERB" else None)

    def sightings(self, column: str) -> list[Sighting]:
        """With the categories of a model of this column."""
        if column == "xpos":
            old = [Sighting(word, xpos, lemma) for word, (xpos, _, lemma) in VERBS.items()]
            return old + [Sighting(word, xpos, lemma) for (word, _, xpos), lemma in self.by_xpos.items()]
        old = [Sighting(word, "AUX", lemma) for word, (_, _, lemma) in VERBS.items()]
        return old + [Sighting(word, upos, lemma) for (word, upos), lemma in self.by_upos.items()]

    def _of_old_verb(self, word: str) -> str | None:
        """`cometh`, `sittest` and `lov'd` have the lemmas of `coming`, `sitting` and `loving`."""
        stem, ending_count = re.subn(r"(eth|est|'st|'d)$", "", word)
        if not ending_count:
            return None
        return self.by_upos.get((stem + "ing", "VERB")) or self.by_upos.get((stem + "ed", "VERB"))


def _add_forms_of_lemmas_in_e(listed: dict[Key, list[str]]) -> None:
    known = {key[:2] for key in listed}
    lemmas = [(word, upos) for word, upos, xpos in listed if xpos == BASE_TAGS[upos] and word.endswith("e")]
    for lemma, upos in lemmas:
        for xpos, ending in ENDINGS_AFTER_E.get(upos, {}).items():
            if (lemma[:-1] + ending, upos) not in known:
                listed[lemma[:-1] + ending, upos, xpos] = [lemma]


def _add_plurals_of_adjectives(listed: dict[Key, list[str]]) -> None:
    """Many adjectives serve as nouns too, where the lexicons lack them: `booleans`, `wearables`."""
    known = {key[:2] for key in listed}
    for word, upos in sorted(known):
        if upos == "ADJ" and word.endswith(("an", "al", "able", "ive")) and (f"{word}s", "NOUN") not in known:
            listed[f"{word}s", "NOUN", "NNS"] = [word]


def add_lemmas(sentences: list[Rows], treebank: list[Rows], lexicon: Lexicon) -> None:
    """A word gets the treebank's lemma, or else the lexicon's. Its Penn tag tells `lay` from the past of `lie`."""
    seen: defaultdict[Key, Counter[str]] = defaultdict(Counter)
    for row in (row for sentence in treebank for row in sentence):
        if "Typo=Yes" not in row[FEATS]:
            seen[_key_of(row)][row[LEMMA]] += 1
    for first, second in (sentence[:2] for sentence in sentences if len(sentence) > 1):
        # Before a word in lower case, a first word's capital is not that of a title: `Lovely rooms`.
        plain = seen.get((first[FORM].lower(), first[UPOS], first[XPOS]))
        if plain and len(plain) == 1 and first[LEMMA] == "_" and first[UPOS] == "ADJ" and second[FORM].islower():
            [first[LEMMA]] = plain
    for row in (row for sentence in sentences for row in sentence if row[LEMMA] == "_"):
        key = _key_of(row)
        if key in seen:
            lemma, count = seen[key].most_common(1)[0]
            is_settled = count >= (1 - LEAST_RIVAL_SHARE) * seen[key].total()
            row[LEMMA] = lemma if is_settled else "_"
        elif row[FORM].islower() or (row[FORM].istitle() and row[UPOS] in ("NOUN", "VERB")):
            row[LEMMA] = lexicon.lemma(key[0].lower(), *key[1:]) or "_"


def with_exceptions(rules: LemmaRules, sightings: list[Sighting]) -> LemmaRules:
    """Lists those of a lexicon's words that are new to the rules, and that the ranker gets wrong in either case."""
    words = rules.strings.take(rules.entries.words).tolist()
    categories = [rules.categories[number] for number in rules.entries.categories.tolist()]
    known = set(zip(map(str.lower, words), categories))
    new = [sighting for sighting in sightings if (sighting.word.lower(), sighting.category) not in known]
    tags = sorted({sighting.category for sighting in new})
    numbers = np.array([tags.index(sighting.category) for sighting in new], np.int64)
    bounds = np.arange(len(new) + 1, dtype=np.int64)
    lemmatizer = Lemmatizer(rules, tags)
    plain, capitalised = (
        lemmatizer.lemmas(Strings.of([spell(sighting.word) for sighting in new]), numbers, bounds).tolist()
        for spell in (str, str.capitalize)
    )
    wrong = [
        sighting
        for sighting, lemma, other in zip(new, plain, capitalised)
        if lemma != sighting.lemma or other.lower() != lemma.lower()
    ]
    return with_sightings(rules, dict.fromkeys(wrong, 0), seed=0)


def _key_of(row: list[str]) -> Key:
    return row[FORM].replace("’", "'"), row[UPOS], row[XPOS]


def _lines_of(path: Path) -> Iterator[list[str]]:
    return (line.split("\t") for line in gzip.decompress(path.read_bytes()).decode().splitlines())
