"""Multinomial logistic regression on binary features, with a weight only for chosen feature-tag pairs."""

import numpy as np

from libc.math cimport exp, expf, log, sqrtf
from libc.stdint cimport int32_t, int64_t


cdef inline float add_logits(
    float* logits, int64_t tag_count, const int64_t* features, int64_t width,
    const int64_t* offsets, const int32_t* tags, const float* weights,
) noexcept nogil:
    # Fills logits and returns the highest. A feature of -1 is absent.
    cdef int64_t i, j, start, end
    for j in range(tag_count):
        logits[j] = 0
    for i in range(width):
        if features[i] < 0:
            continue
        start, end = offsets[features[i]], offsets[features[i] + 1]
        if end - start == tag_count:
            for j in range(tag_count):
                logits[j] += weights[start + j]
        else:
            for j in range(start, end):
                logits[tags[j]] += weights[j]
    cdef float top = logits[0]
    for j in range(tag_count):
        top = max(top, logits[j])
    return top


def predict(
    const int64_t[:, ::1] features, const int64_t[::1] offsets, const int32_t[::1] tags,
    const float[::1] weights, int64_t tag_count, int64_t most, double ratio,
):
    cdef int64_t size = features.shape[0], row, tag, i, kept, count = 0
    row_offsets = np.zeros(size + 1, np.int64)
    chosen_tags, probabilities = np.empty(size * most, np.int64), np.empty(size * most)
    cdef int64_t[::1] row_offset = row_offsets, chosen = chosen_tags
    cdef double[::1] probability = probabilities
    cdef float[::1] logits = np.empty(tag_count, np.float32)
    cdef int64_t[::1] best = np.empty(most + 1, np.int64)
    cdef float top
    cdef double total, margin = log(ratio)
    with nogil:
        for row in range(size):
            top = add_logits(
                &logits[0], tag_count, &features[row, 0], features.shape[1], &offsets[0], &tags[0], &weights[0]
            )
            kept = 0
            for tag in range(tag_count):
                if logits[tag] - top >= margin:
                    i = kept
                    while i and logits[best[i - 1]] < logits[tag]:
                        best[i] = best[i - 1]
                        i -= 1
                    best[i] = tag
                    kept = min(kept + 1, most)
            total = 0
            for i in range(kept):
                chosen[count + i] = best[i]
                probability[count + i] = exp(logits[best[i]] - top)
                total += probability[count + i]
            for i in range(kept):
                probability[count + i] /= total
            count += kept
            row_offset[row + 1] = count
    return row_offsets, chosen_tags[:count], probabilities[:count]


def descend(
    const int64_t[:, ::1] features, const int64_t[::1] target_offsets, const int64_t[::1] target_tags,
    const double[::1] target_weights, const int64_t[::1] order, const int64_t[::1] offsets,
    const int32_t[::1] tags, const float[::1] decay, float[::1] weights, float[::1] squares,
    int64_t tag_count, float rate,
):
    # AdaGrad: g = mass * P(tag) - target + decay * w;  squares += g * g;  w -= rate * g / sqrt(squares)
    cdef float[::1] errors = np.empty(tag_count, np.float32)
    cdef float* error = &errors[0]
    cdef float* weight = &weights[0]
    cdef float* square = &squares[0]
    cdef int64_t step, row, i, j, feature, start, end
    cdef float top, total, mass, gradient, shrink
    with nogil:
        for step in range(order.shape[0]):
            row = order[step]
            top = add_logits(error, tag_count, &features[row, 0], features.shape[1], &offsets[0], &tags[0], weight)
            total = mass = 0
            for j in range(tag_count):
                error[j] = expf(error[j] - top) if error[j] - top > -16 else 0
                total += error[j]
            for j in range(target_offsets[row], target_offsets[row + 1]):
                mass += <float>target_weights[j]
            for j in range(tag_count):
                error[j] *= mass / total
            for j in range(target_offsets[row], target_offsets[row + 1]):
                error[target_tags[j]] -= <float>target_weights[j]
            for i in range(features.shape[1]):
                feature = features[row, i]
                if feature < 0:
                    continue
                start, end, shrink = offsets[feature], offsets[feature + 1], decay[feature]
                if end - start == tag_count:
                    for j in range(start, end):
                        gradient = error[j - start] + shrink * weight[j]
                        square[j] += gradient * gradient
                        weight[j] -= rate * gradient / sqrtf(square[j])
                else:
                    for j in range(start, end):
                        gradient = error[tags[j]] + shrink * weight[j]
                        square[j] += gradient * gradient
                        weight[j] -= rate * gradient / sqrtf(square[j])
