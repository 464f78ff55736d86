"""Which candidates a word gets: its row of the lexicon, the guesser's, or its word class's.

The modelling decisions are here. forms.pyx only remembers the answers.
"""

from libc.math cimport log
from libc.stdint cimport int32_t

from hmmtag.kernels.words.clusters cimport key_group
from hmmtag.kernels.text.hashing cimport find_all, hash_span, hash_state, index_of, position_if_any
from hmmtag.kernels.words.spelling cimport KEY_CHOICES, LONGEST, key_hash, next_character, word_class
from hmmtag.kernels.words.guessing cimport MOST_GUESSED, Guess
from hmmtag.kernels.words.spelling_features cimport WORDS_AT_ONCE

cdef enum:
    # A word is usually in lower case if training saw it so this many times as often.
    USUALLY = 5

cdef enum:
    DOTTED_CAPITAL_I = 0x130
    DOTLESS_I = 0x131
    DOT_ABOVE = 0x307
    CAPITAL_SIGMA = 0x3A3
    FINAL_SIGMA = 0x3C2


cdef class Emissions:
    def __init__(self, lexicon, Classifier guesser, rules, kind_of, lower_of):
        self.lexicon = lexicon
        self.guesser = guesser
        self.vocabulary = index_of(lexicon.vocabulary)
        self.has_context = lexicon.keys is not None
        if self.has_context:
            self.keys = index_of(lexicon.keys)
            self.states = index_of(lexicon.states)
        self.word_rows = lexicon.word_rows
        self.class_rows = lexicon.class_rows
        self.frequencies = lexicon.frequencies
        self.log_tag_masses = lexicon.log_tag_masses
        self.bare_states = len(lexicon.log_tag_masses) + 1
        self.rare_first_word = rules.rare_first_word
        self.has_dotless_i = rules.has_dotless_i
        self.kind_of = kind_of
        self.lower_of = lower_of

    cdef int64_t known_row(self, int64_t place, const uint8_t* start, const uint8_t* end, bint is_first) noexcept nogil:
        # The word's row of the lexicon, or -1. `place` is its place in the vocabulary, or -1.
        cdef int64_t lower_place
        cdef double frequency
        # The first-word rule: a first word has its capital whatever it is, so a rare one gives way to a lower case
        # that is much commoner. Frequencies may be expected counts, hence the halves.
        if is_first and self.rare_first_word:
            frequency = self.frequencies[1 + place]
            if frequency < self.rare_first_word + 0.5 and end - start <= LONGEST:
                lower_place = self.place_of_lower_case(start, end)
                if self.frequencies[1 + lower_place] + 0.5 > self.rare_first_word * max(frequency, 1):
                    place = lower_place
        return self.word_rows[1 + place]

    cdef bint is_usually_lower_case(self, int64_t place, const uint8_t* start, const uint8_t* end) noexcept nogil:
        if end - start > LONGEST:
            return False
        cdef double as_typed = self.frequencies[1 + place]
        return self.frequencies[1 + self.place_of_lower_case(start, end)] > USUALLY * (1 + as_typed)

    cdef int64_t place_of_lower_case(self, const uint8_t* start, const uint8_t* end) noexcept nogil:
        # Of a word of at most LONGEST bytes. It follows `str.lower`, but for the languages with a dotless i.
        cdef uint8_t lower[4 * LONGEST]
        cdef const uint8_t* p = start
        cdef int64_t size = 0
        cdef uint32_t code
        while p < end:
            code = next_character(&p, end)
            if code == c"I" and self.has_dotless_i:
                size += write_character(lower + size, DOTLESS_I)
            elif code == CAPITAL_SIGMA and size and p == end:
                size += write_character(lower + size, FINAL_SIGMA)
            else:
                size += write_character(lower + size, self.lower_of[code])
            if code == DOTTED_CAPITAL_I and not self.has_dotless_i:
                size += write_character(lower + size, DOT_ABOVE)
        return position_if_any(&self.vocabulary, hash_span(lower, size, 0, size))

    cdef int64_t class_row(self, const Word* word, bint is_first) noexcept nogil:
        return self.class_rows[word_class(word, is_first)]

    cdef void guess(self, UnknownWord* words, int64_t count, int64_t* offsets, Candidate* records) noexcept nogil:
        # Writes a row of candidates for each of up to WORDS_AT_ONCE words, from `records[offsets[0]]` on.
        cdef Guess guesses[WORDS_AT_ONCE]
        cdef int64_t keys[WORDS_AT_ONCE]
        cdef uint64_t hashes[WORDS_AT_ONCE * MOST_GUESSED]
        cdef int32_t states[WORDS_AT_ONCE * MOST_GUESSED]
        cdef Candidate* candidates = records + offsets[0]
        cdef int64_t i, k, tag, total = 0
        self.guesser.guess_words(words, count, guesses)
        self.find_keys(words, count, keys)
        for i in range(count):
            for k in range(guesses[i].count):
                tag = guesses[i].tags[k]
                # Bayes's rule: P(word | tag) is P(tag | word) / P(tag), up to a factor that all the tags share.
                candidates[total] = Candidate(tag, tag, log(guesses[i].shares[k]) - self.log_tag_masses[tag])
                hashes[total] = hash_state(tag, keys[i])
                total += 1
            offsets[i + 1] = offsets[0] + total
        if self.has_context:
            # The state stays the bare tag where training never saw it with the word's key.
            find_all(&self.states, hashes, total, states)
            for k in range(total):
                candidates[k].state = self.bare_states + states[k] if states[k] >= 0 else candidates[k].tag

    cdef void find_keys(self, const UnknownWord* words, int64_t count, int64_t* keys) noexcept nogil:
        # Each word's key: the first of its choices that the model has, or -1.
        cdef uint64_t hashes[WORDS_AT_ONCE * KEY_CHOICES]
        cdef int32_t found[WORDS_AT_ONCE * KEY_CHOICES]
        cdef int64_t i, choice, group
        for i in range(count):
            keys[i] = -1
        if not self.has_context:
            return
        for i in range(count):
            group = key_group(&self.guesser.known.clusters, words[i].clusters)
            for choice in range(KEY_CHOICES):
                hashes[i * KEY_CHOICES + choice] = key_hash(&words[i].spelling, group, choice)
        find_all(&self.keys, hashes, count * KEY_CHOICES, found)
        for i in range(count):
            for choice in range(KEY_CHOICES):
                keys[i] = found[i * KEY_CHOICES + choice] if keys[i] < 0 else keys[i]


cdef inline int64_t write_character(uint8_t* out, uint32_t code) noexcept nogil:
    # In UTF-8. Returns the number of bytes.
    if code < 0x80:
        out[0] = code
        return 1
    cdef int64_t i, size = 2 + (code >= 0x800) + (code >= 0x10000)
    for i in range(size - 1, 0, -1):
        out[i] = 0x80 | code & 0x3F
        code >>= 6
    out[0] = <uint8_t>(0xF00 >> size | code)
    return size
