"""One direction of alignment: each word of a sentence comes from a position in the other sentence, or is a null word.

The HMM's state is the last position that gave a word, and START before any has. From state i,
  a null word leaves the state as it is, with probability  nulls[word]
  and position k gives the word with probability  link_share * jump(i, k) * P(word | the word at k)
where jump(i, k) = (jumps[k - i] + anywhere / length) / Z[i]. Only jumps within REACH have a weight of their own, so
the time of a step is linear in the length.

A `lanes` value holds a number for each sentence pair of a group. Shorter pairs are padded with positions that give
no word and with words that are sure to be null, which changes none of their results.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

cdef extern from "base/vectors.h" nogil:
    ctypedef double lanes
    enum: LANES
    lanes every_lane(double number)
    void infer_fastest(void* trellis)
    unsigned int flush_denormals()
    void restore_denormals(unsigned int mode)

cdef enum:
    START = -1
    NULL_WORD = -2
    REACH = 5
    JUMPS = 2 * REACH + 1
    # A vector over states has this much room before position 0 and after the last.
    MARGIN = REACH + 1

LONGEST_JUMP = REACH
GROUP_SIZE = LANES

cdef struct Trellis:
    # The most words and positions of any lane, and each lane's own.
    int64_t words, positions
    lanes word_count, position_count
    bint has_jumps
    lanes link_share
    double anywhere, tension
    # [REACH + jump]
    lanes jumps[JUMPS]
    # Both directions lay out their cells alike: cell = word * word_step + position * position_step.
    int64_t word_step, position_step
    # P(word | the word at k) = weights[cell] * position_scales[k]
    lanes* weights
    lanes* position_scales
    # [position]: 1, or 0 for padding.
    lanes* is_position
    # [word]: the probability that a null word comes, and is this one.
    lanes* nulls

    # What is inferred. [cell]: the probability of that link. [word]: the probability that it has none.
    lanes* posteriors
    lanes* null_posteriors
    # [word]: 1 / P(word | the words before it)
    lanes* scales
    # [REACH + jump], summed over all pairs so far: how often it is taken; how often it could be, divided by Z.
    lanes* jump_counts
    lanes* jump_chances

    # [word, state]: the forward probabilities before each word, scaled to sum to one.
    lanes* alphas
    # [state]. An exit is link_share / Z.
    lanes* exits
    lanes* betas
    lanes* leaving
    lanes* arriving
    lanes* departures


cdef inline double lane_of(const lanes* value, int64_t lane) noexcept nogil:
    return (<const double*>value)[lane]


cdef inline lanes* lanes_at(const double[:, ::1] rows, int64_t row) noexcept nogil:
    return <lanes*>&rows[row, 0]


cdef inline void model_1(Trellis* trellis) noexcept nogil:
    # Each word chooses its position on its own, in proportion to 1 / (1 + tension * distance from the diagonal ** 2).
    cdef int64_t word, k, cell, positions = trellis.positions, step = trellis.position_step
    cdef lanes* weights = trellis.weights
    cdef lanes* posteriors = trellis.posteriors
    cdef lanes* places = trellis.betas
    cdef lanes place, distance, closeness, all_closeness, linked, all_linked, share, scale
    for k in range(positions):
        places[k] = every_lane(k + 0.5) / trellis.position_count
    for word in range(trellis.words):
        place = every_lane(word + 0.5) / trellis.word_count
        all_closeness = every_lane(1e-300)  # and not zero, for an empty lane divides by it
        all_linked = every_lane(0)
        for k in range(positions):
            cell = word * trellis.word_step + k * step
            distance = places[k] - place
            closeness = trellis.is_position[k] / (1.0 + trellis.tension * distance * distance)
            linked = closeness * weights[cell] * trellis.position_scales[k]
            posteriors[cell] = linked
            all_closeness += closeness
            all_linked += linked
        share = trellis.link_share / all_closeness
        scale = every_lane(1) / (share * all_linked + trellis.nulls[word])
        share *= scale
        for k in range(positions):
            posteriors[word * trellis.word_step + k * step] *= share
        trellis.null_posteriors[word] = trellis.nulls[word] * scale
        trellis.scales[word] = scale


cdef inline lanes* alphas_before(const Trellis* trellis, int64_t word) noexcept nogil:
    return trellis.alphas + word * (trellis.positions + 1) - START


cdef inline void set_out(Trellis* trellis) noexcept nogil:
    cdef int64_t i, jump
    cdef lanes total
    for i in range(trellis.positions, trellis.positions + MARGIN):
        trellis.is_position[i] = every_lane(0)
        trellis.leaving[i] = every_lane(0)
        trellis.arriving[i] = every_lane(0)
    for i in range(START, trellis.positions):
        total = every_lane(trellis.anywhere)
        for jump in range(JUMPS):
            total += trellis.jumps[jump] * trellis.is_position[i + jump - REACH]
        trellis.exits[i] = trellis.link_share / total
        alphas_before(trellis, 0)[i] = every_lane(i == START)


cdef inline void forward(Trellis* trellis) noexcept nogil:
    # linked[k] = P(word | the word at k) * sum over i of before[i] * link_share * jump(i, k)
    # after[k] = linked[k] + before[k] * nulls[word]
    # It leaves `linked` in the posteriors, for `backward` to complete.
    cdef int64_t word, i, k, jump, cell, positions = trellis.positions, step = trellis.position_step
    cdef lanes* weights = trellis.weights
    cdef lanes* posteriors = trellis.posteriors
    cdef lanes* position_scales = trellis.position_scales
    cdef lanes* exits = trellis.exits
    cdef lanes* leaving = trellis.leaving
    cdef lanes* before
    cdef lanes* after
    cdef lanes from_anywhere, reaching, linked, null, total, scale
    for word in range(trellis.words):
        before = alphas_before(trellis, word)
        after = alphas_before(trellis, word + 1)
        from_anywhere = every_lane(0)
        for i in range(START, positions):
            leaving[i] = before[i] * exits[i]
            from_anywhere += leaving[i]
        from_anywhere *= every_lane(trellis.anywhere) / trellis.position_count

        null = trellis.nulls[word]
        total = null
        after[START] = before[START] * null
        cell = word * trellis.word_step
        for k in range(positions):
            reaching = from_anywhere
            for jump in range(JUMPS):
                reaching += trellis.jumps[jump] * leaving[k - jump + REACH]
            linked = reaching * (weights[cell] * position_scales[k])
            posteriors[cell] = linked
            after[k] = linked + before[k] * null
            total += linked
            cell += step

        scale = every_lane(1) / total
        for i in range(START, positions):
            after[i] *= scale
        trellis.scales[word] = scale


cdef inline void backward(Trellis* trellis) noexcept nogil:
    # arriving[k] = P(word | the word at k) * betas after the word[k]
    # betas before it[i] = sum over k of link_share * jump(i, k) * arriving[k]  +  nulls[word] * betas after it[i]
    cdef int64_t word, i, k, jump, cell, positions = trellis.positions, step = trellis.position_step
    cdef lanes* weights = trellis.weights
    cdef lanes* posteriors = trellis.posteriors
    cdef lanes* position_scales = trellis.position_scales
    cdef lanes* exits = trellis.exits
    cdef lanes* betas = trellis.betas
    cdef lanes* arriving = trellis.arriving
    cdef lanes* departures = trellis.departures
    cdef lanes* before
    cdef lanes scale, beta, null, staying, to_anywhere, reaching, leaving, arrival
    cdef lanes taken[JUMPS]
    for jump in range(JUMPS):
        taken[jump] = every_lane(0)
    for i in range(START, positions):
        betas[i] = every_lane(1)
        departures[i] = every_lane(0)

    for word in range(trellis.words - 1, -1, -1):
        scale = trellis.scales[word]
        to_anywhere = every_lane(0)
        cell = word * trellis.word_step
        for k in range(positions):
            beta = betas[k] * scale
            posteriors[cell] *= beta
            arriving[k] = beta * weights[cell] * position_scales[k]
            to_anywhere += arriving[k]
            cell += step
        to_anywhere *= every_lane(trellis.anywhere) / trellis.position_count

        before = alphas_before(trellis, word)
        null = trellis.nulls[word] * scale
        staying = every_lane(0)
        for i in range(START, positions):
            leaving = before[i] * exits[i]
            reaching = to_anywhere
            for jump in range(JUMPS):
                arrival = arriving[i + jump - REACH]
                reaching += trellis.jumps[jump] * arrival
                taken[jump] += leaving * arrival
            staying += before[i] * betas[i]
            departures[i] += leaving * reaching
            betas[i] = exits[i] * reaching + null * betas[i]
        trellis.null_posteriors[word] = staying * null

    for jump in range(JUMPS):
        trellis.jump_counts[jump] += taken[jump] * trellis.jumps[jump]
    for i in range(START, positions):
        leaving = departures[i] * exits[i] / trellis.link_share
        for jump in range(JUMPS):
            trellis.jump_chances[jump] += leaving * trellis.is_position[i + jump - REACH]


# vectors.h calls this by its C name.
cdef void infer_group "infer_anywhere"(void* trellis) noexcept nogil:
    if (<Trellis*>trellis).has_jumps:
        set_out(<Trellis*>trellis)
        forward(<Trellis*>trellis)
        backward(<Trellis*>trellis)
    else:
        model_1(<Trellis*>trellis)


cdef inline int64_t highest(const double* by_state, int64_t positions) noexcept nogil:
    cdef int64_t i, best = START
    for i in range(positions):
        if by_state[i] > by_state[best]:
            best = i
    return best


cdef void keep_best_alignment(Trellis* trellis, int64_t lane, int32_t* origins) noexcept nogil:
    # Viterbi, which is `forward` with max in place of sum. The posterior of each link off its path becomes -1.
    cdef int64_t words = <int64_t>lane_of(&trellis.word_count, lane)
    cdef int64_t positions = <int64_t>lane_of(&trellis.position_count, lane)
    # [state], in vectors that `backward` has done with.
    cdef double* scores = <double*>trellis.betas
    cdef double* leaving = <double*>trellis.departures
    cdef double far = trellis.anywhere / positions, best, score, null
    cdef int64_t word, i, k, cell, strongest, origin, state
    for i in range(START, positions):
        scores[i] = i == START

    for word in range(words):
        best = scores[highest(scores, positions)]
        for i in range(START, positions):
            scores[i] /= best
            leaving[i] = scores[i] * lane_of(trellis.exits + i, lane)
        strongest = highest(leaving, positions)
        null = lane_of(trellis.nulls + word, lane)
        scores[START] *= null
        for k in range(positions):
            origin = strongest
            best = leaving[strongest] * far
            for i in range(max(k - REACH, <int64_t>START), min(k + REACH + 1, positions)):
                score = leaving[i] * (lane_of(trellis.jumps + REACH + k - i, lane) + far)
                if score > best:
                    origin = i
                    best = score
            cell = word * trellis.word_step + k * trellis.position_step
            best *= lane_of(trellis.weights + cell, lane) * lane_of(trellis.position_scales + k, lane)
            origins[word * positions + k] = origin if best > scores[k] * null else NULL_WORD
            scores[k] = max(best, scores[k] * null)

    state = highest(scores, positions)
    for word in range(words - 1, -1, -1):
        origin = NULL_WORD if state == START else origins[word * positions + state]
        for k in range(positions):
            if origin == NULL_WORD or k != state:
                (<double*>(trellis.posteriors + word * trellis.word_step + k * trellis.position_step))[lane] = -1
        state = state if origin == NULL_WORD else origin


def infer(
    choice, jumps, words, positions, const double[:, ::1] link_shares, const double[:, ::1] nulls,
    const double[:, ::1] position_scales, const double[:, ::1] weights, bint emits_source, bint keeps_best,
):
    cdef const int64_t[::1] word_bounds = words.bounds, position_bounds = positions.bounds
    cdef const double[:, ::1] word_counts = words.lengths.clip(1.0), position_counts = positions.lengths.clip(1.0)
    cdef const double[:, ::1] is_position = positions.is_word.astype(np.float64)
    results = [np.empty((rows, LANES)) for rows in (len(weights), len(nulls), len(nulls))]
    cdef double[:, ::1] posteriors = results[0], null_posteriors = results[1], scales = results[2]

    # One more word and position make room for the state before the first word.
    most_cells = ((np.diff(word_bounds) + 1) * (np.diff(position_bounds) + 1)).max(initial=1)
    cdef double[:, ::1] alphas = np.empty((most_cells, LANES))
    cdef int32_t[::1] origins = np.empty(most_cells, np.int32)
    cdef double[:, :, ::1] vectors = np.zeros((6, positions.lengths.max(initial=0) + 2 * MARGIN, LANES))
    cdef Trellis trellis
    trellis.alphas = lanes_at(alphas, 0)
    trellis.is_position, trellis.exits = lanes_at(vectors[0], MARGIN), lanes_at(vectors[1], MARGIN)
    trellis.betas, trellis.departures = lanes_at(vectors[2], MARGIN), lanes_at(vectors[3], MARGIN)
    trellis.leaving, trellis.arriving = lanes_at(vectors[4], MARGIN), lanes_at(vectors[5], MARGIN)
    trellis.has_jumps, trellis.anywhere, trellis.tension = choice.has_jumps, choice.anywhere, choice.tension
    for jump in range(JUMPS):
        trellis.jumps[jump] = every_lane(jumps[jump])
    cdef double[:, :, ::1] jump_sums = np.zeros((2, JUMPS, LANES))
    trellis.jump_counts, trellis.jump_chances = lanes_at(jump_sums[0], 0), lanes_at(jump_sums[1], 0)

    cdef int64_t group, lane, word, position, cell = 0
    cdef unsigned int mode
    with nogil:
        mode = flush_denormals()
        for group in range(word_counts.shape[0]):
            word, position = word_bounds[group], position_bounds[group]
            trellis.words, trellis.positions = word_bounds[group + 1] - word, position_bounds[group + 1] - position
            trellis.word_count = lanes_at(word_counts, group)[0]
            trellis.position_count = lanes_at(position_counts, group)[0]
            trellis.link_share = lanes_at(link_shares, group)[0]
            trellis.word_step = trellis.positions if emits_source else 1
            trellis.position_step = 1 if emits_source else trellis.words
            trellis.weights, trellis.posteriors = lanes_at(weights, cell), lanes_at(posteriors, cell)
            trellis.nulls, trellis.null_posteriors = lanes_at(nulls, word), lanes_at(null_posteriors, word)
            trellis.scales, trellis.position_scales = lanes_at(scales, word), lanes_at(position_scales, position)
            memcpy(trellis.is_position, lanes_at(is_position, position), trellis.positions * sizeof(lanes))
            infer_fastest(&trellis)
            if keeps_best:
                set_out(&trellis)
                for lane in range(LANES):
                    keep_best_alignment(&trellis, lane, &origins[0])
            cell += trellis.words * trellis.positions
        restore_denormals(mode)
    return *results, np.sum(jump_sums, axis=2)
