"""What the elements of HTML, TEI and other XML mean: which parts are read, and where sentences must end."""

import re
from collections.abc import Callable, Iterator
from enum import IntFlag, auto
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints
from hmmtag.formats.markup.parsers import HtmlParser, Kind, MarkupError, Parser, XmlParser
from hmmtag.formats.options import ReadOptions, names_in
from hmmtag.formats.registry import suffix_of
from hmmtag.text.chunks import HEAD_BYTES, Chunk, joined
from hmmtag.text.columns import holding
from hmmtag.text.strings import Strings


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


class Dialect(NamedTuple):
    name: str
    # Whether it must be well formed. XHTML has HTML's elements in XML's syntax.
    is_xml: bool
    # The prefix of the root's name, with its colon.
    prefix: str
    # By an element's name in lower case.
    roles: dict[str, Role]
    # Otherwise only the text of `WANTED` elements is read.
    reads_all: bool

    def role_of(self, name: str) -> Role:
        name = name.lower()
        return self.roles.get(name, Role(0)) | self.roles.get(name.rpartition(":")[2], Role(0))


def _root_of(head: bytes) -> re.Match[bytes] | None:
    """The first element's prefix, name and attributes."""
    return next((match for match in _FIRST_TAG.finditer(head) if match[2]), None)


def _dialect_of(head: bytes, source: str, options: ReadOptions) -> Dialect:
    root = _root_of(head)
    prefix, root_name, attributes = (part or b"" for part in root.groups()) if root else (b"", b"", b"")
    suffix = suffix_of(source)
    name = "xml"
    if "htm" in suffix or root_name.lower() == b"html" or re.search(rb"(?i)<!doctype html", head[:1024]):
        name = "html"
    elif suffix == ".tei" or root_name.lower() in (b"tei", b"tei.2", b"teicorpus") or b"tei-c.org/ns" in attributes:
        name = "tei"
    # Only XML can declare entities of its own.
    is_xml = suffix in (".xml", ".tei") or bool(re.match(rb"\s*<(\?xml\s|!DOCTYPE[^\[>]*\[)", head))

    roles: dict[str, Role] = {}
    for role, elements in _ROLES[name].items():
        for element in elements.split():
            roles[element] = roles.get(element, Role(0)) | role
    for element in map(str.lower, names_in(options.only)):
        roles[element] = roles.get(element, Role(0)) & ~Role.SKIPPED | Role.WANTED
    for element in map(str.lower, names_in(options.skip)):
        roles[element] = roles.get(element, Role(0)) | Role.SKIPPED
    return Dialect(name, is_xml, prefix.decode(), roles, reads_all=options.only is None)


_ATTRIBUTE = re.compile(r"""\s+([^\s=/>]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]*))""")
_NAME = re.compile(r"</?([^\s/>]*)")
_NO_SPACES = bytes(range(33, 256))


class MarkupParts(NamedTuple):
    # Each part as it was typed, and the same with HTML's implied closing tags spelled out.
    typed: Strings
    spelled: Strings
    kinds: Ints
    # For a tag: the `Role` of its element, and its other tag or -1.
    roles: Ints
    partners: Ints

    @classmethod
    def of(cls, parser: Parser, dialect: Dialect, names_met: set[str] | None) -> "MarkupParts":
        typed, spelled, kinds = parser.parts()
        tags = np.flatnonzero((kinds >= Kind.STRAY) & (kinds <= Kind.EMPTY))
        numbers, distinct = spelled.take(tags).distinct()
        names = [name[1] for name in map(_NAME.match, distinct.tolist()) if name]
        if names_met is not None:
            names_met.update(names)
        roles = np.zeros(len(kinds), np.int64)
        roles[tags] = np.array(list(map(cache(dialect.role_of), names)), np.int64)[numbers]
        kinds[_layout(typed, kinds)] = Kind.LAYOUT
        return cls(typed, spelled, kinds, roles, _partners(kinds))

    def have(self, role: Role) -> Bools:
        return self.roles & int(role) > 0

    def are(self, kind: Kind) -> Bools:
        return self.kinds == int(kind)

    def are_text(self) -> Bools:
        return self.kinds <= int(Kind.LITERAL)

    def steps(self) -> Ints:
        """[part]: by how many it changes the number of open elements."""
        return self.are(Kind.OPENING).astype(np.int64) - self.are(Kind.CLOSING)

    def within(self, is_counted: Bools, depth_before: int = 0) -> Bools:
        """Whether each part lies in one of these elements, or is one of their tags."""
        if not depth_before and not is_counted.any():
            return is_counted
        depths = depth_before + np.cumsum(self.steps() * is_counted)
        # A closing tag of an earlier segment's element is passed over.
        return is_counted | (depths > np.minimum.accumulate(depths.clip(max=0)))

    def first(self, count: int) -> "MarkupParts":
        part = slice(count)
        partners = np.where(self.partners[part] < count, self.partners[part], -1)
        return MarkupParts(self.typed.take(part), self.spelled.take(part), self.kinds[part], self.roles[part], partners)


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
    def of(cls, parts: MarkupParts, dialect: Dialect, open_before: dict[Role, int]) -> "Outline":
        is_skipped = parts.within(parts.have(Role.SKIPPED), open_before[Role.SKIPPED]) | _unread_alternatives(parts)
        is_text = parts.are_text() & ~is_skipped
        is_read = is_text & (parts.within(parts.have(Role.WANTED), open_before[Role.WANTED]) | dialect.reads_all)
        is_break = (parts.have(Role.BLOCK | Role.NOTE) & ~is_skipped) | (is_text & ~is_read)
        is_break &= ~(parts.have(Role.NOTE) & parts.are(Kind.EMPTY))
        is_in_note = _interrupting_notes(parts, is_read, is_break, dialect)
        is_break |= _field_starts(parts, is_read, is_break, ~is_skipped & ~is_in_note)
        return cls(is_skipped, is_read, is_break, is_in_note)

    def first(self, count: int) -> "Outline":
        return Outline(*(field[:count] for field in self))

    def last_cut(self, parts: MarkupParts) -> int:
        """The most parts after which nothing to come can change how they are read, or 0."""
        is_held_together = parts.within(parts.have(Role.CHOICE | Role.NOTE | Role.WORD))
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
    is_note_tag = parts.have(Role.NOTE) & is_break & (parts.are(Kind.OPENING) | (parts.partners >= 0))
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


# Text that runs on for longer with no block in it is cut where a sentence is likely to end.
LONGEST_PARAGRAPH = 4 * limits.MEGABYTE
_SHORT_BYTES = 4096


class Segment(NamedTuple):
    """A stretch of the document that can be read alone."""

    chunk: Chunk
    dialect: Dialect
    # Expands an entity.
    text_of: Callable[[str], str]
    parts: MarkupParts
    outline: Outline


def segments_of(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Segment]:
    """Together they hold every byte of the input."""
    head = Chunk(b"", source)
    for chunk in chunks:
        head = joined([head, chunk]) if head.data else chunk
        if len(head.data) > HEAD_BYTES or _root_of(head.data):
            break
    if not head.data.strip():
        return
    dialect = _dialect_of(head.data[:HEAD_BYTES], source, options)
    parser = XmlParser(source) if dialect.is_xml else HtmlParser(dialect.name != "tei")
    open_before = {Role.SKIPPED: 0, Role.WANTED: 0}
    line = 1
    # The bytes that the parser has not seen, and the number of those that are in no segment yet.
    unseen, size, least_size = bytearray(), 0, 0
    for arrived in chain([head], chunks, [None]):
        if arrived:
            chunk = arrived
            unseen += chunk.data
            size += len(chunk.data)
            if size < least_size:
                continue
        try:
            parser.parse(bytes(unseen), is_last=not arrived)
            unseen.clear()
            while parser.typed:
                parts = MarkupParts.of(parser, dialect, options.elements_met)
                outline = Outline.of(parts, dialect, open_before)
                count = (outline.last_cut(parts) or _likely_end(parts)) if arrived else len(parts.kinds)
                if not count:
                    break
                parts, outline = parts.first(count), outline.first(count)
                data = parts.typed.data[: parts.typed.ends[-1]]
                yield Segment(chunk._replace(data=data, first_line=line), dialect, parser.text_of, parts, outline)
                parser.drop(count)
                size -= len(data)
                line += data.count(b"\n")
                for role in open_before:
                    open_before[role] += int(parts.steps()[parts.have(role)].sum())
            if size > limits.SENTENCE_BYTES:
                raise MarkupError("this markup runs past the limit of 32 MB; check that it is closed")
        except MarkupError as error:
            raise Chunk(b"", source, line).error("".join(parser.typed).count("\n"), str(error)) from None
        # What is unfinished is looked at again only once it has doubled, which keeps the time linear.
        least_size = min(2 * size, limits.SENTENCE_BYTES) if size > _SHORT_BYTES else 0


def _likely_end(parts: MarkupParts) -> int:
    """The number of parts after which a sentence is likely to end, or 0 if they are not too long yet."""
    count = int(parts.typed.ends.searchsorted(LONGEST_PARAGRAPH))
    if count == len(parts.kinds):
        return 0
    for mark in b"\n\n", b".\n", b"\n", b" ":
        place = parts.typed.data.rfind(mark, LONGEST_PARAGRAPH // 2, LONGEST_PARAGRAPH)
        if place >= 0:
            return int(parts.typed.ends.searchsorted(place + len(mark))) + 1
    return count + 1
