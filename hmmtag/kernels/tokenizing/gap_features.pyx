"""What a classifier sees of the gap between two characters. Saved models depend on each feature's column."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from hmmtag.kernels.tokenizing.characters cimport hash_run
from hmmtag.kernels.tokenizing.features cimport LONGEST_WORD, Entry, Lexicon, entry_of, lexicon_of, pair, triple
from hmmtag.kernels.tokenizing.token_rules cimport CUT

cdef enum:
    # Greater lengths count as this.
    LONG = 6
    # How many characters a window has on each side of its gap.
    REACH = 4
    PART_FEATURES = 23
    MATCH_FEATURES = 7
    CHARACTER_NGRAM_COUNT = 18
    KIND_NGRAM_COUNT = 9

# The start and end of each n-gram, counted from the gap.
cdef int CHARACTER_NGRAMS[CHARACTER_NGRAM_COUNT][2]
CHARACTER_NGRAMS = [
    *[[start, start + 1] for start in range(-3, 3)],
    *[[start, start + 2] for start in range(-3, 2)],
    *[[start, start + 3] for start in range(-3, 1)],
    *[[start, start + 4] for start in range(-4, 1, 2)],
]
cdef int KIND_NGRAMS[KIND_NGRAM_COUNT][2]
KIND_NGRAMS = [[-1, 0], [0, 1], [-1, 1], [-2, 1], [-1, 2], [-2, 2], [-3, 0], [0, 3], [-4, 4]]


cdef struct Text:
    const uint32_t* folded
    const uint32_t* kinds
    int64_t size


# A row of tokenizing.gaps.Gaps.
cdef struct Gap:
    int64_t place
    int64_t verdict
    int64_t start
    int64_t end
    int64_t left_start
    int64_t right_end


cdef inline int64_t before(const Text* text, int64_t place) noexcept nogil:
    # Before the first character comes the last, which is a newline.
    return place - 1 if place else text.size - 1


cdef void add_parts(const Text* text, const Lexicon* lexicon, const Gap* gap, uint64_t* out) noexcept nogil:
    # The features of the two words that a cut would leave.
    cdef int64_t place = gap.place
    cdef int64_t start = max(gap.left_start, place - LONGEST_WORD), end = min(gap.right_end, place + LONGEST_WORD)
    cdef uint64_t left = hash_run(text.folded, start, place), right = hash_run(text.folded, place, end)
    cdef Entry of_left = entry_of(lexicon, left), of_right = entry_of(lexicon, right)
    cdef Entry of_whole = entry_of(lexicon, hash_run(text.folded, start, end))
    cdef uint64_t left_length = min(place - start, LONG), right_length = min(end - place, LONG)
    cdef uint64_t next_letter = text.folded[place], last_letter = text.folded[before(text, end)]
    cdef uint64_t previous_kind = text.kinds[before(text, place)], next_kind = text.kinds[place]
    cdef uint64_t context = triple(previous_kind, next_kind, gap.verdict)
    out[:PART_FEATURES] = [
        gap.verdict,
        context,
        # The spelling of a part, as of a clitic, with what is known of the other.
        left,
        right,
        triple(left, right, text.kinds[start]),
        triple(context, text.kinds[start], of_left.usage),
        pair(left, of_right.usage),
        pair(right, of_left.usage),
        pair(left, right_length),
        pair(right, left_length),
        pair(left, next_letter),
        pair(left, of_right.category),
        pair(right, of_left.category),
        pair(left, hash_run(text.folded, max(end - 2, place), end)),
        pair(next_kind, left_length),
        pair(previous_kind, right_length),
        pair(left, hash_run(text.folded, place, min(place + 2, end))),
        triple(left, last_letter, right_length),
        triple(next_letter, last_letter, right_length),
        # Whether the parts are known, or rather the two together.
        pair(context, of_whole.usage),
        triple(context, of_left.usage, left_length),
        triple(context, of_right.usage, right_length),
        triple(of_left.usage, of_right.usage, of_whole.usage),
    ]


cdef void add_matches(const Text* text, int64_t place, const uint8_t* lengths, uint64_t* out) noexcept nogil:
    # The features of the longest known words that end at, begin at and cover the gap.
    cdef uint64_t ending = min(lengths[0], LONG), beginning = min(lengths[1], LONG), covering = min(lengths[2], LONG)
    out[:MATCH_FEATURES] = [
        ending,
        beginning,
        covering,
        pair(ending, beginning),
        triple(ending, beginning, covering),
        triple(text.folded[before(text, place)], beginning, covering > 0),
        triple(text.folded[place], ending, covering > 0),
    ]


cdef void add_ngrams(const uint32_t* codes, const Gap* gap, int ngrams[][2], int count, uint64_t* out) noexcept nogil:
    cdef uint64_t window[2 * REACH]
    cdef int64_t ngram, at, offset
    for offset in range(2 * REACH):
        at = gap.place - REACH + offset
        window[offset] = codes[at] if gap.start <= at < gap.end else 0
    for ngram in range(count):
        out[ngram] = 0
        for offset in range(REACH + ngrams[ngram][0], REACH + ngrams[ngram][1]):
            out[ngram] = pair(out[ngram], window[offset])


def features_of_gaps(
    const uint32_t[::1] folded, const uint32_t[::1] kinds, const int64_t[:, :] gaps, words,
    const uint8_t[:, ::1] matches,
):
    cdef int64_t first_ngram = PART_FEATURES + (0 if matches is None else MATCH_FEATURES)
    cdef int64_t first_kind = first_ngram + CHARACTER_NGRAM_COUNT
    features = np.empty((gaps.shape[1], first_kind + KIND_NGRAM_COUNT), np.uint64)
    cdef uint64_t[:, ::1] out = features
    cdef Text text = Text(&folded[0], &kinds[0], folded.shape[0])
    cdef Lexicon lexicon = lexicon_of(words)
    cdef Gap gap
    cdef int64_t row
    with nogil:
        for row in range(gaps.shape[1]):
            gap = Gap(gaps[0, row], gaps[1, row], gaps[2, row], gaps[3, row], gaps[4, row], gaps[5, row])
            add_parts(&text, &lexicon, &gap, &out[row, 0])
            if first_ngram > PART_FEATURES:
                add_matches(&text, gap.place, &matches[gap.place, 0], &out[row, PART_FEATURES])
            add_ngrams(text.folded, &gap, CHARACTER_NGRAMS, CHARACTER_NGRAM_COUNT, &out[row, first_ngram])
            add_ngrams(text.kinds, &gap, KIND_NGRAMS, KIND_NGRAM_COUNT, &out[row, first_kind])
    return features


def describe_gaps(const uint8_t[::1] verdicts, const int64_t[::1] starts, const int64_t[::1] ends,
                  const int64_t[::1] places):
    gaps = np.empty((6, places.shape[0]), np.int64)
    cdef int64_t[:, ::1] out = gaps
    cdef int64_t row, place, piece = 0, left = 0, right = 0, previous = 0
    with nogil:
        for row in range(places.shape[0]):
            place = places[row]
            while ends[piece] < place:
                piece += 1
            # The places rise, so each search goes on from the last, and a long word is read only once.
            left = max(left, starts[piece])
            for previous in range(max(previous, left), place):
                if verdicts[previous] >= CUT:
                    left = previous
            right = max(right, place + 1)
            while right < ends[piece] and verdicts[right] < CUT:
                right += 1
            out[0, row] = place
            out[1, row] = verdicts[place]
            out[2, row] = starts[piece]
            out[3, row] = ends[piece]
            out[4, row] = left
            out[5, row] = right
    return gaps
