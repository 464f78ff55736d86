from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcmp

from hmmtag.text._hashing cimport Index, hash_span, position_if_any
from hmmtag.text._strings cimport Span, Spans, span_at

cdef enum:
    # No string, entry or rewrite; also the category of a tag that training gave no lemmas.
    NONE = -1


cdef struct Groups:
    # Linked lists: the items that have string s are first[s], next[first[s]] and so on, in rising order, up to NONE.
    const int32_t* first
    const int32_t* next


cdef class LemmaTable:
    cdef list owned
    cdef Spans strings
    cdef Index index
    cdef const int64_t[::1] folded, words, categories, lemmas, counts, rival_offsets, rivals
    cdef const double[::1] rival_counts
    cdef Groups by_word, by_folded_word, by_folded_lemma

    cdef Groups grouped(self, const int64_t[::1] strings) except *


cdef inline bint are_equal(Span first, Span second) noexcept nogil:
    return first.length == second.length and memcmp(first.text, second.text, first.length) == 0


cdef inline uint64_t hash_of(Span string) noexcept nogil:
    return hash_span(string.text, string.length, 0, string.length)


cdef inline int64_t number_of(LemmaTable table, Span string) noexcept nogil:
    # Its place among the table's strings, or NONE.
    cdef int64_t number = position_if_any(&table.index, hash_of(string))
    return number if number != NONE and are_equal(span_at(&table.strings, number), string) else NONE


cdef inline int64_t first_in(const Groups* groups, int64_t string) noexcept nogil:
    return NONE if string == NONE else groups.first[string]


cdef inline int64_t entry_in(LemmaTable table, const Groups* groups, int64_t string, int64_t category) noexcept nogil:
    # The first entry that has this string and category, or any category if that is NONE. Else NONE.
    cdef int64_t entry = first_in(groups, string)
    while entry != NONE and category != NONE and table.categories[entry] != category:
        entry = groups.next[entry]
    return entry
