"""Collapsed Gibbs sampling of a trigram HMM's tags, with its parameters integrated out."""

import numpy as np

from libc.math cimport lgamma, pow
from libc.stdint cimport int16_t, int32_t, int64_t


cdef inline void count_trigrams(
    const int64_t* window, int64_t events, int64_t size, int32_t* trigrams, int32_t* contexts, int32_t change
) noexcept nogil:
    cdef int64_t i, context
    for i in range(events):
        context = window[i] * size + window[i + 1]
        contexts[context] += change
        trigrams[context * size + window[i + 2]] += change


def sweep(
    const int32_t[::1] tokens, const int64_t[::1] bounds, int16_t[::1] choices, const double[::1] draws,
    const int64_t[::1] offsets, const int64_t[::1] tags, const double[::1] priors, const double[::1] prior_totals,
    double alpha, double temperature,
    int32_t[::1] emissions, int32_t[::1] tag_totals, int32_t[:, :, ::1] trigram_counts, int32_t[:, ::1] context_counts,
):
    # P(t | the rest) = (n(t, w) + prior) / (n(t) + prior total) * the product, over the trigrams that hold t, of
    # (n(trigram) + alpha) / (n(context) + size * alpha), where each trigram counts those before it.
    cdef int64_t size = context_counts.shape[0], boundary = size - 1
    cdef int64_t n, i, j, k, first, last, cell, count, events, a, b, c, d, t
    cdef int32_t* trigrams = &trigram_counts[0, 0, 0]
    cdef int32_t* contexts = &context_counts[0, 0]
    cdef int64_t window[5]
    cdef double[::1] weights = np.empty(size)
    cdef double top, bottom, best, total, reserve = size * alpha
    with nogil:
        for n in range(bounds.shape[0] - 1):
            first, last = bounds[n], bounds[n + 1]
            for i in range(first, last):
                cell = offsets[tokens[i]]
                count = offsets[tokens[i] + 1] - cell
                if count == 1:
                    continue
                for j in range(5):
                    k = i + j - 2
                    window[j] = tags[offsets[tokens[k]] + choices[k]] if first <= k < last else boundary
                events = 3 if i + 1 < last else 2
                count_trigrams(window, events, size, trigrams, contexts, -1)
                emissions[cell + choices[i]] -= 1
                tag_totals[window[2]] -= 1

                a, b, c, d, best = window[0], window[1], window[3], window[4], 0
                for k in range(count):
                    t = tags[cell + k]
                    top = (emissions[cell + k] + priors[cell + k]) * (trigrams[(a * size + b) * size + t] + alpha)
                    top *= trigrams[(b * size + t) * size + c] + (a == b and b == t and t == c) + alpha
                    bottom = tag_totals[t] + prior_totals[t]
                    bottom *= contexts[b * size + t] + (a == b and b == t) + reserve
                    if events == 3:
                        top *= (
                            trigrams[(t * size + c) * size + d] + alpha
                            + (a == t and b == c and t == d) + (b == t and t == c and c == d)
                        )
                        bottom *= contexts[t * size + c] + (a == t and b == c) + (b == t and t == c) + reserve
                    weights[k] = top / bottom
                    best = max(best, weights[k])
                total = 0
                for k in range(count):
                    total += weights[k] if temperature == 1 else pow(weights[k] / best, 1 / temperature)
                    weights[k] = total
                k = 0
                while k < count - 1 and weights[k] <= draws[i] * total:
                    k += 1

                choices[i], window[2] = k, tags[cell + k]
                count_trigrams(window, events, size, trigrams, contexts, 1)
                emissions[cell + k] += 1
                tag_totals[window[2]] += 1


def log_rising(const int32_t[::1] counts, const double[::1] priors):
    cdef double total = 0, prior
    cdef int64_t i
    with nogil:
        for i in range(counts.shape[0]):
            if counts[i]:
                prior = priors[i if priors.shape[0] > 1 else 0]
                total += lgamma(counts[i] + prior) - lgamma(prior)
    return total
