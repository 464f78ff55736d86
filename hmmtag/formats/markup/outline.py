"""Which parts of a document are read, where its sentences must end, and where its notes go."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints
from hmmtag.formats.markup.dialects import Dialect, Role
from hmmtag.formats.markup.parts import MarkupParts
from hmmtag.kernels.text.markup import Kind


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
