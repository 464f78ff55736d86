"""The fast decoders of a model with word context, whose weights are worked out in advance as tables.

For a word in state C after one in state B, with tags a, b, c, the terms of _scoring.pyx are regrouped. The word weighs

    steps[a, B][c] * leaving[B, c] * pair[B, C] * arriving[b, C] * its emission.

`arriving` is the link, with the part of the next step that does not depend on the next tag. That leaves `steps[a, B]`
as the plain trigram row, and `pair` as one, wherever training never saw the two together.
"""

import numpy as np

cimport cython
from libc.math cimport exp, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from hmmtag.base._machine cimport little_endian, lowest_bit, prefetch
from hmmtag.hmm._scoring cimport Candidate, Column, Lattice, Scorer, Tables, fill_ratios, fill_row, fill_transitions

cdef enum:
    # A rounded weight is its logarithm, in whole units of 1 / SCALE.
    SCALE = 1 << 23
    # A rounded weight below e ** LEAST, zero included, is raised to that. No weight may pass e ** MOST.
    LEAST = -255
    MOST = 30
    MOST_SIZE = 128
    MOST_BYTES = 64 << 20
    # How many places one load of eight bytes covers, wherever in a byte they begin.
    WINDOW = 56

# An entry of a table: a weight, and an index whose meaning the table gives.
cdef struct RoundedEntry:
    int32_t weight
    uint32_t index

cdef struct ExactEntry:
    double weight
    uint32_t index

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
    cdef Scorer scorer
    cdef int64_t size
    cdef bint is_exact
    # Entries [state, tag before it]. The index is where a row of `steps` begins.
    cdef void* arriving
    # Entries [state, tag after it]. The index is where a row of `pairs` begins.
    cdef void* leaving
    # Weights, in rows by next tag.
    cdef void* steps
    # Entries, in rows by next state. The rows overlap, so the index names the entry of `leaving` that owns this one.
    cdef void* pairs
    cdef list owned
    cdef readonly bint overflowed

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


# Viterbi over the rounded tables, at several times the speed of _viterbi.pyx.
# That one waits on memory. This lists the cells of many sentences at once, so it can prefetch each weight long
# before it needs it. Where rounding could have changed a path it gives the sentence up, so together the two give
# exactly what _viterbi.pyx would.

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


# Forward-backward over the exact tables, at several times the speed of _forward_backward.pyx.
# That one adds logs. This multiplies the weights themselves, and scales each column to sum to one (Rabiner 1989).
# It gives up a sentence in which a number comes near the ends of floating point.

cdef enum:
    # A sentence that would pass this is given up.
    MOST_EXACT_CELLS = 1 << 16

cdef double TINY = 1e-100, HUGE = 1e100

cdef struct ExactCell:
    double alpha, beta
    # What the cell multiplies a path by, whatever the path came from.
    double weight
    # The weight of each next tag.
    const double* steps
    # Where its entries stand in the tables.
    uint32_t arriving, leaving, pair


def forward_backward(
    FactorTables tables, Lattice lattice, const int64_t[::1] slots=None, double[::1] posteriors=None
):
    logprobs, given_up = np.empty(lattice.sentence_count), np.ones(lattice.sentence_count, np.uint8)
    cdef double[::1] logprob = logprobs
    cdef uint8_t[::1] failed = given_up
    cdef uint8_t[::1] cell_room = np.empty(MOST_EXACT_CELLS * sizeof(ExactCell), np.uint8)
    cdef uint8_t[::1] column_room = lattice.room_for_columns()
    cdef ExactCell* cells = <ExactCell*>&cell_room[0]
    cdef Column* columns = <Column*>&column_room[0]
    # [column]: what its cells' alphas are multiplied by.
    cdef double[::1] scales = np.ones(lattice.longest + 3)
    cdef bint wants_posteriors = slots is not None
    cdef int64_t n, end
    with nogil:
        for n in range(lattice.sentence_count):
            end = lattice.lay_out(&tables.scorer.tables, n, columns)
            if columns[end + 1].first_cell > MOST_EXACT_CELLS:
                continue
            weigh_exactly(tables, columns, end, cells)
            failed[n] = not run_forward(columns, end, cells, &scales[0], &logprob[n])
            if wants_posteriors and not failed[n]:
                run_backward(columns, end, cells, &scales[0], &slots[lattice.bounds[n]], &posteriors[0])
    return logprobs, given_up.view(bool)


cdef inline void weigh_exactly(FactorTables tables, const Column* columns, int64_t end, ExactCell* cells) noexcept nogil:
    # No cell waits for another here, so the processor fetches many weights at once.
    cdef const ExactEntry* arriving = <const ExactEntry*>tables.arriving
    cdef const ExactEntry* leaving = <const ExactEntry*>tables.leaving
    cdef const ExactEntry* pairs = <const ExactEntry*>tables.pairs
    cdef const double* steps = <const double*>tables.steps
    cdef const Candidate* previous
    cdef const Candidate* this
    cdef ExactCell* cell = cells + 1
    cdef int64_t size = tables.size, cell_count = columns[end + 1].first_cell, i, j, k
    cdef double emission
    cells[0].steps = steps + arriving[size * size - 1].index
    for i in range(2, end + 1):
        for k in range(columns[i].count):
            this = columns[i].candidates + k
            emission = exp(this.score)
            for j in range(columns[i].depth):
                previous = columns[i - 1].candidates + j
                cell.weight, cell.pair = emission, this.state
                cell.arriving = this.state * size + previous.tag
                cell.leaving = previous.state * size + this.tag
                prefetch(arriving + cell.arriving)
                prefetch(leaving + cell.leaving)
                cell += 1
    for i in range(1, cell_count):
        cell = cells + i
        cell.weight *= arriving[cell.arriving].weight * leaving[cell.leaving].weight
        cell.steps = steps + arriving[cell.arriving].index
        cell.pair += leaving[cell.leaving].index
        prefetch(pairs + cell.pair)
        prefetch(cell.steps)
        prefetch(cell.steps + size // 2)
        prefetch(cell.steps + size - 1)
    for i in range(1, cell_count):
        cell = cells + i
        cell.weight *= pairs[cell.pair].weight if pairs[cell.pair].index == cell.leaving else 1


cdef inline bint run_forward(
    const Column* columns, int64_t end, ExactCell* cells, double* scales, double* logprob
) noexcept nogil:
    # alpha(j, k) = weight(j, k) * sum over a of alpha(a, j) * steps(a, j)[k]. Returns whether it kept in range.
    cdef const Column* last
    cdef const ExactCell* source
    cdef ExactCell* cell = cells + 1
    cdef int64_t i, j, k, a, tag
    cdef double arrivals, total, least, product = 1
    cells[0].alpha, logprob[0] = 1, 0
    for i in range(2, end + 1):
        last, total, least = columns + i - 1, 0, 1
        for k in range(columns[i].count):
            tag, source = columns[i].candidates[k].tag, cells + last.first_cell
            for j in range(last.count):
                arrivals = 0
                for a in range(last.depth):
                    arrivals += source.alpha * source.steps[tag]
                    source += 1
                # A column's alphas are kept unscaled, and its scale is applied in the next one.
                cell.alpha = arrivals * cell.weight * scales[i - 1]
                total += cell.alpha
                least = min(least, cell.alpha)
                cell += 1
        if not (least > TINY and total < HUGE):
            return False
        scales[i] = 1 / total
        product *= total
        if not TINY < product < HUGE:
            logprob[0] += log(product)
            product = 1
    logprob[0] += log(product)
    return True


cdef inline void run_backward(
    const Column* columns, int64_t end, ExactCell* cells, const double* scales, const int64_t* slots, double* posteriors
) noexcept nogil:
    # beta(a, j) = sum over k of steps(a, j)[k] * weight(j, k) * beta(j, k), scaled so that alpha * beta is a posterior.
    cdef const Column* following
    cdef const ExactCell* onward
    cdef ExactCell* cell
    cdef int64_t i, j, k, a
    cdef double departures, posterior
    for j in range(columns[end].depth):
        cells[columns[end].first_cell + j].beta = scales[end]
    for i in range(end - 1, 1, -1):
        following, cell = columns + i + 1, cells + columns[i].first_cell
        for j in range(columns[i].count):
            posterior = 0
            for a in range(columns[i].depth):
                departures = 0
                for k in range(following.count):
                    onward = cells + following.first_cell + k * following.depth + j
                    departures += cell.steps[following.candidates[k].tag] * onward.weight * onward.beta
                cell.beta = departures * scales[i]
                posterior += cell.alpha * cell.beta
                cell += 1
            posteriors[slots[i - 2] + j] = posterior
