"""A model's counts for word context, to a file's arrays and back."""

from hmmtag.hmm.context import ContextCounts
from hmmtag.hmm.spelling import PLACEHOLDERS
from hmmtag.storage.checks import CheckedArrays, require, typed
from hmmtag.storage.packing import Arrays, Header, packed_sparse

# The header's name for `ContextCounts.backoffs`, since format 1.
_BACKOFFS = "caution"
_LEAST = 1e-6


def pack(context: ContextCounts) -> tuple[Header, Arrays]:
    arrays: Arrays = {"keys": context.keys, "placeholder_keys": context.placeholder_keys}
    for name in "states", "after", "contexts", "before", "pairs":
        arrays |= packed_sparse(name, getattr(context, name))
    return {_BACKOFFS: context.backoffs}, arrays


def unpack(header: Header, arrays: CheckedArrays, tag_count: int) -> ContextCounts:
    keys = arrays.hashes("keys")
    placeholder_keys = arrays.integers("placeholder_keys", len(keys), least=-1)
    require(len(placeholder_keys) == len(PLACEHOLDERS), "placeholder_keys")
    backoffs = typed(header[_BACKOFFS], tuple[float, ...], _BACKOFFS)
    require(len(backoffs) == 4 and min(backoffs) > _LEAST, _BACKOFFS)

    size = tag_count + 1
    states = arrays.sparse("states", tag_count, len(keys))
    state_count = size + len(states.values)
    return ContextCounts(
        keys,
        placeholder_keys,
        states,
        after=arrays.sparse("after", state_count, size, least=_LEAST),
        contexts=arrays.sparse("contexts", state_count, size, size, least=_LEAST),
        before=arrays.sparse("before", state_count, size, least=_LEAST),
        pairs=arrays.sparse("pairs", state_count, state_count, least=_LEAST),
        backoffs=backoffs,
    )
