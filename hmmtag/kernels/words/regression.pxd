from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy


cdef inline void add_four(float* sums, const float* terms) noexcept nogil:
    # By way of a copy, so that the compiler need not fear an overlap and makes it one instruction.
    cdef float four[4]
    cdef int k
    for k in range(4):
        four[k] = sums[k] + terms[k]
    memcpy(sums, four, sizeof(four))


cdef inline void add_logits(
    float* logits, int64_t tag_count, const int64_t* features, int64_t width,
    const int64_t* offsets, const int32_t* tags, const float* weights,
) noexcept nogil:
    # Fills logits. A feature of -1 is absent.
    cdef int64_t i, j, start, end
    for j in range(tag_count):
        logits[j] = 0
    for i in range(width):
        if features[i] < 0:
            continue
        start, end = offsets[features[i]], offsets[features[i] + 1]
        if end - start == tag_count:
            for j in range(tag_count >> 2):
                add_four(logits + 4 * j, weights + start + 4 * j)
            for j in range(1, 4):
                if j <= tag_count & 3:
                    logits[tag_count - j] += weights[end - j]
        else:
            for j in range(start, end):
                logits[tags[j]] += weights[j]


cdef inline void add_parts(float* logits, int64_t tag_count, const int64_t* offsets, const int64_t* parts) noexcept nogil:
    # The logits of the tags' parts stand after those of the tags. Each tag gains those of its own.
    cdef int64_t tag, j
    for tag in range(tag_count if offsets[tag_count] else 0):
        for j in range(offsets[tag], offsets[tag + 1]):
            logits[tag] += logits[tag_count + parts[j]]
