from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t

from hmmtag.text._hashing cimport mix


# The bits that say what a character is. tokenizer/characters.py sets them.
cpdef enum Trait:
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
cpdef enum Skeletal:
    ANY_MARK = 128
    JOINER = 129  # the zero-width joiner
    ANY_PICTURE = 130
    HALF_FLAG = 131
    ELLIPSIS = 132
    ANY_OTHER = 133


# What the rules say of the gap before a character.
cpdef enum Verdict:
    INSIDE = 0  # a token
    FIXED = 1  # inside a token that no model cuts, such as a web address or 3.50
    CUT = 2
    CLITIC = 3  # between a word and its clitic
    CLOSING_QUOTE = 4  # before the second quote of a 'word'
    WHOLE = 8  # inside a name such as v2.0 or IL-6, which only a treebank that often cuts such names may cut

cpdef enum:
    # The bits that only the verdicts have at which the rules cut.
    CUTTING = 6


cdef inline bint all_have(const uint16_t* traits, int64_t start, int64_t end, int trait) noexcept nogil:
    cdef int64_t at
    for at in range(start, end):
        if not traits[at] & trait:
            return False
    return True


cdef inline uint64_t hash_run(const uint32_t* codes, int64_t start, int64_t end) noexcept nogil:
    return extend_hash(0x243F6A8885A308D3ULL, codes, start, end)


cdef inline uint64_t extend_hash(uint64_t state, const uint32_t* codes, int64_t start, int64_t end) noexcept nogil:
    cdef int64_t at
    for at in range(start, end):
        state = mix(state, codes[at])
    return state
