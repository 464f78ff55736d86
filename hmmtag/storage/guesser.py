"""A model's guesser, to a file's arrays and back."""

from hmmtag.kernels.constants import ENDING_COUNT, LONGEST_ENDING, MOST_GUESSED
from hmmtag.model.guesser import GuesserWeights
from hmmtag.storage.checks import CheckedArrays, require, typed
from hmmtag.storage.packing import Arrays, Header, packed_sparse


def pack(guesser: GuesserWeights) -> tuple[Header, Arrays]:
    header = {"endings": guesser.endings, "most": guesser.most, "ratio": guesser.ratio, "version": guesser.version}
    return header, {"features": guesser.features, **packed_sparse("feature_weights", guesser.weights)}


def unpack(header: Header, arrays: CheckedArrays, tag_count: int) -> GuesserWeights:
    features = arrays.hashes("features")
    weights = arrays.sparse("feature_weights", len(features), tag_count, least=-1e4, most=1e4)
    endings = typed(header["endings"], tuple[str, ...], "endings")
    require(len(endings) <= ENDING_COUNT and all(len(ending) <= LONGEST_ENDING for ending in endings), "endings")
    most = typed(header["most"], int, "most")
    ratio = typed(header["ratio"], float, "ratio")
    require(1 <= most <= MOST_GUESSED and 1e-30 < ratio <= 1, "guesser")
    # Format 1 did not name its version.
    version = typed(header.get("version", 1), int, "version")
    require(version in (1, 2), "version")
    return GuesserWeights(features, weights, endings, most, ratio, version)
