"""Forward-backward over the exact tables of _factors.pyx, at several times the speed of _forward_backward.pyx.

That kernel adds logs. This one multiplies the weights themselves, and scales each column to sum to one (Rabiner 1989).
It gives up a sentence in which a number comes near the ends of floating point.
"""

import numpy as np

from libc.math cimport exp, log
from libc.stdint cimport int64_t, uint8_t, uint32_t

from hmmtag.base._machine cimport prefetch
from hmmtag.hmm._scoring cimport Candidate, Column, Lattice
from hmmtag.hmm._factors cimport ExactEntry, FactorTables

cdef enum:
    # A sentence that would pass this is given up.
    MOST_CELLS = 1 << 16

cdef double TINY = 1e-100, HUGE = 1e100

cdef struct Cell:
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
    cdef uint8_t[::1] cell_room = np.empty(MOST_CELLS * sizeof(Cell), np.uint8)
    cdef uint8_t[::1] column_room = lattice.room_for_columns()
    cdef Cell* cells = <Cell*>&cell_room[0]
    cdef Column* columns = <Column*>&column_room[0]
    # [column]: what its cells' alphas are multiplied by.
    cdef double[::1] scales = np.ones(lattice.longest + 3)
    cdef bint wants_posteriors = slots is not None
    cdef int64_t n, end
    with nogil:
        for n in range(lattice.sentence_count):
            end = lattice.lay_out(&tables.scorer.tables, n, columns)
            if columns[end + 1].first_cell > MOST_CELLS:
                continue
            weigh(tables, columns, end, cells)
            failed[n] = not run_forward(columns, end, cells, &scales[0], &logprob[n])
            if wants_posteriors and not failed[n]:
                run_backward(columns, end, cells, &scales[0], &slots[lattice.bounds[n]], &posteriors[0])
    return logprobs, given_up.view(bool)


cdef inline void weigh(FactorTables tables, const Column* columns, int64_t end, Cell* cells) noexcept nogil:
    # No cell waits for another here, so the processor fetches many weights at once.
    cdef const ExactEntry* arriving = <const ExactEntry*>tables.arriving
    cdef const ExactEntry* leaving = <const ExactEntry*>tables.leaving
    cdef const ExactEntry* pairs = <const ExactEntry*>tables.pairs
    cdef const double* steps = <const double*>tables.steps
    cdef const Candidate* previous
    cdef const Candidate* this
    cdef Cell* cell = cells + 1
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
    const Column* columns, int64_t end, Cell* cells, double* scales, double* logprob
) noexcept nogil:
    # alpha(j, k) = weight(j, k) * sum over a of alpha(a, j) * steps(a, j)[k]. Returns whether it kept in range.
    cdef const Column* last
    cdef const Cell* source
    cdef Cell* cell = cells + 1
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
    const Column* columns, int64_t end, Cell* cells, const double* scales, const int64_t* slots, double* posteriors
) noexcept nogil:
    # beta(a, j) = sum over k of steps(a, j)[k] * weight(j, k) * beta(j, k), scaled so that alpha * beta is a posterior.
    cdef const Column* following
    cdef const Cell* onward
    cdef Cell* cell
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
