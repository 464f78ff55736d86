"""A document's tags as lines between the words of vertical text, with `<s>` around each sentence.

An element that begins or ends in the middle of a sentence is written inside `<s>`. If it runs on into the next
sentence, it is closed and opened again. Any other element is written between the sentences.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints, offsets_of, ranges
from hmmtag.formats.markup.dialects import Role
from hmmtag.formats.markup.outline import Segment, without_attributes
from hmmtag.formats.markup.parsers import Kind
from hmmtag.formats.markup.words import CutProse
from hmmtag.text.batch import Batch, SourceText
from hmmtag.text.columns import replaced, rewritten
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


# The order of the lines between two words.
_INSIDE_BEFORE, _CLOSED_EARLY, _SENTENCE_END, _BETWEEN, _SENTENCE_START, _OPENED_AGAIN, _INSIDE_AFTER = range(7)
_SLOT_COUNT = 7
# CWB reads no longer line.
LONGEST_LINE = 60_000
_LINE_BREAKS = re.compile(r"[\x00-\x1f\x85\u2028\u2029]\s*")
_SUSPECT_BYTES = bytes(range(32)) + b"\xc2\xe2?"
_DECLARED_ENCODING = re.compile(r"""^(<\?xml\s.*encoding\s*=\s*["'])(?!(?i:utf-8))[\w.-]+""")


def markup_of(segment: Segment, cut: CutProse) -> Markup:
    parts, order, bounds = segment.parts, cut.order, cut.batch.bounds
    is_written = (parts.kinds >= int(Kind.OPENING)) & ~segment.outline.is_skipped & ~parts.have(Role.UNWRITTEN)
    items = np.flatnonzero(is_written[order])
    tags = order[items]
    opens = parts.are(Kind.OPENING)[tags]
    closes = parts.are(Kind.CLOSING)[tags]
    # A tag inside a word, as in `<b>O</b>wls`, goes before the word if it opens an element, and else after it.
    ended, begun = cut.last_items.searchsorted(items), cut.first_items.searchsorted(items)
    words_before = cut.batch.typed().bounds[np.maximum.accumulate(np.where(opens, ended, begun))]

    # [tag]: the number of its partner among the tags. One that has none stands for itself.
    numbers = np.full(len(order) + 1, -1, np.int64)
    numbers[tags] = np.arange(len(tags))
    partners = numbers[parts.partners[tags]]
    is_paired = partners >= 0
    partners = np.where(is_paired, partners, np.arange(len(tags)))

    # The bound at or after each tag.
    edges = bounds.searchsorted(words_before)
    is_at_edge = bounds[edges] == words_before
    breaks_before = offsets_of(segment.outline.is_break[order])[items]
    holds_no_block = is_paired & ~segment.outline.is_break[tags] & (breaks_before == breaks_before[partners])
    is_word = parts.have(Role.WORD)[tags] & (words_before != words_before[partners])
    is_inner = holds_no_block & (~is_at_edge | ~is_at_edge[partners] | is_word)
    is_in_own_sentence = np.append(False, cut.is_own_sentence)[edges] & ~is_at_edge
    # An outer element's tag in the middle of one of our sentences waits for its end.
    waits = (opens | closes) & ~is_inner & ~is_at_edge & ~is_in_own_sentence
    slots = np.where(is_inner & is_at_edge, np.where(opens, _INSIDE_AFTER, _INSIDE_BEFORE), _BETWEEN)
    keys = [_SLOT_COUNT * np.where(waits, bounds[edges], words_before) + slots]
    lines = [_on_one_line(parts.spelled.take(tags))]

    # Sentences that the document does not mark get tags of ours.
    unmarked = np.flatnonzero(~cut.is_own_sentence)
    keys += [_SLOT_COUNT * bounds[unmarked] + _SENTENCE_START, _SLOT_COUNT * bounds[unmarked + 1] + _SENTENCE_END]
    lines.append(Strings.of(["<s>", "</s>"]).take(np.repeat([0, 1], len(unmarked))))

    crossing, crossed = _crossings(is_inner & opens, edges + is_at_edge, edges[partners])
    reopened = [without_attributes(tag, {"xml:id", "id"}) for tag in lines[0].take(crossing).tolist()]
    keys += [_SLOT_COUNT * bounds[crossed[::-1]] + _CLOSED_EARLY, _SLOT_COUNT * bounds[crossed] + _OPENED_AGAIN]
    lines += [lines[0].take(partners[crossing[::-1]]).compacted(), Strings.of(reopened)]

    all_keys = np.concatenate(keys)
    in_order = np.argsort(all_keys, kind="stable")
    places = (2 * (all_keys // _SLOT_COUNT) - (all_keys % _SLOT_COUNT <= _SENTENCE_END)).clip(0)
    return Markup(Strings.joined(lines).take(in_order), places[in_order])


def _crossings(is_inner_opening: Bools, first_bounds: Ints, closing_bounds: Ints) -> tuple[Ints, Ints]:
    """For each time that an inner element runs across a bound: its opening tag, and the bound."""
    tags = np.flatnonzero(is_inner_opening & (closing_bounds > first_bounds))
    counts = closing_bounds[tags] - first_bounds[tags]
    return np.repeat(tags, counts), ranges(first_bounds[tags], counts)


def _on_one_line(tags: Strings) -> Strings:
    """The output is UTF-8, whatever the document declared."""
    tags = rewritten(tags, _SUSPECT_BYTES, lambda tag: _DECLARED_ENCODING.sub(r"\1UTF-8", _LINE_BREAKS.sub(" ", tag)))
    long = np.flatnonzero(tags.ends - tags.starts > LONGEST_LINE)
    return replaced(tags, long, Strings.of(list(map(_shortened, tags.take(long).tolist())))) if len(long) else tags


def _shortened(markup: str) -> str:
    """Without its long values, such as a picture's data."""
    if markup[1] in "!?":
        return "<!-- -->" if markup[1:3] != "!D" else markup
    return re.sub(r"""=\s*("[^"]*"|'[^']*')""", lambda value: value[0] if len(value[0]) < 1000 else '=""', markup)
