"""Leftmost longest matches of an automaton, in time that is linear in the number of words.

From the end of each sentence backwards, `reach[state]` is the furthest end of a match that has this word in that state:

    reach[word, state] = max(reach[word + 1, next] for each successor) if the word meets the state's condition, else 0

State 0 stands before a match and after it, so reach[word + 1, 0] = word + 1.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t


def longest_matches(
    const uint8_t[:, ::1] meets,
    const int64_t[::1] conditions,
    const int64_t[::1] offsets,
    const int64_t[::1] successors,
    const int64_t[::1] bounds,
):
    cdef int64_t state_count = conditions.shape[0], word_count = meets.shape[1]
    if bounds[0] < 0 or bounds[bounds.shape[0] - 1] != word_count or (np.diff(bounds) < 0).any():
        raise ValueError("the sentences do not fit the words")
    match_ends = np.zeros(word_count, np.int64)
    cdef int64_t[::1] longest = match_ends
    # The rows of even and odd words take turns.
    cdef int64_t[:, ::1] reach = np.zeros((2, state_count), np.int64)
    cdef int64_t sentence, word, state, edge, end, now, later
    with nogil:
        for sentence in range(bounds.shape[0] - 1):
            for state in range(state_count):
                reach[bounds[sentence + 1] & 1, state] = 0
            for word in range(bounds[sentence + 1] - 1, bounds[sentence] - 1, -1):
                now = word & 1
                later = 1 - now
                reach[later, 0] = word + 1
                reach[now, 0] = 0
                for state in range(1, state_count):
                    end = 0
                    if meets[conditions[state], word]:
                        for edge in range(offsets[state], offsets[state + 1]):
                            end = max(end, reach[later, successors[edge]])
                    reach[now, state] = end
                for edge in range(offsets[1]):
                    longest[word] = max(longest[word], reach[now, successors[edge]])

        # No match begins inside the one before it.
        end = 0
        for word in range(word_count):
            if word < end:
                longest[word] = 0
            else:
                end = longest[word]
    starts = np.flatnonzero(match_ends)
    return starts, match_ends[starts]
