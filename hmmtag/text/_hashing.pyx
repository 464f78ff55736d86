"""Strings become 64-bit hashes, and hashes become small integers."""

import numpy as np

from libc.string cimport memcmp, memset

cdef enum:
    # Memory is prefetched so many strings before it is read.
    AHEAD = 8


def hash_spans(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    hashes = np.empty(starts.shape[0], np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef int64_t i
    with nogil:
        for i in range(starts.shape[0]):
            out[i] = hash_span(&data[0], data.shape[0], starts[i], ends[i])
    return hashes


cdef int32_t[::1] empty_slots(int64_t count):
    # Not np.zeros: a new page that is read before it is written faults twice.
    cdef int32_t[::1] slots = np.empty(2 << int(count).bit_length(), np.int32)
    memset(&slots[0], 0, slots.shape[0] * sizeof(int32_t))
    return slots


cdef struct Distinct:
    uint64_t hash
    int64_t start, length


def number(const uint64_t[::1] hashes, bytes data=None, const int64_t[::1] starts=None, const int64_t[::1] ends=None):
    cdef int64_t size = hashes.shape[0], count = 0, i, start = 0, length = 0
    numbers, firsts = np.empty(size, np.int64), np.empty(size, np.int64)
    cdef int64_t[::1] out = numbers, first = firsts
    cdef uint64_t[::1] room = np.empty((size + 1) * sizeof(Distinct) // 8, np.uint64)
    # A slot holds a place in this, or 0 while it is free.
    cdef Distinct* distinct = <Distinct*>&room[0]
    cdef const Distinct* other
    cdef int32_t[::1] slots = empty_slots(size - size // 4)
    cdef uint64_t mask = slots.shape[0] - 1, slot
    cdef char* text = NULL if data is None else <char*>data
    with nogil:
        for i in range(size):
            prefetch(&slots[hashes[min(i + 2 * AHEAD, size - 1)] & mask])
            prefetch(distinct + slots[hashes[min(i + AHEAD, size - 1)] & mask])
            slot = hashes[i] & mask
            if text:
                start, length = starts[i], ends[i] - starts[i]
            while slots[slot]:
                other = distinct + slots[slot]
                if other.hash == hashes[i] and other.length == length:
                    # Two strings of one length under eight bytes never share a hash.
                    if length < 8 or not memcmp(text + start, text + other.start, length):
                        break
                slot = (slot + 1) & mask
            if not slots[slot]:
                first[count] = i
                count += 1
                distinct[count] = Distinct(hashes[i], start, length)
                slots[slot] = count
            out[i] = slots[slot] - 1
    return numbers, firsts[:count].copy()


cdef class HashTable:
    def __init__(self, const uint64_t[::1] keys):
        self._keys = keys
        self.slots = empty_slots(keys.shape[0])
        self.marks = np.empty(self.slots.shape[0], np.uint8)
        cdef uint64_t mask = self.slots.shape[0] - 1
        cdef int64_t i, slot, mark
        with nogil:
            memset(&self.marks[0], 0, self.marks.shape[0])
            for i in range(keys.shape[0]):
                slot = slot_of(&keys[0], &self.slots[0], mask, keys[i])
                if not self.slots[slot]:
                    self.slots[slot] = i + 1
                mark = mark_of(keys[i], mask)
                self.marks[mark >> 3] |= 1 << (mark & 7)

    def find(self, const uint64_t[::1] wanted):
        cdef Index index = index_of(self)
        positions = np.empty(wanted.shape[0], np.int32)
        cdef int32_t[::1] out = positions
        with nogil:
            find_all(&index, &wanted[0], wanted.shape[0], &out[0])
        return positions.astype(np.int64)

    def contains(self, const uint64_t[::1] wanted):
        cdef Index index = index_of(self)
        answers = np.empty(wanted.shape[0], np.uint8)
        cdef uint8_t[::1] out = answers
        cdef int64_t i
        with nogil:
            for i in range(wanted.shape[0]):
                out[i] = position_if_any(&index, wanted[i]) >= 0
        return answers.view(bool)


def hash_states(const int64_t[::1] tags, const int64_t[::1] keys):
    hashes = np.empty(tags.shape[0], np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef int64_t i
    for i in range(tags.shape[0]):
        out[i] = hash_state(tags[i], keys[i])
    return hashes
