"""Pairs of a source word and a target word: finding those that meet, and a table of their weights."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from hmmtag.base._machine cimport prefetch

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


def look_up(tables, groups):
    cdef const uint64_t[::1] table = tables.pairs.slots
    cdef const Slot* slots = <const Slot*>&table[0]
    cdef const int64_t[::1] firsts = tables.pairs.firsts, cell_bounds = groups.cell_bounds
    cdef const int64_t[:, ::1] sources = tables.source.words.take(groups.source.forms)
    cdef const int64_t[:, ::1] targets = tables.target.words.take(groups.target.forms)
    cdef const uint64_t[:, ::1] source_stems = tables.source.stems.take(groups.source.forms)
    cdef const uint64_t[:, ::1] target_stems = tables.target.stems.take(groups.target.forms)
    cdef const int64_t[::1] source_bounds = groups.source.bounds, target_bounds = groups.target.bounds
    cdef const int64_t[:, ::1] source_lengths = groups.source.lengths, target_lengths = groups.target.lengths
    shape = groups.cell_bounds[len(groups.pairs)], sources.shape[1]
    cdef int32_t[:, ::1] places = np.zeros(shape, np.int32)
    cdef double[:, ::1] weights = np.zeros(shape)
    cdef double[2] cognate_weights = [0, tables.cognate_weight]
    cdef int64_t group, lane, i, j, first, mask, cell, place, top, left, width
    with nogil:
        for group in range(source_lengths.shape[0]):
            top, left = source_bounds[group], target_bounds[group]
            width = target_bounds[group + 1] - left
            # Most of the time would go in waiting for the slots, one after another.
            for lane in range(sources.shape[1]):
                for i in range(top, top + source_lengths[group, lane]):
                    first = firsts[sources[i, lane]]
                    mask = firsts[sources[i, lane] + 1] - first - 1
                    for j in range(left, left + target_lengths[group, lane]):
                        prefetch(slots + first + (targets[j, lane] & mask))
            for lane in range(sources.shape[1]):
                for i in range(top, top + source_lengths[group, lane]):
                    first = firsts[sources[i, lane]]
                    mask = firsts[sources[i, lane] + 1] - first - 1
                    cell = cell_bounds[group] + (i - top) * width - left
                    for j in range(left, left + target_lengths[group, lane]):
                        place = places[cell + j, lane] = slot_of(slots, first, mask, targets[j, lane])
                        weights[cell + j, lane] = (
                            slots[place].weight + cognate_weights[source_stems[i, lane] == target_stems[j, lane]]
                        )
    return np.asarray(places), np.asarray(weights)


def link_counts(int32_t[::1] places, double[::1] first, const double[::1] second, bint agree):
    cdef int64_t cell, size = 0
    with nogil:
        for cell in range(places.shape[0]):
            first[size] = first[cell] * second[cell] if agree else (first[cell] + second[cell]) / 2
            places[size] = places[cell]
            size += places[cell] != ABSENT
    return places[:size], first[:size]


def add_at(double[::1] totals, const int32_t[::1] places, const double[::1] amounts):
    cdef int64_t i
    with nogil:
        for i in range(places.shape[0]):
            prefetch(&totals[places[min(i + PREFETCH_DISTANCE, places.shape[0] - 1)]])
            totals[places[i]] += amounts[i]


def meeting_pairs(
    const int64_t[::1] rows, const int64_t[::1] offsets, const int32_t[::1] targets, const int64_t[::1] bounds,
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
