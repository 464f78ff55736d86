"""Rejoining words that a hyphen breaks at the end of a line."""

import re
import unicodedata
from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints, offsets_of
from hmmtag.kernels.text.scanning import trimmed_line_ends
from hmmtag.text.strings import Strings, encode

_SOFT_HYPHEN = encode("\u00ad")
_HYPHENS = (b"-", _SOFT_HYPHEN, encode("\u2010"))
_BREAK = re.compile(rb"(%s)[ \t]*\n[ \t]*" % b"|".join(_HYPHENS))
_LONGEST_HALF = 100  # bytes


class Rejoined(NamedTuple):
    """A text without the line breaks inside its words."""

    data: bytes
    # For each break, its place in `data`.
    places: Ints
    # The bytes taken out before each break, and in all.
    removed: Ints

    def breaks_before(self, starts: Ints) -> Ints:
        return np.searchsorted(self.places, starts, "right")

    def in_original(self, spans: Strings, original: bytes) -> Strings:
        """A span with a break inside it comes to cover that break."""
        starts = spans.starts + self.removed[self.breaks_before(spans.starts)]
        ends = spans.ends + self.removed[self.breaks_before(spans.ends - 1)]
        return Strings(original, starts, ends)


def rejoin(data: bytes, are_known: Callable[[list[str]], Bools]) -> Rejoined | None:
    """A word is joined if its hyphen is soft, or if the model knows it without the hyphen, or else with it."""
    breaks = [match for match in _hyphens_at_line_ends(data) if all(_halves(data, match))]
    if not breaks:
        return None
    halves = [_halves(data, match) for match in breaks]
    is_known = are_known([left + right for left, right in halves])
    is_known_with_hyphen = are_known([f"{left}-{right}" for left, right in halves])
    spans = []
    for match, without_hyphen, with_hyphen in zip(breaks, is_known, is_known_with_hyphen):
        if without_hyphen or match[1] == _SOFT_HYPHEN:
            spans.append(match.span())
        elif with_hyphen:
            spans.append((match.end(1), match.end()))
    if not spans:
        return None
    starts, ends = np.array(spans, np.int64).T
    kept = Strings(data, np.append(0, ends), np.append(starts, len(data)))
    removed = offsets_of(ends - starts)
    return Rejoined(kept.followed_by([""]), starts - removed[:-1], removed)


def _hyphens_at_line_ends(data: bytes) -> list[re.Match[bytes]]:
    if not any(hyphen in data for hyphen in _HYPHENS):
        return []
    # Looking at the end of each line is many times quicker than searching the text.
    ends = trimmed_line_ends(data)
    last_bytes = np.frombuffer(data, np.uint8)[ends - 1]
    suspects = np.flatnonzero(np.logical_or.reduce([last_bytes == hyphen[-1] for hyphen in _HYPHENS]))
    matches = []
    for end in ends[suspects].tolist():
        matches += [_BREAK.match(data, end - len(hyphen)) for hyphen in _HYPHENS if data.endswith(hyphen, 0, end)]
    return [match for match in matches if match]


def _halves(data: bytes, match: re.Match[bytes]) -> tuple[str, str]:
    """The letters before and after a break."""
    before = data[max(match.start() - _LONGEST_HALF, 0) : match.start()].decode(errors="ignore")
    after = data[match.end() : match.end() + _LONGEST_HALF].decode(errors="ignore")
    return _leading_letters(before[::-1])[::-1], _leading_letters(after)


def _leading_letters(text: str) -> str:
    return "".join(takewhile(lambda character: unicodedata.category(character)[0] in "LM", text))
