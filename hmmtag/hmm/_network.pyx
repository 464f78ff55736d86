"""The loops of the network."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport INT16_MIN, int8_t, int16_t, int32_t, int64_t

from hmmtag.base._machine cimport prefetch
from hmmtag.hmm._scoring cimport Candidate

cdef enum:
    LARGEST = 32767

cdef extern from "hmm/products.h" nogil:
    enum: WORDS, OUTPUTS
    void products(const int16_t** words, const int16_t* weights, int64_t length, int32_t* sums, int64_t stride)


cdef class Dense:
    cdef const int16_t[:, ::1] blocks
    cdef const float[::1] units, biases

    def __init__(self, layer):
        weights = np.pad(layer.weights, [(0, OUTPUTS - 1 - (len(layer.weights) - 1) % OUTPUTS), (0, 0)])
        pairs = weights.reshape(-1, OUTPUTS, weights.shape[1] // 2, 2).transpose(0, 2, 1, 3)
        self.blocks = np.ascontiguousarray(pairs).reshape(-1, OUTPUTS * weights.shape[1])
        self.units, self.biases = layer.units, layer.biases

    def __call__(self, const int16_t[:, ::1] inputs, float least=-LARGEST, float most=LARGEST):
        cdef int64_t word = 0, block, i, j, word_count = inputs.shape[0], output_count = self.units.shape[0]
        table = np.empty((word_count, output_count), np.int16)
        cdef int16_t[:, ::1] out = table
        cdef int32_t[:, ::1] sums = np.empty((WORDS, output_count + OUTPUTS), np.int32)
        cdef const float[::1] units = self.units, biases = self.biases
        cdef const int16_t* words[WORDS]
        with nogil:
            while word < word_count:
                # Past the last word, the last is taken again.
                for i in range(WORDS):
                    words[i] = &inputs[min(word + i, word_count - 1), 0]
                for block in range(self.blocks.shape[0]):
                    products(words, &self.blocks[block, 0], inputs.shape[1], &sums[0, block * OUTPUTS], sums.shape[1])
                for i in range(min(<int64_t>WORDS, word_count - word)):
                    for j in range(output_count):
                        out[word + i, j] = <int16_t>min(max(sums[i, j] * units[j] + biases[j], least), most)
                word += WORDS
        return table


def add_gated(int16_t[:, ::1] hidden, const int16_t[:, ::1] outputs):
    cdef int64_t i, j, width = hidden.shape[1]
    cdef int32_t total
    with nogil:
        for i in range(hidden.shape[0]):
            for j in range(width):
                total = hidden[i, j] + (<int16_t>max(outputs[i, j], 0) * outputs[i, width + j] >> 8)
                hidden[i, j] = min(max(total, -LARGEST), LARGEST)


def memories(const int16_t[:, ::1] gates, const int64_t[:] words, const int64_t[:] bounds, const int64_t[:] tokens):
    cdef int64_t i, j, word = 0, sentence = 0, size = gates.shape[1] // 2
    table = np.empty((tokens.shape[0], size), np.int16)
    cdef int16_t[:, ::1] out = table
    # It counts in steps that are 16 times as fine, or a gate that is nearly shut would let nothing in.
    cdef int16_t[::1] memory = np.zeros(size, np.int16)
    cdef const int16_t* gate
    with nogil:
        for i in range(tokens.shape[0]):
            while bounds[sentence + 1] <= tokens[i]:
                sentence += 1
                word = bounds[sentence]
                memory[:] = 0
            while word < tokens[i]:
                gate = &gates[words[word], 0]
                # memory += share * (value - memory), where the gates from -1024 to 1024 are the shares from 0 to 1.
                for j in range(size):
                    memory[j] += <int16_t>(gate[j] + 1024) * <int16_t>(16 * gate[size + j] - memory[j]) >> 11
                word += 1
            for j in range(size):
                out[i, j] = memory[j] >> 4
    return table


def word_vectors(const int8_t[:, ::1] embeddings, const int64_t[:, ::1] rows, int scale):
    cdef int64_t word, i, j, squares, size = embeddings.shape[1], word_count = rows.shape[0]
    vectors = np.empty((word_count, size), np.int16)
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


def add_scores(candidates, const int64_t[::1] tokens, const int16_t[:, ::1] scores, double weight):
    cdef const int64_t[::1] offsets = candidates.offsets
    cdef Candidate[::1] records = candidates.records
    cdef int64_t i, k
    cdef int best
    with nogil:
        for i in range(tokens.shape[0]):
            best = INT16_MIN
            for k in range(offsets[tokens[i]], offsets[tokens[i] + 1]):
                if records[k].tag < scores.shape[1]:
                    best = max(best, scores[i, records[k].tag])
            for k in range(offsets[tokens[i]], offsets[tokens[i] + 1]):
                if records[k].tag < scores.shape[1]:
                    records[k].score += weight * (scores[i, records[k].tag] - best)
