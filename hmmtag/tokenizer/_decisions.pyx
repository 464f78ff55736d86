"""The decisions at gaps and about tokens, and what a classifier sees of each. Saved models depend on the columns."""

import numpy as np

from hmmtag.hmm._external_lexicon cimport open_lexicon
from hmmtag.tokenizer._characters cimport *
from hmmtag.tokenizer._external_words cimport *
from hmmtag.tokenizer._logistic cimport Decision, Decisions, covers, pair, triple

cpdef enum:
    # The number of the rewrite that only breaks a word.
    PLAIN = 0
    LONGEST_TOKEN = 2 * LONGEST_WORD

cdef enum:
    # Greater lengths count as these.
    LONG_RUN = 6
    LONG_TOKEN = 5
    # How many characters a window has on each side of its gap.
    REACH = 4
    PART_FEATURES = 23
    MATCH_FEATURES = 7
    CLASS_FEATURES = 2
    CHARACTER_NGRAM_COUNT = 18
    KIND_NGRAM_COUNT = 9
    NGRAM_FEATURES = CHARACTER_NGRAM_COUNT + KIND_NGRAM_COUNT
    PATH_WORD_FEATURES = 16
    SYLLABLE_FEATURES = 16
    SENTENCE_END_FEATURES = 34
    # A clause is measured up to so many tokens.
    LONG_CLAUSE = 6
    MULTIWORD_FEATURES = 10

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


cdef void add_parts(const Character* letters, Lexicon* lexicon, const Decision* gap, uint64_t* out) noexcept nogil:
    # The features of the two words that a cut would leave.
    cdef int64_t place = gap.place
    cdef int64_t start = max(gap.left_start, place - LONGEST_WORD), end = min(gap.right_end, place + LONGEST_WORD)
    cdef uint64_t left = hash_run(letters, start, place), right = hash_run(letters, place, end)
    cdef Entry of_left = learnt_of(lexicon, left), of_right = learnt_of(lexicon, right)
    cdef Entry of_whole = learnt_of(lexicon, hash_run(letters, start, end))
    cdef uint64_t left_length = min(place - start, LONG_RUN), right_length = min(end - place, LONG_RUN)
    cdef uint64_t next_letter = letters[place].folded, last_letter = letters[end - 1].folded
    cdef uint64_t previous_kind = letters[place - 1].kind, next_kind = letters[place].kind
    cdef uint64_t context = triple(previous_kind, next_kind, gap.verdict)
    out[:PART_FEATURES] = [
        gap.verdict,
        context,
        # The spelling of a part, as of a clitic, with what is known of the other.
        left,
        right,
        triple(left, right, letters[start].kind),
        triple(context, letters[start].kind, of_left.usage),
        pair(left, of_right.usage),
        pair(right, of_left.usage),
        pair(left, right_length),
        pair(right, left_length),
        pair(left, next_letter),
        pair(left, of_right.category),
        pair(right, of_left.category),
        pair(left, hash_run(letters, max(end - 2, place), end)),
        pair(next_kind, left_length),
        pair(previous_kind, right_length),
        pair(left, hash_run(letters, place, min(place + 2, end))),
        triple(left, last_letter, right_length),
        triple(next_letter, last_letter, right_length),
        # Whether the parts are known, or rather the two together.
        pair(context, of_whole.usage),
        triple(context, of_left.usage, left_length),
        triple(context, of_right.usage, right_length),
        triple(of_left.usage, of_right.usage, of_whole.usage),
    ]


cdef void add_classes(const Character* letters, Lexicon* lexicon, const Decision* gap, uint64_t* out) noexcept nogil:
    # The part of speech of each part, by which one clitic teaches the others of its class. A hyphen is passed over.
    cdef int64_t place = gap.place, first = place + (letters[place].folded == c"-")
    cdef uint64_t context = triple(letters[place - 1].kind, letters[place].kind, gap.verdict)
    cdef Entry left = learnt_of(lexicon, hash_run(letters, max(gap.left_start, place - LONGEST_WORD), place))
    cdef Entry right = learnt_of(lexicon, hash_run(letters, first, min(gap.right_end, place + LONGEST_WORD)))
    out[:CLASS_FEATURES] = [pair(context, right.category), pair(context, left.category)]


cdef void add_matches(const Character* letters, int64_t place, const uint8_t* lengths, uint64_t* out) noexcept nogil:
    # The features of the longest known words that end at, begin at and cover the gap.
    cdef uint64_t ending = min(lengths[0], LONG_RUN), beginning = min(lengths[1], LONG_RUN)
    cdef uint64_t covering = min(lengths[2], LONG_RUN)
    out[:MATCH_FEATURES] = [
        ending,
        beginning,
        covering,
        pair(ending, beginning),
        triple(ending, beginning, covering),
        triple(letters[place - 1].folded, beginning, covering > 0),
        triple(letters[place].folded, ending, covering > 0),
    ]


cdef void add_ngrams(const uint64_t* window, int ngrams[][2], int count, uint64_t* out) noexcept nogil:
    cdef int64_t ngram, offset
    for ngram in range(count):
        out[ngram] = 0
        for offset in range(REACH + ngrams[ngram][0], REACH + ngrams[ngram][1]):
            out[ngram] = pair(out[ngram], window[offset])


cdef void add_path_words(
    const Character* letters, Lexicon* lexicon, const ExternalLexicon* external, int64_t place, Unit* gap, uint64_t* out
) noexcept nogil:
    # A treebank may cut the words of the external lexicon's likeliest path into words of its own, or join two.
    cdef int64_t start = place - gap.left_length, end = place + gap.right_length
    cdef uint64_t left = hash_run(letters, start, place), right = hash_run(letters, place, end), is_cut = gap.is_cut
    cdef Entry of_left = learnt_of(lexicon, left), of_right = learnt_of(lexicon, right)
    cdef Entry of_whole = learnt_of(lexicon, hash_run(letters, start, end))
    cdef uint64_t listed[LISTED_PART_FEATURES]
    add_listed_parts(external, letters, start, place, end, listed)
    out[:PATH_WORD_FEATURES] = [
        pair(is_cut, left),
        pair(is_cut, right),
        pair(left, right),
        pair(triple(is_cut, of_left.usage, of_right.usage), of_whole.usage),
        pair(is_cut, of_whole.usage),
        triple(is_cut, of_left.category, of_right.category),
        pair(triple(is_cut, of_left.category, of_right.category), of_whole.category),
        triple(is_cut, left, of_right.category),
        triple(is_cut, right, of_left.category),
        pair(is_cut, listed[0]), pair(is_cut, listed[1]), pair(is_cut, listed[2]),
        pair(is_cut, listed[3]), pair(is_cut, listed[4]),
        pair(triple(is_cut, left, of_right.usage), of_whole.usage),
        pair(triple(is_cut, right, of_left.usage), of_whole.usage),
    ]


def match_words(characters, words):
    cdef const Character* letters = letters_of(characters)
    cdef Lexicon lexicon = lexicon_of(words)
    cdef int64_t size = len(characters.records), start, end, gap
    lengths = np.zeros((size, 3), np.uint8)
    cdef uint8_t[3]* out = <uint8_t[3]*>start_of(lengths, 1)
    with nogil:
        for start in range(size):
            state, end = hash_run(letters, start, start), start
            while letters[end].traits & SPACELESS and end < start + LONGEST_WORD:
                state, end = mix(state, letters[end].folded), end + 1
                if entry_of(&lexicon, state).usage & SEEN:
                    out[start][1] = end - start
                    out[end][0] = max(out[end][0], end - start)
            for gap in range(start + 1, start + out[start][1]):
                out[gap][2] = max(out[gap][2], out[start][1])
    return lengths


cdef class GapDecisions(Decisions):
    # A gap's context is the kinds of the characters on both sides, and the rules' verdict.
    cdef object characters, owned
    cdef const Character* letters
    cdef ExternalLexicon external
    cdef Unit* units

    def __init__(self, characters, words, external, classifier):
        self.characters, self.letters, self.owned = characters, letters_of(characters), [external]
        self.are_linked = True
        open_lexicon(&self.external, external)
        Decisions.__init__(self, words, classifier)

    cdef make_units(self, int64_t count):
        self.owned.append(np.zeros((count + 1) * sizeof(Unit), np.uint8))
        self.units = <Unit*>start_of(self.owned[1], 1)

    cdef void match_runs(self, int64_t count, bint are_spaced) noexcept nogil:
        # The runs go from left to right, so that the unit after each is still zeros. An empty unit is in none.
        cdef int64_t first = 0, last
        for last in range(count):
            if not self.units[last].may_join:
                if self.units[last].end:
                    match_units(&self.external, self.letters, self.units + first, last + 1 - first, are_spaced)
                first = last + 1

    cdef void describe_gap(self, const Decision* gap, uint64_t* parts, uint64_t* ngrams) noexcept nogil:
        cdef uint64_t folded[2 * REACH]
        cdef uint64_t kinds[2 * REACH]
        cdef int64_t offset, at
        for offset in range(2 * REACH):
            at = gap.place - REACH + offset
            folded[offset] = self.letters[at].folded if gap.start <= at < gap.end else 0
            kinds[offset] = self.letters[at].kind if gap.start <= at < gap.end else 0
        add_parts(self.letters, &self.lexicon, gap, parts)
        add_ngrams(folded, CHARACTER_NGRAMS, CHARACTER_NGRAM_COUNT, ngrams)
        add_ngrams(kinds, KIND_NGRAMS, KIND_NGRAM_COUNT, ngrams + CHARACTER_NGRAM_COUNT)
        add_classes(self.letters, &self.lexicon, gap, ngrams + NGRAM_FEATURES)


cdef class TokenStarts(GapDecisions):
    cdef object matches
    cdef const uint8_t* lengths

    def __init__(self, pieces, const uint8_t[::1] verdicts, words, external, classifier=None):
        GapDecisions.__init__(self, pieces, words, external, classifier)
        cdef const Character* letters = self.letters
        cdef const int64_t[::1] ends = pieces.ends
        cdef int64_t piece, start, place, left, right = 0
        with nogil:
            for piece in range(ends.shape[0]):
                start = left = ends[piece - 1] + 1 if piece else 0
                for place in range(start + 1, ends[piece]):
                    context = triple(letters[place - 1].kind, letters[place].kind, verdicts[place])
                    if verdicts[place] != FIXED and covers(self, context):
                        # Each search goes on from the last, so a long word is read only once.
                        right = max(right, place + 1)
                        while right < ends[piece] and not verdicts[right] & CUTTING:
                            right += 1
                        gap = self.add(place, context, verdicts[place] & CUTTING != 0)
                        gap.verdict, gap.start, gap.end = verdicts[place], start, ends[piece]
                        gap.left_start, gap.right_end = left, right
                    left = place if verdicts[place] & CUTTING else left

        self.width = PART_FEATURES + MATCH_FEATURES + NGRAM_FEATURES + CLASS_FEATURES
        # A classifier was shown the external lexicon only if its script has no spaces.
        if external is not None and (classifier is None or classifier.width != self.width):
            self.width += PATH_FEATURES + PATH_WORD_FEATURES
            self.make_units(verdicts.shape[0])
            with nogil:
                for place in range(verdicts.shape[0]):
                    if letters[place].traits & SPACELESS:
                        self.units[place].start, self.units[place].end = place, place + 1
                        self.units[place].may_join = letters[place + 1].traits & SPACELESS != 0
                self.match_runs(verdicts.shape[0], False)

    cpdef use(self, words):
        Decisions.use(self, words)
        self.matches = match_words(self.characters, words)
        self.lengths = <uint8_t*>start_of(self.matches, 1)

    cdef void describe(self, const Decision* gap, uint64_t* out) noexcept nogil:
        cdef const Character* after = self.letters + gap.place
        self.describe_gap(gap, out, out + PART_FEATURES + MATCH_FEATURES)
        add_matches(self.letters, gap.place, self.lengths + 3 * gap.place, out + PART_FEATURES)
        if self.units:
            out += self.width - PATH_WORD_FEATURES
            add_path(&self.external, self.units + gap.place, (after - 1).folded, after.folded, out - PATH_FEATURES)
            add_path_words(self.letters, &self.lexicon, &self.external, gap.place, self.units + gap.place, out)


cdef class InnerSpaces(GapDecisions):
    def __init__(self, text, const uint8_t[::1] may_join, words, external, classifier=None):
        GapDecisions.__init__(self, text.characters, words, external, classifier)
        self.width = SYLLABLE_FEATURES + PATH_FEATURES
        self.make_units(may_join.shape[0])
        cdef const Token* tokens = tokens_of(text)
        cdef int64_t token, count = may_join.shape[0]
        with nogil:
            for token in range(count):
                self.units[token].start, self.units[token].end = tokens[token].start, tokens[token].end
                self.units[token].may_join = may_join[token] and token + 1 < count
            self.match_runs(count, True)
            for token in range(count):
                if self.units[token].may_join:
                    context = pair(self.shape_of(token), self.shape_of(token + 1))
                    if covers(self, context):
                        self.add(token, context, not self.units[token + 1].is_cut)

    cdef uint64_t shape_of(self, int64_t unit) noexcept nogil:
        return pair(self.letters[self.units[unit].start].kind, self.letters[self.units[unit].end - 1].kind)

    cdef void describe(self, const Decision* space, uint64_t* out) noexcept nogil:
        # Two syllables on each side, as far as spaces link them.
        cdef int64_t token = space.place
        cdef bint has_earlier = token and self.units[token - 1].may_join, has_later = self.units[token + 1].may_join
        cdef uint64_t before = self.spelling_of(token), after = self.spelling_of(token + 1), sides = space.context
        cdef uint64_t earlier = self.spelling_of(token - 1) if has_earlier else 0
        cdef uint64_t later = self.spelling_of(token + 2) if has_later else 0
        cdef uint64_t earlier_shape = self.shape_of(token - 1) if has_earlier else 0
        cdef uint64_t later_shape = self.shape_of(token + 2) if has_later else 0
        out[:SYLLABLE_FEATURES] = [
            earlier, before, after, later,
            pair(earlier, before), pair(before, after), pair(after, later),
            triple(earlier, before, after), triple(before, after, later),
            sides, pair(sides, earlier_shape),
            pair(triple(earlier_shape, self.shape_of(token), self.shape_of(token + 1)), later_shape),
            pair(sides, before), pair(sides, after),
            pair(sides, space.by_rules), triple(before, after, space.by_rules),
        ]
        add_path(&self.external, self.units + token + 1, before, after, out + SYLLABLE_FEATURES)

    cdef uint64_t spelling_of(self, int64_t unit) noexcept nogil:
        return hash_run(self.letters, self.units[unit].start, self.units[unit].end)


cdef class WordBreaks(GapDecisions):
    def __init__(self, pieces, const uint8_t[::1] verdicts, tokens, olds, words, external, classifier=None):
        GapDecisions.__init__(self, pieces, words, external, classifier)
        self.width = PART_FEATURES + NGRAM_FEATURES + CLASS_FEATURES + (0 if external is None else LISTED_PART_FEATURES)
        cdef const Character* old_letters = letters_of(olds)
        cdef const int64_t[::1] starts = tokens[0], ends = tokens[1], old_starts = olds.starts, old_ends = olds.ends
        cdef int64_t rewrite, length, token, start, place, end
        with nogil:
            for rewrite in range(old_starts.shape[0]):
                length = old_ends[rewrite] - old_starts[rewrite]
                for token in range(starts.shape[0]):
                    start, end = starts[token], ends[token]
                    if end - start > LONGEST_TOKEN:
                        continue
                    # A rewrite that has old letters may stand at the token's end.
                    for place in range(start + max(length, 1), end + (length > 0)):
                        if are_alike(self.letters + place - length, old_letters + old_starts[rewrite], length):
                            self.offer(rewrite, start, place, end, verdicts[place] * (place < end))

    cdef int offer(self, int64_t rewrite, int64_t start, int64_t place, int64_t end, int verdict) except -1 nogil:
        # What follows a token is no part of it.
        cdef uint64_t sides = triple(self.letters[place - 1].kind, self.letters[place].kind, verdict) * (place < end)
        cdef uint64_t context = pair(sides, rewrite)
        if verdict != FIXED and (covers(self, context) or self.is_beside_clitic(context, start, place, end)):
            gap = self.add(place, context, verdict == BEFORE_CLITIC and rewrite == PLAIN)
            gap.start = gap.left_start = start
            gap.end = gap.right_end = end
            gap.verdict, gap.rewrite = verdict, rewrite

    cdef bint is_beside_clitic(self, uint64_t context, int64_t start, int64_t place, int64_t end) noexcept nogil:
        # A classifier lists the complement of a context in which it decides only beside a word of some class.
        if not covers(self, ~context):
            return False
        cdef uint64_t left = entry_of(&self.lexicon, hash_run(self.letters, start, place)).category
        cdef uint64_t right = entry_of(&self.lexicon, hash_run(self.letters, place, end)).category
        return covers(self, pair(2 * left, context)) or covers(self, pair(2 * right + 1, context))

    cdef void describe(self, const Decision* gap, uint64_t* out) noexcept nogil:
        cdef int64_t column
        self.describe_gap(gap, out, out + PART_FEATURES)
        if self.external.count:
            column = self.width - LISTED_PART_FEATURES
            add_listed_parts(&self.external, self.letters, gap.start, gap.place, gap.end, out + column)
        for column in range(self.width):
            out[column] = pair(out[column], gap.rewrite)


cdef inline bint are_alike(const Character* first, const Character* second, int64_t length) noexcept nogil:
    while length and first[length - 1].folded == second[length - 1].folded:
        length -= 1
    return not length


# What is seen of a token.
cdef struct Glimpse:
    uint64_t word, prefix, suffix, first_kind, last_kind, length, usage, category


cdef class TokenDecisions(Decisions):
    cdef object text
    cdef const Character* letters
    cdef const Token* tokens

    def __init__(self, text, words, classifier):
        Decisions.__init__(self, words, classifier)
        self.text, self.letters, self.tokens = text, letters_of(text.characters), tokens_of(text)

    cdef Glimpse neighbour(self, int64_t token, int64_t distance) noexcept nogil:
        # All is zero where a paragraph ends in between. The text's last token ends one.
        cdef int64_t between
        for between in range(token + min(distance, 0), token + max(distance, 0)):
            if between < 0 or self.tokens[between].ends_paragraph:
                return Glimpse(0, 0, 0, 0, 0, 0, 0, 0)
        cdef int64_t start = self.tokens[token + distance].start, end = self.tokens[token + distance].end
        cdef uint64_t word = hash_run(self.letters, start, min(end, start + LONGEST_WORD))
        cdef Entry entry = learnt_of(&self.lexicon, word)
        return Glimpse(
            word=word,
            prefix=hash_run(self.letters, start, min(end, start + 2)),
            suffix=hash_run(self.letters, max(start, end - 2), end),
            first_kind=self.letters[start].kind,
            last_kind=self.letters[end - 1].kind,
            length=min(end - start, LONG_TOKEN),
            usage=entry.usage,
            category=entry.category,
        )


cdef class SentenceEnds(TokenDecisions):
    # A context is the kinds of the characters on both sides of the token's end, any space there, and the verdict.

    def __init__(self, text, words, classifier=None):
        TokenDecisions.__init__(self, text, words, classifier)
        self.width = SENTENCE_END_FEATURES
        cdef const Token* tokens = self.tokens
        cdef int64_t token, count = len(text.tokens)
        with nogil:
            for token in range(count - 1):
                sides = pair(self.letters[tokens[token].end - 1].kind, self.letters[tokens[token + 1].start].kind)
                context = pair(sides, 2 * tokens[token].touches + tokens[token].verdict)
                if not tokens[token].verdict & SURE and covers(self, context):
                    self.add(token, context, tokens[token].verdict)

    cdef void describe(self, const Decision* row, uint64_t* out) noexcept nogil:
        cdef int64_t token = row.place, by_rules = row.by_rules, since = 0, until = 1
        cdef Glimpse earlier = self.neighbour(token, -2), previous = self.neighbour(token, -1)
        cdef Glimpse own = self.neighbour(token, 0), following = self.neighbour(token, 1)
        cdef Glimpse later = self.neighbour(token, 2)
        cdef uint64_t mark = triple(own.last_kind, self.tokens[token].touches, by_rules)
        cdef uint64_t context = pair(mark, following.first_kind)
        cdef uint64_t previous_shape = triple(previous.first_kind, previous.last_kind, previous.length)
        # A greeting, a signature or a heading is a short clause, and so is often what follows it.
        while since < min(LONG_CLAUSE, token) and not self.tokens[token - since - 1].verdict & END:
            since += 1
        while until < LONG_CLAUSE and not self.tokens[token + until].verdict & END:
            until += 1
        cdef uint64_t clause = triple(own.last_kind, by_rules, following.first_kind)
        cdef uint64_t opening = self.neighbour(token, -since).word if since < LONG_CLAUSE else 0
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
            pair(clause, since),
            pair(clause, until),
            triple(clause, opening, since),
            triple(pair(clause, since), own.first_kind, following.usage),
            triple(clause, following.category, later.category),
            triple(clause, following.category, later.first_kind),
            triple(clause, previous.word, own.word),
            triple(pair(clause, own.category), following.category, following.usage),
            pair(clause, self.shape_of(token)),
            pair(clause, self.shape_of(token + 1)),
        ]

    cdef uint64_t shape_of(self, int64_t token) noexcept nogil:
        # Training sees no more than this of a date or an address.
        cdef uint64_t state = hash_run(self.letters, 0, 0)
        cdef int64_t at, start = self.tokens[token].start
        for at in range(start, min(self.tokens[token].end, start + LONG_CLAUSE)):
            state = mix(state, self.letters[at].kind)
        return state


cdef class MultiwordUses(TokenDecisions):
    def __init__(self, text, const int64_t[::1] tokens, words, classifier=None):
        TokenDecisions.__init__(self, text, words, classifier)
        self.width = MULTIWORD_FEATURES
        cdef int64_t row
        with nogil:
            for row in range(tokens.shape[0]):
                context = hash_run(self.letters, self.tokens[tokens[row]].start, self.tokens[tokens[row]].end)
                if covers(self, context):
                    self.add(tokens[row], context, True)

    cdef void describe(self, const Decision* row, uint64_t* out) noexcept nogil:
        cdef Glimpse earlier = self.neighbour(row.place, -2), previous = self.neighbour(row.place, -1)
        cdef Glimpse own = self.neighbour(row.place, 0), following = self.neighbour(row.place, 1)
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
