"""Multinomial logistic regression on binary features, with a weight only for chosen feature-tag pairs."""

import numpy as np

from libc.math cimport expf, sqrtf


def descend(
    const int64_t[:, ::1] features, const int64_t[::1] target_offsets, const int64_t[::1] target_tags,
    const double[::1] target_weights, const int64_t[::1] order, const int64_t[::1] offsets,
    const int32_t[::1] tags, const float[::1] decay, float[::1] weights, float[::1] squares,
    const int64_t[::1] part_offsets, const int64_t[::1] parts, int64_t column_count, float rate,
):
    # AdaGrad: g = mass * P(tag) - target + decay * w;  squares += g * g;  w -= rate * g / sqrt(squares)
    cdef int64_t tag_count = part_offsets.shape[0] - 1
    cdef float[::1] errors = np.empty(column_count, np.float32)
    cdef float* error = &errors[0]
    cdef float* weight = &weights[0]
    cdef float* square = &squares[0]
    cdef int64_t step, row, i, j, feature, start, end
    cdef float top, total, mass, gradient, shrink
    with nogil:
        for step in range(order.shape[0]):
            row = order[step]
            add_logits(error, column_count, &features[row, 0], features.shape[1], &offsets[0], &tags[0], weight)
            add_parts(error, tag_count, &part_offsets[0], &parts[0])
            top = error[0]
            for j in range(tag_count):
                top = max(top, error[j])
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
            # A part's error is the sum of those of its tags.
            for j in range(tag_count, column_count):
                error[j] = 0
            for i in range(tag_count if column_count > tag_count else 0):
                for j in range(part_offsets[i], part_offsets[i + 1] if error[i] else 0):
                    error[tag_count + parts[j]] += error[i]
            for i in range(features.shape[1]):
                feature = features[row, i]
                if feature < 0:
                    continue
                start, end, shrink = offsets[feature], offsets[feature + 1], decay[feature]
                if end - start == column_count:
                    for j in range(start, end):
                        gradient = error[j - start] + shrink * weight[j]
                        square[j] += gradient * gradient
                        weight[j] -= rate * gradient / sqrtf(square[j])
                else:
                    for j in range(start, end):
                        gradient = error[tags[j]] + shrink * weight[j]
                        square[j] += gradient * gradient
                        weight[j] -= rate * gradient / sqrtf(square[j])
