"""The words whose lemmas a model lists."""

import numpy as np

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.string cimport memcpy

from hmmtag.text._hashing cimport index_of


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
