"""A model's word clusters, to a file's arrays and back."""

import numpy as np

from hmmtag.base._constants import CLUSTER_LEVELS
from hmmtag.hmm.spelling import Clusters
from hmmtag.storage.checks import CheckedArrays, require
from hmmtag.storage.packing import Arrays, Header, narrowed


def pack(clusters: Clusters) -> tuple[Header, Arrays]:
    arrays = {
        "cluster_fingerprints": clusters.fingerprints,
        "cluster_numbers": clusters.numbers,
        "cluster_groups": narrowed(clusters.groups.ravel()),
    }
    return {}, arrays


def unpack(header: Header, arrays: CheckedArrays) -> Clusters:
    groups = arrays.integers("cluster_groups", 1 << 32).reshape(-1, CLUSTER_LEVELS)
    fingerprints = arrays.arrays["cluster_fingerprints"]
    numbers = arrays.arrays["cluster_numbers"]
    require(fingerprints.dtype.str == "<u4" and numbers.dtype.str == "<u2", "clusters")
    require(fingerprints.ndim == 1 and fingerprints.shape == numbers.shape and len(numbers), "clusters")
    require((fingerprints[1:] > fingerprints[:-1]).all() and numbers.max() < len(groups), "clusters")
    return Clusters(fingerprints.astype(np.uint32), numbers.astype(np.uint16), groups)
