"""Finding words and cells in UTF-8 text."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memset

from hmmtag.base._machine cimport little_endian, lowest_bit

cdef enum:
    TAB = 9
    NEWLINE = 10
    # The places found in so much text are still in the cache when they are read.
    PIECE_BYTES = 8192
    # The CoNLL-U IDs of rows that are not words.
    COMMENT = -1
    RANGE_OR_EMPTY_NODE = -2
    NOT_AN_ID = -3

cdef struct Span:
    int64_t start, end


cdef inline int64_t space_width(const uint8_t* p, int64_t left) noexcept nogil:
    # The bytes of the space at p, or 0. These are the characters of text.normalize.SPACES.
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


cdef inline int64_t trim_end(const uint8_t* text, int64_t start, int64_t end) noexcept nogil:
    cdef int64_t last
    while end > start:
        last = end - 1
        while last > start and text[last] & 0xC0 == 0x80:
            last -= 1
        if not space_width(text + last, end - last):
            break
        end = last
    return end


cdef inline bint may_end_in_space(const uint8_t* text, int64_t start, int64_t end) noexcept nogil:
    if text[end - 1] < 128:
        return text[end - 1] <= 32
    return may_begin_space(text[max(end - 2, start)]) | may_begin_space(text[max(end - 3, start)])


cdef inline Span trimmed(const uint8_t* text, int64_t start, int64_t end) noexcept nogil:
    if start == end or may_begin_space(text[start]) or may_end_in_space(text, start, end):
        end = trim_end(text, start, end)
        start = skip_spaces(text, start, end)
    return Span(start, end)


cdef inline uint64_t bits_of(const uint8_t* flags) noexcept nogil:
    # 64 flags, each 0 or 1, as the bits of one number.
    cdef uint64_t bits = 0
    cdef int64_t i
    for i in range(0, 64, 8):
        # The product has eight flags side by side in its top byte.
        bits |= (little_endian(flags + i) * 0x0102040810204080ULL) >> 56 << i
    return bits


cdef inline int64_t find_bytes(
    const uint8_t* text, int64_t size, uint8_t low, uint8_t high, int64_t* places
) noexcept nogil:
    # Lists where the bytes from `low` to `high` stand, and gives their number. It may write one place more.
    cdef uint8_t flags[64]
    cdef uint64_t bits
    cdef int64_t block, i, found = 0
    for block in range(0, size - 63, 64):
        for i in range(64):
            flags[i] = <uint8_t>(text[block + i] - low) <= <uint8_t>(high - low)
        bits = bits_of(flags)
        while bits:
            for i in range(4):
                places[found] = block + lowest_bit(bits | 1ULL << 63)
                found += bits != 0
                bits &= bits - 1
    for i in range(size - size % 64, size):
        places[found] = i
        found += low <= text[i] <= high
    return found


cdef inline int64_t count_newlines(const uint8_t* text, int64_t size) noexcept nogil:
    cdef int64_t block, i, count = 0
    cdef uint8_t in_block  # a narrow sum is one that the compiler can vectorise well
    for block in range(0, size, 224):
        in_block = 0
        for i in range(block, min(block + 224, size)):
            in_block += text[i] == NEWLINE
        count += in_block
    return count


def count_lines(const uint8_t[::1] data):
    # This is over sooner than the GIL could be passed on and taken back.
    return count_newlines(&data[0], data.shape[0])


def trimmed_line_ends(const uint8_t[::1] data):
    ends = np.empty(count_lines(data), np.int64)
    cdef int64_t[::1] out = ends
    cdef const uint8_t* text = &data[0]
    cdef int64_t line, end, start = 0
    with nogil:
        for line in range(out.shape[0]):
            end = <const uint8_t*>memchr(text + start, NEWLINE, data.shape[0] - start) - text
            out[line] = end
            while out[line] > start and (text[out[line] - 1] == c" " or text[out[line] - 1] == TAB):
                out[line] -= 1
            start = end + 1
    return ends


def split_words(const uint8_t[::1] data):
    cdef const uint8_t* text = &data[0]
    cdef int64_t size = data.shape[0], most_words = 1, start = 0, count = 0, line = 0, block, at, width, i
    with nogil:
        for at in range(size):
            most_words += may_begin_space(text[at])
    found = np.empty((3, most_words), np.int64)
    cdef int64_t[:, ::1] out = found
    cdef uint8_t flags[64]
    cdef uint64_t bits
    with nogil:
        for block in range(0, size, 64):
            memset(flags, 0, 64)
            for i in range(min(64, size - block)):
                flags[i] = may_begin_space(text[block + i])
            bits = bits_of(flags)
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
    cdef int64_t lines = count_lines(data), line = 0, row = 0, done = 0, size, i, newline, found, width = 1
    table = np.empty((2 + 2 * columns.shape[0], lines), np.int64)
    cdef int64_t[:, ::1] out = table
    # Where the tabs and newlines of a piece of whole lines stand, and where its newlines alone do.
    cdef int64_t[::1] all_breaks = np.empty(data.shape[0] + 2, np.int64), newlines = np.empty(lines + 1, np.int64)
    cdef int64_t* breaks
    cdef const uint8_t* text
    cdef Span cell
    with nogil:
        while line < lines:
            text = &data[done]
            breaks = &all_breaks[0]
            size = min(PIECE_BYTES, data.shape[0] - done)
            while text[size - 1] != NEWLINE and done + size < data.shape[0]:
                size += 1
            # Cell i of the current line lies between breaks[i] and breaks[i + 1].
            breaks[0] = -1
            found = find_bytes(text, size, TAB, NEWLINE, breaks + 1)
            for newline in range(find_bytes(text, size, NEWLINE, NEWLINE, &newlines[0])):
                # Most lines have as many cells as the one before.
                if width > found or breaks[width] != newlines[newline]:
                    width = 1
                    while breaks[width] != newlines[newline]:
                        width += 1
                if skip_spaces(text, breaks[0] + 1, breaks[width]) < breaks[width]:
                    out[0, row] = line
                    out[1, row] = width
                    for i in range(columns.shape[0]):
                        if columns[i] < width:
                            cell = trimmed(text, breaks[columns[i]] + 1, breaks[columns[i] + 1])
                        else:
                            cell = Span(-done, -done)
                        out[2 + 2 * i, row] = done + cell.start
                        out[3 + 2 * i, row] = done + cell.end
                    row += 1
                breaks += width
                found -= width
                line += 1
            done += size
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
