"""`xml`: running prose with XML or HTML markup. The prose is cut into sentences, and the markup is put back between."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Bools, Ints
from hmmtag.formats.markup.elements import Markup, inside_sentence_elements
from hmmtag.formats.markup.prose import Mark, Prose
from hmmtag.formats.markup.scanner import Scanner
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.registry import suffix_of
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.offsets import word_offsets
from hmmtag.text.strings import Strings
from hmmtag.tokenizing.splitter import Splitter

# The order of the lines between two words.
_IN_SENTENCE_BEFORE, _SENTENCE_END, _BETWEEN, _SENTENCE_START, _IN_SENTENCE_AFTER = range(5)
_SLOT_COUNT = 5
# More than this many characters or tags are not left to wait for the end of their chunk.
_MOST_WAITING = 1 << 18


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    prose = Prose(source, is_html="htm" in suffix_of(source))
    reader = _Reader(prose, options.splitter or Splitter(), options.offsets)
    for parts in Scanner(source).read(chunks):
        for part in parts:
            prose.add(part)
            if prose.size > reader.held_size + _MOST_WAITING:
                yield from reader.finished_sentences()
        yield from reader.finished_sentences()
    yield reader.split().batch


class _Split(NamedTuple):
    batch: Batch
    # [word, 2] Where each word lies in the prose.
    spans: Ints
    # The `Markup.places` of the prose's own marks.
    places: Ints


class _Reader:
    def __init__(self, prose: Prose, splitter: Splitter, wants_offsets: bool) -> None:
        self.prose = prose
        self.splitter = splitter
        self.wants_offsets = wants_offsets
        # The size of the unfinished sentence that was held back last time.
        self.held_size = 0

    def finished_sentences(self) -> Iterator[Batch]:
        """The last sentence may go on, so it waits. A long one is cut again only once it has doubled."""
        prose = self.prose
        if not prose.is_after_block() and 4096 < prose.size < 2 * self.held_size:
            return
        batch, spans, places = self.split()
        if prose.is_after_block() or (not batch.sentence_count and prose.size > _MOST_WAITING):
            prose.drop(prose.length, len(places))
            yield batch
        elif batch.sentence_count > 1:
            word = batch.bounds[-2]
            prose.drop(int(spans[word, 0]), int(np.searchsorted(places, 2 * word)))
            yield batch.sentences(0, batch.sentence_count - 1)
        self.held_size = prose.size
        prose.check_size()

    def split(self) -> _Split:
        prose = self.prose
        batch = self.splitter.split(Chunk(prose.text().encode(), prose.source), "text")
        spans = word_offsets(batch)
        marks = prose.marks
        words_before = _words_before(marks, spans)
        bounds, is_marked = _with_own_sentences(batch, marks, words_before)
        slots = _slots(marks, words_before, bounds)

        # Sentences that the document does not mark get tags of ours.
        unmarked = np.flatnonzero(~is_marked[bounds[:-1]])
        own_keys = np.maximum.accumulate(_SLOT_COUNT * words_before + slots)
        starts = _SLOT_COUNT * bounds[unmarked] + _SENTENCE_START
        ends = _SLOT_COUNT * bounds[unmarked + 1] + _SENTENCE_END
        keys = np.concatenate([own_keys, starts, ends])
        lines = Strings.of([mark.line for mark in marks] + ["<s>"] * len(starts) + ["</s>"] * len(ends))
        order = np.argsort(keys, kind="stable")
        places = (2 * (keys // _SLOT_COUNT) - (keys % _SLOT_COUNT <= _SENTENCE_END)).clip(0)

        word_lines, offsets = prose.in_source(spans)
        batch = batch._replace(
            bounds=bounds,
            lines=word_lines,
            format="xml",
            offsets=offsets if self.wants_offsets else None,
            source_text=Markup(lines.take(order), places[order]),
        )
        return _Split(batch, spans, places[: len(marks)])


def _words_before(marks: list[Mark], spans: Ints) -> Ints:
    """Markup inside a word, as in `<b>O</b>wls`, goes before the word if it opens an element and else after it."""
    positions = np.array([mark.position for mark in marks], np.int64)
    opens = np.array([mark.tag.opens for mark in marks], bool)
    ended = np.searchsorted(spans[:, 1], positions, "right")
    begun = np.searchsorted(spans[:, 0], positions, "left")
    return np.maximum.accumulate(np.where(opens, ended, begun))


def _with_own_sentences(batch: Batch, marks: list[Mark], words_before: Ints) -> tuple[Ints, Bools]:
    """The bounds, less those inside the document's own `<s>` elements; and whether each word lies in one of those."""
    own = np.flatnonzero([mark.is_sentence_tag for mark in marks])
    opens = np.array([marks[number].tag.opens for number in own], bool)
    is_inside = inside_sentence_elements(words_before[own], opens, len(batch.words))
    stays = ~np.append(is_inside, False)[batch.bounds] | np.isin(batch.bounds, words_before[own])
    stays[0] = True
    return batch.bounds[stays], is_inside


def _slots(marks: list[Mark], words_before: Ints, bounds: Ints) -> Ints:
    """A tag at the edge of a sentence goes inside if its partner is inside, so that elements nest where they can."""
    is_bound = np.zeros(bounds[-1] + 1, bool)
    is_bound[bounds] = True
    sentences = np.cumsum(is_bound)[words_before].tolist()
    is_at_edge = is_bound[words_before].tolist()
    slots = np.full(len(marks), _BETWEEN, np.int64)
    open_tags: defaultdict[str, list[int]] = defaultdict(list)
    for number, mark in enumerate(marks):
        if mark.tag.opens:
            open_tags[mark.tag.name].append(number)
        elif mark.tag.closes and open_tags[mark.tag.name]:
            partner = open_tags[mark.tag.name].pop()
            if is_at_edge[number] and not is_at_edge[partner] and sentences[number] == sentences[partner] + 1:
                slots[number] = _IN_SENTENCE_BEFORE
            if is_at_edge[partner] and not is_at_edge[number] and sentences[number] == sentences[partner]:
                slots[partner] = _IN_SENTENCE_AFTER
    # What comes before a tag that goes inside must go inside too.
    keys = _SLOT_COUNT * words_before + slots
    follows_inside = np.minimum.accumulate(keys[::-1])[::-1] == _SLOT_COUNT * words_before
    return np.where(follows_inside, _IN_SENTENCE_BEFORE, slots)
