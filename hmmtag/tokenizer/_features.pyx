"""What a classifier sees of a gap between characters, or of a token. Saved models depend on each feature's column."""

from libc.stdint cimport int64_t, uint32_t, uint64_t, uint8_t

import numpy as np

from hmmtag.text._hashing cimport position_if_any
from hmmtag.tokenizer._characters cimport CUTTING, hash_run


cdef enum:
    # Greater lengths count as this.
    LONG_RUN = 6
    # How many characters a window has on each side of its gap.
    REACH = 4
    PART_FEATURES = 23
    MATCH_FEATURES = 7
    CLASS_FEATURES = 2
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


cdef struct PieceText:
    const uint32_t* folded
    const uint32_t* kinds
    int64_t size


# A table of gaps is [field, gap], with these fields.
cdef struct Gap:
    int64_t place
    int64_t verdict
    # The characters that may be looked at.
    int64_t start, end
    # Where the word that would end at the gap starts, and where the one that would start there ends.
    int64_t left_start, right_end


cdef inline int64_t before(const PieceText* text, int64_t place) noexcept nogil:
    # Before the first character comes the last, which is a newline.
    return place - 1 if place else text.size - 1


cdef void add_parts(const PieceText* text, const Lexicon* lexicon, const Gap* gap, uint64_t* out) noexcept nogil:
    # The features of the two words that a cut would leave.
    cdef int64_t place = gap.place
    cdef int64_t start = max(gap.left_start, place - LONGEST_WORD), end = min(gap.right_end, place + LONGEST_WORD)
    cdef uint64_t left = hash_run(text.folded, start, place), right = hash_run(text.folded, place, end)
    cdef Entry of_left = entry_of(lexicon, left), of_right = entry_of(lexicon, right)
    cdef Entry of_whole = entry_of(lexicon, hash_run(text.folded, start, end))
    cdef uint64_t left_length = min(place - start, LONG_RUN), right_length = min(end - place, LONG_RUN)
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


cdef void add_classes(const PieceText* text, const Lexicon* lexicon, const Gap* gap, uint64_t* out) noexcept nogil:
    # The part of speech of each part, by which one clitic teaches the others of its class. A hyphen is passed over.
    cdef int64_t place = gap.place, first = place + (text.folded[place] == c"-")
    cdef uint64_t context = triple(text.kinds[before(text, place)], text.kinds[place], gap.verdict)
    cdef Entry left = entry_of(lexicon, hash_run(text.folded, max(gap.left_start, place - LONGEST_WORD), place))
    cdef Entry right = entry_of(lexicon, hash_run(text.folded, first, min(gap.right_end, place + LONGEST_WORD)))
    out[:CLASS_FEATURES] = [pair(context, right.category), pair(context, left.category)]


cdef void add_matches(const PieceText* text, int64_t place, const uint8_t* lengths, uint64_t* out) noexcept nogil:
    # The features of the longest known words that end at, begin at and cover the gap.
    cdef uint64_t ending = min(lengths[0], LONG_RUN), beginning = min(lengths[1], LONG_RUN)
    cdef uint64_t covering = min(lengths[2], LONG_RUN)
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


def gap_features(characters, const int64_t[:, :] gaps, words, const uint8_t[:, ::1] matches=None):
    cdef const uint32_t[::1] folded = characters.folded, kinds = characters.kinds
    cdef int64_t first_ngram = PART_FEATURES + (0 if matches is None else MATCH_FEATURES)
    cdef int64_t first_kind = first_ngram + CHARACTER_NGRAM_COUNT
    cdef int64_t first_class = first_kind + KIND_NGRAM_COUNT
    features = np.empty((gaps.shape[1], first_class + CLASS_FEATURES), np.uint64)
    cdef uint64_t[:, ::1] out = features
    cdef PieceText text = PieceText(&folded[0], &kinds[0], folded.shape[0])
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
            add_classes(&text, &lexicon, &gap, &out[row, first_class])
    return features


def find_gaps(pieces, const uint8_t[::1] verdicts, contexts=None):
    cdef const uint32_t[::1] kinds = pieces.kinds
    cdef const int64_t[::1] ends = pieces.ends
    cdef bint takes_all = contexts is None
    cdef Index index = Index(NULL, NULL, NULL, 0, 0) if takes_all else index_of(contexts)
    gaps = np.empty((6, kinds.shape[0]), np.int64)
    cdef int64_t[:, ::1] out = gaps
    cdef int64_t piece, start, place, left, right = 0, count = 0
    with nogil:
        for piece in range(ends.shape[0]):
            start = left = ends[piece - 1] + 1 if piece else 0
            for place in range(start + 1, ends[piece]):
                if takes_all or position_if_any(&index, triple(kinds[place - 1], kinds[place], verdicts[place])) >= 0:
                    # Each search goes on from the last, so a long word is read only once.
                    right = max(right, place + 1)
                    while right < ends[piece] and not verdicts[right] & CUTTING:
                        right += 1
                    out[0, count], out[1, count] = place, verdicts[place]
                    out[2, count], out[3, count] = start, ends[piece]
                    out[4, count], out[5, count] = left, right
                    count += 1
                left = place if verdicts[place] & CUTTING else left
    return gaps[:, :count]


cdef enum:
    # Greater lengths count as this.
    LONG_TOKEN = 5
    SENTENCE_END_FEATURES = 24
    CLAUSE_FEATURES = 10
    # A clause is measured up to so many tokens.
    LONG_CLAUSE = 6
    MULTIWORD_FEATURES = 10


cdef struct Text:
    # By character.
    const uint32_t* folded
    const uint32_t* kinds
    # By token.
    const int64_t* starts
    const int64_t* ends
    const uint8_t* ends_paragraph
    Lexicon lexicon


cdef struct Token:
    uint64_t word
    uint64_t prefix
    uint64_t suffix
    uint64_t first_kind
    uint64_t last_kind
    uint64_t length
    uint64_t usage
    uint64_t category


cdef Text text_of(text, words) except *:
    # A view of a tokenizer.tokens.RunningText, which the caller must keep.
    cdef const uint32_t[::1] folded = text.characters.folded, kinds = text.characters.kinds
    cdef const int64_t[::1] starts = text.starts, ends = text.ends
    cdef const uint8_t[::1] ends_paragraph = text.ends_paragraph
    return Text(&folded[0], &kinds[0], &starts[0], &ends[0], &ends_paragraph[0], lexicon_of(words))


cdef Token neighbour(const Text* text, int64_t token, int64_t distance) noexcept nogil:
    # All is zero where a paragraph ends in between. The text's last token ends one.
    cdef int64_t between
    for between in range(token + min(distance, 0), token + max(distance, 0)):
        if between < 0 or text.ends_paragraph[between]:
            return Token(0, 0, 0, 0, 0, 0, 0, 0)
    cdef int64_t start = text.starts[token + distance], end = text.ends[token + distance]
    cdef uint64_t word = hash_run(text.folded, start, min(end, start + LONGEST_WORD))
    cdef Entry entry = entry_of(&text.lexicon, word)
    return Token(
        word=word,
        prefix=hash_run(text.folded, start, min(end, start + 2)),
        suffix=hash_run(text.folded, max(start, end - 2), end),
        first_kind=text.kinds[start],
        last_kind=text.kinds[end - 1],
        length=min(end - start, LONG_TOKEN),
        usage=entry.usage,
        category=entry.category,
    )


cdef void add_sentence_end(const Text* text, int64_t token, bint touches, bint by_rules, uint64_t* out) noexcept nogil:
    cdef Token earlier = neighbour(text, token, -2), previous = neighbour(text, token, -1)
    cdef Token own = neighbour(text, token, 0), following = neighbour(text, token, 1)
    cdef uint64_t mark = triple(own.last_kind, touches, by_rules)
    cdef uint64_t context = pair(mark, following.first_kind)
    cdef uint64_t previous_shape = triple(previous.first_kind, previous.last_kind, previous.length)
    out[:SENTENCE_END_FEATURES] = [
        by_rules,
        mark,
        context,
        own.word,
        own.suffix,
        following.word,
        following.first_kind,
        pair(following.first_kind, following.category),
        pair(own.word, following.word),
        pair(own.word, following.first_kind),
        pair(own.word, previous.word),
        pair(own.category, following.category),
        pair(context, following.word),
        pair(context, following.prefix),
        pair(context, following.suffix),
        triple(pair(context, following.last_kind), following.length, following.usage),
        triple(pair(context, own.first_kind), own.length, own.usage),
        triple(context, previous.category, own.category),
        pair(mark, previous.word),
        pair(mark, previous.suffix),
        pair(mark, previous.category),
        triple(mark, previous_shape, previous.usage),
        pair(mark, earlier.word),
        triple(mark, previous_shape, earlier.last_kind),
    ]


cdef inline uint64_t shape_of(const Text* text, int64_t token) noexcept nogil:
    # Training sees no more than this of a date or an address.
    return hash_run(text.kinds, text.starts[token], min(text.ends[token], text.starts[token] + LONG_CLAUSE))


cdef void add_clause(const Text* text, int64_t token, const uint8_t* by_rules, uint64_t* out) noexcept nogil:
    # A greeting, a signature or a heading is short, and so is often what follows it.
    cdef Token previous = neighbour(text, token, -1), own = neighbour(text, token, 0)
    cdef Token following = neighbour(text, token, 1), later = neighbour(text, token, 2)
    cdef int64_t since = 0, until = 1
    while since < min(LONG_CLAUSE, token) and not by_rules[token - since - 1]:
        since += 1
    while until < LONG_CLAUSE and not by_rules[token + until]:
        until += 1
    cdef uint64_t context = triple(own.last_kind, by_rules[token], following.first_kind)
    cdef uint64_t opening = neighbour(text, token, -since).word if since < LONG_CLAUSE else 0
    out[:CLAUSE_FEATURES] = [
        pair(context, since),
        pair(context, until),
        triple(context, opening, since),
        triple(pair(context, since), own.first_kind, following.usage),
        triple(context, following.category, later.category),
        triple(context, following.category, later.first_kind),
        triple(context, previous.word, own.word),
        triple(pair(context, own.category), following.category, following.usage),
        pair(context, shape_of(text, token)),
        pair(context, shape_of(text, token + 1)),
    ]


cdef void add_multiword_use(const Text* text, int64_t token, uint64_t* out) noexcept nogil:
    cdef Token earlier = neighbour(text, token, -2), previous = neighbour(text, token, -1)
    cdef Token own = neighbour(text, token, 0), following = neighbour(text, token, 1)
    out[:MULTIWORD_FEATURES] = [
        own.first_kind,
        previous.word,
        previous.suffix,
        previous.category,
        earlier.word,
        following.word,
        following.category,
        pair(earlier.category, previous.category),
        pair(earlier.word, previous.category),
        pair(previous.category, following.category),
    ]
    cdef int64_t column
    for column in range(MULTIWORD_FEATURES):
        out[column] = pair(out[column], own.word)


def sentence_end_features(running_text, const uint8_t[::1] by_rules, const int64_t[::1] tokens, words):
    features = np.empty((tokens.shape[0], SENTENCE_END_FEATURES + CLAUSE_FEATURES), np.uint64)
    cdef uint64_t[:, ::1] out = features
    cdef const uint8_t[::1] touches = running_text.touches
    cdef Text text = text_of(running_text, words)
    cdef int64_t row
    with nogil:
        for row in range(tokens.shape[0]):
            add_sentence_end(&text, tokens[row], touches[tokens[row]], by_rules[tokens[row]], &out[row, 0])
            add_clause(&text, tokens[row], &by_rules[0], &out[row, SENTENCE_END_FEATURES])
    return features


def multiword_use_features(running_text, const int64_t[::1] tokens, words):
    features = np.empty((tokens.shape[0], MULTIWORD_FEATURES), np.uint64)
    cdef uint64_t[:, ::1] out = features
    cdef Text text = text_of(running_text, words)
    cdef int64_t row
    with nogil:
        for row in range(tokens.shape[0]):
            add_multiword_use(&text, tokens[row], &out[row, 0])
    return features
