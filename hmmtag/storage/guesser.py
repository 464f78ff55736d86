"""A model's guesser, to a file's arrays and back."""

from hmmtag.base._constants import ENDING_COUNT, LONGEST_ENDING, MOST_GUESSED, MOST_TAGS
from hmmtag.base.sparse import SparseArray
from hmmtag.hmm.guesser import GuesserWeights
from hmmtag.storage.checks import CheckedArrays, require, typed
from hmmtag.storage.packing import Arrays, Header, packed_sparse


def pack(guesser: GuesserWeights) -> tuple[Header, Arrays]:
    header = {"endings": guesser.endings, "most": guesser.most, "ratio": guesser.ratio, "version": guesser.version}
    arrays = {"features": guesser.features, **packed_sparse("feature_weights", guesser.weights)}
    return header | {"parts": guesser.parts.shape[1]}, arrays | packed_sparse("tag_parts", guesser.parts)


def unpack(header: Header, arrays: CheckedArrays, tag_count: int) -> GuesserWeights:
    features = arrays.hashes("features")
    part_count = typed(header.get("parts", 0), int, "parts")
    require(0 <= part_count <= MOST_TAGS, "parts")
    parts = arrays.sparse("tag_parts", tag_count, part_count) if part_count else SparseArray.empty(tag_count, 0)
    weights = arrays.sparse("feature_weights", len(features), tag_count + part_count, least=-1e4, most=1e4)
    endings = typed(header["endings"], tuple[str, ...], "endings")
    require(len(endings) <= ENDING_COUNT and all(len(ending) <= LONGEST_ENDING for ending in endings), "endings")
    most = typed(header["most"], int, "most")
    ratio = typed(header["ratio"], float, "ratio")
    require(1 <= most <= MOST_GUESSED and 1e-30 < ratio <= 1, "guesser")
    # Format 1 did not name its version.
    version = typed(header.get("version", 1), int, "version")
    require(version in (1, 2), "version")
    return GuesserWeights(features, weights, parts, endings, most, ratio, version)
