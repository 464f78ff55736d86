"""The tags, lemmas, XPOS and features that the input has, for `--keep-tags`."""

import numpy as np

from hmmtag.annotation.morphology import MorphologyTagger, TagNames
from hmmtag.base.arrays import Bools, Ints
from hmmtag.base.errors import HmmtagError
from hmmtag.hmm.candidates import Constraints
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.columns import replaced
from hmmtag.text.strings import Strings, distinct_rows
from hmmtag.text.tags import JointTag
from hmmtag.text.tagsets import is_ud_tag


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
