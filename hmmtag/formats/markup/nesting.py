"""A document's tags as lines between its words, with `<s>` around each sentence, so that all of them nest.

An element that begins or ends in the middle of a sentence is written inside `<s>`. If it runs on into the next
sentence, it is closed and opened again. Any other element is written between the sentences.
"""

import re

import numpy as np

from hmmtag.arrays import Bools, Ints, offsets_of, ranges
from hmmtag.formats.markup.dialects import Role
from hmmtag.formats.markup.parts import without_attributes
from hmmtag.formats.markup.segments import Segment
from hmmtag.formats.markup.vertical import Markup
from hmmtag.formats.markup.words import CutProse
from hmmtag.kernels.text.markup import Kind
from hmmtag.text.columns import replaced, rewritten
from hmmtag.text.strings import Strings

# The order of the lines between two words.
_INSIDE_BEFORE, _CLOSED_EARLY, _SENTENCE_END, _BETWEEN, _SENTENCE_START, _OPENED_AGAIN, _INSIDE_AFTER = range(7)
_SLOT_COUNT = 7
# CWB reads no longer line.
LONGEST_LINE = 60_000
_LINE_BREAKS = re.compile(r"[\x00-\x1f\x85\u2028\u2029]\s*")
_SUSPECT_BYTES = bytes(range(32)) + b"\xc2\xe2?"
_DECLARED_ENCODING = re.compile(r"""^(<\?xml\s.*encoding\s*=\s*["'])(?!(?i:utf-8))[\w.-]+""")


def markup_of(segment: Segment, cut: CutProse) -> Markup:
    parts, order, bounds = segment.parts, cut.prose.order, cut.batch.bounds
    is_written = (parts.kinds >= int(Kind.OPENING)) & ~segment.outline.is_skipped & ~parts.have(Role.UNWRITTEN)
    items = np.flatnonzero(is_written[order])
    tags = order[items]
    opens = parts.are(Kind.OPENING)[tags]
    closes = parts.are(Kind.CLOSING)[tags]
    # A tag inside a word, as in `<b>O</b>wls`, goes before the word if it opens an element, and else after it.
    ended, begun = cut.places.last_items.searchsorted(items), cut.places.first_items.searchsorted(items)
    words_before = np.maximum.accumulate(np.where(opens, ended, begun))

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
    is_in_own_sentence = np.append(cut.is_in_own_sentence, False)[words_before] & ~is_at_edge
    # An outer element's tag in the middle of one of our sentences waits for its end.
    waits = (opens | closes) & ~is_inner & ~is_at_edge & ~is_in_own_sentence
    slots = np.where(is_inner & is_at_edge, np.where(opens, _INSIDE_AFTER, _INSIDE_BEFORE), _BETWEEN)
    keys = [_SLOT_COUNT * np.where(waits, bounds[edges], words_before) + slots]
    lines = [_on_one_line(parts.typed.take(tags))]

    # Sentences that the document does not mark get tags of ours.
    unmarked = np.flatnonzero(~cut.is_in_own_sentence[bounds[:-1]])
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
