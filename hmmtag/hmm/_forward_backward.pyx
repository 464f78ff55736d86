"""Sums over all paths through a lattice, in logs, and ranking tags by them."""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t, uint8_t

from hmmtag.hmm._scoring cimport Column, Lattice, Scorer, Tables, cell_of, earlier_tag, link, step

# A term this far below the largest is lost in the rounding of the sum.
cdef double NEGLIGIBLE = -45


cdef inline void add(double* peak, double* total, double term) noexcept nogil:
    # A running sum, held as exp(peak) * total.
    if term > peak[0]:
        total[0] = 1 + (total[0] * exp(peak[0] - term) if peak[0] - term > NEGLIGIBLE else 0)
        peak[0] = term
    elif term - peak[0] > NEGLIGIBLE:
        total[0] += exp(term - peak[0])


cdef inline double settle(double peak, double total) noexcept nogil:
    return peak + log(total) if total > 1 else peak


cdef double run_forward(
    const Tables* tables, const Column* columns, int64_t end, double* alpha, double* totals
) noexcept nogil:
    # alpha[i](j, k) = sum over a of alpha[i-1](a, j) * step(a, j, k) * link(j, k)
    cdef const Column* this
    cdef const Column* last
    cdef int64_t i, j, k, a, cell
    cdef double emission, term, peak = -INFINITY, total = 0
    alpha[0] = 0
    for i in range(2, end + 1):
        this, last = columns + i, columns + i - 1
        for cell in range(this.first_cell, this[1].first_cell):
            alpha[cell], totals[cell] = -INFINITY, 0
        for j in range(last.count):
            for k in range(this.count):
                emission = link(tables, last.candidates + j, this.candidates + k)
                cell = cell_of(tables, this, j, k)
                for a in range(last.depth):
                    term = alpha[last.first_cell + j * last.depth + a] + emission + step(
                        tables, earlier_tag(tables, last - 1, a), last.candidates[j].state, this.candidates[k].tag
                    )
                    add(alpha + cell, totals + cell, term)
        for cell in range(this.first_cell, this[1].first_cell):
            alpha[cell] = settle(alpha[cell], totals[cell])
    for cell in range(columns[end].first_cell, columns[end + 1].first_cell):
        add(&peak, &total, alpha[cell])
    return settle(peak, total)


cdef void run_backward(
    const Tables* tables, const Column* columns, int64_t end, const double* alpha,
    double* beta, double* ahead, double logprob, const int64_t* slots, double* posteriors, double* transitions,
) noexcept nogil:
    # beta[i-1](a, j) = sum over k of step(a, j, k) * link(j, k) * beta[i](j, k)
    cdef const Column* this
    cdef const Column* last
    cdef double* counts = NULL
    cdef int64_t i, j, k, a, cell, earlier
    cdef double term, peak, total, share
    for cell in range(columns[end].first_cell, columns[end + 1].first_cell):
        beta[cell] = 0
    for i in range(end, 1, -1):
        this, last = columns + i, columns + i - 1
        for j in range(last.count):
            for k in range(this.count):
                ahead[k] = beta[cell_of(tables, this, j, k)] + link(tables, last.candidates + j, this.candidates + k)
            for a in range(last.depth):
                cell, earlier = last.first_cell + j * last.depth + a, earlier_tag(tables, last - 1, a)
                share = alpha[cell] - logprob
                if transitions:
                    counts = transitions + (earlier * tables.size + last.candidates[j].tag) * tables.size
                peak, total = -INFINITY, 0
                for k in range(this.count):
                    term = ahead[k] + step(tables, earlier, last.candidates[j].state, this.candidates[k].tag)
                    add(&peak, &total, term)
                    if counts and share + term > -700:
                        counts[this.candidates[k].tag] += exp(share + term)
                beta[cell] = settle(peak, total)
                if i > 2:
                    posteriors[slots[i - 3] + j] += exp(share + beta[cell])


def forward_backward(
    Scorer scorer, Lattice lattice, int64_t most_cells,
    const int64_t[::1] slots=None, double[::1] posteriors=None, double[::1] transitions=None,
):
    cdef const Tables* tables = &scorer.tables
    logprobs, trellises = np.empty(lattice.sentence_count), np.empty((2, most_cells))
    cdef double[::1] logprob = logprobs, scratch = np.empty(most_cells)
    cdef double[:, ::1] trellis = trellises
    cdef uint8_t[::1] room = lattice.room_for_columns()
    cdef Column* columns = <Column*>&room[0]
    cdef double* counts = NULL if transitions is None else &transitions[0]
    cdef bint backward = slots is not None
    cdef int64_t n, end
    with nogil:
        for n in range(lattice.sentence_count):
            end = lattice.lay_out(tables, n, columns)
            logprob[n] = run_forward(tables, columns, end, &trellis[0, 0], &scratch[0])
            if backward and logprob[n] > -INFINITY:
                run_backward(
                    tables, columns, end, &trellis[0, 0], &trellis[1, 0], &scratch[0],
                    logprob[n], &slots[lattice.bounds[n]], &posteriors[0], counts,
                )
    return logprobs, trellises


def rank(
    const int64_t[::1] offsets, const int64_t[::1] tags, const double[::1] probabilities, const int64_t[::1] merged
):
    ranked_offsets = np.zeros(offsets.shape[0], np.int64)
    ranked_tags, ranked_probabilities = np.empty(tags.shape[0], np.int64), np.empty(tags.shape[0])
    cdef int64_t[::1] out_offsets = ranked_offsets, out_tags = ranked_tags
    cdef double[::1] out = ranked_probabilities, sums = np.zeros(merged.shape[0])
    cdef int64_t token, i, place, tag, count = 0
    cdef double probability
    with nogil:
        for token in range(offsets.shape[0] - 1):
            for i in range(offsets[token], offsets[token + 1]):
                sums[merged[tags[i]]] += probabilities[i]
            for i in range(offsets[token], offsets[token + 1]):
                tag = merged[tags[i]]
                probability, sums[tag] = sums[tag], 0
                if not probability > 0:
                    continue
                # An insertion sort. Of tags that tie, the lower comes first.
                place = count
                while place > out_offsets[token] and (
                    out[place - 1] < probability or (out[place - 1] == probability and out_tags[place - 1] > tag)
                ):
                    out[place], out_tags[place] = out[place - 1], out_tags[place - 1]
                    place -= 1
                out[place], out_tags[place] = probability, tag
                count += 1
            out_offsets[token + 1] = count
    return ranked_offsets, ranked_tags[:count], ranked_probabilities[:count]
