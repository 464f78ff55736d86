"""A segment's prose as plain text, cut into sentences and tokens that are each found again in the document."""

import re
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints, lengths_of, offsets_of, ranges
from hmmtag.base.errors import quoted
from hmmtag.formats.markup.outline import Role, Segment, attributes_of
from hmmtag.formats.markup.parsers import Kind, MarkupError
from hmmtag.text.batch import Batch, Tokens
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import replaced
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.splitter import Splitter

# The form feed keeps the splitter from taking <br> for a mere wrapping of Chinese text.
_FILLERS = ["", " ", "\n\f", "\n\n"]
_NOTHING, _SPACE, _NEWLINE, _BLANK_LINE = range(4)
_LAST_HYPHEN = re.compile("(?<![ -])(-|\u2010|¬|⸗)$".encode())


class Prose(NamedTuple):
    # [item]: the part that it stands for. The items are in reading order.
    order: Ints
    # What each item adds to the text. Text that is read as it was typed is a span of the document.
    items: Strings
    # The items that are text, or that end a paragraph.
    solid: Ints

    @classmethod
    def of(cls, segment: Segment) -> "Prose":
        parts = segment.parts
        order = segment.outline.reading_order(parts)
        fillers = _fillers(segment)[order]
        is_read = segment.outline.is_read[order]
        # A CR is left only where the document is kept byte for byte.
        items = Strings(segment.chunk.data.replace(b"\r", b" "), parts.typed.starts[order], parts.typed.ends[order])
        filled = np.flatnonzero(~is_read)
        items = replaced(items, filled, Strings.of(_FILLERS).take(fillers[filled]))
        escaped = np.flatnonzero(is_read & parts.are(Kind.ENTITY)[order])
        if len(escaped):
            items = replaced(items, escaped, _expanded(segment, order[escaped]))
        prose = cls(order, items, np.flatnonzero(is_read | (fillers == _BLANK_LINE)))

        milestones = np.flatnonzero((parts.have(Role.MILESTONE) & ~segment.outline.is_skipped)[order])
        joins = [attributes.get("break") == "no" for attributes in _attributes(segment, order[milestones])]
        for before in prose.close_up(milestones[np.array(joins, bool)]):
            # The hyphen goes too, unless the document makes a token of it.
            hyphen = _LAST_HYPHEN.search(items.data, items.starts[before], items.ends[before])
            if hyphen and not parts.roles[order[before + 1]] & Role.PUNCTUATION:
                items.ends[before] = hyphen.start()
        return prose

    def close_up(self, places: Ints) -> list[int]:
        """Take away the space around these items, however the file is laid out. Gives the text before each."""
        data, starts, ends = self.items.data, self.items.starts, self.items.ends
        gaps = np.unique(self.solid.searchsorted(places)) if len(places) else places
        gaps = gaps[(gaps > 0) & (gaps < len(self.solid))]
        closed = []
        for before, after in zip(self.solid[gaps - 1].tolist(), self.solid[gaps].tolist()):
            left, right = data[starts[before] : ends[before]].rstrip(), data[starts[after] : ends[after]].lstrip()
            if left and right:
                ends[before], starts[after] = starts[before] + len(left), ends[after] - len(right)
                ends[before + 1 : after] = starts[before + 1 : after]
                closed.append(before)
        return closed

    def text(self) -> tuple[bytes, Ints]:
        """With the offset of each item in it."""
        return self.items.followed_by([""]) + b"\n", offsets_of(self.items.ends - self.items.starts)


def _fillers(segment: Segment) -> Ints:
    """[part]: what it stands for, if it is no text that is read."""
    parts, outline = segment.parts, segment.outline
    is_tag_of_space = parts.have(Role.SPACE | Role.NEWLINE) & ~parts.are(Kind.OPENING)
    # Side by side, two readings are versions of one passage, and two words are two.
    abuts = np.roll(parts.are(Kind.CLOSING) & ~outline.is_skipped, 1) & parts.are(Kind.OPENING)
    for are_apart in parts.have(Role.READING), parts.have(Role.WORD) & ~parts.have(Role.PUNCTUATION):
        is_tag_of_space |= abuts & are_apart & np.roll(are_apart, 1)
    is_space = (parts.are(Kind.LAYOUT) | is_tag_of_space) & (~outline.is_skipped | parts.have(Role.SKIPPED))
    is_space |= parts.have(Role.BLOCK) & outline.is_skipped
    is_newline = parts.have(Role.NEWLINE) & parts.are(Kind.EMPTY) & ~outline.is_skipped
    return np.select([outline.is_break, is_newline, is_space], [_BLANK_LINE, _NEWLINE, _SPACE], _NOTHING)


def _expanded(segment: Segment, entities: Ints) -> Strings:
    numbers, distinct = segment.parts.typed.take(entities).distinct()
    texts = Strings.of([_text_of(segment, distinct[n], distinct.starts[n]) for n in range(len(distinct))]).take(numbers)
    if (texts.ends - texts.starts).sum() > limits.SENTENCE_BYTES:
        raise segment.chunk.error(0, "the entities from here on grow past the limit of 32 MB; write their text out")
    return texts


def _text_of(segment: Segment, entity: str, byte: int) -> str:
    try:
        return segment.text_of(entity).replace("\r", " ")
    except MarkupError as error:
        raise segment.chunk.error(segment.chunk.row_at(byte), f"the entity {quoted(entity)} {error}") from None


def _attributes(segment: Segment, tags: Ints) -> list[dict[str, str]]:
    """Those of each of these parts, with their entities read."""
    numbers, distinct = segment.parts.typed.take(tags).distinct()
    rows = list(map(attributes_of, distinct.tolist()))

    def text_of(byte: int, entity: re.Match[str]) -> str:
        return _text_of(segment, entity[0], byte)

    for row, byte in zip(rows, distinct.starts.tolist()):
        for name, value in row.items():
            if "&" in value:
                row[name] = re.sub(r"&[^\s&;]+;", partial(text_of, byte), value)
    return [rows[number] for number in numbers.tolist()]


class OwnWords(NamedTuple):
    """The document's own outermost `<w>` and `<pc>` elements. A word may be several of those."""

    # [element]: the items of its tags, its attributes, and the number of its word.
    openings: Ints
    closings: Ints
    attributes: list[dict[str, str]]
    numbers: Ints

    @classmethod
    def of(cls, segment: Segment, prose: Prose) -> "OwnWords":
        """The prose loses the space that their attributes deny."""
        parts = segment.parts
        tags = np.flatnonzero(
            (parts.have(Role.WORD) & (parts.partners >= 0) & ~segment.outline.is_skipped)[prose.order]
        )
        opens = parts.kinds[prose.order[tags]] == Kind.OPENING
        depths = np.cumsum(2 * opens - 1)
        openings, closings = tags[opens & (depths == 1)], tags[depths == 0]
        attributes = _attributes(segment, prose.order[openings])

        def having(name: str, *values: str) -> Bools:
            return np.array([row.get(name) in values for row in attributes], bool)

        goes_on = having("part", "M", "F")
        goes_on &= prose.solid.searchsorted(openings) == np.append(-1, prose.solid.searchsorted(closings))[:-1]
        prose.close_up(openings[goes_on | having("join", "left", "both")])
        prose.close_up(closings[having("join", "right", "both")])
        return cls(openings, closings, attributes, np.cumsum(~goes_on) - 1)

    def edges(self) -> tuple[Ints, Ints]:
        """[word]: its first element, and its last."""
        return np.flatnonzero(np.diff(self.numbers, prepend=-1)), np.flatnonzero(np.diff(self.numbers, append=-1))


class CutProse(NamedTuple):
    batch: Batch
    # [item]: its part.
    order: Ints
    # [token]: the items in which it begins and ends, and its bytes in the segment.
    first_items: Ints
    last_items: Ints
    starts: Ints
    ends: Ints
    own: OwnWords
    # [own element]: its token, or -1 if it has no text.
    own_tokens: Ints
    # [sentence]: whether it is one of the document's own.
    is_own_sentence: Bools


def cut_prose(segment: Segment, splitter: Splitter, with_paragraphs: bool) -> CutProse:
    """The document's own words and sentences stay as they are."""
    parts, prose = segment.parts, Prose.of(segment)
    own = OwnWords.of(segment, prose)
    text, offsets = prose.text()
    if len(own.numbers):
        batch, own_tokens = _with_own_words(prose, own, splitter, segment.chunk.source)
    else:
        batch, own_tokens = splitter.split(Chunk(text, segment.chunk.source), "text"), own.numbers
    forms, token_bounds, _ = batch.typed()
    first_items, last_items = offsets.searchsorted(forms.starts, "right") - 1, offsets.searchsorted(forms.ends) - 1

    # A token that has any of an entity's text has all its bytes.
    starts, ends = forms.starts + (prose.items.starts - offsets[:-1])[first_items], forms.ends
    ends = ends + (prose.items.starts - offsets[:-1])[last_items]
    is_entity = parts.are(Kind.ENTITY)[prose.order]
    if is_entity.any():
        starts = np.where(is_entity[first_items], parts.typed.starts[prose.order][first_items], starts)
        ends = np.where(is_entity[last_items], parts.typed.ends[prose.order][last_items], ends)

    # [sentence]: its first item, and how many tags of the document's own sentences come before that.
    beginnings = first_items[token_bounds.searchsorted(batch.bounds[:-1]) if batch.tokens else batch.bounds[:-1]]
    is_break, is_sentence_tag = segment.outline.is_break[prose.order], parts.have(Role.SENTENCE)[prose.order]
    sentence_tags = np.flatnonzero(is_break & is_sentence_tag)
    tags_before = sentence_tags.searchsorted(beginnings)
    is_own = np.append(False, parts.kinds[prose.order[sentence_tags]] == Kind.OPENING)[tags_before]
    is_kept = ~is_own | (np.diff(tags_before, prepend=-1) > 0)
    blocks_before = offsets_of(is_break & ~is_sentence_tag)[beginnings[is_kept]]
    paragraphs = np.diff(blocks_before, prepend=0 if is_sentence_tag[is_break][:1].any() else -1) > 0

    newlines = np.flatnonzero(np.frombuffer(segment.chunk.data, np.uint8) == ord("\n"))
    lines = segment.chunk.first_line + newlines.searchsorted(starts)
    batch = batch._replace(
        bounds=batch.bounds[np.append(is_kept, True)],
        lines=lines.repeat(lengths_of(token_bounds)) if batch.tokens else lines,
        format="xml",
        paragraphs=paragraphs if with_paragraphs else None,
    )
    return CutProse(batch, prose.order, first_items, last_items, starts, ends, own, own_tokens, is_own[is_kept])


def _with_own_words(prose: Prose, own: OwnWords, splitter: Splitter, source: str) -> tuple[Batch, Ints]:
    """The splitter finds the sentences, and the tokens outside the document's own. Also each element's token."""
    text, offsets = prose.text()
    firsts, lasts = own.edges()
    edges = np.stack([own.openings[firsts], own.closings[lasts]], axis=1).ravel()
    # A tab keeps other text from making one token with an own word. Other spacing helps to find the sentences.
    gaps = np.concatenate([[0], prose.solid.searchsorted(edges), [len(prose.solid)]]).reshape(-1, 2)
    tabs = edges[(gaps[:, 0] < gaps[:, 1]).repeat(2)[1:-1]]
    spaced = prose._replace(items=replaced(prose.items, tabs, Strings.of(["\t"]).take(np.zeros_like(tabs))))
    spaced_text, spaced_offsets = spaced.text()
    batch = splitter.split(Chunk(spaced_text, source), "text")
    forms, token_bounds, _ = batch.typed()
    items = spaced_offsets.searchsorted(forms.starts, "right") - 1
    shifts = (offsets - spaced_offsets)[items]
    is_free = edges.searchsorted(items) % 2 == 0

    spans, words, kept = [], [], []
    words_of = cache(_words_of)
    for number, (start, end) in enumerate(offsets[edges].reshape(-1, 2).tolist()):
        typed = text[start:end]
        attributes = own.attributes[firsts[number]]
        if found := words_of(typed, attributes.get("norm", ""), attributes.get("pos")):
            spans.append((end - len(typed.lstrip()), start + len(typed.rstrip())))
            words.append(found)
            kept.append(number)
    own_starts, own_ends = np.array(spans, np.int64).reshape(-1, 2).T
    own_bounds = offsets_of(list(map(len, words)))

    order = np.argsort(np.append((forms.starts + shifts)[is_free], own_starts), kind="stable")

    def merged(of_splitter: Ints, of_own: Ints) -> Ints:
        return np.append(of_splitter[is_free], of_own)[order]

    starts, ends = merged(forms.starts + shifts, own_starts), merged(forms.ends + shifts, own_ends)
    counts = merged(lengths_of(token_bounds), lengths_of(own_bounds))
    first_words = merged(token_bounds[:-1], len(batch.words) + own_bounds[:-1])
    all_words = Strings.joined([batch.words, Strings.of_rows(words)]).take(ranges(first_words, counts))
    tokens = Tokens(Strings(text, starts, ends), offsets_of(counts))
    # A sentence ends after the token that holds its last, unless that also holds the next.
    holders = starts.searchsorted(forms.starts + shifts, "right") - 1
    beginnings = token_bounds.searchsorted(batch.bounds[1:-1])
    beginnings = holders[beginnings][holders[beginnings] > holders[beginnings - 1]]
    bounds = tokens.bounds[np.unique(np.concatenate([[0], beginnings, [len(starts)]]))]
    token_of_word = np.full(len(firsts), -1, np.int64)
    token_of_word[kept] = starts.searchsorted(own_starts)
    return Batch(all_words, bounds, source=source, tokens=tokens), token_of_word[own.numbers]


def _words_of(typed: bytes, norm: str, pos: str | None) -> list[str]:
    """`norm` gives the words of a multiword token, or the spelling of a word that was broken. Else it is ignored."""
    pieces, words = typed.decode().split(), norm.split("+")
    if pieces and len(words) > 1 and all(map(str.strip, words)) and (pos is None or pos.count("+") == len(words) - 1):
        return words
    if pieces and re.sub(r"[\s-]", "", norm) == "".join(pieces).replace("-", "") != "":
        return [norm] if len(pieces) > 1 or " " in norm else pieces
    return [" ".join(pieces)] if pieces else []
