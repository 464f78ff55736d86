"""A stretch of a document as arrays, with an item for each tag, entity and run of text."""

import re
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints
from hmmtag.formats.markup.dialects import Dialect, Role
from hmmtag.kernels.text.markup import Kind, pair_tags, scan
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
