"""Yes-or-no decisions by logistic regression, which becomes a linear-chain CRF where decisions are linked.

A row of `features` is a decision, and a column a kind of feature. By the hashing trick, a feature's weights lie where
its hash points: one for the score of a yes, and beside it one for the score of a yes after a linked yes.

    score(y) = sum over rows i of  y[i] * alone[i] + links[i] * y[i - 1] * y[i] * paired[i]
"""

import numpy as np

from libc.math cimport expf, fabsf, log1pf, sqrtf
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hmmtag.base._machine cimport prefetch

cpdef enum:
    # The log odds that the rules are right, before any other evidence.
    TRUST_IN_RULES = 1

cdef enum:
    # Features are made for so many rows at a time, to bound their memory.
    ROWS_AT_ONCE = 4096
    # A row's weights are prefetched so many rows before they are summed.
    AHEAD = 2

# A smaller gradient is skipped, which saves time and leaves most weights at zero.
cdef float LEAST_GRADIENT = 0.002


cdef struct Table:
    const uint64_t* features
    # How many columns a row has, and how many of them are used.
    int64_t stride, width
    float* weights
    # The number of weights, which is a power of two, less one.
    uint64_t mask


cdef inline uint64_t slot_for(const Table* table, int64_t row, int64_t column) noexcept nogil:
    # Saved weights depend on this, so it is part of the file format.
    cdef uint64_t mixed = table.features[row * table.stride + column] + column * 0xD6E8FEB86659FD93ULL
    mixed *= 0x9E3779B97F4A7C15ULL
    mixed = (mixed ^ (mixed >> 32)) * 0x9E3779B97F4A7C15ULL
    return (mixed >> 32) & table.mask


cdef inline void sum_weights(const Table* table, int64_t row, float* alone, float* paired) noexcept nogil:
    cdef float alone_sum = 0, paired_sum = 0
    cdef int64_t column
    cdef uint64_t slot
    for column in range(table.width):
        slot = slot_for(table, row, column)
        alone_sum += table.weights[slot]
        paired_sum += table.weights[slot ^ 1]
    alone[row] = alone_sum
    paired[row] = paired_sum


cdef inline float sigmoid(float logit) noexcept nogil:
    return 1 / (1 + expf(min(-logit, 30)))


cdef inline float message(float logit, float paired, bint by_best) noexcept nogil:
    # What a row with this logit adds to that of its neighbour: log (1 + e^(logit + paired)) / (1 + e^logit).
    cdef float best = max(logit + paired, 0) - max(logit, 0)
    if by_best:
        return best
    return best + log1pf(expf(-fabsf(logit + paired))) - log1pf(expf(-fabsf(logit)))


cdef void forward_backward(
    const float* alone, const float* paired, int64_t first, int64_t end, float* forward, float* backward, bint by_best
) noexcept nogil:
    # A row's logit is forward + backward. With maxima for sums, its sign is the Viterbi path's decision.
    cdef int64_t row
    forward[first] = alone[first]
    for row in range(first + 1, end):
        forward[row] = alone[row] + message(forward[row - 1], paired[row], by_best)
    backward[end - 1] = 0
    for row in range(end - 1, first, -1):
        backward[row - 1] = message(alone[row] + backward[row], paired[row], by_best)


def logits(features_of, const uint8_t[::1] by_rules, const int64_t[::1] places, const float[::1] weights, columns):
    cdef int64_t count = by_rules.shape[0], first, row, column, width
    room = np.empty((4, count), np.float32)
    cdef float[:, ::1] out = room
    cdef float* alone = &out[0, 0]
    cdef float* paired = &out[1, 0]
    cdef const uint64_t[:, ::1] features
    cdef Table table
    for first in range(0, count, ROWS_AT_ONCE):
        features = features_of(slice(first, first + ROWS_AT_ONCE))
        assert features.shape[0] == min(count - first, ROWS_AT_ONCE)
        width = min(features.shape[1], columns or features.shape[1])
        table = Table(&features[0, 0], features.shape[1], width, <float*>&weights[0], weights.shape[0] - 1)
        with nogil:
            for row in range(features.shape[0]):
                for column in range(width if row + AHEAD < features.shape[0] else 0):
                    prefetch(table.weights + slot_for(&table, row + AHEAD, column))
                sum_weights(&table, row, alone + first, paired + first)
                alone[first + row] += TRUST_IN_RULES if by_rules[first + row] else -TRUST_IN_RULES
    if places is None:
        return room[0]
    first = 0
    with nogil:
        for row in range(1, count + 1):
            if row == count or places[row] != places[row - 1] + 1:
                forward_backward(alone, paired, first, row, &out[2, 0], &out[3, 0], True)
                first = row
        for row in range(count):
            out[2, row] += out[3, row]
    return room[2]


cdef inline void update(
    const Table* table, int64_t row, bint is_paired, float gradient, float* squares, float rate
) noexcept nogil:
    # AdaGrad: squares += g * g;  w -= rate * g / sqrt(squares)
    cdef int64_t column
    cdef uint64_t slot
    if fabsf(gradient) < LEAST_GRADIENT:
        return
    for column in range(table.width):
        slot = slot_for(table, row, column) ^ is_paired
        squares[slot] += gradient * gradient
        table.weights[slot] -= rate * gradient / sqrtf(squares[slot])


def descend(
    const uint64_t[:, ::1] features, const float[::1] priors, const uint8_t[::1] labels, const int64_t[::1] chains,
    const int64_t[::1] order, float[::1] weights, float[::1] squares, float rate,
):
    cdef Table table = Table(&features[0, 0], features.shape[1], features.shape[1], &weights[0], weights.shape[0] - 1)
    cdef float[:, ::1] room = np.empty((4, features.shape[0]), np.float32)
    cdef float[::1] alone = room[0], paired = room[1], forward = room[2], backward = room[3]
    cdef int64_t step, row, first, end
    cdef float yes, both
    with nogil:
        for step in range(order.shape[0]):
            first, end = chains[order[step]], chains[order[step] + 1]
            for row in range(first, end):
                sum_weights(&table, row, &alone[0], &paired[0])
                alone[row] += priors[row]
            forward_backward(&alone[0], &paired[0], first, end, &forward[0], &backward[0], False)
            for row in range(first, end):
                yes = sigmoid(forward[row] + backward[row])
                update(&table, row, False, yes - labels[row], &squares[0], rate)
                if row > first:
                    both = yes * sigmoid(forward[row - 1] + paired[row])
                    update(&table, row, True, both - (labels[row - 1] and labels[row]), &squares[0], rate)
