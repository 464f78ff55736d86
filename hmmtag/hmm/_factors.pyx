"""The weights of a model with word context, worked out in advance as tables that need no searching.

For a word in state C after one in state B, with tags a, b, c, the terms of _scoring.pyx are regrouped. The word weighs

    steps[a, B][c] * leaving[B, c] * pair[B, C] * arriving[b, C] * its emission.

`arriving` is the link, with the part of the next step that does not depend on the next tag. That leaves `steps[a, B]`
as the plain trigram row, and `pair` as one, wherever training never saw the two together.
"""

import numpy as np

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from hmmtag.base._machine cimport little_endian, lowest_bit
from hmmtag.hmm._scoring cimport fill_ratios, fill_row, fill_transitions

cdef enum:
    MOST_SIZE = 128
    MOST_BYTES = 64 << 20
    # How many places one load of eight bytes covers, wherever in a byte they begin.
    WINDOW = 56

cdef double MOST_WEIGHT = exp(MOST)


def fits(Scorer scorer):
    cdef const Tables* tables = &scorer.tables
    if not (tables.context and tables.second_order and tables.size <= MOST_SIZE):
        return False
    bytes_for_each_tag = 2 * tables.state_count * sizeof(RoundedEntry) + step_rows(tables) * sizeof(int32_t)
    return bytes_for_each_tag * tables.size <= MOST_BYTES


cdef int64_t step_rows(const Tables* tables) noexcept:
    return tables.size * tables.size + tables.context_weights.offsets[tables.state_count]


@cython.final
cdef class FactorTables:
    def __init__(self, Scorer scorer, bint is_exact):
        cdef const Tables* tables = &scorer.tables
        cdef int64_t size = tables.size, i
        cdef int64_t entry_bytes = sizeof(ExactEntry) if is_exact else sizeof(RoundedEntry)
        self.scorer, self.size, self.is_exact, self.owned = scorer, size, is_exact, []
        self.arriving = self.room(tables.state_count * size * entry_bytes)
        self.leaving = self.room(tables.state_count * size * entry_bytes)
        self.steps = self.room(step_rows(tables) * size * (sizeof(double) if is_exact else sizeof(int32_t)))
        cdef double[::1] plain = np.empty(size * size * size), ratios = np.empty(tables.state_count * size)
        with nogil:
            for i in range(size * size):
                fill_transitions(tables, i % size, i // size, &plain[i * size])
            for i in range(size * size * size):
                self.set_step(i, plain[i])
            # One more boundary follows the end, for free, so that all paths meet in one cell.
            for i in range(size):
                self.set_step(((size - 1) * size + i) * size + size - 1, 1)
            self.fill_states(tables, &plain[0], &ratios[0])
        self.fill_pairs(tables, &ratios[0])

    cdef void* room(self, int64_t size) except NULL:
        cdef uint8_t[::1] block = np.empty(size, np.uint8)
        self.owned.append(block)
        return &block[0]

    cdef inline int32_t rounded(self, double weight) noexcept nogil:
        if weight == 1 or not weight < MOST_WEIGHT:
            return 0
        # The cast rounds towards zero, so what it is given is made positive first.
        return <int64_t>(max(log(weight) - LEAST, 0.0) * SCALE + 0.5) + <int64_t>LEAST * SCALE

    cdef inline void set_step(self, int64_t position, double weight) noexcept nogil:
        self.overflowed |= not weight < MOST_WEIGHT
        if self.is_exact:
            (<double*>self.steps)[position] = weight
        else:
            (<int32_t*>self.steps)[position] = self.rounded(weight)

    cdef inline void set_weight(self, void* entries, int64_t position, double weight) noexcept nogil:
        self.overflowed |= not weight < MOST_WEIGHT
        if self.is_exact:
            (<ExactEntry*>entries)[position].weight = weight
        else:
            (<RoundedEntry*>entries)[position].weight = self.rounded(weight)

    cdef inline void set_index(self, void* entries, int64_t position, uint32_t index) noexcept nogil:
        if self.is_exact:
            (<ExactEntry*>entries)[position].index = index
        else:
            (<RoundedEntry*>entries)[position].index = index

    cdef void fill_states(self, const Tables* tables, const double* plain, double* ratios) noexcept nogil:
        # plain[b, a, c] is P(c | a, b). The first rows of `steps` hold it, and each seen (a, B) adds its own.
        cdef double boosts[MOST_SIZE]
        cdef double weights[MOST_SIZE]
        cdef double totals[MOST_SIZE]
        cdef int64_t size = self.size, used = size * size * size, state, first, block, tag, earlier, last_earlier, i
        cdef int64_t row = 0, step_bytes = sizeof(double) if self.is_exact else sizeof(int32_t)
        cdef char* steps = <char*>self.steps
        cdef double weight
        for state in range(tables.state_count):
            first = state * size
            block = tables.state_tags[state] * size * size
            fill_ratios(tables, state, ratios + first)
            fill_row(&tables.after, state, size, 0, boosts)
            fill_row(&tables.pair_weights, state, size, 1, weights)
            for tag in range(size):
                self.set_weight(self.leaving, first + tag, weights[tag] * (1 + boosts[tag]))
                self.set_index(self.leaving, first + tag, 0)
                self.set_weight(self.arriving, first + tag, 1)
                self.set_index(self.arriving, first + tag, block + tag * size)
                totals[tag] = 1
            if state == size - 1:  # the boundary emits nothing
                continue

            for i in range(tables.after.offsets[state], tables.after.offsets[state + 1]):
                for earlier in range(size):
                    totals[earlier] += tables.after.values[i] * plain[block + earlier * size + tables.after.columns[i]]
            fill_row(&tables.context_weights, state, size, 1, weights)
            for earlier in range(size):
                weight = weights[earlier] / totals[earlier] * ratios[first + earlier]
                self.set_weight(self.arriving, first + earlier, weight)

            last_earlier = -1
            for i in range(tables.contexts.offsets[state], tables.contexts.offsets[state + 1]):
                earlier = tables.contexts.columns[i] // <int32_t>size
                tag = tables.contexts.columns[i] - earlier * size
                if earlier != last_earlier:
                    # The pair's own row starts as a copy of the plain one.
                    row, last_earlier = used, earlier
                    memcpy(steps + row * step_bytes, steps + (block + earlier * size) * step_bytes, size * step_bytes)
                    self.set_index(self.arriving, first + earlier, row)
                    used += size
                weight = tables.contexts.values[i] * totals[earlier] / (1 + boosts[tag])
                self.set_step(row + tag, plain[block + earlier * size + tag] + weight)

    cdef int fill_pairs(self, const Tables* tables, const double* ratios) except -1:
        # States are numbered by tag, so the pairs that one entry of `leaving` owns are a run.
        cdef int64_t size = self.size, count = tables.pairs.offsets[tables.state_count], rows = 0
        cdef int64_t state, owner, row, tag, i
        cdef double weight
        cdef const int32_t* columns = tables.pairs.columns
        cdef int64_t[::1] offsets = np.empty(count + 1, np.int64), owners = np.empty(count + 1, np.int64)
        with nogil:
            owners[0] = -1
            for state in range(tables.state_count):
                for i in range(tables.pairs.offsets[state], tables.pairs.offsets[state + 1]):
                    owner = state * size + tables.state_tags[columns[i]]
                    offsets[rows] = i
                    rows += owner != owners[rows]
                    owners[rows] = owner
            offsets[rows] = count
        places = overlap_rows(offsets[:rows + 1], columns)
        # Any state may be looked up in any row, so there is room for them all on either side.
        cdef int64_t[::1] starts = places + tables.state_count
        cdef int64_t slots = places.max(initial=0) + 2 * tables.state_count
        self.pairs = self.room(slots * (sizeof(ExactEntry) if self.is_exact else sizeof(RoundedEntry)))
        with nogil:
            for i in range(slots):
                self.set_weight(self.pairs, i, 1)
                self.set_index(self.pairs, i, 0)
            for row in range(rows):
                owner = owners[row + 1]
                self.set_index(self.leaving, owner, starts[row])
                tag = tables.state_tags[owner // size]
                for i in range(offsets[row], offsets[row + 1]):
                    self.set_index(self.pairs, starts[row] + columns[i], owner)
                    weight = 1 + tables.pairs.values[i] / ratios[columns[i] * size + tag]
                    self.set_weight(self.pairs, starts[row] + columns[i], weight)
        return 0


cdef overlap_rows(const int64_t[::1] offsets, const int32_t* columns):
    # A shift for each sparse row, such that no two cells land on one place (Tarjan and Yao 1979). The longest rows
    # go first, each to the first fit. The search goes back to the start only when the rows have halved in length.
    cdef int64_t rows = offsets.shape[0] - 1, reach = 0, at = 0, length = 0, row, first, last, i, n
    cdef const int64_t[::1] order = np.argsort(-np.diff(offsets).clip(max=32767).astype(np.int16), kind="stable")
    for row in range(rows):
        reach += columns[offsets[row + 1] - 1] - columns[offsets[row]] + 1
    shifts = np.empty(rows, np.int64)
    cdef int64_t[::1] shift = shifts
    cdef uint8_t[::1] taken = np.zeros(reach // 8 + 16, np.uint8)
    cdef uint64_t clashes
    with nogil:
        for n in range(rows):
            row = order[n]
            first, last = offsets[row], offsets[row + 1]
            if 2 * (last - first) <= length or not n:
                at, length = 0, last - first
            while True:
                clashes = ~0ULL << WINDOW
                for i in range(first, last):
                    clashes |= bits_from(&taken[0], at + columns[i] - columns[first])
                    if not ~clashes:
                        break
                if ~clashes:
                    break
                at += WINDOW
            at += lowest_bit(~clashes)
            shift[row] = at - columns[first]
            for i in range(first, last):
                taken[(shift[row] + columns[i]) >> 3] |= 1 << ((shift[row] + columns[i]) & 7)
    return shifts


cdef inline uint64_t bits_from(const uint8_t* bits, int64_t first) noexcept nogil:
    return little_endian(bits + (first >> 3)) >> (first & 7)
