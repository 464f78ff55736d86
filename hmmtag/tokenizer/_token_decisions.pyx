"""The decisions about tokens, and what a classifier sees of each. Saved models depend on each feature's column."""

from hmmtag.tokenizer._characters cimport *
from hmmtag.tokenizer._logistic cimport Decision, Decisions, covers, pair, triple

cdef enum:
    # Greater lengths count as this.
    LONG_TOKEN = 5
    SENTENCE_END_FEATURES = 34
    # A clause is measured up to so many tokens.
    LONG_CLAUSE = 6
    MULTIWORD_FEATURES = 10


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
