from libc.stdint cimport int32_t, int64_t, uint8_t

from hmmtag.kernels.constants cimport MOST_GUESSED
from hmmtag.kernels.text.hashing cimport Index
from hmmtag.kernels.words.spelling_features cimport KnownWords, UnknownWord

cdef struct Guess:
    # The likeliest tags, best first, with probabilities that sum to one.
    int64_t count
    int32_t tags[MOST_GUESSED]
    double shares[MOST_GUESSED]

cdef class Classifier:
    cdef object owned
    cdef KnownWords known
    cdef Index features
    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] tags
    cdef const float[::1] weights
    cdef readonly int64_t tag_count, most
    cdef const int64_t[::1] part_offsets, parts
    cdef int64_t column_count
    cdef bint is_dense
    cdef double margin
    cdef void guess_words(
        self, UnknownWord* words, int64_t count, const uint8_t* allowed, Guess* guesses
    ) noexcept nogil
    cdef void sum_rows(self, const int64_t* features, int64_t count, float* logits) noexcept nogil
    cdef void keep_likeliest(self, const float* logits, Guess* guess) noexcept nogil
