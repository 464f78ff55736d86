"""What the spelling of a word says about it, as word classes and hashed features.

Saved models hold these hashes, so a change to a feature is a change of file format.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from .hashing cimport mix, slot_of

# The kinds of character, as model.spelling assigns them. CASELESS includes combining marks.
cdef enum:
    UPPER = 1
    LOWER = 2
    CASELESS = 3
    DIGIT = 4
    OTHER = 5

# In the order of model.spelling.WORD_CLASSES.
cdef enum:
    TWO_DIGITS, FOUR_DIGITS, DIGIT_ALPHA, DIGIT_DASH, DIGIT_SLASH, DIGIT_COMMA, DIGIT_PERIOD, OTHER_NUMBER
    ALL_CAPS, CAP_PERIOD, FIRST_WORD, INITIAL_CAP, LOWER_CASE, OTHER_WORD

cdef enum:
    # Of a longer word, the first and last halves of this many characters stand for the whole.
    LONGEST = 128
    FEATURES = 36
    ENDINGS = 8

cdef struct Word:
    int64_t length
    uint32_t lower[LONGEST]
    uint64_t stems[LONGEST + 1]  # stems[n] is the hash of the first n letters, in lower case
    int64_t kinds[OTHER + 1]  # how many characters there are of each kind
    bint capital, dash, slash, comma, period
    uint64_t shape, short_shape


cdef inline void read_word(
    Word* word, const uint8_t* p, const uint8_t* end, const uint8_t* kind_of, const uint32_t* lower_of
) noexcept nogil:
    cdef uint32_t code, symbol, last_symbol = 0
    cdef int64_t kind, extra, symbols = 0, n = 0
    for kind in range(OTHER + 1):
        word.kinds[kind] = 0
    word.capital = word.dash = word.slash = word.comma = word.period = False
    word.stems[0] = word.shape = word.short_shape = 1
    while p < end and n < LONGEST:
        if n == LONGEST // 2 and end - p > LONGEST // 2:
            p = end - LONGEST // 2
            while p < end - 1 and p[0] & 0xC0 == 0x80:
                p += 1
        code = p[0]
        p += 1
        if code >= 0xC0:
            extra = 1 + (code >= 0xE0) + (code >= 0xF0)
            code &= 0x3F >> extra
            while extra and p < end:
                code = code << 6 | (p[0] & 0x3F)
                p += 1
                extra -= 1
            code = min(code, 0x10FFFF)
        kind = kind_of[code]
        word.kinds[kind] += 1
        if n == 0:
            word.capital = kind == UPPER
        if kind == OTHER:
            word.dash |= code == c"-" or 0x2010 <= code <= 0x2015
            word.slash |= code == c"/"
            word.comma |= code == c","
            word.period |= code == c"."
        symbol = code + OTHER if kind == OTHER else kind
        if symbol != last_symbol:
            word.shape = mix(word.shape, symbol)
            symbols += 1
            if symbols <= 2:
                word.short_shape = word.shape
            last_symbol = symbol
        word.lower[n] = lower_of[code]
        word.stems[n + 1] = mix(word.stems[n], word.lower[n])
        n += 1
    word.length = n


cdef inline int64_t word_class(const Word* word, bint first) noexcept nogil:
    cdef int64_t digits = word.kinds[DIGIT]
    cdef int64_t letters = word.kinds[UPPER] + word.kinds[LOWER] + word.kinds[CASELESS]
    if digits:
        if digits == word.length and digits == 2:
            return TWO_DIGITS
        if digits == word.length and digits == 4:
            return FOUR_DIGITS
        if letters:
            return DIGIT_ALPHA
        if word.dash:
            return DIGIT_DASH
        if word.slash:
            return DIGIT_SLASH
        if word.comma:
            return DIGIT_COMMA
        if word.period:
            return DIGIT_PERIOD
        if digits == word.length:
            return OTHER_NUMBER
    if word.capital and letters == word.length and not word.kinds[LOWER]:
        return ALL_CAPS
    if word.capital and word.length == 2 and word.lower[1] == c".":
        return CAP_PERIOD
    if first:
        return FIRST_WORD
    if word.capital:
        return INITIAL_CAP
    return LOWER_CASE if letters and not word.kinds[UPPER] else OTHER_WORD


cdef inline uint64_t suffix(const Word* word, int64_t length) noexcept nogil:
    cdef uint64_t state = 2
    cdef int64_t i
    for i in range(min(length, word.length)):
        state = mix(state, word.lower[word.length - 1 - i])
    return state


def describe(
    const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, const uint8_t[::1] first,
    const uint8_t[::1] kind_of, const uint32_t[::1] lower_of,
):
    cdef int64_t i, size = starts.shape[0]
    facts, hashes = np.empty((2, size), np.int64), np.empty((3, size), np.uint64)
    cdef int64_t[:, ::1] fact = facts
    cdef uint64_t[:, ::1] key = hashes
    cdef Word word
    with nogil:
        for i in range(size):
            read_word(&word, &data[0] + starts[i], &data[0] + ends[i], &kind_of[0], &lower_of[0])
            fact[0, i] = word_class(&word, first[i])
            fact[1, i] = LOWER if word.kinds[LOWER] else UPPER if word.kinds[UPPER] else CASELESS
            key[0, i] = word.stems[word.length]
            key[1, i] = mix(mix(3, word.short_shape), suffix(&word, 2))
            key[2, i] = mix(4, word.short_shape)
    return facts[0], facts[1], hashes


def features(
    const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, const uint8_t[::1] first,
    const uint8_t[::1] kind_of, const uint32_t[::1] lower_of,
    const int64_t[::1] own, const uint64_t[::1] folded, const int32_t[::1] index,
    const int64_t[::1] next_case, const int64_t[:, ::1] profiles, const int64_t[:, ::1] endings,
):
    hashes = np.full((starts.shape[0], FEATURES), 0, np.uint64)
    cdef uint64_t[:, ::1] table = hashes
    cdef uint64_t* out
    cdef uint64_t mask = index.shape[0] - 1, place, state
    cdef uint64_t suffixes[7]
    cdef int64_t i, k, j, n, other, kin, cut
    cdef Word word
    with nogil:
        for i in range(starts.shape[0]):
            read_word(&word, &data[0] + starts[i], &data[0] + ends[i], &kind_of[0], &lower_of[0])
            out, n = &table[i, 0], word.length
            place = 1 + word.capital + 2 * first[i]
            suffixes[0] = 2
            for k in range(1, min(n, 6) + 1):
                suffixes[k] = mix(suffixes[k - 1], word.lower[n - k])

            # The slots are named by model.guesser.FEATURE_NAMES. Zero is a feature that does not apply.
            out[0] = place
            out[1] = 1 + word_class(&word, first[i])
            out[2] = word.shape
            out[3] = mix(word.shape, place)
            out[4] = 1 + min(n, 12)
            for k in range(1, min(n, 6) + 1):
                out[4 + k] = suffixes[k]
            for k in range(1, min(n, 4) + 1):
                out[10 + k] = word.stems[k]
            for k in range(1, min(n, 3) + 1):
                out[14 + k] = mix(suffixes[k], word.capital)

            other = index[slot_of(&folded[0], &index[0], mask, word.stems[n])] - 1
            if other >= 0 and other == own[i]:
                other = next_case[other]
            out[18] = mix(place, profiles[other, 0] + 1 if other >= 0 else 0)
            if other >= 0:
                out[19] = 1 + profiles[other, 0]
                out[20] = mix(mix(1, profiles[other, 0]), profiles[other, 1])
                out[21] = mix(place, profiles[other, 2])

            for cut in range(1, min(n - 2, 6) + 1):
                kin = index[slot_of(&folded[0], &index[0], mask, word.stems[n - cut])] - 1
                if kin >= 0:
                    if cut <= 4:
                        out[21 + cut] = mix(suffixes[cut], profiles[kin, 0])
                    if not out[26] and n - cut >= 3:
                        out[26] = mix(word.capital + 1, profiles[kin, 0])
            for cut in range(1, n - 3):
                if cut > 8 and not word.dash:
                    break
                if not word.dash or word.lower[cut - 1] == c"-":
                    state = 1
                    for j in range(cut, n):
                        state = mix(state, word.lower[j])
                    kin = index[slot_of(&folded[0], &index[0], mask, state)] - 1
                    if kin >= 0:
                        out[27] = mix(1 + word.dash + 2 * word.capital, profiles[kin, 0])
                        break
            for k in range(min(endings.shape[0], ENDINGS)):
                state = word.stems[n]
                for j in range(endings.shape[1]):
                    if endings[k, j]:
                        state = mix(state, endings[k, j])
                kin = index[slot_of(&folded[0], &index[0], mask, state)] - 1
                if kin >= 0:
                    out[28 + k] = 1 + profiles[kin, 0]

            for k in range(FEATURES):
                if out[k]:
                    out[k] = mix(<uint64_t>(k + 1) << 56, out[k])
    return hashes
