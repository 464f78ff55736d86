"""The facts of a word's spelling, and the hashes by which it finds its key and cluster. Saved models hold these."""

import numpy as np

from hmmtag.base._constants cimport LONGEST_AFFIX


cdef enum:
    PIECES = 9 + 2 * LONGEST_AFFIX


def describe(
    const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, const uint8_t[::1] first,
    const uint8_t[::1] kind_of, const uint32_t[::1] lower_of, clusters,
):
    cdef int64_t i, choice, group, size = starts.shape[0]
    facts = np.empty((4, size), np.int64)
    hashes = np.empty((KEY_CHOICES, size), np.uint64)
    cdef int64_t[:, ::1] fact = facts
    cdef uint64_t[:, ::1] key = hashes
    cdef ClusterIndex index
    open_clusters(&index, clusters)
    cdef Word word
    with nogil:
        for i in range(size):
            read_word(&word, &data[0] + starts[i], &data[0] + ends[i], &kind_of[0], &lower_of[0])
            prefetch_clusters(&index, &word)
            fact[0, i] = word_class(&word, first[i])
            fact[1, i] = LOWER if word.kinds[LOWER] else UPPER if word.kinds[UPPER] else CASELESS
            fact[2, i] = letter_count(&word)
            fact[3, i] = fingerprint(&word, letter_case(&word))
            group = key_group(&index, clusters_of(&index, &word))
            for choice in range(KEY_CHOICES):
                key[choice, i] = key_hash(&word, group, choice)
    return facts[0], facts[1], hashes, facts[2] > 0, facts[3]


def pieces(
    const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, const uint8_t[::1] first,
    const uint8_t[::1] kind_of, const uint32_t[::1] lower_of, clusters,
):
    table = np.empty((PIECES, starts.shape[0]), np.uint64)
    cdef uint64_t[:, ::1] out = table
    cdef ClusterIndex index
    open_clusters(&index, clusters)
    cdef WordClusters found
    cdef int64_t i, length
    cdef Word word
    with nogil:
        for i in range(starts.shape[0]):
            read_word(&word, &data[0] + starts[i], &data[0] + ends[i], &kind_of[0], &lower_of[0])
            prefetch_clusters(&index, &word)
            out[0, i] = word.stems[word.length]
            out[1, i] = word.shape
            out[2, i] = letter_case(&word)
            out[8, i] = min(word.length, 12)
            for length in range(1, LONGEST_AFFIX + 1):
                out[8 + length, i] = suffix(&word, length)
                out[8 + LONGEST_AFFIX + length, i] = word.stems[min(length, word.length)]
            found = clusters_of(&index, &word)
            out[3, i] = found.own
            out[4, i] = found.other
            out[5, i] = found.cases
            out[6, i] = found.title_odds
            out[7, i] = found.rarity
    return table


def first_words(
    const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends, const int64_t[::1] bounds
):
    tokens = np.empty(bounds.shape[0] - 1, np.int64)
    cdef int64_t[::1] out = tokens
    cdef int64_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = first_word(&data[0], &starts[0], &ends[0], bounds[i], bounds[i + 1])
    return tokens
