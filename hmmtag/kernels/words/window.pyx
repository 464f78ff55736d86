"""The window classifier's features, which model.window describes, and its training.

Saved models hold weights by slot, so a change to `find_slots` is a change of file format.
"""

import numpy as np

from libc.math cimport expf, fabsf, sqrtf
from libc.stdint cimport int16_t
from libc.string cimport memcpy

from hmmtag.kernels.constants cimport TEMPLATE_PARTS
from hmmtag.kernels.machine cimport prefetch

# A smaller error changes no weight. That saves time, and leaves most slots free for the features that need them.
cdef float LEAST_ERROR = 0.003


cdef class Features:
    def __init__(self, attributes, windows, templates, slot_count):
        if len(templates) > MOST_TEMPLATES or attributes.shape[1] > MOST_ATTRIBUTES:
            raise ValueError("there is no room for so many features")
        self.attributes = attributes
        self.windows = windows
        self.parts = templates[:, :, 0] * attributes.shape[1] + templates[:, :, 1]
        self.count = len(templates)
        self.slot_count = slot_count

    cdef void find_slots(self, int64_t token, uint32_t* slots) noexcept nogil:
        cdef uint32_t seen[PLACES * MOST_ATTRIBUTES]
        cdef const int32_t* parts = &self.parts[0, 0]
        cdef int64_t i, width = self.attributes.shape[1]
        cdef uint64_t hash, slot_count = self.slot_count
        for i in range(PLACES):
            memcpy(seen + i * width, &self.attributes[self.windows[token, i], 0], width * sizeof(uint32_t))
        for i in range(self.count):
            # Multiply-shift hashing (Dietzfelbinger 1996), in which no product waits for another.
            hash = (i + 1) * 0x9E3779B97F4A7C15ULL
            hash += seen[parts[0]] * 0xD6E8FEB86659FD93ULL
            hash += seen[parts[1]] * 0xBF58476D1CE4E5B9ULL
            hash += seen[parts[2]] * 0x94D049BB133111EBULL
            slots[i] = (hash >> 32) * slot_count >> 32
            parts += TEMPLATE_PARTS

    def slots(self, int64_t token):
        found = np.empty(self.count, np.uint32)
        cdef uint32_t[::1] out = found
        self.find_slots(token, &out[0])
        return found

    def descend(
        self, const int16_t[::1] labels, const int64_t[::1] order, float[::1] weights, float[::1] squares,
        int64_t tag_count, float rate,
    ):
        # AdaGrad: g = P(tag) - [tag is right];  squares += g * g;  w -= rate * g / sqrt(squares)
        cdef uint32_t slots[MOST_TEMPLATES]
        cdef float[::1] errors = np.empty(tag_count, np.float32)
        cdef int64_t step, i, tag, cell
        with nogil:
            for step in range(order.shape[0]):
                self.find_slots(order[step], slots)
                for i in range(self.count):
                    prefetch(&weights[slots[i]])
                    prefetch(&weights[slots[i] + tag_count - 1])
                fill_probabilities(&errors[0], tag_count, &weights[0], slots, self.count)
                errors[labels[order[step]]] -= 1
                for tag in range(tag_count):
                    if fabsf(errors[tag]) < LEAST_ERROR:
                        continue
                    for i in range(self.count):
                        cell = slots[i] + tag
                        squares[cell] += errors[tag] * errors[tag]
                        weights[cell] -= rate * errors[tag] / sqrtf(squares[cell])


cdef inline void fill_probabilities(
    float* out, int64_t tag_count, const float* weights, const uint32_t* slots, int64_t count
) noexcept nogil:
    cdef int64_t i, tag
    cdef const float* row
    cdef float top, total = 0
    for tag in range(tag_count):
        out[tag] = 0
    for i in range(count):
        row = weights + slots[i]
        for tag in range(tag_count):
            out[tag] += row[tag]
    top = out[0]
    for tag in range(tag_count):
        top = max(top, out[tag])
    for tag in range(tag_count):
        out[tag] = expf(out[tag] - top) if out[tag] - top > -16 else 0
        total += out[tag]
    for tag in range(tag_count):
        out[tag] /= total
