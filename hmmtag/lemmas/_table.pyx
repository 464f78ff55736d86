"""The words whose lemmas a model lists: finding them, and choosing between two lemmas of one word by its neighbours.

Saved models hold the weights of that choice's features, so their hashes are part of the file format and must not change.
"""

import numpy as np

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport log
from libc.stdint cimport uint8_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from hmmtag.lemmas._log_linear cimport MOST_CANDIDATES, Choice, add_candidate, add_feature, best_of, learn
from hmmtag.text._hashing cimport index_of, mix
from hmmtag.text._strings cimport spans_of

from hmmtag.text._hashing import number


cdef class LemmaTable:
    def __init__(self, rules, index):
        self.owned = [rules, index]
        self.strings = spans_of(rules.strings)
        self.index = index_of(index)
        self.folded = rules.folded
        self.words, self.categories, self.lemmas, self.counts = rules.entries
        self.rival_offsets, self.rivals, self.rival_counts = rules.rivals.rows()
        self.by_word = self.grouped(self.words)
        self.by_folded_word = self.grouped(rules.folded[rules.entries.words])
        self.by_folded_lemma = self.grouped(rules.folded[rules.entries.lemmas])

    cdef Groups grouped(self, const int64_t[::1] strings) except *:
        cdef int32_t[::1] first = np.full(self.folded.shape[0], NONE, np.int32)
        cdef int32_t[::1] following = np.empty(strings.shape[0], np.int32)
        cdef int64_t item
        for item in range(strings.shape[0] - 1, -1, -1):
            following[item] = first[strings[item]]
            first[strings[item]] = item
        self.owned += [first, following]
        return Groups(&first[0], &following[0])

    def find(self, bytes word, int64_t category):
        return entry_in(self, &self.by_word, number_of(self, Span(word, len(word))), category)

    def lemma(self, int64_t entry):
        cdef Span lemma = lemma_of(self, entry)
        return lemma.text[: lemma.length].decode("utf-8", "surrogatepass")


cdef inline Span lemma_of(LemmaTable table, int64_t entry) noexcept nogil:
    return span_at(&table.strings, table.lemmas[entry])


cdef enum:
    FEATURES = 14
    # The category of a neighbour that lies outside the sentence.
    OUTSIDE = -2
    # With this bit set, an ASCII letter is in lower case.
    LOWER_CASE_BIT = 0x20


cdef struct Item:
    int64_t entry
    Span lemma


cdef struct Neighbour:
    uint64_t lemma
    int64_t category
    # Its category, and whether it is inflected.
    uint64_t form
    # Its category, and its last letter if it is inflected.
    uint64_t ending


cdef class LemmatisedText:
    cdef LemmaTable table
    cdef list owned
    cdef Spans words
    cdef const int64_t[::1] categories, bounds
    # Each distinct word and category has an item, and so has each word whose place gives it another lemma.
    cdef int64_t[::1] numbers
    cdef Item* items
    cdef int64_t item_count

    def __init__(self, LemmaTable table, words, categories, bounds, dict remembered, make):
        self.table, self.words, self.categories, self.bounds = table, spans_of(words), categories, bounds
        self.owned = [words]
        cdef int64_t count = self.categories.shape[0], i, string, entry
        cdef uint64_t[::1] keys = words.hashes()
        for i in range(count):
            keys[i] += self.categories[i]
        cdef const int64_t[::1] firsts
        self.numbers, firsts = number(keys)
        self.item_count = firsts.shape[0]
        self.items = <Item*>malloc((self.item_count + count + self.bounds.shape[0]) * sizeof(Item))
        if not self.items:
            raise MemoryError
        with nogil:
            for i in range(self.item_count):
                string = number_of(table, span_at(&self.words, firsts[i]))
                entry = self.items[i].entry = entry_in(table, &table.by_word, string, self.categories[firsts[i]])
                if entry != NONE:
                    self.items[i].lemma = lemma_of(table, entry)

        cdef list new = []
        for i in range(self.item_count):
            if self.items[i].entry == NONE and not self.recall(i, remembered.get(keys[firsts[i]])):
                new.append(i)
        if new:
            places = np.asarray(firsts)[new]
            for i, answer in zip(new, make(words.take(places), categories[places])):
                remembered[keys[firsts[i]]] = answer
                self.recall(i, answer)

    cdef bint recall(self, int64_t item, tuple answer) except -1:
        if answer is None:
            return False
        cdef bytes lemma = answer[1]
        self.owned.append(lemma)
        self.items[item].entry = answer[0]
        self.items[item].lemma = Span(lemma, len(lemma))
        return True

    def __dealloc__(self):
        free(self.items)

    cdef int64_t add(self, int64_t entry, int64_t string) noexcept nogil:
        self.items[self.item_count].entry = entry
        self.items[self.item_count].lemma = span_at(&self.table.strings, string)
        self.item_count += 1
        return self.item_count - 1

    def lemmas(self, const float[::1] weights, const uint8_t[::1] is_common):
        cdef LemmaTable table = self.table
        cdef Choice choice
        cdef float scores[MOST_CANDIDATES]
        cdef int64_t sentence, first, i, entry, plain, rival
        numbers = np.empty(self.categories.shape[0], np.int64)
        cdef int64_t[::1] chosen = numbers
        with nogil:
            for sentence in range(self.bounds.shape[0] - 1):
                first = self.bounds[sentence]
                for i in range(first, self.bounds[sentence + 1]):
                    entry = self.items[self.numbers[i]].entry
                    if i == first and (plain := in_lower_case(table, entry, self.categories[i], &is_common[0])) != NONE:
                        self.numbers[i] = self.add(entry, table.lemmas[plain])
                    chosen[i] = self.numbers[i]
                    if entry != NONE and table.rival_offsets[entry] < table.rival_offsets[entry + 1]:
                        self.list_rivals(sentence, i, entry, &choice)
                        rival = table.rival_offsets[entry] + best_of(&choice, weights, scores)
                        chosen[i] = self.add(entry, table.rivals[rival])
        offsets = np.empty(self.item_count + 1, np.int64)
        cdef int64_t[::1] offset = offsets
        offset[0] = 0
        for i in range(self.item_count):
            offset[i + 1] = offset[i] + self.items[i].lemma.length
        data = PyBytes_FromStringAndSize(NULL, offset[self.item_count])
        cdef char* text = PyBytes_AS_STRING(data)
        with nogil:
            for i in range(self.item_count):
                memcpy(text + offset[i], self.items[i].lemma.text, self.items[i].lemma.length)
        return data, offsets, numbers

    def train(self, const int64_t[:, ::1] examples, float[::1] weights, float[::1] squares, float rate):
        cdef Choice choice
        cdef int64_t i
        with nogil:
            for i in range(examples.shape[0]):
                self.list_rivals(examples[i, 0], examples[i, 1], examples[i, 2], &choice)
                learn(&choice, examples[i, 3], weights, squares, rate)

    cdef void list_rivals(self, int64_t sentence, int64_t position, int64_t entry, Choice* choice) noexcept nogil:
        # `He'd left` has `have`, and `He'd leave` has `would`.
        cdef uint64_t features[FEATURES]
        cdef int64_t first = self.table.rival_offsets[entry], rival, i
        self.describe(sentence, position, span_at(&self.table.strings, self.table.words[entry]), features)
        choice.count = 0
        for rival in range(first, min(self.table.rival_offsets[entry + 1], first + MOST_CANDIDATES)):
            add_candidate(choice, log(self.table.rival_counts[rival]))
            # Words that share a lemma, as `'s` and `'d` share `have`, also share what is learnt of it.
            lemma = mix(hash_of(span_at(&self.table.strings, self.table.rivals[rival])), self.categories[position])
            for i in range(FEATURES):
                add_feature(choice, mix(mix(lemma, i), features[i]))

    cdef void describe(self, int64_t sentence, int64_t position, Span word, uint64_t* features) noexcept nogil:
        # In training, another word may stand in for the `word`, as `has` does for `'s`.
        cdef bint is_stand_in = differ_beyond_case(word, span_at(&self.words, position))
        cdef Neighbour before = self.neighbour(sentence, position - 1), first = self.neighbour(sentence, position + 1)
        cdef Neighbour second = self.neighbour(sentence, position + 2), third = self.neighbour(sentence, position + 3)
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

    cdef Neighbour neighbour(self, int64_t sentence, int64_t position) noexcept nogil:
        if not self.bounds[sentence] <= position < self.bounds[sentence + 1]:
            return Neighbour(0, OUTSIDE, 0, 0)
        cdef Span word = span_at(&self.words, position), lemma = self.items[self.numbers[position]].lemma
        cdef int64_t category = self.categories[position]
        cdef bint is_inflected = differ_beyond_case(word, lemma)
        cdef uint8_t last_letter = word.text[word.length - 1] | LOWER_CASE_BIT if is_inflected and word.length else 0
        return Neighbour(hash_of(lemma), category, pair(category, is_inflected), pair(category, last_letter))


cdef int64_t in_lower_case(LemmaTable table, int64_t entry, int64_t category, const uint8_t* is_common) noexcept nogil:
    # `Lovely` may be listed from a name alone. Where it begins a sentence, it has the lemma of the entry `lovely`.
    if entry == NONE or table.words[entry] != table.lemmas[entry] or not is_common[table.categories[entry]]:
        return NONE
    cdef uint8_t initial = lemma_of(table, entry).text[0]
    if c"A" <= initial <= c"Z" or initial > 127:
        return entry_in(table, &table.by_word, table.folded[table.words[entry]], category)
    return NONE


cdef inline uint64_t pair(uint64_t first, uint64_t second) noexcept nogil:
    return mix(mix(1, first), second)


cdef inline bint differ_beyond_case(Span word, Span lemma) noexcept nogil:
    cdef int64_t i
    if word.length != lemma.length:
        return True
    for i in range(word.length):
        if (word.text[i] ^ lemma.text[i]) & ~LOWER_CASE_BIT:
            return True
    return False
