from libc.stdint cimport int32_t, int64_t, uint32_t

from .scoring cimport Tables

cdef enum:
    # A weight is kept as its logarithm, in whole units of 1 / SCALE.
    SCALE = 1 << 23
    # A weight below e ** LEAST, zero included, is raised to that. None may pass e ** MOST.
    LEAST = -255
    MOST = 30

cdef struct Side:
    # What a state adds to a path that has a certain tag beside it. With the tag before it: a weight, and where
    # the row of weights for each next tag begins. With the tag after it: a weight, and the row for each next state.
    int32_t arriving
    uint32_t steps
    int32_t leaving
    uint32_t pairs

cdef struct Pair:
    # The rows of pairs overlap, so each pair names the side that it belongs to.
    uint32_t side
    int32_t weight

cdef class FixedPointTables:
    cdef int64_t size
    cdef Side* sides  # [state, tag]
    cdef int32_t* steps
    cdef Pair* pairs
    cdef list owned
    cdef readonly bint overflowed
    cdef void* room(self, int64_t size) except NULL
    cdef int32_t rounded(self, double weight) noexcept nogil
    cdef void fill_sides(self, const Tables* tables, const double* plain, double* ratios) noexcept nogil
    cdef int fill_pairs(self, const Tables* tables, const double* ratios) except -1


cdef inline int32_t in_units(double log_weight) noexcept nogil:
    # The cast rounds towards zero, so what it is given is made positive first.
    return <int64_t>((max(log_weight, <double>LEAST) - LEAST) * SCALE + 0.5) + <int64_t>LEAST * SCALE
