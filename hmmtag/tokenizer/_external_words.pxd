# What an external lexicon says about where words end, as features. Saved models depend on each feature's column.
#
# Words are sought in a row of units. A unit is a letter in a script without spaces, and a syllable in Vietnamese.

from libc.stdint cimport int32_t, int64_t, uint64_t

from hmmtag.hmm._external_lexicon cimport ABSENT, EMPTY_WORD, ExternalLexicon, categories_of, class_of, find_class
from hmmtag.text._hashing cimport mix
from hmmtag.tokenizer._characters cimport LONGEST_WORD, Character, extend_hash, hash_run
from hmmtag.tokenizer._logistic cimport pair, triple

cdef enum:
    # What a path pays for a unit that it takes as a word though it is not listed.
    UNLISTED_COST = 20
    # Greater lengths of the longest words count as this. A margin is counted in steps, up to so many each way.
    LONG_WORD = 6
    MARGIN_STEP = 3
    MOST_STEPS = 5
    PATH_FEATURES = 16
    LISTED_PART_FEATURES = 5


cdef struct Unit:
    # Its characters, and whether it may join the next in a word. All the rest is about the gap before it.
    int64_t start, end
    bint may_join
    # The lengths in units of the longest listed words that end at, begin at and cover the gap.
    int32_t ending, beginning, covering
    # The likeliest path through the listed words: how much likelier it is with a cut here than with none, in steps.
    int32_t margin
    # Whether that path cuts here, how far its words reach to the left and to the right, and their classes.
    int32_t is_cut, left_length, right_length, left_class, right_class
    # The costs of the best paths from here to the end, from the start to here, and of a whole one with no cut here.
    int64_t ahead, behind, across


cdef struct Edge:
    int64_t length, word_class, cost


cdef inline int64_t list_edges(
    const ExternalLexicon* words, const Character* letters, const Unit* units, bint are_spaced, Edge* edges
) noexcept nogil:
    # The first unit alone, and then the longer words that begin with it. Returns their number.
    cdef uint64_t hash = EMPTY_WORD
    cdef int64_t unit, found, count = 1
    edges[0] = Edge(1, 0, UNLISTED_COST)
    for unit in range(LONGEST_WORD):
        hash = extend_hash(hash, letters, units[unit].start, units[unit].end)
        found = find_class(words, hash)
        if found > 0:
            count += unit > 0
            edges[count - 1] = Edge(unit + 1, found, words.costs[found])
        if found == ABSENT or not units[unit].may_join:
            break
        if are_spaced:
            hash = mix(hash, c" ")
    return count


cdef inline void match_units(
    const ExternalLexicon* words, const Character* letters, Unit* units, int64_t count, bint are_spaced
) noexcept nogil:
    # Fills in a run of units, of which all but the last may join the next. They start as zeros, with one to spare.
    # ahead[gap] = the least over the edges from it of cost + ahead[end]; behind[gap] is the same from the left.
    cdef Edge edges[LONGEST_WORD]
    cdef int64_t first, k, gap, end, length, margin
    for first in range(count - 1, -1, -1):
        unit = units + first
        unit.ahead = unit.behind = unit.across = 1LL << 60
        for k in range(list_edges(words, letters, unit, are_spaced, edges)):
            if edges[k].cost + unit[edges[k].length].ahead <= unit.ahead:
                unit.ahead = edges[k].cost + unit[edges[k].length].ahead
                unit.right_length, unit.right_class = edges[k].length, edges[k].word_class

    units[0].behind = 0
    for first in range(count):
        unit = units + first
        margin = min(max(unit.across - unit.behind - unit.ahead, -MARGIN_STEP * MOST_STEPS), MARGIN_STEP * MOST_STEPS)
        unit.margin = (margin + MARGIN_STEP * (MOST_STEPS + 1)) // MARGIN_STEP
        for k in range(list_edges(words, letters, unit, are_spaced, edges)):
            end = edges[k].length
            unit[end].behind = min(unit[end].behind, unit.behind + edges[k].cost)
            length = unit.beginning = min(end, LONG_WORD) if edges[k].word_class else 0
            unit[end].ending = max(unit[end].ending, length * unit[end - 1].may_join)
            for gap in range(1, end):
                unit[gap].covering = max(unit[gap].covering, length)
                unit[gap].across = min(unit[gap].across, unit.behind + edges[k].cost + unit[end].ahead)

    unit = units
    while unit < units + count:
        unit.is_cut, end = True, unit.right_length
        for gap in range(1, end):
            unit[gap].right_length, unit[gap].right_class = end - gap, unit.right_class
        for gap in range(1, end + unit[end - 1].may_join):
            unit[gap].left_length, unit[gap].left_class = gap, unit.right_class
        unit += end


cdef inline void add_path(
    const ExternalLexicon* words, const Unit* gap, uint64_t before, uint64_t after, uint64_t* out
) noexcept nogil:
    # `before` and `after` are the spellings of the units on the two sides of the gap.
    cdef uint64_t left = categories_of(words, gap.left_class), right = categories_of(words, gap.right_class)
    cdef uint64_t left_side = pair(gap.is_cut, gap.left_length), right_side = pair(gap.is_cut, gap.right_length)
    out[:PATH_FEATURES] = [
        gap.covering,
        pair(gap.ending, gap.beginning),
        triple(gap.ending, gap.beginning, gap.covering),
        gap.is_cut,
        gap.margin,
        pair(left_side, right_side),
        triple(left_side, right_side, gap.margin),
        triple(left_side, right_side, left),
        triple(left_side, right_side, right),
        triple(gap.is_cut, left, right),
        pair(left_side, words.costs[gap.left_class]),
        pair(right_side, words.costs[gap.right_class]),
        pair(left_side, before),
        pair(right_side, after),
        triple(left_side, right_side, before),
        triple(left_side, right_side, after),
    ]


cdef inline void add_listed_parts(
    const ExternalLexicon* words, const Character* letters, int64_t start, int64_t gap, int64_t end, uint64_t* out
) noexcept nogil:
    # The features of the two words that a cut would leave, and of the one that they make together.
    start, end = max(start, gap - LONGEST_WORD), min(end, gap + LONGEST_WORD)
    cdef uint64_t left = categories_of(words, class_of(words, extend_hash(EMPTY_WORD, letters, start, gap)))
    cdef uint64_t right = categories_of(words, class_of(words, extend_hash(EMPTY_WORD, letters, gap, end)))
    cdef bint is_whole = categories_of(words, class_of(words, extend_hash(EMPTY_WORD, letters, start, end))) > 0
    cdef uint64_t kinds = pair(letters[gap - 1].kind, letters[gap].kind)
    out[:LISTED_PART_FEATURES] = [
        pair(triple(kinds, left > 0, right > 0), is_whole),
        triple(kinds, left, is_whole),
        triple(kinds, right, is_whole),
        triple(hash_run(letters, start, gap), right > 0, is_whole),
        triple(hash_run(letters, gap, end), left > 0, is_whole),
    ]
