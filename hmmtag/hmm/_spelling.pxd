# Reading a word. Saved models hold its hashes, so a change here is a change of file format.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t, uint8_t

from hmmtag.base._constants cimport CASELESS, CLUSTER_LEVELS, DIGIT, LOWER, OTHER, RARITY_BITS, UPPER
from hmmtag.text._hashing cimport first_not_below, mix
from hmmtag.text._strings cimport Span, Spans, next_character

# By code point. A character is described when `readable` first meets it, and until then its kind is 0.
cdef uint8_t KINDS[0x110000]
cdef uint32_t LOWER_CASES[0x110000]

cdef Spans readable(words) except *


# In the order of hmm.spelling.WORD_CLASSES.
cdef enum:
    TWO_DIGITS, FOUR_DIGITS, DIGIT_ALPHA, DIGIT_DASH, DIGIT_SLASH, DIGIT_COMMA, DIGIT_PERIOD, OTHER_NUMBER
    ALL_CAPS, CAP_PERIOD, FIRST_WORD, INITIAL_CAP, LOWER_CASE, OTHER_WORD

cdef enum:
    # Of a longer word, the first and last halves of this many characters stand for the whole.
    LONGEST = 128
    KEY_CHOICES = 4

# Letter cases, in the order in which `clusters_of` prefers them.
cdef enum:
    IN_LOWER_CASE, IN_TITLE_CASE, IN_CAPITALS, IN_MIXED_CASE

cdef struct Word:
    int64_t length
    uint32_t lower[LONGEST]  # its characters, in lower case
    uint64_t stems[LONGEST + 1]  # stems[n] is the hash of the first n letters, in lower case
    int64_t kinds[OTHER + 1]  # how many characters there are of each kind
    bint capital  # whether it begins with one
    bint dash, slash, comma, period  # whether it has one
    # The shape is the kinds of its characters, with each run counted once: Xx for Sally, d.d for 1.00.
    uint64_t shape
    # The shape as format 1 hashed it, in which a few shapes collide, and the same of its first two symbols.
    uint64_t format_1_shape, short_shape


cdef inline void read_word(Word* word, Span letters) noexcept nogil:
    cdef const uint8_t* p = letters.text
    cdef const uint8_t* end = p + letters.length
    cdef uint32_t code, symbol, last_symbol = 0
    cdef int64_t kind, symbols = 0, n = 0
    for kind in range(OTHER + 1):
        word.kinds[kind] = 0
    word.capital = word.dash = word.slash = word.comma = word.period = False
    word.stems[0] = word.format_1_shape = word.short_shape = 1
    word.shape = 1ULL << 32
    while p < end and n < LONGEST:
        if n == LONGEST // 2 and end - p > LONGEST // 2:
            p = end - LONGEST // 2
            while p < end - 1 and p[0] & 0xC0 == 0x80:
                p += 1
        code = next_character(&p, end)
        kind = KINDS[code]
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
            word.format_1_shape = mix(word.format_1_shape, symbol)
            symbols += 1
            if symbols <= 2:
                word.short_shape = word.format_1_shape
            last_symbol = symbol
        word.lower[n] = LOWER_CASES[code]
        word.stems[n + 1] = mix(word.stems[n], word.lower[n])
        n += 1
    word.length = n


cdef inline int64_t letter_count(const Word* word) noexcept nogil:
    return word.kinds[UPPER] + word.kinds[LOWER] + word.kinds[CASELESS]


cdef inline int64_t word_class(const Word* word, bint first) noexcept nogil:
    cdef int64_t digits = word.kinds[DIGIT]
    cdef int64_t letters = letter_count(word)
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


cdef inline int64_t letter_case(const Word* word) noexcept nogil:
    if not word.kinds[UPPER]:
        return IN_LOWER_CASE
    if word.capital and word.kinds[UPPER] == 1:
        return IN_TITLE_CASE
    return IN_MIXED_CASE if word.kinds[LOWER] else IN_CAPITALS


cdef inline uint64_t key_hash(const Word* word, int64_t group, int64_t choice) noexcept nogil:
    # The keys that a word may have, in order of choice. `group` is that of its cluster, or 0.
    if choice == 0:
        return word.stems[word.length]
    if choice == 1:
        return mix(mix(mix(5, word.short_shape), group), suffix(word, 2))
    if choice == 2:
        return mix(mix(3, word.short_shape), suffix(word, 2))
    return mix(4, word.short_shape)


# Finding a word in a hmm.spelling.Clusters. Saved models hold the fingerprints.


cdef enum:
    CASE_BITS = 2
    # The level of the groups by which rare words share a key.
    KEY_LEVEL = 1

cdef struct ClusterIndex:
    const uint32_t* fingerprints
    const uint16_t* numbers
    const int64_t* groups
    int64_t count

cdef struct WordClusters:
    # The cluster of the word as it was typed, or failing that in any letter case. Zero is none.
    int32_t own
    # The cluster of its lower case, or of its title case if it is in lower case already.
    int32_t other
    # A bit for each letter case in which it is listed.
    int32_t cases
    # From 1 to 9, how much commoner its title case is than its lower case. Zero unless both are listed.
    int32_t title_odds
    # How rare it is in its commonest letter case, in a few steps from 1. Zero if it is not listed.
    int32_t rarity


cdef inline ClusterIndex cluster_index(clusters) except *:
    # A view of the clusters, which the caller must keep. They may be None.
    if clusters is None:
        return ClusterIndex(NULL, NULL, NULL, 0)
    cdef const uint32_t[::1] fingerprints = clusters.fingerprints
    cdef const uint16_t[::1] numbers = clusters.numbers
    cdef const int64_t[:, ::1] groups = clusters.groups
    return ClusterIndex(&fingerprints[0], &numbers[0], &groups[0, 0], fingerprints.shape[0])


cdef inline uint32_t fingerprint(const Word* word, int64_t in_case) noexcept nogil:
    # With zeros in the place of its rarity.
    cdef uint32_t hash = word.stems[word.length] >> (32 + CASE_BITS + RARITY_BITS)
    return (hash << CASE_BITS | in_case) << RARITY_BITS


cdef inline WordClusters clusters_of(const ClusterIndex* index, const Word* word) noexcept nogil:
    cdef WordClusters found = WordClusters(0, 0, 0, 0, 0)
    if not index.count:
        return found
    cdef int64_t own_case = letter_case(word), listed_case
    cdef int64_t other_case = IN_TITLE_CASE if own_case == IN_LOWER_CASE else IN_LOWER_CASE
    cdef int32_t rarities[1 << CASE_BITS]
    cdef int32_t least_rarity = 255
    cdef uint32_t lowest = fingerprint(word, IN_LOWER_CASE)
    cdef int64_t at = first_not_below(index.fingerprints, index.count, lowest)
    while at < index.count and index.fingerprints[at] - lowest < 1 << (CASE_BITS + RARITY_BITS):
        listed_case = (index.fingerprints[at] - lowest) >> RARITY_BITS
        found.cases |= 1 << listed_case
        if listed_case == own_case or not found.own:
            found.own = index.numbers[at]
        if listed_case == other_case:
            found.other = index.numbers[at]
        rarities[listed_case] = index.fingerprints[at] % (1 << RARITY_BITS)
        least_rarity = min(least_rarity, rarities[listed_case])
        at += 1
    if found.cases:
        found.rarity = 1 + least_rarity // 2
    if found.cases >> IN_LOWER_CASE & found.cases >> IN_TITLE_CASE & 1:
        found.title_odds = 1 + min(max(rarities[IN_LOWER_CASE] - rarities[IN_TITLE_CASE] + 4, 0), 8)
    return found


cdef inline int64_t key_group(const ClusterIndex* index, WordClusters clusters) noexcept nogil:
    return index.groups[CLUSTER_LEVELS * clusters.own + KEY_LEVEL] if clusters.own else 0
