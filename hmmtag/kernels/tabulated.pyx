"""Viterbi for the default model on a small tag set, at several times the speed of viterbi.pyx.

That kernel waits on memory and on mispredicted loops. This one reads single-precision tables, asks for all
of a sentence's rows before it needs them, and works on four candidates at a time. Where rounding could
have changed a path it gives the sentence up, so together the two give exactly what viterbi.pyx would.
"""

import numpy as np

from libc.math cimport INFINITY, logf
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from .scoring cimport Candidate, Lattice, Scorer, Tables, fill_ratios, fill_steps, have_met, scatter

cdef extern from "shared.h" nogil:
    void prefetch(const void* address)
    int32_t read_published(int32_t* cell)
    void publish(int32_t* cell, int32_t value)
    int64_t claim(int64_t* counter, int64_t amount)

cdef enum:
    MOST_SIZE = 128
    MOST_STATES = 1 << 16
    POOL_FLOATS = 1 << 24
    # A sentence with more words or cells than this is given up, as is one with a word of more candidates.
    MOST_WORDS = 1000
    MOST_CELLS = 1 << 14
    MOST_CANDIDATES = 16

# The most that rounding can put between two paths, for each word: a step and a link on each, at one ulp of 69.
cdef double ROUNDING = 4e-5

cdef struct Arrival:
    # A state after a tag: where in the pool its steps are (0 until a sentence first needs them), and its link.
    int32_t row
    float link

cdef struct Pair:
    # Two states that met in training, and so have a link of their own.
    uint32_t key  # previous state << 16 | state, or 0 in a free slot
    float link

cdef struct Cell:
    # Cell j * count + k of a column is its word's candidate k after the previous word's candidate j.
    const float* steps
    double score  # first its link and emission, then the best path to it

cdef struct Meeting:
    int32_t cell
    float usual_link
    uint32_t key

cdef struct Column:
    const Candidate* candidates
    Cell* cells
    int64_t count


def can_tabulate(Scorer scorer):
    cdef const Tables* tables = &scorer.tables
    return tables.context and tables.second_order and tables.size <= MOST_SIZE and tables.state_count <= MOST_STATES


cdef inline float rounded(double weight) noexcept nogil:
    # A weight out of range counts as infinite, which wins its sentence and so gives it up.
    return logf(<float>weight) if 1e-30 < weight < 1e30 else <float>INFINITY


cdef inline Pair* find_pair(Pair* pairs, uint64_t mask, uint32_t key) noexcept nogil:
    cdef uint64_t slot = scatter(key) & mask
    while pairs[slot].key != key and pairs[slot].key:
        slot = (slot + 1) & mask
    return pairs + slot


cdef class Tabulated:
    cdef Scorer scorer
    cdef Tables tables
    cdef uint64_t[::1] arrivals, pairs
    cdef float[::1] pool
    cdef int64_t[::1] pool_used  # the middle element, so that its cache line holds nothing else

    def __init__(self, Scorer scorer):
        cdef const Tables* tables = &scorer.tables
        cdef int64_t size = tables.size, state, previous, i
        self.scorer, self.tables, self.pool_used = scorer, scorer.tables, np.full(16, size)
        self.arrivals = np.empty(tables.state_count * size, np.uint64)
        self.pool = np.empty(min(2 * tables.state_count * size * size, POOL_FLOATS), np.float32)
        self.pairs = np.full(2 << int(tables.pairs.offsets[tables.state_count]).bit_length(), 0, np.uint64)
        cdef double[::1] ratios = np.empty(tables.state_count * size)
        cdef Pair pair
        with nogil:
            for state in range(tables.state_count):
                fill_ratios(tables, state, &ratios[state * size])
            for i in range(ratios.shape[0]):
                (<Arrival*>&self.arrivals[i])[0] = Arrival(0, rounded(ratios[i]))
            for previous in range(size, tables.state_count):
                for i in range(tables.pairs.offsets[previous], tables.pairs.offsets[previous + 1]):
                    state = tables.pairs.columns[i]
                    pair.key = previous << 16 | state
                    pair.link = rounded(ratios[state * size + tables.state_tags[previous]] + tables.pairs.values[i])
                    find_pair(<Pair*>&self.pairs[0], self.pairs.shape[0] - 1, pair.key)[0] = pair

    def viterbi(self, Lattice lattice):
        tags, given_up = np.empty(lattice.token_count, np.int64), np.empty(lattice.sentence_count, np.uint8)
        cdef int64_t[::1] path = tags
        cdef unsigned char[::1] failed = given_up
        cdef int64_t[::1] room = np.empty(3 * (MOST_WORDS + 2) + 4 * MOST_CELLS + 4, np.int64)
        cdef Column* columns = <Column*>&room[0]
        cdef Cell* cells = <Cell*>(columns + MOST_WORDS + 2)
        cdef Meeting* meetings = <Meeting*>(cells + MOST_CELLS)
        cdef Candidate boundary = Candidate(self.tables.size - 1, self.tables.size - 1, 0)
        cdef int64_t n, i, entry, first, length
        with nogil:
            for n in range(lattice.sentence_count):
                first, length = lattice.bounds[n], lattice.bounds[n + 1] - lattice.bounds[n]
                failed[n] = length > MOST_WORDS
                if failed[n]:
                    continue
                columns[0] = columns[length + 1] = Column(&boundary, NULL, 1)
                for i in range(length):
                    entry = lattice.entries[first + i]
                    columns[i + 1].candidates = lattice.candidates + lattice.offsets[entry]
                    columns[i + 1].count = lattice.offsets[entry + 1] - lattice.offsets[entry]
                    prefetch(columns[i + 1].candidates)
                failed[n] = not self.lay_out(columns, length, cells, meetings)
                if not failed[n]:
                    advance(columns, length)
                    failed[n] = not trace_back(columns, length, &path[first])
        return tags, given_up.view(bool)

    cdef int32_t add_row(self, int64_t state, int64_t earlier) noexcept nogil:
        cdef double weights[MOST_SIZE]
        cdef int64_t i, size = self.tables.size, at = claim(&self.pool_used[8], size)
        if at + size > self.pool.shape[0]:
            return 0
        fill_steps(&self.tables, earlier, state, weights)
        for i in range(size):
            self.pool[at + i] = rounded(weights[i])
        publish(&(<Arrival*>&self.arrivals[state * size + earlier]).row, at)
        return at

    cdef bint lay_out(self, Column* columns, int64_t length, Cell* cells, Meeting* meetings) noexcept nogil:
        # Gives each cell its steps, link and emission. One loop runs over both j and k, to mispredict once.
        cdef const Candidate* previous
        cdef const Candidate* this
        cdef const float* pool = &self.pool[0]
        cdef Arrival* arrivals = <Arrival*>&self.arrivals[0]
        cdef Arrival* arrival
        cdef int64_t size = self.tables.size, i, cell = 1, end, k, count, met = 0, row, wraps
        cdef const Pair* pair
        row = read_published(&arrivals[size * size - 1].row) or self.add_row(size - 1, size - 1)
        columns[0].cells, cells[0] = cells, Cell(pool + row, 0)
        for i in range(1, length + 1):
            previous, count, k = columns[i - 1].candidates, columns[i].count, 0
            columns[i].cells, end = cells + cell, cell + columns[i - 1].count * count
            if not row or end > MOST_CELLS or count > MOST_CANDIDATES:
                return False
            while cell < end:
                this = columns[i].candidates + k
                arrival = arrivals + this.state * size + previous.tag
                row = read_published(&arrival.row)
                if not row:
                    row = self.add_row(this.state, previous.tag)
                    if not row:
                        return False
                cells[cell] = Cell(pool + row, arrival.link + this.score)
                prefetch(pool + row)
                prefetch(pool + row + size - 1)
                meetings[met] = Meeting(cell, arrival.link, previous.state << 16 | this.state)
                met += have_met(&self.tables, previous.state, this.state)
                cell += 1
                wraps = k + 1 == count
                previous += wraps
                k = (k + 1) & (wraps - 1)
        for i in range(met):
            prefetch(&self.pairs[scatter(meetings[i].key) & (self.pairs.shape[0] - 1)])
        for i in range(met):
            pair = find_pair(<Pair*>&self.pairs[0], self.pairs.shape[0] - 1, meetings[i].key)
            if pair.key:
                cells[meetings[i].cell].score += <double>pair.link - meetings[i].usual_link
        return True


cdef inline void advance(const Column* columns, int64_t length) noexcept nogil:
    # v[i+1](k, l) = max over j of v[i](j, k) + steps(j, k)[l], plus its own link and emission
    cdef double room[2][MOST_CANDIDATES * MOST_CANDIDATES]
    cdef double* arrived = room[0]
    cdef double* leaving = room[1]
    cdef double* best
    cdef const Candidate* following
    cdef Cell* cell
    cdef int64_t i, j, k, c, first, count, last, wraps, tag0, tag1, tag2, tag3
    cdef double score
    arrived[0] = 0
    for i in range(length + 1):
        count, following, last = columns[i].count, columns[i + 1].candidates, columns[i + 1].count - 1
        for first in range(0, last + 1, 4):
            # Past the last candidate, the last is repeated and its result goes unread.
            tag0, tag1 = following[first].tag, following[min(first + 1, last)].tag
            tag2, tag3 = following[min(first + 2, last)].tag, following[min(first + 3, last)].tag
            j = k = 0
            for c in range(count * (columns[i - 1].count if i else 1)):
                cell = columns[i].cells + c
                if not first:
                    cell.score += arrived[j * MOST_CANDIDATES + k]
                best, score = leaving + k * MOST_CANDIDATES + first, cell.score
                keep_best(best, best if j else &NOTHING_YET[0], score, cell.steps, tag0, tag1, tag2, tag3)
                wraps = k + 1 == count
                j += wraps
                k = (k + 1) & (wraps - 1)
        arrived, leaving = leaving, arrived


cdef double NOTHING_YET[4]
NOTHING_YET[:] = [-INFINITY] * 4


cdef inline void keep_best(
    double* best, const double* so_far, double score, const float* steps,
    int64_t tag0, int64_t tag1, int64_t tag2, int64_t tag3,
) noexcept nogil:
    cdef double a = max(score + steps[tag0], so_far[0]), b = max(score + steps[tag1], so_far[1])
    cdef double c = max(score + steps[tag2], so_far[2]), d = max(score + steps[tag3], so_far[3])
    best[0], best[1], best[2], best[3] = a, b, c, d


cdef inline bint trace_back(const Column* columns, int64_t length, int64_t* path) noexcept nogil:
    # Any other path joins this one at some cell, so it is enough that each choice here is a clear one.
    cdef int64_t i, j, k = 0, chosen = 0, stride = 1, choices, tag = columns[length + 1].candidates.tag
    cdef double best, second, score, margin = ROUNDING * (length + 1)
    cdef const Cell* cell
    for i in range(length, 0, -1):
        # At the last word every cell competes; before it, those of the candidate k that was chosen.
        choices, stride = columns[i - 1].count, columns[i].count
        if i == length:
            choices, stride = choices * stride, 1
        best = second = -INFINITY
        for j in range(choices):
            cell = columns[i].cells + j * stride + k
            score = cell.score + cell.steps[tag]
            chosen = j if score > best else chosen
            second, best = max(second, min(score, best)), max(score, best)
        if not (best - second > margin and best < INFINITY):
            return False
        if i == length:
            chosen, k = chosen // columns[i].count, chosen % columns[i].count
        path[i - 1] = tag = columns[i].candidates[k].tag
        k = chosen
    return True
