# The kinds of token that the rules recognise, in a skeleton of the text (see _characters.pxd).
#
# Each `match_` function gives the end of the token that starts at `at`, or NO_MATCH. A newline stands before and
# after every piece, and no pattern takes one, so none can run off the text. All are linear in the text's length.

from libc.stdint cimport int64_t, uint8_t

from hmmtag.tokenizer._characters cimport ANY_MARK, ANY_OTHER, ANY_PICTURE, ELLIPSIS, HALF_FLAG, JOINER

cdef enum:
    NO_MATCH = 0
    NEWLINE = 10
    # The longest parts of an e-mail address and of a domain name, and how many parts each may have.
    LONGEST_MAIL_PART = 64
    MOST_MAIL_PARTS = 9
    LONGEST_LABEL = 40
    MOST_LABELS = 4
    # Of a name such as os.path.join.
    MOST_NAME_PARTS = 12
    # So many marks in a row are a drawing or damaged data, and one token.
    LEAST_DRAWING = 1000

ctypedef const uint8_t* Text


cdef inline bint is_digit(uint8_t character) noexcept nogil:
    return c"0" <= character <= c"9"


cdef inline bint is_upper(uint8_t character) noexcept nogil:
    return c"A" <= character <= c"Z"


cdef inline bint is_lower(uint8_t character) noexcept nogil:
    return c"a" <= character <= c"z"


cdef inline bint is_letter(uint8_t character) noexcept nogil:
    return is_lower(character | 32)


cdef inline bint is_alphanumeric(uint8_t character) noexcept nogil:
    return is_letter(character) or is_digit(character)


cdef inline bint is_in_name(uint8_t character) noexcept nogil:
    return is_alphanumeric(character) or character == c"_"


cdef inline bint is_in_word(uint8_t character) noexcept nogil:
    return is_alphanumeric(character) or character == ANY_MARK or character == JOINER


cdef inline bint is_one_of(uint8_t character, const char* characters) noexcept nogil:
    # Given a literal, the compiler turns this into a few comparisons.
    while characters[0] and characters[0] != character:
        characters += 1
    return characters[0] != 0


cdef inline int64_t skip_any_of(Text text, int64_t at, const char* characters) noexcept nogil:
    while is_one_of(text[at], characters):
        at += 1
    return at


cdef inline int64_t skip_digits(Text text, int64_t at) noexcept nogil:
    while is_digit(text[at]):
        at += 1
    return at


cdef inline int64_t skip_word(Text text, int64_t at) noexcept nogil:
    while is_in_word(text[at]):
        at += 1
    return at


cdef inline int64_t skip_name(Text text, int64_t at, const char* marks, int64_t longest) noexcept nogil:
    cdef int64_t limit = at + longest
    while at < limit and (is_in_name(text[at]) or is_one_of(text[at], marks)):
        at += 1
    return at


cdef inline int64_t match_any(Text text, int64_t at, const char* shapes, bint ends_word) noexcept nogil:
    # The first that fits of some shapes, each followed by a space. In a shape, `#` is any digit, `A` any capital,
    # `_` any small letter, and a small letter is itself in either case.
    cdef int64_t end
    while shapes[0]:
        end = at
        while shapes[0] != c" " and fits(text[end], shapes[0]):
            shapes += 1
            end += 1
        if shapes[0] == c" " and not (ends_word and is_in_word(text[end])):
            return end
        while shapes[0] != c" ":
            shapes += 1
        shapes += 1
    return NO_MATCH


cdef inline bint fits(uint8_t character, uint8_t shape) noexcept nogil:
    if shape == c"#":
        return is_digit(character)
    if shape == c"A":
        return is_upper(character)
    if shape == c"_":
        return is_lower(character)
    return (character | 32 if is_lower(shape) else character) == shape


cdef inline int64_t match_url(Text text, int64_t at) noexcept nogil:
    if not is_one_of(text[skip_word(text, at)], ":."):
        return NO_MATCH
    cdef int64_t end = match_any(text, at, "http:// https:// ftp:// www. mailto: ", False)
    cdef int64_t rest = end, unopened = 0
    if not end:
        return NO_MATCH
    while text[end] != NEWLINE and text[end] != ANY_OTHER and not is_one_of(text[end], '<>"'):
        if text[end] == c"]" and text[end + 1] == c"(":  # a link in Markdown
            break
        unopened += (text[end] == c")") - (text[end] == c"(")
        end += 1
    if end == rest:
        return NO_MATCH
    # Punctuation at the end belongs to the sentence, unless it closes a bracket in the address.
    while True:
        if text[end - 1] == c")" and unopened > 0:
            unopened -= 1
        elif not (is_one_of(text[end - 1], ".,;:!?']}") or text[end - 1] == ELLIPSIS):
            return end
        end -= 1


cdef inline int64_t match_mail_address(Text text, int64_t at) noexcept nogil:
    cdef int64_t end = skip_name(text, at, ".+'-", LONGEST_MAIL_PART), parts = 0
    if not (is_alphanumeric(text[at]) and text[end] == c"@" and is_alphanumeric(text[end + 1])):
        return NO_MATCH
    while parts == 0 or (parts < MOST_MAIL_PARTS and text[end] == c"." and is_alphanumeric(text[end + 1])):
        end = skip_name(text, end + 1, "-", LONGEST_MAIL_PART)
        parts += 1
    return end


cdef inline int64_t match_extension(Text text, int64_t at) noexcept nogil:
    if not is_letter(text[at]):
        return NO_MATCH
    return match_any(
        text, at, "com org net edu gov io info uk doc docx xls pdf txt htm html jpg gif png ppt zip exe ", True
    )


cdef inline int64_t match_site_or_file(Text text, int64_t at) noexcept nogil:
    # example.org/path and notes.txt
    cdef int64_t end = NO_MATCH, label_end, _
    for _ in range(MOST_LABELS):
        label_end = skip_name(text, at, "-", LONGEST_LABEL)
        if label_end == at or text[label_end] != c".":
            break
        at = label_end + 1
        end = match_extension(text, at) or end
    if end and text[end] == c"/":
        at = end + 1
        while is_in_name(text[at]) or is_one_of(text[at], "/.?=&%~-"):
            at += 1
            if is_in_name(text[at - 1]) or text[at - 1] == c"/":
                end = at
    return end


cdef inline int64_t match_emoticon(Text text, int64_t at) noexcept nogil:
    cdef int64_t mouth, end
    if not (is_in_name(text[at - 1]) or text[at - 1] == c")"):
        if is_one_of(text[at], ":;="):
            mouth = at + 1 + is_one_of(text[at + 1], "-'")
            if text[mouth] == c")":
                return skip_any_of(text, mouth, ")")
            if text[mouth] == c"(":
                return skip_any_of(text, mouth, "(")
            if is_one_of(text[mouth], "DPpO/") and not is_in_word(text[mouth + 1]):
                return mouth + 1
        if text[at] == c"^":
            end = skip_any_of(text, at + 1, "_")
            return end + 1 if text[end] == c"^" else NO_MATCH
        if text[at] == c"<":
            return match_any(text, at, "<3 ", True)
    # After a word, only at the end of the piece.
    end = match_any(text, at, ":) ;) :-) ;-) (: " if text[at - 1] == NEWLINE else ":) ;) :-) ;-) ", False)
    return end if end and text[end] == NEWLINE else NO_MATCH


cdef inline int64_t match_hashtag_or_handle(Text text, int64_t at) noexcept nogil:
    # Also #2024goals, and a variable or a share such as $HOME.
    if is_in_name(text[at - 1]) or not is_one_of(text[at], "#@$"):
        return NO_MATCH
    if not (is_letter(text[at + 1]) and text[at] != c"$" or match_any(text, at, "$AAA ", False)):
        if text[at] != c"#" or not match_any(text, skip_digits(text, at + 1), "___ A__ ", False):
            return NO_MATCH
    cdef int64_t end = at + 1
    while is_in_word(text[end]) or text[end] == c"_":
        end += 1
    return max(end, match_identifier(text, at + 1)) if text[at] == c"@" else end


cdef inline int64_t match_initials(Text text, int64_t at) noexcept nogil:
    # U.S.A., e.g and Ph.D.
    cdef int64_t end = at, stop, count = 0
    while is_letter(text[end]):
        stop = end + 1 + (text[end + 1] == ANY_MARK)
        if text[stop] != c".":
            break
        end = stop + 1
        count += 1
    if (count > 1 or end == at + 2) and is_letter(text[end]) and not is_in_word(text[end + 1]):
        return end + 1
    if count > 1:
        return end
    return match_any(text, at, "ph.d. ph.d ", False) if match_any(text, at, "A_.A ", False) else NO_MATCH


cdef inline int64_t match_phone_number(Text text, int64_t at) noexcept nogil:
    if not (is_digit(text[at]) or is_digit(text[at + 1])):
        return NO_MATCH
    return match_any(
        text, at, "1-###-###-#### 1-###/###-#### 1-###-#### ###-###-#### ###/###-#### ###-#### #-#### x#-#### ", True
    )


cdef inline int64_t match_date(Text text, int64_t at) noexcept nogil:
    # 2001-03-14 and 14-Mar-01
    cdef int64_t end = is_digit(text[at]) and match_any(text, at, "#- ##- ###- ####- ", False)
    end = end and match_any(text, end, "#- ##- A__- ", False)
    return end and match_any(text, end, "## ### #### ", True)


cdef inline int64_t match_with_leading_mark(Text text, int64_t at) noexcept nogil:
    # '90s, and at the start of a piece +44 and .pdf
    cdef int64_t end
    if text[at] == c"'" and not is_in_name(text[at - 1]) and text[at - 1] != c"'":
        return match_any(text, at, "'## '##s ", True)
    if text[at] == c"+" and text[at - 1] == NEWLINE:
        end = skip_digits(text, at + 1)
        return end if end > at + 1 and not is_in_word(text[end]) else NO_MATCH
    if text[at] == c"." and text[at - 1] == NEWLINE:
        return match_extension(text, at + 1)
    return NO_MATCH


cdef inline bint is_ascii_lower(uint8_t character) noexcept nogil:
    # A q may stand for a letter of any script.
    return is_lower(character) and character != c"q"


cdef inline bint may_begin_name(uint8_t character) noexcept nogil:
    return is_upper(character) or is_ascii_lower(character)


cdef inline bint has_inner_capital(Text text, int64_t start, int64_t end) noexcept nogil:
    cdef int64_t at
    for at in range(start + 1, end):
        if is_upper(text[at]) and text[at] != c"Q":
            return True
    return False


cdef inline int64_t match_identifier(Text text, int64_t at) noexcept nogil:
    # os.path, pd.DataFrame, std::map, __init__ and v2.0.1, but not `end.Next` or `_stressed_`
    cdef int64_t end = skip_name(text, at, "", LONGEST_LABEL), found = NO_MATCH, part, parts
    # .gitignore and .NET
    if text[at] == c"." and is_one_of(text[at - 1], "\n([`=\"'") and match_any(text, at, ".___ .AAA ", False):
        return max(skip_name(text, at + 1, "", LONGEST_LABEL), match_identifier(text, at + 1))
    if text[at] == c"_":
        return end if end > at + 4 and is_letter(text[at + 2]) and text[at + 1] == text[end - 2] == c"_" else NO_MATCH
    if not is_letter(text[at]) or text[end - 1] == c"q":
        return NO_MATCH
    for parts in range(MOST_NAME_PARTS):
        if text[end] != c"." and not text[end] == c":" == text[end + 1]:
            break
        part = end + 1 + (text[end] == c":")
        end = skip_name(text, part, "", LONGEST_LABEL)
        if end == part or (is_digit(text[part]) and not is_digit(text[part - 2])):
            break
        if parts or text[part - 1] == c":" or has_inner_capital(text, part, end):
            found = end
        elif not (is_upper(text[part]) or text[part] == c"q"):
            found = end
    return found if found and not is_in_word(text[found]) else NO_MATCH


cdef inline int64_t match_version(Text text, int64_t at) noexcept nogil:
    # 3.x and v1.0-beta.2, and the number 1e-5
    cdef int64_t first = at + (text[at] == c"v"), end = skip_digits(text, first)
    while end > first and text[end] == c"." and is_digit(text[end + 1]):
        end = skip_digits(text, end + 1)
    if end == first:
        return NO_MATCH
    cdef int64_t label = end > skip_digits(text, first) and match_any(text, end, "-alpha -beta -rc -dev ", False)
    if not label:
        return match_any(text, end, ".x e-# e-## e+# e+## ", True)
    return skip_word(text, label + (text[label] == c"." and is_digit(text[label + 1])))


cdef inline int64_t match_option(Text text, int64_t at) noexcept nogil:
    # -v, -rf, -O2 and --dry-run. After a quote, hyphens are more often a dash, unless the quote closes at once.
    cdef int64_t end = at + 1
    if text[at] != c"-" or not is_one_of(text[at - 1], "\n([`|\"'"):
        return NO_MATCH
    # Letters with no vowel are no word.
    cdef int64_t last = match_any(text, end, "A# _# ", True) or skip_any_of(text, end, "bcdfghjklmnprstvwxz")
    if last > end + 1 and not is_in_word(text[last]) and text[last] != c"-":
        return last
    if is_letter(text[end]) and not is_one_of(text[end], "qQAEIOY"):  # These may be words, after a speaker's dash.
        return NO_MATCH if is_in_word(text[end + 1]) or is_one_of(text[end + 1], "-'") else end + 1
    while text[end] == c"-" and (is_lower(text[end + 1]) or (end > at + 1 and is_digit(text[end + 1]))):
        end = skip_name(text, end + 1, "", LONGEST_LABEL)
    if end == at + 1 or text[at + 2] == c"q" == text[at + 3]:
        return NO_MATCH
    return NO_MATCH if is_one_of(text[at - 1], "\"'") and text[end] != text[at - 1] else end


cdef inline int64_t match_path(Text text, int64_t at) noexcept nogil:
    # /usr/bin, ~/notes, ./run.sh and C:\Users. With no such start it needs an extension, as src/main.rs has.
    cdef int64_t first = skip_name(text, at, "-$", LONGEST_LABEL)
    if not is_one_of(text[first], "~./\\:") or not is_one_of(text[at - 1], "\n([`=\"'"):
        return NO_MATCH
    cdef int64_t end = match_any(text, at, "~/ ./ ../ / A:\\ ", False), parts = end > at + 1, name = at
    cdef bint is_bare = not end
    end = first if is_bare else end - 1
    while is_one_of(text[end], "/\\") and is_in_name(text[end + 1 + (text[end + 1] == c".")]):
        name = end + 1
        end = skip_name(text, name, ".-", LONGEST_LABEL)
        parts += 1
    while parts and text[end - 1] == c".":
        end -= 1
    if is_bare and parts:
        name = skip_name(text, name, "-", LONGEST_LABEL)
        return end if name + 1 < end and is_ascii_lower(text[name + 1]) else NO_MATCH
    return end + (text[end] == c"/") if parts > 1 else NO_MATCH


cdef inline int64_t match_with_signs(Text text, int64_t at) noexcept nogil:
    # C++, C#, d**n and f***, but not the stars of **bold**
    cdef int64_t signs = skip_word(text, at), end = skip_any_of(text, signs, "*")
    if not is_letter(text[at]) or text[at - 1] == c"*":
        return NO_MATCH
    if text[signs] == c"+" == text[signs + 1] and text[signs + 2] != c"+":
        return skip_digits(text, signs + 2)
    if text[signs] == c"#" and signs == at + 1 and is_upper(text[at]) and not is_in_word(text[signs + 1]):
        return signs + 1
    if end >= signs + 3 and signs <= at + 2 and not is_letter(text[end]):
        return end
    while end > signs and is_letter(text[end]):
        signs = skip_word(text, end)
        end = skip_any_of(text, signs, "*")
    if signs == skip_word(text, at):
        return NO_MATCH
    return end if end >= signs + 3 else signs


cdef inline int64_t match_entity(Text text, int64_t at) noexcept nogil:
    # &amp; and &#39;
    cdef int64_t name = at + 1 + (text[at + 1] == c"#"), end = skip_word(text, name) if text[at] == c"&" else name
    return end + 1 if end > name + 1 and text[end] == c";" and not is_upper(text[end - 1]) else NO_MATCH


cdef inline int64_t skip_number_or_word(Text text, int64_t at) noexcept nogil:
    # 3.50, 1,000 and 8:30 are numbers.
    cdef int64_t digits_end = skip_digits(text, at)
    cdef int64_t end = digits_end
    while end > at and is_one_of(text[end], ".,:/") and is_digit(text[end + 1]):
        end = skip_digits(text, end + 1)
    return end if end > digits_end else skip_word(text, digits_end)


cdef inline int64_t match_numbered_name(Text text, int64_t at) noexcept nogil:
    # IL-6, utf-8, SARS-CoV-2 and TNF-α. Only capitals take a long number, since mid-1990s is no name.
    cdef int64_t end = skip_word(text, at), found = NO_MATCH, part, _
    cdef bint has_capitals = is_upper(text[at]) and not is_lower(text[at + 1])
    if not may_begin_name(text[at]):
        return NO_MATCH
    for _ in range(MOST_LABELS):
        part = end + 1
        if text[end] != c"-":
            break
        end = skip_number_or_word(text, part)
        if is_digit(text[part]) and (has_capitals or skip_digits(text, part) <= part + 3):
            found = end
        elif has_capitals and text[part] == c"q" and not is_lower(text[part + 1]):
            found = end
        elif found or not (has_capitals and is_upper(text[part])):
            break
    return found


cdef inline int64_t match_compound(Text text, int64_t at) noexcept nogil:
    # Words and numbers with the marks that join them: and/or, don't, AT&T, 8:30am, .5
    cdef int64_t end, link
    if is_alphanumeric(text[at]):
        end = skip_number_or_word(text, at)
    elif text[at] == c"." and is_digit(text[at + 1]) and not is_in_name(text[at - 1]) and text[at - 1] != c".":
        end = skip_digits(text, at + 1)
    else:
        return NO_MATCH
    while text[end] != NEWLINE:
        if text[end] == c"&":
            link = is_upper(text[end - 1]) and is_upper(text[end + 1])
        else:
            link = is_one_of(text[end], "-/_'`")
        if not is_alphanumeric(text[end + link]):
            break
        end = skip_number_or_word(text, end + link)
    return end


cdef inline bint is_ascii_mark(uint8_t character) noexcept nogil:
    return c" " < character < 127 and not is_alphanumeric(character)


cdef inline int64_t match_drawing(Text text, int64_t at) noexcept nogil:
    cdef int64_t end = at
    if is_ascii_mark(text[at - 1]):
        return NO_MATCH
    while is_ascii_mark(text[end]):
        end += 1
    return end if end - at >= LEAST_DRAWING else NO_MATCH


cdef inline int64_t match_run_of_marks(Text text, int64_t at) noexcept nogil:
    # ?!, -->, ***, `` and the like
    cdef int64_t end = at
    while is_one_of(text[end], ".!?") or text[end] == ELLIPSIS:
        end += 1
    if end > at:
        return end
    end = skip_any_of(text, at, "-=")
    if end > at:
        return end + (text[end] == c">")
    end = skip_any_of(text, at, "*_+~#<>$^/")
    # The mark just inside a tag's bracket is not part of it: </b>
    while end > at and is_one_of(text[end - 2], "<>") and not is_one_of(text[end - 1], "<>"):
        end -= 1
    if end > at:
        return end
    return skip_any_of(text, at, ",") if text[at] == c"," else match_any(text, at, "`` '' ", False)


cdef inline int64_t match_symbol(Text text, int64_t at) noexcept nogil:
    # Any one character, with its marks and with the pictures that are joined to it. This always matches.
    if text[at] == HALF_FLAG and text[at + 1] == HALF_FLAG:
        return at + 2
    at += 1
    while text[at] == ANY_MARK or (text[at] == JOINER and text[at + 1] == ANY_PICTURE):
        at += 1 if text[at] == ANY_MARK else 2
    return at
