from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t, uint8_t

from hmmtag.hmm._guesser cimport Classifier, UnknownWord
from hmmtag.hmm._recasing cimport Recaser
from hmmtag.hmm._scoring cimport Candidate
from hmmtag.hmm._spelling cimport Word
from hmmtag.text._code_points cimport next_character
from hmmtag.text._hashing cimport Index


cdef class Emissions:
    cdef object lexicon
    cdef Classifier guesser
    cdef Recaser recaser
    cdef Index vocabulary, keys, states
    cdef const int64_t[::1] word_rows, class_rows
    cdef const double[::1] log_tag_masses
    cdef int64_t bare_states
    cdef bint has_context

    cdef int64_t known_row(self, int64_t place, int64_t lower_place, bint is_first) noexcept nogil
    cdef int64_t class_row(self, const Word* word, bint is_first) noexcept nogil
    cdef void guess(self, UnknownWord* words, int64_t count, int64_t* offsets, Candidate* records) noexcept nogil
    cdef void find_keys(self, const UnknownWord* words, int64_t count, int64_t* keys) noexcept nogil


# A flag of a form, beside those of _constants.pxd and _recasing.pxd.
cdef enum:
    NOT_FOUND = 128

cdef struct Form:
    uint64_t hash  # of its bytes, with the lowest bit flipped for a first word
    int32_t row  # of its candidates; until it has them, where it stands in the text that brought it
    uint8_t flags, is_first
    uint8_t is_pending  # while a thread works out its row and flags

cdef struct Places:
    # In the vocabulary, or -1.
    int32_t as_typed, lower_case

cdef struct Spans:
    const uint8_t* data
    const int64_t* starts
    const int64_t* ends
    int64_t size, count

cdef struct Text:
    # The words as they were typed, and normalised. Unless `is_normalized`, the second are just the first again.
    Spans typed, plain
    bint is_normalized

cdef class FormTable:
    cdef Emissions emissions
    cdef Recaser recaser
    cdef const uint8_t[::1] stays_plain
    cdef int64_t fallback_row
    cdef bint has_directed_quotes, skips_to_first_word

    cdef PyThread_type_lock lock
    cdef int64_t[::1] offsets
    cdef Candidate[::1] records
    cdef int32_t[::1] slots
    cdef uint64_t[::1] room  # the memory of `forms`
    cdef Form* forms
    cdef int64_t form_count, form_room
    cdef uint64_t seed

    cdef void find(self, const Text* text, int64_t* rows, uint8_t* flags) noexcept nogil
    cdef void recall(self, const Text* text, int64_t* rows, uint8_t* flags) noexcept nogil
    cdef int64_t add(self, const Text* text, int64_t token, uint64_t hash, bint is_first) noexcept nogil
    cdef void work_out(self, const Text* text, int64_t first, int64_t last) noexcept nogil
    cdef void find_places(self, const Spans* words, const Form* forms, int64_t count, Places* places) noexcept nogil
    cdef int64_t fill_forms(
        self, const Spans* words, Form* forms, int64_t count, const Places* places, int64_t row
    ) noexcept nogil
    cdef void fill_in_new(self, int64_t* rows, uint8_t* flags, int64_t count) noexcept nogil


cdef inline Spans spans_of(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends) noexcept:
    return Spans(&data[0], &starts[0], &ends[0], data.shape[0], starts.shape[0])


cdef inline bint is_plain(const uint8_t* p, const uint8_t* end, const uint8_t* stays_plain) noexcept nogil:
    # Whether text.normalize is sure to leave the word as it is.
    cdef uint32_t code, highest = 0
    cdef bint all_stay = True
    while p < end:
        code = next_character(&p, end)
        highest = max(highest, code)
        all_stay &= stays_plain[code]
    return all_stay or highest < 128
