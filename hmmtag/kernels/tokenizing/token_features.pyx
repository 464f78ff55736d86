"""What a classifier sees of a token and its neighbours. Saved models depend on each feature's column."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from hmmtag.kernels.tokenizing.characters cimport hash_run
from hmmtag.kernels.tokenizing.features cimport LONGEST_WORD, Entry, Lexicon, entry_of, lexicon_of, pair, triple

cdef enum:
    # Greater lengths count as this.
    LONG = 5
    SENTENCE_END_FEATURES = 24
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
    # A view of a tokenizing.running_text.RunningText, which the caller must keep.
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
        length=min(end - start, LONG),
        usage=entry.usage,
        category=entry.category,
    )


cdef void add_sentence_end(const Text* text, int64_t token, bint touches, bint by_rules, uint64_t* out) noexcept nogil:
    # Only one token after the end is looked at, so that a stream need not wait for more.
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
    features = np.empty((tokens.shape[0], SENTENCE_END_FEATURES), np.uint64)
    cdef uint64_t[:, ::1] out = features
    cdef const uint8_t[::1] touches = running_text.touches
    cdef Text text = text_of(running_text, words)
    cdef int64_t row
    with nogil:
        for row in range(tokens.shape[0]):
            add_sentence_end(&text, tokens[row], touches[tokens[row]], by_rules[tokens[row]], &out[row, 0])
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
