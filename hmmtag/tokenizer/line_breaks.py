"""Taking out the line breaks that stand inside words, before a text is cut."""

import re
import unicodedata
from collections.abc import Callable
from itertools import accumulate, takewhile

import numpy as np

from hmmtag.base.arrays import Bools, offsets_of, rows_of
from hmmtag.text.batch import Batch, Tokens
from hmmtag.text.chunks import Chunk
from hmmtag.text.strings import Strings, encode

_SOFT_HYPHEN = encode("\u00ad")
# A form feed after a line break shows that it was meant, as with <br>. Only a hyphen joins a word over it.
# A pattern for each hyphen is many times quicker to search for than one for all.
_BREAKS = [re.compile(rb"(%s)[ \t]*\n[ \t\f]*" % hyphen) for hyphen in (b"-", _SOFT_HYPHEN, encode("\u2010"))]
_LONGEST_HALF = 100  # bytes
# The first byte of a letter or mark of a script without spaces, but for the ideographic space and the bullet.
_WIDE = rb"(?!\xe3\x80\x80|\xe3\x83\xbb)[\xe0\xe1\xe3-\xef]"
# What else may stand beside a line break in such text: a curly quote, a letter, or a number that marks no list.
_BEFORE_BREAK = rb"(?:(?<=%s..)|(?<=\xe2\x80[\x98-\x9d])|(?<=\w)(?=\s+%s)|(?<=\d)(?=\s+\d))" % (_WIDE, _WIDE)
_SPACELESS_BREAK = rb"%s[ \t]*\n[ \t]*(?=%s|\xe2\x80[\x98-\x9d]|(?!\d+[.)] )\w)" % (_BEFORE_BREAK, _WIDE)


def split_without(breaks: list[tuple[int, int]], chunk: Chunk, split: Callable[[Chunk], Batch]) -> Batch:
    """Each of these spans holds one line break, and is taken out. A token with one inside comes to cover it."""
    starts, ends = np.array(sorted(breaks), np.int64).T
    kept = Strings(chunk.data, np.append(0, ends), np.append(starts, len(chunk.data)))
    batch = split(chunk._replace(data=kept.followed_by([""])))
    assert batch.lines is not None
    spelt, bounds, spellings = batch.typed()
    removed = offsets_of(ends - starts)
    places = starts - removed[:-1]
    before_start, before_end = places.searchsorted(spelt.starts, "right"), places.searchsorted(spelt.ends)
    forms = Strings(chunk.data, spelt.starts + removed[before_start], spelt.ends + removed[before_end])
    lines = batch.lines + before_start[rows_of(bounds)]
    return batch._replace(lines=lines, tokens=Tokens(forms, bounds, spellings or spelt))


def hyphenated_breaks(data: bytes, are_known: Callable[[Strings], Bools]) -> list[tuple[int, int]]:
    """A word is joined if its hyphen is soft, or if the model knows it without the hyphen, or else with it."""
    breaks = [match for pattern in _BREAKS for match in pattern.finditer(data) if all(_halves(data, match))]
    if not breaks:
        return []
    halves = [_halves(data, match) for match in breaks]
    is_known = are_known(Strings.of([left + right for left, right in halves]))
    is_known_with_hyphen = are_known(Strings.of([f"{left}-{right}" for left, right in halves]))
    spans = []
    for match, without_hyphen, with_hyphen in zip(breaks, is_known, is_known_with_hyphen):
        if without_hyphen or match[1] == _SOFT_HYPHEN:
            spans.append(match.span())
        elif with_hyphen:
            spans.append((match.end(1), match.end()))
    return spans


def spaceless_breaks(data: bytes) -> list[tuple[int, int]]:
    """A script without spaces is wrapped anywhere, so there a line break stands for nothing."""
    pattern, lines = re.compile(_SPACELESS_BREAK), data.split(b"\n")
    starts = accumulate((len(line) + 1 for line in lines), initial=0)
    matches = (pattern.match(data, start + len(line.rstrip(b" \t"))) for start, line in zip(starts, lines))
    return [match.span() for match in matches if match]


def _halves(data: bytes, match: re.Match[bytes]) -> tuple[str, str]:
    """The letters before and after a break."""
    before = data[max(match.start() - _LONGEST_HALF, 0) : match.start()].decode(errors="ignore")
    after = data[match.end() : match.end() + _LONGEST_HALF].decode(errors="ignore")
    return _leading_letters(before[::-1])[::-1], _leading_letters(after)


def _leading_letters(text: str) -> str:
    return "".join(takewhile(lambda character: unicodedata.category(character)[0] in "LM", text))
