"""The facts of a word's spelling, and the hashes by which it finds its key and cluster. Saved models hold these."""

import unicodedata

import numpy as np

from hmmtag.base._constants cimport LONGEST_AFFIX
from hmmtag.text._strings cimport span_at, spans_of

cdef enum:
    PIECES = 9 + 2 * LONGEST_AFFIX

_KIND_OF_CATEGORY = {"Lu": UPPER, "Lt": UPPER, "Ll": LOWER, "Nd": DIGIT}


cpdef learn_characters(bytes text):
    cdef const uint8_t* p = text
    cdef const uint8_t* end = p + len(text)
    while p < end:
        code = next_character(&p, end)
        if not KINDS[code]:
            category = unicodedata.category(chr(code))
            LOWER_CASES[code] = ord(chr(code).lower()[0])
            # Last, since it tells other threads that the character is known.
            KINDS[code] = _KIND_OF_CATEGORY.get(category, CASELESS if category[0] in "LM" else OTHER)


learn_characters(bytes(range(128)))


cdef Spans readable(words) except *:
    if not words.data.isascii():
        learn_characters(words.data)
    return spans_of(words)


def describe(words, bint are_first, clusters):
    cdef Spans spans = readable(words)
    cdef int64_t i, choice, group
    facts = np.empty((4, spans.count), np.int64)
    hashes = np.empty((KEY_CHOICES, spans.count), np.uint64)
    cdef int64_t[:, ::1] fact = facts
    cdef uint64_t[:, ::1] key = hashes
    cdef ClusterIndex index = cluster_index(clusters)
    cdef Word word
    with nogil:
        for i in range(spans.count):
            read_word(&word, span_at(&spans, i))
            fact[0, i] = word_class(&word, are_first)
            fact[1, i] = LOWER if word.kinds[LOWER] else UPPER if word.kinds[UPPER] else CASELESS
            fact[2, i] = letter_count(&word)
            fact[3, i] = fingerprint(&word, letter_case(&word))
            group = key_group(&index, clusters_of(&index, &word))
            for choice in range(KEY_CHOICES):
                key[choice, i] = key_hash(&word, group, choice)
    return facts[0], facts[1], hashes, facts[2] > 0, facts[3]


def pieces(words, clusters):
    cdef Spans spans = readable(words)
    table = np.empty((PIECES, spans.count), np.uint64)
    cdef uint64_t[:, ::1] out = table
    cdef ClusterIndex index = cluster_index(clusters)
    cdef int64_t i, length
    cdef Word word
    with nogil:
        for i in range(spans.count):
            read_word(&word, span_at(&spans, i))
            found = clusters_of(&index, &word)
            out[0, i], out[1, i], out[2, i] = word.stems[word.length], word.shape, letter_case(&word)
            out[3, i], out[4, i], out[5, i] = found.own, found.other, found.cases
            out[6, i], out[7, i], out[8, i] = found.title_odds, found.rarity, min(word.length, 12)
            for length in range(1, LONGEST_AFFIX + 1):
                out[8 + length, i] = suffix(&word, length)
                out[8 + LONGEST_AFFIX + length, i] = word.stems[min(length, word.length)]
    return table


def first_words(words, const int64_t[::1] bounds, bint skips_to_first_word):
    cdef Spans spans = spans_of(words)
    marks = np.zeros(spans.count, bool)
    cdef uint8_t[::1] is_first = marks
    cdef int64_t sentence, token
    for sentence in range(bounds.shape[0] - 1):
        for token in range(bounds[sentence], bounds[sentence + 1]):
            is_first[bounds[sentence]] = True
            if not skips_to_first_word:
                break
            if has_letter(span_at(&spans, token)):
                is_first[token] = True
                break
    return marks


cdef inline bint has_letter(Span word) noexcept nogil:
    # By Unicode's blocks of punctuation and symbols, for it is asked before the characters have been described.
    cdef const uint8_t* p = word.text
    while p < word.text + word.length:
        code = next_character(&p, word.text + word.length)
        if code < 0xC0:
            if c"a" <= code | 32 <= c"z":
                return True
        elif not (0x2000 <= code < 0x2C00 or 0x3000 <= code < 0x3040 or 0xFF00 <= code <= 0xFF20):
            return True
    return False
