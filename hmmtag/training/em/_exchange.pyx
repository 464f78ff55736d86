"""Exchange clustering of words on class bigrams, with a prior on their spelling (Clark 2003).

Each word in turn leaves its class, and joins the one that maximises

    sum f(pairs) - 2 sum f(tokens) + log P(its spelling, the class),  where f(x) = x log x.
"""

import numpy as np

from libc.math cimport INFINITY, log
from libc.stdint cimport int64_t

cdef enum:
    CACHED = 1 << 16

_whole_numbers = np.arange(CACHED, dtype=np.float64)
cdef double[::1] cache = _whole_numbers * np.log(_whole_numbers.clip(1))

# The words on one side of each word, and the classes of those beside the word that is moving.
cdef struct Neighbours:
    const int64_t* offsets  # [word + 1]: where its neighbours begin in `words` and `counts`
    const int64_t* words
    const double* counts
    double* by_class  # [class]: how often it stands beside the moving word
    int64_t* classes  # the first `class_count` are those that ever do
    int64_t class_count

cdef struct Word:
    double frequency
    double repeats  # how often it follows itself, which its neighbours leave out
    const int64_t* features
    int64_t feature_count
    Neighbours following
    Neighbours preceding

# As in _exchange.pyi. Rows are `size` long.
cdef struct Statistics:
    int64_t size
    double* pairs
    double* tokens
    double* types
    double* features
    const double* feature_priors


cdef inline double x_log_x(double x) noexcept nogil:
    return cache[<int64_t>x] if x < CACHED else x * log(x)


cdef inline double growth(double count, double added) noexcept nogil:
    return x_log_x(count + added) - x_log_x(count)


cdef inline double gather(Neighbours* neighbours, int64_t word, const int64_t* classes) noexcept nogil:
    # Adds up the word's neighbours by class. Returns how often it is its own neighbour.
    cdef int64_t i, other
    cdef double repeats = 0
    for i in range(neighbours.class_count):
        neighbours.by_class[neighbours.classes[i]] = 0
    neighbours.class_count = 0
    for i in range(neighbours.offsets[word], neighbours.offsets[word + 1]):
        if neighbours.words[i] == word:
            repeats = neighbours.counts[i]
            continue
        other = classes[neighbours.words[i]]
        if not neighbours.by_class[other]:
            neighbours.classes[neighbours.class_count] = other
            neighbours.class_count += 1
        neighbours.by_class[other] += neighbours.counts[i]
    return repeats


cdef inline void count_word(Statistics* statistics, const Word* word, int64_t own, double sign) noexcept nogil:
    # Adds the word to the class `own`, or with a sign of -1 takes it out.
    cdef int64_t i, other, size = statistics.size
    for i in range(word.following.class_count):
        other = word.following.classes[i]
        statistics.pairs[own * size + other] += sign * word.following.by_class[other]
    for i in range(word.preceding.class_count):
        other = word.preceding.classes[i]
        statistics.pairs[other * size + own] += sign * word.preceding.by_class[other]
    statistics.pairs[own * size + own] += sign * word.repeats
    statistics.tokens[own] += sign * word.frequency
    statistics.types[own] += sign
    for i in range(word.feature_count):
        statistics.features[word.features[i] * size + own] += sign


cdef inline double gain_of(const Statistics* statistics, const Word* word, int64_t own) noexcept nogil:
    # How much the objective grows if the word, which is in no class, joins the class `own`.
    cdef int64_t i, other, feature, size = statistics.size
    cdef double within = word.following.by_class[own] + word.preceding.by_class[own] + word.repeats
    cdef double gain = growth(statistics.pairs[own * size + own], within)
    gain -= 2 * growth(statistics.tokens[own], word.frequency)
    for i in range(word.following.class_count):
        other = word.following.classes[i]
        if other != own:
            gain += growth(statistics.pairs[own * size + other], word.following.by_class[other])
    for i in range(word.preceding.class_count):
        other = word.preceding.classes[i]
        if other != own:
            gain += growth(statistics.pairs[other * size + own], word.preceding.by_class[other])

    cdef double types = statistics.types[own] + 1
    cdef double likelihood = types
    for i in range(word.feature_count):
        feature = word.features[i]
        likelihood *= (statistics.features[feature * size + own] + statistics.feature_priors[feature]) / types
    return gain + log(likelihood)


cdef Neighbours neighbours_of(rows, double[::1] by_class, int64_t[::1] classes):
    cdef const int64_t[::1] offsets = rows.offsets, words = rows.columns
    cdef const double[::1] counts = rows.values
    return Neighbours(&offsets[0], &words[0], &counts[0], &by_class[0], &classes[0], 0)


def exchange(
    const int64_t[::1] order, const double[::1] frequencies, following, preceding,
    const int64_t[:, ::1] word_features, const double[::1] feature_priors, int64_t class_count,
    int64_t[::1] classes, double[:, ::1] pairs, double[::1] tokens, double[::1] types, double[:, ::1] features,
):
    cdef int64_t size = pairs.shape[0], step, number, candidate, best, moves = 0
    cdef double gain, best_gain
    cdef Statistics statistics = Statistics(
        size, &pairs[0, 0], &tokens[0], &types[0], &features[0, 0], &feature_priors[0]
    )
    by_class = np.zeros((2, size), np.float64)
    neighbour_classes = np.empty((2, size), np.int64)
    cdef Word word
    word.feature_count = word_features.shape[1]
    word.following = neighbours_of(following, by_class[0], neighbour_classes[0])
    word.preceding = neighbours_of(preceding, by_class[1], neighbour_classes[1])
    with nogil:
        for step in range(order.shape[0]):
            number = order[step]
            word.frequency = frequencies[number]
            word.features = &word_features[number, 0]
            word.repeats = gather(&word.following, number, &classes[0])
            gather(&word.preceding, number, &classes[0])

            best = classes[number]
            count_word(&statistics, &word, best, -1)
            best_gain = -INFINITY
            for candidate in range(class_count):
                gain = gain_of(&statistics, &word, candidate)
                if gain > best_gain:
                    best = candidate
                    best_gain = gain
            count_word(&statistics, &word, best, 1)
            moves += best != classes[number]
            classes[number] = best
    return moves
