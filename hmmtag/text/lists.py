"""Python's lists of words into a batch, and tags back into lists.

No other thread runs during this work, so it sets the limit on the speed of `Tagger.predict`.
"""

import pickle
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hmmtag.arrays import Ints, offsets_of
from hmmtag.text.batch import Batch
from hmmtag.text.strings import Strings, encode, joined_rows

# So many sentences stay in the processor's cache from one pass over them to the next.
_AT_ONCE = 256
_LEAST_UNPICKLED_TOKENS = 2000


def batch_of(sentences: Sequence[Sequence[str]]) -> Batch:
    """The sentences that are not empty."""
    return batch_with_lengths(sentences)[0]


def batch_with_lengths(sentences: Sequence[Sequence[str]]) -> tuple[Batch, Ints]:
    """Also the length of every sentence, empty or not."""
    counts: list[int] = []
    texts = []
    for start in range(0, len(sentences), _AT_ONCE):
        part = sentences[start : start + _AT_ONCE]
        if str in set(map(type, part)):
            raise TypeError("a sentence is a list of words, not a string; hmmtag.tokenize splits text into such lists")
        counts += map(len, part)
        if filled := part if all(counts[start:]) else list(filter(len, part)):
            texts.append(joined_rows(filled))
    lengths = np.fromiter(counts, np.int64, len(counts))
    bounds = offsets_of(lengths[lengths > 0])
    return Batch(Strings.of_rows(sentences, bounds[-1], "\n".join(texts)), bounds), lengths


class TagLists:
    """Turns tag numbers into a list of names for each sentence."""

    def __init__(self, names: list[str]) -> None:
        self._names = np.array(names, object)
        self._naming = b"".join(
            pickle.BINUNICODE + len(name).to_bytes(4, "little") + name + pickle.MEMOIZE + pickle.POP
            for name in map(encode, names)
        )

    def __call__(self, tags: Ints, lengths: Ints) -> list[list[str]]:
        bounds = offsets_of(lengths)
        if len(tags) < _LEAST_UNPICKLED_TOKENS or len(self._names) > 256:
            names = self._names[tags].tolist()
            return [names[start:end] for start, end in pairwise(bounds.tolist())]
        # The unpickler makes lists twice as fast as slicing does. Its program is written here, and holds no text of
        # the caller's: two bytes fetch a name from its memo, and two end one list and begin the next.
        fetches = (tags.astype(np.uint16) << 8 | ord(pickle.BINGET)).astype("<u2", copy=False).tobytes()
        rows = Strings(fetches, 2 * bounds[:-1], 2 * bounds[1:]).followed_by([(pickle.LIST + pickle.MARK).decode()])
        opening, closing = pickle.MARK + pickle.MARK, pickle.POP_MARK + pickle.LIST + pickle.STOP
        lists: list[list[str]] = pickle.loads(self._naming + opening + rows + closing)
        return lists
