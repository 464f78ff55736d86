"""What vertical text and XML share: lines of markup between the words, kinds of element, and entities."""

import html
import re
from html.entities import html5
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints
from hmmtag.text.batch import Batch, SourceText
from hmmtag.text.strings import Strings

SENTENCE_ELEMENTS = frozenset({"s", "sentence"})
# The elements of HTML, TEI and Sketch Engine that stand inside a sentence, and those that end one.
INLINE_ELEMENTS = frozenset(
    """
    a abbr acronym b bdi bdo big br cite code data del dfn em font i img ins kbd mark nobr q rb rt ruby samp script
    small span strike strong style sub sup time tt u var wbr
    add anchor c cb choice corr date emph expan foreign forename g gap hi lb measure mentioned milestone mw name ne
    num orgname orig pb pc persname phr placename ptr ref reg rs said seg sic socalled supplied surname term unclear w
    """.split()
)
BLOCK_ELEMENTS = frozenset(
    """
    address article aside blockquote body button caption center dd details div dl dt fieldset figcaption figure footer
    form h1 h2 h3 h4 h5 h6 head header hr html legend li main nav ol option p pre section summary table tbody td
    textarea tfoot th thead tr ul
    ab back byline cell closer corpus dateline div1 div2 div3 div4 doc document front heading item lg list note opener
    para paragraph row salute sentence signed sp speaker stage tei teiheader text
    """.split()
)

ENTITY = re.compile(r"&(?:#[0-9]{1,8}|#[xX][0-9a-fA-F]{1,8}|[A-Za-z][A-Za-z0-9]{1,31});")
_TAG_START = re.compile(r"<(/?)(?:[\w.-]+:)?([^\W\d][\w.-]*)")


class Tag(NamedTuple):
    # In lower case and with no namespace. Comments and declarations have none.
    name: str
    # An empty element such as `<pb/>` does neither.
    opens: bool
    closes: bool

    @classmethod
    def of(cls, markup: str) -> "Tag":
        start = _TAG_START.match(markup)
        if not start:
            return cls("", False, False)
        return cls(start[2].lower(), not start[1] and not markup.endswith("/>"), bool(start[1]))


class Markup(SourceText):
    def __init__(self, lines: Strings, places: Ints, typed_words: Strings | None = None) -> None:
        self.lines = lines
        # [line]: 2w for a line that goes with word w and before it, and 2w + 1 for one that goes with it and after it.
        self.places = places
        # The words with their entities, where they were read from vertical text.
        self.typed_words = typed_words

    def of_sentences(self, batch: Batch, first: int, last: int) -> "Markup":
        words = slice(batch.bounds[first], batch.bounds[last])
        start, end = np.searchsorted(self.places, [2 * words.start, 2 * words.stop])
        lines = slice(start, len(self.places) if last == batch.sentence_count else end)
        typed_words = self.typed_words and self.typed_words.take(words)
        return Markup(self.lines.take(lines), self.places[lines] - 2 * words.start, typed_words)


def inside_sentence_elements(words_before: Ints, opens: Bools, word_count: int) -> Bools:
    """Whether each word lies in an `<s>`, given the tags of such elements and how many words come before each."""
    tags_before = np.searchsorted(words_before, np.arange(word_count), "right")
    return np.append(False, opens)[tags_before]


def unescaped(text: str) -> str:
    """Numeric and standard entities are read. Any other stays as it is, even if the document declares it."""
    return ENTITY.sub(_character_of, text)


def _character_of(entity: re.Match[str]) -> str:
    text = entity[0]
    return (html.unescape(text) or "\ufffd") if text[1] == "#" else html5.get(text[1:], text)
