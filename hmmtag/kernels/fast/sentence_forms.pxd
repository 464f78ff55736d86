# What inference.form_cache does for a batch, without the GIL. The sentences that need Python are given up: those with
# a word to normalise, or with a straight quote to direct.

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from hmmtag.kernels.words.forms cimport NOT_FOUND, STRAIGHT_QUOTE, FormTable, Spans, Text, is_plain
from hmmtag.kernels.words.recasing cimport GROWTH, union_of
from hmmtag.kernels.words.spelling cimport LONGEST, first_word


cdef inline void find_rows(
    FormTable forms, const Spans* words, const int64_t* bounds, int64_t sentence_count,
    int64_t* rows, uint8_t* flags, uint8_t* given_up,
) noexcept nogil:
    cdef Text text = Text(words[0], words[0], False)
    cdef int64_t n
    memset(flags, False, words.count)
    for n in range(sentence_count):
        flags[bounds[n]] = True
        flags[first_word_of(forms, words, bounds[n], bounds[n + 1])] = True
    forms.find(&text, rows, flags)
    for n in range(sentence_count):
        given_up[n] = not respell(forms, words, bounds[n], bounds[n + 1], rows, flags)


cdef inline int64_t first_word_of(FormTable forms, const Spans* words, int64_t first, int64_t last) noexcept nogil:
    return first_word(words.data, words.starts, words.ends, first, last) if forms.skips_to_first_word else first


cdef inline bint respell(
    FormTable forms, const Spans* words, int64_t first, int64_t last, int64_t* rows, uint8_t* flags
) noexcept nogil:
    # For the sentence from `first` up to `last`. Returns whether all its rows are now right.
    cdef uint8_t seen = union_of(flags + first, last - first)
    if seen & (NOT_FOUND | STRAIGHT_QUOTE):
        return False
    cdef uint8_t wanted = forms.recaser.flags_to_recase(flags + first, last - first, seen)
    if not wanted:
        return True
    cdef int64_t token, opening_word = first_word_of(forms, words, first, last)
    for token in range(first, last):
        if flags[token] & wanted:
            rows[token] = recased_row(forms, words, token, token == first or token == opening_word)
            if rows[token] < 0:
                return False
    return True


cdef inline int64_t recased_row(FormTable forms, const Spans* words, int64_t token, bint is_first) noexcept nogil:
    # Or -1.
    cdef const uint8_t* start = words.data + words.starts[token]
    cdef const uint8_t* end = words.data + words.ends[token]
    if end - start > LONGEST or not is_plain(start, end, &forms.stays_plain[0]):
        return -1
    cdef uint8_t letters[GROWTH * LONGEST]
    cdef int64_t row, origin = 0
    cdef int64_t size = forms.recaser.recase(start, end, letters)
    cdef Spans recased = Spans(&letters[0], &origin, &size, size, 1)
    cdef Text text = Text(recased, recased, False)
    cdef uint8_t flags = is_first
    forms.find(&text, &row, &flags)
    return row
