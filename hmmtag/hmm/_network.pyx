"""The loops of the network."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t

from hmmtag.base._machine cimport prefetch
from hmmtag.hmm._scoring cimport Candidate

# Four rows by four, so that each number that is loaded serves four products. Compilers turn the plain loop into vector
# instructions, and GCC on Linux makes copies of it for wider vectors, which are chosen at run time.
cdef extern from * nogil:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 12 && !defined(HMMTAG_PORTABLE)
    __attribute__((target_clones("arch=x86-64-v4", "avx2", "default")))
    #endif
    static void dot_products(const int16_t **left, const int16_t **right, int64_t length, int32_t *out) {
        int32_t sums[4][4] = {{0}};
        for (int64_t k = 0; k < length; k++)
            for (int i = 0; i < 4; i++)
                for (int j = 0; j < 4; j++)
                    sums[i][j] += left[i][k] * right[j][k];
        for (int i = 0; i < 16; i++)
            out[i] = sums[i / 4][i % 4];
    }
    """
    void dot_products(const int16_t** left, const int16_t** right, int64_t length, int32_t* out)


def scores(const int16_t[:, ::1] inputs, layer):
    cdef const int16_t[:, ::1] weights = layer.weights
    cdef const float[::1] units = layer.units, biases = layer.biases
    cdef int64_t word, output, i, j, word_count = inputs.shape[0], output_count = weights.shape[0]
    table = np.empty((word_count, output_count), np.float32)
    cdef float[:, ::1] out = table
    cdef const int16_t* left[4]
    cdef const int16_t* right[4]
    cdef int32_t sums[16]
    with nogil:
        for word in range(0, word_count, 4):
            for output in range(0, output_count, 4):
                # The last block repeats its last row.
                for i in range(4):
                    left[i] = &inputs[min(word + i, word_count - 1), 0]
                    right[i] = &weights[min(output + i, output_count - 1), 0]
                dot_products(left, right, inputs.shape[1], sums)
                for i in range(min(4, word_count - word)):
                    for j in range(min(4, output_count - output)):
                        out[word + i, output + j] = sums[4 * i + j]
            for i in range(word, min(word + 4, word_count)):
                for j in range(output_count):
                    out[i, j] = out[i, j] * units[j] + biases[j]
    return table


def word_vectors(const int8_t[:, ::1] embeddings, const int64_t[:, ::1] rows, int scale):
    cdef int64_t word, i, j, squares, size = embeddings.shape[1], word_count = rows.shape[0]
    vectors = np.zeros((word_count + 1, size), np.int16)
    cdef int16_t[:, ::1] out = vectors
    cdef int32_t[::1] room = np.empty(size, np.int32)
    cdef int32_t* total = &room[0]
    cdef const int8_t* embedding
    cdef double factor
    with nogil:
        for word in range(word_count):
            for j in range(size):
                total[j] = 0
            for i in range(rows.shape[1]):
                prefetch(&embeddings[max(rows[min(word + 1, word_count - 1), i], 0), 0])
                if rows[word, i] >= 0:
                    embedding = &embeddings[rows[word, i], 0]
                    for j in range(size):
                        total[j] += embedding[j]
            squares = 1
            for j in range(size):
                squares += total[j] * total[j]
            factor = scale * sqrt(<double>size / squares)
            for j in range(size):
                out[word, j] = <int16_t>(total[j] * factor)
    return vectors


def windows(const int64_t[::1] words, const int64_t[::1] bounds, const int64_t[::1] tokens, int64_t reach):
    table = np.empty((tokens.shape[0], 2 * reach + 1), np.int64)
    cdef int64_t[:, ::1] out = table
    cdef int64_t i, place, token, sentence = 0
    with nogil:
        for i in range(tokens.shape[0]):
            while bounds[sentence + 1] <= tokens[i]:
                sentence += 1
            for place in range(2 * reach + 1):
                token = tokens[i] + place - reach
                out[i, place] = words[token] if bounds[sentence] <= token < bounds[sentence + 1] else -1
    return table


def add_scores(
    const int64_t[::1] offsets, Candidate[::1] records, const int64_t[::1] tokens, const float[:, ::1] scores,
    double weight,
):
    cdef int64_t i, k
    cdef double best
    with nogil:
        for i in range(tokens.shape[0]):
            best = -INFINITY
            for k in range(offsets[tokens[i]], offsets[tokens[i] + 1]):
                if records[k].tag < scores.shape[1]:
                    best = max(best, scores[i, records[k].tag])
            for k in range(offsets[tokens[i]], offsets[tokens[i] + 1]):
                if records[k].tag < scores.shape[1]:
                    records[k].score += weight * (scores[i, records[k].tag] - best)
