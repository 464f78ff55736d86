"""A document as segments that can each be read alone: which parts are read, and where sentences must end."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints
from hmmtag.base.errors import HmmtagError
from hmmtag.formats.markup.dialects import Dialect, Role, dialect_of, root_of
from hmmtag.formats.options import ReadOptions
from hmmtag.text._markup import Kind, pair_tags, scan
from hmmtag.text.chunks import HEAD_BYTES, Chunk
from hmmtag.text.strings import Strings

_ATTRIBUTE = re.compile(r"""\s+([^\s=/>]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]*))""")


class MarkupParts(NamedTuple):
    # What each part is, as it was typed.
    typed: Strings
    kinds: Ints
    # For a tag: the `Role` of its element, and its other tag or -1.
    roles: Ints
    partners: Ints

    @classmethod
    def of(cls, data: bytes, dialect: Dialect) -> "MarkupParts":
        """They end before any markup that is unfinished."""
        kinds, ends, name_starts, name_ends = np.ascontiguousarray(
            scan(data, dialect.name == "html", dialect.is_html).T
        )
        names, distinct = Strings(data.lower() if dialect.is_html else data, name_starts, name_ends).distinct()
        roles = np.array([int(dialect.role_of(name)) for name in distinct.tolist()], np.int64)[names]
        kinds[(roles & int(Role.VOID) > 0) & (kinds == Kind.OPENING)] = Kind.EMPTY
        return cls(Strings.adjacent(data, np.append(0, ends)), kinds, roles, pair_tags(kinds, names, len(distinct)))

    @property
    def size(self) -> int:
        """The number of bytes."""
        return int(self.typed.ends[-1]) if len(self.kinds) else 0

    def have(self, role: Role) -> Bools:
        return self.roles & int(role) > 0

    def are(self, kind: Kind) -> Bools:
        return self.kinds == int(kind)

    def are_text(self) -> Bools:
        return self.kinds <= int(Kind.LITERAL)

    def depths(self, is_counted: Bools, depth_before: int = 0) -> Ints:
        """How many of these elements are open after each part. A closing tag with none to close is passed over."""
        steps = (is_counted & self.are(Kind.OPENING)).astype(np.int64) - (is_counted & self.are(Kind.CLOSING))
        sums = depth_before + np.cumsum(steps)
        return sums - np.minimum.accumulate(sums.clip(max=0))

    def within(self, is_counted: Bools, depth_before: int = 0) -> Bools:
        """Whether each part lies in one of these elements, or is one of their tags."""
        if not depth_before and not is_counted.any():
            return is_counted
        return is_counted | (self.depths(is_counted, depth_before) > 0)

    def first(self, count: int) -> "MarkupParts":
        part = slice(count)
        partners = np.where(self.partners[part] < count, self.partners[part], -1)
        return MarkupParts(self.typed.take(part), self.kinds[part], self.roles[part], partners)


def attributes_of(tag: str) -> dict[str, str]:
    """Their entities are still to be read."""
    return {name: "".join(values) for name, *values in _ATTRIBUTE.findall(tag)}


def without_attributes(tag: str, names: set[str]) -> str:
    return _ATTRIBUTE.sub(lambda attribute: "" if attribute[1] in names else attribute[0], tag)


class OpenElements(NamedTuple):
    """How many skipped and wanted elements are open at some place."""

    skipped: int = 0
    wanted: int = 0

    def after(self, parts: MarkupParts) -> "OpenElements":
        roles = Role.SKIPPED, Role.WANTED
        return OpenElements(*(int(parts.depths(parts.have(role), depth)[-1]) for role, depth in zip(roles, self)))


class Outline(NamedTuple):
    """Every field has an item for each part."""

    # Whether it lies in an element that is left out, tags and all.
    is_skipped: Bools
    # Whether it is text that is read.
    is_read: Bools
    # Whether no sentence runs across it.
    is_break: Bools
    # Whether it lies in a note that interrupts a paragraph.
    is_in_note: Bools

    @classmethod
    def of(cls, parts: MarkupParts, dialect: Dialect, before: OpenElements) -> "Outline":
        is_skipped = parts.within(parts.have(Role.SKIPPED), before.skipped) | _unread_alternatives(parts)
        is_text = parts.are_text() & ~is_skipped
        is_read = is_text & parts.within(parts.have(Role.WANTED), before.wanted) if dialect.is_selective else is_text
        is_break = (parts.have(Role.BLOCK | Role.NOTE) & ~is_skipped) | (is_text & ~is_read)
        is_break &= ~(parts.have(Role.NOTE) & parts.are(Kind.EMPTY))
        is_in_note = _interrupting_notes(parts, is_read, is_break, dialect)
        is_break |= _field_starts(parts, is_read, is_break, ~is_skipped & ~is_in_note)
        return cls(is_skipped, is_read, is_break, is_in_note)

    def first(self, count: int) -> "Outline":
        return Outline(*(field[:count] for field in self))

    def last_cut(self, parts: MarkupParts) -> int:
        """The most parts after which nothing to come can change how they are read, or 0."""
        is_held_together = self.is_in_note | parts.within(parts.have(Role.CHOICE | Role.WORD))
        # The document's own sentences stay whole, whatever they hold.
        sentence_tags = parts.have(Role.SENTENCE)
        is_held_together |= parts.within(sentence_tags) & ~sentence_tags
        breaks = np.flatnonzero(self.is_break & ~is_held_together & ~parts.are_text())
        return int(breaks[-1] + parts.are(Kind.CLOSING)[breaks[-1]]) if len(breaks) else 0

    def reading_order(self, parts: MarkupParts) -> Ints:
        """The numbers of the parts. A note that interrupts a paragraph is read after it."""
        places = np.arange(len(self.is_read), dtype=np.int64)
        if not self.is_in_note.any():
            return places
        breaks = np.append(np.flatnonzero(self.is_break & ~self.is_in_note), len(places))
        ends_sentence = np.append(parts.have(Role.SENTENCE) & parts.are(Kind.CLOSING), False)
        landings = breaks + ends_sentence[breaks]
        return np.argsort(
            np.where(self.is_in_note, 2 * landings[breaks.searchsorted(places)] - 1, 2 * places), kind="stable"
        )


def _unread_alternatives(parts: MarkupParts) -> Bools:
    """Of a `choice`, one child is read: one that the user wants, or else the corrected one, or else the first."""
    is_unread = np.zeros(len(parts.kinds), bool)
    choices = np.flatnonzero(parts.have(Role.CHOICE) & parts.are(Kind.OPENING)).tolist()
    partners: list[int] = parts.partners.tolist() if choices else []
    roles: list[int] = parts.roles.tolist() if choices else []
    skipped, wanted, preferred, note = map(int, (Role.SKIPPED, Role.WANTED, Role.PREFERRED, Role.NOTE))
    for choice in choices:
        children = []
        part = choice + 1
        while part < partners[choice]:
            if partners[part] > part and not roles[part] & (skipped | note):
                children.append(part)
            part = max(part, partners[part]) + 1
        children.sort(key=lambda child: (not roles[child] & wanted, not roles[child] & preferred))
        for child in children[1:]:
            is_unread[child : partners[child] + 1] |= not roles[child] & wanted
    return is_unread


def _interrupting_notes(parts: MarkupParts, is_read: Bools, is_break: Bools, dialect: Dialect) -> Bools:
    """Those that follow some text of their paragraph. Any other note is simply a block."""
    is_note_tag = parts.have(Role.NOTE) & is_break
    if not is_note_tag.any():
        return is_note_tag
    is_in_any = parts.within(is_note_tag)
    places = np.arange(len(is_read))
    last_break = np.maximum.accumulate(np.where(is_break & ~is_in_any, places, -1))
    follows_text = np.maximum.accumulate(np.where(is_read & ~is_in_any, places, -1)) > last_break
    if dialect.name != "tei":
        # Elsewhere it may be a field of a record.
        follows_text &= np.append(parts.have(Role.PARAGRAPH) & parts.are(Kind.OPENING), False)[last_break]
    return is_in_any & follows_text


def _field_starts(parts: MarkupParts, is_read: Bools, is_break: Bools, is_considered: Bools) -> Bools:
    """An element of unknown kind is inline amid text, but not as the second of `<title>..</title><story>..`."""
    is_unknown = (parts.are(Kind.OPENING) | parts.are(Kind.CLOSING)) & is_considered
    is_unknown &= ~parts.have(Role.INLINE | Role.BLOCK | Role.NOTE)
    starts = np.zeros(len(is_read), bool)
    if not is_unknown.any():
        return starts
    opens = parts.are(Kind.OPENING)
    # A paragraph holds text, also where an element comes first.
    is_text = is_read | (parts.have(Role.PARAGRAPH) & opens)
    depths = np.cumsum(np.where(opens, 1, -1) * is_unknown)
    events = np.flatnonzero(((is_unknown & opens) | is_text | is_break) & is_considered)
    # The fewest unknown elements that were open around any text since the last break.
    text_depth = None
    for part, depth, breaks, text in zip(
        *(column.tolist() for column in (events, depths[events], is_break[events], is_text[events]))
    ):
        if breaks:
            text_depth = None
        if text:
            text_depth = depth if text_depth is None else min(text_depth, depth)
        elif text_depth is not None and depth <= text_depth:
            starts[part] = True
            text_depth = None
    return starts


# Text that runs on for longer with no block in it is cut at a blank line or a full stop.
LONGEST_PARAGRAPH = 4 * limits.MEGABYTE
_SHORT_BYTES = 4096


class Segment(NamedTuple):
    # Its bytes begin those of the chunk.
    chunk: Chunk
    dialect: Dialect
    parts: MarkupParts
    outline: Outline


def segments_of(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Segment]:
    """Together they hold every byte of the input."""
    cutter = None
    waiting = Chunk(b"", source)
    least_size = 0
    for chunk in chunks:
        waiting = chunk._replace(data=waiting.data + chunk.data, first_line=waiting.first_line)
        if len(waiting.data) < least_size:
            continue
        if cutter is None and (len(waiting.data) > HEAD_BYTES or root_of(waiting.data)):
            cutter = _Cutter(dialect_of(waiting.data[:HEAD_BYTES], source, options))
        while cutter and (segment := cutter.first_segment(waiting, is_last=False)):
            yield segment
            waiting = _after(segment, waiting)
        # What is unfinished is scanned again only once it has doubled, which keeps the time linear.
        least_size = 2 * len(waiting.data) if len(waiting.data) > _SHORT_BYTES else 0
    cutter = cutter or _Cutter(dialect_of(waiting.data[:HEAD_BYTES], source, options))
    while segment := cutter.first_segment(waiting, is_last=True):
        yield segment
        waiting = _after(segment, waiting)


def _after(segment: Segment, chunk: Chunk) -> Chunk:
    size = segment.parts.size
    return chunk._replace(data=chunk.data[size:], first_line=chunk.first_line + chunk.row_at(size))


class _Cutter:
    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self._open = OpenElements()

    def first_segment(self, chunk: Chunk, is_last: bool) -> Segment | None:
        """`None` if more must come first, or if nothing is left."""
        data = chunk.data[:LONGEST_PARAGRAPH]
        is_long = len(data) < len(chunk.data)
        parts = MarkupParts.of(data, self._dialect)
        if is_long and not parts.size:
            # One comment or tag, as of an embedded picture, is that long.
            parts = MarkupParts.of(chunk.data, self._dialect).first(1)
        is_whole = is_last and not is_long
        if (is_whole and parts.size < len(data)) or (
            not parts.size and (is_last or len(chunk.data) > limits.SENTENCE_BYTES)
        ):
            if not data:
                return None
            raise _never_closed(chunk, parts.size)
        outline = Outline.of(parts, self._dialect, self._open)
        count = len(parts.kinds) if is_whole else outline.last_cut(parts)
        if not count and is_long and parts.size:
            parts = MarkupParts.of(chunk.data[: _last_likely_end(parts)], self._dialect)
            outline = Outline.of(parts, self._dialect, self._open)
            count = len(parts.kinds)
        if not count:
            return None
        parts = parts.first(count)
        self._open = self._open.after(parts)
        return Segment(chunk, self._dialect, parts, outline.first(count))


def _last_likely_end(parts: MarkupParts) -> int:
    """A byte at which a sentence is likely to end."""
    data = parts.typed.data
    is_between_words = parts.are(Kind.TEXT) | parts.are(Kind.LAYOUT)
    for mark in b"\n\n", b".\n", b". ", b"\n", b" ":
        place = data.rfind(mark, parts.size // 2, parts.size)
        if place >= 0 and is_between_words[np.searchsorted(parts.typed.ends, place + len(mark) - 1, "right")]:
            return place + len(mark)
    # The last part may have been cut in the middle of a character.
    return int(parts.typed.starts[-1]) or len(data[: parts.size].decode(errors="ignore").encode())


def _never_closed(chunk: Chunk, start: int) -> HmmtagError:
    beginning = chunk.data[start : start + 40].decode(errors="ignore")[:20].splitlines()[0]
    problem = f"the markup that begins {beginning!r} is never closed"
    return chunk.error(chunk.row_at(start), f"{problem}; check its quotes and its end, or write < as &lt;")
