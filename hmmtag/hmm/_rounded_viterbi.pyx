"""Viterbi over the rounded tables of _factors.pyx, at several times the speed of _viterbi.pyx.

That kernel waits on memory. This one lists the cells of many sentences at once, so it can prefetch each weight long
before it needs it. Where rounding could have changed a path it gives the sentence up, so together the two give
exactly what _viterbi.pyx would.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from hmmtag.hmm._factors cimport LEAST, MOST, SCALE, FactorTables, RoundedEntry
from hmmtag.base._machine cimport prefetch
from hmmtag.hmm._scoring cimport Candidate

cdef enum:
    # Sentences are taken until they have this many cells, which then still fit in the nearest caches.
    ENOUGH_CELLS = 2500
    # A sentence that would pass this is given up.
    MOST_CELLS = 1 << 15
    # A cell's entries are found, then it is weighed, then it is reached. Each stage runs so many cells ahead of the
    # next, and prefetches what the next will read.
    AHEAD = 24
    # A column of up to this many cells is copied from a pattern, with no loop whose end would be mispredicted.
    PATTERN = 12
    # In units, the most that a word can put between two paths: on each, four terms are rounded and one is cut.
    # One more unit covers the rounding in _viterbi.pyx itself.
    ROUNDING = 7
    # A word that adds less than this may have a term that was raised to the least.
    DOUBTFUL = (LEAST + 4 * MOST) * SCALE
    # Added to the tag of a cell whose source won by no more than the rounding.
    UNCLEAR = 1 << 16

cdef struct Ends:
    # Where a cell's two candidates stand among the records, in bytes.
    uint32_t previous, this

cdef struct Cell:
    int64_t score  # first what the cell itself adds, then the best path to it
    const int32_t* steps
    Cell* source
    uint32_t arriving, leaving, pair, tag

cdef struct Weights:
    const char* records
    const RoundedEntry* arriving
    const RoundedEntry* leaving
    const int32_t* steps
    const RoundedEntry* pairs
    uint32_t size

cdef Ends PATTERNS[PATTERN + 1][PATTERN + 1][PATTERN]


cdef inline void list_ends(Ends* ends, Ends first, int64_t previous_count, int64_t count) noexcept nogil:
    cdef int64_t j, k
    for j in range(previous_count):
        for k in range(count):
            ends[j * count + k] = Ends(first.previous + j * sizeof(Candidate), first.this + k * sizeof(Candidate))


for previous_count in range(1, PATTERN + 1):
    for count in range(1, PATTERN // previous_count + 1):
        list_ends(PATTERNS[previous_count][count], Ends(0, 0), previous_count, count)


def viterbi(
    FactorTables tables, const int64_t[::1] offsets, const Candidate[::1] records, const int64_t[::1] entries,
    const int64_t[::1] bounds,
):
    best_tags, given_up = np.empty(entries.shape[0], np.int64), np.zeros(bounds.shape[0] - 1, np.uint8)
    cdef int64_t[::1] path = best_tags
    cdef uint8_t[::1] failed = given_up
    cdef Trellis trellis = Trellis(tables, offsets, records)
    with nogil:
        trellis.decode(&entries[0], &bounds[0], failed.shape[0], &path[0], &failed[0])
    return best_tags, given_up.view(bool)


cdef class Trellis:
    # A sentence has a column for each word and two for its end. A column's cell j * count + k is its candidate k
    # after the previous column's candidate j. Cell 0, and each sentence's last, is the start of the next sentence.
    cdef Weights weights
    cdef const int64_t* offsets
    cdef uint64_t[::1] room
    cdef Cell* cells
    cdef Ends* ends
    cdef uint32_t* counts
    cdef int64_t column_count, cell_count

    def __init__(self, FactorTables tables, const int64_t[::1] offsets, const Candidate[::1] records):
        cdef int64_t size = MOST_CELLS + PATTERN + 2 * AHEAD + 1
        self.offsets = &offsets[0]
        self.weights = Weights(
            <const char*>&records[0], <RoundedEntry*>tables.arriving, <RoundedEntry*>tables.leaving,
            <int32_t*>tables.steps, <RoundedEntry*>tables.pairs, tables.size,
        )
        self.room = np.empty(size * (sizeof(Cell) + sizeof(Ends) + sizeof(uint32_t)) // 8 + 1, np.uint64)
        self.cells = <Cell*>&self.room[0]
        self.ends = <Ends*>(self.cells + size)
        self.counts = <uint32_t*>(self.ends + size)
        self.ends[0] = Ends(0, 0)

    cdef void decode(
        self, const int64_t* entries, const int64_t* bounds, int64_t sentences, int64_t* path, uint8_t* failed
    ) noexcept nogil:
        cdef int64_t n, i, first = 0, last = 0, length, column
        cdef Cell* cell
        while first < sentences:
            self.column_count, self.cell_count = 0, 1
            while last < sentences and self.cell_count < ENOUGH_CELLS:
                for i in range(bounds[last] + 4 * AHEAD, min(bounds[last + 1] + 4 * AHEAD, bounds[sentences])):
                    prefetch(self.offsets + entries[i])
                failed[last] = not self.lay_out(entries + bounds[last], bounds[last + 1] - bounds[last])
                last += 1
            self.run_up()
            column, cell = 0, self.cells
            for n in range(first, last):
                if not failed[n]:
                    length = bounds[n + 1] - bounds[n]
                    cell = self.advance(column, cell, length + 2)
                    failed[n] = not trace_back(cell, length, path + bounds[n])
                    column += length + 2
            first = last

    cdef bint lay_out(self, const int64_t* entries, int64_t length) noexcept nogil:
        # Adds a sentence's columns, unless they do not fit.
        cdef const int64_t* offsets = self.offsets
        cdef uint32_t* counts = self.counts + self.column_count
        cdef Ends* ends = self.ends + self.cell_count
        cdef const Ends* full = self.ends + MOST_CELLS
        cdef const char* records = self.weights.records
        cdef Ends first = Ends(0, 0)
        cdef int64_t i, count = 1, previous_count, start
        for i in range(length):
            start = offsets[entries[i]]
            previous_count, count = count, offsets[entries[i] + 1] - start
            first = Ends(first.this, start * sizeof(Candidate))
            prefetch(records + first.this)
            prefetch(records + first.this + count * sizeof(Candidate) - 1)
            if (previous_count + 1) * count >= full - ends:
                return False
            add_column(ends, first, previous_count, count)
            counts[i] = count
            ends += previous_count * count
        add_column(ends, Ends(first.this, 0), count, 1)
        ends[count], counts[length], counts[length + 1] = Ends(0, 0), 1, 1
        self.column_count += length + 2
        self.cell_count = ends + count + 1 - self.ends
        return True

    cdef void run_up(self) noexcept nogil:
        # Gives the first two stages their lead, and cells of boundaries to run on into at the end.
        cdef int64_t i
        for i in range(2 * AHEAD + 1):
            self.ends[self.cell_count + i] = Ends(0, 0)
            find_entries(&self.weights, self.cells + i, self.ends + i)
        for i in range(AHEAD + 1):
            weigh(&self.weights, self.cells + i, self.ends + i)

    cdef Cell* advance(self, int64_t first_column, Cell* start, int64_t column_count) noexcept nogil:
        # v(k, l) = max over j of v(j, k) + steps(j, k)[l], plus what (k, l) adds itself. Returns the last cell.
        cdef const uint32_t* counts = self.counts + first_column
        cdef const Ends* ends = self.ends + (start + 1 - self.cells)
        cdef Weights weights = self.weights
        cdef Cell* previous = start
        cdef Cell* cell = start + 1
        cdef Cell* first
        cdef Cell* source
        cdef Cell* rival
        cdef RoundedEntry pair
        cdef int64_t i, stride = 1, best, score, tag, offset
        cdef uint64_t margin = 0
        for i in range(column_count):
            first, offset = cell, ends.previous
            margin += ROUNDING
            for _ in range(stride * counts[i]):
                find_entries(&weights, cell + 2 * AHEAD, ends + 2 * AHEAD)
                weigh(&weights, cell + AHEAD, ends + AHEAD)
                tag, source = cell.tag, previous + (ends.previous - offset) // sizeof(Candidate)
                best, rival = source.score + source.steps[tag], source + stride
                while rival < first:
                    score = rival.score + rival.steps[tag]
                    if <uint64_t>(score - best) + margin <= 2 * margin:
                        cell.tag |= UNCLEAR
                    source = rival if score > best else source
                    best = max(score, best)
                    rival += stride
                pair = weights.pairs[cell.pair]
                cell.score += best + (pair.weight & -<int32_t>(pair.index == cell.leaving))
                cell.source = source
                cell, ends = cell + 1, ends + 1
            previous, stride = first, counts[i]
        return cell - 1


cdef inline void add_column(Ends* ends, Ends first, int64_t previous_count, int64_t count) noexcept nogil:
    cdef int64_t k
    cdef uint64_t both
    cdef uint64_t copy[PATTERN]  # written in place, the pattern would not be added in vectors
    if previous_count * count > PATTERN:
        list_ends(ends, first, previous_count, count)
        return
    memcpy(&both, &first, sizeof(both))
    memcpy(copy, PATTERNS[previous_count][count], sizeof(copy))
    for k in range(PATTERN):
        copy[k] += both
    memcpy(ends, copy, sizeof(copy))


cdef inline void find_entries(const Weights* weights, Cell* cell, const Ends* ends) noexcept nogil:
    cdef const Candidate* previous = <const Candidate*>(weights.records + ends.previous)
    cdef const Candidate* this = <const Candidate*>(weights.records + ends.this)
    cdef uint32_t arriving = this.state * weights.size + previous.tag
    cdef uint32_t leaving = previous.state * weights.size + this.tag
    prefetch(weights.arriving + arriving)
    prefetch(weights.leaving + leaving)
    cell.arriving, cell.leaving, cell.tag = arriving, leaving, this.tag


cdef inline void weigh(const Weights* weights, Cell* cell, const Ends* ends) noexcept nogil:
    # All that the cell adds but its pair.
    cdef const Candidate* this = <const Candidate*>(weights.records + ends.this)
    cdef RoundedEntry before = weights.arriving[cell.arriving], after = weights.leaving[cell.leaving]
    cell.score = <int64_t>(max(this.score, <double>LEAST) * SCALE) + before.weight + after.weight
    cell.steps, cell.pair = weights.steps + before.index, after.index + this.state
    prefetch(cell.steps)
    prefetch(cell.steps + weights.size - 1)
    prefetch(weights.pairs + cell.pair)


cdef inline bint trace_back(const Cell* cell, int64_t length, int64_t* path) noexcept nogil:
    # Any other path joins this one at some cell, so it is enough that each choice on it was a clear one.
    cdef int64_t i
    for i in range(length + 1, -1, -1):
        if cell.tag & UNCLEAR or cell.score - cell.source.score < DOUBTFUL:
            return False
        if i < length:
            path[i] = cell.tag
        cell = cell.source
    return True
