"""Changing the scores in a lattice in which each token has a row of its own.

Candidates that fall far behind their token's best are left out, which makes decoding quicker. The scores come
from a coarse model, or from the window classifier, whose features hmm.window describes. Saved models hold its weights
by slot, so a change to `find_slots` is a change of file format. Their tags depend on the constants below.
"""

import numpy as np

from libc.math cimport INFINITY, expf, fabsf, log, sqrtf
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from hmmtag.base._constants cimport TAG_BLOCK, TEMPLATE_PARTS, WINDOW_REACH
from hmmtag.base._machine cimport prefetch
from hmmtag.hmm._scoring cimport Candidate

cdef enum:
    # The word, its neighbours on both sides, and the sentence.
    PLACES = 2 * WINDOW_REACH + 2
    OWN_PLACE = WINDOW_REACH
    MOST_TEMPLATES = 128
    MOST_ATTRIBUTES = 32
    # What a token so many places on will need is prefetched now.
    AHEAD = 8

# A smaller error changes no weight. That saves time, and leaves most slots free for the features that need them.
cdef float LEAST_ERROR = 0.003
# A fine tag's score is multiplied by this power of its coarse tag's posterior.
COARSE_WEIGHT = 1.5
# A lower posterior counts as this.
LEAST_POSTERIOR = 1e-4
# A fine tag is dropped if that posterior is less than this share of the best among the token's candidates.
COARSE_RATIO = 0.2
# It is also dropped if that factor and the lexicon together make it this much less likely than the best.
FINE_RATIO = 0.03
# The window classifier drops a candidate that it and the lexicon together make this much less likely than the best.
WINDOW_RATIO = 3e-4


cdef class Features:
    cdef const uint32_t[:, ::1] attributes
    cdef const int32_t[:, ::1] windows
    cdef const int32_t[:, ::1] parts  # [template, part]: where its attribute is, with the window's rows end to end
    cdef int64_t count
    cdef uint64_t slot_count

    def __init__(self, attributes, windows, templates, slot_count):
        if len(templates) > MOST_TEMPLATES or attributes.shape[1] > MOST_ATTRIBUTES:
            raise ValueError("there is no room for so many features")
        self.attributes = attributes
        self.windows = windows
        self.parts = templates[:, :, 0] * attributes.shape[1] + templates[:, :, 1]
        self.count = len(templates)
        self.slot_count = slot_count

    cdef void find_slots(self, int64_t token, uint32_t* slots) noexcept nogil:
        cdef uint32_t seen[PLACES * MOST_ATTRIBUTES]
        cdef const int32_t* parts = &self.parts[0, 0]
        cdef int64_t i, width = self.attributes.shape[1]
        cdef uint64_t hash, slot_count = self.slot_count
        for i in range(PLACES):
            memcpy(seen + i * width, &self.attributes[self.windows[token, i], 0], width * sizeof(uint32_t))
        for i in range(self.count):
            # Multiply-shift hashing (Dietzfelbinger 1996), in which no product waits for another.
            hash = (i + 1) * 0x9E3779B97F4A7C15ULL
            hash += seen[parts[0]] * 0xD6E8FEB86659FD93ULL
            hash += seen[parts[1]] * 0xBF58476D1CE4E5B9ULL
            hash += seen[parts[2]] * 0x94D049BB133111EBULL
            slots[i] = (hash >> 32) * slot_count >> 32
            parts += TEMPLATE_PARTS

    def slots(self, int64_t token):
        found = np.empty(self.count, np.uint32)
        cdef uint32_t[::1] out = found
        self.find_slots(token, &out[0])
        return found

    def descend(
        self, const int16_t[::1] labels, const int64_t[::1] order, float[::1] weights, float[::1] squares,
        int64_t tag_count, float rate,
    ):
        # AdaGrad: g = P(tag) - [tag is right];  squares += g * g;  w -= rate * g / sqrt(squares)
        cdef uint32_t slots[MOST_TEMPLATES]
        cdef float[::1] errors = np.empty(tag_count, np.float32)
        cdef int64_t step, i, tag, cell
        with nogil:
            for step in range(order.shape[0]):
                self.find_slots(order[step], slots)
                for i in range(self.count):
                    prefetch(&weights[slots[i]])
                    prefetch(&weights[slots[i] + tag_count - 1])
                fill_probabilities(&errors[0], tag_count, &weights[0], slots, self.count)
                errors[labels[order[step]]] -= 1
                for tag in range(tag_count):
                    if fabsf(errors[tag]) < LEAST_ERROR:
                        continue
                    for i in range(self.count):
                        cell = slots[i] + tag
                        squares[cell] += errors[tag] * errors[tag]
                        weights[cell] -= rate * errors[tag] / sqrtf(squares[cell])


cdef inline void fill_probabilities(
    float* out, int64_t tag_count, const float* weights, const uint32_t* slots, int64_t count
) noexcept nogil:
    cdef int64_t i, tag
    cdef const float* row
    cdef float top, total = 0
    for tag in range(tag_count):
        out[tag] = 0
    for i in range(count):
        row = weights + slots[i]
        for tag in range(tag_count):
            out[tag] += row[tag]
    top = out[0]
    for tag in range(tag_count):
        top = max(top, out[tag])
    for tag in range(tag_count):
        out[tag] = expf(out[tag] - top) if out[tag] - top > -16 else 0
        total += out[tag]
    for tag in range(tag_count):
        out[tag] /= total


def add_logits(candidates, Features features, const int8_t[::1] weights, double unit, const double[::1] log_tag_masses):
    cdef int64_t[::1] offsets = candidates.offsets
    cdef Candidate[::1] records = candidates.records
    cdef double margin = -log(WINDOW_RATIO)
    cdef uint32_t slots[2][MOST_TEMPLATES]
    cdef Candidate* row = &records[offsets[0]]
    cdef int64_t token_count = offsets.shape[0] - 1, token, count, i
    with nogil:
        features.find_slots(0, slots[0])
        for token in range(token_count):
            prefetch(&features.attributes[features.windows[min(token + AHEAD, token_count - 1), OWN_PLACE], 0])
            # The next token's weights are prefetched while this one's are added up.
            if token + 1 < token_count and offsets[token + 2] - offsets[token + 1] > 1:
                features.find_slots(token + 1, slots[(token + 1) % 2])
                for i in range(features.count):
                    prefetch(&weights[slots[(token + 1) % 2][i]])
            count = &records[offsets[token + 1]] - row
            if count > 1:
                add_weights(row, count, &weights[0], unit, slots[token % 2], features.count)
            offsets[token + 1] = keep_likeliest(row, count, &log_tag_masses[0], margin, &records[0], offsets[token])
            row += count


cdef inline void add_weights(
    Candidate* row, int64_t count, const int8_t* weights, double unit, const uint32_t* slots, int64_t slot_count
) noexcept nogil:
    cdef int16_t totals[TAG_BLOCK]
    cdef int64_t k, place, block = -1
    cdef double highest = -INFINITY
    for k in range(count):
        place = row[k].tag % TAG_BLOCK
        if row[k].tag - place != block:
            block = row[k].tag - place
            sum_blocks(totals, weights + block, slots, slot_count)
        row[k].score += unit * totals[place]
        highest = max(highest, unit * totals[place])
    for k in range(count):
        row[k].score -= highest


cdef void sum_blocks(int16_t* totals, const int8_t* weights, const uint32_t* slots, int64_t count) noexcept nogil:
    # By way of a copy, or the compiler adds the numbers one at a time, at half the speed.
    cdef int16_t sums[TAG_BLOCK]
    cdef int64_t i, j
    memset(sums, 0, sizeof(sums))
    for i in range(count):
        for j in range(TAG_BLOCK):
            sums[j] += (weights + slots[i])[j]
    memcpy(totals, sums, sizeof(sums))


cdef inline int64_t keep_likeliest(
    const Candidate* row, int64_t count, const double* log_tag_masses, double margin, Candidate* records, int64_t place
) noexcept nogil:
    # Moves them to this place among the records, and returns the next.
    # With the tag's mass, an emission becomes P(tag | word), by which candidates can be compared.
    cdef double best = -INFINITY
    cdef int64_t k
    for k in range(count):
        best = max(best, row[k].score + log_tag_masses[row[k].tag])
    for k in range(count):
        records[place] = row[k]
        place += row[k].score + log_tag_masses[row[k].tag] >= best - margin
    return place


def add_coarse_posteriors(
    candidates, const int64_t[::1] coarse_tag_of, coarse_posteriors, const double[::1] log_tag_masses, bint prunes
):
    cdef int64_t[::1] offsets = candidates.offsets
    cdef Candidate[::1] records = candidates.records
    cdef double weight = COARSE_WEIGHT, least = LEAST_POSTERIOR, ratio = COARSE_RATIO
    cdef double margin = -log(FINE_RATIO) if prunes else INFINITY
    cdef const int64_t[::1] coarse_offsets = coarse_posteriors.offsets, coarse_tags = coarse_posteriors.columns
    cdef const double[::1] posteriors = coarse_posteriors.values
    cdef double[::1] shares = np.empty(coarse_tag_of.shape[0], np.float64)  # of each candidate of one token
    cdef Candidate* row = &records[offsets[0]]
    cdef int64_t token, count, kept, j, k
    cdef double best
    with nogil:
        for token in range(offsets.shape[0] - 1):
            count, best, kept = &records[offsets[token + 1]] - row, 0, 0
            for k in range(count):
                shares[k] = least
                for j in range(coarse_offsets[token], coarse_offsets[token + 1]):
                    if coarse_tags[j] == coarse_tag_of[row[k].tag] and posteriors[j] > least:
                        shares[k] = posteriors[j]
                best = max(best, shares[k])
            for k in range(count):
                if shares[k] >= ratio * best:
                    row[kept] = row[k]
                    if shares[k] < best:
                        row[kept].score += weight * log(shares[k] / best)
                    kept += 1
            offsets[token + 1] = keep_likeliest(row, kept, &log_tag_masses[0], margin, &records[0], offsets[token])
            row += count
