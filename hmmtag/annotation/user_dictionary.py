"""The user's own labels, which bind in tagging: those of a dictionary, and with `--keep-tags` those of the input.

Each kind narrows what the decoders may choose, and is then put into the result.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from hmmtag.annotation.morphology import MorphologyTagger, TagNames, nearest_tag, with_features
from hmmtag.base.arrays import Bools, Ints, chosen_rows, offsets_of, rows_of
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.word_lists.dictionary import Entries
from hmmtag.hmm._spelling import first_words
from hmmtag.hmm.candidates import Constraints
from hmmtag.hmm.forms import FormCache
from hmmtag.hmm.lattice import LatticeBuilder
from hmmtag.hmm.vocabulary import SpellingRules
from hmmtag.lemmas.lemmatizer import lower_case
from hmmtag.text.batch import MISSING, Annotations, Batch, Labels
from hmmtag.text.strings import Index, Strings, distinct_rows, normalize_all, replaced
from hmmtag.text.tagsets import JointTag, feature_set, is_ud_tag


class UserDictionary:
    """A name is a tag as an entry gives it, with or without features. Threads may share one."""

    def __init__(self, entries: Entries, names: TagNames, joint_tags: list[JointTag], lattices: LatticeBuilder) -> None:
        """`joint_tags` are those of the model's morphology, if the entries have features."""
        self._entries = entries
        headwords, distinct = normalize_all(entries.words).distinct()
        self._index = Index(distinct.hashes())
        self._has_dotless_i = lattices.vocabulary.rules.has_dotless_i
        rules = SpellingRules(lowers_capitals=True, lowers_titles=True)
        self._headline_finder = FormCache(lattices.lexicon, lattices.vocabulary, rules)
        # Headword h has the entries from `offsets[h]` up to `offsets[h + 1]`.
        self.offsets = offsets_of(np.bincount(headwords))
        order = np.argsort(headwords, kind="stable")
        self.lemmas = entries.lemmas.take(order)
        self.has_lemma = self.lemmas.differs_from(MISSING)
        self.has_lemmas = bool(self.has_lemma.any())
        self.names = Labels.of(entries.tags).take(order)

        # [name, tag], and [name, joint tag].
        self.tags = np.array(list(map(names.tags_meant_by, self.names.names)))
        self.joint_tags = (
            np.array([with_features(joint_tags, name) for name in self.names.names]) if joint_tags else None
        )
        for name, meant in zip(self.names.names, self.tags):
            if not meant.any() and name != MISSING:
                raise self._error(name, names.lack_of(name))

        featured_tags = joint_tags or names.featured
        meanings = self.tags if self.joint_tags is None else self.joint_tags
        self._known_features = {feature for tag in featured_tags for feature in feature_set(tag.feats)}
        # [name]: whether no tag has all its features, so that it stands for the most alike.
        self.is_uncombined = np.array(
            [_lacks_features(featured_tags, *pair) for pair in zip(self.names.names, meanings)]
        )

    def check_features(self) -> None:
        """Features may be combined anew, but one that the model has never seen is most likely a slip."""
        for name in self.names.names if self._known_features else []:
            for feature in sorted(_features_of(name) - self._known_features):
                nearest = nearest_tag(feature, sorted(self._known_features))
                raise self._error(name, f"the model has no feature {quoted(feature)}; the nearest is {nearest!r}")

    def _error(self, name: str, problem: str) -> HmmtagError:
        return HmmtagError(f"{self._entries.place(int(self._entries.tags.equals(name)[0]))}: {problem}")

    def find(self, batch: Batch) -> "ListedWords":
        """An entry in lower case also serves where capitals say nothing: at a sentence's start, and in a headline."""
        numbers, distinct = batch.words.distinct()
        plain = normalize_all(distinct)
        headwords = self._index.find(plain.hashes())[numbers]
        may_be_lower = first_words(batch.words, batch.bounds, skips_to_first_word=True)
        for recased in self._headline_finder.look_up(batch.words, batch.bounds).respellings:
            may_be_lower[recased.tokens] = True
        unsure = np.flatnonzero((headwords < 0) & may_be_lower)
        if len(unsure):
            lowered = Strings.of([lower_case(spelling, self._has_dotless_i) for spelling in plain.tolist()])
            headwords[unsure] = self._index.find(lowered.hashes())[numbers[unsure]]
        positions = np.flatnonzero(headwords >= 0)
        return ListedWords(self, positions, headwords[positions], len(batch.words))


class ListedWords(NamedTuple):
    """The words of a batch that a dictionary lists."""

    dictionary: UserDictionary
    positions: Ints
    # [listed word]: its number among the dictionary's headwords.
    headwords: Ints
    word_count: int
    # If not, an entry says something only of a word that takes its tag anyway.
    binds_tags: bool = True

    @property
    def on_tags(self) -> Constraints | None:
        return self._constraints(self.dictionary.tags if self.binds_tags else None)

    @property
    def on_joint_tags(self) -> Constraints | None:
        return self._constraints(self.dictionary.joint_tags)

    def _constraints(self, meanings: Bools | None) -> Constraints | None:
        if meanings is None or not len(self.positions):
            return None
        headwords, numbers = np.unique(self.headwords, return_inverse=True)
        entries, offsets = chosen_rows(self.dictionary.offsets, headwords)
        of_word = np.full(self.word_count, -1, np.int64)
        of_word[self.positions] = numbers
        of_entry = meanings[self.dictionary.names.numbers[entries]]
        return Constraints.of(np.logical_or.reduceat(of_entry, offsets[:-1]), of_word)

    def put_into(self, annotations: Annotations, joint_tags: Ints | None, has_features_in_tags: bool) -> Annotations:
        """The listed lemmas, and the listed features that the model has no tag for."""
        tags, lemmas, feats = annotations.tags, annotations.lemmas, annotations.feats
        assert tags
        dictionary = self.dictionary
        if lemmas and dictionary.has_lemmas:
            positions, entries = self._best_entries(tags.numbers, joint_tags, dictionary.has_lemma)
            lemmas = replaced(lemmas, positions, dictionary.lemmas.take(entries).compacted())
        if (feats or has_features_in_tags) and dictionary.is_uncombined.any():
            positions, entries = self._best_entries(tags.numbers, joint_tags, np.ones_like(dictionary.has_lemma))
            names = [*np.where(dictionary.is_uncombined, dictionary.names.names, MISSING).tolist(), MISSING]
            numbers = np.full(self.word_count, len(names) - 1)
            numbers[positions] = dictionary.names.numbers[entries]
            feats = feats and feats.overwritten_by(Labels([JointTag.parse(name).feats for name in names], numbers))
            tags = tags.overwritten_by(Labels(names, numbers)) if has_features_in_tags else tags
        return annotations._replace(tags=tags, lemmas=lemmas, feats=feats)

    def _best_entries(self, tags: Ints, joint_tags: Ints | None, is_usable: Bools) -> tuple[Ints, Ints]:
        """The words that have a usable entry with their tag, and the first that has their features if any does."""
        dictionary = self.dictionary
        entries, offsets = chosen_rows(dictionary.offsets, self.headwords)
        positions = self.positions[rows_of(offsets)]
        has_tag = dictionary.tags[dictionary.names.numbers[entries], tags[positions]]
        fits = is_usable[entries] & (has_tag | dictionary.names.take(entries).is_missing())
        entries, positions = entries[fits], positions[fits]
        names = dictionary.names.numbers[entries]
        lacks_features = np.zeros(len(entries), bool)
        if dictionary.joint_tags is not None and joint_tags is not None:
            last_tag = dictionary.joint_tags.shape[1] - 1
            lacks_features = ~dictionary.joint_tags[names, joint_tags[positions].clip(max=last_tag)]
        order = np.lexsort((dictionary.is_uncombined[names], lacks_features))
        positions, firsts = np.unique(positions[order], return_index=True)
        return positions, entries[order][firsts]


def _features_of(name: str) -> frozenset[str]:
    return feature_set(JointTag.parse(name).feats) if "=" in name else frozenset()


def _lacks_features(tags: list[JointTag], name: str, is_meant: Bools) -> bool:
    features = _features_of(name)
    return bool(features) and not any(features <= feature_set(tag.feats) for tag in compress(tags, is_meant))


class KeptLabels:
    """Those of one batch."""

    def __init__(self, batch: Batch, names: TagNames, morphology: MorphologyTagger | None, takes_any_tag: bool) -> None:
        """A tag that the model lacks is an error, unless it is one of UD's or any tag is taken."""
        self._batch = batch
        self._tags = _labels_or_missing(batch.tags, batch)
        self._xpos = _labels_or_missing(batch.xpos, batch)
        self._feats = _labels_or_missing(batch.feats, batch)
        meant = np.array([names.tags_meant_by(name) & (name != MISSING) for name in self._tags.names])
        # [name]
        self._is_foreign = ~meant.any(1) & (np.array(self._tags.names) != MISSING)
        is_ud = np.array([names.are_ud and is_ud_tag(name) for name in self._tags.names])
        for number in np.flatnonzero(self._is_foreign & ~is_ud & (not takes_any_tag)).tolist():
            place = batch.place(int((self._tags.numbers == number).argmax()))
            advice = f"mend it, or write {MISSING} for the model to fill"
            raise HmmtagError(f"{place}: {names.lack_of(self._tags.names[number])}; {advice}")
        # [word]. The XPOS and features that the model gives such a word would be those of another UPOS.
        self._has_foreign_upos = (self._is_foreign & is_ud)[self._tags.numbers]
        # Any other foreign tag may well be the model's XPOS.
        self._xpos = self._tags_where(self._is_foreign & ~is_ud).overwritten_by(self._xpos)
        self.on_tags = Constraints.of(meant, self._tags.numbers)
        self.on_joint_tags: Constraints | None = None
        if morphology:
            self.on_joint_tags = allowed, of_word = self._on_joint_tags(morphology)
            # An XPOS or features tell of the UPOS too.
            upos_sets = allowed @ morphology.fits.T
            upos_sets[allowed.all(1)] = True
            self.on_tags = self.on_tags.narrowed_by(Constraints.of(upos_sets, of_word))

    def _tags_where(self, is_kept: Bools) -> Labels:
        """The tags that have these names, and `MISSING` for the others."""
        return self._tags._replace(names=np.where(is_kept, self._tags.names, MISSING).tolist())

    def _on_joint_tags(self, morphology: MorphologyTagger) -> Constraints:
        rows, firsts = distinct_rows(self._tags.numbers, self._xpos.numbers, self._feats.numbers)
        sets = []
        for tag, xpos, feats in zip(
            *(column.take(firsts).tolist() for column in (self._tags, self._xpos, self._feats))
        ):
            sets.append(morphology.tags_with(xpos, JointTag.parse(tag).feats if feats == MISSING else feats))
        return Constraints.of(np.array(sets), rows)

    def put_into(self, annotations: Annotations, joint_tags: Ints | None, has_features_in_tags: bool) -> Annotations:
        """What the input says is written as it stands there."""
        assert annotations.tags
        has_features = np.array([has_features_in_tags and "|" in name for name in self._tags.names])
        tags = annotations.tags.overwritten_by(self._tags_where(self._is_foreign | has_features))
        confidence = annotations.confidence
        if confidence is not None:
            confidence = np.where(self._is_foreign[self._tags.numbers], 1.0, confidence)
        lemmas = annotations.lemmas
        if lemmas and self._batch.lemmas:
            given = self._batch.lemmas
            positions = np.flatnonzero(given.differs_from(MISSING) & (given.ends > given.starts))
            lemmas = replaced(lemmas, positions, given.take(positions))
        return annotations._replace(
            tags=tags,
            lemmas=lemmas,
            xpos=annotations.xpos and self._filled(self._xpos, annotations.xpos),
            feats=annotations.feats and self._filled(self._feats, annotations.feats),
            confidence=confidence,
        )

    def _filled(self, given: Labels, made: Labels) -> Labels:
        return made.replaced_by(given, ~given.is_missing() | self._has_foreign_upos)


def _labels_or_missing(column: Strings | None, batch: Batch) -> Labels:
    return Labels.of(column) if column else Labels.missing(len(batch.words))
