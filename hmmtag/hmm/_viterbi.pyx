"""The likeliest paths through a lattice. `Lattice.lay_out` and `cell_of` say how a trellis is arranged."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t

from hmmtag.hmm._scoring cimport (
    Candidate, Column, Lattice, Scorer, Tables, cell_of, earlier_tag, link, link_slot, link_source, step, step_slot,
)
from hmmtag.base._machine cimport prefetch

cdef enum:
    # In a column of more cells, the weights lie close enough together for the processor to fetch them unasked.
    MOST_ASKED = 36

# What a step of probability zero costs when no path avoids one: the fewest such steps win.
cdef double FORCED = -1e5


cdef inline void keep_best(double* cells, int64_t count, int64_t beam, double* heap) noexcept nogil:
    # A min-heap of the best scores finds the cut. Ties at the cut go to the first cells.
    cdef int64_t i, at, child, ties = 0
    for i in range(beam):
        heap[i] = -INFINITY
    for i in range(count):
        if cells[i] > heap[0]:
            at = 0
            while 2 * at + 1 < beam:
                child = 2 * at + 1
                child += child + 1 < beam and heap[child + 1] < heap[child]
                if heap[child] >= cells[i]:
                    break
                heap[at], at = heap[child], child
            heap[at] = cells[i]
    for i in range(beam):
        ties += heap[i] == heap[0]
    for i in range(count):
        ties -= cells[i] == heap[0]
        if cells[i] < heap[0] or (cells[i] == heap[0] and ties < 0):
            cells[i] = -INFINITY


cdef inline bint is_shared(const Column* last, const Column* this) noexcept nogil:
    # Where three tokens in a row have one candidate each, every path takes the same step and link.
    return this.count * this.depth == 1 and last.count * last.depth == 1


cdef inline void prefetch_weights(
    const Tables* tables, const Column* columns, int64_t end, bint skips_shared
) noexcept nogil:
    # With word context the memo is far larger than the cache. Prefetching a sentence's weights overlaps their misses.
    cdef const Column* this
    cdef const Column* last
    cdef const Candidate* source
    cdef const Candidate* target
    cdef int64_t i, j, k, a
    for i in range(2, end + 1):
        this, last = columns + i, columns + i - 1
        if this.count * last.count > MOST_ASKED or (skips_shared and is_shared(last, this)):
            continue
        for j in range(last.count):
            for k in range(this.count):
                source, target = last.candidates + j, this.candidates + k
                if not (skips_shared and this.count * last.count == 1):
                    prefetch(<void*>link_slot(tables, link_source(tables, source, target), target.state))
                for a in range(last.depth):
                    prefetch(<void*>step_slot(tables, earlier_tag(tables, last - 1, a), source.state, target.tag))


cdef inline double best_path(
    const Tables* tables, const Column* columns, int64_t end, double* cells, int32_t* sources,
    double floor, bint skips_shared, int64_t beam, double* heap, int64_t* path,
) noexcept nogil:
    # v[i](j, k) = max over a of v[i-1](a, j) + step(a, j, k) + link(j, k)
    cdef const Column* this
    cdef const Column* last
    cdef const Candidate* source
    cdef int64_t i, j, k, a, cell, best_source, origin
    cdef double score, best
    cells[0] = 0
    for i in range(2, end + 1):
        this, last = columns + i, columns + i - 1
        if skips_shared and is_shared(last, this):
            cells[this.first_cell] = cells[last.first_cell] + max(this.candidates[0].score, floor)
            sources[this.first_cell] = last.first_cell
            continue
        for j in range(last.count):
            source = last.candidates + j
            origin = last.first_cell + j * last.depth
            for k in range(this.count):
                best, best_source = -INFINITY, origin
                for a in range(last.depth):
                    # No step adds anything, so one from a cell that is already beaten need not be weighed.
                    if cells[origin + a] <= best:
                        continue
                    score = step(tables, earlier_tag(tables, last - 1, a), source.state, this.candidates[k].tag)
                    score = cells[origin + a] + max(score, floor)
                    best_source = origin + a if score > best else best_source
                    best = max(score, best)
                if skips_shared and this.count * last.count == 1:  # every path takes this link
                    best += max(this.candidates[k].score, floor)
                else:
                    best += max(link(tables, source, this.candidates + k), floor)
                cell = cell_of(tables, this, j, k)
                if tables.second_order or j == 0 or best > cells[cell]:
                    cells[cell], sources[cell] = best, best_source
        if 0 < beam < this.count * this.depth:
            keep_best(cells + this.first_cell, this.count * this.depth, beam, heap)

    cell = columns[end].first_cell
    for k in range(cell, columns[end + 1].first_cell):
        if cells[k] > cells[cell]:
            cell = k
    trace_back(columns, end, sources, cell, 1, path)
    return cells[cell]


cdef inline void trace_back(
    const Column* columns, int64_t end, const int32_t* sources, int32_t place, int32_t ranks, int64_t* path
) noexcept nogil:
    # Each cell has so many ranks, and `place` is one of them in the end column.
    cdef int32_t i, cell
    for i in range(end - 1, 1, -1):
        place = sources[place]
        cell = place // ranks - columns[i].first_cell
        path[i - 2] = columns[i].candidates[cell // <int32_t>columns[i].depth].tag


def viterbi(Scorer scorer, Lattice lattice, int64_t most_cells, int64_t beam=0, bint skips_shared=False):
    cdef const Tables* tables = &scorer.tables
    beam = min(beam, most_cells)
    tags, logprobs = np.empty(lattice.token_count, np.int64), np.empty(lattice.sentence_count)
    trellis = np.empty(most_cells)
    cdef int64_t[::1] path = tags
    cdef double[::1] logprob = logprobs, cells = trellis, heap = np.empty(beam + 1)
    cdef int32_t[::1] sources = np.empty(most_cells, np.int32)
    cdef uint8_t[::1] room = lattice.room_for_columns()
    cdef Column* columns = <Column*>&room[0]
    cdef int64_t n, end
    cdef int64_t* out
    with nogil:
        for n in range(lattice.sentence_count):
            end, out = lattice.lay_out(tables, n, columns), &path[lattice.bounds[n]]
            if tables.context:
                prefetch_weights(tables, columns, end, skips_shared)
            logprob[n] = best_path(
                tables, columns, end, &cells[0], &sources[0], -INFINITY, skips_shared, beam, &heap[0], out
            )
            if logprob[n] == -INFINITY:
                best_path(tables, columns, end, &cells[0], &sources[0], FORCED, False, beam, &heap[0], out)
    return tags, logprobs, trellis


cdef inline void merge_into(
    double* scores, int32_t* sources, const double* offered, int64_t first_source, double added, int64_t count
) noexcept nogil:
    # Both lists fall. Count what survives of each, then merge in place from the back; ties keep the old.
    cdef int64_t old = 0, new = 0, at
    while old + new < count:
        if offered[new] + added > scores[old]:
            new += 1
        else:
            old += 1
    for at in range(count - 1, -1, -1):
        if not new:
            break
        if old and scores[old - 1] < offered[new - 1] + added:
            old -= 1
            scores[at], sources[at] = scores[old], sources[old]
        else:
            new -= 1
            scores[at], sources[at] = offered[new] + added, first_source + new


def best_paths(Scorer scorer, Lattice lattice, int64_t most_cells, int64_t count):
    # Viterbi in which each cell keeps its `count` best paths. One more cell gathers the end column.
    cdef const Tables* tables = &scorer.tables
    tags = np.zeros((count, lattice.token_count), np.int64)
    logprobs = np.empty((count, lattice.sentence_count))
    cdef int64_t[:, ::1] path = tags
    cdef double[:, ::1] logprob = logprobs
    cdef double[::1] scores = np.empty((most_cells + 1) * count)
    cdef int32_t[::1] sources = np.empty((most_cells + 1) * count, np.int32)
    cdef uint8_t[::1] room = lattice.room_for_columns()
    cdef Column* columns = <Column*>&room[0]
    cdef const Column* this
    cdef const Column* last
    cdef int64_t n, i, j, k, a, rank, cell, origin, end, gathered
    cdef double added
    with nogil:
        for n in range(lattice.sentence_count):
            end = lattice.lay_out(tables, n, columns)
            gathered = columns[end + 1].first_cell * count
            scores[:gathered + count] = -INFINITY
            scores[0] = 0
            for i in range(2, end + 1):
                this, last = columns + i, columns + i - 1
                for j in range(last.count):
                    for k in range(this.count):
                        cell = cell_of(tables, this, j, k) * count
                        for a in range(last.depth):
                            origin = (last.first_cell + j * last.depth + a) * count
                            added = link(tables, last.candidates + j, this.candidates + k) + step(
                                tables, earlier_tag(tables, last - 1, a), last.candidates[j].state,
                                this.candidates[k].tag,
                            )
                            merge_into(&scores[cell], &sources[cell], &scores[origin], origin, added, count)
            for k in range(columns[end].first_cell, columns[end + 1].first_cell):
                merge_into(&scores[gathered], &sources[gathered], &scores[k * count], k * count, 0, count)

            for rank in range(count):
                logprob[rank, n] = scores[gathered + rank]
                if logprob[rank, n] > -INFINITY:
                    origin = sources[gathered + rank]
                    trace_back(columns, end, &sources[0], origin, count, &path[rank, lattice.bounds[n]])
    return tags, logprobs
