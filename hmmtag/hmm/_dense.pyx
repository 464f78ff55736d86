"""Forward-backward for a first-order model in which every word may take every tag.

Rows are padded with zeros to a multiple of four, and the matrix products run on the widest vector
instructions that vectors.h finds at run time.
"""

import numpy as np

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t
from libc.string cimport memset

from hmmtag.base._machine cimport prefetch

cdef extern from "base/vectors.h" nogil:
    ctypedef void (*row_combiner)(double*, const double*, int64_t, const double*, int64_t, int64_t) noexcept nogil
    row_combiner best_row_combiner()
    unsigned int flush_denormals()
    void restore_denormals(unsigned int mode)

ctypedef fused token_t:
    uint16_t
    uint32_t

cdef enum:
    # Transition counts are gathered this many tokens at a time, while those rows are still in the cache.
    BLOCK = 32
    # A word's rows are fetched this many tokens before they are needed.
    LOOKAHEAD = 3

# combine(out, weights, stride, rows, count, width):  out = the sum over r < count of weights[r * stride] * rows[r]
cdef row_combiner combine = best_row_combiner()

# Every row is `width` long. _dense.pyi describes the tables.
cdef struct Tables:
    int64_t tag_count
    int64_t width
    const double* start
    const double* forward
    const double* backward
    const double* end
    const double* emissions
    const int32_t* vocabulary

cdef struct Trellis:
    double* alpha  # [token, tag]
    double* scales  # [token + 1]: one over the sum of the row of alpha before it
    double* beta  # [tag], for one token at a time
    double* spare_row  # [tag]

cdef struct Counts:
    double* words  # [position in the vocabulary, tag]
    double* pairs  # [tag, next tag]
    double* starts  # [tag]
    double* ends  # [tag]
    # [BLOCK, tag]: the first `waiting` outer products lefts[n] x rights[n] are still to be added to `pairs`.
    double* lefts
    double* rights
    int64_t waiting


cdef inline double weigh(double* values, const double* factors, double scale, int64_t width) noexcept nogil:
    # Multiplies the values in place and returns their sum, which is made in four parts that overlap.
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef int64_t i
    for i in range(width):
        values[i] *= factors[i] * scale
    for i in range(0, width, 4):
        a += values[i]
        b += values[i + 1]
        c += values[i + 2]
        d += values[i + 3]
    return (a + b) + (c + d)


cdef inline void add_products(double* out, const double* left, const double* right, int64_t width) noexcept nogil:
    cdef int64_t i
    for i in range(width):
        out[i] += left[i] * right[i]


cdef inline const double* emissions_of(const Tables* tables, int64_t token) noexcept nogil:
    return tables.emissions + tables.vocabulary[token] * tables.width


cdef void add_waiting_pairs(const Tables* tables, Counts* counts, double* row) noexcept nogil:
    cdef int64_t tag, i, width = tables.width
    for tag in range(tables.tag_count):
        combine(row, counts.lefts + tag, width, counts.rights, counts.waiting, width)
        for i in range(width):
            counts.pairs[tag * width + i] += row[i]
    counts.waiting = 0


cdef inline double forward_pass(
    const Tables* tables, const token_t* tokens, int64_t length, int64_t tokens_left, Trellis* trellis,
    const Counts* counts,
) noexcept nogil:
    # alpha[i] = (alpha[i-1] @ forward) * emissions[word i] * scales[i]
    # Returns the log probability, and leaves beta as it is at the last token.
    cdef int64_t i, j, ahead, width = tables.width
    cdef double* alpha = trellis.alpha
    cdef double* scales = trellis.scales
    cdef double total, product = 1, logprob = 0
    scales[0] = 1
    for j in range(width):
        alpha[j] = tables.start[j]
    for i in range(length):
        ahead = tokens[min(i + LOOKAHEAD, tokens_left - 1)]
        for j in range(0, width + 4, 8):
            prefetch(emissions_of(tables, ahead) + j)
            prefetch(counts.words + ahead * width + j)
        if i:
            combine(alpha + width, alpha, 1, tables.forward, tables.tag_count, width)
            alpha += width
        total = weigh(alpha, emissions_of(tables, tokens[i]), scales[i], width)
        if not total > 1e-150:
            return -INFINITY
        scales[i + 1] = 1 / total
        # A logarithm is slow, so it is taken only before the product would leave the range of a double.
        product *= total
        if not 1e-100 < product < 1e100:
            logprob += log(product)
            product = 1

    for j in range(width):
        trellis.spare_row[j] = tables.end[j]
    total = weigh(trellis.spare_row, alpha, scales[length], width)
    if not total > 1e-150:
        return -INFINITY
    for j in range(width):
        trellis.beta[j] = tables.end[j] * scales[length] / total
    return logprob + log(product * total)


cdef inline void backward_pass(
    const Tables* tables, const token_t* tokens, int64_t length, Trellis* trellis, Counts* counts
) noexcept nogil:
    # beta[i-1] = (beta[i] * emissions[word i] * scales[i]) @ backward, so that alpha[i] * beta[i] is the posterior.
    cdef int64_t i, j, width = tables.width
    cdef const double* alpha = trellis.alpha + (length - 1) * width
    cdef const double* emissions
    cdef double* beta = trellis.beta
    cdef double* left
    cdef double* right
    cdef double scale
    add_products(counts.ends, alpha, beta, width)
    for i in range(length - 1, 0, -1):
        add_products(counts.words + tokens[i] * width, alpha, beta, width)
        alpha -= width
        emissions = emissions_of(tables, tokens[i])
        scale = trellis.scales[i]
        left = counts.lefts + counts.waiting * width
        right = counts.rights + counts.waiting * width
        for j in range(width):
            left[j] = alpha[j]
        for j in range(width):
            right[j] = beta[j] * emissions[j] * scale
        combine(beta, right, 1, tables.backward, tables.tag_count, width)
        counts.waiting += 1
        if counts.waiting == BLOCK:
            add_waiting_pairs(tables, counts, trellis.spare_row)
    add_products(counts.words + tokens[0] * width, alpha, beta, width)
    add_products(counts.starts, alpha, beta, width)


def expected_counts(
    const double[::1] start, const double[:, ::1] forward, const double[:, ::1] backward, const double[::1] end,
    const double[:, ::1] emissions, const int32_t[::1] vocabulary, const token_t[::1] tokens,
    const int64_t[::1] bounds, int64_t longest,
):
    cdef int64_t tag_count = forward.shape[0], width = forward.shape[1], n, first, length
    logprobs = np.empty(bounds.shape[0] - 1, np.float64)
    word_counts = np.empty((vocabulary.shape[0], width), np.float64)
    pair_sums = np.zeros((tag_count, width), np.float64)
    edge_counts = np.zeros((2, width), np.float64)
    cdef double[::1] logprob = logprobs
    cdef double[:, ::1] words = word_counts, pairs = pair_sums, edges = edge_counts

    cdef double[:, ::1] alpha = np.empty((longest, width), np.float64)
    cdef double[::1] scales = np.empty(longest + 1, np.float64)
    cdef double[:, ::1] rows = np.empty((2, width), np.float64)
    cdef double[:, :, ::1] block = np.empty((2, BLOCK, width), np.float64)

    cdef Tables tables = Tables(
        tag_count, width, &start[0], &forward[0, 0], &backward[0, 0], &end[0], &emissions[0, 0], &vocabulary[0]
    )
    cdef Trellis trellis = Trellis(&alpha[0, 0], &scales[0], &rows[0, 0], &rows[1, 0])
    cdef Counts counts = Counts(
        &words[0, 0], &pairs[0, 0], &edges[0, 0], &edges[1, 0], &block[0, 0, 0], &block[1, 0, 0], 0
    )
    cdef unsigned int mode
    with nogil:
        mode = flush_denormals()
        # Written before it is read, a new page faults once and not twice.
        memset(counts.words, 0, words.shape[0] * width * sizeof(double))
        for n in range(logprob.shape[0]):
            first = bounds[n]
            length = bounds[n + 1] - first
            logprob[n] = forward_pass(&tables, &tokens[first], length, tokens.shape[0] - first, &trellis, &counts)
            if logprob[n] > -INFINITY:
                backward_pass(&tables, &tokens[first], length, &trellis, &counts)
        add_waiting_pairs(&tables, &counts, trellis.spare_row)
        restore_denormals(mode)
    return logprobs, word_counts, pair_sums, edge_counts


def add_rows(double[:, ::1] totals, const int32_t[::1] rows, const double[:, ::1] values):
    cdef int64_t i, j
    with nogil:
        for i in range(rows.shape[0]):
            for j in range(totals.shape[1]):
                totals[rows[i], j] += values[i, j]
