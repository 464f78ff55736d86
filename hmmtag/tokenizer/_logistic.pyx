"""Yes-or-no decisions by logistic regression, which becomes a linear-chain CRF where decisions are linked.

A row is a decision, and a column a kind of feature. By the hashing trick, a feature's weights lie where its hash
points: one for the score of a yes, and beside it one for the score of a yes after a linked yes.

    score(y) = sum over rows i of  y[i] * alone[i] + links[i] * y[i - 1] * y[i] * paired[i]
"""

import numpy as np

from libc.math cimport expf, fabsf, log1pf, sqrtf
from libc.stdint cimport uint8_t
from libc.stdlib cimport free, realloc

from hmmtag.base._machine cimport prefetch
from hmmtag.text._hashing cimport index_of
from hmmtag.tokenizer._characters cimport lexicon_of, start_of

cpdef enum:
    # The log odds that the rules are right, before any other evidence.
    TRUST_IN_RULES = 1

# A smaller gradient is skipped, which saves time and leaves most weights at zero.
cdef float LEAST_GRADIENT = 0.002
_FIELDS = "place context by_rules start end left_start right_end verdict rewrite".split()
_DECISION = np.dtype([(name, np.uint64 if name == "context" else np.int64) for name in _FIELDS])


cdef struct Weights:
    float* values
    # Their number, which is a power of two, less one; and how many columns they are for.
    uint64_t mask
    int64_t width


cdef inline uint64_t slot_for(const Weights* weights, const uint64_t* features, int64_t column) noexcept nogil:
    # Saved weights depend on this, so it is part of the file format.
    cdef uint64_t mixed = (features[column] + column * 0xD6E8FEB86659FD93ULL) * 0x9E3779B97F4A7C15ULL
    mixed = (mixed ^ (mixed >> 32)) * 0x9E3779B97F4A7C15ULL
    return (mixed >> 32) & weights.mask


cdef inline (float, float) sum_weights(const Weights* weights, const uint64_t* features) noexcept nogil:
    cdef float alone = 0, paired = 0
    cdef int64_t column
    for column in range(weights.width):
        slot = slot_for(weights, features, column)
        alone += weights.values[slot]
        paired += weights.values[slot ^ 1]
    return alone, paired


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


cdef inline bint are_adjacent(const Decision* row, const Decision* following) noexcept nogil:
    return following.place == row.place + 1 and following.start == row.start and following.rewrite == row.rewrite


cdef class Decisions:
    # A subclass adds the rows, and says how one is described.

    def __init__(self, words, classifier):
        self.classifier = classifier
        if classifier is not None:
            self.contexts = index_of(classifier.index)
        self.use(words)

    def __dealloc__(self):
        free(self.rows)

    cpdef use(self, words):
        self.words, self.lexicon = words, lexicon_of(words)

    cdef Decision* add(self, int64_t place, uint64_t context, bint by_rules) except NULL nogil:
        if self.count == self.room:
            rows = <Decision*>realloc(self.rows, (2 * self.room + 8) * sizeof(Decision))
            if not rows:
                with gil:
                    raise MemoryError
            self.rows, self.room = rows, 2 * self.room + 8
        self.rows[self.count] = Decision(place, context, by_rules, 0, 0, 0, 0, 0, 0)
        self.count += 1
        return &self.rows[self.count - 1]

    cdef void describe(self, const Decision* row, uint64_t* out) noexcept nogil:
        pass

    def table(self):
        return np.frombuffer((<char*>self.rows)[: self.count * sizeof(Decision)], _DECISION)

    def features(self, const int64_t[::1] rows, words):
        self.use(words)
        features = np.empty((rows.shape[0], self.width), np.uint64)
        cdef uint64_t[:, ::1] out = features
        cdef int64_t row
        with nogil:
            for row in range(rows.shape[0]):
                self.describe(&self.rows[rows[row]], &out[row, 0])
        return features

    def logits(self):
        cdef int64_t count = self.count, row, column, first = 0
        values, room = self.classifier.all_weights, np.empty((4, count), np.float32)
        cdef int64_t width = min(self.classifier.width or self.width, self.width)
        cdef Weights weights = Weights(<float*>start_of(values, sizeof(float)), len(values) - 1, width)
        cdef float* alone = <float*>start_of(room, sizeof(float))
        cdef float* paired = alone + count
        cdef float* forward = paired + count
        cdef float* backward = forward + count
        cdef uint64_t features[2][MOST_FEATURES]
        with nogil:
            # A row's weights are fetched while the next is described.
            for row in range(count + 1):
                if row < count:
                    self.describe(&self.rows[row], features[row % 2])
                    for column in range(width):
                        prefetch(weights.values + slot_for(&weights, features[row % 2], column))
                if row:
                    alone[row - 1], paired[row - 1] = sum_weights(&weights, features[1 - row % 2])
            for row in range(count):
                alone[row] += TRUST_IN_RULES if self.rows[row].by_rules else -TRUST_IN_RULES
                if not self.are_linked or row + 1 == count or not are_adjacent(self.rows + row, self.rows + row + 1):
                    forward_backward(alone, paired, first, row + 1, forward, backward, True)
                    first = row + 1
            for row in range(count):
                forward[row] += backward[row]
        return room[2]

    def decide(self, answers):
        if not self.count:
            return
        cdef const float[::1] logits = self.logits()
        cdef uint8_t[:] out = answers
        cdef int64_t row
        for row in range(self.count):
            out[self.rows[row].place] = logits[row] > 0


cdef inline void update(
    const Weights* weights, const uint64_t* features, bint is_paired, float gradient, float* squares, float rate
) noexcept nogil:
    # AdaGrad: squares += g * g;  w -= rate * g / sqrt(squares)
    cdef int64_t column
    if fabsf(gradient) < LEAST_GRADIENT:
        return
    for column in range(weights.width):
        slot = slot_for(weights, features, column) ^ is_paired
        squares[slot] += gradient * gradient
        weights.values[slot] -= rate * gradient / sqrtf(squares[slot])


def descend(
    const uint64_t[:, ::1] features, const float[::1] priors, const uint8_t[::1] labels, const int64_t[::1] chains,
    const int64_t[::1] order, float[::1] values, float[::1] squares, float rate,
):
    cdef Weights weights = Weights(&values[0], values.shape[0] - 1, features.shape[1])
    cdef float[:, ::1] room = np.empty((4, features.shape[0]), np.float32)
    cdef float[::1] alone = room[0], paired = room[1], forward = room[2], backward = room[3]
    cdef int64_t step, row, first, end
    cdef float yes, both
    with nogil:
        for step in range(order.shape[0]):
            first, end = chains[order[step]], chains[order[step] + 1]
            for row in range(first, end):
                alone[row], paired[row] = sum_weights(&weights, &features[row, 0])
                alone[row] += priors[row]
            forward_backward(&alone[0], &paired[0], first, end, &forward[0], &backward[0], False)
            for row in range(first, end):
                yes = sigmoid(forward[row] + backward[row])
                update(&weights, &features[row, 0], False, yes - labels[row], &squares[0], rate)
                if row > first:
                    both = yes * sigmoid(forward[row - 1] + paired[row]) - (labels[row - 1] and labels[row])
                    update(&weights, &features[row, 0], True, both, &squares[0], rate)
