"""A dictionary that binds at tagging time: a listed word takes only its listed tags, and the listed lemma."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.morphology import MorphologyTagger, TagNames, lack_of_tag
from hmmtag.base.arrays import Bools, Ints, chosen_rows, lengths_of, offsets_of, rows_of
from hmmtag.base.errors import HmmtagError
from hmmtag.formats.word_lists.entries import Entries
from hmmtag.hmm.candidates import Constraints
from hmmtag.hmm.spelling import first_words
from hmmtag.lemmas.rules import lower_case
from hmmtag.text.annotations import Labels
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.columns import replaced
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Index, Strings

# A headline leaves no longer word in lower case, and begins at least this share of its words with a capital.
LONGEST_MINOR_WORD = 3
HEADLINE_SHARE = 0.6


class ListedWords(NamedTuple):
    """The words of a batch that a dictionary lists."""

    positions: Ints
    # [listed word]: its number among the dictionary's headwords.
    headwords: Ints
    word_count: int


class UserDictionary:
    """Threads may share one."""

    def __init__(self, entries: Entries, names: TagNames, morphology: MorphologyTagger | None, has_dotless_i: bool):
        headwords, distinct = normalize_all(entries.words).distinct()
        self._index = Index(distinct.hashes())
        self._has_dotless_i = has_dotless_i
        # Headword h has the entries from `_offsets[h]` up to `_offsets[h + 1]`.
        self._offsets = offsets_of(np.bincount(headwords))
        order = np.argsort(headwords, kind="stable")
        self._lemmas = entries.lemmas.take(order)
        self._has_lemma = self._lemmas.differs_from(MISSING)
        tags = Labels.of(entries.tags)
        self._names = tags.numbers[order]

        def meanings(meant_by: Callable[[str], Bools], lack_of: Callable[[str], str]) -> Bools:
            table = np.array(list(map(meant_by, tags.names)))
            for number, name in enumerate(tags.names):
                if not table[number].any() and (problem := lack_of(name)):
                    raise HmmtagError(f"{entries.place(int((tags.numbers == number).argmax()))}: {problem}")
            return table

        # [name, tag], and [name, joint tag].
        self._tags = meanings(names.tags_meant_by, names.lack_of)
        self._joint_tags: Bools | None = None
        if morphology:
            known = [f"{tag.upos}|{tag.feats}" for tag in morphology.tags]
            self._joint_tags = meanings(
                morphology.tags_meant_by, lambda name: ("=" in name and lack_of_tag(name, known)) or ""
            )

    @property
    def has_lemmas(self) -> bool:
        return bool(self._has_lemma.any())

    def find(self, batch: Batch) -> ListedWords:
        """An entry in lower case also serves where capitals say nothing."""
        numbers, distinct = batch.words.distinct()
        plain = normalize_all(distinct)
        headwords = self._index.find(plain.hashes())[numbers]
        spellings = plain.tolist()
        is_first = first_words(batch.words, batch.bounds, skips_to_first_word=True)
        unsure = np.flatnonzero((headwords < 0) & (is_first | _is_in_headline(spellings, numbers, batch.bounds)))
        if len(unsure):
            lowered = Strings.of([lower_case(spelling, self._has_dotless_i) for spelling in spellings])
            headwords[unsure] = self._index.find(lowered.hashes())[numbers[unsure]]
        positions = np.flatnonzero(headwords >= 0)
        return ListedWords(positions, headwords[positions], len(batch.words))

    def constraints(self, listed: ListedWords) -> Constraints | None:
        return self._constraints(listed, self._tags)

    def on_morphology(self, listed: ListedWords) -> Constraints | None:
        return None if self._joint_tags is None else self._constraints(listed, self._joint_tags)

    def _constraints(self, listed: ListedWords, meanings: Bools) -> Constraints | None:
        if not len(listed.positions):
            return None
        headwords, numbers = np.unique(listed.headwords, return_inverse=True)
        entries, offsets = chosen_rows(self._offsets, headwords)
        of_word = np.full(listed.word_count, -1, np.int64)
        of_word[listed.positions] = numbers
        return Constraints.of(np.logical_or.reduceat(meanings[self._names[entries]], offsets[:-1]), of_word)

    def with_lemmas(self, lemmas: Strings, listed: ListedWords, tags: Ints, joint_tags: Ints | None) -> Strings:
        """A word gets the lemma of its first entry that has its tag, and if possible its features."""
        entries, offsets = chosen_rows(self._offsets, listed.headwords)
        positions = listed.positions[rows_of(offsets)]
        fits = self._has_lemma[entries] & self._tags[self._names[entries], tags[positions]]
        entries, positions = entries[fits], positions[fits]
        lacks_features = np.zeros(len(entries), bool)
        if self._joint_tags is not None and joint_tags is not None:
            last_tag = self._joint_tags.shape[1] - 1
            lacks_features = ~self._joint_tags[self._names[entries], joint_tags[positions].clip(max=last_tag)]
        order = np.argsort(lacks_features, kind="stable")
        positions, firsts = np.unique(positions[order], return_index=True)
        return replaced(lemmas, positions, self._lemmas.take(entries[order][firsts]).compacted())


def _is_in_headline(spellings: list[str], numbers: Ints, bounds: Ints) -> Bools:
    """[word], where word i is `spellings[numbers[i]]`."""

    def in_each_sentence(is_counted: list[bool]) -> Ints:
        return np.add.reduceat(np.array(is_counted, np.int64)[numbers], bounds[:-1])

    is_lower = [word[:1].islower() for word in spellings]
    capitalised = in_each_sentence([word[:1].isupper() for word in spellings])
    lower = in_each_sentence(is_lower)
    major = in_each_sentence([low and len(word) > LONGEST_MINOR_WORD for word, low in zip(spellings, is_lower)])
    # Two capitals are no sign in `I saw Bill`.
    is_headline = (major == 0) & (capitalised >= HEADLINE_SHARE * (capitalised + lower))
    is_headline &= capitalised >= np.where(lower > 0, 3, 2)
    return np.repeat(is_headline, lengths_of(bounds))
