"""The guesser: from a word's features to its likeliest tags, by logistic regression."""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from hmmtag.kernels.constants cimport MOST_TAGS
from hmmtag.kernels.machine cimport prefetch
from hmmtag.kernels.text.hashing cimport find_all, index_of
from hmmtag.kernels.words.regression cimport add_four, add_logits, add_parts
from hmmtag.kernels.words.spelling cimport read_word
from hmmtag.kernels.words.spelling_features cimport MOST_SLOTS, WORDS_AT_ONCE, in_slot

cdef enum:
    # The logits of so many tags are summed together, in registers.
    STRIP = 20


cdef class Classifier:
    def __init__(self, KnownWords known, features, weights, parts, most, ratio):
        self.part_offsets, self.parts, _ = parts
        self.tag_count, self.column_count = self.part_offsets.shape[0] - 1, weights.shape[1]
        if self.tag_count > MOST_TAGS or self.column_count > 2 * MOST_TAGS or most > MOST_GUESSED:
            raise ValueError("a guess has no room for so many tags")
        self.known, self.owned, self.features = known, features, index_of(features)
        self.most, self.margin = most, log(ratio)
        self.is_dense = isinstance(weights, np.ndarray)
        if self.is_dense:
            # The last strip of a row runs on past its end.
            self.weights = np.append(weights, np.zeros(STRIP, np.float32))
        else:
            offsets, tags, values = weights.rows()
            self.offsets, self.tags, self.weights = offsets, tags.astype(np.int32), values.astype(np.float32)

    def guess(
        self, const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, const uint8_t[::1] first,
        const uint8_t[::1] kind_of, const uint32_t[::1] lower_of, const int64_t[::1] own,
        const uint8_t[:, ::1] allowed=None, const int64_t[::1] allowed_row=None,
    ):
        cdef int64_t size = starts.shape[0], i, k, count = 0
        cdef bint is_constrained = allowed is not None
        row_offsets = np.zeros(size + 1, np.int64)
        chosen_tags, probabilities = np.empty(size * self.most, np.int64), np.empty(size * self.most)
        cdef int64_t[::1] row_offset = row_offsets, chosen = chosen_tags
        cdef double[::1] probability = probabilities
        cdef Guess guess
        cdef UnknownWord word
        with nogil:
            for i in range(size):
                read_word(&word.spelling, &data[0] + starts[i], &data[0] + ends[i], &kind_of[0], &lower_of[0])
                word.is_first = first[i]
                word.own = own[i]
                self.guess_words(&word, 1, &allowed[allowed_row[i], 0] if is_constrained else NULL, &guess)
                for k in range(guess.count):
                    chosen[count], probability[count] = guess.tags[k], guess.shares[k]
                    count += 1
                row_offset[i + 1] = count
        return row_offsets, chosen_tags[:count], probabilities[:count]

    cdef void guess_words(
        self, UnknownWord* words, int64_t count, const uint8_t* allowed, Guess* guesses
    ) noexcept nogil:
        # For up to WORDS_AT_ONCE words. `allowed` marks the tags that they may take; with NULL they may take any.
        # The lists are filtered without branches: each item is written, and counted only if it stays.
        cdef uint64_t hashes[WORDS_AT_ONCE * MOST_SLOTS]
        cdef int32_t numbers[WORDS_AT_ONCE * MOST_SLOTS]
        cdef int64_t features[WORDS_AT_ONCE * MOST_SLOTS]
        cdef int64_t hash_bounds[WORDS_AT_ONCE + 1]
        cdef int64_t bounds[WORDS_AT_ONCE + 1]
        cdef float logits[2 * MOST_TAGS + STRIP]
        cdef int64_t i, k, listed = 0, found = 0
        self.known.fill_features(words, count)

        # The hashes of the features that apply.
        hash_bounds[0] = 0
        for i in range(count):
            for k in range(self.known.slot_count):
                hashes[listed] = in_slot(k, self.known.first_infix, words[i].features[k])
                listed += words[i].features[k] != 0
            hash_bounds[i + 1] = listed

        # The numbers of those that training saw.
        find_all(&self.features, hashes, listed, numbers)
        bounds[0] = 0
        for i in range(count):
            for k in range(hash_bounds[i], hash_bounds[i + 1]):
                features[found] = numbers[k]
                found += numbers[k] >= 0
            bounds[i + 1] = found
        for k in range(found):
            if self.is_dense:
                prefetch(&self.weights[features[k] * self.column_count])
                prefetch(&self.weights[features[k] * self.column_count + STRIP - 1])
            else:
                prefetch(&self.weights[self.offsets[features[k]]])
                prefetch(&self.tags[self.offsets[features[k]]])

        for i in range(count):
            self.sum_rows(features + bounds[i], bounds[i + 1] - bounds[i], logits)
            add_parts(logits, self.tag_count, &self.part_offsets[0], &self.parts[0])
            for k in range(self.tag_count if allowed else 0):
                logits[k] = logits[k] if allowed[k] else -INFINITY
            self.keep_likeliest(logits, guesses + i)

    cdef void sum_rows(self, const int64_t* features, int64_t count, float* logits) noexcept nogil:
        # logits[column] = the sum over the features of weights[feature, column]
        cdef const float* weights = &self.weights[0]
        cdef float strip[STRIP]
        cdef int64_t column_count = self.column_count, first = 0, i, j
        if not self.is_dense:
            add_logits(logits, column_count, features, count, &self.offsets[0], &self.tags[0], weights)
            return
        while first < column_count:
            memset(strip, 0, sizeof(strip))
            for i in range(count):
                for j in range(0, STRIP, 4):
                    add_four(strip + j, weights + features[i] * column_count + first + j)
            memcpy(logits + first, strip, sizeof(strip))
            first += STRIP

    cdef void keep_likeliest(self, const float* logits, Guess* guess) noexcept nogil:
        cdef int32_t best[MOST_TAGS]
        cdef int64_t i, j, tag, kept = 0
        cdef float top = logits[0]
        cdef double total = 0
        for tag in range(self.tag_count):
            top = max(top, logits[tag])
        for tag in range(self.tag_count):
            best[kept] = tag
            kept += logits[tag] - top >= self.margin
        # Insertion sort.
        for j in range(1, kept):
            i, tag = j, best[j]
            while i and logits[best[i - 1]] < logits[tag]:
                best[i] = best[i - 1]
                i -= 1
            best[i] = tag
        guess.count = min(kept, self.most)
        for i in range(guess.count):
            guess.tags[i] = best[i]
            guess.shares[i] = exp(logits[best[i]] - top) if i else 1
            total += guess.shares[i]
        for i in range(guess.count):
            guess.shares[i] /= total
