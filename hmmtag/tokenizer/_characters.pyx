"""Reading a text's distinct pieces as characters, and laying their tokens out along the text."""

import numpy as np

from hmmtag.text._strings cimport next_character

CHARACTER = np.dtype(
    [("code", "u4"), ("folded", "u4"), ("kind", "u4"), ("traits", "u2"), ("skeleton", "u1"), ("byte", "i8")], align=True
)
_MARKS = "touches", "ends_paragraph", "ends_sentence", "is_changed", "verdict"
TEXT_TOKEN = np.dtype([("start", "i8"), ("end", "i8"), *((name, "?") for name in _MARKS)], align=True)
ENTRY = np.dtype([("usage", "u4"), ("plain_usage", "u4"), ("category", "u4")])

# By code point. Only the pages that are touched take memory.
cdef Character DESCRIPTIONS[0x110000]
# Some recent compositions: 21 bits each for a letter, a mark, and the two as one or else 0.
cdef uint64_t COMPOSITIONS[1 << 16]


cdef Character* learn(uint32_t code, describe) except NULL with gil:
    folded, kind, skeleton, traits = describe(chr(code))
    DESCRIPTIONS[code] = Character(code, folded, kind, DESCRIPTIONS[code].traits, skeleton, 0)
    # This comes last, to tell other threads that the rest is there.
    DESCRIPTIONS[code].traits = traits
    return &DESCRIPTIONS[code]


cdef inline const Character* described(uint32_t code, describe) except NULL nogil:
    return &DESCRIPTIONS[code] if DESCRIPTIONS[code].traits else learn(code, describe)


cdef int64_t ask(uint32_t letter, uint32_t mark, compose) except -1 with gil:
    return compose(chr(letter), chr(mark))


cdef inline int64_t composed(uint64_t letter, uint64_t mark, compose) except -1 nogil:
    cdef uint64_t key = letter << 21 | mark, slot = mix(0, key) >> 48, known = COMPOSITIONS[slot]
    if known >> 21 != key:
        known = COMPOSITIONS[slot] = key << 21 | ask(letter, mark, compose)
    return known & 0x1FFFFF


def read_characters(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, describe, compose):
    cdef int64_t string, both, most = 0, count = 0, traits = 0
    for string in range(starts.shape[0]):
        most += ends[string] - starts[string] + 1
    records, spans = np.empty(most, CHARACTER), np.empty((2, starts.shape[0]), np.int64)
    cdef Character* letters = <Character*>start_of(records, sizeof(Character))
    cdef int64_t* firsts = <int64_t*>start_of(spans, sizeof(int64_t))
    cdef const uint8_t* text = &data[0]
    cdef const uint8_t* p
    with nogil:
        for string in range(starts.shape[0]):
            p, firsts[string] = text + starts[string], count
            while p < text + ends[string]:
                byte = p - text
                letter = described(next_character(&p, text + ends[string]), describe)
                if letter.traits & MARK and count > firsts[string] and not letters[count - 1].traits & MARK:
                    if both := composed(letters[count - 1].code, letter.code, compose):
                        count -= 1
                        letter, byte = described(both, describe), letters[count].byte
                letters[count] = letter[0]
                letters[count].byte = byte
                traits |= letter.traits
                count += 1
            letters[count] = described(c"\n", describe)[0]
            letters[count].byte, firsts[starts.shape[0] + string] = ends[string], count
            count += 1
    return records[:count], spans[0], spans[1], traits


def hash_runs(characters, const int64_t[:] starts, const int64_t[:] ends):
    hashes = np.empty(starts.shape[0], np.uint64)
    cdef uint64_t* out = <uint64_t*>start_of(hashes, sizeof(uint64_t))
    cdef const Character* letters = letters_of(characters)
    cdef int64_t run
    with nogil:
        for run in range(starts.shape[0]):
            out[run] = hash_run(letters, starts[run], ends[run])
    return hashes


def add_usages(words, spelt, const int64_t[::1] usages):
    cdef Lexicon lexicon = lexicon_of(words)
    cdef const Character* letters = letters_of(spelt)
    cdef const int64_t[::1] starts = spelt.starts
    cdef int64_t string
    for string in range(usages.shape[0]):
        entry = <Entry*>lexicon.entries + position_if_any(&lexicon.index, lexicon.index.keys[string])
        entry.usage |= usages[string]
        entry.plain_usage |= 0 if letters[starts[string]].traits & UPPER else usages[string]


# A token of a distinct piece, with what matters of it when it is placed. Its bytes count from the piece's first.
cdef struct Part:
    int64_t start, end, first_byte, end_byte
    uint8_t is_invisible, is_number, is_abbreviation, needs_number


cdef Part part_of(const Character* letters, Lexicon* words, int64_t piece, int64_t start, int64_t end) noexcept nogil:
    cdef bint has_stop = letters[end - 1].code == c"." and end > start + 2
    return Part(
        start, end, letters[start].byte - letters[piece].byte, letters[end].byte - letters[piece].byte,
        is_invisible=all_have(letters, start, end, INVISIBLE),
        is_number=letters[start].traits & DIGIT,
        is_abbreviation=has_stop and all_have(letters, start, end - 1, LETTER | DIGIT),
        needs_number=has_stop and entry_of(words, hash_run(letters, start, end)).usage & NEEDS_NUMBER != 0,
    )


# The tokens of a text so far, with their bytes and lines.
cdef struct Layout:
    Token* tokens
    int64_t* first_bytes
    int64_t* end_bytes
    int64_t* rows
    int64_t count


cdef inline void add_token(
    Layout* text, int64_t start, int64_t end, int64_t first_byte, int64_t end_byte, int64_t row
) noexcept nogil:
    cdef int64_t token = text.count
    text.tokens[token] = Token(start, end, False, False, False, False, 0)
    text.first_bytes[token], text.end_bytes[token], text.rows[token] = first_byte, end_byte, row
    if token:
        text.tokens[token - 1].touches = text.end_bytes[token - 1] == first_byte
    text.count += 1


cdef inline void end_token(Layout* text, const Part* part, bint ends_paragraph, bint precedes_number) noexcept nogil:
    # Finishes the last token, which is this part. An abbreviation's stop may become a token.
    cdef int64_t last = text.count - 1
    if part.is_abbreviation and (ends_paragraph or (part.needs_number and not precedes_number)):
        text.tokens[last].end -= 1
        text.end_bytes[last] -= 1
        add_token(text, part.end - 1, part.end, text.end_bytes[last], text.end_bytes[last] + 1, text.rows[last])
        text.tokens[last].is_changed = text.tokens[last + 1].is_changed = True
    text.tokens[text.count - 1].ends_paragraph = text.tokens[text.count - 1].ends_sentence = ends_paragraph


def place_tokens(
    const int64_t[::1] piece_bytes, const int64_t[::1] rows, const int64_t[::1] numbers, pieces,
    const uint8_t[::1] is_cut, words, int64_t blank_lines,
):
    cdef const Character* letters = letters_of(pieces)
    cdef const int64_t* starts = <int64_t*>start_of(pieces.starts, sizeof(int64_t))
    cdef const int64_t* ends = <int64_t*>start_of(pieces.ends, sizeof(int64_t))
    cdef Lexicon lexicon = lexicon_of(words)
    cdef int64_t piece_count = len(pieces.starts), piece, start, end, part = 0, most = 0
    # The parts of distinct piece n begin at bounds[n], and make at most sizes[n] tokens.
    room = np.empty(2 * piece_count + 1 + is_cut.shape[0] * sizeof(Part) // 8, np.int64)
    cdef int64_t* sizes = <int64_t*>start_of(room, sizeof(int64_t))
    cdef int64_t* bounds = sizes + piece_count
    cdef Part* parts = <Part*>(bounds + piece_count + 1)
    with nogil:
        for piece in range(piece_count):
            start, bounds[piece], sizes[piece] = starts[piece], part, 0
            for end in range(start + 1, ends[piece] + 1):
                if is_cut[end] or end == ends[piece]:
                    parts[part] = part_of(letters, &lexicon, starts[piece], start, end)
                    sizes[piece] += 1 + parts[part].is_abbreviation
                    start, part = end, part + (not parts[part].is_invisible)
        bounds[piece_count] = part
        for piece in range(numbers.shape[0]):
            most += sizes[numbers[piece]]

    tokens, places = np.empty(most, TEXT_TOKEN), np.empty((3, most), np.int64)
    cdef int64_t* table = <int64_t*>start_of(places, sizeof(int64_t))
    cdef Layout text = Layout(<Token*>start_of(tokens, sizeof(Token)), table, table + most, table + 2 * most, 0)
    cdef const Part* last = NULL
    with nogil:
        for piece in range(numbers.shape[0]):
            for part in range(bounds[numbers[piece]], bounds[numbers[piece] + 1]):
                if last:
                    end_token(&text, last, rows[piece] - text.rows[text.count - 1] > blank_lines, parts[part].is_number)
                last, start = &parts[part], piece_bytes[piece]
                add_token(&text, last.start, last.end, start + last.first_byte, start + last.end_byte, rows[piece])
        if last:
            end_token(&text, last, True, False)
    return tokens[: text.count], places[:, : text.count]


cdef enum:
    MOST_TOKENS = 32


def find_phrases(text, const uint8_t[:] may_bridge, words):
    cdef const Character* letters = letters_of(text.characters)
    cdef Token* tokens = tokens_of(text)
    cdef Lexicon lexicon = lexicon_of(words)
    found = np.zeros(may_bridge.shape[0], bool)
    cdef uint8_t[::1] joins_next = found
    cdef int64_t first = 0, last, token
    with nogil:
        while first < joins_next.shape[0]:
            state, last = hash_run(letters, 0, 0), first
            for token in range(first, min(first + MOST_TOKENS, joins_next.shape[0])):
                state = extend_hash(state, letters, tokens[token].start, tokens[token].end)
                usage = usage_as_typed(&lexicon, state, letters + tokens[first].start)
                if usage & WORD:
                    last, tokens[token].is_changed = token, True
                if not tokens[token].touches:
                    if not may_bridge[token] or not usage & PREFIX:
                        break
                    state = mix(state, c" ")
            for token in range(first, last):
                joins_next[token] = True
            first = last + 1
    return found
