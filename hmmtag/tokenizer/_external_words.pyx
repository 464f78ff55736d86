"""Finding an external lexicon's words in a text. Saved models depend on the values."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

import numpy as np

from hmmtag.hmm._external_lexicon cimport ABSENT, EMPTY_WORD, ExternalLexicon, class_of, find_class, open_lexicon
from hmmtag.text._hashing cimport mix
from hmmtag.tokenizer._characters cimport extend_hash
from hmmtag.tokenizer._features cimport LONGEST_WORD

cpdef enum:
    # What a path pays for a unit that it takes as a word though it is not listed.
    UNLISTED_COST = 20
    # Greater lengths of the longest words count as this. A margin is counted in steps, up to so many each way.
    LONG_WORD = 6
    MARGIN_STEP = 3
    MOST_STEPS = 5

# The fields of `Matches`.
cdef enum:
    ENDING, BEGINNING, COVERING, MARGIN, IS_CUT, LEFT_LENGTH, RIGHT_LENGTH, LEFT_CLASS, RIGHT_CLASS, FIELD_COUNT


cdef struct Units:
    const uint32_t* folded
    const int64_t* starts
    const int64_t* ends
    const uint8_t* may_join
    bint are_spaced
    int64_t count


cdef struct Edge:
    int64_t end, word_class, cost


def classes_of_runs(const uint32_t[::1] folded, const int64_t[::1] starts, const int64_t[::1] ends, lexicon):
    cdef ExternalLexicon words
    open_lexicon(&words, lexicon)
    classes = np.empty(starts.shape[0], np.int64)
    cdef int64_t[::1] out = classes
    cdef int64_t run
    with nogil:
        for run in range(starts.shape[0]):
            out[run] = class_of(&words, extend_hash(EMPTY_WORD, &folded[0], starts[run], ends[run]))
    return classes


cdef int64_t list_edges(const ExternalLexicon* words, const Units* units, int64_t first, Edge* edges) noexcept nogil:
    # The unit alone, and then the longer words that begin with it. Returns their number.
    cdef uint64_t hash = EMPTY_WORD
    cdef int64_t unit, found, count = 1
    edges[0] = Edge(first + 1, 0, UNLISTED_COST)
    for unit in range(first, min(first + LONGEST_WORD, units.count)):
        hash = extend_hash(hash, units.folded, units.starts[unit], units.ends[unit])
        found = find_class(words, hash)
        if found > 0:
            count += unit > first
            edges[count - 1] = Edge(unit + 1, found, words.costs[found])
        if found == ABSENT or not units.may_join[unit]:
            break
        if units.are_spaced:
            hash = mix(hash, c" ")
    return count


def match_units(
    const uint32_t[::1] folded, const int64_t[::1] starts, const int64_t[::1] ends, const uint8_t[::1] may_join,
    bint are_spaced, lexicon,
):
    # ahead[gap] = the least over the edges from it of cost + ahead[end]; behind[gap] is the same from the left.
    cdef ExternalLexicon words
    open_lexicon(&words, lexicon)
    cdef int64_t size = starts.shape[0], first, k, gap, length, total, left_length = 0, left_class = 0
    cdef Units units = Units(&folded[0], &starts[0], &ends[0], &may_join[0], are_spaced, size)
    table = np.zeros((FIELD_COUNT, size + 1), np.int64)
    cdef int64_t[:, ::1] out = table, room = np.full((5, size + 1), 1 << 60, np.int64)
    # `across` is the cost of the best path that does not cut at a gap.
    cdef int64_t[::1] ahead = room[0], behind = room[1], across = room[2], best_end = room[3], best_class = room[4]
    cdef Edge edges[LONGEST_WORD]
    cdef Edge edge
    with nogil:
        ahead[size] = behind[0] = 0
        for first in range(size - 1, -1, -1):
            for k in range(list_edges(&words, &units, first, edges)):
                edge = edges[k]
                if edge.cost + ahead[edge.end] <= ahead[first]:
                    ahead[first] = edge.cost + ahead[edge.end]
                    best_end[first], best_class[first] = edge.end, edge.word_class

        for first in range(size):
            total = min(across[first] - behind[first] - ahead[first], MARGIN_STEP * MOST_STEPS)
            out[MARGIN, first] = (max(total, -MARGIN_STEP * MOST_STEPS) + MARGIN_STEP * (MOST_STEPS + 1)) // MARGIN_STEP
            for k in range(list_edges(&words, &units, first, edges)):
                edge = edges[k]
                behind[edge.end] = min(behind[edge.end], behind[first] + edge.cost)
                length = min(edge.end - first, LONG_WORD) if edge.word_class else 0
                out[BEGINNING, first] = length
                out[ENDING, edge.end] = max(out[ENDING, edge.end], length * may_join[edge.end - 1])
                for gap in range(first + 1, edge.end):
                    out[COVERING, gap] = max(out[COVERING, gap], length)
                    across[gap] = min(across[gap], behind[first] + edge.cost + ahead[edge.end])

        first = 0
        while first < size:
            out[IS_CUT, first], out[LEFT_LENGTH, first], out[LEFT_CLASS, first] = True, left_length, left_class
            for gap in range(first, best_end[first]):
                out[RIGHT_LENGTH, gap], out[RIGHT_CLASS, gap] = best_end[first] - gap, best_class[first]
                if gap > first:
                    out[LEFT_LENGTH, gap], out[LEFT_CLASS, gap] = gap - first, best_class[first]
            left_length, left_class = best_end[first] - first, best_class[first]
            first = best_end[first]
            if not may_join[first - 1]:
                left_length = left_class = 0
    return table[:, :size]
