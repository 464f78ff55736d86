"""Choosing a word's lemma: among those that the model lists, by its neighbours; or for a new word, by ranking those
that it might have (after Müller et al. 2015).

Saved models hold the weights of these features, so their hashes are part of the file format and must not change.
"""

import numpy as np

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.math cimport expf, log, sqrtf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy

from hmmtag.hmm._external_lexicon cimport EMPTY_WORD, ExternalLexicon, categories_of, class_of, open_lexicon
from hmmtag.text._hashing cimport Index, hash_span, index_of, mix, position_if_any
from hmmtag.text._strings cimport Span, Spans, next_character, span_at, spans_of

from hmmtag.text._hashing import number

cdef enum:
    MOST_CANDIDATES = 128
    MOST_FEATURES = 48
    # No string, entry or rewrite; also the category of a tag that training gave no lemmas.
    NONE = -1

cdef struct Groups:
    # Linked lists: the items that have string s are first[s], next[first[s]] and so on, in rising order, up to NONE.
    const int32_t* first
    const int32_t* next


# A log-linear choice among candidates: P(c) is proportional to exp(the sum of the weights of c's features).
# A feature's hash is its place among the weights, whose number is a power of two.
cdef struct Choice:
    int64_t count
    int64_t feature_counts[MOST_CANDIDATES]
    uint32_t features[MOST_CANDIDATES][MOST_FEATURES]
    # What each candidate scores before its features are counted.
    float priors[MOST_CANDIDATES]


cdef inline void add_candidate(Choice* choice, float prior) noexcept nogil:
    choice.feature_counts[choice.count] = 0
    choice.priors[choice.count] = prior
    choice.count += 1


cdef inline void add_feature(Choice* choice, uint64_t feature) noexcept nogil:
    # To the last candidate.
    cdef int64_t last = choice.count - 1
    choice.features[last][choice.feature_counts[last]] = <uint32_t>feature
    choice.feature_counts[last] += 1


cdef inline int64_t best_of(const Choice* choice, const float[::1] weights, float* scores) noexcept nogil:
    # Also fills in each candidate's score. Of equals the first wins.
    cdef int64_t candidate, i, best = 0, mask = weights.shape[0] - 1
    cdef float score
    for candidate in range(choice.count):
        score = choice.priors[candidate]
        for i in range(choice.feature_counts[candidate]):
            score += weights[choice.features[candidate][i] & mask]
        scores[candidate] = score
        if score > scores[best]:
            best = candidate
    return best


cdef inline void learn(
    const Choice* choice, int64_t right, float[::1] weights, float[::1] squares, float rate
) noexcept nogil:
    # A step of AdaGrad up log P(right). `squares` sums the squares of each weight's gradients.
    cdef float shares[MOST_CANDIDATES]
    cdef int64_t candidate, i, place, mask = weights.shape[0] - 1
    cdef int64_t best = best_of(choice, weights, shares)
    cdef float highest = shares[best], total = 0, gradient
    for candidate in range(choice.count):
        shares[candidate] = expf(shares[candidate] - highest)
        total += shares[candidate]
    for candidate in range(choice.count):
        gradient = (candidate == right) - shares[candidate] / total
        if -0.003 < gradient < 0.003:  # too small to matter, as most are
            continue
        for i in range(choice.feature_counts[candidate]):
            place = choice.features[candidate][i] & mask
            squares[place] += gradient * gradient
            weights[place] += rate * gradient / sqrtf(squares[place])


cdef class LemmaTable:
    cdef list owned
    cdef Spans strings
    cdef Index index
    cdef const int64_t[::1] folded, words, categories, lemmas, counts, rival_offsets, rivals
    cdef const double[::1] rival_counts
    cdef Groups by_word, by_folded_word, by_folded_lemma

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


cdef inline bint are_equal(Span first, Span second) noexcept nogil:
    return first.length == second.length and memcmp(first.text, second.text, first.length) == 0


cdef inline uint64_t hash_of(Span string) noexcept nogil:
    return hash_span(string.text, string.length, 0, string.length)


cdef inline int64_t number_of(LemmaTable table, Span string) noexcept nogil:
    # Its place among the table's strings, or NONE.
    cdef int64_t number = position_if_any(&table.index, hash_of(string))
    return number if number != NONE and are_equal(span_at(&table.strings, number), string) else NONE


cdef inline int64_t first_in(const Groups* groups, int64_t string) noexcept nogil:
    return NONE if string == NONE else groups.first[string]


cdef inline int64_t entry_in(LemmaTable table, const Groups* groups, int64_t string, int64_t category) noexcept nogil:
    # The first entry that has this string and category, or any category if that is NONE. Else NONE.
    cdef int64_t entry = first_in(groups, string)
    while entry != NONE and category != NONE and table.categories[entry] != category:
        entry = groups.next[entry]
    return entry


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
