"""The guesser: a word's features, and the logistic regression that turns them into its likeliest tags.

The features are its spelling, its clusters, its labels in an external lexicon, and the tags of the known words that
resemble it. Saved models hold the features' hashes, so a change to a feature is a change of file format.
"""

import numpy as np

from libc.math cimport INFINITY, exp, expf, log, sqrtf
from libc.string cimport memcpy, memset

from hmmtag.base._constants cimport LONGEST_ENDING, MOST_TAGS
from hmmtag.base._machine cimport prefetch
from hmmtag.hmm._external_lexicon cimport categories_of, class_of, open_lexicon
from hmmtag.hmm._spelling cimport (
    IN_CAPITALS, LONGEST, cluster_index, clusters_of, letter_case, read_word, readable, suffix, word_class
)
from hmmtag.text._hashing cimport HashTable, find_all, index_of, mix
from hmmtag.text._strings cimport Spans, span_at

cdef enum:
    MOST_CUT = 6
    # The logits of so many tags are summed together, in registers.
    STRIP = 20

# Full rows are the quicker to add while they fit in the cache.
MOST_DENSE_WEIGHTS = 1_000_000

# A word's relatives are the known words that may tell about it, all in lower case. They are listed in this order.
cdef enum:
    # The word itself, then without its last letter, and so on.
    FIRST_STEM = 0
    # The word with each of the corpus's endings added.
    FIRST_EXTENDED = FIRST_STEM + MOST_CUT + 1
    # The word without its first letters, longest first. If it has dashes, what follows each.
    FIRST_TAIL = FIRST_EXTENDED + ENDING_COUNT
    MOST_RELATIVES = FIRST_TAIL + LONGEST

# Where each feature of clusters stands, after the `SPELLING_SLOTS`.
cdef enum:
    CASES_WITH_CLUSTER, TITLE_CASE_ODDS, RARITY, OWN_GROUPS
    OTHER_CASE_GROUPS = OWN_GROUPS + CLUSTER_LEVELS


def tags_in_brief(const int64_t[::1] offsets, const int64_t[::1] tags, const double[::1] counts):
    profiles = np.full((offsets.shape[0] - 1, 3), -1, np.int16)
    cdef short[:, ::1] profile = profiles
    cdef int64_t word, i
    cdef double most, second_most, total
    for word in range(profile.shape[0]):
        most = second_most = total = 0
        for i in range(offsets[word], offsets[word + 1]):
            total += counts[i]
            if counts[i] > most:
                second_most, profile[word, 2] = most, profile[word, 0]
                most, profile[word, 0] = counts[i], tags[i]
            elif counts[i] > second_most:
                second_most, profile[word, 2] = counts[i], tags[i]
        profile[word, 1] = (most / total > 0.7) + (most / total > 0.95) + 3 * (total > 2)
    return profiles


cdef class KnownWords:
    def __init__(self, profiles, endings, clusters, lexicon, version, has_infixes):
        folded = HashTable(profiles.folded)
        self.owned = folded, clusters, lexicon
        open_lexicon(&self.lexicon, lexicon)
        self.folded = index_of(folded)
        self.clusters = cluster_index(clusters)
        self.is_format_1 = version == 1
        self.first_infix = SPELLING_SLOTS if clusters is None else SLOTS_WITH_CLUSTERS
        self.first_listed = self.first_infix + 2 * INFIX_PLACES * has_infixes
        self.slot_count = self.first_listed + (0 if lexicon is None else LEXICON_SLOTS)
        self.words, _, self.next_case, self.profiles = profiles
        # [ending, letter], padded with zeros.
        self.endings = np.array(endings, f"U{LONGEST_ENDING}").view(np.uint32).reshape(-1, LONGEST_ENDING)

    def features(self, words, const uint8_t[::1] first, const int64_t[::1] own):
        cdef Spans spans = readable(words)
        hashes = np.empty((spans.count, self.slot_count), np.uint64)
        cdef uint64_t[:, ::1] out = hashes
        cdef int64_t i, k
        cdef UnknownWord word
        with nogil:
            for i in range(spans.count):
                read_word(&word.spelling, span_at(&spans, i))
                word.is_first, word.own = first[i], own[i]
                self.fill_features(&word, 1)
                for k in range(self.slot_count):
                    out[i, k] = provided(word.features[k] != 0, in_slot(k, self.first_infix, word.features[k]))
        return hashes

    cdef void fill_features(self, UnknownWord* words, int64_t count) noexcept nogil:
        # For up to WORDS_AT_ONCE words.
        cdef uint64_t hashes[WORDS_AT_ONCE * MOST_RELATIVES]
        cdef int32_t relatives[WORDS_AT_ONCE * MOST_RELATIVES]
        cdef int64_t bounds[WORDS_AT_ONCE + 1]
        cdef int64_t i
        bounds[0] = 0
        for i in range(count):
            bounds[i + 1] = bounds[i] + self.list_relatives(&words[i].spelling, hashes + bounds[i])
        for i in range(count):
            words[i].clusters = clusters_of(&self.clusters, &words[i].spelling)
        find_all(&self.folded, hashes, bounds[count], relatives)
        for i in range(bounds[count]):
            prefetch(&self.profiles[0, 0] + 3 * relatives[i])
        for i in range(count):
            self.fill_word(words + i, relatives + bounds[i], bounds[i + 1] - bounds[i])

    cdef int64_t list_relatives(self, const Word* word, uint64_t* hashes) noexcept nogil:
        # Returns their number.
        cdef int64_t n = word.length, count = FIRST_TAIL, cut, k, j
        cdef uint64_t state
        for cut in range(MOST_CUT + 1):
            hashes[FIRST_STEM + cut] = word.stems[max(n - cut, 0)]
        for k in range(ENDING_COUNT):
            state = word.stems[n]
            for j in range(LONGEST_ENDING if k < self.endings.shape[0] else 0):
                if not self.endings[k, j]:
                    break
                state = mix(state, self.endings[k, j])
            hashes[FIRST_EXTENDED + k] = state
        for cut in range(1, n - 3 if word.dash else min(n - 3, 9)):
            if not word.dash or word.lower[cut - 1] == c"-":
                state = 1
                for j in range(cut, n):
                    state = mix(state, word.lower[j])
                hashes[count] = state
                count += 1
        return count

    cdef void fill_word(self, UnknownWord* unknown, const int32_t* relatives, int64_t count) noexcept nogil:
        # `relatives` has their places among the known words, or -1.
        cdef const Word* word = &unknown.spelling
        cdef uint64_t* out = unknown.features
        cdef int64_t n = word.length, k, other, tag, stem_tag, cut, tail
        cdef uint64_t capital = 1 + word.capital, place = capital + 2 * unknown.is_first, state
        # `mix(a, b)` depends only on a ^ b, so of two small numbers the first is moved clear of the second.
        # Format 1 did not do so, and its models need the features that they were trained with.
        cdef int apart = 0 if self.is_format_1 else 32
        cdef uint64_t shape = word.format_1_shape if self.is_format_1 else word.shape
        cdef const int16_t* profiles = &self.profiles[0, 0]
        cdef const int16_t* profile

        out[CAPITAL_AND_POSITION] = place
        out[WORD_CLASS] = 1 + word_class(word, unknown.is_first)
        out[SHAPE] = shape
        out[SHAPE_AND_POSITION] = mix(shape, place)
        out[LENGTH] = 1 + min(n, 12)
        state = 2
        for k in range(1, 7):
            state = mix(state, word.lower[max(n - k, 0)])
            out[SUFFIXES + k - 1] = provided(k <= n, state)
        for k in range(1, 5):
            out[PREFIXES + k - 1] = provided(k <= n, word.stems[k])
        for k in range(1, 4):
            out[SUFFIXES_AND_CAPITAL + k - 1] = provided(k <= n, mix(out[SUFFIXES + k - 1], word.capital))

        other = relatives[FIRST_STEM]
        if other >= 0 and unknown.own >= 0 and self.words[other] == unknown.own:
            other = self.next_case[other]
        if other >= 0:
            profile = profiles + 3 * other
            out[OTHER_CASE_AND_POSITION] = mix(place << apart, profile[0] + 1)
            out[OTHER_CASE_TAG] = 1 + profile[0]
            out[OTHER_CASE_PURITY] = mix(mix(1ULL << apart, profile[0]), profile[1])
            out[OTHER_CASE_SECOND_TAG] = mix(place << apart, profile[2])
        else:
            out[OTHER_CASE_AND_POSITION] = mix(place << apart, 0)
            out[OTHER_CASE_TAG] = out[OTHER_CASE_PURITY] = out[OTHER_CASE_SECOND_TAG] = 0

        stem_tag = -1
        for cut in range(MOST_CUT, 0, -1):
            tag = commonest_tag(profiles, relatives[FIRST_STEM + cut]) | -<int64_t>(n - cut < 2)
            if cut <= 4:
                out[SHORTENED_WORDS + cut - 1] = provided(tag >= 0, mix(out[SUFFIXES + cut - 1], tag))
            # Format 1 passed over the tag whose feature would have hashed to zero.
            stem_tag = tag if (tag >= 0) & (n - cut >= 3) & (<uint64_t>tag != capital << apart) else stem_tag
        out[WORD_AT_START] = provided(stem_tag >= 0, mix(capital << apart, stem_tag))
        tail = -1
        for k in range(count - 1, FIRST_TAIL - 1, -1):
            tail = relatives[k] if relatives[k] >= 0 else tail
        tag = commonest_tag(profiles, tail)
        out[WORD_AT_END] = provided(tag >= 0, mix(<uint64_t>(1 + word.dash + 2 * word.capital) << apart, tag))
        for k in range(ENDING_COUNT):
            tag = commonest_tag(profiles, relatives[FIRST_EXTENDED + k])
            out[EXTENDED_WORDS + k] = provided(k < self.endings.shape[0], 1 + tag)
        if self.first_infix > SPELLING_SLOTS:
            fill_cluster_features(&self.clusters, unknown.clusters, place, out + SPELLING_SLOTS)
        if self.first_listed > self.first_infix:
            fill_infixes(word, out + self.first_infix)
        if self.slot_count > self.first_listed:
            fill_lexicon_features(&self.lexicon, word, place, out + self.first_listed)


cdef inline void fill_lexicon_features(
    const ExternalLexicon* lexicon, const Word* word, uint64_t place, uint64_t* out
) noexcept nogil:
    cdef int64_t word_class = class_of(lexicon, word.stems[word.length]), stem_class = 0, cut = 0, k
    cdef const int64_t* bounds = lexicon.feature_offsets + lexicon.label_sets[word_class]
    cdef uint64_t feature
    place += 8 * (letter_case(word) == IN_CAPITALS)
    memset(out, 0, LEXICON_SLOTS * sizeof(uint64_t))
    out[LISTED_RARITY] = slot_with(LISTED_RARITY, lexicon.costs[word_class] // 2)
    feature = lexicon.lemma_sets[word_class]
    out[LISTED_LEMMAS] = provided(feature > 0, slot_with(LISTED_LEMMAS, feature))
    for k in range(min(bounds[1] - bounds[0], MOST_LABEL_FEATURES)):
        feature = lexicon.features[bounds[0] + k]
        out[LISTED_LABELS + k] = slot_with(LISTED_LABELS, feature << 8 | provided(feature & 1, place))

    # A list of base forms has only the stem of an inflected word.
    while not (word_class or stem_class) and cut < min(MOST_CUT, word.length - 3):
        cut += 1
        stem_class = class_of(lexicon, word.stems[word.length - cut])
    if stem_class:
        feature = categories_of(lexicon, stem_class)
        out[LISTED_STEM] = slot_with(LISTED_STEM, feature << 8 | word.capital << 4 | min(cut, 3))
        out[LISTED_STEM_AND_SUFFIX] = mix(slot_with(LISTED_STEM_AND_SUFFIX, feature), suffix(word, cut))


cdef inline uint64_t slot_with(uint64_t slot, uint64_t value) noexcept nogil:
    return (slot + 1) << 48 | value


cdef inline void fill_infixes(const Word* word, uint64_t* out) noexcept nogil:
    # Where suffixes pile up, as in Turkish, those of voice and negation lie far from the end.
    cdef int64_t place, last
    for place in range(INFIX_PLACES):
        last = word.length - 2 - place
        out[2 * place] = out[2 * place + 1] = 0
        # The first letters are the stem's.
        if last >= 3:
            out[2 * place] = mix(mix(2, word.lower[last]), word.lower[last - 1])
            out[2 * place + 1] = mix(out[2 * place], word.lower[last - 2])


cdef inline void fill_cluster_features(
    const ClusterIndex* index, WordClusters clusters, uint64_t place, uint64_t* out
) noexcept nogil:
    cdef int64_t level
    cdef const int64_t* own_groups = index.groups + CLUSTER_LEVELS * clusters.own
    cdef const int64_t* other_groups = index.groups + CLUSTER_LEVELS * clusters.other
    out[CASES_WITH_CLUSTER] = place << 32 | clusters.cases
    out[TITLE_CASE_ODDS] = provided(clusters.title_odds, place << 32 | clusters.title_odds)
    out[RARITY] = place << 32 | clusters.rarity << 8 | clusters.cases
    for level in range(CLUSTER_LEVELS):
        out[OWN_GROUPS + level] = own_groups[level]
        out[OTHER_CASE_GROUPS + level] = provided(clusters.other, place << 32 | other_groups[level])


cdef inline int64_t commonest_tag(const int16_t* profiles, int64_t place) noexcept nogil:
    # Of the known word at this place, or -1 if the place is -1.
    return profiles[3 * max(place, 0)] | place >> 63


cdef inline uint64_t provided(bint applies, uint64_t feature) noexcept nogil:
    # Zero is a feature that does not apply. A branch would often be mispredicted.
    return feature & -<uint64_t>applies


cdef inline uint64_t in_slot(int64_t slot, int64_t first_infix, uint64_t feature) noexcept nogil:
    # An infix, or a feature of an external lexicon, is the same wherever it stands.
    return mix(<uint64_t>(min(slot, first_infix) + 1) << 56, feature)


cdef inline void add_four(float* sums, const float* terms) noexcept nogil:
    # By way of a copy, so that the compiler need not fear an overlap and makes it one instruction.
    cdef float four[4]
    cdef int k
    for k in range(4):
        four[k] = sums[k] + terms[k]
    memcpy(sums, four, sizeof(four))


cdef inline void add_logits(
    float* logits, int64_t tag_count, const int64_t* features, int64_t width,
    const int64_t* offsets, const int32_t* tags, const float* weights,
) noexcept nogil:
    # Fills logits. A feature of -1 is absent.
    cdef int64_t i, j, start, end
    for j in range(tag_count):
        logits[j] = 0
    for i in range(width):
        if features[i] < 0:
            continue
        start, end = offsets[features[i]], offsets[features[i] + 1]
        if end - start == tag_count:
            for j in range(tag_count >> 2):
                add_four(logits + 4 * j, weights + start + 4 * j)
            for j in range(1, 4):
                if j <= tag_count & 3:
                    logits[tag_count - j] += weights[end - j]
        else:
            for j in range(start, end):
                logits[tags[j]] += weights[j]


cdef inline void add_parts(float* logits, int64_t tag_count, const int64_t* offsets, const int64_t* parts) noexcept nogil:
    # The logits of the tags' parts stand after those of the tags. Each tag gains those of its own.
    cdef int64_t tag, j
    cdef float total
    for tag in range(tag_count if offsets[tag_count] else 0):
        total = logits[tag]
        for j in range(offsets[tag], offsets[tag + 1]):
            total += logits[tag_count + parts[j]]
        logits[tag] = total


cdef class Classifier:
    def __init__(self, KnownWords known, features, weights, parts, most, ratio):
        self.part_offsets, self.parts, _ = parts
        self.tag_count, self.column_count = self.part_offsets.shape[0] - 1, weights.shape[1]
        if self.tag_count > MOST_TAGS or self.column_count > 2 * MOST_TAGS or most > MOST_GUESSED:
            raise ValueError("a guess has no room for so many tags")
        self.known, self.owned, self.features = known, features, index_of(features)
        self.most, self.margin = most, log(ratio)
        self.is_dense = weights.shape[0] * self.column_count <= MOST_DENSE_WEIGHTS
        if self.is_dense:
            # The last strip of a row runs on past its end.
            self.weights = dense = np.zeros(weights.shape[0] * self.column_count + STRIP, np.float32)
            dense[weights.codes()] = weights.values.astype(np.float32)
        else:
            offsets, tags, values = weights.rows()
            self.offsets, self.tags, self.weights = offsets, tags.astype(np.int32), values.astype(np.float32)

    def guess(
        self, words, const uint8_t[::1] first, const int64_t[::1] own,
        const uint8_t[:, ::1] allowed=None, const int64_t[::1] allowed_row=None,
    ):
        cdef Spans spans = readable(words)
        cdef int64_t size = spans.count, i, k, count = 0
        cdef bint is_constrained = allowed is not None
        row_offsets = np.zeros(size + 1, np.int64)
        chosen_tags, probabilities = np.empty(size * self.most, np.int64), np.empty(size * self.most)
        cdef int64_t[::1] row_offset = row_offsets, chosen = chosen_tags
        cdef double[::1] probability = probabilities
        cdef Guess guess
        cdef UnknownWord word
        with nogil:
            for i in range(size):
                read_word(&word.spelling, span_at(&spans, i))
                word.is_first, word.own = first[i], own[i]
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


def descend(
    const int64_t[:, ::1] features, targets, const int64_t[::1] order, cells, tag_parts,
    const float[::1] decay, float[::1] weights, float[::1] squares, float rate,
):
    # AdaGrad: g = mass * P(tag) - target + decay * w;  squares += g * g;  w -= rate * g / sqrt(squares)
    cdef const int64_t[::1] target_offsets = targets.offsets, target_tags = targets.columns
    cdef const double[::1] target_weights = targets.values
    cdef const int64_t[::1] offsets = cells.offsets, part_offsets = tag_parts.rows().offsets
    cdef const int64_t[::1] parts = tag_parts.rows().columns
    cdef const int32_t[::1] tags = cells.columns.astype(np.int32)
    cdef int64_t tag_count = tag_parts.shape[0], column_count = sum(tag_parts.shape)
    cdef float[::1] errors = np.empty(column_count, np.float32)
    cdef float* error = &errors[0]
    cdef float* weight = &weights[0]
    cdef float* square = &squares[0]
    cdef int64_t step, row, i, j, feature, start, end
    cdef float top, total, mass, gradient, shrink
    cdef double loss = 0
    with nogil:
        for step in range(order.shape[0]):
            row = order[step]
            add_logits(error, column_count, &features[row, 0], features.shape[1], &offsets[0], &tags[0], weight)
            add_parts(error, tag_count, &part_offsets[0], &parts[0])
            top = error[0]
            for j in range(tag_count):
                top = max(top, error[j])
            total = mass = 0
            for j in range(tag_count):
                error[j] = expf(error[j] - top) if error[j] - top > -16 else 0
                total += error[j]
            for j in range(target_offsets[row], target_offsets[row + 1]):
                mass += <float>target_weights[j]
                loss -= target_weights[j] * log(max(error[target_tags[j]], 1e-7) / total)
            for j in range(tag_count):
                error[j] *= mass / total
            for j in range(target_offsets[row], target_offsets[row + 1]):
                error[target_tags[j]] -= <float>target_weights[j]
            # A part's error is the sum of those of its tags.
            for j in range(tag_count, column_count):
                error[j] = 0
            for i in range(tag_count if column_count > tag_count else 0):
                for j in range(part_offsets[i], part_offsets[i + 1] if error[i] else 0):
                    error[tag_count + parts[j]] += error[i]
            for i in range(features.shape[1]):
                feature = features[row, i]
                if feature < 0:
                    continue
                start, end, shrink = offsets[feature], offsets[feature + 1], decay[feature]
                if end - start == column_count:
                    for j in range(start, end):
                        gradient = error[j - start] + shrink * weight[j]
                        square[j] += gradient * gradient
                        weight[j] -= rate * gradient / sqrtf(square[j])
                else:
                    for j in range(start, end):
                        gradient = error[tags[j]] + shrink * weight[j]
                        square[j] += gradient * gradient
                        weight[j] -= rate * gradient / sqrtf(square[j])
    return loss
