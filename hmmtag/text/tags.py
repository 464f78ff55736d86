"""Tags that have parts: a category with features, and the joint tag that also holds XPOS."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.base.sparse import SparseArray
from hmmtag.text.batch import MISSING

MOST_PARTS = 500


class JointTag(NamedTuple):
    """All that CoNLL-U says of a word's form. A column that says nothing has `MISSING`."""

    upos: str
    xpos: str
    feats: str

    @classmethod
    def parse(cls, name: str) -> "JointTag":
        with_features, _, xpos = name.partition("\t")
        upos, _, feats = with_features.partition("|")
        return cls(upos, xpos or MISSING, feats or MISSING)

    def parts(self) -> list[str]:
        return [self.upos, f"XPOS={self.xpos}", *sorted(feature_set(self.feats))]

    def name(self) -> str:
        """Its name as a tag of `Model.morphology`. No cell has a tab, and the category comes first as in any tag."""
        return f"{self.upos}|{self.feats}\t{self.xpos}"


def category_of(tag: str) -> str:
    """`NOUN` for `NOUN|Case=Nom`."""
    return tag.partition("|")[0]


def feature_set(feats: str) -> frozenset[str]:
    return frozenset(feats.split("|")) - {MISSING, ""}


def are_joint(tags: Sequence[str]) -> bool:
    return any("\t" in tag for tag in tags)


def parts_of(tags: Sequence[str]) -> SparseArray:
    """[tag, part]: a one for each of a joint tag's UPOS, XPOS and single features. Other tags have no parts."""
    if not are_joint(tags):
        return SparseArray.empty(len(tags), 0)
    of_tag = [JointTag.parse(tag).parts() for tag in tags]
    commonest = Counter(part for parts in of_tag for part in parts).most_common(MOST_PARTS)
    numbers = {part: number for number, (part, _) in enumerate(commonest)}
    cells = [(tag, numbers[part]) for tag, parts in enumerate(of_tag) for part in parts if part in numbers]
    return SparseArray.of((len(tags), len(numbers)), list(np.array(cells, np.int64).T))


def columns_in(joint_tags: list[str]) -> set[str]:
    """Those of `xpos` and `feats` in which any of the tags says something."""
    tags = list(map(JointTag.parse, joint_tags))
    return {column for column in ("xpos", "feats") if any(getattr(tag, column) != MISSING for tag in tags)}
