"""The hybrid model's window classifier, to a file's arrays and back."""

import numpy as np

from hmmtag.hmm.window import WindowWeights
from hmmtag.storage.checks import CheckedArrays, require, typed
from hmmtag.storage.packing import Arrays, Header


def pack(window: WindowWeights) -> tuple[Header, Arrays]:
    return {"unit": window.unit}, {"window_weights": window.weights.view(np.uint8)}


def unpack(header: Header, arrays: CheckedArrays, tag_count: int) -> WindowWeights:
    weights = arrays.arrays["window_weights"]
    unit = typed(header["unit"], float, "unit")
    require(weights.dtype.str == "|u1" and weights.ndim == 1 and len(weights) > tag_count, "window_weights")
    require(0 < unit <= 1, "unit")
    return WindowWeights(weights.view(np.int8).copy(), unit)
