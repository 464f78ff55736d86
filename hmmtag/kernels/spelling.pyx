"""Word classes, and the hashes by which a word finds its key. Saved models hold these hashes."""

import numpy as np


def describe(
    const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, const uint8_t[::1] first,
    const uint8_t[::1] kind_of, const uint32_t[::1] lower_of,
):
    cdef int64_t i, choice, size = starts.shape[0]
    facts, hashes = np.empty((2, size), np.int64), np.empty((3, size), np.uint64)
    cdef int64_t[:, ::1] fact = facts
    cdef uint64_t[:, ::1] key = hashes
    cdef Word word
    with nogil:
        for i in range(size):
            read_word(&word, &data[0] + starts[i], &data[0] + ends[i], &kind_of[0], &lower_of[0])
            fact[0, i] = word_class(&word, first[i])
            fact[1, i] = LOWER if word.kinds[LOWER] else UPPER if word.kinds[UPPER] else CASELESS
            for choice in range(3):
                key[choice, i] = key_hash(&word, choice)
    return facts[0], facts[1], hashes
