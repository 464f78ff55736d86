"""From a list of word clusters to the table that a model keeps."""

import numpy as np

from hmmtag.base._constants import CLUSTER_LEVELS, RARITY_BITS
from hmmtag.base.errors import HmmtagError
from hmmtag.formats.word_lists.clusters import ClusterList
from hmmtag.hmm import _spelling
from hmmtag.hmm.spelling import PATH_BITS, Clusters, kernel_arguments
from hmmtag.text.normalize import normalize_all
from hmmtag.text.strings import Strings
from hmmtag.training.corpus import numbers_in

MOST_CLUSTERS = np.iinfo(np.uint16).max
# So many words have the rarity 0.
COMMONEST_WORDS = 8


def tabulate_clusters(listed: ClusterList) -> Clusters:
    """Of two words with one fingerprint, the first that is listed keeps it."""
    clusters = listed.clusters
    names = sorted(set(clusters.values()))
    if len(names) > MOST_CLUSTERS:
        problem = f"there are {len(names):,} clusters, over the limit of {MOST_CLUSTERS:,}"
        raise HmmtagError(f"{listed.source}: {problem}; check that the columns are word<TAB>class")
    groups = np.zeros((len(names) + 1, CLUSTER_LEVELS), np.int64)
    for level, bits in enumerate(PATH_BITS):
        prefixes = [name[:bits] for name in names] if listed.has_paths else names
        groups[1:, level] = 1 + numbers_in(sorted(set(prefixes)), prefixes)

    words = normalize_all(Strings.of(list(clusters)))
    fingerprints, firsts = np.unique(_spelling.fingerprints(*kernel_arguments(words)), return_index=True)
    numbers = 1 + numbers_in(names, clusters.values())
    rarities = np.log2(1 + firsts / COMMONEST_WORDS).clip(max=2**RARITY_BITS - 1).astype(np.uint32)
    return Clusters(fingerprints | rarities, numbers[firsts].astype(np.uint16), groups)
