"""Viterbi over the tables of fixed_point.pyx, at several times the speed of viterbi.pyx.

That kernel waits on memory. This one lists the cells of many sentences at once, so it can ask for each weight long
before it needs it. Where rounding could have changed a path it gives the sentence up, so together the two give
exactly what viterbi.pyx would.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from .fixed_point cimport LEAST, MOST, SCALE, FixedPointTables, Pair, Side, in_units

cdef extern from "prefetch.h" nogil:
    void prefetch(const void* address)

cdef enum:
    # Sentences are taken until they have this many cells, which then still fit in the nearest caches.
    ENOUGH_CELLS = 600
    # A sentence that would pass this is given up.
    MOST_CELLS = 1 << 15
    AHEAD = 24
    # A column of up to this many cells is copied from a pattern, with no loop whose end would be mispredicted.
    PATTERN = 12
    # Each word adds six rounded terms to each of two paths.
    ROUNDING = 6
    # A word that adds less than this may have a weight that was raised to the least.
    DOUBTFUL = (LEAST + 5 * MOST) * SCALE
    # Marks a cell's source that won by no more than the rounding.
    UNCLEAR = MOST_CELLS

cdef struct Candidate:
    uint32_t tag, state
    uint32_t sides  # where the sides of its state begin
    int32_t emission

cdef struct Cell:
    int64_t score  # first what the cell itself adds, then the best path to it
    const int32_t* steps
    uint32_t pair, side
    uint32_t tag, source

cdef struct Trellis:
    # A sentence has a column for each word and two for its end. A column's cell j * count + k is its candidate k
    # after the previous column's candidate j. Cell 0, and each sentence's last, is the start of the next sentence.
    const Candidate* candidates
    uint8_t* counts
    uint64_t* ends  # each cell's two candidates, the previous one in the low half
    Cell* cells
    int64_t column_count, cell_count

cdef uint64_t PATTERNS[PATTERN + 1][PATTERN + 1][PATTERN]


cdef inline void list_ends(uint64_t* ends, uint64_t firsts, int64_t previous_count, int64_t count) noexcept nogil:
    cdef int64_t j, k
    for j in range(previous_count):
        for k in range(count):
            ends[j * count + k] = firsts + j + (k << 32)


for previous_count in range(1, PATTERN + 1):
    for count in range(1, PATTERN // previous_count + 1):
        list_ends(PATTERNS[previous_count][count], 0, previous_count, count)


def viterbi(
    FixedPointTables tables, const int64_t[::1] offsets, const int64_t[::1] tags, const int64_t[::1] states,
    const double[::1] scores, const int64_t[::1] entries, const int64_t[::1] bounds,
):
    cdef int64_t size = tables.size, boundary = tags.shape[0], sentences = bounds.shape[0] - 1
    best_tags, given_up = np.empty(entries.shape[0], np.int64), np.empty(sentences, np.uint8)
    cdef int64_t[::1] path = best_tags
    cdef uint8_t[::1] failed = given_up, counts = np.empty(MOST_CELLS, np.uint8)
    cdef uint64_t[::1] ends = np.empty(MOST_CELLS + PATTERN + AHEAD, np.uint64)
    cdef uint64_t[::1] cells = np.empty(MOST_CELLS * sizeof(Cell) // 8, np.uint64)
    cdef uint64_t[::1] packed = np.empty((boundary + 1) * sizeof(Candidate) // 8, np.uint64)
    cdef Candidate* candidates = <Candidate*>&packed[0]
    cdef Trellis trellis = Trellis(candidates, &counts[0], &ends[0], <Cell*>&cells[0], 0, 0)
    cdef int64_t i, n, first = 0, last = 0, length, column, cell
    with nogil:
        for i in range(boundary):
            candidates[i] = Candidate(tags[i], states[i], states[i] * size, in_units(scores[i]))
        candidates[boundary] = Candidate(size - 1, size - 1, (size - 1) * size, 0)
        ends[0] = boundary | boundary << 32
        while first < sentences:
            trellis.column_count, trellis.cell_count = 0, 1
            while last < sentences and trellis.cell_count < ENOUGH_CELLS:
                length = bounds[last + 1] - bounds[last]
                failed[last] = not lay_out(&trellis, &offsets[0], &entries[bounds[last]], length, boundary)
                last += 1
            weigh(&trellis, tables.sides, tables.steps, tables.pairs, size)
            column = cell = 0
            for n in range(first, last):
                if not failed[n]:
                    length = bounds[n + 1] - bounds[n]
                    cell = advance(&trellis, tables.pairs, column, cell, length + 2)
                    failed[n] = not trace_back(trellis.cells, cell, length, &path[bounds[n]])
                    column += length + 2
            first = last
    return best_tags, given_up.view(bool)


cdef inline bint lay_out(
    Trellis* trellis, const int64_t* offsets, const int64_t* entries, int64_t length, int64_t boundary
) noexcept nogil:
    # Adds a sentence's columns, unless they do not fit.
    cdef uint8_t* counts = trellis.counts + trellis.column_count
    cdef uint64_t* ends = trellis.ends
    cdef int64_t i, k, cell = trellis.cell_count, first, count, previous = boundary, previous_count = 1
    cdef uint64_t firsts
    for i in range(length + 2):
        first, count = boundary, 1
        if i < length:
            first = offsets[entries[i]]
            count = offsets[entries[i] + 1] - first
            prefetch(trellis.candidates + first)
        if cell + previous_count * count > MOST_CELLS or count > 255:
            return False
        firsts = previous | first << 32
        if previous_count * count <= PATTERN:
            for k in range(PATTERN):
                ends[cell + k] = firsts + PATTERNS[previous_count][count][k]
        else:
            list_ends(ends + cell, firsts, previous_count, count)
        cell += previous_count * count
        counts[i], previous, previous_count = count, first, count
    trellis.column_count += length + 2
    trellis.cell_count = cell
    return True


cdef inline void weigh(
    Trellis* trellis, const Side* sides, const int32_t* steps, const Pair* pairs, int64_t size
) noexcept nogil:
    # Gives each cell its weight, but for its pair's, and asks for the memory that `advance` will read.
    cdef const Candidate* candidates = trellis.candidates
    cdef uint64_t* ends = trellis.ends
    cdef Cell* cells = trellis.cells
    cdef const Candidate* previous
    cdef const Candidate* this
    cdef const Side* arrival
    cdef const int32_t* row
    cdef uint32_t side, pair
    cdef int64_t i, count = trellis.cell_count
    for i in range(AHEAD):
        ends[count + i] = ends[0]
        ask_for_sides(sides, candidates, ends[i])
    for i in range(count):
        ask_for_sides(sides, candidates, ends[i + AHEAD])
        previous, this = candidates + <uint32_t>ends[i], candidates + (ends[i] >> 32)
        side, arrival = previous.sides + this.tag, sides + (this.sides + previous.tag)
        row, pair = steps + arrival.steps, sides[side].pairs + this.state
        cells[i].score = <int64_t>sides[side].leaving + arrival.arriving + this.emission
        cells[i].steps, cells[i].pair, cells[i].side, cells[i].tag = row, pair, side, this.tag
        prefetch(pairs + pair)
        prefetch(row)
        prefetch(row + size - 1)


cdef inline void ask_for_sides(const Side* sides, const Candidate* candidates, uint64_t ends) noexcept nogil:
    cdef const Candidate* previous = candidates + <uint32_t>ends
    cdef const Candidate* this = candidates + (ends >> 32)
    prefetch(sides + (previous.sides + this.tag))
    prefetch(sides + (this.sides + previous.tag))


cdef inline int64_t advance(
    Trellis* trellis, const Pair* pairs, int64_t first_column, int64_t start, int64_t column_count
) noexcept nogil:
    # v(k, l) = max over j of v(j, k) + steps(j, k)[l], plus what (k, l) adds itself. Returns the last cell.
    cdef const uint8_t* counts = trellis.counts + first_column
    cdef const uint64_t* ends = trellis.ends
    cdef Cell* cells = trellis.cells
    cdef const Pair* pair
    cdef int64_t i, cell = start + 1, first, end, stride = 1, previous = start, shift, source, rival, best, score
    cdef uint64_t margin = 0
    cdef uint32_t tag, unclear
    for i in range(column_count):
        first, end, shift = cell, cell + stride * counts[i], previous - <uint32_t>ends[cell]
        margin += ROUNDING
        while cell < end:
            tag, source, unclear = cells[cell].tag, shift + <uint32_t>ends[cell], 0
            best, rival = cells[source].score + cells[source].steps[tag], source + stride
            while rival < first:
                score = cells[rival].score + cells[rival].steps[tag]
                if <uint64_t>(score - best) + margin <= 2 * margin:
                    unclear = UNCLEAR
                source = rival if score > best else source
                best = max(score, best)
                rival += stride
            pair = pairs + cells[cell].pair
            cells[cell].score += best + (pair.weight & -<int32_t>(pair.side == cells[cell].side))
            cells[cell].source = source | unclear
            cell += 1
        previous, stride = first, counts[i]
    return cell - 1


cdef inline bint trace_back(const Cell* cells, int64_t last, int64_t length, int64_t* path) noexcept nogil:
    # Any other path joins this one at some cell, so it is enough that each choice on it was a clear one.
    cdef const Cell* cell = cells + last
    cdef const Cell* source
    cdef int64_t i
    for i in range(length + 1, -1, -1):
        source = cells + (cell.source & ~UNCLEAR)
        if cell.source & UNCLEAR or cell.score - source.score < DOUBTFUL:
            return False
        if i < length:
            path[i] = cell.tag
        cell = source
    return True
