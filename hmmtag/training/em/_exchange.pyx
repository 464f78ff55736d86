"""Exchange clustering of words on class bigrams, with a prior on their spelling (Clark 2003).

Each word in turn leaves its class, and joins the one that maximises

    sum f(pairs) - 2 sum f(tokens) + log P(its spelling, the class),  where f(x) = x log x.
"""

import numpy as np

from libc.math cimport log
from libc.stdint cimport int64_t

cdef enum:
    CACHED = 1 << 16

_whole_numbers = np.arange(CACHED, dtype=np.float64)
cdef double[::1] cache = _whole_numbers * np.log(_whole_numbers.clip(1))


cdef inline double x_log_x(double x) noexcept nogil:
    return cache[<int64_t>x] if x < CACHED else x * log(x)


cdef inline double growth(double count, double added) noexcept nogil:
    return x_log_x(count + added) - x_log_x(count)


cdef inline void add_word(
    double[:, ::1] pairs, const double[:, ::1] beside, double repeats, int64_t own, double sign
) noexcept nogil:
    # Adds a word's bigrams to the class `own`, or with a sign of -1 takes them out.
    cdef int64_t other
    for other in range(pairs.shape[0]):
        pairs[own, other] += sign * beside[0, other]
        pairs[other, own] += sign * beside[1, other]
    pairs[own, own] += sign * repeats


def exchange(
    const int64_t[::1] order, const double[::1] frequencies, neighbours, const int64_t[:, ::1] word_features,
    const double[::1] feature_priors, int64_t class_count,
    int64_t[::1] classes, double[:, ::1] pairs, double[::1] tokens, double[::1] types, double[:, ::1] features,
):
    cdef const int64_t[::1] offsets = neighbours.offsets, columns = neighbours.columns
    cdef const double[::1] counts = neighbours.values
    # [after or before, class]: how often it stands beside the moving word. `repeats` of the word itself are left out.
    cdef double[:, ::1] beside = np.empty((2, len(pairs)))
    cdef double[::1] gains = np.empty(class_count)
    cdef int64_t step, word, i, own, other, old, best, moves = 0
    cdef double repeats, likelihood
    with nogil:
        for step in range(order.shape[0]):
            word = order[step]
            beside[:, :] = 0
            repeats = 0
            for i in range(offsets[word], offsets[word + 1]):
                if columns[i] // 2 == word:
                    repeats = counts[i]
                else:
                    beside[columns[i] % 2, classes[columns[i] // 2]] += counts[i]

            old = classes[word]
            add_word(pairs, beside, repeats, old, -1)
            tokens[old] -= frequencies[word]
            types[old] -= 1
            for i in range(word_features.shape[1]):
                features[word_features[word, i], old] -= 1

            # How much the objective grows if the word joins each class.
            for own in range(class_count):
                likelihood = types[own] + 1
                for i in range(word_features.shape[1]):
                    other = word_features[word, i]
                    likelihood *= (features[other, own] + feature_priors[other]) / (types[own] + 1)
                gains[own] = log(likelihood) - 2 * growth(tokens[own], frequencies[word])
                gains[own] += growth(pairs[own, own], beside[0, own] + beside[1, own] + repeats)
            for other in range(pairs.shape[0]):
                for own in range(class_count if beside[0, other] else 0):
                    gains[own] += growth(pairs[own, other], beside[0, other]) if own != other else 0
                for own in range(class_count if beside[1, other] else 0):
                    gains[own] += growth(pairs[other, own], beside[1, other]) if own != other else 0
            best = 0
            for own in range(class_count):
                best = own if gains[own] > gains[best] else best

            classes[word] = best
            add_word(pairs, beside, repeats, best, 1)
            tokens[best] += frequencies[word]
            types[best] += 1
            for i in range(word_features.shape[1]):
                features[word_features[word, i], best] += 1
            moves += best != old
    return moves
