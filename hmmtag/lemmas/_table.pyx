"""The words whose lemmas a model lists: finding them, and choosing between two lemmas of one word by its neighbours.

Saved models hold the weights of that choice's features, so their hashes are part of the file format and must not change.
"""

import numpy as np

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport log
from libc.string cimport memcpy

from hmmtag.lemmas._log_linear cimport MOST_CANDIDATES, Choice, add_candidate, add_feature, best_of, learn
from hmmtag.text._hashing cimport index_of, mix


cdef class LemmaTable:
    def __init__(self, rules, index):
        self.owned = [rules, index]
        self.strings = spans_of(rules.strings)
        self.string_count = len(rules.strings)
        self.index = index_of(index)
        self.folded = rules.folded
        self.words, self.categories, self.lemmas, self.counts = rules.entries
        self.by_word = self.grouped(self.words)
        self.by_folded_word = self.grouped(rules.folded[rules.entries.words])
        self.by_folded_lemma = self.grouped(rules.folded[rules.entries.lemmas])

    cdef Groups grouped(self, const int64_t[::1] strings) except *:
        cdef int32_t[::1] first = np.full(self.string_count, NONE, np.int32)
        cdef int32_t[::1] following = np.empty(strings.shape[0], np.int32)
        cdef int64_t item
        for item in range(strings.shape[0] - 1, -1, -1):
            following[item] = first[strings[item]]
            first[strings[item]] = item
        self.owned += [first, following]
        return Groups(&first[0], &following[0])

    def find(self, words, const int64_t[::1] categories, bint are_folded):
        entries = np.empty(categories.shape[0], np.int64)
        cdef int64_t[::1] found = entries
        cdef Spans spans = spans_of(words)
        cdef const Groups* groups = &self.by_folded_word if are_folded else &self.by_word
        cdef int64_t i, entry
        with nogil:
            for i in range(categories.shape[0]):
                entry = first_in(groups, number_of(self, span_at(&spans, i)))
                while entry != NONE and categories[i] != NONE and self.categories[entry] != categories[i]:
                    entry = groups.next[entry]
                found[i] = entry
        return entries

    def spell(self, const int64_t[::1] numbers, more_strings):
        offsets = np.empty(numbers.shape[0] + 1, np.int64)
        cdef int64_t[::1] offset = offsets
        cdef Spans more = spans_of(more_strings)
        cdef Span string
        cdef int64_t i
        offset[0] = 0
        with nogil:
            for i in range(numbers.shape[0]):
                offset[i + 1] = offset[i] + string_at(self, &more, numbers[i]).length
        data = PyBytes_FromStringAndSize(NULL, offset[numbers.shape[0]])
        cdef char* text = PyBytes_AS_STRING(data)
        with nogil:
            for i in range(numbers.shape[0]):
                string = string_at(self, &more, numbers[i])
                memcpy(text + offset[i], string.text, string.length)
        return data, offsets


cdef inline Span string_at(LemmaTable table, const Spans* more, int64_t number) noexcept nogil:
    if number < table.string_count:
        return span_at(&table.strings, number)
    return span_at(more, number - table.string_count)


cdef enum:
    FEATURES = 14
    # The category of a neighbour that lies outside the sentence.
    OUTSIDE = -2
    # With this bit set, an ASCII letter is in lower case.
    LOWER_CASE_BIT = 0x20


cdef struct Text:
    Spans words
    Spans lemmas
    const int64_t* categories
    const int64_t* bounds


cdef struct Neighbour:
    uint64_t lemma
    int64_t category
    # Its category, and whether it is inflected.
    uint64_t form
    # Its category, and its last letter if it is inflected.
    uint64_t ending


cdef class ContextClassifier:
    # `He'd left` has `have`, and `He'd leave` has `would`.
    cdef LemmaTable table
    cdef const int64_t[::1] offsets, lemmas
    cdef const double[::1] counts

    def __init__(self, LemmaTable table, rivals):
        self.table = table
        self.offsets, self.lemmas, self.counts = rivals

    def choose(self, text, const int64_t[::1] positions, const int64_t[::1] entries, const float[::1] weights):
        lemmas = np.empty(positions.shape[0], np.int64)
        cdef int64_t[::1] chosen = lemmas
        cdef Text view = text_of(text)
        cdef Choice choice
        cdef float scores[MOST_CANDIDATES]
        cdef int64_t i, entry, sentence = 0
        with nogil:
            for i in range(positions.shape[0]):
                while view.bounds[sentence + 1] <= positions[i]:
                    sentence += 1
                entry = entries[positions[i]]
                self.list_candidates(&view, sentence, positions[i], entry, &choice)
                chosen[i] = self.lemmas[self.offsets[entry] + best_of(&choice, weights, scores)]
        return lemmas

    def train(self, text, const int64_t[:, ::1] examples, float[::1] weights, float[::1] squares, float rate):
        cdef Text view = text_of(text)
        cdef Choice choice
        cdef int64_t i
        with nogil:
            for i in range(examples.shape[0]):
                self.list_candidates(&view, examples[i, 0], examples[i, 1], examples[i, 2], &choice)
                learn(&choice, examples[i, 3], weights, squares, rate)

    cdef void list_candidates(
        self, const Text* text, int64_t sentence, int64_t position, int64_t entry, Choice* choice
    ) noexcept nogil:
        cdef uint64_t features[FEATURES]
        cdef uint64_t lemma
        cdef int64_t rival, i
        describe(text, sentence, position, span_at(&self.table.strings, self.table.words[entry]), features)
        choice.count = 0
        for rival in range(self.offsets[entry], min(self.offsets[entry + 1], self.offsets[entry] + MOST_CANDIDATES)):
            add_candidate(choice, log(self.counts[rival]))
            # Words that share a lemma, as `'s` and `'d` share `have`, also share what is learnt of it.
            lemma = mix(hash_of(span_at(&self.table.strings, self.lemmas[rival])), text.categories[position])
            for i in range(FEATURES):
                add_feature(choice, mix(mix(lemma, i), features[i]))


cdef void describe(const Text* text, int64_t sentence, int64_t position, Span word, uint64_t* features) noexcept nogil:
    # In training, another word may stand in for the `word`, as `has` does for `'s`.
    cdef bint is_stand_in = differ_beyond_case(word, span_at(&text.words, position))
    cdef Neighbour before = neighbour_at(text, sentence, position - 1)
    cdef Neighbour first = neighbour_at(text, sentence, position + 1)
    cdef Neighbour second = neighbour_at(text, sentence, position + 2)
    cdef Neighbour third = neighbour_at(text, sentence, position + 3)
    features[:] = [
        pair(hash_of(word), is_stand_in),
        before.lemma,
        before.category,
        pair(before.category, first.category),
        first.category,
        first.form,
        first.ending,
        pair(first.lemma, first.ending),
        pair(first.ending, second.category),
        pair(first.ending, second.lemma),
        pair(first.category, second.form),
        pair(first.category, pair(second.lemma, second.ending)),
        pair(first.category, pair(second.ending, third.category)),
        pair(pair(first.category, second.category), third.form),
    ]


cdef inline uint64_t pair(uint64_t first, uint64_t second) noexcept nogil:
    return mix(mix(1, first), second)


cdef Neighbour neighbour_at(const Text* text, int64_t sentence, int64_t position) noexcept nogil:
    if not text.bounds[sentence] <= position < text.bounds[sentence + 1]:
        return Neighbour(0, OUTSIDE, 0, 0)
    cdef Span word = span_at(&text.words, position), lemma = span_at(&text.lemmas, position)
    cdef int64_t category = text.categories[position]
    cdef bint is_inflected = differ_beyond_case(word, lemma)
    cdef uint8_t last_letter = word.text[word.length - 1] | LOWER_CASE_BIT if is_inflected and word.length else 0
    return Neighbour(hash_of(lemma), category, pair(category, is_inflected), pair(category, last_letter))


cdef inline bint differ_beyond_case(Span word, Span lemma) noexcept nogil:
    cdef int64_t i
    if word.length != lemma.length:
        return True
    for i in range(word.length):
        if (word.text[i] ^ lemma.text[i]) & ~LOWER_CASE_BIT:
            return True
    return False


cdef Text text_of(text) except *:
    cdef const int64_t[::1] categories = text.categories, bounds = text.bounds
    return Text(spans_of(text.words), spans_of(text.lemmas), &categories[0], &bounds[0])
