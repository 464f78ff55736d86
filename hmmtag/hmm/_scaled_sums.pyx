"""Forward-backward over the exact tables of _factors.pyx, at several times the speed of _forward_backward.pyx.

That kernel adds logs. This one multiplies the weights themselves, and scales each column to sum to one (Rabiner 1989).
It gives up a sentence in which a number comes near the ends of floating point.

A sentence has a column for its start, each word and its end. A column's cell j * count + k is its candidate k after
the previous column's candidate j.
"""

import numpy as np

from libc.math cimport exp, log
from libc.stdint cimport int64_t, uint8_t, uint32_t

from hmmtag.base._machine cimport prefetch
from hmmtag.hmm._scoring cimport Candidate, Lattice
from hmmtag.hmm._factors cimport ExactEntry, FactorTables

cdef enum:
    # A sentence that would pass this is given up.
    MOST_CELLS = 1 << 16
    # As in _factors.pyx.
    MOST_CANDIDATES = 128

cdef double TINY = 1e-100, HUGE = 1e100

cdef struct Column:
    const Candidate* candidates
    int64_t count, first_cell
    # What its cells' alphas were multiplied by.
    double scale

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
    cdef uint8_t[::1] column_room = np.empty((lattice.longest + 2) * sizeof(Column), np.uint8)
    cdef Cell* cells = <Cell*>&cell_room[0]
    cdef Column* columns = <Column*>&column_room[0]
    cdef Candidate boundary = Candidate(tables.size - 1, tables.size - 1, 0)
    cdef bint wants_posteriors = slots is not None
    cdef int64_t n, length, cell_count
    with nogil:
        for n in range(lattice.sentence_count):
            length = lattice.bounds[n + 1] - lattice.bounds[n]
            cell_count = lay_out(lattice, n, &boundary, columns)
            if cell_count > MOST_CELLS:
                continue
            weigh(tables, columns, length, cells, cell_count)
            failed[n] = not run_forward(columns, length, cells, &logprob[n])
            if wants_posteriors and not failed[n]:
                run_backward(columns, length, cells, &slots[lattice.bounds[n]], &posteriors[0])
    return logprobs, given_up.view(bool)


cdef inline int64_t lay_out(Lattice lattice, int64_t n, const Candidate* boundary, Column* columns) noexcept nogil:
    # Fills sentence n's columns, and returns the number of its cells.
    cdef const int64_t* rows = &lattice.entries[lattice.bounds[n]]
    cdef const int64_t* offsets = &lattice.offsets[0]
    cdef int64_t length = lattice.bounds[n + 1] - lattice.bounds[n], cell_count = 1, i, count
    columns[0] = Column(boundary, 1, 0, 1)
    for i in range(length):
        count = offsets[rows[i] + 1] - offsets[rows[i]]
        if count > MOST_CANDIDATES:
            return MOST_CELLS + 1
        columns[i + 1] = Column(lattice.candidates + offsets[rows[i]], count, cell_count, 1)
        prefetch(columns[i + 1].candidates)
        cell_count += columns[i].count * count
    columns[length + 1] = Column(boundary, 1, cell_count, 1)
    return cell_count + columns[length].count


cdef inline void weigh(
    FactorTables tables, const Column* columns, int64_t length, Cell* cells, int64_t cell_count
) noexcept nogil:
    # No cell waits for another here, so the processor fetches many weights at once.
    cdef const ExactEntry* arriving = <const ExactEntry*>tables.arriving
    cdef const ExactEntry* leaving = <const ExactEntry*>tables.leaving
    cdef const ExactEntry* pairs = <const ExactEntry*>tables.pairs
    cdef const double* steps = <const double*>tables.steps
    cdef double emissions[MOST_CANDIDATES]
    cdef const Candidate* previous
    cdef const Candidate* this
    cdef Cell* cell = cells + 1
    cdef int64_t size = tables.size, i, j, k
    cells[0].steps = steps + arriving[size * size - 1].index
    for i in range(1, length + 2):
        for k in range(columns[i].count):
            emissions[k] = exp(columns[i].candidates[k].score)
        for j in range(columns[i - 1].count):
            previous = columns[i - 1].candidates + j
            for k in range(columns[i].count):
                this = columns[i].candidates + k
                cell.weight, cell.pair = emissions[k], this.state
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


cdef inline bint run_forward(Column* columns, int64_t length, Cell* cells, double* logprob) noexcept nogil:
    # alpha(j, k) = weight(j, k) * sum over a of alpha(a, j) * steps(a, j)[k]. Returns whether it kept in range.
    cdef const Column* last
    cdef const Cell* source
    cdef Cell* cell = cells + 1
    cdef int64_t i, j, k, tag
    cdef double arrivals, total, least, product = 1
    cells[0].alpha, logprob[0] = 1, 0
    for i in range(1, length + 2):
        last, total, least = columns + i - 1, 0, 1
        for j in range(last.count):
            for k in range(columns[i].count):
                tag, arrivals = columns[i].candidates[k].tag, 0
                source = cells + last.first_cell + j
                while source < cells + columns[i].first_cell:
                    arrivals += source.alpha * source.steps[tag]
                    source += last.count
                # A column's alphas are kept unscaled, and its scale is applied in the next one.
                cell.alpha = arrivals * cell.weight * last.scale
                total += cell.alpha
                least = min(least, cell.alpha)
                cell += 1
        if not (least > TINY and total < HUGE):
            return False
        columns[i].scale = 1 / total
        product *= total
        if not TINY < product < HUGE:
            logprob[0] += log(product)
            product = 1
    logprob[0] += log(product)
    return True


cdef inline void run_backward(
    const Column* columns, int64_t length, Cell* cells, const int64_t* slots, double* posteriors
) noexcept nogil:
    # beta(a, j) = sum over k of steps(a, j)[k] * weight(j, k) * beta(j, k), scaled so that alpha * beta is a posterior.
    cdef const Column* following
    cdef const Cell* onward
    cdef Cell* cell
    cdef int64_t i, j, k
    cdef double departures, posterior
    for j in range(columns[length].count):
        cells[columns[length + 1].first_cell + j].beta = columns[length + 1].scale
    for i in range(length, 0, -1):
        following = columns + i + 1
        for j in range(columns[i].count):
            onward, posterior = cells + following.first_cell + j * following.count, 0
            cell = cells + columns[i].first_cell + j
            while cell < cells + following.first_cell:
                departures = 0
                for k in range(following.count):
                    departures += cell.steps[following.candidates[k].tag] * onward[k].weight * onward[k].beta
                cell.beta = departures * columns[i].scale
                posterior += cell.alpha * cell.beta
                cell += columns[i].count
            posteriors[slots[i - 1] + j] = posterior
