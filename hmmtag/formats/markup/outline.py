"""What the elements of HTML, TEI and other XML mean: which parts are read, and where sentences must end."""

import re
from collections.abc import Callable, Iterator
from enum import IntFlag, auto
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints
from hmmtag.formats.markup.parsers import HtmlParser, Kind, MarkupError, XmlParser
from hmmtag.formats.options import ReadOptions, names_in, suffix_of
from hmmtag.text.chunks import Backlog, Chunk, peek
from hmmtag.text.strings import Strings, holding


class Role(IntFlag):
    """An element with none of the first three is inline amid text, and otherwise a field of a record."""

    # It stands inside a sentence; it ends one; it is a sentence of its own, wherever it stands.
    INLINE = auto()
    BLOCK = auto()
    NOTE = auto()
    # Kinds of block: one whose content is running text, and a sentence.
    PARAGRAPH = auto()
    SENTENCE = auto()
    # It is one token.
    WORD = auto()
    PUNCTUATION = auto()
    # It stands for a space, for a line end, or with break="no" for neither.
    SPACE = auto()
    NEWLINE = auto()
    MILESTONE = auto()
    # It holds alternatives; it is one, which is never glued to the next; it is the one to read.
    CHOICE = auto()
    READING = auto()
    PREFERRED = auto()
    # It is a part of a word, and may stand inside `<w>` but not around it.
    LETTERS = auto()
    # Its tags are left out of vertical text.
    UNWRITTEN = auto()
    SKIPPED = auto()
    WANTED = auto()


_HTML_BLOCKS = """
    address article aside blockquote body button caption center dd details div dl dt fieldset figcaption figure footer
    form h1 h2 h3 h4 h5 h6 head header hr html legend li main nav ol option p pre section summary table tbody td
    textarea tfoot th thead tr ul
"""
_TEI_BLOCKS = """
    ab back byline cell closer corpus dateline div1 div2 div3 div4 doc document front heading item lg list opener
    para paragraph row salute sentence signed sp speaker stage tei teicorpus teiheader text
"""
_HTML_INLINE = """
    a abbr acronym b bdi bdo big br cite code data del dfn em font i img ins kbd mark nobr q rb rp rt ruby samp script
    small span strike strong style sub sup time tt u var wbr
"""
_TEI_INLINE = """
    abbr add am anchor app c cb choice corr date del emph ex expan foreign forename fw g gap hi l lb lem m measure
    mentioned milestone mw mwt name ne num orgname orig pb pc persname phr placename ptr q rb rdg ref reg rs ruby said
    seg sic socalled space subst supplied surname term unclear w
"""
# TEI allows no `<w>` in these.
_TEI_NO_PROSE = "att binaryobject code desc egxml figdesc formula geo gi ident idno interp locus postcode span tag val"
INLINE_ELEMENTS = frozenset(f"{_HTML_INLINE} {_TEI_INLINE}".split()) - {"l"}

_IN_ANY_XML = {
    Role.BLOCK: f"{_HTML_BLOCKS} {_TEI_BLOCKS} s",
    Role.INLINE: "w pc l",
    Role.NOTE: "note",
    Role.PARAGRAPH: "p para paragraph ab head heading s sentence lg",
    Role.SENTENCE: "s sentence",
    Role.WORD: "w pc",
    Role.PUNCTUATION: "pc",
    Role.SPACE: "l lb img input",
    Role.NEWLINE: "br",
    Role.MILESTONE: "lb cb pb",
    Role.READING: "sic corr orig reg abbr expan del add ins lem rdg",
}
_ROLES = {
    "xml": _IN_ANY_XML,
    "tei": {
        **_IN_ANY_XML,
        Role.BLOCK: f"{_IN_ANY_XML[Role.BLOCK]} u castitem epigraph trailer",
        Role.INLINE: f"{_TEI_INLINE} {_TEI_NO_PROSE}",
        Role.CHOICE: "choice app",
        Role.PREFERRED: "corr reg expan lem",
        Role.SPACE: f"{_IN_ANY_XML[Role.SPACE]} gap space {_TEI_NO_PROSE}",
        Role.LETTERS: "am c ex g m",
        Role.SKIPPED: f"teiheader fw del rt {_TEI_NO_PROSE}",
    },
    "html": {
        Role.BLOCK: f"{_HTML_BLOCKS} {_TEI_BLOCKS} title note",
        Role.INLINE: f"{_HTML_INLINE} s w pc",
        Role.PARAGRAPH: "p",
        Role.WORD: "w pc",
        Role.PUNCTUATION: "pc",
        Role.SPACE: "img input",
        Role.NEWLINE: "br",
        # The links of a menu often have no space between them.
        Role.READING: "a del ins",
        Role.SKIPPED: "rp rt script style",
        # It strikes text through, and would be taken for a sentence.
        Role.UNWRITTEN: "s",
    },
}
# What never ends matches too, which keeps a search linear.
_FIRST_TAG = re.compile(rb"(?s)<!--.*?(?:-->|$)|<[!?][^\[>]*(?:\[.*?(?:\]\s*>|$))?|<([\w.-]+:)?([^\W\d][\w.-]*)([^>]*)")
_ATTRIBUTE = re.compile(r"""\s+([^\s=/>]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]*))""")
_NAME = re.compile(r"</?([^\s/>]*)")
_NO_SPACES = bytes(range(33, 256))
# Text that runs on for longer with no block in it is cut where a sentence is likely to end.
LONGEST_PARAGRAPH = 4 * limits.MEGABYTE


class Parts(NamedTuple):
    """A stretch of a document. Every field has an item for each part."""

    # Each part as it was typed, and the same with HTML's implied closing tags spelled out.
    typed: Strings
    spelled: Strings
    kinds: Ints
    # For a tag: the `Role` of its element, and its other tag or -1.
    roles: Ints
    partners: Ints
    # Whether it lies in an element that is left out, tags and all; is text that is read; lets no sentence run across.
    is_skipped: Bools
    is_read: Bools
    is_break: Bools

    def have(self, role: Role) -> Bools:
        return self.roles & int(role) > 0

    def are(self, kind: Kind) -> Bools:
        return self.kinds == int(kind)

    def steps(self) -> Ints:
        """[part]: by how many it changes the number of open elements."""
        return self.are(Kind.OPENING).astype(np.int64) - self.are(Kind.CLOSING)

    def within(self, is_counted: Bools, depth_before: int = 0) -> Bools:
        """Whether each part lies in one of these elements, or is one of their tags."""
        if not is_counted.any():
            return is_counted | (depth_before > 0)
        depths = depth_before + np.cumsum(self.steps() * is_counted)
        # A closing tag of an earlier segment's element is passed over.
        return is_counted | (depths > np.minimum.accumulate(depths.clip(max=0)))

    def take(self, order: Ints) -> "Parts":
        numbers = np.full(len(self.kinds) + 1, -1, np.int64)
        numbers[order] = np.arange(len(order))
        return Parts._make(field.take(order) for field in self)._replace(partners=numbers[self.partners[order]])


class Segment(NamedTuple):
    """A stretch of the document that can be read alone."""

    chunk: Chunk
    # In the order in which they are read.
    parts: Parts
    # The prefix of the root's name, with its colon.
    prefix: str
    # Expands an entity.
    text_of: Callable[[str], str]


def segments_of(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Segment]:
    """Together they hold every byte of the input."""
    rows, chunks = peek(chunks, _root_of)
    head = "\n".join(rows).encode()
    if not head.strip():
        return
    prefix, dialect = _dialect_of(head, source)
    # XHTML has HTML's elements in XML's syntax. Only XML can declare entities of its own.
    is_xml = suffix_of(source) in (".xml", ".tei") or re.match(rb"\s*<(\?xml\s|!DOCTYPE[^\[>]*\[)", head)
    parser = XmlParser(source) if is_xml else HtmlParser(dialect != "tei")
    role_of = cache(partial(_role_of, dialect, options))
    # With no `--only`, it is as if a wanted element were open throughout.
    open_before = {Role.SKIPPED: 0, Role.WANTED: int(options.only is None)}
    backlog = Backlog(chunks, "markup", "check that it is closed")
    parsed_bytes = 0
    for text, is_last in backlog:
        try:
            parser.parse(text.data[parsed_bytes:], is_last)
        except MarkupError as error:
            raise text.error("".join(parser.typed).count("\n"), str(error)) from None
        parts, is_in_note = _outline(*parser.parts(), role_of, open_before, dialect)
        count = len(parts.kinds) if is_last else _last_cut(parts) or _likely_end(parts.typed)
        data = parts.typed.data[: parts.typed.ends[count - 1]] if count else b""
        parser.drop(count)
        backlog.keep(text, len(data))
        parsed_bytes = len(text.data) - len(data)
        for role in open_before:
            open_before[role] += int((parts.steps() * parts.have(role))[:count].sum())
        if count:
            order = _reading_order(parts, is_in_note)
            yield Segment(text._replace(data=data), parts.take(order[order < count]), prefix, parser.text_of)


def _root_of(head: bytes) -> tuple[bytes, ...]:
    """The first element's prefix, name and attributes, if it has come."""
    return next((match.groups(b"") for match in _FIRST_TAG.finditer(head) if match[2]), ())


def _dialect_of(head: bytes, source: str) -> tuple[str, str]:
    """The root's prefix, and the key of `_ROLES`."""
    prefix, name, attributes = _root_of(head) or (b"", b"", b"")
    if "htm" in suffix_of(source) or name.lower() == b"html" or re.search(rb"(?i)<!doctype html", head[:1024]):
        return prefix.decode(), "html"
    is_tei = suffix_of(source) == ".tei" or name.lower() in (b"tei", b"tei.2", b"teicorpus")
    return prefix.decode(), "tei" if is_tei or b"tei-c.org/ns" in attributes else "xml"


def _role_of(dialect: str, options: ReadOptions, element: str) -> Role:
    names = {element.lower(), element.lower().rpartition(":")[2]}
    if options.elements_met is not None:
        options.elements_met.update(names)
    role = Role(sum(role for role, elements in _ROLES[dialect].items() if not names.isdisjoint(elements.split())))
    if not names.isdisjoint(map(str.lower, names_in(options.only))):
        role = role & ~Role.SKIPPED | Role.WANTED
    return role if names.isdisjoint(map(str.lower, names_in(options.skip))) else role | Role.SKIPPED


def _outline(
    typed: Strings,
    spelled: Strings,
    kinds: Ints,
    role_of: Callable[[str], Role],
    open_before: dict[Role, int],
    dialect: str,
) -> tuple[Parts, Bools]:
    """The parts with all that is known of them, and whether each lies in a note that interrupts a paragraph."""
    tags = np.flatnonzero((kinds >= Kind.STRAY) & (kinds <= Kind.EMPTY))
    numbers, distinct = spelled.take(tags).distinct()
    roles = np.zeros(len(kinds), np.int64)
    distinct_roles = [role_of(name[1]) for name in map(_NAME.match, distinct.tolist()) if name]
    roles[tags] = np.array(distinct_roles, np.int64)[numbers]
    kinds[_layout(typed, kinds)] = Kind.LAYOUT
    parts = Parts(typed, spelled, kinds, roles, _partners(kinds), *np.zeros((3, len(kinds)), bool))

    is_in_skipped = parts.within(parts.have(Role.SKIPPED), open_before[Role.SKIPPED])
    parts.is_skipped[:] = is_in_skipped | _unread_alternatives(parts)
    is_text = (kinds <= Kind.LITERAL) & ~parts.is_skipped
    parts.is_read[:] = is_text & parts.within(parts.have(Role.WANTED), open_before[Role.WANTED])
    parts.is_break[:] = (parts.have(Role.BLOCK | Role.NOTE) & ~parts.is_skipped) | (is_text & ~parts.is_read)
    parts.is_break[parts.have(Role.NOTE) & parts.are(Kind.EMPTY)] = False
    is_in_note = _interrupting_notes(parts, dialect)
    parts.is_break[_field_starts(parts, ~parts.is_skipped & ~is_in_note)] = True
    return parts, is_in_note


def _layout(typed: Strings, kinds: Ints) -> Ints:
    """The parts that are white space beside markup."""
    is_blank = (kinds == Kind.TEXT) | (kinds == Kind.LITERAL)
    is_blank[holding(typed, _NO_SPACES)] = False
    blanks = np.flatnonzero(is_blank)
    is_markup = np.concatenate([[True], kinds[~is_blank] > Kind.LITERAL, [True]])
    others_before = blanks - np.arange(len(blanks))
    return blanks[is_markup[others_before] | is_markup[others_before + 1]]


def _partners(kinds: Ints) -> Ints:
    """Among the tags of one depth, each opening one is followed by its closing one."""
    tags = np.flatnonzero((kinds == Kind.OPENING) | (kinds == Kind.CLOSING))
    closes = kinds[tags] == Kind.CLOSING
    order = np.argsort(np.cumsum(1 - 2 * closes) + closes, kind="stable")
    pairs = np.flatnonzero(~closes[order[:-1]] & closes[order[1:]])
    openings, closings = tags[order[pairs]], tags[order[pairs + 1]]
    partners = np.full(len(kinds), -1, np.int64)
    partners[openings], partners[closings] = closings, openings
    return partners


def attributes_of(tag: str) -> dict[str, str]:
    """Their entities are still to be read."""
    return {name: "".join(values) for name, *values in _ATTRIBUTE.findall(tag)}


def without_attributes(tag: str, names: set[str]) -> str:
    return _ATTRIBUTE.sub(lambda attribute: "" if attribute[1] in names else attribute[0], tag)


def _unread_alternatives(parts: Parts) -> Bools:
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


def _interrupting_notes(parts: Parts, dialect: str) -> Bools:
    """Those that follow some text of their paragraph. Any other note is simply a block."""
    is_in_any = parts.within(parts.have(Role.NOTE) & parts.is_break & (parts.are(Kind.OPENING) | (parts.partners >= 0)))
    places = np.arange(len(is_in_any))
    last_break = np.maximum.accumulate(np.where(parts.is_break & ~is_in_any, places, -1))
    follows_text = np.maximum.accumulate(np.where(parts.is_read & ~is_in_any, places, -1)) > last_break
    if dialect != "tei":
        # Elsewhere it may be a field of a record.
        follows_text &= np.append(parts.have(Role.PARAGRAPH) & parts.are(Kind.OPENING), False)[last_break]
    return is_in_any & follows_text


def _field_starts(parts: Parts, is_considered: Bools) -> list[int]:
    """An element of unknown kind is inline amid text, but not as the second of `<title>..</title><story>..`."""
    steps = parts.steps() * (is_considered & ~parts.have(Role.INLINE | Role.BLOCK | Role.NOTE))
    # A paragraph holds text, also where an element comes first.
    is_text = parts.is_read | (parts.have(Role.PARAGRAPH) & parts.are(Kind.OPENING))
    events = np.flatnonzero(((steps > 0) | is_text | parts.is_break) & is_considered & (steps > 0).any())
    columns = (column[events].tolist() for column in (np.cumsum(steps), parts.is_break, is_text))
    starts = []
    # The fewest unknown elements that were open around any text since the last break.
    text_depth = None
    for part, depth, breaks, text in zip(events.tolist(), *columns):
        if breaks:
            text_depth = None
        if text:
            text_depth = depth if text_depth is None else min(text_depth, depth)
        elif text_depth is not None and depth <= text_depth:
            starts.append(part)
            text_depth = None
    return starts


def _reading_order(parts: Parts, is_in_note: Bools) -> Ints:
    """A note that interrupts a paragraph is read after it."""
    places = np.arange(len(is_in_note), dtype=np.int64)
    breaks = np.append(np.flatnonzero(parts.is_break & ~is_in_note), len(places))
    landings = breaks + np.append(parts.have(Role.SENTENCE) & parts.are(Kind.CLOSING), False)[breaks]
    return np.argsort(np.where(is_in_note, 2 * landings[breaks.searchsorted(places)] - 1, 2 * places), kind="stable")


def _last_cut(parts: Parts) -> int:
    """The most parts after which nothing to come can change how they are read, or 0."""
    is_held_together = parts.within(parts.have(Role.CHOICE | Role.NOTE | Role.WORD))
    # The document's own sentences stay whole, whatever they hold.
    is_held_together |= parts.within(parts.have(Role.SENTENCE)) & ~parts.have(Role.SENTENCE)
    breaks = np.flatnonzero(parts.is_break & ~is_held_together & (parts.kinds > Kind.LITERAL))
    return int(breaks[-1] + parts.are(Kind.CLOSING)[breaks[-1]]) if len(breaks) else 0


def _likely_end(typed: Strings) -> int:
    """The number of parts after which a sentence is likely to end, or 0 if they are not too long yet."""
    if len(typed.data) < LONGEST_PARAGRAPH:
        return 0
    for mark in b"\n\n", b".\n", b"\n", b" ", b"":
        place = typed.data.rfind(mark, LONGEST_PARAGRAPH // 2, LONGEST_PARAGRAPH)
        if place >= 0:
            break
    return int(typed.ends.searchsorted(place + len(mark))) + 1
