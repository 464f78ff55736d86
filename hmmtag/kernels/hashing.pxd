# Saved models hold these hashes, so they are part of the file format and must not change.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t


cdef inline uint64_t little_endian(const uint8_t* p) noexcept nogil:
    return (
        <uint64_t>p[0] | <uint64_t>p[1] << 8 | <uint64_t>p[2] << 16 | <uint64_t>p[3] << 24
        | <uint64_t>p[4] << 32 | <uint64_t>p[5] << 40 | <uint64_t>p[6] << 48 | <uint64_t>p[7] << 56
    )


cdef inline uint64_t mix(uint64_t state, uint64_t value) noexcept nogil:
    # Every step is invertible: for one state, two values never collide.
    cdef uint64_t x = (state ^ value) * 0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 32)) * 0xD6E8FEB86659FD93ULL
    return x ^ (x >> 29)


cdef inline int64_t slot_of(
    const uint64_t* keys, const int32_t* slots, uint64_t mask, uint64_t key
) noexcept nogil:
    # Linear probing. A slot holds one more than a position in keys, or 0 while it is free.
    cdef uint64_t slot = key & mask
    # A free slot is compared with the key itself, which leaves one branch that is nearly always not taken.
    while (keys + slots[slot] - 1 if slots[slot] else &key)[0] != key:
        slot = (slot + 1) & mask
    return slot
