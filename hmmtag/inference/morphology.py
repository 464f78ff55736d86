"""XPOS and features: a second model chooses among the joint tags that fit each word's UPOS."""

import numpy as np

from hmmtag.arrays import Bools, Ints
from hmmtag.inference.constraints import Constraints
from hmmtag.inference.decoder import Decoder
from hmmtag.inference.tag_names import with_features
from hmmtag.model.parameters import Model
from hmmtag.model.tags import JointTag, feature_set
from hmmtag.text.annotations import Labels
from hmmtag.text.batch import MISSING, Batch


class MorphologyTagger:
    """Threads may share one."""

    def __init__(self, morphology: Model, upos_tags: list[str]) -> None:
        self.tags = list(map(JointTag.parse, morphology.tags))
        self._decoder = Decoder(morphology)
        # [UPOS, joint tag]
        self.fits: Bools = np.array(upos_tags)[:, None] == np.array([tag.upos for tag in self.tags])
        # After the joint tags comes one that says nothing, for a UPOS that training never saw with the other columns.
        self._xpos = Labels.of_list([*(tag.xpos for tag in self.tags), MISSING])
        self._feats = Labels.of_list([*(tag.feats for tag in self.tags), MISSING])

    def best_tags(self, batch: Batch, upos: Ints, *wishes: Constraints | None) -> Ints:
        """Each of the `wishes` is followed as far as the UPOS and those before it allow."""
        constraints = Constraints.of(self.fits, upos)
        for wish in wishes:
            constraints = constraints.narrowed_by(wish)
        tags = self._decoder.best_path(batch, constraints=constraints).tags
        return np.where(self.fits[upos, tags], tags, len(self.tags))

    def xpos_of(self, tags: Ints) -> Labels:
        return self._xpos.take(tags)

    def feats_of(self, tags: Ints) -> Labels:
        return self._feats.take(tags)

    def tags_meant_by(self, name: str) -> Bools:
        """[joint tag], for a UPOS with or without features."""
        return with_features(self.tags, name)

    def tags_with(self, xpos: str, feats: str) -> Bools:
        """[joint tag]. Either may be `MISSING`, which any tag fits."""
        features = feature_set(feats)
        has_xpos = np.array([xpos in (MISSING, tag.xpos) for tag in self.tags], bool)
        return has_xpos & np.array([not features or features == feature_set(tag.feats) for tag in self.tags], bool)
