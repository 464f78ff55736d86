from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from hmmtag.text._hashing cimport Index
from hmmtag.hmm._spelling cimport Word

# What the form table notes of a word's letter case, as bits.
cdef enum:
    HAS_LOWER_CASE = 1
    ALL_CAPITALS = 2
    CAPITALISED = 4  # a capital first, and some lower case
    LONG_LOWER_CASE = 8  # no capital first, and too many lower-case letters for a title to leave it so
    NEEDLESS_CAPITAL = 64  # not a first word, and much commoner in lower case

cdef class Recaser:
    cdef object lexicon
    cdef Index vocabulary
    cdef const double[::1] frequencies
    cdef double rare_first_word, uncommon
    cdef bint lowers_capitals, lowers_titles, keeps_known_spellings, has_dotless_i, has_directed_quotes

    cdef uint64_t lower_case_hash(self, const uint8_t* start, const uint8_t* end, bint is_first) noexcept nogil
    cdef int64_t first_word_place(self, int64_t place, int64_t lower_place) noexcept nogil
    cdef uint8_t case_flags(self, const Word* word, bint is_first, int64_t place, int64_t lower_place) noexcept nogil
    cdef uint8_t flags_to_recase(self, const uint8_t* flags, int64_t length) noexcept nogil
    cdef int64_t recase(self, const uint8_t* start, const uint8_t* end, uint8_t* out) noexcept nogil
    cdef int64_t write(self, int spelling, const uint8_t* start, const uint8_t* end, uint8_t* out) noexcept nogil
