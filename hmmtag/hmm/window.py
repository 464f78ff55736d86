"""The window classifier of the hybrid model: a logistic regression that sees the words on both sides.

Each word has attributes, such as its shape. A feature joins up to three attributes from given places in the window.
Saved models hold the weights by the features' hashes, so a change to a feature is a change of file format.
"""

from typing import NamedTuple

import numpy as np

from hmmtag.base._constants import TEMPLATE_PARTS, WINDOW_REACH
from hmmtag.base.arrays import Hashes, Ints, SparseArray, lengths_of, rows_of, sums_by
from hmmtag.hmm import _spelling
from hmmtag.hmm.spelling import PATH_BITS, Clusters
from hmmtag.text._hashing import hash_states
from hmmtag.text.strings import Index, Strings

# What `hmm._spelling.pieces` gives.
# The second line holds the fields of `WordClusters` in hmm/_spelling.pxd.
PIECES = (
    *("lower", "shape", "case"),
    *("cluster", "other_cluster", "cluster_cases", "title_odds", "rarity"),
    "length",
    *(f"suffix{length}" for length in range(1, 6)),
    *(f"prefix{length}" for length in range(1, 6)),
)
ATTRIBUTES = (
    "nothing",
    *PIECES,
    # The first 6 or 8 bits of a cluster's path.
    *("group6", "group8", "other_group6"),
    # The tags that training saw the word with, the commonest of them, and those of the word in any letter case.
    *("tags", "best_tag", "any_case_tags"),
)
_COLUMN = {name: column for column, name in enumerate(ATTRIBUTES)}

# Commas part the templates. A part is an attribute of the word itself, or of the word so many places after it.
# `capitals` is the share of the sentence's words that have a capital.
_OF_THE_WORD = """
    nothing, lower, lower case, shape, length,
    suffix1, suffix2, suffix3, suffix4, suffix5, suffix3 case, prefix2, prefix3, prefix4, prefix5,
    tags, any_case_tags case, shape capitals, any_case_tags case capitals
"""
_OF_NEIGHBOURS = """
    lower-2, lower-1, lower+1, lower+2, suffix3-1, suffix3+1, shape-1, shape+1,
    tags-2, tags-1, tags+1, tags+2, best_tag-1 best_tag-2, best_tag+1 best_tag+2
"""
_OF_BOTH = """
    lower lower-1, lower lower+1, lower tags+1, lower tags+2, lower best_tag+1 best_tag+2,
    tags tags-1, tags tags+1, shape shape-1, shape shape+1,
    case case-1 case+1, case case-1 any_case_tags-1, case case+1 any_case_tags+1
"""
_OF_CLUSTERS = """
    group6, group8, cluster, cluster case, other_cluster case, other_group6 case,
    cluster_cases case, title_odds case, rarity cluster_cases case,
    group6-1, group6+1, group6+2, cluster-1, cluster+1, group6-1 group6-2, group6+1 group6+2,
    group8 group8-1, group8 group8+1, tags cluster-1, tags cluster+1,
    lower group6-1, lower group6+1, lower cluster+1, lower group8+2
"""

# A word's set of tags leaves out those with less than this share of its count.
LEAST_TAG_SHARE = 0.05
# A table of attributes begins with a row for beyond the sentence's ends, and a row for each share of capitals.
CAPITALS_STEPS = 5
RESERVED_ROWS = 1 + CAPITALS_STEPS
# A window has a place for each word within its reach, and then one for the sentence.
_SENTENCE_PLACE = 2 * WINDOW_REACH + 1


class WindowWeights(NamedTuple):
    # [slot + tag], of type int8. A feature's hash chooses its slot, and features that meet there share their weights.
    weights: np.ndarray
    # What one unit of those weights adds to the log of a candidate's score.
    unit: float


def templates(has_clusters: bool) -> np.ndarray:
    """[template, part, 2]: the place in the window, and the attribute."""
    table = []
    groups = [_OF_THE_WORD, _OF_NEIGHBOURS, _OF_BOTH]
    if has_clusters:
        groups.append(_OF_CLUSTERS)
    for listed in groups:
        for template in listed.split(","):
            parts = template.split()
            parts += ["nothing"] * (TEMPLATE_PARTS - len(parts))
            table.append([_place_and_attribute(part) for part in parts])
    return np.array(table, np.int32)


def _place_and_attribute(part: str) -> tuple[int, int]:
    if part == "capitals":
        return _SENTENCE_PLACE, _COLUMN["case"]
    if part in _COLUMN:
        return WINDOW_REACH, _COLUMN[part]
    return WINDOW_REACH + int(part[-2:]), _COLUMN[part[:-2]]


def spelling_attributes(words: Strings, clusters: Clusters | None) -> np.ndarray:
    """[word, attribute], with zeros for the attributes that `TagSets` fills in."""
    pieces = _spelling.pieces(words, clusters)
    table = np.zeros((len(words), len(ATTRIBUTES)), np.uint32)
    table[:, 1 : 1 + len(PIECES)] = pieces.T
    if clusters:
        own, other = table[:, _COLUMN["cluster"]], table[:, _COLUMN["other_cluster"]]
        table[:, _COLUMN["group6"]] = clusters.groups[own, PATH_BITS.index(6)]
        table[:, _COLUMN["group8"]] = clusters.groups[own, PATH_BITS.index(8)]
        table[:, _COLUMN["other_group6"]] = clusters.groups[other, PATH_BITS.index(6)]
    return table


class TagSets:
    """The attributes that come from the counts [word, tag] of the known words, whose `attributes` are given."""

    def __init__(self, attributes: np.ndarray, word_tags: SparseArray) -> None:
        self._lower_cases = Index(_lower_case_hashes(attributes))
        # Each word's counts go to the first word that has its lower case.
        folded = self._lower_cases.find(self._lower_cases.keys)
        # The extra entries answer the word -1.
        self._tags = np.append(_hashed_sets(word_tags), 0)
        self._best_tags = np.append(1 + word_tags.strongest(), 0)
        self._any_case_tags = np.append(_hashed_sets(word_tags.renumbered(0, folded, len(folded))), 0)

    def fill_in(self, attributes: np.ndarray, known_as: Ints) -> None:
        """`known_as` is each row's number among the known words, or -1."""
        attributes[:, _COLUMN["tags"]] = self._tags[known_as]
        attributes[:, _COLUMN["best_tag"]] = self._best_tags[known_as]
        folded = self._lower_cases.find(_lower_case_hashes(attributes))
        attributes[:, _COLUMN["any_case_tags"]] = self._any_case_tags[folded]


def _lower_case_hashes(attributes: np.ndarray) -> Hashes:
    return attributes[:, _COLUMN["lower"]].astype(np.uint64)


def _hashed_sets(word_tags: SparseArray) -> Ints:
    """For each word, a number that stands for its set of tags. It is zero for the empty set."""
    shares = word_tags.shares()
    words, tags = shares.where(shares.values >= LEAST_TAG_SHARE).axes
    tag_hashes = hash_states(tags, np.zeros(len(tags), np.int64)) >> np.uint64(40)
    return sums_by(words, tag_hashes.astype(np.float64), word_tags.shape[0]).astype(np.int64)


def reserved_rows() -> np.ndarray:
    rows = np.zeros((RESERVED_ROWS, len(ATTRIBUTES)), np.uint32)
    rows[0] = np.iinfo(np.uint32).max
    rows[1:, _COLUMN["case"]] = np.arange(CAPITALS_STEPS, dtype=np.uint32)
    return rows


def windows_of(attributes: np.ndarray, rows: Ints, bounds: Ints) -> np.ndarray:
    """[token, place]: the rows of `attributes` for the words around it, then for its sentence. `rows` has its own."""
    lengths = lengths_of(bounds)
    sentences = rows_of(bounds)
    # The sentences are laid out with row 0 between them.
    places = np.arange(len(rows), dtype=np.int64) + WINDOW_REACH * (sentences + 1)
    padded = np.zeros(len(rows) + WINDOW_REACH * (len(lengths) + 1), np.int32)
    padded[places] = rows
    windows = np.empty((len(rows), _SENTENCE_PLACE + 1), np.int32)
    for place in range(_SENTENCE_PLACE):
        windows[:, place] = padded[place:].take(places - WINDOW_REACH)
    has_capital = attributes[:, _COLUMN["case"]] > 0
    capitals = np.add.reduceat(has_capital[rows], bounds[:-1], dtype=np.int64)
    windows[:, _SENTENCE_PLACE] = 1 + ((CAPITALS_STEPS - 1) * capitals // lengths)[sentences]
    return windows
