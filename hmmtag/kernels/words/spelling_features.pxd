from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t

from hmmtag.kernels.constants cimport CLUSTER_LEVELS, ENDING_COUNT
from hmmtag.kernels.words.clusters cimport ClusterIndex, WordClusters
from hmmtag.kernels.text.hashing cimport Index, mix
from hmmtag.kernels.words.spelling cimport Word

cdef enum:
    # So many words are taken through each step together, so that their waits for memory overlap.
    WORDS_AT_ONCE = 16

# Where each feature stands among a word's. model.guesser.FEATURE_NAMES describes them.
cdef enum:
    CAPITAL_AND_POSITION, WORD_CLASS, SHAPE, SHAPE_AND_POSITION, LENGTH
    # A run of features begins with that of one letter.
    SUFFIXES = 5
    PREFIXES = 11
    SUFFIXES_AND_CAPITAL = 15
    OTHER_CASE_AND_POSITION = 18
    OTHER_CASE_TAG, OTHER_CASE_PURITY, OTHER_CASE_SECOND_TAG
    SHORTENED_WORDS = 22
    WORD_AT_START = 26
    WORD_AT_END
    EXTENDED_WORDS
    SPELLING_SLOTS = EXTENDED_WORDS + ENDING_COUNT
    SLOTS_WITH_CLUSTERS = SPELLING_SLOTS + 3 + 2 * CLUSTER_LEVELS
    # After all others may come pairs and triples of letters, which end at each of so many places before the last letter.
    INFIX_PLACES = 8
    MOST_SLOTS = SLOTS_WITH_CLUSTERS + 2 * INFIX_PLACES

cdef struct UnknownWord:
    Word spelling
    bint is_first
    # In training it is not unknown after all, and this is its place among the known words. Otherwise -1.
    int64_t own
    # `fill_features` finds these. A feature is zero where it does not apply.
    WordClusters clusters
    uint64_t features[MOST_SLOTS]

cdef class KnownWords:
    cdef object owned
    cdef Index folded
    cdef const int64_t[::1] next_case
    cdef const int16_t[:, ::1] profiles
    cdef const int64_t[:, ::1] endings
    cdef ClusterIndex clusters
    cdef bint is_format_1
    cdef int64_t slot_count, first_infix
    cdef void fill_features(self, UnknownWord* words, int64_t count) noexcept nogil
    cdef int64_t list_relatives(self, const Word* word, uint64_t* hashes) noexcept nogil
    cdef void fill_word(self, UnknownWord* unknown, const int32_t* relatives, int64_t count) noexcept nogil


cdef inline uint64_t in_slot(int64_t slot, int64_t first_infix, uint64_t feature) noexcept nogil:
    # An infix is the same feature wherever it stands.
    return mix(<uint64_t>(min(slot, first_infix) + 1) << 56, feature)
