"""Tags: their parts, the tag sets that are known, and mapping those to the 12 universal tags (Petrov et al. 2011)."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats, SparseArray
from hmmtag.base.errors import HmmtagError, warn
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.strings import Strings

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


CONLLU_COLUMNS = ("upos", "xpos", "upos+feats")

# A tag set fits a corpus if it has the tags of this share of the words...
_GOOD_FIT = 0.9
# ...or, since a slip or two can be a large share of a few lines, if it has most and lacks no more tags than this.
_SLIPS = 2
_MOST_LISTED = 20

# A tag's universal tag, or `None` if the tag set has no such tag.
Reading = Callable[[str], str | None]


def listed(tags: list[str]) -> str:
    """For a message: the first few."""
    return " ".join([*tags[:_MOST_LISTED], "..."] if len(tags) > _MOST_LISTED else tags)


def _inverted(groups: dict[str, str]) -> dict[str, str]:
    return {tag: universal for universal, tags in groups.items() for tag in tags.split()}


_UNIVERSAL = {tag: tag for tag in [".", "ADJ", "ADP", "ADV", "CONJ", "DET", "NOUN", "NUM", "PRON", "PRT", "VERB", "X"]}
_UD = {
    **_UNIVERSAL,
    **_inverted(
        {".": "PUNCT", "ADP": "SCONJ", "CONJ": "CCONJ", "NOUN": "PROPN", "PRT": "PART", "VERB": "AUX", "X": "INTJ SYM"}
    ),
}
_PENN = _inverted(
    {
        ".": "! # $ '' ( ) , -LRB- -RRB- . : ? `` HYPH NFP",
        "ADJ": "JJ JJR JJS AFX",
        "ADP": "IN",
        "ADV": "RB RBR RBS WRB",
        "CONJ": "CC",
        "DET": "DT EX PDT WDT",
        "NOUN": "NN NNP NNPS NNS",
        "NUM": "CD",
        "PRON": "PRP PRP$ WP WP$",
        "PRT": "POS RP TO",
        "VERB": "MD VB VBD VBG VBN VBP VBZ",
        "X": "FW LS SYM UH ADD GW XX",
    }
)
_BROWN = _inverted(
    {
        ".": "' '' ( ) , -- . : ``",
        "ADJ": "AP JJ JJR JJS JJT OD",
        "ADP": "CS IN",
        "ADV": "* QL QLP RB RBR RBT RN WQL WRB",
        "CONJ": "CC",
        "DET": "ABX AT DT DT$ DTI DTS DTX PP$ WDT WP$",
        "NOUN": "CD$ NN NN$ NNS NNS$ NP NP$ NPS NPS$ NR NR$ NRS PN PN$",
        "NUM": "CD",
        "PRON": "PP$$ PPL PPLS PPO PPS PPSS WPO WPS",
        "PRT": "ABL ABN AP$ EX JJ$ RB$ RP TO UH WRB+IN PPSS+VB",
        "VERB": "BE BED BEDZ BEG BEM BEN BER BEZ DO DOD DOZ HV HVD HVG HVN HVZ MD VB VBD VBG VBN VBZ",
        "X": "NIL DO+PPSS WDT+BER+PP WDT+DO+PPS",
    }
)


def _from_ud(tag: str) -> str | None:
    return _UD.get(tag.partition("|")[0])


def _from_penn(tag: str) -> str | None:
    return _PENN.get(tag.lstrip("^").partition("|")[0])


def is_standard_tag(tag: str) -> bool:
    """Whether it is one of Penn's or UD's."""
    return bool(_from_ud(tag) or _from_penn(tag))


def is_ud_tag(tag: str) -> bool:
    """Whether a tag belongs in UPOS, and in FEATS if it has features. Any other belongs in XPOS."""
    upos = "ADJ|ADP|ADV|AUX|CCONJ|DET|INTJ|NOUN|NUM|PART|PRON|PROPN|PUNCT|SCONJ|SYM|VERB|X|_"
    return bool(re.fullmatch(rf"({upos})(\|[A-Z][\w\[\]]*=[\w,]+)*", tag))


def look_like_tags(labels: list[str], word_count: int) -> bool:
    """Tags have no spaces, and are mostly in capitals, or else much fewer than the `word_count` distinct words."""
    counts = Counter(label.partition("|")[0] for label in labels)
    if any(" " in label for label in counts) or not any(re.search(r"[^\W\d]", label) for label in counts):
        return False
    capitals = sum(count for label, count in counts.items() if label == label.upper())
    return (capitals >= 0.9 * len(labels) and any(map(str.isupper, counts))) or 1 < len(counts) <= word_count / 2


def _from_brown(tag: str) -> str | None:
    # Titles, headlines, cited words and negation do not change the part of speech.
    tag = re.sub(r"(-(HL|TL|NC|T|N)){1,4}$", "", tag.upper()).rstrip("*") or "*"
    if tag.startswith("FW-"):
        return "X"
    head, _, clitic = tag.partition("+")
    has_auxiliary = clitic.startswith(("BE", "DO", "HV", "MD"))
    if has_auxiliary and tag not in _BROWN and _BROWN.get(head, "VERB") != "VERB":
        return "PRT"
    return _BROWN.get(tag) or _BROWN.get(head)


def _best_reading(counts: Mapping[str, float]) -> Reading | None:
    """Of the tag sets that fit, that which has the tags of the most words."""
    words = sum(counts.values())
    lacking = {reading: [tag for tag in counts if not reading(tag)] for reading in (_from_ud, _from_penn, _from_brown)}
    unread = {reading: sum(counts[tag] for tag in tags) for reading, tags in lacking.items()}
    for reading in sorted(unread, key=unread.__getitem__):
        # Brown's short names turn up in many tag sets with other meanings, so a few of them prove nothing.
        has_slips = reading is not _from_brown and len(lacking[reading]) <= _SLIPS
        if words - unread[reading] >= (0.5 if has_slips else _GOOD_FIT) * words:
            return reading
    return None


def _universal_map(counts: Mapping[str, float], source: str) -> dict[str, str]:
    reading = _best_reading(counts)
    if reading is None:
        commonest = " ".join(sorted(counts, key=lambda tag: (-counts[tag], tag))[:5])
        problem = f"the tags ({commonest} ...) are not those of Penn, Brown or UD, so they have no universal tags"
        raise HmmtagError(f"{source}: {problem}; drop --tagset, or choose another --column")
    # A stray Penn or UD tag has one meaning wherever it turns up.
    mapped = {tag: reading(tag) or _from_penn(tag) or _from_ud(tag) for tag in counts}
    unmapped = sorted(tag for tag, universal in mapped.items() if not universal)
    if unmapped:
        warn(f"no universal tag is known for {listed(unmapped)}; mapped to X")
    return {tag: universal or "X" for tag, universal in mapped.items()}


def universal_tags(tags: list[str], frequencies: Floats, source: str) -> list[str]:
    """The universal tag of each tag of one tag set."""
    universal = _universal_map(dict(zip(tags, frequencies.tolist())), source)
    return [universal[tag] for tag in tags]


def with_universal_tags(batches: Iterable[Batch]) -> Iterator[Batch]:
    """One map serves all the inputs if one fits, and otherwise each has its own. So all are read first."""
    from hmmtag.text.spool import Spool

    counts_in: defaultdict[str, Counter[str]] = defaultdict(Counter)
    with Spool() as spool:
        for batch in batches:
            spool.add(batch)
            if batch.tags:
                numbers, distinct = batch.tags.distinct()
                counts_in[batch.source].update(dict(zip(distinct.tolist(), np.bincount(numbers).tolist())))

        all_counts: Counter[str] = sum(counts_in.values(), Counter())
        shared = _best_reading(all_counts) and _universal_map(all_counts, "the corpus")
        maps = {source: shared or _universal_map(counts, source) for source, counts in counts_in.items()}
        for batch in spool:
            if batch.tags:
                numbers, distinct = batch.tags.distinct()
                universal = Strings.of([maps[batch.source][tag] for tag in distinct.tolist()])
                batch = batch._replace(tags=universal.take(numbers))
            yield batch


def conllu_column_for(tags: list[str]) -> str:
    """The CoNLL-U column in which tags like these belong."""
    if 2 * sum(bool(_from_ud(tag)) for tag in tags) <= len(tags):
        return "xpos"
    return "upos+feats" if any("|" in tag for tag in tags) else "upos"
