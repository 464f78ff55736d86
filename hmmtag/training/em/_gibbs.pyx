"""Collapsed Gibbs sampling of a trigram HMM's tags, with its parameters integrated out.

P(t | the rest) is proportional to (n(t, word) + prior) / (n(t) + prior total), times, for each trigram that
holds t, (n(trigram) + alpha) / (n(its first two tags) + size * alpha). The counts n leave the token out.
"""

import numpy as np

from libc.math cimport lgamma, pow
from libc.stdint cimport int32_t, int64_t

cdef struct Ngrams:
    int64_t size  # the tags, and the boundary
    int32_t* trigrams  # [t2, t1, t]
    int32_t* contexts  # [t2, t1]

# A token's tag, with two on each side.
cdef struct Window:
    int64_t tags[5]
    int64_t trigram_count  # three, or two for a sentence's last token


cdef inline void count_trigrams(Ngrams* ngrams, const Window* window, int32_t change) noexcept nogil:
    cdef int64_t i, context
    for i in range(window.trigram_count):
        context = window.tags[i] * ngrams.size + window.tags[i + 1]
        ngrams.contexts[context] += change
        ngrams.trigrams[context * ngrams.size + window.tags[i + 2]] += change


cdef inline double weight_of(
    const Ngrams* ngrams, const Window* window, int64_t t, double alpha, double top, double bottom
) noexcept nogil:
    # top / bottom times the transitions of a b t c d. Each trigram also counts the same ones before it in the window.
    cdef int64_t a = window.tags[0], b = window.tags[1], c = window.tags[3], d = window.tags[4]
    cdef int64_t size = ngrams.size
    cdef int64_t ab = a * size + b, bt = b * size + t, tc = t * size + c
    cdef double reserve = size * alpha
    # The first denominator is the same for every t.
    top *= ngrams.trigrams[ab * size + t] + alpha
    top *= ngrams.trigrams[bt * size + c] + (bt == ab and c == t) + alpha
    bottom *= ngrams.contexts[bt] + (bt == ab) + reserve
    if window.trigram_count == 3:
        top *= ngrams.trigrams[tc * size + d] + alpha + (tc == ab and d == t) + (tc == bt and d == c)
        bottom *= ngrams.contexts[tc] + (tc == ab) + (tc == bt) + reserve
    return top / bottom


cdef inline int64_t choose(double* weights, int64_t count, double temperature, double draw) noexcept nogil:
    # Chooses in proportion to weight ** (1 / temperature). The weights become running totals.
    cdef int64_t k
    cdef double best = 0, total = 0
    for k in range(count):
        best = max(best, weights[k])
    for k in range(count):
        total += weights[k] if temperature == 1 else pow(weights[k] / best, 1 / temperature)
        weights[k] = total
    k = 0
    while k < count - 1 and weights[k] <= draw * total:
        k += 1
    return k


def sweep(
    part, const double[::1] draws, priors_of_words, const double[::1] prior_totals, double alpha, double temperature,
    counts,
):
    cdef const int32_t[::1] tokens = part.tokens
    cdef const int64_t[::1] bounds = part.bounds, offsets = priors_of_words.offsets, tags = priors_of_words.columns
    cdef const double[::1] priors = priors_of_words.values
    cdef int32_t[::1] choices = part.labels, emissions = counts.emissions, tag_totals = counts.tags
    cdef int32_t[:, :, ::1] trigram_counts = counts.trigrams
    cdef int32_t[:, ::1] context_counts = counts.contexts
    cdef Ngrams ngrams = Ngrams(context_counts.shape[0], &trigram_counts[0, 0, 0], &context_counts[0, 0])
    cdef int64_t boundary = ngrams.size - 1
    cdef int64_t sentence, begin, end, token, place, neighbour, first, count, k
    cdef double[::1] weights = np.empty(ngrams.size, np.float64)
    cdef double word_count, tag_count
    cdef Window window
    with nogil:
        for sentence in range(bounds.shape[0] - 1):
            begin = bounds[sentence]
            end = bounds[sentence + 1]
            for token in range(begin, end):
                first = offsets[tokens[token]]
                count = offsets[tokens[token] + 1] - first
                if count == 1:
                    continue
                for place in range(5):
                    neighbour = token + place - 2
                    window.tags[place] = tags[choices[neighbour]] if begin <= neighbour < end else boundary
                window.trigram_count = 3 if token + 1 < end else 2

                count_trigrams(&ngrams, &window, -1)
                emissions[choices[token]] -= 1
                tag_totals[window.tags[2]] -= 1

                for k in range(first, first + count):
                    word_count, tag_count = emissions[k] + priors[k], tag_totals[tags[k]] + prior_totals[tags[k]]
                    weights[k - first] = weight_of(&ngrams, &window, tags[k], alpha, word_count, tag_count)
                choices[token] = first + choose(&weights[0], count, temperature, draws[token])
                window.tags[2] = tags[choices[token]]

                count_trigrams(&ngrams, &window, 1)
                emissions[choices[token]] += 1
                tag_totals[window.tags[2]] += 1


def log_rising(const int32_t[::1] counts, const double[::1] priors):
    cdef double total = 0, prior
    cdef int64_t i
    with nogil:
        for i in range(counts.shape[0]):
            if counts[i]:
                prior = priors[i if priors.shape[0] > 1 else 0]
                total += lgamma(counts[i] + prior) - lgamma(prior)
    return total
