from libc.stdint cimport uint8_t, uint64_t

cdef extern from "base/machine.h" nogil:
    void prefetch(const void* address)
    # The place of the lowest bit that is set. One must be.
    int lowest_bit(uint64_t bits)


cdef inline uint64_t little_endian(const uint8_t* p) noexcept nogil:
    return (
        <uint64_t>p[0] | <uint64_t>p[1] << 8 | <uint64_t>p[2] << 16 | <uint64_t>p[3] << 24
        | <uint64_t>p[4] << 32 | <uint64_t>p[5] << 40 | <uint64_t>p[6] << 48 | <uint64_t>p[7] << 56
    )
