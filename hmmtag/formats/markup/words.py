"""Cutting a segment's prose into sentences and words, and finding each word in the document."""

from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints, offsets_of, ranges, rows_of
from hmmtag.formats.markup.dialects import Role
from hmmtag.formats.markup.parts import attributes_of
from hmmtag.formats.markup.prose import Prose
from hmmtag.formats.markup.segments import Segment
from hmmtag.kernels.text.markup import Kind
from hmmtag.text.batch import Batch, Tokens
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import replaced, rewritten
from hmmtag.text.strings import Strings
from hmmtag.tokenizing.splitter import Splitter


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
