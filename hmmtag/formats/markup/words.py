"""A segment's prose as plain text, cut into sentences and words that are each found again in the document."""

import html
import re
from html.entities import html5
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints, offsets_of, ranges, rows_of
from hmmtag.formats.markup.dialects import Role
from hmmtag.formats.markup.outline import Segment, attributes_of
from hmmtag.text._markup import Kind
from hmmtag.text.batch import Batch, Tokens
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import replaced, rewritten
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.splitter import Splitter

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


_FILLERS = ["", " ", "\n", "\n\n"]
_NOTHING, _SPACE, _NEWLINE, _BLANK_LINE = range(4)
_JOINS_WORD = re.compile(r"""break\s*=\s*["']no""")


class Prose(NamedTuple):
    # [item]: the part that it stands for. The items are in reading order.
    order: Ints
    # What each item adds to the text.
    items: Strings

    @classmethod
    def of(cls, segment: Segment, entities: Entities) -> "Prose":
        parts, outline = segment.parts, segment.outline
        order = outline.reading_order(parts)
        fillers = _fillers(segment)[order]
        is_read = outline.is_read[order]
        _drop_space_in_words(segment, order, is_read, fillers)
        # A CR is left only where the document is kept byte for byte.
        data = parts.typed.data[: parts.size].replace(b"\r", b" ")
        items = Strings(data, parts.typed.starts[order], parts.typed.ends[order])
        filled = np.flatnonzero(~is_read)
        items = replaced(items, filled, Strings.of(_FILLERS).take(fillers[filled]))
        escaped = np.flatnonzero(is_read & parts.are(Kind.ENTITY)[order])
        if len(escaped):
            numbers, distinct = items.take(escaped).distinct()
            texts = [entities.text_of(entity).replace("\r", " ") for entity in distinct.tolist()]
            items = replaced(items, escaped, Strings.of(texts).take(numbers))
        return cls(order, items)

    def with_fillers(self, chosen: Ints, text: str) -> "Prose":
        """These items, which are no text, stand for this."""
        return self._replace(items=replaced(self.items, chosen, Strings.of([text]).take(np.zeros_like(chosen))))

    def text(self) -> bytes:
        return self.items.followed_by([""]) + b"\n"

    def offsets(self) -> Ints:
        """[item + 1]: where each begins in the text."""
        return offsets_of(self.items.ends - self.items.starts)


def _fillers(segment: Segment) -> Ints:
    """[part]: what it stands for, if it is no text that is read."""
    parts, outline = segment.parts, segment.outline
    is_tag_of_space = parts.have(Role.SPACE) & ~(parts.are(Kind.OPENING) & (parts.partners >= 0))
    # Side by side, two readings are versions of one passage, and two words are two.
    abuts = np.roll(parts.are(Kind.CLOSING) & ~outline.is_skipped, 1) & parts.are(Kind.OPENING)
    for are_apart in parts.have(Role.READING), parts.have(Role.WORD) & ~parts.have(Role.PUNCTUATION):
        is_tag_of_space |= abuts & are_apart & np.roll(are_apart, 1)
    is_space = (parts.are(Kind.LAYOUT) | is_tag_of_space) & ~outline.is_skipped
    is_space |= parts.have(Role.BLOCK) & outline.is_skipped
    is_newline = parts.have(Role.NEWLINE) & ~parts.are(Kind.CLOSING) & ~outline.is_skipped
    return np.select([outline.is_break, is_newline, is_space], [_BLANK_LINE, _NEWLINE, _SPACE], _NOTHING)


def _drop_space_in_words(segment: Segment, order: Ints, is_read: Bools, fillers: Ints) -> None:
    """Around `<lb break="no"/>` a word goes on, however the file is laid out."""
    milestones = np.flatnonzero((segment.parts.have(Role.MILESTONE) & ~segment.outline.is_skipped)[order])
    tags = segment.parts.typed.take(order[milestones]).tolist()
    joining = milestones[np.array([bool(_JOINS_WORD.search(tag)) for tag in tags], bool)]
    if len(joining):
        ends = np.concatenate([[-1], np.flatnonzero(is_read | (fillers == _BLANK_LINE)), [len(order)]])
        gaps = np.unique(ends.searchsorted(joining))
        fillers[ranges(ends[gaps - 1] + 1, ends[gaps] - ends[gaps - 1] - 1)] = _NOTHING


class Places(NamedTuple):
    """Where each word's token is. Every field has an item for each word."""

    # The items of the prose in which it begins and ends.
    first_items: Ints
    last_items: Ints
    # Its bytes in the segment.
    starts: Ints
    ends: Ints


class CutProse(NamedTuple):
    batch: Batch
    prose: Prose
    places: Places
    # The opening tags of the document's own `<w>` and `<pc>`, as parts, and the word that each belongs to.
    word_tags: Ints
    tagged_words: Ints
    # [word]: whether it lies in one of the document's own sentences.
    is_in_own_sentence: Bools


def cut_prose(segment: Segment, prose: Prose, splitter: Splitter, with_paragraphs: bool) -> CutProse:
    """The document's own words and sentences stay as they are."""
    prose, word_items, elements = _word_elements(segment, prose)
    # With spaces around them, no token crosses their ends.
    spaced = prose.with_fillers(word_items, " ") if len(word_items) else prose
    batch = splitter.split(Chunk(spaced.text(), segment.chunk.source), "text")
    forms, token_bounds, _ = batch.typed()
    tokens = rows_of(token_bounds)
    offsets = spaced.offsets()
    first_items = offsets.searchsorted(forms.starts[tokens], "right") - 1
    last_items = offsets.searchsorted(forms.ends[tokens], "left") - 1
    # How far into those items each begins and ends.
    begun, ended = forms.starts[tokens] - offsets[first_items], forms.ends[tokens] - offsets[last_items]

    word_tags = tagged_words = word_items[:0]
    if len(word_items):
        own = elements[first_items]
        is_first = (own < 0) | (np.diff(own, prepend=-1) != 0)
        is_last = np.roll(is_first, -1)
        first_items, begun, last_items, ended = (
            first_items[is_first],
            begun[is_first],
            last_items[is_last],
            ended[is_last],
        )
        offsets = prose.offsets()
        spans = Strings(prose.text(), offsets[first_items] + begun, offsets[last_items] + ended)
        batch = _with_own_words(batch, is_first, own[is_first] >= 0, spans)
        word_tags, tagged_words = _tags_of_words(segment, prose, word_items, elements, own[is_first])

    parts = segment.parts
    firsts, lasts = prose.order[first_items], prose.order[last_items]
    is_entity = parts.are(Kind.ENTITY)
    starts = parts.typed.starts[firsts] + np.where(is_entity[firsts], 0, begun)
    ends = np.where(is_entity[lasts], parts.typed.ends[lasts], parts.typed.starts[lasts] + ended)
    bounds, is_in_own_sentence = _with_own_sentences(segment, prose, batch.bounds, first_items)
    batch = batch._replace(bounds=bounds)
    newlines = np.flatnonzero(np.frombuffer(parts.typed.data, np.uint8, parts.size) == ord("\n"))
    batch = batch._replace(
        lines=segment.chunk.first_line + newlines.searchsorted(starts),
        format="xml",
        paragraphs=_paragraph_starts(segment, prose, first_items[bounds[:-1]]) if with_paragraphs else None,
    )
    places = Places(first_items, last_items, starts, ends)
    return CutProse(batch, prose, places, word_tags, tagged_words, is_in_own_sentence)


def _word_elements(segment: Segment, prose: Prose) -> tuple[Prose, Ints, Ints]:
    """The items that are tags of outermost words, and [item]: the number of the word that it lies in, or -1.

    The elements of a word that is in several parts have one number, and the prose has nothing between them.
    """
    parts, order = segment.parts, prose.order
    is_tag = parts.have(Role.WORD) & (parts.partners >= 0) & ~segment.outline.is_skipped
    if not is_tag.any():
        return prose, order[:0], order[:0]
    steps = (is_tag * np.where(parts.are(Kind.OPENING), 1, -1))[order]
    depths = np.cumsum(steps)
    openings = np.flatnonzero((steps > 0) & (depths == 1))
    closings = np.flatnonzero((steps < 0) & (depths == 0))
    tags = parts.typed.take(order[openings]).tolist()
    goes_on = np.array(["part" in tag and attributes_of(tag).get("part") in ("M", "F") for tag in tags], bool)
    texts_before = offsets_of(segment.outline.is_read[order])
    previous = np.append(-1, closings[:-1])
    goes_on &= (previous >= 0) & (texts_before[openings] == texts_before[previous])
    prose = prose.with_fillers(ranges(previous[goes_on], openings[goes_on] + 1 - previous[goes_on]), "")

    numbers = np.append(-1, np.cumsum(~goes_on) - 1)[openings.searchsorted(np.arange(len(order)), "right")]
    outer_tags = np.append(openings[~goes_on], closings[~np.roll(goes_on, -1)])
    return prose, outer_tags, np.where(depths > 0, numbers, -1)


def _with_own_words(batch: Batch, is_first: Bools, is_own: Bools, spans: Strings) -> Batch:
    """Each word that is not first joins the one before it. The other arguments have an item for each that is left."""
    own = np.flatnonzero(is_own)
    spellings = rewritten(spans.take(own), b" \t\n", lambda text: " ".join(text.split()))
    words = replaced(batch.words.take(is_first), own, spellings)
    begins_token = np.zeros(len(is_first) + 1, bool)
    begins_token[batch.typed().bounds] = True
    token_bounds = np.flatnonzero(begins_token[np.append(is_first, True)])
    is_bound = np.append(is_first, True)[batch.bounds]
    return batch._replace(
        words=words,
        bounds=offsets_of(is_first)[batch.bounds[is_bound]],
        tokens=Tokens(spans.take(token_bounds[:-1]), token_bounds),
        is_spaceless=False,
    )


def _tags_of_words(segment: Segment, prose: Prose, word_items: Ints, elements: Ints, own: Ints) -> tuple[Ints, Ints]:
    """`own` has the number of each word's element, or -1."""
    is_opening = (segment.parts.have(Role.WORD) & segment.parts.are(Kind.OPENING))[prose.order]
    items = np.flatnonzero(is_opening & (elements >= 0) & (np.append(-1, elements[:-1]) < 0))
    word_of_element = np.full(len(word_items), -1, np.int64)
    word_of_element[own[own >= 0]] = np.flatnonzero(own >= 0)
    words = word_of_element[elements[items]]
    return prose.order[items[words >= 0]], words[words >= 0]


def _with_own_sentences(segment: Segment, prose: Prose, bounds: Ints, first_items: Ints) -> tuple[Ints, Bools]:
    """The bounds less those inside the document's own `<s>` elements; and whether each word lies in one of those."""
    is_tag = (segment.parts.have(Role.SENTENCE) & segment.outline.is_break)[prose.order]
    tags = np.flatnonzero(is_tag)
    if not len(tags):
        return bounds, np.zeros(len(first_items), bool)
    last_tags = tags.searchsorted(first_items)
    is_inside = np.append(False, segment.parts.are(Kind.OPENING)[prose.order[tags]])[last_tags]
    goes_on = np.append(is_inside & (np.diff(last_tags, prepend=-1) == 0), False)
    return bounds[~goes_on[bounds]], is_inside


def _paragraph_starts(segment: Segment, prose: Prose, first_items: Ints) -> Bools:
    """[sentence]: whether a block other than a sentence has begun or ended since the sentence before."""
    breaks_before = offsets_of((segment.outline.is_break & ~segment.parts.have(Role.SENTENCE))[prose.order])
    begins_with_sentence = segment.parts.have(Role.SENTENCE)[segment.outline.is_break][:1].any()
    return np.diff(breaks_before[first_items], prepend=0 if begins_with_sentence else -1) > 0
