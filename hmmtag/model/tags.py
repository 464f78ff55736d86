"""Tags that have parts: a category with features, and the joint tag that also holds XPOS."""

from typing import NamedTuple

from hmmtag.text.batch import MISSING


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


def columns_in(joint_tags: list[str]) -> set[str]:
    """Those of `xpos` and `feats` in which any of the tags says something."""
    tags = list(map(JointTag.parse, joint_tags))
    return {column for column in ("xpos", "feats") if any(getattr(tag, column) != MISSING for tag in tags)}
