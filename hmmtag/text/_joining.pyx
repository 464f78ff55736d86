"""Putting output together from columns of spans, and spelling numbers."""

import numpy as np

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport fabs, floor, fma, frexp, ldexp
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, strlen

cdef extern from "Python.h":
    char* PyOS_double_to_string(double value, char code, int precision, int flags, int* kind) except NULL
    int Py_DTSF_ADD_DOT_0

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

# The double nearest to each power of ten, and what that lacks of it.
cdef double POWERS_OF_TEN[POWER_COUNT]
cdef double POWER_REMAINDERS[POWER_COUNT]
power = 1
for exponent in range(POWER_COUNT):
    POWERS_OF_TEN[exponent] = float(power)
    POWER_REMAINDERS[exponent] = float(power - int(POWERS_OF_TEN[exponent]))
    power *= 10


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


def spell_integers(const int64_t[::1] values):
    cdef char[::1] text = np.empty(values.shape[0] * LONGEST_NUMBER + 1, np.int8)
    offsets = np.zeros(values.shape[0] + 1, np.int64)
    cdef int64_t[::1] offset = offsets
    cdef int64_t i
    with nogil:
        for i in range(values.shape[0]):
            offset[i + 1] = put_integer(&text[offset[i]], values[i]) - &text[0]
    return (&text[0])[:offset[values.shape[0]]], offsets


cdef int64_t six_digits(double value, int64_t zeros) noexcept nogil:
    # Those that "%.6g" gives, or 0 if the value is too near a tie to round surely.
    cdef double scaled = value * POWERS_OF_TEN[zeros + 5]
    if fabs(scaled - floor(scaled) - 0.5) < 1e-6:
        return 0
    return <int64_t>(scaled + 0.5)


cdef int64_t shortest_digits(double value, int64_t zeros) noexcept nogil:
    # Those that repr() gives, padded to 17 with zeros, or 0 if they are not sure. They are the first of the roundings
    # to 15, 16 and 17 digits that lies nearer to this double than to the next.
    cdef int exponent
    if frexp(value, &exponent) == 0.5:  # the next double below a power of two is nearer than the next above
        return 0
    cdef double power = POWERS_OF_TEN[zeros + 16]
    cdef double half_gap = ldexp(power, exponent - 54)
    # value * 10^(zeros + 16) = high + low, to about 30 digits.
    cdef double high = value * power
    cdef double low = fma(value, power, -high) + value * POWER_REMAINDERS[zeros + 16]
    cdef int64_t whole = <int64_t>high + <int64_t>floor(low)
    cdef int64_t unit = 100
    cdef double above, distance
    while unit:
        above = whole % unit + (low - floor(low))
        distance = min(above, unit - above)
        if fabs(distance - half_gap) < 1e-6 or fabs(2 * above - unit) < 1e-6:
            return 0
        if distance < half_gap:
            return (whole // unit + (2 * above > unit)) * unit
        unit //= 10
    return 0


cdef char* put_probability(char* to, double value, bint is_exact) noexcept nogil:
    # NULL for any other number, or for one that only Python's slower method can round surely.
    if value == 1:
        memcpy(to, b"1.0", 3)
        return to + (3 if is_exact else 1)
    if not 1e-280 < value < 1:
        return NULL
    cdef int64_t zeros = 1
    while value * POWERS_OF_TEN[zeros] < 1:
        zeros += 1
    cdef int64_t count = 17 if is_exact else 6
    cdef int64_t digits = shortest_digits(value, zeros) if is_exact else six_digits(value, zeros)
    if not <int64_t>POWERS_OF_TEN[count - 1] < digits <= <int64_t>POWERS_OF_TEN[count]:
        return NULL
    if digits == <int64_t>POWERS_OF_TEN[count]:
        digits //= 10
        zeros -= 1
    while digits % 10 == 0:
        digits //= 10
        count -= 1
    return put_decimal(to, digits, count, zeros)


cdef char* put_decimal(char* to, int64_t digits, int64_t count, int64_t zeros) noexcept nogil:
    # d.ddd * 10^-zeros, with an exponent where Python writes one.
    if 0 < zeros <= 4:
        memcpy(to, b"0.000", 5)
        return put_digits(to + 1 + zeros, digits, count)
    put_digits(to + 1, digits, count)
    to[0] = to[1]
    to[1] = c"."
    to += count + (count > 1)
    if zeros:
        memcpy(to, b"e-0", 3)
        to = put_integer(to + 2 + (zeros < 10), zeros)
    return to


cdef char* put_as_python_does(char* to, double value, bint is_exact) except NULL:
    cdef char* spelled
    if is_exact:
        spelled = PyOS_double_to_string(value, c"r", 0, Py_DTSF_ADD_DOT_0, NULL)
    else:
        spelled = PyOS_double_to_string(value, c"g", 6, 0, NULL)
    cdef size_t length = strlen(spelled)
    memcpy(to, spelled, length)
    PyMem_Free(spelled)
    return to + length


def spell_floats(const double[::1] values, bint is_exact):
    cdef char[::1] text = np.empty(values.shape[0] * LONGEST_NUMBER + 1, np.int8)
    offsets = np.zeros(values.shape[0] + 1, np.int64)
    cdef int64_t[::1] offset = offsets
    cdef int64_t i
    cdef char* end
    with nogil:
        for i in range(values.shape[0]):
            end = put_probability(&text[offset[i]], values[i], is_exact)
            if not end:
                with gil:
                    end = put_as_python_does(&text[offset[i]], values[i], is_exact)
            offset[i + 1] = end - &text[0]
    return (&text[0])[:offset[values.shape[0]]], offsets
