"""Capitals that say nothing about a word: it is first in its sentence, or the sentence is in capitals or is a title.

Such a word is looked up in the letter case that the model knows best. A `place` is one in the vocabulary, or -1.
"""

import numpy as np

from hmmtag.base._constants cimport LOWER, UPPER
from hmmtag.text._strings cimport Spans, next_character, write_character
from hmmtag.text._hashing cimport hash_span, index_of, position_if_any
from hmmtag.hmm._spelling cimport KINDS, LONGEST, LOWER_CASES, readable

cdef enum:
    # A word is usually in lower case if training saw its lower case so many times as often.
    USUALLY = 5
    # A first word seen less than once in so many words gives way to a lower case that is so many times as common.
    UNCOMMON = 80000
    FAR_COMMONER = 10
    # A title leaves no longer word in lower case.
    LONGEST_MINOR_WORD = 3
    # Lower case takes at most so many times the bytes.
    GROWTH = 2

# In a title, at least this share of the words that have lower case begin with a capital.
cdef double TITLE_SHARE = 0.6
# One acronym does not put a sentence of a script without case in capitals.
cdef double CAPITALS_SHARE = 0.25

# Spellings of a word. Of equally common ones the earliest wins, so an unknown word goes into lower case.
cdef enum:
    OWN_LOWER_CASE  # the language's own, in which I may become a dotless i
    PLAIN_LOWER_CASE
    AS_TYPED
    TITLE_CASE
    # Like the first, but where the language has no dotless i, a dotted capital I keeps its dot as in `str.lower`.
    FIRST_WORD_LOWER_CASE

cdef enum:
    DOTTED_CAPITAL_I = 0x130
    DOTLESS_I = 0x131
    DOT_ABOVE = 0x307
    CAPITAL_SIGMA = 0x3A3
    FINAL_SIGMA = 0x3C2


cdef class Recaser:
    def __init__(self, lexicon, rules):
        self.lexicon = lexicon
        self.vocabulary = index_of(lexicon.vocabulary)
        self.frequencies = lexicon.frequencies
        self.rare_first_word = rules.rare_first_word
        self.uncommon = lexicon.frequencies.sum() / UNCOMMON if rules.lowers_uncommon_first_words else 0
        self.lowers_capitals = rules.lowers_capitals
        self.lowers_titles = rules.lowers_titles
        self.keeps_known_spellings = rules.keeps_known_spellings
        self.has_dotless_i = rules.has_dotless_i
        self.has_directed_quotes = rules.has_directed_quotes

    def tokens_to_recase(self, const uint8_t[::1] flags, const int64_t[::1] bounds):
        tokens = np.empty(flags.shape[0], np.int64)
        cdef int64_t[::1] chosen = tokens
        cdef int64_t n, token, count = 0
        cdef uint8_t wanted
        with nogil:
            for n in range(bounds.shape[0] - 1):
                wanted = self.flags_to_recase(&flags[bounds[n]], bounds[n + 1] - bounds[n])
                for token in range(bounds[n], bounds[n + 1] if wanted else 0):
                    if flags[token] & wanted:
                        chosen[count] = token
                        count += 1
        return tokens[:count].copy()

    def recased(self, words):
        # In a buffer of their own the words are checked, and cannot overlap.
        words = words.compacted()
        cdef Spans spans = readable(words)
        letters, offsets = np.empty(GROWTH * spans.size, np.uint8), np.zeros(spans.count + 1, np.int64)
        cdef uint8_t[::1] out = letters
        cdef int64_t[::1] offset = offsets
        cdef int64_t i, size
        with nogil:
            for i in range(spans.count):
                size = self.recase(spans.data + spans.starts[i], spans.data + spans.ends[i], &out[offset[i]])
                offset[i + 1] = offset[i] + size
        return letters[:offset[spans.count]].tobytes(), offsets

    cdef uint64_t lower_case_hash(self, const uint8_t* start, const uint8_t* end, bint is_first) noexcept nogil:
        # The hash by which to find `lower_place` for the next two methods. Zero where they have no use for it.
        cdef uint8_t lower[GROWTH * LONGEST]
        cdef const uint8_t* p = start
        if end - start > LONGEST or not (is_first or (p < end and KINDS[next_character(&p, end)] == UPPER)):
            return 0
        cdef int64_t size = self.write(FIRST_WORD_LOWER_CASE, start, end, lower)
        return hash_span(lower, size, 0, size)

    cdef int64_t first_word_place(self, int64_t place, int64_t lower_place) noexcept nogil:
        # A first word has its capital whatever it is, so a rare one gives way to a lower case that is much commoner.
        # Frequencies may be expected counts, hence the halves.
        cdef double frequency = self.frequencies[1 + place]
        if self.rare_first_word and frequency < self.rare_first_word + 0.5:
            if self.frequencies[1 + lower_place] + 0.5 > self.rare_first_word * max(frequency, 1):
                return lower_place
        if frequency < self.uncommon and self.frequencies[1 + lower_place] > FAR_COMMONER * max(frequency, 1):
            return lower_place
        return place

    cdef uint8_t case_flags(self, const Word* word, bint is_first, int64_t place, int64_t lower_place) noexcept nogil:
        cdef uint8_t flags
        if not word.kinds[LOWER]:
            flags = ALL_CAPITALS if word.kinds[UPPER] else 0
        elif word.capital:
            flags = HAS_LOWER_CASE | CAPITALISED
        else:
            flags = HAS_LOWER_CASE | LONG_LOWER_CASE if word.kinds[LOWER] > LONGEST_MINOR_WORD else HAS_LOWER_CASE
        if self.lowers_titles and word.capital and not is_first:
            if self.frequencies[1 + lower_place] > USUALLY * (1 + self.frequencies[1 + place]):
                flags |= NEEDLESS_CAPITAL
        return flags

    cdef uint8_t flags_to_recase(self, const uint8_t* flags, int64_t length) noexcept nogil:
        # Given those of a sentence's words. A word is recased if it has any of the flags returned.
        cdef int64_t capitalised, i
        cdef uint8_t seen = 0
        for i in range(length):
            seen |= flags[i]
        if not seen & HAS_LOWER_CASE:
            if self.lowers_capitals and count_with(ALL_CAPITALS, flags, length) >= CAPITALS_SHARE * length:
                return ALL_CAPITALS
        # A run of names has capitals too, so a title must have one that no name explains.
        elif seen & NEEDLESS_CAPITAL and not seen & LONG_LOWER_CASE:
            capitalised = count_with(CAPITALISED, flags, length)
            if capitalised > 1 and capitalised >= TITLE_SHARE * count_with(HAS_LOWER_CASE, flags, length):
                return CAPITALISED | ALL_CAPITALS
        return 0

    cdef int64_t recase(self, const uint8_t* start, const uint8_t* end, uint8_t* out) noexcept nogil:
        # Writes the commonest spelling of a normalised word, and returns its size.
        cdef int spelling, best = OWN_LOWER_CASE
        cdef double frequency, highest = -1
        cdef int64_t size
        for spelling in range(TITLE_CASE + 1 if self.lowers_titles else TITLE_CASE):
            size = self.write(spelling, start, end, out)
            frequency = self.frequencies[1 + position_if_any(&self.vocabulary, hash_span(out, size, 0, size))]
            if spelling == AS_TYPED and self.keeps_known_spellings and frequency > 0:
                return size
            if spelling == TITLE_CASE:
                # One sighting with a capital may have been a first word, or a word in a title.
                frequency -= 1
            if frequency > highest:
                best = spelling
                highest = frequency
        return self.write(best, start, end, out)

    cdef int64_t write(self, int spelling, const uint8_t* start, const uint8_t* end, uint8_t* out) noexcept nogil:
        # Returns the number of bytes.
        cdef const uint8_t* p = start
        cdef int64_t size = 0
        cdef uint32_t code
        cdef bint follows_letter = False
        while p < end:
            code = next_character(&p, end)
            if spelling == AS_TYPED or (spelling == TITLE_CASE and not size):
                size += write_character(out + size, code)
            elif code == c"I" and self.has_dotless_i and spelling != PLAIN_LOWER_CASE:
                size += write_character(out + size, DOTLESS_I)
            elif code == CAPITAL_SIGMA and follows_letter and not is_letter_next(p, end):
                size += write_character(out + size, FINAL_SIGMA)
            else:
                size += write_character(out + size, LOWER_CASES[code])
            if code == DOTTED_CAPITAL_I and spelling == FIRST_WORD_LOWER_CASE and not self.has_dotless_i:
                size += write_character(out + size, DOT_ABOVE)
            follows_letter = KINDS[code] <= LOWER or (follows_letter and is_passed_over(code))
        return size


cdef bint is_letter_next(const uint8_t* p, const uint8_t* end) noexcept nogil:
    while p < end:
        code = next_character(&p, end)
        if not is_passed_over(code):
            return KINDS[code] <= LOWER
    return False


cdef inline bint is_passed_over(uint32_t code) noexcept nogil:
    # In deciding whether a sigma ends its word. These are the common ones of Unicode's case-ignorable characters.
    return code == c"'" or code == c"." or code == c":" or 0x300 <= code < 0x370


cdef inline int64_t count_with(uint8_t flag, const uint8_t* flags, int64_t length) noexcept nogil:
    cdef int64_t i, count = 0
    for i in range(length):
        count += flags[i] & flag != 0
    return count
