from libc.stdint cimport int64_t, uint32_t, uint64_t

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


cdef inline uint64_t hash_run(const uint32_t* codes, int64_t start, int64_t end) noexcept nogil:
    return extend_hash(0x243F6A8885A308D3ULL, codes, start, end)


cdef inline uint64_t extend_hash(uint64_t state, const uint32_t* codes, int64_t start, int64_t end) noexcept nogil:
    cdef int64_t at
    for at in range(start, end):
        state = mix(state, codes[at])
    return state
