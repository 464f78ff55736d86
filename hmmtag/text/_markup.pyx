"""Telling the markup of XML or HTML from its text, in linear time. Nothing is validated.

The standard library's parsers do not serve: expat refuses most HTML and any slip in XML, and `html.parser` gives
neither closing tags as they were typed nor linear time on one that never ends.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, strlen

cpdef enum Kind:
    TEXT = 0
    ENTITY = 1
    # The text of a CDATA section, in which nothing is markup.
    LITERAL = 2
    # White space beside markup, which only lays the file out.
    LAYOUT = 3
    # A script or a style sheet, or the brackets of a CDATA section.
    UNREAD = 4
    OPENING = 5
    CLOSING = 6
    EMPTY = 7
    # A comment, a declaration or a processing instruction.
    OTHER_MARKUP = 8

cdef enum:
    UNFINISHED = -1
    LONGEST_ENTITY = 40
    # The columns of a part's row.
    KIND = 0
    END = 1
    NAME_START = 2
    NAME_END = 3


cdef struct Scanner:
    const uint8_t* text
    int64_t size
    bint has_scripts, is_html
    # The parts so far, which end at `done`. With no table they are only counted.
    int64_t* table
    int64_t count, done


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    return byte == c" " or c"\t" <= byte <= c"\r"


cdef inline bint begins_name(uint8_t byte) noexcept nogil:
    return c"a" <= byte | 32 <= c"z" or byte == c"_" or byte >= 0xC3 and byte != 0xE2


cdef inline bint is_in_name(uint8_t byte) noexcept nogil:
    return byte >= 0x80 or begins_name(byte) or c"0" <= byte <= c":" or byte == c"-" or byte == c"."


cdef inline bint has_at(const Scanner* scanner, int64_t at, const char* wanted) noexcept nogil:
    # A small letter that is wanted may be a capital.
    cdef int64_t i, length = strlen(wanted)
    if at + length > scanner.size:
        return False
    for i in range(length):
        if (scanner.text[at + i] | 32 if c"a" <= wanted[i] <= c"z" else scanner.text[at + i]) != wanted[i]:
            return False
    return True


cdef int64_t end_of(const Scanner* scanner, int64_t at, const char* closer) noexcept nogil:
    # The place after the next `closer`.
    cdef const uint8_t* found
    while at < scanner.size:
        found = <const uint8_t*>memchr(scanner.text + at, closer[0], scanner.size - at)
        if found == NULL:
            break
        at = found - scanner.text
        if has_at(scanner, at, closer):
            return at + strlen(closer)
        at += 1
    return UNFINISHED


cdef inline void add(Scanner* scanner, int kind, int64_t end, int64_t name_start=0, int64_t name_end=0) noexcept nogil:
    cdef int64_t* row
    if end > scanner.done:
        if scanner.table:
            row = scanner.table + 4 * scanner.count
            row[KIND], row[END], row[NAME_START], row[NAME_END] = kind, end, name_start, name_end
        scanner.count += 1
        scanner.done = end


cdef void add_text(Scanner* scanner, int64_t end) noexcept nogil:
    # All that stands between two pieces of markup.
    cdef const uint8_t* text = scanner.text
    cdef const uint8_t* found
    cdef int64_t at = scanner.done, last = end, start
    while at < end and is_space(text[at]):
        at += 1
    add(scanner, LAYOUT, at)
    while last > at and is_space(text[last - 1]):
        last -= 1
    while at < last:
        found = <const uint8_t*>memchr(text + at, c"&", last - at)
        if found == NULL:
            break
        start = found - text
        at = start + 1 + (start + 1 < last and text[start + 1] == c"#")
        while at < min(last, start + LONGEST_ENTITY) and is_in_name(text[at]):
            at += 1
        if at > start + 1 and at < last and text[at] == c";":
            at += 1
        elif at == start + 1 or not scanner.is_html:  # HTML forgives a missing semicolon
            continue
        add(scanner, TEXT, start)
        add(scanner, ENTITY, at)
    add(scanner, TEXT, last)
    add(scanner, LAYOUT, end)


cdef int64_t end_of_tag(const Scanner* scanner, int64_t at) noexcept nogil:
    # The place of its `>`, or of a `<` that shows it to be no tag, as in careless HTML's `x <y`.
    cdef const uint8_t* text = scanner.text
    while at < scanner.size and text[at] != c">" and text[at] != c"<":
        at += 1
        if text[at - 1] != c"=":
            continue
        while at < scanner.size and is_space(text[at]):
            at += 1
        if at < scanner.size and (text[at] == c'"' or text[at] == c"'"):
            at = end_of(scanner, at + 1, '"' if text[at] == c'"' else "'")
            if at == UNFINISHED:
                return UNFINISHED
    return at if at < scanner.size else UNFINISHED


cdef int64_t end_of_declaration(const Scanner* scanner, int64_t at) noexcept nogil:
    # A document type may hold other declarations in brackets, with quotes and comments.
    cdef int64_t depth = 0
    cdef uint8_t byte
    while UNFINISHED < at < scanner.size:
        byte = scanner.text[at]
        at += 1
        if byte == c">" and depth <= 0:
            return at
        if scanner.is_html:
            continue
        depth += (byte == c"[") - (byte == c"]")
        if byte == c'"' or byte == c"'":
            at = end_of(scanner, at, '"' if byte == c'"' else "'")
        elif byte == c"<" and has_at(scanner, at, "!--"):
            at = end_of(scanner, at + 3, "-->")
        elif byte == c"<" and has_at(scanner, at, "?"):
            at = end_of(scanner, at, "?>")
    return UNFINISHED


cdef int64_t add_tag(Scanner* scanner, int64_t start) noexcept nogil:
    cdef const uint8_t* text = scanner.text
    cdef bint closes = text[start + 1] == c"/"
    cdef int64_t name_start = start + 1 + closes, name_end = name_start, script_end = 0
    cdef int64_t end = end_of_tag(scanner, name_start)
    if end == UNFINISHED or text[end] == c"<":
        return end
    while is_in_name(text[name_end]):
        name_end += 1
    cdef int kind = CLOSING if closes else EMPTY if text[end - 1] == c"/" else OPENING
    if scanner.has_scripts and kind == OPENING:
        if name_end - name_start == 6 and has_at(scanner, name_start, "script"):
            script_end = end_of(scanner, end, "</script") - 8
        elif name_end - name_start == 5 and has_at(scanner, name_start, "style"):
            script_end = end_of(scanner, end, "</style") - 7
        if script_end < 0:
            return UNFINISHED
    add_text(scanner, start)
    add(scanner, kind, end + 1, name_start, name_end)
    add(scanner, UNREAD, script_end)
    return scanner.done


cdef int64_t add_markup(Scanner* scanner, int64_t start) noexcept nogil:
    # Adds what begins at this `<`, after the text before it. Gives the place from which to go on.
    cdef int64_t end, name = start + 1 + has_at(scanner, start + 1, "/")
    if name < scanner.size and begins_name(scanner.text[name]):
        return add_tag(scanner, start)
    if has_at(scanner, start, "<![CDATA["):
        end = end_of(scanner, start + 9, "]]>")
        if end != UNFINISHED:
            add_text(scanner, start)
            add(scanner, UNREAD, start + 9)
            add(scanner, LITERAL, end - 3)
            add(scanner, UNREAD, end)
        return end
    if has_at(scanner, start, "<!--"):
        end = end_of(scanner, start + (2 if scanner.is_html else 4), "-->")
    elif has_at(scanner, start, "<?"):
        end = end_of(scanner, start + 2, ">" if scanner.is_html else "?>")
    elif has_at(scanner, start, "<!"):
        end = end_of_declaration(scanner, start + 2)
    else:
        return start + 1
    if end != UNFINISHED:
        add_text(scanner, start)
        add(scanner, OTHER_MARKUP, end)
    return end


cdef void add_all(Scanner* scanner) noexcept nogil:
    cdef int64_t at = 0, start
    cdef const uint8_t* found
    scanner.count = scanner.done = 0
    while at < scanner.size:
        found = <const uint8_t*>memchr(scanner.text + at, c"<", scanner.size - at)
        if found == NULL:
            break
        start = found - scanner.text
        at = add_markup(scanner, start)
        if at == UNFINISHED:
            add_text(scanner, start)
            return
    add_text(scanner, scanner.size)


def scan(const uint8_t[::1] data, bint has_scripts, bint is_html):
    cdef Scanner scanner = Scanner(&data[0], data.shape[0], has_scripts, is_html, NULL, 0, 0)
    with nogil:
        add_all(&scanner)
    parts = np.empty((scanner.count, 4), np.int64)
    cdef int64_t[:, ::1] table = parts
    scanner.table = &table[0, 0]
    with nogil:
        add_all(&scanner)
    return parts


def pair_tags(const int64_t[::1] kinds, const int64_t[::1] names, int64_t name_count):
    partners = np.full(kinds.shape[0], -1, np.int64)
    cdef int64_t[::1] partner = partners
    cdef int64_t[::1] stack = np.empty(kinds.shape[0], np.int64)
    cdef int64_t[::1] open_counts = np.zeros(name_count, np.int64)
    cdef int64_t part, top, depth = 0
    with nogil:
        for part in range(kinds.shape[0]):
            if kinds[part] == OPENING:
                stack[depth] = part
                depth += 1
                open_counts[names[part]] += 1
            while kinds[part] == CLOSING and open_counts[names[part]]:
                depth -= 1
                top = stack[depth]
                open_counts[names[top]] -= 1
                if names[top] == names[part]:
                    partner[top], partner[part] = part, top
                    break
    return partners
