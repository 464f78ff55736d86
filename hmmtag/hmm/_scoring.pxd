cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef extern from *:
    """
    typedef volatile uint64_t shared_uint64;
    """
    ctypedef uint64_t shared_uint64

cdef struct Sparse:
    # Narrow, since a search waits for each line of the cache that it touches.
    const int32_t* offsets
    const int32_t* columns
    const double* values

cdef struct Candidate:
    int32_t tag, state
    double score

cdef struct Tables:
    # `size` counts the tags and the boundary, which comes last. States 0 to size - 1 are the bare tags.
    int64_t size, state_count
    bint second_order, context
    Candidate boundary
    const int64_t* state_tags
    const double* base
    const double* trigram_weights
    const double* before_weights
    const double* before_norms
    Sparse trigrams, after, contexts, context_weights, before, pairs, pair_weights
    const uint8_t* pair_filter
    shared_uint64* memo
    uint64_t memo_mask

cdef struct Column:
    # The candidates of one token, and how many cells each has: one for each previous candidate, or one.
    const Candidate* candidates
    int64_t count, depth
    # Where its cells begin in the trellis.
    int64_t first_cell

cdef class Scorer:
    cdef Tables tables
    cdef list owned
    cdef int64_t most_slots, tokens
    cdef const void* hold(self, array, dtype) except NULL
    cdef Sparse hold_sparse(self, table) except *

cdef double log_step(const Tables* tables, int64_t earlier, int64_t state, int64_t tag) noexcept nogil
cdef void fill_transitions(const Tables* tables, int64_t earlier, int64_t state, double* row) noexcept nogil
cdef void fill_ratios(const Tables* tables, int64_t state, double* ratios) noexcept nogil
cdef double log_link(const Tables* tables, int64_t previous, int64_t state) noexcept nogil


cdef inline void fill_row(const Sparse* table, int64_t row, int64_t size, double missing, double* out) noexcept nogil:
    cdef int64_t i
    for i in range(size):
        out[i] = missing
    for i in range(table.offsets[row], table.offsets[row + 1]):
        out[table.columns[i]] = table.values[i]


cdef inline uint64_t scatter(uint64_t key) noexcept nogil:
    return (key * 0x9E3779B97F4A7C15ULL) >> 43


cdef inline int64_t have_met(const Tables* tables, int64_t previous, int64_t state) noexcept nogil:
    # 1 for every pair of states that training saw, and for a few others.
    cdef uint64_t bit = scatter(state << 31 | previous)
    return tables.pair_filter[bit >> 3] >> (bit & 7) & 1


# The memo is a direct-mapped cache that threads share without a lock. A slot holds (key ^ bits, bits),
# so one that two writers tore fails the check and is a miss. A hit equals what a miss would compute.

cdef inline bint recall(shared_uint64* slot, uint64_t key, double* value) noexcept nogil:
    cdef uint64_t bits = slot[1]
    memcpy(value, &bits, 8)
    return slot[0] ^ bits == key


cdef inline void remember(shared_uint64* slot, uint64_t key, double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    slot[0] = key ^ bits
    slot[1] = bits


cdef inline shared_uint64* step_slot(const Tables* tables, int64_t earlier, int64_t state, int64_t tag) noexcept nogil:
    return tables.memo + 2 * ((scatter(state << 13 | earlier) + tag) & tables.memo_mask)


cdef inline shared_uint64* link_slot(const Tables* tables, int64_t source, int64_t state) noexcept nogil:
    return tables.memo + 2 * ((scatter(~state) + source) & tables.memo_mask)


cdef inline int64_t link_source(const Tables* tables, const Candidate* previous, const Candidate* this) noexcept nogil:
    # Where two states never met in training, only the previous tag matters, and the memo stays small.
    return previous.state if have_met(tables, previous.state, this.state) else previous.tag


cdef inline double step(const Tables* tables, int64_t earlier, int64_t state, int64_t tag) noexcept nogil:
    # The log weight of `tag` after the tag `earlier` and the state `state`.
    cdef uint64_t row = state << 13 | earlier
    cdef uint64_t key = 1ULL << 63 | row << 13 | tag
    cdef shared_uint64* slot = step_slot(tables, earlier, state, tag)
    cdef double value
    if not recall(slot, key, &value):
        value = log_step(tables, earlier, state, tag)
        remember(slot, key, value)
    return value


cdef inline double link(const Tables* tables, const Candidate* previous, const Candidate* this) noexcept nogil:
    # The log weight of emitting this token, given the state before it.
    if not tables.context:
        return this.score
    cdef int64_t source = link_source(tables, previous, this)
    cdef uint64_t key = 1ULL << 62 | <int64_t>this.state << 31 | source
    cdef shared_uint64* slot = link_slot(tables, source, this.state)
    cdef double value
    if not recall(slot, key, &value):
        value = log_link(tables, source, this.state)
        remember(slot, key, value)
    return value + this.score


cdef inline int64_t cell_of(const Tables* tables, const Column* column, int64_t j, int64_t k) noexcept nogil:
    # For the column's candidate k, reached from the previous column's candidate j.
    return column.first_cell + (k * column.depth + j if tables.second_order else k)


cdef inline int64_t earlier_tag(const Tables* tables, const Column* column, int64_t candidate) noexcept nogil:
    return column.candidates[candidate].tag if tables.second_order else 0


@cython.final
cdef class Lattice:
    cdef const int64_t[::1] offsets, entries, bounds
    cdef const Candidate[::1] records
    cdef int64_t longest
    cdef readonly int64_t sentence_count, token_count
    cdef uint8_t[::1] room_for_columns(self)
    cdef int64_t lay_out(self, const Tables* tables, int64_t sentence, Column* columns) noexcept nogil
