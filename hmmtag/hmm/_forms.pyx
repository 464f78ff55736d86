"""Which candidates a word gets: its row of the lexicon, the guesser's, or its word class's.

The modelling decisions are in `Emissions` and `Recaser`. `FormTable` is a hash table that remembers the answers,
so that each form is worked out only once. A form is a word as it was typed, with whether it is first in its sentence.
"""

import os

import numpy as np

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from hmmtag.base._constants cimport LOWER, MOST_GUESSED, NOT_EMITTED, STRAIGHT_QUOTE, UPPER
from hmmtag.base._machine cimport prefetch
from hmmtag.hmm._guesser cimport WORDS_AT_ONCE, Classifier, Guess, UnknownWord
from hmmtag.hmm._scoring cimport Candidate
from hmmtag.hmm._spelling cimport (
    IN_TITLE_CASE, KEY_CHOICES, KINDS, LONGEST, LOWER_CASES, Word, key_group, key_hash, letter_case, letter_count,
    read_word, readable, word_class,
)
from hmmtag.text._hashing cimport Index, find_all, hash_span, hash_state, index_of, position_if_any, seeded_hash
from hmmtag.text._strings cimport Span, Spans, next_character, span_at, spans_of, write_character

from hmmtag.hmm.candidates import CANDIDATE

cdef enum:
    # So many words have their slots prefetched before the first is read.
    BLOCK = 256
    # Flags of a form, beside those of _constants.pxd.
    HAS_LOWER_CASE = 1
    ALL_CAPITALS = 2
    CAPITALISED = 4  # a capital first, and some lower case
    LONG_LOWER_CASE = 8  # no capital first, and too many lower-case letters for a title to leave it so
    NEEDLESS_CAPITAL = 64  # not a first word, and much commoner in lower case
    NOT_FOUND = 128
    IS_NEW = 255

cdef enum:
    # A word is usually in lower case if training saw its lower case so many times as often.
    USUALLY = 5
    # A first word seen less than once in so many words gives way to a lower case that is so many times as common.
    UNCOMMON = 80000
    FAR_COMMONER = 10
    # A title leaves no longer word in lower case.
    LONGEST_MINOR_WORD = 3
    # Lower case takes at most so many times the bytes.
    GROWTH = 2

# In a title, at least this share of the words that have lower case begin with a capital.
cdef double TITLE_SHARE = 0.6
# One acronym does not put a sentence of a script without case in capitals.
cdef double CAPITALS_SHARE = 0.25

# Spellings of a word. Of equally common ones the earliest wins, so an unknown word goes into lower case.
cdef enum:
    OWN_LOWER_CASE  # the language's own, in which I may become a dotless i
    PLAIN_LOWER_CASE
    AS_TYPED
    TITLE_CASE
    # Like the first, but where the language has no dotless i, a dotted capital I keeps its dot as in `str.lower`.
    FIRST_WORD_LOWER_CASE

cdef enum:
    DOTTED_CAPITAL_I = 0x130
    DOTLESS_I = 0x131
    DOT_ABOVE = 0x307
    CAPITAL_SIGMA = 0x3A3
    FINAL_SIGMA = 0x3C2

cdef struct Form:
    uint64_t hash  # of its bytes, with the lowest bit flipped for a first word
    int32_t row  # of its candidates; until it has them, where it stands in the text that brought it
    uint8_t flags, is_first
    uint8_t is_pending  # while a thread works out its row and flags

cdef struct Places:
    # In the vocabulary, or -1.
    int32_t as_typed, lower_case

cdef struct Text:
    # The words as they were typed, and normalised. Unless `is_normalized`, the second are just the first again.
    Spans typed, plain
    bint is_normalized


cdef class Recaser:
    """Capitals say nothing about a word if it is first in its sentence, or the sentence is in capitals or is a title.

    Such a word is looked up in the letter case that the model knows best. A `place` is one in the vocabulary, or -1.
    """

    cdef object lexicon
    cdef Index vocabulary
    cdef const double[::1] frequencies
    cdef double rare_first_word, uncommon
    cdef bint lowers_capitals, lowers_titles, keeps_known_spellings, has_dotless_i, has_directed_quotes

    def __init__(self, lexicon, rules):
        self.lexicon = lexicon
        self.vocabulary = index_of(lexicon.vocabulary)
        self.frequencies = lexicon.frequencies
        self.rare_first_word = rules.rare_first_word
        self.uncommon = lexicon.frequencies.sum() / UNCOMMON if rules.lowers_uncommon_first_words else 0
        self.lowers_capitals = rules.lowers_capitals
        self.lowers_titles = rules.lowers_titles
        self.keeps_known_spellings = rules.keeps_known_spellings
        self.has_dotless_i = rules.has_dotless_i
        self.has_directed_quotes = rules.has_directed_quotes

    def tokens_to_recase(self, const uint8_t[::1] flags, const int64_t[::1] bounds):
        tokens = np.empty(flags.shape[0], np.int64)
        cdef int64_t[::1] chosen = tokens
        cdef int64_t n, token, count = 0
        cdef uint8_t wanted
        with nogil:
            for n in range(bounds.shape[0] - 1):
                wanted = self.flags_to_recase(&flags[bounds[n]], bounds[n + 1] - bounds[n])
                for token in range(bounds[n], bounds[n + 1] if wanted else 0):
                    if flags[token] & wanted:
                        chosen[count] = token
                        count += 1
        return tokens[:count].copy()

    def recased(self, words):
        # In a buffer of their own the words are checked, and cannot overlap.
        words = words.compacted()
        cdef Spans spans = readable(words)
        letters, offsets = np.empty(GROWTH * spans.size, np.uint8), np.zeros(spans.count + 1, np.int64)
        cdef uint8_t[::1] out = letters
        cdef int64_t[::1] offset = offsets
        cdef int64_t i, size
        with nogil:
            for i in range(spans.count):
                size = self.recase(spans.data + spans.starts[i], spans.data + spans.ends[i], &out[offset[i]])
                offset[i + 1] = offset[i] + size
        return letters[:offset[spans.count]].tobytes(), offsets

    cdef uint64_t lower_case_hash(self, const uint8_t* start, const uint8_t* end, bint is_first) noexcept nogil:
        # The hash by which to find `lower_place` for the next two methods. Zero where they have no use for it.
        cdef uint8_t lower[GROWTH * LONGEST]
        cdef const uint8_t* p = start
        if end - start > LONGEST or not (is_first or (p < end and KINDS[next_character(&p, end)] == UPPER)):
            return 0
        cdef int64_t size = self.write(FIRST_WORD_LOWER_CASE, start, end, lower)
        return hash_span(lower, size, 0, size)

    cdef int64_t first_word_place(self, int64_t place, int64_t lower_place) noexcept nogil:
        # A first word has its capital whatever it is, so a rare one gives way to a lower case that is much commoner.
        # Frequencies may be expected counts, hence the halves.
        cdef double frequency = self.frequencies[1 + place]
        if self.rare_first_word and frequency < self.rare_first_word + 0.5:
            if self.frequencies[1 + lower_place] + 0.5 > self.rare_first_word * max(frequency, 1):
                return lower_place
        if frequency < self.uncommon and self.frequencies[1 + lower_place] > FAR_COMMONER * max(frequency, 1):
            return lower_place
        return place

    cdef uint8_t case_flags(self, const Word* word, bint is_first, int64_t place, int64_t lower_place) noexcept nogil:
        cdef uint8_t flags
        if not word.kinds[LOWER]:
            flags = ALL_CAPITALS if word.kinds[UPPER] else 0
        elif word.capital:
            flags = HAS_LOWER_CASE | CAPITALISED
        else:
            flags = HAS_LOWER_CASE | LONG_LOWER_CASE if word.kinds[LOWER] > LONGEST_MINOR_WORD else HAS_LOWER_CASE
        if self.lowers_titles and word.capital and not is_first:
            if self.frequencies[1 + lower_place] > USUALLY * (1 + self.frequencies[1 + place]):
                flags |= NEEDLESS_CAPITAL
        return flags

    cdef uint8_t flags_to_recase(self, const uint8_t* flags, int64_t length) noexcept nogil:
        # Given those of a sentence's words. A word is recased if it has any of the flags returned.
        cdef int64_t capitalised, i
        cdef uint8_t seen = 0
        for i in range(length):
            seen |= flags[i]
        if not seen & HAS_LOWER_CASE:
            if self.lowers_capitals and count_with(ALL_CAPITALS, flags, length) >= CAPITALS_SHARE * length:
                return ALL_CAPITALS
        # A run of names has capitals too, so a title must have one that no name explains.
        elif seen & NEEDLESS_CAPITAL and not seen & LONG_LOWER_CASE:
            capitalised = count_with(CAPITALISED, flags, length)
            if capitalised > 1 and capitalised >= TITLE_SHARE * count_with(HAS_LOWER_CASE, flags, length):
                return CAPITALISED | ALL_CAPITALS
        return 0

    cdef int64_t recase(self, const uint8_t* start, const uint8_t* end, uint8_t* out) noexcept nogil:
        # Writes the commonest spelling of a normalised word, and returns its size.
        cdef int spelling, best = OWN_LOWER_CASE
        cdef double frequency, highest = -1
        cdef int64_t size
        for spelling in range(TITLE_CASE + 1 if self.lowers_titles else TITLE_CASE):
            size = self.write(spelling, start, end, out)
            frequency = self.frequencies[1 + position_if_any(&self.vocabulary, hash_span(out, size, 0, size))]
            if spelling == AS_TYPED and self.keeps_known_spellings and frequency > 0:
                return size
            if spelling == TITLE_CASE:
                # One sighting with a capital may have been a first word, or a word in a title.
                frequency -= 1
            if frequency > highest:
                best = spelling
                highest = frequency
        return self.write(best, start, end, out)

    cdef int64_t write(self, int spelling, const uint8_t* start, const uint8_t* end, uint8_t* out) noexcept nogil:
        # Returns the number of bytes.
        cdef const uint8_t* p = start
        cdef int64_t size = 0
        cdef uint32_t code
        cdef bint follows_letter = False
        while p < end:
            code = next_character(&p, end)
            if spelling == AS_TYPED or (spelling == TITLE_CASE and not size):
                size += write_character(out + size, code)
            elif code == c"I" and self.has_dotless_i and spelling != PLAIN_LOWER_CASE:
                size += write_character(out + size, DOTLESS_I)
            elif code == CAPITAL_SIGMA and follows_letter and not is_letter_next(p, end):
                size += write_character(out + size, FINAL_SIGMA)
            else:
                size += write_character(out + size, LOWER_CASES[code])
            if code == DOTTED_CAPITAL_I and spelling == FIRST_WORD_LOWER_CASE and not self.has_dotless_i:
                size += write_character(out + size, DOT_ABOVE)
            follows_letter = KINDS[code] <= LOWER or (follows_letter and is_passed_over(code))
        return size


cdef bint is_letter_next(const uint8_t* p, const uint8_t* end) noexcept nogil:
    while p < end:
        code = next_character(&p, end)
        if not is_passed_over(code):
            return KINDS[code] <= LOWER
    return False


cdef inline bint is_passed_over(uint32_t code) noexcept nogil:
    # In deciding whether a sigma ends its word. These are the common ones of Unicode's case-ignorable characters.
    return code == c"'" or code == c"." or code == c":" or 0x300 <= code < 0x370


cdef inline int64_t count_with(uint8_t flag, const uint8_t* flags, int64_t length) noexcept nogil:
    cdef int64_t i, count = 0
    for i in range(length):
        count += flags[i] & flag != 0
    return count


cdef class Emissions:
    cdef object lexicon
    cdef Classifier guesser
    cdef Index vocabulary, keys, states
    cdef const int64_t[::1] word_rows, class_rows
    cdef const double[::1] log_tag_masses
    cdef const uint8_t[::1] tags_of_letters, tags_of_capitalised, tags_of_mentions
    cdef int64_t bare_states
    cdef bint has_context, bars_tags, drops_hash_signs

    def __init__(self, lexicon, Classifier guesser):
        self.lexicon = lexicon
        self.guesser = guesser
        self.vocabulary = index_of(lexicon.vocabulary)
        self.has_context = lexicon.keys is not None
        if self.has_context:
            self.keys = index_of(lexicon.keys)
            self.states = index_of(lexicon.states)
        self.word_rows = lexicon.word_rows
        self.class_rows = lexicon.class_rows
        self.log_tag_masses = lexicon.log_tag_masses
        self.bars_tags = lexicon.guessable is not None
        if self.bars_tags:
            self.tags_of_letters, self.tags_of_capitalised, self.tags_of_mentions, self.drops_hash_signs = lexicon.guessable
        self.bare_states = len(lexicon.log_tag_masses) + 1

    cdef void guess(self, UnknownWord* words, int64_t count, int64_t* offsets, Candidate* records) noexcept nogil:
        # Writes a row of candidates for each of up to WORDS_AT_ONCE words, from `records[offsets[0]]` on.
        cdef Guess guesses[WORDS_AT_ONCE]
        cdef int64_t keys[WORDS_AT_ONCE]
        cdef uint64_t hashes[WORDS_AT_ONCE * MOST_GUESSED]
        cdef int32_t states[WORDS_AT_ONCE * MOST_GUESSED]
        cdef Candidate* candidates = records + offsets[0]
        cdef int64_t i, k, tag, total = 0
        self.guesser.guess_words(words, count, NULL, guesses)
        self.find_keys(words, count, keys)
        for i in range(count):
            if self.bars_tags:
                self.keep_to_spelling(words + i, guesses + i)
            for k in range(guesses[i].count):
                tag = guesses[i].tags[k]
                # Bayes's rule: P(word | tag) is P(tag | word) / P(tag), up to a factor that all the tags share.
                candidates[total] = Candidate(tag, tag, log(guesses[i].shares[k]) - self.log_tag_masses[tag])
                hashes[total] = hash_state(tag, keys[i])
                total += 1
            offsets[i + 1] = offsets[0] + total
        if self.has_context:
            # The state stays the bare tag where training never saw it with the word's key.
            find_all(&self.states, hashes, total, states)
            for k in range(total):
                candidates[k].state = self.bare_states + states[k] if states[k] >= 0 else candidates[k].tag

    cdef void keep_to_spelling(self, UnknownWord* word, Guess* guess) noexcept nogil:
        # Guesses again, in the rare case that a word with letters was given a tag that it may not have.
        cdef const Word* spelling = &word.spelling
        cdef const uint8_t* allowed = &self.tags_of_letters[0]
        if spelling.lower[0] == c"@":
            allowed = &self.tags_of_mentions[0]
        elif letter_case(spelling) == IN_TITLE_CASE and not is_drawn_out(spelling):
            allowed = &self.tags_of_capitalised[0]
        cdef int64_t k
        for k in range(guess.count if letter_count(spelling) else 0):
            if not allowed[guess.tags[k]]:
                self.guesser.guess_words(word, 1, allowed, guess)
                return

    cdef void find_keys(self, const UnknownWord* words, int64_t count, int64_t* keys) noexcept nogil:
        # Each word's key: the first of its choices that the model has, or -1.
        cdef uint64_t hashes[WORDS_AT_ONCE * KEY_CHOICES]
        cdef int32_t found[WORDS_AT_ONCE * KEY_CHOICES]
        cdef int64_t i, choice, group
        for i in range(count):
            keys[i] = -1
        if not self.has_context:
            return
        for i in range(count):
            group = key_group(&self.guesser.known.clusters, words[i].clusters)
            for choice in range(KEY_CHOICES):
                hashes[i * KEY_CHOICES + choice] = key_hash(&words[i].spelling, group, choice)
        find_all(&self.keys, hashes, count * KEY_CHOICES, found)
        for i in range(count):
            for choice in range(KEY_CHOICES):
                keys[i] = found[i * KEY_CHOICES + choice] if keys[i] < 0 else keys[i]


cdef class FormTable:
    cdef Emissions emissions
    cdef Recaser recaser
    cdef const uint8_t[::1] stays_plain
    cdef int64_t fallback_row
    cdef readonly object process, rows

    cdef PyThread_type_lock lock
    cdef int64_t[::1] offsets
    cdef Candidate[::1] records
    cdef int32_t[::1] slots
    cdef uint64_t[::1] room  # the memory of `forms`
    cdef Form* forms
    cdef int64_t form_count, form_room
    cdef uint64_t seed

    def __init__(self, lexicon, Classifier guesser, Recaser recaser, stays_plain, form_room):
        self.emissions = Emissions(lexicon, guesser)
        self.recaser = recaser
        self.stays_plain = stays_plain
        self.fallback_row = len(lexicon.offsets) - 2
        self.process = os.getpid()

        # The rows of guesses follow those of the lexicon. Each form has room for two offsets and `most` records.
        offsets = np.empty(len(lexicon.offsets) + 2 * form_room, np.int64)
        records = np.empty(len(lexicon.records) + form_room * (guesser.most if guesser else 0), CANDIDATE)
        offsets[:len(lexicon.offsets)] = lexicon.offsets
        # As bytes, which numpy copies many times as fast.
        records.view(np.uint8)[:lexicon.records.nbytes] = lexicon.records.view(np.uint8)
        self.offsets, self.records = self.rows = offsets, records
        self.form_room = form_room
        self.room = np.empty((form_room + 1) * sizeof(Form) // 8, np.uint64)
        self.forms = <Form*>&self.room[0]
        # Form 0 stands in every free slot, and is for ever pending.
        self.forms[0] = Form(0, -1, 0, False, True)
        # The table keeps no letters, and knows a form by its 64-bit hash. The seed is random, so that words which are
        # known to share the usual hash are told apart.
        self.seed = int.from_bytes(os.urandom(8), "little")
        self.slots = np.full(1 << int(2 * form_room - 1).bit_length(), 0, np.int32)
        self.lock = PyThread_allocate_lock()
        if not self.lock:
            raise MemoryError

    def __dealloc__(self):
        if self.lock:
            PyThread_free_lock(self.lock)

    def look_up(self, words, is_first, plain=None):
        cdef Spans typed = spans_of(words)
        cdef Spans spelt = typed if plain is None else readable(plain)
        cdef Text text = Text(typed, spelt, plain is not None)
        rows = np.empty(typed.count, np.int64)
        flags = is_first.astype(np.uint8)
        cdef int64_t[::1] row = rows
        cdef uint8_t[::1] flag = flags
        with nogil:
            self.find(&text, &row[0], &flag[0])
        return rows, flags

    cdef void find(self, const Text* text, int64_t* rows, uint8_t* flags) noexcept nogil:
        # On entry, `flags` says which words are first.
        # The lock is held to add the new forms and to publish them, but not while they are worked out.
        cdef int64_t i, first, last
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        first = self.form_count + 1
        self.recall(text, rows, flags)
        last = self.form_count + 1
        PyThread_release_lock(self.lock)
        if first == last:
            return

        self.work_out(text, first, last)
        self.fill_in_new(rows, flags, text.typed.count)
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        for i in range(first, last):
            self.forms[i].is_pending = False
        PyThread_release_lock(self.lock)

    cdef void recall(self, const Text* text, int64_t* rows, uint8_t* flags) noexcept nogil:
        # Adds the new forms that it can. A word of one gets the form's number for now, and the flag IS_NEW.
        cdef uint64_t hashes[BLOCK]
        cdef Spans words = text.typed
        cdef Form* forms = self.forms
        cdef int32_t* slots = &self.slots[0]
        cdef uint64_t seed = self.seed, mask = self.slots.shape[0] - 1, slot
        cdef int64_t earlier = self.form_count, block = 0, count, i, token, number
        while block < words.count:
            count = min(BLOCK, words.count - block)
            for i in range(count):
                token = block + i
                hashes[i] = seeded_hash(seed, words.data, words.size, words.starts[token], words.ends[token])
                hashes[i] ^= flags[token]
                prefetch(slots + (hashes[i] & mask))
            for i in range(count):
                prefetch(forms + slots[hashes[i] & mask])
            for i in range(count):
                token = block + i
                slot = hashes[i] & mask
                number = slots[slot]
                while forms[number].hash != hashes[i] and number:
                    slot = (slot + 1) & mask
                    number = slots[slot]
                if not forms[number].is_pending:
                    rows[token] = forms[number].row
                    flags[token] = forms[number].flags
                    continue
                # A form that another thread is still working out is added again, so as not to wait for it.
                if number <= earlier:
                    number = self.add(text, token, hashes[i], flags[token])
                    if number > 0:
                        slots[slot] = number
                rows[token] = number
                flags[token] = IS_NEW if number > 0 else NOT_FOUND
            block += count

    cdef int64_t add(self, const Text* text, int64_t token, uint64_t hash, bint is_first) noexcept nogil:
        # The new form's number, or -1 if there is no room or the word must first be normalised.
        if self.form_count == self.form_room:
            return -1
        if not (text.is_normalized or is_plain(span_at(&text.typed, token), &self.stays_plain[0])):
            return -1
        self.form_count += 1
        self.forms[self.form_count] = Form(hash, token, 0, is_first, True)
        return self.form_count

    cdef void work_out(self, const Text* text, int64_t first, int64_t last) noexcept nogil:
        # Gives each of these forms its row and its flags.
        cdef Places places[BLOCK]
        cdef int64_t count
        # The room for guesses is shared out by the forms' numbers, so threads keep out of each other's.
        cdef int64_t row = self.fallback_row + 2 * first
        if self.emissions.guesser is not None:
            self.offsets[row] = self.offsets[self.fallback_row + 1] + (first - 1) * self.emissions.guesser.most
        while first < last:
            count = min(BLOCK, last - first)
            self.find_places(&text.plain, self.forms + first, count, places)
            row = self.fill_forms(&text.plain, self.forms + first, count, places, row)
            first += count

    cdef void find_places(self, const Spans* words, const Form* forms, int64_t count, Places* places) noexcept nogil:
        cdef uint64_t hashes[2 * BLOCK]
        cdef int64_t i, start, end
        for i in range(count):
            prefetch(words.data + words.starts[forms[i].row])
            prefetch(words.ends + forms[i].row)
        for i in range(count):
            start, end = words.starts[forms[i].row], words.ends[forms[i].row]
            hashes[2 * i] = hash_span(words.data, words.size, start, end)
            hashes[2 * i + 1] = self.recaser.lower_case_hash(words.data + start, words.data + end, forms[i].is_first)
        find_all(&self.emissions.vocabulary, hashes, 2 * count, <int32_t*>places)
        for i in range(count):
            prefetch(&self.emissions.word_rows[1 + places[i].as_typed])
            prefetch(&self.recaser.frequencies[1 + places[i].lower_case])

    cdef int64_t fill_forms(
        self, const Spans* words, Form* forms, int64_t count, const Places* places, int64_t row
    ) noexcept nogil:
        # The guesses go in the rows from `row` on. Returns the next free row.
        cdef UnknownWord unknown[WORDS_AT_ONCE]
        cdef int64_t i, place, waiting = 0
        cdef Form* form
        cdef Word* word
        for i in range(count):
            form = forms + i
            letters = span_at(words, form.row)
            word = &unknown[waiting].spelling
            read_word(word, letters)

            place = places[i].as_typed
            if form.is_first:
                place = self.recaser.first_word_place(place, places[i].lower_case)
            form.row = self.emissions.word_rows[1 + place]
            if form.row < 0 and self.emissions.guesser is not None:
                if letters.text[0] == c"#" and letter_count(word) and self.emissions.drops_hash_signs:
                    read_word(word, Span(letters.text + 1, letters.length - 1))
                unknown[waiting].is_first = form.is_first
                unknown[waiting].own = -1
                form.row = row + waiting
                waiting += 1
            elif form.row < 0:
                form.row = self.emissions.class_rows[word_class(word, form.is_first)]

            form.flags = self.recaser.case_flags(word, form.is_first, places[i].as_typed, places[i].lower_case)
            if self.recaser.has_directed_quotes and letters.length == 1 and letters.text[0] == c'"':
                form.flags |= STRAIGHT_QUOTE
            if form.row == self.fallback_row:
                form.flags |= NOT_EMITTED

            if waiting == WORDS_AT_ONCE or (waiting and i == count - 1):
                self.emissions.guess(unknown, waiting, &self.offsets[row], &self.records[0])
                row += waiting
                waiting = 0
        return row

    cdef void fill_in_new(self, int64_t* rows, uint8_t* flags, int64_t count) noexcept nogil:
        # The words are listed first, so that no mispredicted branch stands between one read of memory and the next.
        cdef int64_t tokens[BLOCK]
        cdef int64_t block = 0, found, i
        cdef const Form* form
        while block < count:
            found = 0
            for i in range(block, min(block + BLOCK, count)):
                tokens[found] = i
                found += flags[i] == IS_NEW
            for i in range(found):
                form = self.forms + rows[tokens[i]]
                rows[tokens[i]] = form.row
                flags[tokens[i]] = form.flags
            block += BLOCK


cdef inline bint is_drawn_out(const Word* word) noexcept nogil:
    # As Oooh and Ahhh are.
    cdef int64_t at
    for at in range(2, word.length):
        if word.lower[at] == word.lower[at - 1] == word.lower[at - 2]:
            return True
    return False


cdef inline bint is_plain(Span word, const uint8_t* stays_plain) noexcept nogil:
    # Whether text.strings is sure to leave the word as it is.
    cdef uint32_t code, highest = 0
    cdef bint all_stay = True
    cdef const uint8_t* p = word.text
    while p < word.text + word.length:
        code = next_character(&p, word.text + word.length)
        highest = max(highest, code)
        all_stay &= stays_plain[code]
    return all_stay or highest < 128
