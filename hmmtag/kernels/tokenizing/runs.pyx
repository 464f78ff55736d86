"""Finding listed words among runs of tokens."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from hmmtag.kernels.text.hashing cimport Index, index_of, mix, position_if_any
from hmmtag.kernels.tokenizing.characters cimport UPPER, extend_hash, hash_run

cdef enum:
    MOST_TOKENS = 32

# How a token stands to the next.
cpdef enum Link:
    APART = 0
    SPACED = 1
    TOUCHING = 2


def longest_runs(
    const uint32_t[::1] folded, const uint16_t[::1] traits, const int64_t[::1] starts, const int64_t[::1] ends,
    const uint8_t[::1] links, words, beginnings,
):
    cdef Index word_index = index_of(words), beginning_index = index_of(beginnings)
    found = np.zeros(starts.shape[0], np.int64)
    cdef int64_t[::1] lengths = found
    cdef int64_t first = 0, token
    cdef uint64_t state, has_capital
    with nogil:
        while first < starts.shape[0]:
            state = hash_run(&folded[0], 0, 0)
            has_capital = traits[starts[first]] & UPPER != 0
            for token in range(first, min(first + MOST_TOKENS, starts.shape[0])):
                state = extend_hash(state, &folded[0], starts[token], ends[token])
                if position_if_any(&word_index, state + has_capital) >= 0:
                    lengths[first] = token + 1 - first
                if links[token] == APART:
                    break
                if links[token] == SPACED:
                    if position_if_any(&beginning_index, state) < 0:
                        break
                    state = mix(state, c" ")
            first += max(lengths[first], 1)
    return found
