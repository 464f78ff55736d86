"""A document's parts exactly as they were typed, from expat for XML and from `html.parser` for all other markup.

Either way, the elements that come out are properly nested.
"""

import html
import re
from collections import defaultdict
from enum import IntEnum
from html.entities import html5
from html.parser import HTMLParser
from typing import NoReturn
from xml.parsers import expat

import numpy as np

from hmmtag.base.arrays import Ints
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.text.strings import Strings

LONGEST_EXPANSION = 1000
_ENTITY = re.compile(r"&#(?:[0-9]{1,8}|[xX][0-9a-fA-F]{1,8});|&(\w+;)")

# The first three are text: as typed, as a reference, and in a CDATA section. LAYOUT is white space beside markup.
# UNREAD is a script, a style sheet or a bracket of CDATA. A STRAY closing tag has no element to close, and an IMPLIED
# one was not typed.
Kind = IntEnum("Kind", "TEXT ENTITY LITERAL LAYOUT UNREAD STRAY OPENING CLOSING EMPTY OTHER_MARKUP IMPLIED")


def unescaped(text: str) -> str:
    """For vertical text and subtitles. Only a whole entity with its semicolon is read, so `R&D` stays."""

    def text_of(entity: re.Match[str]) -> str:
        return html5.get(entity[1], entity[0]) if entity[1] else html.unescape(entity[0]) or "\ufffd"

    return _ENTITY.sub(text_of, text)


class MarkupError(Exception):
    """Whoever catches it knows the line."""


class Parser:
    """It gathers parts until they are dropped. A line end in text is a part of its own."""

    def __init__(self) -> None:
        self.typed: list[str] = []
        # By a part's place: its kind, where its first characters do not show it.
        self.kinds: dict[int, int] = {}

    def parse(self, data: bytes, is_last: bool) -> None:
        raise NotImplementedError

    def text_of(self, entity: str) -> str:
        return html.unescape(entity) or "\ufffd"

    def add(self, text: str, kind: int) -> None:
        self.kinds[len(self.typed)] = kind
        self.typed.append(text)

    def drop(self, count: int) -> None:
        del self.typed[:count]
        self.kinds = {place - count: kind for place, kind in self.kinds.items() if place >= count}

    def parts(self) -> tuple[Strings, Strings, Ints]:
        """The parts as they were typed; the same with the implied tags spelled out; and their kinds."""
        spelled = Strings.of(self.typed)
        codes = np.frombuffer(spelled.data + b" ", np.uint8)
        first, second, before_last = codes[spelled.starts], codes[spelled.starts + 1], codes[spelled.ends - 2]
        kinds = np.where(before_last == ord("/"), Kind.EMPTY, Kind.OPENING).astype(np.int64)
        kinds[second == ord("/")] = Kind.CLOSING
        kinds[(second == ord("!")) | (second == ord("?"))] = Kind.OTHER_MARKUP
        kinds[first != ord("<")] = Kind.TEXT
        kinds[first == ord("&")] = Kind.ENTITY
        kinds[list(self.kinds)] = list(self.kinds.values())
        typed = spelled.only(kinds != Kind.IMPLIED).compacted()
        return typed, spelled, np.where(kinds == Kind.IMPLIED, Kind.CLOSING, kinds)


class XmlParser(Parser):
    """Given no other handler, expat passes each part on as it was typed, and expands and loads nothing."""

    def __init__(self, source: str) -> None:
        super().__init__()
        self._source = source
        self._prolog: list[str] = []
        self._expat = expat.ParserCreate("utf-8")
        self._expat.DefaultHandler = self._in_prolog
        self._expat.StartCdataSectionHandler = self._start_cdata
        self._expat.EndCdataSectionHandler = self._end_cdata
        self._entities: _Entities | None = None
        self._doctype = ""

    def parse(self, data: bytes, is_last: bool) -> None:
        try:
            self._expat.Parse(data, is_last)
        except expat.ExpatError as error:
            problem = f"this XML is not well formed ({expat.ErrorString(error.code)} at column {error.offset + 1})"
            advice = "mend it, or name it .html and drop any XML declaration to have it read as a browser would"
            raise HmmtagError(f"{self._source}:{error.lineno}: {problem}; {advice}") from None

    def text_of(self, entity: str) -> str:
        self._entities = self._entities or _Entities(self._doctype)
        return self._entities.text_of(entity)

    def _in_prolog(self, part: str) -> None:
        """Expat gives a document type's declaration a word at a time."""
        prolog = self._prolog
        prolog.append(part)
        if not re.match("<[^!?]", part):
            return
        if "<!DOCTYPE" in prolog:
            declaration = slice(prolog.index("<!DOCTYPE"), len(prolog) - prolog[::-1].index(">"))
            self._doctype = "".join(prolog[declaration])
            prolog[declaration] = [self._doctype]
        self.typed += prolog
        self._expat.DefaultHandler = self.typed.append

    def _start_cdata(self) -> None:
        self.add("<![CDATA[", Kind.UNREAD)
        self._expat.DefaultHandler = lambda text: self.add(text, Kind.LITERAL)

    def _end_cdata(self) -> None:
        self.add("]]>", Kind.UNREAD)
        self._expat.DefaultHandler = self.typed.append


class _Entities:
    """A second parser, which has read the same declarations, and expands one reference at a time."""

    def __init__(self, doctype: str) -> None:
        self._text = ""
        self._expat = expat.ParserCreate()
        self._expat.CharacterDataHandler = self._add
        # Documents whose DTD lies outside the file nearly always use HTML's names.
        self._expat.SkippedEntityHandler = lambda name, _: self._add(html5.get(f"{name};") or self._refuse())
        self._expat.ExternalEntityRefHandler = self._refuse
        self._expat.Parse(f"{doctype}<entities>")

    def text_of(self, entity: str) -> str:
        self._text = ""
        try:
            self._expat.Parse(f"<entity>{entity}</entity>")
        except expat.ExpatError as error:
            raise MarkupError(f"cannot be expanded ({expat.ErrorString(error.code)}); mend it") from None
        return self._text

    def _add(self, text: str) -> None:
        self._text += text
        if len(self._text) > LONGEST_EXPANSION:
            raise MarkupError(f"is longer than the limit of {LONGEST_EXPANSION:,} characters; write its text out")

    def _refuse(self, *_: object) -> NoReturn:
        raise MarkupError("needs another file, and hmmtag loads none; write its text out, as `xmllint --noent` does")


_VOID = frozenset("area base br col embed hr img input link meta param source track wbr".split())
_ENDS_PARAGRAPH = """
    address article aside blockquote center dd details dialog div dl dt fieldset figcaption figure footer form h1 header
    hgroup hr li main menu nav ol p pre section summary table ul
"""
_ROW_GROUPS = "tbody tfoot thead"
# Elements whose closing tag may be left out: the tags that then close them, and the elements that shield them.
_OPTIONAL_ENDS = [
    ("p", _ENDS_PARAGRAPH, "button note object table template"),
    ("head", "body", ""),
    ("a", "a", "table"),
    ("li", "li", "menu ol table ul"),
    ("dd dt", "dd dt", "dl table"),
    ("rb rp rt", "rb rp rt", "ruby"),
    ("option", "option optgroup", "select"),
    ("optgroup", "optgroup", "select"),
    ("caption colgroup td th", f"td th tr {_ROW_GROUPS}", "table"),
    ("tr", f"tr {_ROW_GROUPS}", "table"),
    (_ROW_GROUPS, _ROW_GROUPS, "table"),
]
_CLOSED_BY: defaultdict[str, list[tuple[str, list[str]]]] = defaultdict(list)
for _elements, _closers, _shields in _OPTIONAL_ENDS:
    for _closer in _closers.split():
        _CLOSED_BY[_closer] += [(element, _shields.split()) for element in _elements.split()]
_ENTITY_OR_LINE_END = re.compile(r"(&#?\w+;?|\r?\n)")
_NO_TAG = re.compile(r"""<[^<>"']*<""")


class HtmlParser(Parser, HTMLParser):
    """With `has_html_elements`, some elements need no closing tag, and scripts and styles hold no markup."""

    RCDATA_CONTENT_ELEMENTS = ()  # type: ignore[misc]

    def __init__(self, has_html_elements: bool) -> None:
        Parser.__init__(self)
        HTMLParser.__init__(self)
        self.CDATA_CONTENT_ELEMENTS = ("script", "style") if has_html_elements else ()  # type: ignore[misc]
        self._has_html_elements = has_html_elements
        # The open elements, and the places of each name among them.
        self._open: list[str] = []
        self._places: defaultdict[str, list[int]] = defaultdict(lambda: [-1])
        self._kind = Kind.TEXT

    def parse(self, data: bytes, is_last: bool) -> None:
        try:
            self.feed(data.decode())
        except ValueError:
            raise MarkupError("a character reference from here on has too many digits; mend it") from None
        if is_last:
            if self.cdata_elem or re.match("<[/!?a-zA-Z]", self.rawdata):
                beginning = quoted(self.typed[-1] if self.cdata_elem else self.rawdata)
                raise MarkupError(f"the markup {beginning} is never closed; check its quotes, or write < as &lt;")
            self.updatepos(0, len(self.rawdata))
            self._close(0)

    def updatepos(self, start: int, end: int) -> int:
        """The parser calls this after the handlers, with what they were about. They do not get it as it was typed."""
        typed = self.rawdata[start:end]
        kind, self._kind = self._kind, Kind.TEXT
        if kind == Kind.TEXT:
            for text in filter(None, _ENTITY_OR_LINE_END.split(typed)):
                self.add(text, Kind.ENTITY if html.unescape(text) != text else Kind.TEXT)
        elif kind == Kind.LITERAL:
            self.add(typed[:9], Kind.UNREAD)
            self.add(typed[9:-3], Kind.LITERAL)
            self.add(typed[-3:], Kind.UNREAD)
        else:
            self.add(typed, kind)
        return end

    def parse_starttag(self, start: int) -> int:
        """Careless pages have `x <y` in their text."""
        return start + 1 if _NO_TAG.match(self.rawdata, start) else super().parse_starttag(start)

    def parse_html_declaration(self, start: int) -> int:
        """The versions of Python disagree on `<![`, and some fail at it."""
        is_cdata = self.rawdata.startswith("<![CDATA[", start)
        closer = "]]>" if is_cdata else ">"
        end = self.rawdata.find(closer, start)
        if end < 0:
            return -1
        self._kind = Kind.LITERAL if is_cdata else Kind.OTHER_MARKUP
        return end + len(closer)

    def handle_data(self, data: str) -> None:
        self._kind = Kind.UNREAD if self.cdata_elem else Kind.TEXT

    def handle_comment(self, data: str) -> None:
        self._kind = Kind.OTHER_MARKUP

    handle_pi = handle_comment

    def handle_startendtag(self, tag: str, attrs: object) -> None:
        for element, shields in _CLOSED_BY.get(_any_heading(tag), ()) if self._has_html_elements else ():
            place = self._places[element][-1]
            if place >= 0 and all(self._places[shield][-1] < place for shield in shields):
                self._close(place)
        self._kind = Kind.EMPTY

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self.handle_startendtag(tag, attrs)
        if not (self._has_html_elements and tag in _VOID):
            self._places[_any_heading(tag)].append(len(self._open))
            self._open.append(tag)
            self._kind = Kind.OPENING

    def handle_endtag(self, tag: str) -> None:
        place = self._places[_any_heading(tag)][-1]
        self._kind = Kind.STRAY if place < 0 else Kind.CLOSING
        if place >= 0:
            self._close(place + 1)
            self._places[_any_heading(self._open.pop())].pop()

    def _close(self, depth: int) -> None:
        while len(self._open) > depth:
            tag = self._open.pop()
            self._places[_any_heading(tag)].pop()
            self.add(f"</{tag}>", Kind.IMPLIED)


def _any_heading(tag: str) -> str:
    """In HTML, `</h3>` closes `<h2>` too."""
    return "h1" if tag in ("h2", "h3", "h4", "h5", "h6") else tag
