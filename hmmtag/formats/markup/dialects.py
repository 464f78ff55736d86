"""What the elements of HTML, TEI and other XML mean for the text."""

import re
from enum import IntFlag, auto
from typing import NamedTuple

from hmmtag.formats.options import ReadOptions, names_in
from hmmtag.formats.registry import suffix_of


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
SENTENCE_ELEMENTS = frozenset({"s", "sentence"})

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
        Role.READING: "del ins",
        Role.SKIPPED: "rp rt",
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


def root_of(head: bytes) -> re.Match[bytes] | None:
    """The first element's prefix, name and attributes."""
    return next((match for match in _FIRST_TAG.finditer(head) if match[2]), None)


def dialect_of(head: bytes, source: str, options: ReadOptions) -> Dialect:
    root = root_of(head)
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
