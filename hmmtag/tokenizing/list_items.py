"""The items of a list, each of which begins a sentence with its bullet or number."""

import re

import numpy as np

from hmmtag.arrays import Bools, Ints
from hmmtag.text.strings import encode
from hmmtag.tokenizing.text_tokens import TextTokens

_BULLETS = [encode(bullet) for bullet in "*•‣◦▪■●○"]
_DASHES = [encode(dash) for dash in "-–"]
_MARKER = re.compile(
    rb"(?:(%s)|%s|[0-9]{1,2}[.)])(?=[ \t]+\S)" % (b"|".join(_DASHES), b"|".join(map(re.escape, _BULLETS)))
)
_MAY_BEGIN_MARKER = np.zeros(256, bool)
_MAY_BEGIN_MARKER[[*b"0123456789", *(marker[0] for marker in (*_BULLETS, *_DASHES))]] = True


def part_list_items(tokens: TextTokens, data: bytes, is_end: Bools) -> None:
    """End a sentence before each item, and none inside its marker."""
    first_bytes = np.frombuffer(data, np.uint8)[tokens.byte_starts]
    suspects = _MAY_BEGIN_MARKER.take(first_bytes).nonzero()[0]
    if not len(suspects):
        return
    suspects = suspects[(suspects == 0) | (tokens.rows[suspects] != tokens.rows[suspects - 1])]
    items = []
    dashes = []
    for token, start in zip(suspects.tolist(), tokens.byte_starts[suspects].tolist()):
        marker = _MARKER.match(data, start)
        if marker and marker[1]:
            dashes.append(token)
        elif marker:
            items.append(token)
            is_end[token : tokens.byte_starts.searchsorted(marker.end())] = False
    firsts = np.array([*items, *_dashes_of_lists(np.array(dashes, np.int64), is_end)], np.int64)
    is_end[firsts[firsts > 0] - 1] = True


def _dashes_of_lists(dashes: Ints, is_end: Bools) -> Ints:
    """A dash may begin a line of wrapped prose too. In a list, it is one of several that would share a sentence."""
    if len(dashes) < 2:
        return dashes[:0]
    sentences = np.flatnonzero(is_end).searchsorted(dashes)
    return dashes[np.bincount(sentences)[sentences] > 1]
