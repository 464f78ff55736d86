"""Finding words and cells in UTF-8 text."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

from hmmtag.base._machine cimport little_endian, lowest_bit

cdef enum:
    TAB = 9
    NEWLINE = 10
    # The CoNLL-U IDs of rows that are not words.
    COMMENT = -1
    RANGE_OR_EMPTY_NODE = -2
    NOT_AN_ID = -3

cdef struct Span:
    int64_t start, end


cdef inline int64_t space_width(const uint8_t* p, int64_t left) noexcept nogil:
    # The bytes of the space at p, or 0. These are the characters of text.strings.SPACES.
    cdef int code
    if 32 < p[0] < 0xC2:
        return 0
    if p[0] <= 32:
        return p[0] >= 28 or 9 <= p[0] <= 13
    if p[0] == 0xC2:
        return 2 if left >= 2 and (p[1] == 0x85 or p[1] == 0xA0) else 0
    if p[0] & 0xF0 != 0xE0 or left < 3:
        return 0
    code = (p[0] & 15) << 12 | (p[1] & 63) << 6 | (p[2] & 63)
    if 0x2000 <= code <= 0x200B or code in (0x1680, 0x2028, 0x2029, 0x202F, 0x205F, 0x3000, 0xFEFF):
        return 3
    return 0


cdef inline uint8_t may_begin_space(uint8_t byte) noexcept nogil:
    # A quick test before `space_width`. It has no branch, so that the compiler can make it on many bytes at once.
    return (byte <= 32) | (byte == 0xC2) | (<uint8_t>(byte - 0xE1) <= 2) | (byte == 0xEF)


cdef inline int64_t skip_spaces(const uint8_t* text, int64_t at, int64_t end) noexcept nogil:
    cdef int64_t width
    while at < end:
        width = space_width(text + at, end - at)
        if not width:
            break
        at += width
    return at


cdef inline Span trimmed(const uint8_t* text, int64_t start, int64_t end) noexcept nogil:
    cdef int64_t last
    start = skip_spaces(text, start, end)
    while end > start:
        last = end - 1
        while last > start and text[last] & 0xC0 == 0x80:
            last -= 1
        if not space_width(text + last, end - last):
            break
        end = last
    return Span(start, end)


cdef inline uint64_t breaks_among(const uint8_t* text, int64_t size, bint is_between_cells) noexcept nogil:
    # A bit for each of the next 64 bytes: whether it is a tab or a newline, or else whether it may begin a space.
    cdef uint8_t flags[64]
    cdef uint64_t bits = 0
    cdef int64_t i
    memset(flags, 0, 64)
    for i in range(min(64, size)):
        flags[i] = <uint8_t>(text[i] - TAB) <= NEWLINE - TAB if is_between_cells else may_begin_space(text[i])
    for i in range(0, 64, 8):
        # The product has eight flags side by side in its top byte.
        bits |= (little_endian(flags + i) * 0x0102040810204080ULL) >> 56 << i
    return bits


def count_lines(const uint8_t[::1] data):
    # This is over sooner than the GIL could be passed on and taken back.
    cdef int64_t block, i, count = 0
    cdef uint8_t in_block  # a narrow sum is one that the compiler can vectorise well
    for block in range(0, data.shape[0], 224):
        in_block = 0
        for i in range(block, min(block + 224, data.shape[0])):
            in_block += data[i] == NEWLINE
        count += in_block
    return count


def split_words(const uint8_t[::1] data):
    cdef const uint8_t* text = &data[0]
    cdef int64_t size = data.shape[0], most_words = 1, start = 0, count = 0, line = 0, block, at, width
    cdef uint64_t bits
    with nogil:
        for at in range(size):
            most_words += may_begin_space(text[at])
    found = np.empty((3, most_words), np.int64)
    cdef int64_t[:, ::1] out = found
    with nogil:
        for block in range(0, size, 64):
            bits = breaks_among(text + block, size - block, False)
            while bits:
                at = block + lowest_bit(bits)
                bits &= bits - 1
                width = space_width(text + at, size - at)
                if width:
                    # The next word takes this one's place if it is empty.
                    out[0, count], out[1, count], out[2, count] = start, at, line
                    count += at > start
                    line += text[at] == NEWLINE
                    start = at + width
        out[0, count], out[1, count], out[2, count] = start, size, line
        count += size > start
    return found[0, :count], found[1, :count], found[2, :count]


def split_cells(const uint8_t[::1] data, const int64_t[::1] columns):
    cdef const uint8_t* text = &data[0]
    table = np.empty((2 + 2 * columns.shape[0], count_lines(data)), np.int64)
    cdef int64_t[:, ::1] out = table
    # Cell i of the current line lies between breaks[i] and breaks[i + 1].
    cdef int64_t[::1] breaks = np.empty(data.shape[0] + 1, np.int64)
    cdef int64_t line = 0, row = 0, width = 0, block, at, i
    cdef uint64_t bits
    cdef Span cell
    breaks[0] = -1
    with nogil:
        for block in range(0, data.shape[0], 64):
            bits = breaks_among(text + block, data.shape[0] - block, True)
            while bits:
                width += 1
                breaks[width] = at = block + lowest_bit(bits)
                bits &= bits - 1
                if text[at] != NEWLINE:
                    continue
                if skip_spaces(text, breaks[0] + 1, at) < at:
                    out[0, row], out[1, row] = line, width
                    for i in range(columns.shape[0]):
                        cell = Span(0, 0)
                        if 0 <= columns[i] < width:
                            cell = trimmed(text, breaks[columns[i]] + 1, breaks[columns[i] + 1])
                        out[2 + 2 * i, row], out[3 + 2 * i, row] = cell.start, cell.end
                    row += 1
                breaks[0], width = at, 0
                line += 1
    return table[0, :row], table[1, :row], table[2::2, :row], table[3::2, :row]


def parse_ids(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    ids = np.empty(starts.shape[0], np.int64)
    cdef int64_t[::1] out = ids
    cdef int64_t i, at, value
    with nogil:
        for i in range(starts.shape[0]):
            at = starts[i]
            value = 0
            while at < min(ends[i], starts[i] + 12) and c"0" <= data[at] <= c"9":
                value = 10 * value + data[at] - c"0"
                at += 1
            if at == starts[i]:
                out[i] = COMMENT if at < ends[i] and data[at] == c"#" else NOT_AN_ID
            elif at == ends[i]:
                out[i] = value
            else:
                out[i] = RANGE_OR_EMPTY_NODE if data[at] == c"-" or data[at] == c"." else NOT_AN_ID
    return ids
