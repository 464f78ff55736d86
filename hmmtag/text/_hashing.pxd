# Saved models hold these hashes, so they are part of the file format and must not change.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from hmmtag.base._machine cimport little_endian, prefetch

cdef enum:
    # What so many probes read still fits in the nearest cache.
    SOUGHT_AT_ONCE = 256


cdef inline uint64_t mix(uint64_t state, uint64_t value) noexcept nogil:
    # Every step is invertible: for one state, two values never collide.
    cdef uint64_t x = (state ^ value) * 0x9E3779B97F4A7C15ULL
    x = (x ^ (x >> 32)) * 0xD6E8FEB86659FD93ULL
    return x ^ (x >> 29)


cdef inline uint64_t hash_span(const uint8_t* data, int64_t size, int64_t start, int64_t end) noexcept nogil:
    return seeded_hash(0x243F6A8885A308D3ULL, data, size, start, end)


cdef inline uint64_t seeded_hash(
    uint64_t seed, const uint8_t* data, int64_t size, int64_t start, int64_t end
) noexcept nogil:
    cdef uint64_t state = seed, tail = 0
    cdef int64_t i, left = end - start
    while left >= 8:
        state = mix(state, little_endian(data + start))
        start += 8
        left -= 8
    if start + 8 <= size:
        tail = little_endian(data + start) & ((1ULL << (8 * left)) - 1)
    else:
        for i in range(left):
            tail |= <uint64_t>data[start + i] << (8 * i)
    return mix(state, tail | <uint64_t>left << 56)


cdef inline uint64_t hash_state(int64_t tag, int64_t key) noexcept nogil:
    return mix(0, (key + 1) << 16 | tag)


cdef inline int64_t first_not_below(const uint32_t* fingerprints, int64_t count, int64_t wanted) noexcept nogil:
    # The fingerprints rise evenly, so three steps of interpolation come within a few places.
    cdef int64_t at = wanted * count >> 32
    for _ in range(2):
        at = min(max(at + ((wanted - fingerprints[at]) * count >> 32), 0), count - 1)
    while at and fingerprints[at - 1] >= wanted:
        at -= 1
    while at < count and fingerprints[at] < wanted:
        at += 1
    return at


cdef inline int64_t slot_of(
    const uint64_t* keys, const int32_t* slots, uint64_t mask, uint64_t key
) noexcept nogil:
    # Linear probing. A slot holds one more than a position in keys, or 0 while it is free.
    cdef uint64_t slot = key & mask
    # A free slot is compared with the key itself, which leaves one branch that is nearly always not taken.
    while (keys + slots[slot] - 1 if slots[slot] else &key)[0] != key:
        slot = (slot + 1) & mask
    return slot


cdef struct Index:
    const uint64_t* keys
    const int32_t* slots
    # Each key sets the bit `mark_of(key)`. A quarter the size of the slots, these stay in the cache when they cannot.
    const uint8_t* marks
    uint64_t mask
    int64_t key_count


cdef class HashTable:
    cdef const uint64_t[::1] _keys
    cdef int32_t[::1] slots
    cdef uint8_t[::1] marks


cdef inline Index index_of(HashTable table) except *:
    # A view of a text.strings.Index, which the caller must keep.
    return Index(&table._keys[0], &table.slots[0], &table.marks[0], table.slots.shape[0] - 1, table._keys.shape[0])


cdef inline int64_t position_of(const Index* index, uint64_t key) noexcept nogil:
    # Or -1.
    return index.slots[slot_of(index.keys, index.slots, index.mask, key)] - 1


cdef inline uint64_t mark_of(uint64_t key, uint64_t mask) noexcept nogil:
    return key >> 32 & (8 * mask + 7)


cdef inline int64_t position_if_any(const Index* index, uint64_t key) noexcept nogil:
    # The same as position_of, and quicker where most keys are absent.
    cdef uint64_t mark = mark_of(key, index.mask)
    return position_of(index, key) if index.marks[mark >> 3] >> (mark & 7) & 1 else -1


cdef inline void find_all(const Index* index, const uint64_t* keys, int64_t count, int32_t* positions) noexcept nogil:
    # position_of for many keys, at several times the speed.
    cdef int64_t first = 0
    while first < count:
        find_block(index[0], keys + first, min(SOUGHT_AT_ONCE, count - first), positions + first)
        first += SOUGHT_AT_ONCE


cdef inline void find_block(Index index, const uint64_t* keys, int64_t count, int32_t* positions) noexcept nogil:
    # Each round probes once for all the keys that are still sought, in loops where no branch depends on what is read.
    # So none is mispredicted, and the reads of memory overlap.
    cdef int32_t sought[SOUGHT_AT_ONCE]
    cdef int64_t step = 0, left, i, k
    for k in range(count):
        sought[k] = k
        prefetch(index.slots + (keys[k] & index.mask))
    while count:
        for i in range(count):
            k = sought[i]
            positions[k] = index.slots[(keys[k] + step) & index.mask] - 1
            prefetch(index.keys + positions[k])
        left = 0
        for i in range(count if index.key_count else 0):
            k = sought[i]
            sought[left] = k
            left += (positions[k] >= 0) & (index.keys[max(positions[k], 0)] != keys[k])
        count = left
        step += 1
