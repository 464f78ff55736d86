"""Files of word clusters: `BITS<TAB>word[<TAB>count]` as Brown clustering writes them, or `word<TAB>class`."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from hmmtag.base._constants import CLUSTER_LEVELS, RARITY_BITS
from hmmtag.base.errors import HmmtagError, counted, quoted
from hmmtag.hmm.spelling import PATH_BITS, Clusters, describe
from hmmtag.text.encodings import display_name, filled_lines
from hmmtag.text.strings import Strings, normalize_all

MOST_CLUSTERS = np.iinfo(np.uint16).max
# So many words have the rarity 0.
COMMONEST_WORDS = 8

_ADVICE = "write lines of BITS<TAB>word, or of word<TAB>class"
_HEADINGS = {"word", "form", "token", "bits", "path", "cluster", "class", "tag", "count", "frequency", "freq"}


class ClusterList(NamedTuple):
    # Each word's cluster, by name. The commonest words come first, as far as the file tells.
    clusters: dict[str, str]
    # Whether the names are paths of bits in a tree, so that clusters which begin alike are alike.
    has_paths: bool
    source: str = "<clusters>"

    @classmethod
    def of(cls, clusters: dict[str, str], source: str = "<clusters>") -> "ClusterList":
        if not clusters:
            raise HmmtagError(f"{source}: there are no clusters; {_ADVICE}")
        return cls(clusters, all(map(_is_path, clusters.values())), source)


def read_clusters(name: str, encoding: str | None = None) -> ClusterList:
    """A word may be listed many times, as in tagged text, and then has its commonest cluster."""
    source = display_name(name)
    totals: Counter[tuple[str, str]] = Counter()
    # The first line that does not begin with bits, in case the others do.
    without_bits = 0
    for line, row in filled_lines(name, encoding):
        # Some tools part the columns with a space.
        cells = [cell.strip() for cell in row.rstrip().split("\t" if "\t" in row.rstrip() else None)]
        if not totals and len(cells) > 1 and _HEADINGS.issuperset(map(str.lower, cells)):
            continue
        if len(cells) not in (2, 3) or not all(cells):
            has = counted(len(cells), "column") if all(cells) else "an empty column"
            raise HmmtagError(f"{source}:{line}: this line has {has}; {_ADVICE}")
        first, second, count, *_ = *cells, "1"
        if not count.isdecimal() or len(count) > 20:
            raise HmmtagError(f"{source}:{line}: the third column is for a count, not {quoted(count)}; {_ADVICE}")
        without_bits = without_bits or line * (not _is_path(first))
        totals[first, second] += int(count)

    # A spreadsheet takes bits for numbers, and saves them as `1.01E+11`.
    begins_with_bits = 2 * sum(bool(re.fullmatch(r"[01.,]+(E\+\d+)?", first)) for first, _ in totals) > len(totals)
    if begins_with_bits and without_bits:
        raise HmmtagError(f"{source}:{without_bits}: this line does not begin with bits, as most do; {_ADVICE}")
    clusters: dict[str, str] = {}
    for (first, second), _ in totals.most_common():
        word, cluster = (second, first) if begins_with_bits else (first, second)
        clusters.setdefault(word, cluster)
    if not begins_with_bits and len({second for _, second in totals}) > 2 * len(clusters):
        raise HmmtagError(f"{source}: there are more classes than words, so the columns may be swapped; {_ADVICE}")
    return ClusterList.of(clusters, source)


def _is_path(name: str) -> bool:
    return not name.strip("01")


def tabulate_clusters(listed: ClusterList) -> Clusters:
    """Of two words with one fingerprint, the first that is listed keeps it."""
    clusters = listed.clusters
    names, numbers = np.unique(np.array(list(clusters.values()), object), return_inverse=True)
    if len(names) > MOST_CLUSTERS:
        problem = f"there are {len(names):,} clusters, over the limit of {MOST_CLUSTERS:,}"
        raise HmmtagError(f"{listed.source}: {problem}; check that the columns are word<TAB>class")
    groups = np.zeros((len(names) + 1, CLUSTER_LEVELS), np.int64)
    for level, bits in enumerate(PATH_BITS):
        prefixes = np.array([name[:bits] for name in names]) if listed.has_paths else names
        groups[1:, level] = 1 + np.unique(prefixes, return_inverse=True)[1]

    words = normalize_all(Strings.of(list(clusters)))
    fingerprints, firsts = np.unique(describe(words).fingerprints.astype(np.uint32), return_index=True)
    rarities = np.log2(1 + firsts / COMMONEST_WORDS).clip(max=2**RARITY_BITS - 1).astype(np.uint32)
    return Clusters(fingerprints | rarities, (1 + numbers[firsts]).astype(np.uint16), groups)
