# Finding a word in a hmm.spelling.ExternalLexicon, which says what each array holds.

from libc.stdint cimport int64_t, uint32_t, uint64_t

from hmmtag.text._hashing cimport first_not_below

cdef enum:
    # A word's hash is this, mixed with each of its characters in lower case, as in `Word.stems`.
    EMPTY_WORD = 1
    # Neither a listed word nor the beginning of one.
    ABSENT = -1


cdef struct ExternalLexicon:
    # Zero if the model has none.
    int64_t count
    const uint32_t* fingerprints
    const uint32_t* classes
    const int64_t* label_sets
    const int64_t* lemma_sets
    const int64_t* costs
    const int64_t* category_sets
    const int64_t* feature_offsets
    const int64_t* features
    const int64_t* lemma_offsets
    const int64_t* lemma_labels
    const int64_t* lemma_categories
    const int64_t* lemma_cuts
    const int64_t* lemma_endings


cdef inline const int64_t* _start_of(const int64_t[::1] array) noexcept:
    return &array[0]


cdef inline int open_lexicon(ExternalLexicon* view, lexicon) except -1:
    # Makes a view of the lexicon, which the caller must keep. It may be None.
    view.count = 0
    if lexicon is None:
        return 0
    cdef const uint32_t[::1] fingerprints = lexicon.fingerprints, classes = lexicon.classes
    view[0] = ExternalLexicon(
        fingerprints.shape[0], &fingerprints[0], &classes[0],
        _start_of(lexicon.label_sets), _start_of(lexicon.lemma_sets), _start_of(lexicon.costs),
        _start_of(lexicon.category_sets), _start_of(lexicon.feature_offsets), _start_of(lexicon.features),
        _start_of(lexicon.lemma_offsets), _start_of(lexicon.lemma_labels), _start_of(lexicon.lemma_categories),
        _start_of(lexicon.lemma_cuts), _start_of(lexicon.lemma_endings),
    )
    return 0


cdef inline int64_t find_class(const ExternalLexicon* lexicon, uint64_t hash) noexcept nogil:
    # Or ABSENT.
    cdef int64_t at = first_not_below(lexicon.fingerprints, lexicon.count, hash >> 32) if lexicon.count else 0
    return <int64_t>lexicon.classes[at] if at < lexicon.count and lexicon.fingerprints[at] == hash >> 32 else ABSENT


cdef inline int64_t class_of(const ExternalLexicon* lexicon, uint64_t hash) noexcept nogil:
    # Zero if the word is not listed.
    return max(find_class(lexicon, hash), 0)


cdef inline int64_t categories_of(const ExternalLexicon* lexicon, int64_t word_class) noexcept nogil:
    return lexicon.category_sets[lexicon.label_sets[word_class]]
