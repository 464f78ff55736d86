from libc.stdint cimport int64_t

from hmmtag.kernels.text.hashing cimport Index
from hmmtag.kernels.lattice.scoring cimport Candidate
from hmmtag.kernels.words.guessing cimport Classifier
from hmmtag.kernels.words.recasing cimport Recaser
from hmmtag.kernels.words.spelling cimport Word
from hmmtag.kernels.words.spelling_features cimport UnknownWord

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
