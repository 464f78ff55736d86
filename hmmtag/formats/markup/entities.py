"""Reading entities. Nothing outside the file is loaded, and no entity grows beyond a few words."""

import html
import re
from html.entities import html5

_ENTITY = re.compile(r"&(?:#[0-9]{1,8}|#[xX][0-9a-fA-F]{1,8}|[^\W\d][\w.:-]{0,38});")
_DECLARATION = re.compile(r"""<!--.*?-->|<!ENTITY\s+([^\W\d][\w.:-]*)\s+(?:"([^"<]*)"|'([^'<]*)')\s*>""", re.DOTALL)
_XML_NAMES = ("amp", "lt", "gt", "quot", "apos")
LONGEST_EXPANSION = 200
MOST_NESTING = 4


class Entities:
    """Those of one document. Any that is unknown, external, too long or holds markup stays as it was typed."""

    def __init__(self, is_html: bool = False) -> None:
        self._is_html = is_html
        self._declared: dict[str, str] = {}
        self._expanded: dict[tuple[str, int], str] = {}

    def declare(self, doctype: str) -> None:
        for name, *values in _DECLARATION.findall(doctype):
            if name and name not in _XML_NAMES:
                self._declared.setdefault(name, "".join(values))

    def unescaped(self, text: str, depth: int = 0) -> str:
        return _ENTITY.sub(lambda entity: self.text_of(entity[0], depth), text)

    def text_of(self, entity: str, depth: int = 0) -> str:
        if self._is_html:
            return html.unescape(entity) or "\ufffd"
        if entity[1] == "#":
            return _character_of(entity) if _ENTITY.fullmatch(entity) else entity
        value = self._declared.get(entity[1:-1])
        if value is None:
            # Documents whose DTD lies outside the file nearly always use HTML's names.
            return html5.get(entity[1:], entity)
        if (entity, depth) not in self._expanded:
            is_short = len(value) <= LONGEST_EXPANSION and depth < MOST_NESTING
            text = self.unescaped(value, depth + 1) if is_short else entity
            self._expanded[entity, depth] = text if len(text) <= LONGEST_EXPANSION else entity
        return self._expanded[entity, depth]


def _character_of(entity: str) -> str:
    code = int(entity[3:-1], 16) if entity[2] in "xX" else int(entity[2:-1])
    # No text means the controls from 128 on, so they are taken for Windows-1252, as a browser takes them.
    return html.unescape(f"&#{code};") or "\ufffd"
