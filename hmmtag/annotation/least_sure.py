"""Choosing the sentences whose correction would teach a model most: uncertainty sampling (Lewis and Gale 1994).

A word's doubt is 1 less its best posterior, summed over the text. A sentence is worth the doubt of its distinct words,
over its length. Once one is chosen its words count for less, so that the next is about other words.
"""

import heapq
from collections.abc import Iterable, Iterator

import numpy as np

from hmmtag.annotation.annotator import Annotator, Request
from hmmtag.base.arrays import Floats, Ints, consecutive_offsets, lengths_of, rows_of, sums_by
from hmmtag.base.parallel import ordered_map
from hmmtag.formats.vrt import Markup
from hmmtag.text.batch import Batch
from hmmtag.text.spool import Spool
from hmmtag.text.strings import distinct_rows

# Added to a sentence's length, since each sentence takes some time however short it is.
EXTRA_LENGTH = 3
# What is left of a word's doubt once a sentence with it is chosen.
DOUBT_LEFT = 0.1
# Memory is bounded: a word's doubt is kept in the slot of its hash, and only so many of the best sentences are weighed.
SLOTS = 1 << 22
POOL_PER_SENTENCE = 20
LEAST_POOL = 50_000

# A sentence's worth, negated so that the best sorts first; its number; its length; and the slots of its distinct words.
_Sentence = tuple[float, int, int, Ints]


def least_sure(
    batches: Iterable[Batch], count: int, annotator: Annotator, request: Request, jobs: int | None
) -> Iterator[Batch]:
    """The chosen sentences, in the order of the input, which waits in a private temporary file."""
    asked = Request(probabilities=True, keep_tags=request.keep_tags, tagset=request.tagset)

    def with_doubts(batch: Batch) -> tuple[Batch, Floats]:
        posteriors = annotator.annotate(batch, asked).posteriors
        assert posteriors
        offsets, _, values = posteriors
        # The likeliest comes first. An impossible sentence has none.
        return batch, 1 - np.where(lengths_of(offsets) > 0, np.append(values, 0)[offsets[:-1]], 0)

    with Spool() as spool:
        doubts = np.zeros(SLOTS)
        for batch, word_doubts in ordered_map(with_doubts, (batch for batch in batches if batch.sentence_count), jobs):
            # Markup would not be well formed around a few of its sentences.
            spool.add(batch._replace(source_text=None) if isinstance(batch.source_text, Markup) else batch)
            np.add.at(doubts, _slots_of(batch), word_doubts)
        pool = _best_sentences(spool, doubts, max(POOL_PER_SENTENCE * count, LEAST_POOL))
        yield from _sentences_numbered(spool, np.sort(_chosen_from(pool, doubts, count)))


def _slots_of(batch: Batch) -> Ints:
    return (batch.words.hashes() % np.uint64(SLOTS)).astype(np.int64)


def _best_sentences(batches: Iterable[Batch], doubts: Floats, size: int) -> list[_Sentence]:
    """Sorted. A wording that is in the pool already is worth nothing, and so is chosen only if nothing else is left."""
    pool: list[_Sentence] = []
    wordings: set[bytes] = set()
    least_worth = -1.0
    done = 0
    for batch in batches:
        slots = _slots_of(batch)
        sentences = rows_of(batch.bounds)
        _, firsts = distinct_rows(sentences, slots)
        lengths = lengths_of(batch.bounds)
        worths = sums_by(sentences[firsts], doubts[slots[firsts]], len(lengths)) / (lengths + EXTRA_LENGTH)
        bounds = sentences[firsts].searchsorted(np.arange(len(lengths) + 1))
        for number in np.flatnonzero(worths > least_worth).tolist():
            distinct = slots[firsts[bounds[number] : bounds[number + 1]]]
            is_repeat = distinct.tobytes() in wordings
            wordings.add(distinct.tobytes())
            worth, distinct = (0.0, distinct[:0]) if is_repeat else (float(worths[number]), distinct)
            pool.append((-worth, done + number, int(lengths[number]), distinct))
        if len(pool) > 2 * size:
            pool = sorted(pool)[:size]
            wordings, least_worth = {slots.tobytes() for *_, slots in pool}, -pool[-1][0]
        done += batch.sentence_count
    return sorted(pool)[:size]


def _chosen_from(queue: list[_Sentence], doubts: Floats, count: int) -> list[int]:
    """A sentence's worth only falls, so one is weighed again only when it comes to the top (Minoux 1978)."""
    chosen: list[int] = []
    while queue and len(chosen) < count:
        _, number, length, slots = heapq.heappop(queue)
        now = (-float(doubts[slots].sum()) / (length + EXTRA_LENGTH), number, length, slots)
        if queue and now > queue[0]:
            heapq.heappush(queue, now)
        else:
            chosen.append(number)
            doubts[slots] *= DOUBT_LEFT
    return chosen


def _sentences_numbered(batches: Iterable[Batch], numbers: Ints) -> Iterator[Batch]:
    done = 0
    last_source = None
    for batch in batches:
        own = numbers[numbers.searchsorted(done) : numbers.searchsorted(done + batch.sentence_count)] - done
        done += batch.sentence_count
        runs = consecutive_offsets(own) if len(own) else own
        for first, last in zip(own[runs[:-1]].tolist(), own[runs[1:] - 1].tolist()):
            begins_document = batch.is_among_several and batch.source != last_source
            last_source = batch.source
            yield batch.sentences(first, last + 1)._replace(begins_document=begins_document)
