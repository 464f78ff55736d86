"""The prose of a segment as plain text, in which blank lines stand for the breaks between its blocks."""

import re
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints, offsets_of, ranges
from hmmtag.formats.markup.dialects import Role
from hmmtag.formats.markup.entities import Entities
from hmmtag.formats.markup.segments import Segment
from hmmtag.kernels.text.markup import Kind
from hmmtag.text.columns import replaced
from hmmtag.text.strings import Strings

_FILLERS = ["", " ", "\n", "\n\n"]
_NOTHING, _SPACE, _NEWLINE, _BLANK_LINE = range(4)
_JOINS_WORD = re.compile(r"""break\s*=\s*["']no""")


class Prose(NamedTuple):
    # [item]: the part that it stands for. The items are in reading order.
    order: Ints
    # What each item adds to the text.
    items: Strings

    @classmethod
    def of(cls, segment: Segment, entities: Entities) -> "Prose":
        parts, outline = segment.parts, segment.outline
        order = outline.reading_order(parts)
        fillers = _fillers(segment)[order]
        is_read = outline.is_read[order]
        _drop_space_in_words(segment, order, is_read, fillers)
        # A CR is left only where the document is kept byte for byte.
        data = parts.typed.data[: parts.size].replace(b"\r", b" ")
        items = Strings(data, parts.typed.starts[order], parts.typed.ends[order])
        filled = np.flatnonzero(~is_read)
        items = replaced(items, filled, Strings.of(_FILLERS).take(fillers[filled]))
        escaped = np.flatnonzero(is_read & parts.are(Kind.ENTITY)[order])
        if len(escaped):
            numbers, distinct = items.take(escaped).distinct()
            texts = [entities.text_of(entity).replace("\r", " ") for entity in distinct.tolist()]
            items = replaced(items, escaped, Strings.of(texts).take(numbers))
        return cls(order, items)

    def with_fillers(self, chosen: Ints, text: str) -> "Prose":
        """These items, which are no text, stand for this."""
        return self._replace(items=replaced(self.items, chosen, Strings.of([text]).take(np.zeros_like(chosen))))

    def text(self) -> bytes:
        return self.items.followed_by([""]) + b"\n"

    def offsets(self) -> Ints:
        """[item + 1]: where each begins in the text."""
        return offsets_of(self.items.ends - self.items.starts)


def _fillers(segment: Segment) -> Ints:
    """[part]: what it stands for, if it is no text that is read."""
    parts, outline = segment.parts, segment.outline
    is_tag_of_space = parts.have(Role.SPACE) & ~(parts.are(Kind.OPENING) & (parts.partners >= 0))
    # Side by side, two readings are versions of one passage, and two words are two.
    abuts = np.roll(parts.are(Kind.CLOSING) & ~outline.is_skipped, 1) & parts.are(Kind.OPENING)
    for are_apart in parts.have(Role.READING), parts.have(Role.WORD) & ~parts.have(Role.PUNCTUATION):
        is_tag_of_space |= abuts & are_apart & np.roll(are_apart, 1)
    is_space = (parts.are(Kind.LAYOUT) | is_tag_of_space) & ~outline.is_skipped
    is_space |= parts.have(Role.BLOCK) & outline.is_skipped
    is_newline = parts.have(Role.NEWLINE) & ~parts.are(Kind.CLOSING) & ~outline.is_skipped
    return np.select([outline.is_break, is_newline, is_space], [_BLANK_LINE, _NEWLINE, _SPACE], _NOTHING)


def _drop_space_in_words(segment: Segment, order: Ints, is_read: Bools, fillers: Ints) -> None:
    """Around `<lb break="no"/>` a word goes on, however the file is laid out."""
    milestones = np.flatnonzero((segment.parts.have(Role.MILESTONE) & ~segment.outline.is_skipped)[order])
    tags = segment.parts.typed.take(order[milestones]).tolist()
    joining = milestones[np.array([bool(_JOINS_WORD.search(tag)) for tag in tags], bool)]
    if len(joining):
        ends = np.concatenate([[-1], np.flatnonzero(is_read | (fillers == _BLANK_LINE)), [len(order)]])
        gaps = np.unique(ends.searchsorted(joining))
        fillers[ranges(ends[gaps - 1] + 1, ends[gaps] - ends[gaps - 1] - 1)] = _NOTHING
