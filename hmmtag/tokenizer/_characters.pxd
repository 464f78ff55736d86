# What all the tokeniser's kernels read: characters, tokens and a lexicon. Saved models depend on the hashes.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from hmmtag.text._hashing cimport Index, index_of, mix, position_if_any

# Traits are the bits that say what a character is. characters.py sets them.
cpdef enum:
    DESCRIBED = 1  # set for every character that has been looked up
    LETTER = 2
    LOWER = 4
    UPPER = 8
    DIGIT = 16
    MARK = 32  # it combines with the character before it
    SPACELESS = 64  # a letter or mark of a script that is written without spaces
    INVISIBLE = 128
    TERMINAL = 256  # it may end a sentence
    SURE_TERMINAL = 512  # it ends a sentence whatever follows
    OPENER = 1024  # it may stand before a sentence's first word
    CLOSER = 2048  # it may stand after a sentence's final mark
    USUALLY_CLOSES = 4096
    BULLET = 8192  # it may begin an item of a list
    GREEK = 16384

# A skeleton has ASCII as it is, `Q`, `q` and `0` for other letters and digits, and these for all else.
cpdef enum:
    ANY_MARK = 128
    JOINER = 129  # the zero-width joiner
    ANY_PICTURE = 130
    HALF_FLAG = 131
    ELLIPSIS = 132
    ANY_OTHER = 133

# A verdict is what the rules say of the gap before a character.
cpdef enum:
    INSIDE = 0  # a token
    FIXED = 1  # inside a token that no model cuts, such as a web address or 3.50
    CUT = 2
    BEFORE_CLITIC = 3
    CLOSING_QUOTE = 4  # before the second quote of a 'word'
    WHOLE = 8  # inside a name such as v2.0 or IL-6, which only a treebank that often cuts such names may cut
    CUTTING = 6  # the bits that only the verdicts have at which the rules cut

# The bits of the rules' verdict on a token: that a sentence ends with it, and that no classifier may overrule this.
cdef enum:
    END = 1
    SURE = 2

# A usage has the bits that say what is known of a string. Training sets the first five, and classifiers see only them.
cpdef enum:
    WORD = 1
    TOKEN = 2
    MULTIWORD = 4  # a token of several words
    FREQUENT = 8
    STARTER = 16  # it has a capital only where it starts a sentence
    SEEN = 31
    # The rules keep the first kind whole. The second is made whole after the classifier has spoken.
    UNCUT = 1 << 5
    REJOINED = 1 << 6
    VERB = 1 << 7
    # These stand for the lists in conventions.py.
    PREFIX = 1 << 8
    CLITIC = 1 << 9
    ELISION = 1 << 10
    UNIT = 1 << 11
    HOST_OF_D = 1 << 12
    FUNCTION_WORD = 1 << 13
    LEADING = 1 << 14
    NEEDS_NUMBER = 1 << 15
    SAYING = 1 << 16
    ARTICLE = 1 << 17
    # A word that is two, as `gonna` is, has this times the length of the first.
    FUSED = 1 << 18

cpdef enum:
    # Looking no further than this keeps the time linear, however long a piece is.
    LONGEST_WORD = 30


cdef struct Character:
    # Its code point, and that of its plain spelling in lower case. A kind is what a classifier can generalise over.
    uint32_t code, folded, kind
    uint16_t traits
    # What the rules' patterns see of it.
    uint8_t skeleton
    # Its first byte in the text.
    int64_t byte


cdef struct Token:
    # Its characters.
    int64_t start, end
    # Whether the next token follows with no space.
    uint8_t touches
    uint8_t ends_paragraph, ends_sentence
    # Whether it is no longer as its piece was cut: it has lost its stop, or is a listed word.
    uint8_t is_changed
    uint8_t verdict


cdef struct Entry:
    # The usage of a string in any of its spellings, and in those without a capital.
    uint32_t usage, plain_usage
    # A number for its commonest part of speech.
    uint32_t category


cdef struct Lexicon:
    Index index
    const Entry* entries


cdef inline void* start_of(array, Py_ssize_t item_size) except NULL:
    # The caller must keep the array. A memoryview of records would parse their format, which takes microseconds.
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    PyBuffer_Release(&view)
    assert view.itemsize == item_size
    return view.buf


cdef inline const Character* letters_of(characters) except NULL:
    return <Character*>start_of(characters.records, sizeof(Character))


cdef inline Token* tokens_of(text) except NULL:
    return <Token*>start_of(text.tokens, sizeof(Token))


cdef inline Lexicon lexicon_of(lexicon) except *:
    return Lexicon(index_of(lexicon.index), <Entry*>start_of(lexicon.entries, sizeof(Entry)))


cdef inline Entry entry_of(const Lexicon* lexicon, uint64_t string) noexcept nogil:
    cdef int64_t position = position_if_any(&lexicon.index, string)
    return lexicon.entries[position] if position >= 0 else Entry(0, 0, 0)


cdef inline Entry learnt_of(const Lexicon* lexicon, uint64_t string) noexcept nogil:
    # What a classifier sees of it.
    cdef Entry entry = entry_of(lexicon, string)
    return Entry(entry.usage & SEEN, 0, entry.category)


cdef inline uint32_t usage_as_typed(const Lexicon* lexicon, uint64_t string, const Character* first) noexcept nogil:
    # A word that is listed with a capital needs it.
    cdef Entry entry = entry_of(lexicon, string)
    return entry.usage if first.traits & UPPER else entry.plain_usage


cdef inline bint all_have(const Character* letters, int64_t start, int64_t end, int trait) noexcept nogil:
    while start < end and letters[start].traits & trait:
        start += 1
    return start >= end


cdef inline uint64_t hash_run(const Character* letters, int64_t start, int64_t end) noexcept nogil:
    return extend_hash(0x243F6A8885A308D3ULL, letters, start, end)


cdef inline uint64_t extend_hash(uint64_t state, const Character* letters, int64_t start, int64_t end) noexcept nogil:
    cdef int64_t at
    for at in range(start, end):
        state = mix(state, letters[at].folded)
    return state
