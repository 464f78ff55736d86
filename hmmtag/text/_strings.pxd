# How kernels read a text.strings.Strings. As there, a lone surrogate is like any other character.

from libc.stdint cimport int64_t, uint8_t, uint32_t


cdef struct Span:
    const uint8_t* text
    int64_t length


cdef struct Spans:
    const uint8_t* data
    const int64_t* starts
    const int64_t* ends
    int64_t size, count


cdef inline Spans spans_of(strings) except *:
    # The caller must keep the strings.
    cdef const uint8_t[::1] data = strings.data
    cdef const int64_t[::1] starts = strings.starts, ends = strings.ends
    return Spans(&data[0], &starts[0], &ends[0], data.shape[0], starts.shape[0])


cdef inline Span span_at(const Spans* spans, int64_t i) noexcept nogil:
    return Span(spans.data + spans.starts[i], spans.ends[i] - spans.starts[i])


cdef inline uint32_t next_character(const uint8_t** place, const uint8_t* end) noexcept nogil:
    # Decodes the UTF-8 at place[0], and moves that on.
    cdef const uint8_t* p = place[0] + 1
    cdef uint32_t code = place[0][0]
    cdef int extra
    if code >= 0xC0:
        extra = 1 + (code >= 0xE0) + (code >= 0xF0)
        code &= 0x3F >> extra
        while extra and p < end:
            code = code << 6 | (p[0] & 0x3F)
            p += 1
            extra -= 1
        code = min(code, 0x10FFFF)
    place[0] = p
    return code


cdef inline int64_t write_character(uint8_t* out, uint32_t code) noexcept nogil:
    # In UTF-8. Returns the number of bytes.
    if code < 0x80:
        out[0] = code
        return 1
    cdef int64_t i, size = 2 + (code >= 0x800) + (code >= 0x10000)
    for i in range(size - 1, 0, -1):
        out[i] = 0x80 | code & 0x3F
        code >>= 6
    out[0] = <uint8_t>(0xF00 >> size | code)
    return size
