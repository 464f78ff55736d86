# A table of weights for pairs of words. Each source word has a small hash table of its own, whose size is a power of
# two, so that one or two cache lines answer for it and a whole sentence.

from libc.stdint cimport int64_t, uint32_t

cdef enum:
    # Where the pairs that the table lacks are found.
    ABSENT = 0
    # Odd, so that a search can reach every slot; large, to leave the crowded slots of the commonest words at once.
    PROBE_STEP = 0x3779B1

cdef struct Slot:
    # Twice (the target word + 1), or 0 while free; plus 1 if some pair found this slot taken and went on.
    uint32_t key
    float weight


cdef inline int64_t slot_of(const Slot* slots, int64_t first, int64_t mask, int64_t target) noexcept nogil:
    # Whether a pair is there cannot be predicted, so the only branch is on whether any went on, which is rare.
    cdef int64_t at = target & mask
    while slots[first + at].key & 1 and slots[first + at].key >> 1 != target + 1:
        at = (at + PROBE_STEP) & mask
    return (first + at) * (slots[first + at].key >> 1 == target + 1)
