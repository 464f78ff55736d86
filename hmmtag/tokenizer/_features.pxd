# What the tokeniser's features have in common. Saved models depend on these values.

from libc.stdint cimport int64_t, uint64_t

from hmmtag.text._hashing cimport Index, index_of, position_of


cpdef enum:
    # Looking no further than this keeps the time linear, however long a piece is.
    LONGEST_WORD = 30


cdef inline uint64_t pair(uint64_t first, uint64_t second) noexcept nogil:
    # One feature with a value for each combination, as tokenizer.learnt.combined makes it.
    return first * 0x9E3779B97F4A7C15ULL + second


cdef inline uint64_t triple(uint64_t first, uint64_t second, uint64_t third) noexcept nogil:
    return pair(pair(first, second), third)


cdef struct Lexicon:
    Index index
    const int64_t* usages
    const int64_t* categories


cdef struct Entry:
    uint64_t usage
    uint64_t category


cdef inline Lexicon lexicon_of(lexicon) except *:
    # A view of a tokenizer.learnt.TokenLexicon, which the caller must keep.
    cdef const int64_t[::1] usages = lexicon.usages, categories = lexicon.categories
    return Lexicon(index_of(lexicon.index), &usages[0], &categories[0])


cdef inline Entry entry_of(const Lexicon* lexicon, uint64_t string) noexcept nogil:
    cdef int64_t position = position_of(&lexicon.index, string)
    return Entry(lexicon.usages[position], lexicon.categories[position]) if position >= 0 else Entry(0, 0)
