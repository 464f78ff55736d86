"""Putting output together from columns of spans, and spelling numbers."""

import numpy as np

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport rint
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

cdef enum:
    # A copy of this fixed size is one instruction; the next copy overwrites the excess.
    SHORT_COPY = 16
    LONGEST_NUMBER = 32
    POWER_COUNT = 300

cdef struct Column:
    const uint8_t* text
    int64_t size
    const int64_t* starts
    const int64_t* ends
    int64_t span_count
    # Row r takes span `choices[r * step]`, or with no choices span `r * step`. A constant has a step of 0.
    const int64_t* choices
    int64_t step

cdef double POWERS_OF_TEN[POWER_COUNT]
POWERS_OF_TEN[:] = [float(f"1e{exponent}") for exponent in range(POWER_COUNT)]


cdef Column column_of(
    const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, const int64_t[::1] choices,
    int64_t rows,
) except *:
    cdef int64_t length = starts.shape[0] if choices is None else choices.shape[0]
    cdef Column column = Column(&data[0], data.shape[0], &starts[0], &ends[0], starts.shape[0], NULL, length != 1)
    if (length != rows and length != 1) or ends.shape[0] != starts.shape[0]:
        raise ValueError("the columns differ in length")
    if choices is not None:
        column.choices = &choices[0]
    return column


cdef inline int64_t span_of(const Column* column, int64_t row) noexcept nogil:
    return column.choices[row * column.step] if column.choices else row * column.step


cdef int measure_rows(const Column* columns, int64_t width, int64_t rows, int64_t* offsets) except -1 nogil:
    cdef int64_t row, number, span
    cdef Column column
    for number in range(width):
        column = columns[number]
        for row in range(rows):
            span = span_of(&column, row)
            if not (0 <= span < column.span_count and 0 <= column.starts[span] <= column.ends[span] <= column.size):
                raise ValueError("a span lies outside its text, or ends before it starts")
            offsets[row + 1] += column.ends[span] - column.starts[span]
    for row in range(rows):
        offsets[row + 1] += offsets[row]
    return 0


cdef void copy_rows(const Column* columns, int64_t width, int64_t rows, char* to, char* limit) noexcept nogil:
    cdef int64_t row, number, span, start, length
    cdef const Column* column
    for row in range(rows):
        for number in range(width):
            column = columns + number
            span = span_of(column, row)
            start = column.starts[span]
            length = column.ends[span] - start
            if length <= SHORT_COPY and start + SHORT_COPY <= column.size and limit - to >= SHORT_COPY:
                memcpy(to, column.text + start, SHORT_COPY)
            else:
                memcpy(to, column.text + start, length)
            to += length


def join_columns(list columns, int64_t rows):
    cdef int64_t number, width = len(columns)
    cdef char* to
    offsets = np.zeros(rows + 1, np.int64)
    cdef int64_t[::1] offset = offsets
    cdef Column* table = <Column*>PyMem_Malloc(width * sizeof(Column))
    if not table:
        raise MemoryError
    try:
        for number in range(width):
            data, starts, ends, choices = columns[number]
            table[number] = column_of(data, starts, ends, choices, rows)
        with nogil:
            measure_rows(table, width, rows, &offset[0])
        text = PyBytes_FromStringAndSize(NULL, offset[rows])
        to = PyBytes_AS_STRING(text)
        with nogil:
            copy_rows(table, width, rows, to, to + offset[rows])
    finally:
        PyMem_Free(table)
    return text, offsets


def find_spans_with(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, bytes wanted):
    cdef uint8_t[::1] is_wanted = np.zeros(256, np.uint8)
    cdef uint8_t byte, seen
    cdef int64_t span, at, count = 0
    for byte in wanted:
        is_wanted[byte] = True
    spans = np.empty(starts.shape[0], np.int64)
    cdef int64_t[::1] found = spans
    with nogil:
        for span in range(starts.shape[0]):
            seen = False
            for at in range(starts[span], ends[span]):
                seen |= is_wanted[data[at]]
            found[count] = span
            count += seen
    return spans[:count]


cdef inline char* put_digits(char* to, int64_t value, int64_t count) noexcept nogil:
    cdef int64_t place
    for place in range(count - 1, -1, -1):
        to[place] = c"0" + value % 10
        value //= 10
    return to + count


cdef inline char* put_integer(char* to, int64_t value) noexcept nogil:
    cdef int64_t count = 1, rest = value
    while rest >= 10:
        rest //= 10
        count += 1
    return put_digits(to, value, count)


cdef char* put_number(char* to, double value, int64_t count) noexcept nogil:
    if not 1e-280 < value < 1:
        return put_integer(to, <int64_t>value if 1 <= value < 1e18 else 0)
    # The value is d.ddd * 10^-zeros, with `count` digits.
    cdef int64_t zeros = 1
    while value * POWERS_OF_TEN[zeros] < 1:
        zeros += 1
    cdef int64_t digits = <int64_t>rint(value * POWERS_OF_TEN[zeros + count - 1])
    if digits >= POWERS_OF_TEN[count]:
        digits //= 10
        zeros -= 1
    while digits % 10 == 0:
        digits //= 10
        count -= 1
    if 0 < zeros <= 4:
        memcpy(to, b"0.000", 5)
        return put_digits(to + 1 + zeros, digits, count)
    put_digits(to + 1, digits, count)
    to[0] = to[1]
    to[1] = c"."
    to += count + (count > 1)
    memcpy(to, b"e-0", 3)
    return put_integer(to + 2 + (zeros < 10), zeros) if zeros else to


def spell_numbers(const double[::1] values, int64_t most_digits):
    if not 1 <= most_digits <= 15:
        raise ValueError("a double has at most 15 digits")
    cdef char[::1] text = np.empty(values.shape[0] * LONGEST_NUMBER + 1, np.int8)
    offsets = np.zeros(values.shape[0] + 1, np.int64)
    cdef int64_t[::1] offset = offsets
    cdef int64_t i
    with nogil:
        for i in range(values.shape[0]):
            offset[i + 1] = put_number(&text[offset[i]], values[i], most_digits) - &text[0]
    return (&text[0])[:offset[values.shape[0]]], offsets
