cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from hmmtag.hmm._scoring cimport Scorer, Tables

cdef enum:
    # A rounded weight is its logarithm, in whole units of 1 / SCALE.
    SCALE = 1 << 23
    # A rounded weight below e ** LEAST, zero included, is raised to that. No weight may pass e ** MOST.
    LEAST = -255
    MOST = 30

# An entry of a table: a weight, and an index whose meaning the table gives.
cdef struct RoundedEntry:
    int32_t weight
    uint32_t index

cdef struct ExactEntry:
    double weight
    uint32_t index

@cython.final
cdef class FactorTables:
    cdef Scorer scorer
    cdef int64_t size
    cdef bint is_exact
    # Entries [state, tag before it]. The index is where a row of `steps` begins.
    cdef void* arriving
    # Entries [state, tag after it]. The index is where a row of `pairs` begins.
    cdef void* leaving
    # Weights, in rows by next tag.
    cdef void* steps
    # Entries, in rows by next state. The rows overlap, so the index names the entry of `leaving` that owns this one.
    cdef void* pairs
    cdef list owned
    cdef readonly bint overflowed

    cdef void* room(self, int64_t size) except NULL
    cdef inline int32_t rounded(self, double weight) noexcept nogil
    cdef inline void set_step(self, int64_t position, double weight) noexcept nogil
    cdef inline void set_weight(self, void* entries, int64_t position, double weight) noexcept nogil
    cdef inline void set_index(self, void* entries, int64_t position, uint32_t index) noexcept nogil
    cdef void fill_states(self, const Tables* tables, const double* plain, double* ratios) noexcept nogil
    cdef int fill_pairs(self, const Tables* tables, const double* ratios) except -1
