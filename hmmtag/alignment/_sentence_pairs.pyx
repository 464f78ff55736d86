"""Expected counts and links of sentence pairs, by a table of word pairs. _hmm.pxd has each direction's recurrences."""

import numpy as np

from libc.math cimport NAN, log
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memset

from hmmtag.alignment._hmm cimport (
    JUMPS, LANES, MARGIN, REACH, Trellis, backward, best_of_model_1, every_lane, forward, lane_of, lanes, model_1,
    viterbi,
)
from hmmtag.base._machine cimport prefetch

cdef extern from "alignment/lanes.h" nogil:
    void infer_fastest(void* trellis)
    unsigned int flush_denormals()
    void restore_denormals(unsigned int state)

LONGEST_JUMP = REACH
cdef enum:
    PREFETCH_DISTANCE = 64
    # Where the pairs that the table lacks are found.
    ABSENT = 0
    # Odd, so that a search can reach every slot; large, to leave the crowded slots of the commonest words at once.
    PROBE_STEP = 0x3779B1

# A table of weights for pairs of words. Each source word has a small hash table of its own, whose size is a power of
# two, so that one or two cache lines answer for it and a whole sentence.
cdef struct Slot:
    # Twice (the target word + 1), or 0 while free; plus 1 if some pair found this slot taken and went on.
    uint32_t key
    float weight


cdef inline int64_t slot_of(const Slot* slots, int64_t first, int64_t mask, int64_t target) noexcept nogil:
    # Whether a pair is there cannot be predicted, so the only branch is on whether any went on, which is rare.
    cdef int64_t at = target & mask
    while slots[first + at].key & 1 and slots[first + at].key >> 1 != target + 1:
        at = (at + PROBE_STEP) & mask
    return (first + at) * (slots[first + at].key >> 1 == target + 1)


def build_table(
    const int64_t[::1] sources, const int64_t[::1] targets, const float[::1] weights, float absent_weight,
    const int64_t[::1] firsts,
):
    table = np.zeros(firsts[firsts.shape[0] - 1], np.uint64)
    all_places = np.empty(sources.shape[0], np.int32)
    cdef uint64_t[::1] memory = table
    cdef int32_t[::1] places = all_places
    cdef Slot* slots = <Slot*>&memory[0]
    cdef int64_t pair, first, mask, at
    with nogil:
        slots[ABSENT].weight = absent_weight
        for pair in range(sources.shape[0]):
            first = firsts[sources[pair]]
            mask = firsts[sources[pair] + 1] - first - 1
            at = targets[pair] & mask
            while slots[first + at].key:
                slots[first + at].key |= 1
                at = (at + PROBE_STEP) & mask
            slots[first + at] = Slot(2 * (targets[pair] + 1), weights[pair])
            places[pair] = first + at
    return table, all_places


def rows_by_word(const int32_t[::1] words, const int64_t[::1] bounds, const int64_t[::1] offsets):
    # A counting sort of the tokens' sentence numbers, by word.
    all_rows = np.empty(words.shape[0], np.int32)
    cdef int32_t[::1] rows = all_rows
    cdef int64_t[::1] filled = np.array(offsets)
    cdef int64_t row, token
    with nogil:
        for row in range(bounds.shape[0] - 1):
            for token in range(bounds[row], bounds[row + 1]):
                rows[filled[words[token]]] = row
                filled[words[token]] += 1
    return all_rows


def meeting_pairs(
    const int32_t[::1] rows, const int64_t[::1] offsets, const int32_t[::1] targets, const int64_t[::1] bounds,
    int64_t target_count,
):
    # For each target word, the last source word that it was listed with.
    cdef int32_t[::1] last_met = np.full(target_count, -1, np.int32)
    all_codes = np.empty(4 * target_count + 1, np.int64)
    cdef int64_t[::1] codes = all_codes
    cdef int64_t source, at, token, target, size = 0
    for source in range(offsets.shape[0] - 1):
        if size + target_count >= codes.shape[0]:
            codes = all_codes = np.resize(all_codes, 2 * len(all_codes))
        for at in range(offsets[source], offsets[source + 1]):
            for token in range(bounds[rows[at]], bounds[rows[at] + 1]):
                target = targets[token]
                codes[size] = source * target_count + target
                size += last_met[target] != source
                last_met[target] = source
    return all_codes[:size]


def sums_by_stems(
    const int64_t[::1] sources_by_stem, const int64_t[::1] stem_offsets, const int64_t[::1] offsets,
    const int64_t[::1] targets, const int64_t[::1] target_stems, const double[::1] counts,
):
    all_sums = np.empty(counts.shape[0], np.float64)
    cdef double[::1] sums = all_sums
    # [target stem]: its links with the source stem in hand.
    cdef double[::1] links = np.zeros(target_stems.shape[0], np.float64)
    cdef int64_t stem, at, pair
    with nogil:
        for stem in range(stem_offsets.shape[0] - 1):
            for at in range(stem_offsets[stem], stem_offsets[stem + 1]):
                for pair in range(offsets[sources_by_stem[at]], offsets[sources_by_stem[at] + 1]):
                    links[target_stems[targets[pair]]] += counts[pair]
            for at in range(stem_offsets[stem], stem_offsets[stem + 1]):
                for pair in range(offsets[sources_by_stem[at]], offsets[sources_by_stem[at] + 1]):
                    sums[pair] = links[target_stems[targets[pair]]]
            for at in range(stem_offsets[stem], stem_offsets[stem + 1]):
                for pair in range(offsets[sources_by_stem[at]], offsets[sources_by_stem[at] + 1]):
                    links[target_stems[targets[pair]]] = 0
    return all_sums


# lanes.h calls this by its C name.
cdef void infer "infer_anywhere"(void* trellis) noexcept nogil:
    if (<Trellis*>trellis).has_jumps:
        forward(<Trellis*>trellis)
        backward(<Trellis*>trellis)
    else:
        model_1(<Trellis*>trellis)


cdef class Memory:
    """Gives out arrays of lanes that do not straddle cache lines, and keeps them alive."""

    cdef list arrays

    def __init__(self):
        self.arrays = []

    cdef lanes* table(self, int64_t size) except NULL:
        cdef double[::1] array = np.empty((size + 1) * LANES, np.float64)
        self.arrays.append(array)
        return <lanes*>((<uintptr_t>&array[0] + sizeof(lanes) - 1) // sizeof(lanes) * sizeof(lanes))

    cdef lanes* vector(self, int64_t size) except NULL:
        cdef lanes* values = self.table(size + 2 * MARGIN)
        memset(values, 0, (size + 2 * MARGIN) * sizeof(lanes))
        return values + MARGIN


cdef class Side:
    """One language's sentences, and the trellis of the direction that emits their words."""

    cdef const int32_t[::1] tokens
    cdef const int64_t[::1] bounds, form_words
    cdef const uint64_t[::1] form_stems
    cdef const double[::1] form_nulls, form_scales
    cdef double null_share
    cdef bint is_emitted
    cdef Trellis trellis
    # [lane], and [lane, word]: the sentences in hand.
    cdef int64_t lengths[LANES]
    cdef int64_t[:, ::1] words
    cdef uint64_t[:, ::1] stems

    def __init__(self, sentences, table, positions, Memory memory, int64_t longest, int64_t cells):
        self.tokens = sentences.tokens
        self.bounds = sentences.bounds
        self.form_words = table.words
        self.form_stems = table.stems
        self.form_nulls = table.nulls
        self.form_scales = table.scales
        self.null_share = positions.null_share
        self.is_emitted = table.is_emitted
        self.words = np.empty((LANES, longest), np.int64)
        self.stems = np.empty((LANES, longest), np.uint64)

        cdef Trellis* trellis = &self.trellis
        trellis.has_jumps = positions.has_jumps
        trellis.anywhere = positions.anywhere
        trellis.tension = positions.tension
        for jump in range(JUMPS):
            trellis.jumps[jump] = every_lane(table.jumps[jump])
        trellis.posteriors = memory.table(cells)
        trellis.position_scales = memory.vector(longest)
        trellis.is_position = memory.vector(longest)
        trellis.nulls = memory.vector(longest)
        trellis.null_posteriors = memory.vector(longest)
        trellis.scales = memory.vector(longest)
        trellis.exits = memory.vector(longest)
        trellis.betas = memory.vector(longest)
        trellis.leaving = memory.vector(longest)
        trellis.arriving = memory.vector(longest)
        trellis.departures = memory.vector(longest)

    cdef void measure(self, const int64_t* rows) noexcept nogil:
        cdef int64_t lane
        self.trellis.words = 0
        for lane in range(LANES):
            self.lengths[lane] = self.bounds[rows[lane] + 1] - self.bounds[rows[lane]] if rows[lane] >= 0 else 0
            self.trellis.words = max(self.trellis.words, self.lengths[lane])
            lane_of(&self.trellis.word_count, lane)[0] = max(self.lengths[lane], 1)

    cdef void take(self, const int64_t* rows, Trellis* other) noexcept nogil:
        # These sentences are the words of this side's trellis, and the positions of the other's.
        cdef Trellis* trellis = &self.trellis
        cdef int64_t lane, word, form
        cdef double null_share
        other.positions = trellis.words
        other.position_count = trellis.word_count
        for word in range(trellis.words):
            trellis.nulls[word] = every_lane(1)
            other.position_scales[word] = every_lane(0)
            other.is_position[word] = every_lane(word == 0)
        for lane in range(LANES):
            null_share = self.null_share or 1 / (lane_of(&other.word_count, lane)[0] + 1)
            lane_of(&trellis.link_share, lane)[0] = 1 - null_share
            for word in range(self.lengths[lane]):
                form = self.tokens[self.bounds[rows[lane]] + word]
                self.words[lane, word] = self.form_words[form]
                self.stems[lane, word] = self.form_stems[form]
                lane_of(trellis.nulls + word, lane)[0] = null_share * self.form_nulls[form]
                lane_of(other.position_scales + word, lane)[0] = self.form_scales[form]
                lane_of(other.is_position + word, lane)[0] = 1

    cdef double logprob(self, int64_t lane) noexcept nogil:
        # Logarithms are slow, so few are taken.
        cdef double total = 0, product = 1
        cdef int64_t word
        for word in range(self.lengths[lane]):
            product *= lane_of(self.trellis.scales + word, lane)[0]
            if not 1e-100 < product < 1e100:
                total -= log(product)
                product = 1
        return total - log(product)

    cdef jump_statistics(self):
        statistics = np.zeros((2, JUMPS), np.float64)
        cdef double[:, ::1] sums = statistics
        cdef int64_t jump, lane
        for jump in range(JUMPS):
            for lane in range(LANES):
                sums[0, jump] += lane_of(self.trellis.jump_counts + jump, lane)[0]
                sums[1, jump] += lane_of(self.trellis.jump_chances + jump, lane)[0]
        return statistics


cdef class Pairs:
    """Sentence pairs under a model, taken in groups of about the same lengths: a pair for each lane."""

    cdef Side source, target
    cdef Memory memory
    cdef const uint64_t[::1] slots
    cdef const int64_t[::1] firsts
    # By whether the stems are equal.
    cdef double cognate_weights[2]
    cdef bint is_joint
    # The trellises of the two directions. With one direction, both are that one.
    cdef Trellis* first
    cdef Trellis* second
    # [group, lane]: its pair, or -1.
    cdef const int64_t[:, ::1] groups
    # [lane, cell]: the slot of each pair of words.
    cdef int32_t[:, ::1] places

    def __init__(self, tables, bitext):
        # [side, pair]
        lengths = np.stack([bitext.source.lengths(), bitext.target.lengths()])
        rows = np.lexsort(lengths)
        rows = rows[lengths.all(0)[rows]]
        padding = np.full(np.mod(-len(rows), LANES), -1, np.int64)
        groups = np.append(padding, rows).reshape(-1, LANES)
        self.groups = groups
        # [side, group]: its longest sentence, and one more for the state before the first word.
        shapes = np.where(groups < 0, 0, lengths[:, groups]).max(2) + 1
        longest = shapes.max(initial=1)
        cells = shapes.prod(0).max(initial=1)

        self.memory = Memory()
        self.source = Side(bitext.source, tables.source, tables.positions, self.memory, longest, cells)
        self.target = Side(bitext.target, tables.target, tables.positions, self.memory, longest, cells)
        self.source.trellis.weights = self.target.trellis.weights = self.memory.table(cells)
        self.source.trellis.alphas = self.target.trellis.alphas = self.memory.table(cells)
        self.places = np.empty((LANES, cells), np.int32)
        self.slots = tables.pairs.slots
        self.firsts = tables.pairs.firsts
        self.cognate_weights = [0, tables.cognate_weight]
        self.is_joint = self.source.is_emitted and self.target.is_emitted
        self.first = &self.source.trellis if self.source.is_emitted else &self.target.trellis
        self.second = &self.target.trellis if self.target.is_emitted else &self.source.trellis

    cdef void infer(self, int64_t group) noexcept nogil:
        cdef const int64_t* rows = &self.groups[group, 0]
        cdef Trellis* of_source = &self.source.trellis
        cdef Trellis* of_target = &self.target.trellis
        cdef int64_t lane
        self.source.measure(rows)
        self.target.measure(rows)
        self.source.take(rows, of_target)
        self.target.take(rows, of_source)
        # A cell is source word * the most target words + target word.
        of_source.word_step = of_target.position_step = of_target.words
        of_source.position_step = of_target.word_step = 1
        memset(of_source.weights, 0, of_source.words * of_target.words * sizeof(lanes))
        for lane in range(LANES):
            self.prefetch_slots(lane)
        for lane in range(LANES):
            self.look_up(lane)
        if self.source.is_emitted:
            infer_fastest(of_source)
        if self.target.is_emitted:
            infer_fastest(of_target)

    cdef void prefetch_slots(self, int64_t lane) noexcept nogil:
        # Most of the time would go in waiting for these, one after another.
        cdef const int64_t* targets = &self.target.words[lane, 0]
        cdef int64_t i, j, first, mask
        for i in range(self.source.lengths[lane]):
            first = self.firsts[self.source.words[lane, i]]
            mask = self.firsts[self.source.words[lane, i] + 1] - first - 1
            for j in range(self.target.lengths[lane]):
                prefetch(&self.slots[first + (targets[j] & mask)])

    cdef void look_up(self, int64_t lane) noexcept nogil:
        cdef const Slot* slots = <const Slot*>&self.slots[0]
        cdef const int64_t* targets = &self.target.words[lane, 0]
        cdef const uint64_t* stems = &self.target.stems[lane, 0]
        cdef int64_t i, j, first, mask, place, length = self.target.lengths[lane]
        cdef uint64_t stem
        cdef int32_t* places
        cdef lanes* weights
        for i in range(self.source.lengths[lane]):
            first = self.firsts[self.source.words[lane, i]]
            mask = self.firsts[self.source.words[lane, i] + 1] - first - 1
            stem = self.source.stems[lane, i]
            places = &self.places[lane, i * self.target.trellis.words]
            weights = self.source.trellis.weights + i * self.target.trellis.words
            for j in range(length):
                place = slot_of(slots, first, mask, targets[j])
                places[j] = place
                lane_of(weights + j, lane)[0] = slots[place].weight + self.cognate_weights[stem == stems[j]]

    cdef double logprob(self, int64_t lane) noexcept nogil:
        if self.is_joint:
            return (self.source.logprob(lane) + self.target.logprob(lane)) / 2
        return self.source.logprob(lane) if self.source.is_emitted else self.target.logprob(lane)


cdef struct Additions:
    # What to add to the counts, and where. One thread adds them all in order, so the sums do not depend on the jobs.
    int32_t* places
    double* amounts
    int64_t size


cdef void count_links(Additions* additions, Pairs pairs, int64_t lane, bint agree) noexcept nogil:
    # A link counts as the product of its two posteriors if they are to agree, and otherwise as their mean.
    cdef const lanes* first = pairs.first.posteriors
    cdef const lanes* second = pairs.second.posteriors
    cdef const int32_t* places = &pairs.places[lane, 0]
    cdef int64_t i, cell, size = additions.size, step = pairs.target.trellis.words, length = pairs.target.lengths[lane]
    cdef double one, other
    for i in range(pairs.source.lengths[lane]):
        for cell in range(i * step, i * step + length):
            one = lane_of(first + cell, lane)[0]
            other = lane_of(second + cell, lane)[0]
            additions.places[size] = places[cell]
            additions.amounts[size] = one * other if agree else (one + other) / 2
            size += places[cell] != ABSENT
    additions.size = size


cdef void count_nulls(Additions* additions, Side side, int64_t lane, int64_t first_place) noexcept nogil:
    cdef int64_t word
    for word in range(side.lengths[lane] if side.is_emitted else 0):
        additions.places[additions.size] = first_place + side.words[lane, word]
        additions.amounts[additions.size] = lane_of(side.trellis.null_posteriors + word, lane)[0]
        additions.size += 1


def expected_counts(tables, bitext, bint agree, int64_t first_source_null, int64_t first_target_null):
    cdef Pairs pairs = Pairs(tables, bitext)
    room = bitext.cells().sum() + len(bitext.source.tokens) + len(bitext.target.tokens) + 1
    all_places = np.empty(room, np.int32)
    all_amounts = np.empty(room, np.float64)
    cdef int32_t[::1] places = all_places
    cdef double[::1] amounts = all_amounts
    cdef Additions additions = Additions(&places[0], &amounts[0], 0)
    cdef double logprob = 0
    cdef int64_t group, lane
    cdef unsigned int mode
    with nogil:
        mode = flush_denormals()
        for group in range(pairs.groups.shape[0]):
            pairs.infer(group)
            for lane in range(LANES):
                logprob += pairs.logprob(lane)
                count_links(&additions, pairs, lane, agree)
                count_nulls(&additions, pairs.source, lane, first_source_null)
                count_nulls(&additions, pairs.target, lane, first_target_null)
        restore_denormals(mode)
    jumps = np.stack([pairs.source.jump_statistics(), pairs.target.jump_statistics()])
    return all_places[: additions.size], all_amounts[: additions.size], jumps, logprob


def add_at(double[::1] totals, const int32_t[::1] places, const double[::1] amounts):
    cdef int64_t i
    with nogil:
        for i in range(places.shape[0]):
            prefetch(&totals[places[min(i + PREFETCH_DISTANCE, places.shape[0] - 1)]])
            totals[places[i]] += amounts[i]


cdef class FoundLinks:
    """Links in the order in which they were found, which is not that of their pairs."""

    cdef int64_t[:, ::1] ends
    cdef double[::1] probabilities
    cdef int64_t size
    cdef double threshold
    # Room for the best alignment of one direction: [cell] for `viterbi`, and [word].
    cdef int32_t[::1] origins, path

    def __init__(self, Pairs pairs, int64_t cells, double threshold):
        # Only the pages that are written take up memory.
        self.ends = np.empty((cells, 2), np.int64)
        self.probabilities = np.empty(cells, np.float64)
        self.threshold = threshold
        self.origins = np.empty(pairs.places.shape[1], np.int32)
        self.path = np.empty(pairs.source.words.shape[1], np.int32)

    cdef void add(self, Pairs pairs, int64_t lane) noexcept nogil:
        # Any link of two directions may pass the threshold. Of one direction, only those of its best alignment may.
        cdef int64_t i, j, cell
        cdef double one, other
        if not pairs.first.has_jumps:
            best_of_model_1(pairs.first, lane, &self.path[0])
        elif not pairs.is_joint:
            viterbi(pairs.first, lane, &self.origins[0], &self.path[0])
        for i in range(pairs.source.lengths[lane]):
            for j in range(pairs.target.lengths[lane]):
                if not pairs.is_joint and not self.is_on_path(i, j, pairs.source.is_emitted):
                    continue
                cell = i * pairs.target.trellis.words + j
                one = lane_of(pairs.first.posteriors + cell, lane)[0]
                other = lane_of(pairs.second.posteriors + cell, lane)[0]
                if (one + other) / 2 >= self.threshold:
                    self.ends[self.size, 0] = i
                    self.ends[self.size, 1] = j
                    self.probabilities[self.size] = min((one + other) / 2, 1)
                    self.size += 1

    cdef inline bint is_on_path(self, int64_t i, int64_t j, bint emits_source) noexcept nogil:
        return self.path[i] == j if emits_source else self.path[j] == i


def links(tables, bitext, double threshold):
    cdef Pairs pairs = Pairs(tables, bitext)
    cdef FoundLinks found = FoundLinks(pairs, bitext.cells().sum(), threshold)
    all_spans = np.zeros((2, bitext.pair_count), np.int64)
    all_logprobs = np.full(bitext.pair_count, NAN, np.float64)
    cdef int64_t[:, ::1] spans = all_spans
    cdef double[::1] logprobs = all_logprobs
    cdef int64_t group, lane, row
    cdef unsigned int mode
    with nogil:
        mode = flush_denormals()
        for group in range(pairs.groups.shape[0]):
            pairs.infer(group)
            for lane in range(LANES):
                row = pairs.groups[group, lane]
                if row >= 0:
                    logprobs[row] = pairs.logprob(lane)
                    spans[0, row] = found.size
                    found.add(pairs, lane)
                    spans[1, row] = found.size - spans[0, row]
        restore_denormals(mode)
    return np.asarray(found.ends), np.asarray(found.probabilities), all_spans, all_logprobs
