"""Loops over the characters of a text's distinct pieces, and over runs of tokens. Saved models depend on the hashes."""

from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t, uint8_t

import numpy as np

from hmmtag.text._code_points cimport next_character
from hmmtag.text._hashing cimport Index, index_of, mix, position_if_any
from hmmtag.tokenizer._features cimport pair, triple


def read_characters(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    cdef int64_t string, most = 0, count = 0
    for string in range(starts.shape[0]):
        most += ends[string] - starts[string] + 1
    all_codes, byte_places = np.empty(most, np.uint32), np.empty(most, np.int64)
    all_bounds = np.zeros(starts.shape[0] + 1, np.int64)
    cdef uint32_t[::1] codes = all_codes
    cdef int64_t[::1] places = byte_places, bounds = all_bounds
    cdef const uint8_t* text = &data[0]
    cdef const uint8_t* p
    with nogil:
        for string in range(starts.shape[0]):
            p = text + starts[string]
            while p < text + ends[string]:
                places[count] = p - text
                codes[count] = next_character(&p, text + ends[string])
                count += 1
            places[count] = ends[string]
            codes[count] = c"\n"
            count += 1
            bounds[string + 1] = count
    return all_codes[:count], byte_places[:count], all_bounds


def hash_runs(const uint32_t[::1] codes, const int64_t[::1] starts, const int64_t[::1] ends):
    hashes = np.empty(starts.shape[0], np.uint64)
    cdef uint64_t[::1] out = hashes
    cdef int64_t run
    with nogil:
        for run in range(starts.shape[0]):
            out[run] = hash_run(&codes[0], starts[run], ends[run])
    return hashes


def match_words(const uint32_t[::1] codes, const uint16_t[::1] traits, words, int64_t longest):
    cdef Index index = index_of(words)
    lengths = np.zeros((codes.shape[0] + 1, 3), np.uint8)
    cdef uint8_t[:, ::1] out = lengths
    cdef uint64_t state
    cdef int64_t start, end, gap
    cdef uint8_t length
    with nogil:
        for start in range(codes.shape[0]):
            if not traits[start] & SPACELESS:
                continue
            state = hash_run(&codes[0], start, start)
            length = 0
            for end in range(start + 1, min(start + longest, codes.shape[0]) + 1):
                if not traits[end - 1] & SPACELESS:
                    break
                state = mix(state, codes[end - 1])
                if position_if_any(&index, state) >= 0:
                    length = end - start
                    out[end, 0] = max(out[end, 0], length)
            out[start, 1] = length
            for gap in range(start + 1, start + length):
                out[gap, 2] = max(out[gap, 2], length)
    return lengths


def covered_gaps(
    const uint32_t[::1] kinds, const uint8_t[::1] verdicts, const int64_t[::1] starts, const int64_t[::1] ends, contexts
):
    cdef Index index = index_of(contexts)
    places = np.empty(kinds.shape[0], np.int64)
    cdef int64_t[::1] out = places
    cdef int64_t piece, gap, count = 0
    cdef uint64_t context
    with nogil:
        for piece in range(starts.shape[0]):
            for gap in range(starts[piece] + 1, ends[piece]):
                context = triple(kinds[gap - 1], kinds[gap], verdicts[gap])
                if position_if_any(&index, context) >= 0:
                    out[count] = gap
                    count += 1
    return places[:count]


def end_contexts(
    const uint32_t[::1] kinds, const int64_t[::1] starts, const int64_t[::1] ends, const uint8_t[::1] touches,
    const uint8_t[::1] by_rules,
):
    contexts = np.empty(starts.shape[0], np.uint64)
    cdef uint64_t[::1] out = contexts
    cdef int64_t token, following
    cdef uint64_t sides
    with nogil:
        for token in range(starts.shape[0]):
            following = token + 1 if token + 1 < starts.shape[0] else 0
            sides = pair(kinds[ends[token] - 1], kinds[starts[following]])
            out[token] = pair(sides, 2 * touches[token] + by_rules[token])
    return contexts


def place_parts(
    const int64_t[::1] piece_starts, const int64_t[::1] piece_rows, const int64_t[::1] numbers,
    const int64_t[::1] part_starts, const int64_t[::1] part_ends, const int64_t[::1] part_bounds,
    const int64_t[::1] byte_places,
):
    cdef int64_t piece, part, token = 0
    with nogil:
        for piece in range(numbers.shape[0]):
            token += part_bounds[numbers[piece] + 1] - part_bounds[numbers[piece]]
    table = np.empty((6, token), np.int64)
    cdef int64_t[:, ::1] out = table
    cdef int64_t first, shift
    token = 0
    with nogil:
        for piece in range(numbers.shape[0]):
            first = part_bounds[numbers[piece]]
            shift = piece_starts[piece] - byte_places[part_starts[first]]
            for part in range(first, part_bounds[numbers[piece] + 1]):
                out[0, token] = part
                out[1, token] = part_starts[part]
                out[2, token] = part_ends[part]
                out[3, token] = byte_places[part_starts[part]] + shift
                out[4, token] = byte_places[part_ends[part]] + shift
                out[5, token] = piece_rows[piece]
                token += 1
    return table


def find_parts(const uint8_t[::1] is_cut, const int64_t[::1] starts, const int64_t[::1] ends):
    table = np.empty((2, is_cut.shape[0]), np.int64)
    all_bounds = np.empty(starts.shape[0] + 1, np.int64)
    cdef int64_t[:, ::1] out = table
    cdef int64_t[::1] bounds = all_bounds
    cdef int64_t string, gap, count = 0
    with nogil:
        bounds[0] = 0
        for string in range(starts.shape[0]):
            out[0, count] = starts[string]
            for gap in range(starts[string] + 1, ends[string]):
                if is_cut[gap]:
                    out[1, count] = out[0, count + 1] = gap
                    count += 1
            out[1, count] = ends[string]
            count += starts[string] < ends[string]
            bounds[string + 1] = count
    return table[0, :count], table[1, :count], all_bounds


cdef enum:
    MOST_TOKENS = 32

# How a token stands to the next.
cpdef enum Link:
    APART = 0
    SPACED = 1
    TOUCHING = 2


def longest_runs(
    const uint32_t[::1] folded, const uint16_t[::1] traits, const int64_t[::1] starts, const int64_t[::1] ends,
    const uint8_t[::1] links, words, beginnings,
):
    cdef Index word_index = index_of(words), beginning_index = index_of(beginnings)
    found = np.zeros(starts.shape[0], np.int64)
    cdef int64_t[::1] lengths = found
    cdef int64_t first = 0, token
    cdef uint64_t state, has_capital
    with nogil:
        while first < starts.shape[0]:
            state = hash_run(&folded[0], 0, 0)
            has_capital = traits[starts[first]] & UPPER != 0
            for token in range(first, min(first + MOST_TOKENS, starts.shape[0])):
                state = extend_hash(state, &folded[0], starts[token], ends[token])
                if position_if_any(&word_index, state + has_capital) >= 0:
                    lengths[first] = token + 1 - first
                if links[token] == APART:
                    break
                if links[token] == SPACED:
                    if position_if_any(&beginning_index, state) < 0:
                        break
                    state = mix(state, c" ")
            first += max(lengths[first], 1)
    return found
