"""Lines of markup between the words of vertical text."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Ints
from hmmtag.text.batch import Batch, SourceText
from hmmtag.text.strings import Strings

_TAG_START = re.compile(r"<(/?)(?:[\w.-]+:)?([^\W\d][\w.-]*)")
_PROLOG = re.compile(r"(?i)<\?xml\s|<!doctype")
_TEXT_WITH_ID = re.compile(r"<text\s(.*\s)?id\s*=")
_TEXT_TAG = re.compile(r"</?text[\s>]")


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
    def __init__(self, lines: Strings, places: Ints, typed_words: Strings | None = None, has_text_tags: bool = False):
        self.lines = lines
        # [line]: 2w for a line that goes with word w and before it, and 2w + 1 for one that goes with it and after it.
        self.places = places
        # The words with their entities, where they were read from vertical text.
        self.typed_words = typed_words
        # Whether its input has `<text id>` elements of its own.
        self.has_text_tags = has_text_tags

    def of_sentences(self, batch: Batch, first: int, last: int) -> "Markup":
        words = slice(batch.bounds[first], batch.bounds[last])
        start, end = np.searchsorted(self.places, [2 * words.start, 2 * words.stop])
        lines = slice(start, len(self.places) if last == batch.sentence_count else end)
        typed_words = self.typed_words and self.typed_words.take(words)
        return Markup(self.lines.take(lines), self.places[lines] - 2 * words.start, typed_words, self.has_text_tags)


def as_one_of_several(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Without the declarations that may only begin a file. `<text>` tags that have no id give way to the writer's."""
    rest = iter(batches)
    head = []
    for batch in rest:
        head.append(batch)
        if batch.sentence_count:
            break
    markups = [batch.source_text for batch in head if isinstance(batch.source_text, Markup)]
    has_text_tags = any(_TEXT_WITH_ID.match(line) for markup in markups for line in markup.lines.tolist())
    for some in head, rest:
        for batch in some:
            markup = batch.source_text
            if isinstance(markup, Markup):
                numbers, lines = markup.lines.distinct()
                is_dropped = [
                    _PROLOG.match(line) or (not has_text_tags and _TEXT_TAG.match(line)) for line in lines.tolist()
                ]
                is_kept = np.array([not dropped for dropped in is_dropped], bool)[numbers]
                markup = Markup(markup.lines.take(is_kept), markup.places[is_kept], markup.typed_words, has_text_tags)
            yield batch._replace(source_text=markup)
