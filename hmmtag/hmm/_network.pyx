"""The loops of the network that are no matrix products."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int8_t, int32_t, int64_t

from hmmtag.base._machine cimport prefetch
from hmmtag.hmm._scoring cimport Candidate, Lattice


def word_vectors(const int8_t[:, ::1] embeddings, const int64_t[:, ::1] rows, int scale):
    cdef int64_t word, i, j, squares, size = embeddings.shape[1], word_count = rows.shape[0]
    vectors = np.zeros((word_count + 1, size), np.float32)
    cdef float[:, ::1] out = vectors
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
                out[word, j] = <int32_t>(total[j] * factor)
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


def listed(Lattice lattice, records):
    cdef Candidate[::1] out = records
    cdef int64_t token, k, count = 1
    out[0] = lattice.candidates[0]
    with nogil:
        for token in range(lattice.token_count):
            for k in range(lattice.offsets[lattice.entries[token]], lattice.offsets[lattice.entries[token] + 1]):
                out[count] = lattice.candidates[k]
                count += 1
    return records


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
