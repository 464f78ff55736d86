"""Ranking the lemmas that a new word might have (after Müller et al. 2015).

Saved models hold the weights of these features, so their hashes are part of the file format and must not change.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from hmmtag.hmm._external_lexicon cimport EMPTY_WORD, ExternalLexicon, categories_of, class_of, open_lexicon
from hmmtag.lemmas._log_linear cimport MOST_CANDIDATES, Choice, add_candidate, add_feature, best_of, learn
from hmmtag.lemmas._table cimport NONE, Groups, LemmaTable, are_equal, entry_in, first_in, hash_of, number_of
from hmmtag.text._hashing cimport mix
from hmmtag.text._strings cimport Span, Spans, next_character, span_at, spans_of

cdef enum:
    # No longer lemma is made.
    LEMMA_BYTES = 256
    # How many of the last letters of a stem or a lemma are looked at.
    ENDING_LETTERS = 4
    MOST_FORMS = 8
    # Of the lemmas that an external lexicon lists for a word, so many are weighed, each with so many of its labels.
    MOST_LISTED = 24
    MOST_LABELS = 4
    # A listed lemma is judged by its rewrite only if so many words have that. In training, each word has its own.
    LEAST_REWRITE_COUNT = 3

# The order of a rewrite's strings.
cdef enum:
    OLD_PREFIX, NEW_PREFIX, OLD_SUFFIX, NEW_SUFFIX

# The first rewrite changes nothing.
cdef enum:
    NO_CHANGE = 0
    # In features, this stands for the rewrite of a listed lemma that has a rare one or none.
    AS_LISTED = -2

# How well a lemma is known through words other than the one in hand: not at all, in another category, or in its own.
cdef enum:
    UNKNOWN, KNOWN_ELSEWHERE, KNOWN

# The kinds of feature. A stem is what a rewrite keeps of its word.
cdef enum:
    REWRITE, REWRITE_AND_CATEGORY, REWRITE_AND_STEM_END, REWRITE_AND_CATEGORY_AND_STEM_END
    REWRITE_AND_STEM_LENGTH, REWRITE_AND_DOUBLE_LETTER, LEMMA_END, STEM_LENGTH, CHANGES, LEMMA_OF_HOMOGRAPH
    HOW_KNOWN, KNOWN_AND_POPULARITY, KNOWN_AND_REWRITE, KNOWN_AND_REWRITE_AND_CATEGORY
    KNOWN_AND_STEM_LENGTH, KNOWN_AND_CHANGES, OTHER_FORMS, LEMMA_LENGTH
    LISTING, LISTING_AND_CATEGORY, LISTING_AND_SHAPE, LISTED_CATEGORY, LISTED_LABEL
    LEMMA_IS_LISTED, CATEGORIES_OF_LEMMA, LABELS_OF_LEMMA

# What an external lexicon says of a word and a lemma.
cdef enum:
    NO_LEMMA_LISTED, OTHER_LEMMAS_LISTED, LISTED


cdef struct Word:
    Span letters  # folded
    int64_t string  # its number in the table, or NONE
    int64_t category
    int64_t shape
    # Its lemmas in the external lexicon: the number of the first, and the hash of each.
    int64_t first_listed, listed_count
    uint64_t listed[MOST_LISTED]


cdef struct Candidate:
    # NONE for a lemma that no rewrite gives, which is listed or is the word's in another category.
    int64_t rewrite
    int64_t string  # the lemma's number in the table, or NONE
    int64_t listed  # its number among the external lexicon's lemmas, or NONE


cdef struct Candidates:
    Choice choice
    Candidate each[MOST_CANDIDATES]


cdef class Ranker:
    cdef LemmaTable table
    cdef const int64_t[:, ::1] rewrites
    cdef const int64_t[::1] rewrite_counts
    cdef Groups by_old_suffix
    cdef int64_t longest_suffix
    cdef object owned
    cdef ExternalLexicon lexicon
    cdef Spans endings

    def __init__(self, LemmaTable table, rewrites, rewrite_counts, lexicon):
        self.table = table
        self.owned = lexicon
        open_lexicon(&self.lexicon, lexicon)
        if lexicon is not None:
            self.endings = spans_of(lexicon.endings)
        self.rewrites = rewrites
        self.rewrite_counts = rewrite_counts
        self.by_old_suffix = table.grouped(np.ascontiguousarray(rewrites[:, OLD_SUFFIX]))
        cdef int64_t rewrite
        for rewrite in range(self.rewrites.shape[0]):
            self.longest_suffix = max(self.longest_suffix, self.part(rewrite, OLD_SUFFIX).length)

    def choose(
        self, words, const int64_t[::1] categories, const int64_t[::1] shapes, const uint8_t[::1] may_change,
        const float[::1] weights, float margin,
    ):
        table = np.empty((4, categories.shape[0]), np.int64)
        cdef int64_t[:, ::1] out = table
        cdef Spans spans = spans_of(words)
        cdef Candidates candidates
        cdef float scores[MOST_CANDIDATES]
        cdef int64_t i
        with nogil:
            for i in range(categories.shape[0]):
                word = self.word_of(span_at(&spans, i), categories[i], shapes[i])
                out[0, i] = out[1, i] = entry_in(self.table, &self.table.by_folded_word, word.string, word.category)
                chosen = Candidate(NO_CHANGE, NONE, NONE)
                if out[0, i] == NONE and may_change[i]:
                    self.list_candidates(&word, &candidates)
                    best = best_of(&candidates.choice, weights, scores)
                    chosen = candidates.each[best]
                    if chosen.string == chosen.listed == NONE and scores[best] < scores[0] + margin:
                        chosen = candidates.each[0]
                    out[1, i] = self.entry_with_lemma(&word, chosen)
                out[2, i], out[3, i] = chosen.rewrite, chosen.listed
        return table

    def train(self, const int64_t[:, ::1] examples, float[::1] weights, float[::1] squares, float rate):
        cdef Candidates candidates
        cdef int64_t i, right
        with nogil:
            for i in range(examples.shape[0]):
                word = self.word_of(span_at(&self.table.strings, examples[i, 0]), examples[i, 1], examples[i, 2])
                self.list_candidates(&word, &candidates)
                right = place_of(examples[i, 3], &candidates)
                if right != NONE:
                    learn(&candidates.choice, right, weights, squares, rate)

    cdef inline Word word_of(self, Span letters, int64_t category, int64_t shape) noexcept nogil:
        cdef Word word
        word.letters, word.string, word.category, word.shape = letters, number_of(self.table, letters), category, shape
        word.listed_count = 0
        if not self.lexicon.count:
            return word
        cdef int64_t k, lemma_set = self.lexicon.lemma_sets[class_of(&self.lexicon, extended(EMPTY_WORD, letters))]
        word.first_listed = self.lexicon.lemma_offsets[lemma_set]
        word.listed_count = min(self.lexicon.lemma_offsets[lemma_set + 1] - word.first_listed, MOST_LISTED)
        for k in range(word.listed_count):
            word.listed[k] = extended(extended(EMPTY_WORD, self.listed_stem(&word, k)), self.listed_ending(&word, k))
        return word

    cdef inline Span listed_stem(self, const Word* word, int64_t k) noexcept nogil:
        cdef int64_t cut = self.lexicon.lemma_cuts[word.first_listed + k]
        return Span(word.letters.text, word.letters.length - ending(word.letters, cut).length)

    cdef inline Span listed_ending(self, const Word* word, int64_t k) noexcept nogil:
        return span_at(&self.endings, self.lexicon.lemma_endings[word.first_listed + k])

    cdef inline Span part(self, int64_t rewrite, int64_t which) noexcept nogil:
        return span_at(&self.table.strings, self.rewrites[rewrite, which])

    cdef void list_candidates(self, const Word* word, Candidates* candidates) noexcept nogil:
        # The word itself, what each rewrite that fits makes of it, its listed lemmas, and those in other categories.
        cdef int64_t k, length, rewrite, entry, string
        cdef Span suffix, stem, lemma
        candidates.choice.count = 0
        self.add(word, NO_CHANGE, word.letters, word.letters, candidates)
        for length in range(min(self.longest_suffix, word.letters.length - 1), -1, -1):
            suffix = Span(word.letters.text + word.letters.length - length, length)
            rewrite = first_in(&self.by_old_suffix, number_of(self.table, suffix))
            while rewrite != NONE:
                if rewrite != NO_CHANGE:
                    self.add_rewritten(word, rewrite, candidates)
                rewrite = self.by_old_suffix.next[rewrite]
        for k in range(word.listed_count):
            if not has_listed(candidates, listed_as(word, word.listed[k])):
                stem = self.listed_stem(word, k)
                self.add_joined(word, NONE, Span(stem.text, 0), stem, self.listed_ending(word, k), candidates)

        entry = first_in(&self.table.by_folded_word, word.string)
        while entry != NONE:
            string = self.table.folded[self.table.lemmas[entry]]
            if self.table.categories[entry] != word.category and place_of(string, candidates) == NONE:
                lemma = span_at(&self.table.strings, string)
                self.add(word, NONE, Span(lemma.text, 0), lemma, candidates)
            entry = self.table.by_folded_word.next[entry]

    cdef void add_rewritten(self, const Word* word, int64_t rewrite, Candidates* candidates) noexcept nogil:
        cdef Span old_prefix = self.part(rewrite, OLD_PREFIX), new_prefix = self.part(rewrite, NEW_PREFIX)
        cdef Span old_suffix = self.part(rewrite, OLD_SUFFIX), new_suffix = self.part(rewrite, NEW_SUFFIX)
        cdef Span stem = Span(
            word.letters.text + old_prefix.length, word.letters.length - old_prefix.length - old_suffix.length
        )
        if stem.length > 0 and are_equal(Span(word.letters.text, old_prefix.length), old_prefix):
            self.add_joined(word, rewrite, new_prefix, stem, new_suffix, candidates)

    cdef void add_joined(
        self, const Word* word, int64_t rewrite, Span prefix, Span stem, Span suffix, Candidates* candidates
    ) noexcept nogil:
        cdef uint8_t letters[LEMMA_BYTES]
        cdef Span lemma = Span(&letters[0], prefix.length + stem.length + suffix.length)
        if not 0 < lemma.length <= LEMMA_BYTES:
            return
        memcpy(letters, prefix.text, prefix.length)
        memcpy(letters + prefix.length, stem.text, stem.length)
        memcpy(letters + prefix.length + stem.length, suffix.text, suffix.length)
        self.add(word, rewrite, stem, lemma, candidates)

    cdef void add(
        self, const Word* word, int64_t rewrite, Span stem, Span lemma, Candidates* candidates
    ) noexcept nogil:
        cdef Choice* choice = &candidates.choice
        if choice.count == MOST_CANDIDATES:
            return
        cdef int64_t string = number_of(self.table, lemma)
        cdef uint64_t hash = extended(EMPTY_WORD, lemma) if self.lexicon.count else 0
        cdef int64_t listed = listed_as(word, hash)
        candidates.each[choice.count] = Candidate(rewrite, string, listed)
        add_candidate(choice, 0)

        cdef int64_t category = word.category, n
        cdef bint changes = rewrite != NO_CHANGE
        cdef int64_t known, forms
        known, forms = self.other_forms(word, string)
        cdef int64_t popularity = 0 if rewrite == NONE else bit_length(self.rewrite_counts[rewrite])
        cdef int64_t stem_letters = min(letter_count(stem), 7)
        cdef int64_t category_and_shape = category << 8 | word.shape
        if listed != NONE and changes and (rewrite == NONE or self.rewrite_counts[rewrite] < LEAST_REWRITE_COUNT):
            rewrite, popularity = AS_LISTED, 0
        note(choice, REWRITE, rewrite, 0, 0)
        note(choice, REWRITE_AND_CATEGORY, rewrite, category, 0)
        for n in range(1, ENDING_LETTERS + 1):
            note(choice, REWRITE_AND_STEM_END, rewrite, n, hash_of(ending(stem, n)))
            note(choice, LEMMA_END, category, n, hash_of(ending(lemma, n)))
        for n in range(1, ENDING_LETTERS):
            note(choice, REWRITE_AND_CATEGORY_AND_STEM_END, rewrite, category << 8 | n, hash_of(ending(stem, n)))
        note(choice, REWRITE_AND_STEM_LENGTH, rewrite, stem_letters, 0)
        note(choice, REWRITE_AND_DOUBLE_LETTER, rewrite, ends_in_double_letter(stem), 0)
        note(choice, STEM_LENGTH, stem_letters, changes, 0)
        note(choice, CHANGES, changes, category_and_shape, 0)
        note(choice, LEMMA_OF_HOMOGRAPH, self.other_category_with(word, string), changes, category)
        note(choice, OTHER_FORMS, bit_length(forms), changes, stem_letters > 3)
        note(choice, LEMMA_LENGTH, category, min(letter_count(lemma), 12), known)
        note(choice, HOW_KNOWN, known, 0, 0)
        note(choice, KNOWN_AND_POPULARITY, known, popularity, 0)
        note(choice, KNOWN_AND_REWRITE, known, rewrite, 0)
        note(choice, KNOWN_AND_REWRITE_AND_CATEGORY, known, rewrite, category)
        note(choice, KNOWN_AND_STEM_LENGTH, known, stem_letters, changes)
        note(choice, KNOWN_AND_CHANGES, known, changes, category_and_shape)
        if self.lexicon.count:
            self.note_listing(word, hash, changes, choice)

    cdef void note_listing(self, const Word* word, uint64_t lemma, bint changes, Choice* choice) noexcept nogil:
        # Whether the external lexicon gives the word this lemma, and with which labels.
        cdef const ExternalLexicon* lexicon = &self.lexicon
        cdef int64_t category = word.category, labels = 0, k
        for k in range(word.listed_count):
            if word.listed[k] == lemma and labels < MOST_LABELS:
                note(choice, LISTED_CATEGORY, category, lexicon.lemma_categories[word.first_listed + k], 0)
                note(choice, LISTED_LABEL, category, lexicon.lemma_labels[word.first_listed + k], changes)
                labels += 1
        cdef int64_t listing = LISTED if labels else OTHER_LEMMAS_LISTED if word.listed_count else NO_LEMMA_LISTED
        note(choice, LISTING, listing, 0, 0)
        note(choice, LISTING_AND_CATEGORY, listing, category, changes)
        note(choice, LISTING_AND_SHAPE, listing, word.shape, changes)

        # What it says of the lemma as a word.
        cdef int64_t lemma_class = class_of(lexicon, lemma)
        note(choice, LEMMA_IS_LISTED, lemma_class > 0, changes, 0)
        note(choice, CATEGORIES_OF_LEMMA, category, categories_of(lexicon, lemma_class), changes)
        note(choice, LABELS_OF_LEMMA, category, lexicon.label_sets[lemma_class], 0)

    cdef (int64_t, int64_t) other_forms(self, const Word* word, int64_t lemma) noexcept nogil:
        # How well other words make this lemma known, and how many of any category have it, up to MOST_FORMS.
        # The word itself is left out, so that in training it looks as new as the words that will be ranked.
        cdef int64_t known = UNKNOWN, count = 0, entry = first_in(&self.table.by_folded_lemma, lemma)
        while entry != NONE and (known != KNOWN or count < MOST_FORMS):
            if self.table.counts[entry] and self.table.folded[self.table.words[entry]] != word.string:
                known = max(known, KNOWN if self.table.categories[entry] == word.category else KNOWN_ELSEWHERE)
                count += 1
            entry = self.table.by_folded_lemma.next[entry]
        return known, min(count, MOST_FORMS)

    cdef int64_t other_category_with(self, const Word* word, int64_t lemma) noexcept nogil:
        # The commonest other category in which this very word has this lemma, or NONE.
        cdef int64_t entry = first_in(&self.table.by_folded_word, word.string)
        while entry != NONE:
            if self.table.categories[entry] != word.category and self.table.folded[self.table.lemmas[entry]] == lemma:
                return self.table.categories[entry]
            entry = self.table.by_folded_word.next[entry]
        return NONE

    cdef int64_t entry_with_lemma(self, const Word* word, Candidate candidate) noexcept nogil:
        # The capitals of a lemma in another category say little, so it serves only where nothing else gives the letters.
        cdef int64_t entry = first_in(&self.table.by_folded_lemma, candidate.string)
        cdef bint has_letters = candidate.rewrite != NONE or candidate.listed != NONE
        while entry != NONE and has_letters and self.table.categories[entry] != word.category:
            entry = self.table.by_folded_lemma.next[entry]
        return entry


cdef inline void note(Choice* choice, int64_t kind, uint64_t first, uint64_t second, uint64_t third) noexcept nogil:
    add_feature(choice, mix(mix(mix(mix(1, kind), first), second), third))


cdef inline int64_t place_of(int64_t lemma, const Candidates* candidates) noexcept nogil:
    cdef int64_t place
    for place in range(candidates.choice.count):
        if candidates.each[place].string == lemma:
            return place
    return NONE


cdef inline int64_t listed_as(const Word* word, uint64_t lemma) noexcept nogil:
    # The first of the word's lemmas in the external lexicon that has this hash, or NONE.
    cdef int64_t k
    for k in range(word.listed_count):
        if word.listed[k] == lemma:
            return word.first_listed + k
    return NONE


cdef inline bint has_listed(const Candidates* candidates, int64_t listed) noexcept nogil:
    cdef int64_t place
    for place in range(candidates.choice.count):
        if candidates.each[place].listed == listed:
            return True
    return False


cdef inline uint64_t extended(uint64_t hash, Span letters) noexcept nogil:
    # As the external lexicon hashes words.
    cdef const uint8_t* p = letters.text
    while p < letters.text + letters.length:
        hash = mix(hash, next_character(&p, letters.text + letters.length))
    return hash


cdef inline bint begins_letter(uint8_t byte) noexcept nogil:
    return byte & 0xC0 != 0x80


cdef inline int64_t letter_count(Span string) noexcept nogil:
    cdef int64_t i, count = 0
    for i in range(string.length):
        count += begins_letter(string.text[i])
    return count


cdef inline Span ending(Span string, int64_t letters) noexcept nogil:
    cdef int64_t start = string.length
    while start and letters:
        start -= 1
        letters -= begins_letter(string.text[start])
    return Span(string.text + start, string.length - start)


cdef inline bint ends_in_double_letter(Span string) noexcept nogil:
    cdef Span last = ending(string, 1)
    return are_equal(ending(Span(string.text, string.length - last.length), 1), last)


cdef inline int64_t bit_length(int64_t number) noexcept nogil:
    cdef int64_t bits = 0
    while number >> bits:
        bits += 1
    return bits
