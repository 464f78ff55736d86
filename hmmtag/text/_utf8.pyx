"""Checking UTF-8 without decoding it, by an automaton that takes no branch.

Each state is a multiple of 6, and a byte's entry in `MOVES` holds the next state at that many bits from its low end.
So a step is one shift, and its table look-up does not wait for the step before.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef enum:
    INVALID = 0
    WHOLE = 6
    # So many more bytes will end the character.
    NEEDS_ONE = 12
    NEEDS_TWO = 18
    NEEDS_THREE = 24
    # After these first bytes, some second ones would give an overlong form, a surrogate or too high a code.
    AFTER_E0 = 30
    AFTER_ED = 36
    AFTER_F0 = 42
    AFTER_F4 = 48

cdef uint64_t MOVES[256]


cdef void allow(int state, int lowest_byte, int highest_byte, uint64_t next_state) noexcept:
    cdef int byte
    for byte in range(lowest_byte, highest_byte + 1):
        MOVES[byte] |= next_state << state


# The well-formed sequences of the Unicode Standard.
allow(WHOLE, 0x00, 0x7F, WHOLE)
allow(WHOLE, 0xC2, 0xDF, NEEDS_ONE)
allow(WHOLE, 0xE0, 0xE0, AFTER_E0)
allow(WHOLE, 0xE1, 0xEC, NEEDS_TWO)
allow(WHOLE, 0xED, 0xED, AFTER_ED)
allow(WHOLE, 0xEE, 0xEF, NEEDS_TWO)
allow(WHOLE, 0xF0, 0xF0, AFTER_F0)
allow(WHOLE, 0xF1, 0xF3, NEEDS_THREE)
allow(WHOLE, 0xF4, 0xF4, AFTER_F4)
allow(AFTER_E0, 0xA0, 0xBF, NEEDS_ONE)
allow(AFTER_ED, 0x80, 0x9F, NEEDS_ONE)
allow(AFTER_F0, 0x90, 0xBF, NEEDS_TWO)
allow(AFTER_F4, 0x80, 0x8F, NEEDS_TWO)
allow(NEEDS_THREE, 0x80, 0xBF, NEEDS_TWO)
allow(NEEDS_TWO, 0x80, 0xBF, NEEDS_ONE)
allow(NEEDS_ONE, 0x80, 0xBF, WHOLE)


def is_valid(const uint8_t[::1] data):
    cdef uint64_t state = WHOLE
    cdef int64_t i
    with nogil:
        for i in range(data.shape[0]):
            state = MOVES[data[i]] >> (state & 63)
    return state & 63 == WHOLE
