from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t

from hmmtag.base._constants cimport CLUSTER_LEVELS, ENDING_COUNT, MOST_GUESSED
from hmmtag.hmm._external_lexicon cimport ExternalLexicon
from hmmtag.hmm._spelling cimport ClusterIndex, Word, WordClusters
from hmmtag.text._hashing cimport Index


cdef enum:
    # So many words are taken through each step together, so that their waits for memory overlap.
    WORDS_AT_ONCE = 16

cpdef enum:
    # So many features come from a word's labels in an external lexicon.
    MOST_LABEL_FEATURES = 28

# Where each feature stands among a word's. hmm.guesser.FEATURE_NAMES describes them.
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
    # Next may come pairs and triples of letters, which end at each of so many places before the last letter.
    INFIX_PLACES = 8
    # Last may come the features of an external lexicon.
    LISTED_RARITY = 0
    LISTED_LEMMAS, LISTED_STEM, LISTED_STEM_AND_SUFFIX, LISTED_LABELS
    LEXICON_SLOTS = LISTED_LABELS + MOST_LABEL_FEATURES
    MOST_SLOTS = SLOTS_WITH_CLUSTERS + 2 * INFIX_PLACES + LEXICON_SLOTS

cdef struct UnknownWord:
    Word spelling
    bint is_first
    # In training it is not unknown after all, and this is its number among the known words. Otherwise -1.
    int64_t own
    # `fill_features` finds these. A feature is zero where it does not apply.
    WordClusters clusters
    uint64_t features[MOST_SLOTS]

cdef class KnownWords:
    cdef object owned
    cdef Index folded
    cdef const int64_t[::1] words, next_case
    cdef const int16_t[:, ::1] profiles
    cdef const uint32_t[:, ::1] endings
    cdef ClusterIndex clusters
    cdef ExternalLexicon lexicon
    cdef bint is_format_1
    cdef int64_t slot_count, first_infix
    cdef readonly int64_t first_listed
    cdef void fill_features(self, UnknownWord* words, int64_t count) noexcept nogil
    cdef int64_t list_relatives(self, const Word* word, uint64_t* hashes) noexcept nogil
    cdef void fill_word(self, UnknownWord* unknown, const int32_t* relatives, int64_t count) noexcept nogil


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
