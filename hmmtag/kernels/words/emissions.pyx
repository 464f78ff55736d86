"""Which candidates a word gets: its row of the lexicon, the guesser's, or its word class's.

The modelling decisions are here and in recasing.pyx. forms.pyx only remembers the answers.
"""

from libc.math cimport log
from libc.stdint cimport int32_t, uint64_t

from hmmtag.kernels.constants cimport MOST_GUESSED
from hmmtag.kernels.words.clusters cimport key_group
from hmmtag.kernels.text.hashing cimport find_all, hash_state, index_of
from hmmtag.kernels.words.spelling cimport KEY_CHOICES, key_hash, word_class
from hmmtag.kernels.words.guessing cimport Guess
from hmmtag.kernels.words.spelling_features cimport WORDS_AT_ONCE


cdef class Emissions:
    def __init__(self, lexicon, Classifier guesser, Recaser recaser):
        self.lexicon = lexicon
        self.guesser = guesser
        self.recaser = recaser
        self.vocabulary = index_of(lexicon.vocabulary)
        self.has_context = lexicon.keys is not None
        if self.has_context:
            self.keys = index_of(lexicon.keys)
            self.states = index_of(lexicon.states)
        self.word_rows = lexicon.word_rows
        self.class_rows = lexicon.class_rows
        self.log_tag_masses = lexicon.log_tag_masses
        self.bare_states = len(lexicon.log_tag_masses) + 1

    cdef int64_t known_row(self, int64_t place, int64_t lower_place, bint is_first) noexcept nogil:
        # The word's row of the lexicon, or -1. The places are those in the vocabulary of it and its lower case.
        return self.word_rows[1 + (self.recaser.first_word_place(place, lower_place) if is_first else place)]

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
        self.guesser.guess_words(words, count, NULL, guesses)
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
