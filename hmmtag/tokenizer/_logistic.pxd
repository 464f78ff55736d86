from libc.stdint cimport int64_t, uint64_t

from hmmtag.text._hashing cimport Index, position_if_any
from hmmtag.tokenizer._characters cimport Lexicon

cdef enum:
    MOST_FEATURES = 96


cdef struct Decision:
    # The gap or token that it is about, and what the rules say.
    int64_t place
    uint64_t context
    int64_t by_rules
    # The rest is for gaps. These are the characters that may be looked at.
    int64_t start, end
    # Where the word that would end at the gap starts, and where the one that would start there ends.
    int64_t left_start, right_end
    int64_t verdict, rewrite


cdef class Decisions:
    cdef Decision* rows
    cdef int64_t count, room
    # How many features a decision has, and whether those at adjacent places are decided together.
    cdef readonly int64_t width
    cdef readonly bint are_linked
    cdef object classifier, words
    cdef Index contexts
    cdef Lexicon lexicon

    cpdef use(self, words)
    cdef Decision* add(self, int64_t place, uint64_t context, bint by_rules) except NULL nogil
    cdef void describe(self, const Decision* row, uint64_t* out) noexcept nogil


cdef inline bint covers(Decisions decisions, uint64_t context) noexcept nogil:
    return decisions.classifier is None or position_if_any(&decisions.contexts, context) >= 0


cdef inline uint64_t pair(uint64_t first, uint64_t second) noexcept nogil:
    # One feature with a value for each combination, as `combined` in conventions.py makes it.
    return first * 0x9E3779B97F4A7C15ULL + second


cdef inline uint64_t triple(uint64_t first, uint64_t second, uint64_t third) noexcept nogil:
    return pair(pair(first, second), third)
