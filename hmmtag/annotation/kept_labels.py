"""The tags, lemmas, XPOS and features that the input has, for `--keep-tags`."""

import numpy as np

from hmmtag.annotation.morphology import MorphologyTagger, TagNames
from hmmtag.base.errors import HmmtagError
from hmmtag.hmm.candidates import Constraints
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.columns import replaced
from hmmtag.text.strings import Strings, distinct_rows
from hmmtag.text.tags import JointTag, category_of


class KeptLabels:
    """Those of one batch."""

    def __init__(self, batch: Batch, names: TagNames, morphology: MorphologyTagger | None) -> None:
        self._batch = batch
        self._tags = _labels_or_missing(batch.tags, batch)
        self._xpos = _labels_or_missing(batch.xpos, batch)
        self._feats = _labels_or_missing(batch.feats, batch)
        # On the model's tags, and on its joint tags.
        self.constraints = self._on_tags(names)
        self.on_morphology: Constraints | None = None
        if morphology:
            self.on_morphology = self._on_joint_tags(morphology)
            # An XPOS or features tell of the UPOS too.
            upos_sets = self.on_morphology.allowed @ morphology.fits.T
            upos_sets[self.on_morphology.allowed.all(1)] = True
            self.constraints = self.constraints.narrowed_by(Constraints.of(upos_sets, self.on_morphology.of_word))

    def _on_tags(self, names: TagNames) -> Constraints:
        sets = []
        for number, name in enumerate(self._tags.names):
            meant = names.tags_meant_by(name)
            if not meant.any() and "=" in name:
                # Its features are written as they are, though the model never saw them together.
                meant = names.tags_meant_by(category_of(name))
            if not meant.any() and name != MISSING:
                place = self._batch.place(int((self._tags.numbers == number).argmax()))
                raise HmmtagError(f"{place}: {names.lack_of(name)}; mend it, or write {MISSING} for the model to fill")
            sets.append(meant & (name != MISSING))
        return Constraints.of(np.array(sets), self._tags.numbers)

    def _on_joint_tags(self, morphology: MorphologyTagger) -> Constraints:
        rows, firsts = distinct_rows(self._tags.numbers, self._xpos.numbers, self._feats.numbers)
        sets = []
        for tag, xpos, feats in zip(
            *(column.take(firsts).tolist() for column in (self._tags, self._xpos, self._feats))
        ):
            sets.append(morphology.tags_with(xpos, JointTag.parse(tag).feats if feats == MISSING else feats))
        return Constraints.of(np.array(sets), rows)

    def put_into(self, annotations: Annotations, has_features_in_tags: bool) -> Annotations:
        """What the input says is written as it stands there."""
        assert annotations.tags
        tags = annotations.tags
        if has_features_in_tags:
            with_features = [name if "|" in name else MISSING for name in self._tags.names]
            tags = tags.overwritten_by(self._tags._replace(names=with_features))
        lemmas = annotations.lemmas
        if lemmas and self._batch.lemmas:
            given = self._batch.lemmas
            positions = np.flatnonzero(given.differs_from(MISSING) & (given.ends > given.starts))
            lemmas = replaced(lemmas, positions, given.take(positions))
        return annotations._replace(
            tags=tags,
            lemmas=lemmas,
            xpos=annotations.xpos and annotations.xpos.overwritten_by(self._xpos),
            feats=annotations.feats and annotations.feats.overwritten_by(self._feats),
        )


def _labels_or_missing(column: Strings | None, batch: Batch) -> Labels:
    return Labels.of(column) if column else Labels([MISSING], np.zeros(len(batch.words), np.int64))
