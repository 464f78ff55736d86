"""The rules that cut pieces into tokens. They serve every model, and a learnt classifier starts from them.

_token_patterns.pxd finds where a token or a compound ends, and this cuts compounds by the corpus's conventions.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from hmmtag.tokenizer._characters cimport *
from hmmtag.tokenizer._token_patterns cimport *

cdef enum:
    MOST_CLITICS = 3  # shouldn't've
    LONGEST_AFFIX = 12
    # A whole word is looked for among so many tokens and characters in a row.
    MOST_JOINED = 12
    LONGEST_JOINED = 100


cdef struct Scanner:
    # By character.
    const uint8_t* skeleton
    const Character* letters
    uint8_t* verdicts
    Lexicon lexicon
    bint is_english, splits_hyphens, splits_slashes


cdef inline bint is_apostrophe(uint8_t character) noexcept nogil:
    return character == c"'" or character == c"`"


cdef inline uint32_t usage_of(const Scanner* scanner, int64_t start, int64_t end) noexcept nogil:
    if end - start > LONGEST_AFFIX:
        return 0
    cdef uint64_t state = hash_run(scanner.letters, start, start)
    cdef int64_t at
    for at in range(start, end):
        state = mix(state, c"'" if is_apostrophe(scanner.skeleton[at]) else scanner.letters[at].folded)
    return entry_of(&scanner.lexicon, state).usage


cdef inline void keep(Scanner* scanner, int64_t start, int64_t end, uint8_t verdict) noexcept nogil:
    # Gives the verdict to every gap inside these characters.
    cdef int64_t at
    for at in range(start + 1, end):
        scanner.verdicts[at] = verdict


cdef int64_t match_name(const Scanner* scanner, int64_t start) noexcept nogil:
    # A function word shows that a dash or a stop only lacks its space: `--and so`, `good.it was`.
    cdef const uint8_t* text = scanner.skeleton
    cdef int64_t end = match_version(text, start) or match_path(text, start) or match_entity(text, start)
    if end:
        return end
    end = match_option(text, start) or match_identifier(text, start)
    cdef int64_t word = start + 2 if text[start] == c"-" else skip_word(text, start) + 1
    if end > word and text[word - 1] != c"_" and usage_of(scanner, word, end) & FUNCTION_WORD:
        return NO_MATCH
    return end or match_with_signs(text, start)


cdef inline bint is_code(const uint8_t* text, int64_t start, int64_t end) noexcept nogil:
    # It goes from letters to digits and back, as B2B and a8f3c9 do.
    cdef int64_t at, changes = 0
    for at in range(start + 1, end):
        if is_digit(text[at - 1]) != is_digit(text[at]):
            changes += is_letter(text[at - 1]) or is_letter(text[at])
    return changes > 1


cdef void cut_unit_or_fused(Scanner* scanner, int64_t start, int64_t end) noexcept nogil:
    # 10|am and gon|na
    cdef int64_t unit = start, fused
    if is_code(scanner.skeleton, start, end):
        keep(scanner, start, end, FIXED)
        return
    while unit < end and (is_digit(scanner.skeleton[unit]) or is_one_of(scanner.skeleton[unit], ".,:")):
        unit += 1
    if unit == start and is_digit(scanner.skeleton[end - 1]) and may_begin_name(scanner.skeleton[start]):
        keep(scanner, start, end, WHOLE)  # mp3
    elif unit == start:
        fused = start + usage_of(scanner, start, end) // FUSED
        if start < fused < end:
            scanner.verdicts[fused] = BEFORE_CLITIC
    elif unit < end and is_digit(scanner.skeleton[start]) and usage_of(scanner, unit, end) & UNIT:
        scanner.verdicts[unit] = CUT


cdef int64_t clitic_start(const Scanner* scanner, int64_t start, int64_t end) noexcept nogil:
    # A clitic begins with an apostrophe or the letter before one, and leaves a word before it. Else this gives `end`.
    cdef int64_t apostrophe = end - 1, first
    while apostrophe > start and not is_apostrophe(scanner.skeleton[apostrophe]):
        apostrophe -= 1
    for first in range(apostrophe, max(apostrophe - 2, start), -1):
        if usage_of(scanner, first, end) & CLITIC:
            return first
    return end


cdef inline bint is_elided_ending(const Scanner* scanner, int64_t start, int64_t clitic, int64_t end) noexcept nogil:
    # The 'd of lov'd, as against that of he'd and John'd.
    if not scanner.is_english or end != clitic + 2 or scanner.skeleton[end - 1] != c"d":
        return False
    return is_lower(scanner.skeleton[start]) and not usage_of(scanner, start, clitic) & HOST_OF_D


cdef int64_t cut_hyphenated_clitics(Scanner* scanner, int64_t start, int64_t end) noexcept nogil:
    # donne|-le|-moi and va|-t-il. Gives the end of what is left.
    cdef int64_t at, last = end
    for at in range(end - 2, max(start, end - MOST_CLITICS * LONGEST_AFFIX), -1):
        if scanner.skeleton[at] != c"-":
            continue
        if usage_of(scanner, at, last) & CLITIC:
            scanner.verdicts[end] = INSIDE if end < last else scanner.verdicts[end]
        elif usage_of(scanner, at, end) & CLITIC:
            last = end
        else:
            break
        scanner.verdicts[at] = BEFORE_CLITIC
        end = at
    return end


cdef void cut_word(Scanner* scanner, int64_t start, int64_t end) noexcept nogil:
    cdef int64_t apostrophe = start, clitic, _
    end = cut_hyphenated_clitics(scanner, start, end)
    while apostrophe < end and not is_apostrophe(scanner.skeleton[apostrophe]):
        apostrophe += 1
    if apostrophe == end:
        cut_unit_or_fused(scanner, start, end)
        return
    if usage_of(scanner, start, apostrophe + 1) & ELISION:
        start = apostrophe + 1
        scanner.verdicts[start] = CUT
    for _ in range(MOST_CLITICS):
        clitic = clitic_start(scanner, start, end)
        if clitic == end:
            break
        if is_elided_ending(scanner, start, clitic, end):
            keep(scanner, clitic - 1, end, FIXED)
            break
        scanner.verdicts[clitic] = BEFORE_CLITIC
        end = clitic


cdef inline bint separates_words(const Scanner* scanner, int64_t word, int64_t at) noexcept nogil:
    cdef const uint8_t* text = scanner.skeleton
    if text[at] == c"/":
        return scanner.splits_slashes and not (is_digit(text[at - 1]) and is_digit(text[at + 1]))
    return text[at] == c"-" and scanner.splits_hyphens and not usage_of(scanner, word, at) & PREFIX


cdef void cut_compound(Scanner* scanner, int64_t start, int64_t end) noexcept nogil:
    cdef const uint8_t* text = scanner.skeleton
    cdef int64_t at, word = start, code_end = 0
    for at in range(start, end):
        if at == word or (text[at - 1] == c"-" and at > code_end):
            code_end = min(match_numbered_name(text, at), end)
            keep(scanner, at, code_end, WHOLE)
        if at < code_end:
            continue
        if separates_words(scanner, word, at):
            cut_word(scanner, word, at)
            scanner.verdicts[at] = scanner.verdicts[at + 1] = CUT
            word = at + 1
        elif is_one_of(text[at], ".,:/") and is_digit(text[at - 1]) and is_digit(text[at + 1]):
            scanner.verdicts[at] = scanner.verdicts[at + 1] = FIXED
    cut_word(scanner, word, end)


cdef int64_t cut_possessive(Scanner* scanner, int64_t apostrophe) noexcept nogil:
    # An ending such as that of Node.js's stays on its name, or is a clitic. Gives the end of both.
    if not (is_apostrophe(scanner.skeleton[apostrophe]) and is_letter(scanner.skeleton[apostrophe + 1])):
        return apostrophe
    cdef int64_t end = skip_word(scanner.skeleton, apostrophe + 1)
    scanner.verdicts[apostrophe] = BEFORE_CLITIC if usage_of(scanner, apostrophe, end) & CLITIC else INSIDE
    return end


cdef inline bint is_plain_end(const uint8_t* text, int64_t end) noexcept nogil:
    if text[end] == NEWLINE or (text[end + 1] == NEWLINE and text[end] != c"#"):
        return True
    return is_letter(text[end - 1]) and is_one_of(text[end], ',;!?")')


cdef int64_t cut_token(Scanner* scanner, int64_t start) noexcept nogil:
    # Gives the verdicts inside the token or compound that starts here, and its end. The first pattern that fits wins.
    cdef const uint8_t* text = scanner.skeleton
    cdef int64_t end = skip_word(text, start)
    # Most pieces are a plain word with a quote before it or a mark after it, and need no patterns.
    if text[start + 1] == NEWLINE or (text[start] == c'"' and is_letter(text[start + 1])):
        return start + 1
    if is_alphanumeric(text[start]) and is_plain_end(text, end):
        cut_unit_or_fused(scanner, start, end)
        return end

    end = (
        match_url(text, start)
        or match_mail_address(text, start)
        or match_drawing(text, start)
        or match_site_or_file(text, start)
        or match_emoticon(text, start)
    )
    if end and (text[end] != c"." or match_identifier(text, start) <= end):
        keep(scanner, start, end, FIXED)
        return end
    end = match_initials(text, start)
    if end:
        keep(scanner, start, end if may_begin_name(text[start]) else start, WHOLE)
        return end
    end = match_phone_number(text, start) or match_date(text, start) or match_with_leading_mark(text, start)
    if end:
        return end
    end = match_name(scanner, start) or match_hashtag_or_handle(text, start)
    if end:
        keep(scanner, start, end, WHOLE)
        return cut_possessive(scanner, end)
    end = match_compound(text, start)
    if end:
        cut_compound(scanner, start, end)
        return end
    return match_run_of_marks(text, start) or match_symbol(text, start)


cdef void cut_pieces(Scanner* scanner, int64_t stop) noexcept nogil:
    cdef const uint8_t* text = scanner.skeleton
    cdef int64_t start = 1, end
    cdef bint is_quoted = False, is_quote
    while start < stop:
        if text[start] == NEWLINE:
            scanner.verdicts[start] = INSIDE if text[start - 1] == NEWLINE else CUT
            start += 1
            is_quoted = False
            continue
        end = cut_token(scanner, start)
        is_quote = end == start + 1 and is_apostrophe(text[start])
        scanner.verdicts[start] = CLOSING_QUOTE if is_quote and is_quoted else CUT
        is_quoted ^= is_quote
        start = end


cdef void join_stops(Scanner* scanner, int64_t stop, bint has_ordinals) noexcept nogil:
    # An initial keeps its full stop, and so does a number if the corpus has such ordinals.
    cdef const uint8_t* text = scanner.skeleton
    cdef int64_t at, start
    for at in range(2, stop):
        if text[at] != c"." or not (scanner.verdicts[at] & CUTTING and scanner.verdicts[at + 1] & CUTTING):
            continue
        start = at - 1
        while start > 1 and not scanner.verdicts[start] & CUTTING:
            start -= 1
        if at == start + 1 and is_upper(text[start]) and text[start] != c"I":
            scanner.verdicts[at] = INSIDE
        elif has_ordinals and skip_digits(text, start) == at:
            scanner.verdicts[at] = INSIDE


cdef inline bint is_wide(const Character* letter, int traits) noexcept nogil:
    return 0xFF01 <= letter.code < 0xFF5F and letter.traits & traits


cdef inline bint counts_as_plain(const Character* mark) noexcept nogil:
    # A full-width mark does between full-width letters or digits, and a stop between any digits.
    if mark.skeleton != ANY_OTHER or not is_wide(mark, DESCRIBED):
        return False
    if mark.folded == c"." and (mark - 1).traits & (mark + 1).traits & DIGIT:
        return True
    return is_wide(mark - 1, LETTER | DIGIT) and is_wide(mark + 1, LETTER | DIGIT)


def find_verdicts(pieces, rules):
    cdef const Character* letters = letters_of(pieces)
    cdef int64_t size = len(pieces.records), at
    room, all_verdicts, is_cut = np.empty(size + 1, np.uint8), np.zeros(size, np.uint8), np.empty(size, bool)
    cdef uint8_t* skeleton = <uint8_t*>start_of(room, 1)
    cdef uint8_t* verdicts = <uint8_t*>start_of(all_verdicts, 1)
    cdef uint8_t* cuts = <uint8_t*>start_of(is_cut, 1)
    cdef int skipped = SPACELESS if rules.for_classifier else 0
    cdef bint has_ordinals = rules.conventions.has_ordinals
    # The scanner's places count from 1, so that 0 can mean NO_MATCH.
    cdef Scanner scanner = Scanner(
        skeleton, letters - 1, verdicts - 1, lexicon_of(rules.lists),
        rules.is_english, rules.conventions.splits_hyphens, rules.conventions.splits_slashes,
    )
    with nogil:
        skeleton[0] = NEWLINE
        for at in range(size):
            skeleton[at + 1] = letters[at].folded if at and counts_as_plain(letters + at) else letters[at].skeleton
            skeleton[at + 1] = NEWLINE if letters[at].traits & skipped else skeleton[at + 1]
        cut_pieces(&scanner, size + 1)
    join_words(pieces, rules.lists, UNCUT, False, all_verdicts, CUTTING)
    with nogil:
        join_stops(&scanner, size + 1, has_ordinals)
        for at in range(size):
            # Nothing parts a letter from a mark on it.
            if at and letters[at].traits & MARK and letters[at - 1].traits & skipped:
                verdicts[at] = INSIDE
            cuts[at] = verdicts[at] & CUTTING != 0
    return all_verdicts, is_cut


cdef inline int64_t next_cut(const uint8_t* cuts, uint8_t cutting, int64_t at, int64_t piece_end) noexcept nogil:
    at += 1
    while at < piece_end and not cuts[at] & cutting:
        at += 1
    return at


cdef inline bint stands_free(const Character* letters, int64_t start, int64_t end) noexcept nogil:
    return not (letters[end].traits | (letters[start - 1].traits if start else 0)) & (LETTER | DIGIT)


cpdef join_words(pieces, words, uint32_t usage, bint must_stand_free, is_cut, uint8_t cutting=True):
    # `cutting` has the bits that mark a cut.
    cdef const Character* letters = letters_of(pieces)
    cdef const int64_t[::1] ends = pieces.ends
    cdef uint8_t* cuts = <uint8_t*>start_of(is_cut, 1)
    cdef Lexicon lexicon = lexicon_of(words)
    cdef int64_t piece, start, end, longest, at, _
    with nogil:
        for piece in range(ends.shape[0]):
            start = ends[piece - 1] + 1 if piece else 0
            while (end := next_cut(cuts, cutting, start, ends[piece])) < ends[piece]:
                longest, state = end, hash_run(letters, start, end)
                for _ in range(MOST_JOINED - 1):
                    if end == ends[piece] or end - start > LONGEST_JOINED:
                        break
                    at, end = end, next_cut(cuts, cutting, end, ends[piece])
                    state = extend_hash(state, letters, at, end)
                    if usage_as_typed(&lexicon, state, letters + start) & usage:
                        longest = end if not must_stand_free or stands_free(letters, start, end) else longest
                for at in range(start + 1, longest):
                    if cuts[at] & cutting:
                        cuts[at] = INSIDE
                start = longest
