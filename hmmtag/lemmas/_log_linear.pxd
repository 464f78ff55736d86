# A log-linear choice among candidates: P(c) is proportional to exp(the sum of the weights of c's features).
# A feature's hash is its place among the weights, whose number is a power of two.

from libc.math cimport expf, sqrtf
from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef enum:
    MOST_CANDIDATES = 128
    MOST_FEATURES = 48


cdef struct Choice:
    int64_t count
    int64_t feature_counts[MOST_CANDIDATES]
    uint32_t features[MOST_CANDIDATES][MOST_FEATURES]
    # What each candidate scores before its features are counted.
    float priors[MOST_CANDIDATES]


cdef inline void add_candidate(Choice* choice, float prior) noexcept nogil:
    choice.feature_counts[choice.count] = 0
    choice.priors[choice.count] = prior
    choice.count += 1


cdef inline void add_feature(Choice* choice, uint64_t feature) noexcept nogil:
    # To the last candidate.
    cdef int64_t last = choice.count - 1
    choice.features[last][choice.feature_counts[last]] = <uint32_t>feature
    choice.feature_counts[last] += 1


cdef inline int64_t best_of(const Choice* choice, const float[::1] weights, float* scores) noexcept nogil:
    # Also fills in each candidate's score. Of equals the first wins.
    cdef int64_t candidate, i, best = 0, mask = weights.shape[0] - 1
    cdef float score
    for candidate in range(choice.count):
        score = choice.priors[candidate]
        for i in range(choice.feature_counts[candidate]):
            score += weights[choice.features[candidate][i] & mask]
        scores[candidate] = score
        if score > scores[best]:
            best = candidate
    return best


cdef inline void learn(
    const Choice* choice, int64_t right, float[::1] weights, float[::1] squares, float rate
) noexcept nogil:
    # A step of AdaGrad up log P(right). `squares` sums the squares of each weight's gradients.
    cdef float shares[MOST_CANDIDATES]
    cdef int64_t candidate, i, place, mask = weights.shape[0] - 1
    cdef int64_t best = best_of(choice, weights, shares)
    cdef float highest = shares[best], total = 0, gradient
    for candidate in range(choice.count):
        shares[candidate] = expf(shares[candidate] - highest)
        total += shares[candidate]
    for candidate in range(choice.count):
        gradient = (candidate == right) - shares[candidate] / total
        if -0.003 < gradient < 0.003:  # too small to matter, as most are
            continue
        for i in range(choice.feature_counts[candidate]):
            place = choice.features[candidate][i] & mask
            squares[place] += gradient * gradient
            weights[place] += rate * gradient / sqrtf(squares[place])
