"""The rules for where a sentence ends. They serve every model, and a learnt classifier starts from their verdict."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t

from hmmtag.tokenizer._characters cimport (
    BULLET, CLOSER, DIGIT, GREEK, LETTER, LOWER, OPENER, SURE_TERMINAL, TERMINAL, USUALLY_CLOSES, USUALLY_OPENS,
)

cdef enum:
    # A sentence ends where the evidence of the mark and that of the next word add up to ENOUGH.
    WEAK = 1
    STRONG = 2
    ENOUGH = 3
    LONGEST_ABBREVIATION = 3
    MOST_OPENERS = 3
    ELLIPSIS_CODE = 0x2026


cdef struct Text:
    # By character.
    const uint32_t* codes
    const uint16_t* traits
    # By token: its characters, and whether the next token follows with no space.
    const int64_t* starts
    const int64_t* ends
    const uint8_t* touches
    # The end of the paragraph.
    int64_t stop


cdef inline bint is_all(const Text* text, int64_t token, int trait) noexcept nogil:
    cdef int64_t at
    for at in range(text.starts[token], text.ends[token]):
        if not text.traits[at] & trait:
            return False
    return True


cdef inline bint touches_previous(const Text* text, int64_t token) noexcept nogil:
    return token > 0 and text.touches[token - 1]


cdef inline bint is_greek_question_mark(const Text* text, int64_t token) noexcept nogil:
    if text.codes[text.starts[token]] != c";" or not touches_previous(text, token):
        return False
    return text.traits[text.ends[token - 1] - 1] & GREEK


cdef int64_t last_closer(const Text* text, int64_t mark, int trait) noexcept nogil:
    # The last of the tokens with this trait that follow a mark with no space, or else the mark.
    cdef int64_t last = mark
    while last + 1 < text.stop and text.touches[last] and is_all(text, last + 1, trait):
        last += 1
    return last


cdef int64_t last_of_footnotes(const Text* text, int64_t last) noexcept nogil:
    # Marks such as [4] and [12][13] that touch the end of a sentence belong to it.
    while last + 3 < text.stop and text.touches[last] and text.touches[last + 1] and text.touches[last + 2]:
        if text.codes[text.starts[last + 1]] != c"[" or text.codes[text.starts[last + 3]] != c"]":
            break
        if not text.traits[text.starts[last + 2]] & DIGIT:
            break
        last += 3
    return last


cdef int64_t last_spaced_closer(const Text* text, int64_t last) noexcept nogil:
    # French sets its quotes off with spaces.
    while last + 1 < text.stop and not text.touches[last + 1] and is_all(text, last + 1, USUALLY_CLOSES):
        last += 1
    return last


cdef int ending_evidence(const Text* text, int64_t mark) noexcept nogil:
    cdef int64_t at, start = text.starts[mark], end = text.ends[mark], word = mark - 1
    for at in range(start, end):
        if text.codes[at] == ELLIPSIS_CODE or (at > start and text.codes[at - 1] == c"." == text.codes[at]):
            return WEAK
    if end - start == 1 and text.codes[start] == c"." and touches_previous(text, mark):
        # This may be an abbreviation that the model never saw.
        if text.ends[word] - text.starts[word] <= LONGEST_ABBREVIATION or not is_all(text, word, LETTER):
            return WEAK
    return STRONG


cdef int opening_evidence(const Text* text, int64_t token) noexcept nogil:
    if token + 1 < text.stop and not text.touches[token] and is_all(text, token, USUALLY_OPENS):
        token += 1
    # White space follows the last character of a piece, so this stays within the text.
    cdef int64_t start = text.starts[token], at = start
    while at < start + MOST_OPENERS and text.traits[at] & OPENER:
        at += 1
    if text.traits[at] & LETTER:
        return WEAK if text.traits[at] & LOWER else STRONG
    return WEAK if text.traits[at] & DIGIT or text.traits[start] & BULLET else 0


cdef int64_t apply_rules(const Text* text, int64_t token, uint8_t* is_end) noexcept nogil:
    # Marks the end that this token brings about, if any, and gives the last token that it has dealt with.
    cdef int64_t last
    cdef int evidence
    if is_all(text, token, SURE_TERMINAL):
        last = last_closer(text, token, SURE_TERMINAL | CLOSER)
        if text.touches[last]:  # With no space to tell, a quote that can open does.
            last = last_closer(text, token, SURE_TERMINAL | USUALLY_CLOSES)
        last = last_spaced_closer(text, last)
        is_end[last] = True
        return last
    if not (is_all(text, token, TERMINAL) or is_greek_question_mark(text, token)):
        return token
    last = last_of_footnotes(text, last_closer(text, token, CLOSER))
    if text.touches[last]:
        return last
    last = last_spaced_closer(text, last)
    if last + 1 < text.stop:
        evidence = ending_evidence(text, token) if last == token else WEAK
        is_end[last] = evidence + opening_evidence(text, last + 1) >= ENOUGH
    return last


def find_sentence_ends(
    const uint32_t[::1] codes, const uint16_t[::1] traits, const int64_t[::1] starts, const int64_t[::1] ends,
    const uint8_t[::1] touches, const int64_t[::1] paragraph_ends,
):
    is_end = np.zeros(starts.shape[0], np.uint8)
    cdef uint8_t[::1] out = is_end
    cdef Text text = Text(&codes[0], &traits[0], &starts[0], &ends[0], &touches[0], 0)
    cdef int64_t paragraph, token = 0
    with nogil:
        for paragraph in range(paragraph_ends.shape[0]):
            text.stop = paragraph_ends[paragraph]
            while token < text.stop:
                token = apply_rules(&text, token, &out[0]) + 1
            out[text.stop - 1] = True
    return is_end.view(bool)
