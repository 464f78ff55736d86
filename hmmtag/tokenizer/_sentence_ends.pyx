"""The rules for where a sentence ends. They serve every model, and a classifier may overrule them where unsure."""

from hmmtag.tokenizer._characters cimport *

cpdef enum:
    # The rules and the classifier look at no more than so many tokens on each side of an end.
    MOST_BEFORE = 64
    MOST_AFTER = 8

cdef enum:
    # In letters: of most abbreviations, and of those that need more evidence.
    LONGEST_ABBREVIATION = 4
    LONGEST_CLIPPED = 7
    # In tokens.
    MOST_OPENERS = 3
    LONGEST_NAME = 4
    LONGEST_FOOTNOTE = 6


cdef struct Text:
    const Character* letters
    Token* tokens
    Lexicon lexicon
    bint is_english
    # The paragraph's tokens.
    int64_t first, stop
    # Up to these tokens, the writer is taken to begin sentences in lower case, and to punctuate as books do.
    int64_t lower_case_until, literary_until


cdef inline int64_t length_of(const Text* text, int64_t token) noexcept nogil:
    return text.tokens[token].end - text.tokens[token].start


cdef inline const Character* first_of(const Text* text, int64_t token) noexcept nogil:
    return text.letters + text.tokens[token].start


cdef inline const Character* last_of(const Text* text, int64_t token) noexcept nogil:
    return text.letters + text.tokens[token].end - 1


cdef inline bint begins_with(const Text* text, int64_t token, int trait) noexcept nogil:
    return token < text.stop and first_of(text, token).traits & trait


cdef inline bint is_all(const Text* text, int64_t token, int trait) noexcept nogil:
    return all_have(text.letters, text.tokens[token].start, text.tokens[token].end, trait)


cdef inline bint is_mark(const Text* text, int64_t token, uint32_t mark) noexcept nogil:
    return token < text.stop and length_of(text, token) == 1 and first_of(text, token).code == mark


cdef inline bint touches_previous(const Text* text, int64_t token) noexcept nogil:
    return token > text.first and text.tokens[token - 1].touches


cdef Entry look_up(const Text* text, int64_t token) noexcept nogil:
    if token >= text.stop or length_of(text, token) > LONGEST_WORD:
        return Entry(0, 0, 0)
    return entry_of(&text.lexicon, hash_run(text.letters, text.tokens[token].start, text.tokens[token].end))


cdef inline bint has_usage(const Text* text, int64_t token, int usage) noexcept nogil:
    return look_up(text, token).usage & usage


cdef inline bint is_english_i(const Text* text, int64_t token) noexcept nogil:
    return text.is_english and is_mark(text, token, c"i")


cdef inline bint is_initial(const Text* text, int64_t token) noexcept nogil:
    return begins_with(text, token, LETTER) and first_of(text, token)[1].code == c"."


# The marks that may end a sentence, and what follows them and still belongs to it.


cdef inline bint is_greek_question_mark(const Text* text, int64_t token) noexcept nogil:
    return is_mark(text, token, c";") and touches_previous(text, token) and begins_with(text, token - 1, GREEK)


cdef inline bint is_stop_on_word(const Text* text, int64_t token) noexcept nogil:
    return is_mark(text, token, c".") and touches_previous(text, token)


cdef inline bint is_abbreviation(const Text* text, int64_t token) noexcept nogil:
    return last_of(text, token).code == c"." and begins_with(text, token, LETTER | DIGIT)


cdef inline bint is_emoji(const Text* text, int64_t token) noexcept nogil:
    # Or an emoticon. No other token of several characters begins with its eyes.
    cdef uint8_t first = first_of(text, token).skeleton
    if first == c":" or first == c";":
        return length_of(text, token) > 1
    return (first == ANY_PICTURE or first == HALF_FLAG) and first_of(text, token).code >= 0x2600


cdef int64_t last_closer(const Text* text, int64_t mark, int trait) noexcept nogil:
    # The last of the tokens with this trait that follow a mark with no space, or else the mark.
    cdef int64_t last = mark
    while last + 1 < text.stop and text.tokens[last].touches and is_all(text, last + 1, trait):
        last += 1
    return last


cdef int64_t last_spaced_closer(const Text* text, int64_t last) noexcept nogil:
    # French sets its quotes off with spaces.
    while last + 1 < text.stop and not text.tokens[last + 1].touches and is_all(text, last + 1, USUALLY_CLOSES):
        last += 1
    return last


cdef int64_t trailer_length(const Text* text, int64_t token) noexcept nogil:
    # The tokens in an emoji, a hashtag or a footnote mark that begins here. One that lower case follows is a subject.
    cdef int64_t last
    if token == text.stop:
        return 0
    if is_emoji(text, token):
        return 1
    if first_of(text, token).code == c"#" and length_of(text, token) > 1:
        return not begins_with(text, token + 1, LOWER)
    if is_stop_on_word(text, token - 1) and touches_previous(text, token) and begins_with(text, token, DIGIT):
        return 1 if length_of(text, token - 2) >= LONGEST_ABBREVIATION and is_starter(text, token + 1) else 0
    if is_mark(text, token, c"[") and (touches_previous(text, token) or begins_with(text, token + 1, DIGIT | TERMINAL)):
        for last in range(token + 2, token + 1 + LONGEST_FOOTNOTE):
            if is_mark(text, last, c"]") and (touches_previous(text, token) or not begins_with(text, last + 1, LOWER)):
                return last + 1 - token
    return 0


# The evidence before a mark.


cdef bint is_weak(const Text* text, int64_t mark) noexcept nogil:
    # An ellipsis, or a stop that may be that of an abbreviation or a number.
    cdef int64_t at, start = text.tokens[mark].start
    for at in range(start, text.tokens[mark].end):
        code = text.letters[at].code
        if code == 0x2026 or (at > start and text.letters[at - 1].code == c"." == code):
            return True
    if not is_stop_on_word(text, mark):
        return False
    return length_of(text, mark - 1) < LONGEST_ABBREVIATION or not is_all(text, mark - 1, LETTER)


cdef bint is_unpronounceable(const Text* text, int64_t word) noexcept nogil:
    # One letter of any script with its marks, or Latin letters with no vowel that are no acronym.
    cdef int64_t at, letters = 0, consonants = 0
    for at in range(text.tokens[word].start, text.tokens[word].end):
        letters += not text.letters[at].traits & MARK
        consonants += text.letters[at].folded < 128 and <Py_UCS4>text.letters[at].folded not in "aeiouy"
    return letters == 1 or (consonants == letters and not is_all(text, word, UPPER))


cdef bint is_clipped(const Text* text, int64_t word) noexcept nogil:
    # A short, uncommon word with a stop on it.
    if word < text.first or not is_stop_on_word(text, word + 1) or length_of(text, word) > LONGEST_CLIPPED:
        return False
    if begins_with(text, word, SPACELESS):
        return False
    return is_all(text, word, LETTER | MARK) and not has_usage(text, word, FREQUENT)


cdef inline bint is_common_with_stop(const Text* text, int64_t word) noexcept nogil:
    cdef uint64_t stem = hash_run(text.letters, text.tokens[word].start, text.tokens[word].end)
    return entry_of(&text.lexicon, mix(stem, c".")).usage & FREQUENT


cdef inline bint is_clipped_name(const Text* text, int64_t word) noexcept nogil:
    return is_clipped(text, word) and begins_with(text, word, UPPER) and length_of(text, word) > 2


cdef bint is_in_clipped_title(const Text* text, int64_t word) noexcept nogil:
    # As in `J. Chem. Phys. 12`, `Phys. Rev. Lett. 88` and `Acad. Sci. USA`.
    cdef int64_t following = word + 2
    if not is_clipped_name(text, word) or not begins_with(text, following, UPPER):
        return False
    if is_abbreviation(text, following):
        return begins_with(text, following + (3 if is_clipped_name(text, following + 1) else 1), DIGIT)
    if is_clipped_name(text, following):
        return following + 2 < text.stop and not is_starter(text, first_word(text, following + 2))
    return is_clipped_name(text, word - 2) and is_all(text, following, UPPER) and length_of(text, following) > 1


cdef bint is_new_abbreviation(const Text* text, int64_t word) noexcept nogil:
    # A word whose stop was taken for a token.
    cdef int64_t following = word + 2
    cdef bint is_short = length_of(text, word) <= LONGEST_ABBREVIATION
    if length_of(text, word) == 1 and begins_with(text, word, LOWER):
        if is_initial(text, following) or begins_with(text, following, DIGIT):  # z. B. and p. 7
            return True
    if begins_with(text, following, LOWER):
        if not goes_on_in_lower_case(text, following):
            return False
        if is_clipped(text, word):
            return is_short or (begins_with(text, word, UPPER) and has_usage(text, following, FREQUENT))
        if not is_short or not is_all(text, word, LETTER):
            return False
        return is_unpronounceable(text, word) or is_common_with_stop(text, word)
    if not is_short or not is_clipped(text, word):
        return is_in_clipped_title(text, word)
    if begins_with(text, following, DIGIT) or is_in_clipped_title(text, word):
        return True
    cdef bint is_unit = word > text.first and begins_with(text, word - 1, DIGIT)
    return is_unpronounceable(text, word) and not is_unit and not is_capitalised_word(text, following)


cdef inline bint is_small_number(const Text* text, int64_t token) noexcept nogil:
    return length_of(text, token) <= 2 and is_all(text, token, DIGIT) and not touches_previous(text, token)


# The evidence after a mark.


cdef int64_t first_word(const Text* text, int64_t token) noexcept nogil:
    # The token after any opening quotes, brackets and dashes.
    cdef int64_t limit = min(token + MOST_OPENERS, text.stop)
    while token < limit and is_all(text, token, OPENER | BULLET):
        token += 1
    return token


cdef inline bint is_capitalised_word(const Text* text, int64_t token) noexcept nogil:
    # It has a capital, and yet is no name.
    return begins_with(text, token, UPPER) and (look_up(text, token).plain_usage & SEEN or is_starter(text, token))


cdef inline bint is_starter(const Text* text, int64_t token) noexcept nogil:
    return begins_with(text, token, UPPER) and has_usage(text, token, STARTER | FUNCTION_WORD)


cdef inline bint looks_first(const Text* text, int64_t word) noexcept nogil:
    # It has a capital, is of a script without them, or is a mention or a hashtag.
    if begins_with(text, word, LETTER):
        return not begins_with(text, word, LOWER)
    return word < text.stop and <Py_UCS4>first_of(text, word).code in "@#"


cdef inline bint goes_on_in_lower_case(const Text* text, int64_t token) noexcept nogil:
    # As in `Oh! he is not here`, by a writer who begins sentences with capitals.
    cdef int64_t word = first_word(text, token)
    if token <= text.lower_case_until or not begins_with(text, word, LOWER):
        return False
    return not is_english_i(text, word)


cdef bint has_saying_verb(const Text* text, int64_t first, int64_t count) noexcept nogil:
    cdef int64_t token
    for token in range(first, first + count):
        if has_usage(text, token, SAYING):
            return True
    return False


cdef bint names_speaker(const Text* text, int64_t token) noexcept nogil:
    # As in `Marta asked` and `Mr. Lee quietly said`. `He asked` would have no capital if it went on.
    cdef int64_t verb = token
    if is_starter(text, token) and length_of(text, token) > 1:
        return False
    while verb < token + LONGEST_NAME and begins_with(text, verb, UPPER):
        verb += 1
    return begins_with(text, verb, LOWER) and has_saying_verb(text, verb, 2)


cdef bint is_subject(const Text* text, int64_t word) noexcept nogil:
    # It has a capital, is no acronym, and stands before an English verb.
    cdef int64_t verb = word + 1
    if not begins_with(text, word, UPPER) or is_all(text, word, UPPER) or not begins_with(text, verb, LOWER):
        return False
    cdef const Character* last = last_of(text, verb)
    return has_usage(text, verb, VERB) or (text.is_english and (last - 1).code == c"e" and last.code == c"d")


cdef inline bint is_cited_year(const Text* text, int64_t token) noexcept nogil:
    return is_mark(text, token, c"(") and begins_with(text, token + 1, DIGIT) and 4 <= length_of(text, token + 1) <= 5


cdef bint continues_quotation(const Text* text, int64_t token) noexcept nogil:
    # A comma, a Chinese clause such as `他說。`, or a Japanese particle that is not the start of a longer word.
    cdef Py_UCS4 first = first_of(text, token).code
    cdef int64_t mark = token, verb
    while mark < token + LONGEST_NAME and begins_with(text, mark, LETTER):
        mark += 1
    if mark > token and (is_mark(text, mark, 0x3002) or is_mark(text, mark, 0xFF0C)):  # 。 and ，
        verb = text.tokens[mark - 1].end - 1
        if verb > 0 and <Py_UCS4>text.letters[verb].code == "道":  # as in 說道, but not 知道
            verb -= 1
        if <Py_UCS4>text.letters[verb].code in "說说問问喊":
            return True
    if first in "、，；：､,;っ":
        return True
    return first in "とをがのはにもでや" and (length_of(text, token) == 1 or not has_usage(text, token, FREQUENT))


# The verdicts.


cdef bint is_last_of_phrase(const Text* text, int64_t abbreviation) noexcept nogil:
    # The next word does not belong with `p.m.` or `Acme Inc.`, nor with `the U.S.` unless it is known, as `Army` is.
    cdef int64_t previous = abbreviation - 1
    if previous <= text.first or length_of(text, abbreviation) == 2:
        return False
    if not begins_with(text, abbreviation, UPPER):
        return True
    if not is_initial(text, abbreviation):
        # St., Ft. and Pt. may stand inside a name, as in `Mount St. Helens`.
        return begins_with(text, previous, UPPER) and first_of(text, abbreviation)[1].code != c"t"
    cdef Entry following = look_up(text, abbreviation + 1)
    return has_usage(text, previous, ARTICLE) and not (following.usage & FREQUENT or following.plain_usage & SEEN)


cdef bint is_label_before_plural(const Text* text, int64_t letter) noexcept nogil:
    # As in `vitamin C. Doctors agree`. An initial more often follows a name, a function word or a verb.
    if not text.is_english or letter == text.first or length_of(text, letter) != 2:
        return False
    if not begins_with(text, letter - 1, LOWER) or has_usage(text, letter - 1, FUNCTION_WORD | SAYING | VERB):
        return False
    cdef bint is_plural = look_up(text, letter + 1).plain_usage & FREQUENT and last_of(text, letter + 1).code == c"s"
    return is_plural and begins_with(text, letter + 1, UPPER) and begins_with(text, letter + 2, LOWER)


cdef int after_abbreviation(const Text* text, int64_t word) noexcept nogil:
    cdef bint has_capital = begins_with(text, word, UPPER)
    # A title or an initial may stand before a name such as Le Pen.
    cdef bint may_be_title = has_capital and length_of(text, word) <= 3 and begins_with(text, word + 2, UPPER)
    if has_usage(text, word, LEADING) or may_be_title:
        return SURE
    if is_starter(text, first_word(text, word + 1)) or (is_subject(text, word + 1) and is_last_of_phrase(text, word)):
        return END | SURE
    if has_capital and is_label_before_plural(text, word):
        return END | SURE
    return SURE if has_capital or not begins_with(text, word + 1, UPPER) else 0


cdef bint may_precede_lower_case(const Text* text, int64_t mark, int64_t following) noexcept nogil:
    # After a plain stop it may be a program's name, and after a question outside a book the writer's haste.
    if is_mark(text, mark, c"."):
        return not is_mark(text, following, c"(")
    if not is_mark(text, mark, c"?") or not text.is_english or mark <= text.literary_until:
        return False
    return not has_saying_verb(text, following, 3)


cdef int after_terminal(const Text* text, int64_t mark, int64_t last) noexcept nogil:
    # The verdict on `last`, which is the mark or the last token that belongs with it.
    cdef int64_t following = last + 1
    if is_cited_year(text, following):
        return SURE
    if is_abbreviation(text, last):
        return after_abbreviation(text, last)
    if last == mark and is_stop_on_word(text, mark):
        if is_new_abbreviation(text, mark - 1) and not is_mark(text, following, c")"):
            return SURE
        if is_small_number(text, mark - 1):
            if mark - 1 == text.first or is_all(text, mark - 2, TERMINAL):  # It numbers an item.
                return SURE
            if not text.is_english and not is_capitalised_word(text, following):  # am 3. Oktober
                return 0
    if goes_on_in_lower_case(text, following) and not (last == mark and may_precede_lower_case(text, mark, following)):
        return SURE
    if not is_mark(text, mark, c".") and is_all(text, last, CLOSER) and names_speaker(text, following):
        return SURE
    if looks_first(text, first_word(text, following)):
        return END
    if last > mark or is_weak(text, mark):
        return 0
    return END if begins_with(text, following, LETTER | DIGIT | BULLET | OPENER) else 0


cdef int64_t apply_sure_terminal(const Text* text, int64_t mark) noexcept nogil:
    cdef int64_t last = last_closer(text, mark, SURE_TERMINAL | CLOSER)
    if text.tokens[last].touches:  # With no space to tell, a quote that can open does.
        last = last_closer(text, mark, SURE_TERMINAL | USUALLY_CLOSES)
    last = last_spaced_closer(text, last)
    cdef bint is_quoted = is_all(text, last, CLOSER)
    while trailer_length(text, last + 1):
        last += trailer_length(text, last + 1)
    cdef bint goes_on = is_quoted and last + 1 < text.stop and continues_quotation(text, last + 1)
    text.tokens[last].verdict = SURE if goes_on else END
    return last


cdef int64_t apply_terminal(Text* text, int64_t mark) noexcept nogil:
    cdef int64_t last = mark, closer, token
    while last + 1 < text.stop and is_mark(text, last, c".") and is_mark(text, last + 1, c"."):
        last += 1
    last = last_closer(text, last, CLOSER)
    last = closer = last if text.tokens[last].touches else last_spaced_closer(text, last)
    while not is_abbreviation(text, closer) and trailer_length(text, last + 1):
        last += trailer_length(text, last + 1)
    for token in range(mark, last if last > closer else mark):
        text.tokens[token].verdict = SURE
    if last + 1 < text.stop and not text.tokens[last].touches:
        text.tokens[last].verdict = after_terminal(text, mark, last)
        text.tokens[last].verdict |= SURE if last > closer else 0
        if last == mark and is_stop_on_word(text, mark) and has_usage(text, mark - 1, FREQUENT):
            note_first_word(text, last + 1)
    return last


cdef inline void note_first_word(Text* text, int64_t token) noexcept nogil:
    if begins_with(text, token, LOWER):
        text.lower_case_until = token + MOST_BEFORE - MOST_AFTER


cdef inline bint is_dash_on_terminal(const Text* text, int64_t mark) noexcept nogil:
    # As in `It was over.--She left.` The capital of `I` shows nothing.
    if <Py_UCS4>first_of(text, mark).code not in "-—" or not touches_previous(text, mark):
        return False
    return is_all(text, mark - 1, TERMINAL) and mark + 1 < text.stop and length_of(text, mark + 1) > 1


cdef bint ends_before_capital(const Text* text, int64_t mark) noexcept nogil:
    cdef int64_t following = mark + 1
    if not is_emoji(text, mark):
        return is_dash_on_terminal(text, mark) and is_starter(text, following)
    # In `I ❤️ Time` and `we all ❤️ New York` it is a word.
    if mark == text.first + 1 or is_mark(text, mark - 1, c"I") or begins_with(text, following + 1, UPPER):
        return is_starter(text, following)
    return is_capitalised_word(text, following)


cdef int after_other_mark(Text* text, int64_t mark) noexcept nogil:
    cdef int64_t following = mark + 1, word = first_word(text, following)
    cdef Py_UCS4 character = first_of(text, mark).folded
    if character in "\"'«»—" or (character == ";" and text.is_english) or first_of(text, mark)[1].code == c"-":
        text.literary_until = mark + MOST_BEFORE - MOST_AFTER
    if mark > text.first and begins_with(text, following, UPPER) and ends_before_capital(text, mark):
        return END | SURE
    # A treebank of laws ends a sentence with each clause.
    if text.tokens[mark].touches or (character in ";:" and mark > text.literary_until and not text.is_english):
        return 0
    if word == text.stop or (is_mark(text, mark, c",") and word > following):
        return SURE
    return SURE if goes_on_in_lower_case(text, following) else 0


cdef inline int64_t apply_rules(Text* text, int64_t token) noexcept nogil:
    # Gives the verdict that this token brings about, and returns the last token that it has dealt with.
    if last_of(text, token).traits & (LETTER | MARK | DIGIT) and begins_with(text, token, LETTER | DIGIT):
        if is_english_i(text, token):
            note_first_word(text, token)
        # A heading's underline.
        if token + 1 + MOST_OPENERS >= text.stop and begins_with(text, token + 1, BULLET):
            if first_word(text, token + 1) == text.stop:
                text.tokens[token].verdict = SURE
    elif is_all(text, token, SURE_TERMINAL):
        return apply_sure_terminal(text, token)
    elif is_all(text, token, TERMINAL) or is_greek_question_mark(text, token) or is_abbreviation(text, token):
        return apply_terminal(text, token)
    else:
        text.tokens[token].verdict = after_other_mark(text, token)
    return token


def find_sentence_ends(running_text, rules):
    cdef Token* tokens = tokens_of(running_text)
    cdef const Character* letters = letters_of(running_text.characters)
    cdef Text text = Text(letters, tokens, lexicon_of(rules.lexicon), rules.is_english, 0, 0, 0, 0)
    cdef int64_t token = 0, count = len(running_text.tokens)
    with nogil:
        while token < count:
            text.first, text.stop = token, token + 1
            while text.stop < count and not tokens[text.stop - 1].ends_paragraph:
                text.stop += 1
            text.lower_case_until = text.literary_until = -1
            note_first_word(&text, token)
            while token < text.stop:
                token = apply_rules(&text, token) + 1
            tokens[text.stop - 1].verdict = END | SURE
            for token in range(text.first, text.stop):
                tokens[token].ends_sentence = tokens[token].verdict & END
            token = text.stop


# The items of lists.


cdef inline bint is_marker(const Character* first) noexcept nogil:
    # The rest of the piece is a bullet, a dash, or a number such as `1.` or `12)`.
    cdef int64_t digits = 0
    while digits < 2 and c"0" <= first[digits].code <= c"9":
        digits += 1
    cdef Py_UCS4 sign = first[digits].code
    return (sign in ".)" if digits else sign in "*•‣◦▪■●○-–") and first[digits + 1].code == c"\n"


def part_list_items(running_text, const int64_t[::1] rows):
    cdef const Character* letters = letters_of(running_text.characters)
    cdef Token* tokens = tokens_of(running_text)
    # The last dash that began a line of the present sentence.
    cdef int64_t first, last, dash = -1
    with nogil:
        for first in range(rows.shape[0] - 1):
            dash = -1 if first and tokens[first - 1].ends_sentence else dash
            if (first and rows[first - 1] == rows[first]) or not is_marker(letters + tokens[first].start):
                continue
            last = first + tokens[first].touches
            if last + 1 == rows.shape[0] or rows[last + 1] != rows[first]:
                continue
            if <Py_UCS4>letters[tokens[first].start].code not in "-–":
                tokens[first].ends_sentence = tokens[last].ends_sentence = False
                end_before(tokens, first)
                continue
            # A dash may begin a line of wrapped prose too. In a list, it is one of several that would share a sentence.
            if dash >= 0:
                end_before(tokens, dash)
                end_before(tokens, first)
            dash = first


cdef inline void end_before(Token* tokens, int64_t token) noexcept nogil:
    if token:
        tokens[token - 1].ends_sentence = True
