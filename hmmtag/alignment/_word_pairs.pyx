"""Finding the pairs of words that meet in a parallel text, and putting them in a table."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t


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
