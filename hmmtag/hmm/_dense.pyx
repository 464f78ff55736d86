"""Forward-backward for a first-order model in which every word may take every tag, by vector instructions.

The boundary is a state like any other, which alone emits the last word of the vocabulary. That word ends each sentence.
"""

import numpy as np

from libc.stdint cimport int64_t

from hmmtag.base._machine cimport prefetch

cdef extern from "base/vectors.h" nogil:
    ctypedef double lanes
    enum: LANES
    lanes every_lane(double number)
    void combine(lanes* out, bint adds, const double* weights, long stride, const lanes* rows, long count, long width)
    void infer_fastest(void* trellis)
    unsigned int flush_denormals()
    void restore_denormals(unsigned int mode)

cdef enum:
    # Transitions are counted so many words at a time, while those rows are in the cache.
    BLOCK = 32
    # A word's rows are fetched so many words before they are needed.
    LOOKAHEAD = 4

WIDTH_UNIT = LANES

# Every row has a number for each of `size` states, padded with zeros to `width` vectors.
cdef struct Trellis:
    int64_t size, width, length, last_word
    const int64_t* words  # [length - 1], numbered within the vocabulary
    const int64_t* vocabulary  # [word]: its row of the emissions
    const lanes* forward  # [state, next state]
    const lanes* backward  # [next state, state]
    const lanes* emissions  # [row, state]
    lanes* alphas  # [length + 1, state]: row i is before word i, and sums to 1 / scales[i]
    double* scales
    lanes* beta
    lanes* arrivals  # [BLOCK, state]
    lanes* word_counts  # [word, state]
    lanes* pair_sums  # [state, next state]: the counts of transitions, still to be multiplied by `forward`


cdef inline int64_t word_at(Trellis trellis, int64_t i) noexcept nogil:
    return trellis.words[i] if i < trellis.length - 1 else trellis.last_word


cdef inline const lanes* emissions_at(Trellis trellis, int64_t i) noexcept nogil:
    return trellis.emissions + trellis.vocabulary[word_at(trellis, i)] * trellis.width


cdef inline void forward_pass(Trellis trellis) noexcept nogil:
    # alphas[i + 1] = (alphas[i] @ forward) * emissions[word i] * scales[i]
    cdef int64_t i, j, ahead, width = trellis.width
    cdef lanes* alpha = trellis.alphas
    cdef const lanes* emissions
    cdef lanes sums
    cdef double total
    for i in range(trellis.length):
        ahead = trellis.words[i + LOOKAHEAD]
        for j in range(0, width + 1, 2):
            prefetch(trellis.emissions + trellis.vocabulary[ahead] * width + j)
            prefetch(trellis.word_counts + ahead * width + j)
        combine(alpha + width, False, <double*>alpha, 1, trellis.forward, trellis.size, width)
        alpha += width
        emissions, sums, total = emissions_at(trellis, i), every_lane(0), 0
        for j in range(width):
            alpha[j] *= emissions[j] * trellis.scales[i]
            sums += alpha[j]
        for j in range(LANES):
            total += (<double*>&sums)[j]
        trellis.scales[i + 1] = 1 / total


cdef inline void backward_pass(Trellis trellis) noexcept nogil:
    # beta before word i = (beta * emissions[word i] * scales[i]) @ backward, so that alpha * beta is the posterior.
    cdef int64_t i, j, row, count, width = trellis.width
    cdef const lanes* emissions
    cdef lanes* arrival
    cdef const double* alpha
    for j in range(width):
        trellis.beta[j] = every_lane(trellis.scales[trellis.length])
    for i in range(trellis.length - 1, -1, -1):
        row, emissions = word_at(trellis, i) * width, emissions_at(trellis, i)
        arrival = trellis.arrivals + i % BLOCK * width
        for j in range(width):
            trellis.word_counts[row + j] += trellis.alphas[(i + 1) * width + j] * trellis.beta[j]
            arrival[j] = trellis.beta[j] * emissions[j] * trellis.scales[i]
        combine(trellis.beta, False, <double*>arrival, 1, trellis.backward, trellis.size, width)
        if i % BLOCK == 0:
            alpha, count = <double*>(trellis.alphas + i * width), min(<int64_t>BLOCK, trellis.length - i)
            for j in range(trellis.size):
                combine(trellis.pair_sums + j * width, True, alpha + j, width * LANES, arrival, count, width)


# vectors.h calls this by its C name.
cdef void infer "infer_anywhere"(void* trellis) noexcept nogil:
    forward_pass((<Trellis*>trellis)[0])
    backward_pass((<Trellis*>trellis)[0])


def expected_counts(
    const double[:, :, ::1] transitions, const double[:, ::1] emissions, const int64_t[::1] vocabulary,
    tokens, const int64_t[::1] bounds,
):
    cdef const int64_t[::1] words = np.append(tokens, np.zeros(LOOKAHEAD + 1, np.int64))
    cdef int64_t size = transitions.shape[1], columns = transitions.shape[2], longest = np.diff(bounds).max(), n
    cdef double[:, ::1] word_counts = np.zeros((len(vocabulary), columns)), pair_sums = np.zeros((size, columns))
    cdef double[:, ::1] alphas = np.zeros((longest + 2, columns)), rows = np.empty((1 + BLOCK, columns))
    cdef double[::1] scales = np.ones(len(words) + 2 * len(bounds))
    alphas[0, size - 1] = 1
    cdef Trellis trellis = Trellis(
        size, columns // LANES, 0, len(vocabulary) - 1, NULL, &vocabulary[0],
        <lanes*>&transitions[0, 0, 0], <lanes*>&transitions[1, 0, 0], <lanes*>&emissions[0, 0], <lanes*>&alphas[0, 0],
        NULL, <lanes*>&rows[0, 0], <lanes*>&rows[1, 0], <lanes*>&word_counts[0, 0], <lanes*>&pair_sums[0, 0],
    )
    cdef unsigned int mode
    with nogil:
        mode = flush_denormals()
        for n in range(bounds.shape[0] - 1):
            trellis.words, trellis.scales = &words[bounds[n]], &scales[bounds[n] + 2 * n]
            trellis.length = bounds[n + 1] - bounds[n] + 1
            infer_fastest(&trellis)
        restore_denormals(mode)
    return -np.log(scales).sum(), np.asarray(word_counts), np.multiply(pair_sums, transitions[0])


def add_rows(double[:, ::1] totals, const int64_t[::1] rows, const double[:, :] values):
    cdef int64_t i, j
    with nogil:
        for i in range(rows.shape[0]):
            for j in range(totals.shape[1]):
                totals[rows[i], j] += values[i, j]
