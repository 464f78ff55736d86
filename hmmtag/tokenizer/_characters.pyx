"""Loops over the characters of a text's distinct pieces, and over runs of tokens. Saved models depend on the hashes."""

from libc.stdint cimport int64_t, uint16_t, uint32_t, uint64_t, uint8_t

import numpy as np

from hmmtag.text._code_points cimport next_character
from hmmtag.text._hashing cimport Index, index_of, mix, position_if_any
from hmmtag.tokenizer._features cimport LONGEST_WORD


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


def match_words(characters, words):
    cdef const uint32_t[::1] codes = characters.folded
    cdef const uint16_t[::1] traits = characters.traits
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
            for end in range(start + 1, min(start + LONGEST_WORD, codes.shape[0]) + 1):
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


cpdef enum:
    NO_PART = -1


# The fields of a TextTokens and of its RunningText, and the number of tokens so far.
cdef struct Tokens:
    int64_t* parts
    int64_t* starts
    int64_t* ends
    int64_t* byte_starts
    int64_t* byte_ends
    int64_t* rows
    uint8_t* touches
    uint8_t* ends_paragraph
    int64_t count


cdef inline void add_token(
    Tokens* tokens, int64_t part, int64_t start, int64_t end, int64_t byte_start, int64_t byte_end, int64_t row
) noexcept nogil:
    cdef int64_t token = tokens.count
    tokens.parts[token], tokens.starts[token], tokens.ends[token] = part, start, end
    tokens.byte_starts[token], tokens.byte_ends[token], tokens.rows[token] = byte_start, byte_end, row
    tokens.touches[token] = tokens.ends_paragraph[token] = False
    if token:
        tokens.touches[token - 1] = tokens.byte_ends[token - 1] == byte_start
    tokens.count += 1


cdef inline void part_final_stop(Tokens* tokens) noexcept nogil:
    cdef int64_t last = tokens.count - 1, stop = tokens.ends[last] - 1, byte = tokens.byte_ends[last] - 1
    tokens.parts[last], tokens.ends[last], tokens.byte_ends[last] = NO_PART, stop, byte
    add_token(tokens, NO_PART, stop, stop + 1, byte, byte + 1, tokens.rows[last])


# The bits that say what matters of a part when it is placed.
cdef enum:
    ABBREVIATION = 1
    NEEDS_NUMBER = 2
    NUMBER = 4
    UNSEEN = 8


cdef describe_parts(characters, const int64_t[::1] starts, const int64_t[::1] ends, only_before_numbers):
    cdef const uint32_t[::1] codes = characters.codes, folded = characters.folded
    cdef const uint16_t[::1] traits = characters.traits
    cdef Index index = index_of(only_before_numbers)
    roles = np.empty(starts.shape[0], np.uint8)
    cdef uint8_t[::1] out = roles
    cdef int64_t part, start, end
    with nogil:
        for part in range(starts.shape[0]):
            start, end = starts[part], ends[part]
            out[part] = NUMBER if traits[start] & DIGIT else UNSEEN * all_have(&traits[0], start, end, INVISIBLE)
            if codes[end - 1] == c"." and end > start + 2 and all_have(&traits[0], start, end - 1, LETTER | DIGIT):
                out[part] |= ABBREVIATION
                out[part] |= NEEDS_NUMBER * (position_if_any(&index, hash_run(&folded[0], start, end)) >= 0)
    return roles


def place_tokens(
    const int64_t[::1] piece_starts, const int64_t[::1] rows, const int64_t[::1] numbers, characters, parts,
    only_before_numbers, int64_t blank_lines,
):
    cdef const int64_t[::1] bytes = characters.byte_places
    cdef const int64_t[::1] starts = parts.starts, ends = parts.ends, bounds = parts.bounds
    cdef const uint8_t[::1] roles = describe_parts(characters, starts, ends, only_before_numbers)
    cdef int64_t piece, part, first, start, end, shift, last_role = 0, most = 0
    cdef bint is_new_paragraph
    # The most tokens that the parts before each one make.
    cdef int64_t[::1] room = np.zeros(starts.shape[0] + 1, np.int64)
    for part in range(starts.shape[0]):
        room[part + 1] = room[part] + 1 + (roles[part] & ABBREVIATION)
    for piece in range(numbers.shape[0]):
        most += room[bounds[numbers[piece] + 1]] - room[bounds[numbers[piece]]]
    table, marks = np.empty((6, most), np.int64), np.empty((2, most), bool)
    cdef int64_t[:, ::1] out = table
    cdef uint8_t[:, ::1] flags = marks
    cdef Tokens tokens = Tokens(
        &out[0, 0], &out[1, 0], &out[2, 0], &out[3, 0], &out[4, 0], &out[5, 0], &flags[0, 0], &flags[1, 0], 0
    )
    with nogil:
        for piece in range(numbers.shape[0]):
            first = bounds[numbers[piece]]
            shift = piece_starts[piece] - bytes[starts[first]]
            for part in range(first, bounds[numbers[piece] + 1]):
                if roles[part] & UNSEEN:
                    continue
                is_new_paragraph = tokens.count and rows[piece] - tokens.rows[tokens.count - 1] > blank_lines
                if last_role & ABBREVIATION:
                    if is_new_paragraph or (last_role & NEEDS_NUMBER and not roles[part] & NUMBER):
                        part_final_stop(&tokens)
                if is_new_paragraph:
                    tokens.ends_paragraph[tokens.count - 1] = True
                start, end, last_role = starts[part], ends[part], roles[part]
                add_token(&tokens, part, start, end, bytes[start] + shift, bytes[end] + shift, rows[piece])
        if last_role & ABBREVIATION:
            part_final_stop(&tokens)
        if tokens.count:
            tokens.ends_paragraph[tokens.count - 1] = True
    return table[:, : tokens.count], marks[:, : tokens.count]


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


def longest_runs(text, const uint8_t[::1] may_bridge, words, beginnings):
    cdef const uint32_t[::1] folded = text.characters.folded
    cdef const uint16_t[::1] traits = text.characters.traits
    cdef const int64_t[::1] starts = text.starts, ends = text.ends
    cdef const uint8_t[::1] touches = text.touches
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
                if not touches[token]:
                    if not may_bridge[token] or position_if_any(&beginning_index, state) < 0:
                        break
                    state = mix(state, c" ")
            first += max(lengths[first], 1)
    return found
