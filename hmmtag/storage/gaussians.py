"""A model's Gaussians and word vectors, as part of its file."""

import numpy as np

from hmmtag.hmm.gaussians import COVARIANCES, LARGEST_VARIANCE, LEAST_VARIANCE, Gaussians, WordVectors, is_covariance
from hmmtag.storage.checks import CheckedArrays, require, typed
from hmmtag.storage.packing import Arrays, Header, packed_strings
from hmmtag.text.numbers import LARGEST_VALUE

# Rounding may carry a mean a little past the largest of its points.
_LARGEST_MEAN = 2 * LARGEST_VALUE


def pack(gaussians: Gaussians) -> tuple[Header, Arrays]:
    vectors = gaussians.vectors
    header = {"kind": gaussians.kind, "dimensions": gaussians.dimensions, "has_vectors": vectors is not None}
    arrays: Arrays = {"gaussians.means": gaussians.means, "gaussians.covariances": gaussians.covariances}
    if vectors:
        arrays |= packed_strings("gaussians.words", "gaussians.word_lengths", vectors.words)
        arrays |= {"gaussians.vectors": vectors.values, "gaussians.unlisted": vectors.unlisted}
    return header, arrays


def unpack(header: Header, arrays: CheckedArrays, tag_count: int) -> Gaussians:
    kind = typed(header["kind"], str, "kind")
    dimensions = typed(header["dimensions"], int, "dimensions")
    require(kind in COVARIANCES and dimensions > 0, "gaussians")
    means = arrays.numbers("gaussians.means", (tag_count, dimensions), -_LARGEST_MEAN, _LARGEST_MEAN)
    if kind == "diagonal":
        covariances = arrays.numbers("gaussians.covariances", means.shape, LEAST_VARIANCE, LARGEST_VARIANCE)
    else:
        shape = (1 if kind == "tied" else tag_count, dimensions, dimensions)
        covariances = arrays.numbers("gaussians.covariances", shape, -LARGEST_VARIANCE, LARGEST_VARIANCE)
        require(all(map(is_covariance, covariances)), "gaussians.covariances")
    has_vectors = typed(header["has_vectors"], bool, "has_vectors")
    return Gaussians(kind, means, covariances, _vectors(arrays, dimensions) if has_vectors else None)


def _vectors(arrays: CheckedArrays, dimensions: int) -> WordVectors:
    words = arrays.strings("gaussians.words", "gaussians.word_lengths")
    # These are most of the file, so they are used where they lie, not widened.
    values = arrays.arrays["gaussians.vectors"]
    require(len(words) and values.dtype == np.float32 and values.shape == (len(words), dimensions), "gaussians.vectors")
    require(-_LARGEST_MEAN <= values.min() <= values.max() <= _LARGEST_MEAN, "gaussians.vectors")
    unlisted = arrays.numbers("gaussians.unlisted", (dimensions,), -_LARGEST_MEAN, _LARGEST_MEAN)
    return WordVectors(words, values, unlisted)
