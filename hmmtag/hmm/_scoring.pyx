"""The two things every decoder sees: a lattice of candidate tags, and the weights between candidates.

A state is a tag, or a tag together with the key of its word. docs/how-it-works/model.md derives the tables.
"""

import numpy as np

cimport cython
from libc.math cimport log

from hmmtag.base._machine cimport prefetch

from hmmtag.base.arrays import untouched_zeros
from hmmtag.base.arrays import Rows

# A model with more tags than this has no fast kernel, and lives by its memo.
MANY_TAGS = 128
MEMO_BITS = 19
LARGE_MEMO_BITS = 21
# A short text uses only the start of the memo, so that the rest takes no time or memory.
FIRST_SLOTS = 1 << 14
SHORT_TOKENS = 1000


cdef inline double value_at(const Sparse* table, int64_t row, int64_t column, double missing) noexcept nogil:
    cdef int64_t low = table.offsets[row], count = table.offsets[row + 1] - low, half
    if not count:
        return missing
    while count > 1:
        half = count >> 1
        low += half if table.columns[low + half] <= column else 0
        count -= half
    return table.values[low] if table.columns[low] == column else missing


cdef inline void prefetch_row(const Sparse* table, int64_t row) noexcept nogil:
    # The cells at which a search begins.
    cdef int64_t low = table.offsets[row], count = table.offsets[row + 1] - low, i
    for i in range(1, 4):
        prefetch(table.columns + low + (i * count >> 2))
    prefetch(table.values + low + (count >> 1))


cdef inline double plain_transition(const Tables* tables, int64_t earlier, int64_t last, int64_t tag) noexcept nogil:
    cdef double base = tables.base[last * tables.size + tag]
    if not tables.second_order:
        return base
    cdef int64_t row = earlier * tables.size + last
    return value_at(&tables.trigrams, row, tag, 0) + tables.trigram_weights[row] * base


cdef double normaliser(const Tables* tables, int64_t earlier, int64_t state) noexcept nogil:
    # Z = 1 + the sum over t of after(t) * plain(t). Both sparse rows rise, so one pass over each is enough.
    cdef int64_t last = tables.state_tags[state], row = earlier * tables.size + last, i, tag
    cdef const Sparse* trigrams = &tables.trigrams
    cdef const double* base = tables.base + last * tables.size
    cdef int64_t at = 0, end = 0
    cdef double weight = 1, total = 1, own
    if tables.second_order:
        at, end, weight = trigrams.offsets[row], trigrams.offsets[row + 1], tables.trigram_weights[row]
    for i in range(tables.after.offsets[state], tables.after.offsets[state + 1]):
        tag = tables.after.columns[i]
        while at < end and trigrams.columns[at] < tag:
            at += 1
        own = trigrams.values[at] if at < end and trigrams.columns[at] == tag else 0
        total += tables.after.values[i] * (own + weight * base[tag])
    return total


cdef inline double remembered_normaliser(const Tables* tables, int64_t earlier, int64_t state) noexcept nogil:
    # It is kept in the memo as if it were the step to one more tag.
    cdef uint64_t row = state << 13 | earlier
    cdef uint64_t key = 1ULL << 63 | row << 13 | tables.size
    cdef shared_uint64* slot = step_slot(tables, earlier, state, tables.size)
    cdef double value
    if not recall(slot, key, &value):
        value = normaliser(tables, earlier, state)
        remember(slot, key, value)
    return value


cdef double transition(const Tables* tables, int64_t earlier, int64_t state, int64_t tag) noexcept nogil:
    # q(t) = plain(t) * (1 + after(t)) / Z;  P(t) = context_weight * (q(t) + contexts(t))
    cdef double probability = plain_transition(tables, earlier, tables.state_tags[state], tag)
    if state < tables.size:
        return probability
    cdef double boost = 1 + value_at(&tables.after, state, tag, 0)
    cdef double context_weight = value_at(&tables.context_weights, state, earlier, 1)
    probability *= boost / remembered_normaliser(tables, earlier, state)
    if context_weight == 1:
        # Training never saw this state after this tag.
        return probability
    return context_weight * (probability + value_at(&tables.contexts, state, earlier * tables.size + tag, 0))


cdef double log_step(const Tables* tables, int64_t earlier, int64_t state, int64_t tag) noexcept nogil:
    # The emission's back-off weight depends on (state, tag) alone, so it rides with the transition.
    # Each search waits on memory, so all their rows are asked for at once.
    if tables.second_order:
        prefetch_row(&tables.trigrams, earlier * tables.size + tables.state_tags[state])
        prefetch(tables.trigram_weights + earlier * tables.size + tables.state_tags[state])
    prefetch(tables.base + tables.state_tags[state] * tables.size + tag)
    if state >= tables.size:
        prefetch(<void*>step_slot(tables, earlier, state, tables.size))
        prefetch_row(&tables.after, state)
        prefetch_row(&tables.context_weights, state)
        prefetch_row(&tables.contexts, state)
        prefetch_row(&tables.pair_weights, state)
    cdef double weight = transition(tables, earlier, state, tag)
    if state >= tables.size:
        weight *= value_at(&tables.pair_weights, state, tag, 1)
    return log(weight)


cdef double log_link(const Tables* tables, int64_t previous, int64_t state) noexcept nogil:
    # P(word | previous, tag) = P(word | tag) * pair_weight * (pairs + before_weight * (1 + before) / before_norm)
    cdef int64_t last = tables.state_tags[previous], tag = tables.state_tags[state]
    if tag == tables.size - 1:
        return 0
    prefetch_row(&tables.pairs, previous)
    prefetch(tables.before_norms + last * tables.size + tag)
    cdef double ratio = tables.before_weights[state] * (1 + value_at(&tables.before, state, last, 0))
    return log(ratio / tables.before_norms[last * tables.size + tag] + value_at(&tables.pairs, previous, state, 0))


cdef void fill_transitions(const Tables* tables, int64_t earlier, int64_t state, double* row) noexcept nogil:
    # `transition` for every tag at once, with no searching.
    cdef int64_t last = tables.state_tags[state], size = tables.size, context = earlier * size + last, i
    cdef double total = 1, weight = tables.trigram_weights[context] if tables.second_order else 1
    for i in range(size):
        row[i] = weight * tables.base[last * size + i]
    if tables.second_order:
        for i in range(tables.trigrams.offsets[context], tables.trigrams.offsets[context + 1]):
            row[tables.trigrams.columns[i]] += tables.trigrams.values[i]
    if state < size:
        return
    for i in range(tables.after.offsets[state], tables.after.offsets[state + 1]):
        total += tables.after.values[i] * row[tables.after.columns[i]]
        row[tables.after.columns[i]] *= 1 + tables.after.values[i]
    weight = value_at(&tables.context_weights, state, earlier, 1)
    for i in range(size):
        row[i] *= weight / total
    for i in range(tables.contexts.offsets[state], tables.contexts.offsets[state + 1]):
        if 0 <= tables.contexts.columns[i] - earlier * size < size:
            row[tables.contexts.columns[i] - earlier * size] += weight * tables.contexts.values[i]


cdef void fill_ratios(const Tables* tables, int64_t state, double* ratios) noexcept nogil:
    # exp(log_link) after every bare tag.
    cdef int64_t i
    fill_row(&tables.before, state, tables.size, 0, ratios)
    for i in range(tables.size):
        ratios[i] = tables.before_weights[state] * (1 + ratios[i])
        ratios[i] /= tables.before_norms[i * tables.size + tables.state_tags[state]]


def witten_bell(counts, const int64_t[::1] conditions, double backoff, const int64_t[::1] state_tags, lower):
    # P(column | state, condition) = weight * (1 + boost) * lower[tag of the state, column]
    cdef const int64_t[::1] states = counts.axes[0], columns = counts.axes[1]
    cdef const double[::1] count = counts.values
    cdef const double[:, :] lower_of = lower
    cdef int64_t size = count.shape[0], state_count = state_tags.shape[0], run = -1, i
    # Rows of the boosts, and then of the weights.
    all_ends, all_columns = np.zeros((2, state_count + 1), np.int32), np.empty((2, size), np.int32)
    all_values = np.empty((2, size))
    cdef int32_t[:, ::1] ends = all_ends, new_columns = all_columns
    cdef double[::1] boosts = all_values[0], weights = all_values[1], reserves = np.empty(size)
    cdef int32_t[::1] runs = np.empty(size, np.int32)
    cdef double reserve = 0, total = 0, expected, seen
    cdef bint goes_on
    with nogil:
        # A run has only a few cells, so a loop over it would be mispredicted. Each cell writes its run's sums so far.
        for i in range(size):
            goes_on = i > 0 and (states[i] == states[i - 1]) & (conditions[i] == conditions[i - 1])
            run += not goes_on
            expected = lower_of[state_tags[states[i]], columns[i]]
            # What the lower distribution rules out takes no probability.
            seen = count[i] if expected > 0 else 0
            # An expected count below one is that much of a seen cell.
            reserve = goes_on * reserve + min(seen, 1)
            total = goes_on * total + seen
            reserves[run] = backoff * reserve
            weights[run] = reserves[run] / (total + reserves[run]) if total else 1
            boosts[i] = seen / expected if seen else 0
            runs[i] = run
            new_columns[0, i], new_columns[1, run] = columns[i], conditions[i]
            ends[0, states[i] + 1], ends[1, states[i] + 1] = i + 1, run + 1
        for i in range(size):
            boosts[i] /= reserves[runs[i]] or 1
    offsets = np.maximum.accumulate(all_ends, axis=1)
    boost_rows = Rows(offsets[0], all_columns[0], all_values[0])
    return boost_rows, Rows(offsets[1], all_columns[1, :run + 1], all_values[1, :run + 1])


cdef class Scorer:
    def __init__(self, base, trigrams=None, trigram_weights=None, context=None):
        cdef Tables* tables = &self.tables
        cdef int64_t state, i
        cdef uint64_t bit
        cdef uint8_t* pair_filter
        self.owned = []
        tables.size = len(base)
        tables.boundary = Candidate(tables.size - 1, tables.size - 1, 0)
        tables.base = <const double*>self.hold(base, np.float64)
        tables.second_order = trigrams is not None
        if tables.second_order:
            tables.trigrams = self.hold_sparse(trigrams)
            tables.trigram_weights = <const double*>self.hold(trigram_weights, np.float64)
        tables.context = context is not None
        state_tags = context.state_tags if tables.context else np.arange(tables.size)
        tables.state_tags = <const int64_t*>self.hold(state_tags, np.int64)
        tables.state_count = len(state_tags)
        keys = len(state_tags) * len(base) * (len(base) if tables.second_order or tables.context else 1)
        most_bits = LARGE_MEMO_BITS if tables.size > MANY_TAGS else MEMO_BITS
        self.most_slots = 1 << min(most_bits, int(4 * keys).bit_length())
        memo = untouched_zeros(2 * self.most_slots, np.uint64, in_huge_pages=True)
        tables.memo = <shared_uint64*>self.hold(memo, np.uint64)
        tables.memo_mask = min(self.most_slots, FIRST_SLOTS) - 1
        if not tables.context:
            return
        tables.after = self.hold_sparse(context.after)
        tables.contexts = self.hold_sparse(context.contexts)
        tables.context_weights = self.hold_sparse(context.context_weights)
        tables.before = self.hold_sparse(context.before)
        tables.before_weights = <const double*>self.hold(context.before_weights, np.float64)
        tables.before_norms = <const double*>self.hold(context.before_norms, np.float64)
        tables.pairs = self.hold_sparse(context.pairs)
        tables.pair_weights = self.hold_sparse(context.pair_weights)
        tables.pair_filter = pair_filter = <uint8_t*>self.hold(np.full(1 << 18, 0, np.uint8), np.uint8)
        for state in range(len(state_tags)):
            for i in range(tables.pairs.offsets[state], tables.pairs.offsets[state + 1]):
                bit = scatter(<int64_t>tables.pairs.columns[i] << 31 | state)
                pair_filter[bit >> 3] |= 1 << (bit & 7)

    cdef const void* hold(self, array, dtype) except NULL:
        array = np.ascontiguousarray(array, dtype)
        self.owned.append(array)
        return <const void*><size_t>array.__array_interface__["data"][0]

    cdef Sparse hold_sparse(self, table) except *:
        cdef Sparse sparse
        sparse.offsets = <const int32_t*>self.hold(table.offsets, np.int32)
        sparse.columns = <const int32_t*>self.hold(table.columns, np.int32)
        sparse.values = <const double*>self.hold(table.values, np.float64)
        return sparse

    def next_tags(self, int64_t earlier, int64_t state):
        probabilities = np.empty(self.tables.size)
        cdef double[::1] row = probabilities
        fill_transitions(&self.tables, earlier, state, &row[0])
        return probabilities

    def log_links(self, int64_t previous, const int64_t[::1] states):
        links = np.zeros(states.shape[0])
        cdef double[::1] out = links
        cdef int64_t i
        cdef Candidate source, target
        source.tag, source.state, target.score = self.tables.state_tags[previous], previous, 0
        with nogil:
            for i in range(states.shape[0]):
                target.state = states[i]
                out[i] = link(&self.tables, &source, &target)
        return links


@cython.final
cdef class Lattice:
    def __init__(self, offsets, records, entries, bounds):
        self.offsets, self.records, self.entries, self.bounds = offsets, records, entries, bounds
        self.sentence_count, self.token_count, self.longest = len(bounds) - 1, len(entries), 0
        cdef int64_t n
        for n in range(self.sentence_count):
            self.longest = max(self.longest, self.bounds[n + 1] - self.bounds[n])

    cdef uint8_t[::1] room_for_columns(self):
        return np.empty((self.longest + 4) * sizeof(Column), np.uint8)

    cdef int64_t lay_out(self, const Tables* tables, int64_t sentence, Column* columns) noexcept nogil:
        # Columns 0 and 1 are the start, the tokens follow, and then the end. Returns the place of the end.
        # One more column says where the cells stop.
        cdef const int64_t* rows = &self.entries[self.bounds[sentence]]
        cdef int64_t end = self.bounds[sentence + 1] - self.bounds[sentence] + 2, cells = 1, i
        cdef Column* column
        columns[0] = columns[1] = Column(&tables.boundary, 1, 1, 0)
        for i in range(2, end + 2):
            column = columns + i
            column[0] = Column(&tables.boundary, 1, columns[i - 1].count if tables.second_order else 1, cells)
            if i < end:
                column.candidates = &self.records[self.offsets[rows[i - 2]]]
                column.count = self.offsets[rows[i - 2] + 1] - self.offsets[rows[i - 2]]
                prefetch(column.candidates)
            cells += column.count * column.depth
        return end

    def most_cells(self, Scorer scorer):
        # Every decoder asks this first. Each slot names its key, so the mask may change while threads use the memo.
        scorer.tokens += self.token_count
        if scorer.tokens > SHORT_TOKENS:
            scorer.tables.memo_mask = scorer.most_slots - 1
        cdef uint8_t[::1] room = self.room_for_columns()
        cdef Column* columns = <Column*>&room[0]
        cdef int64_t most = 0, end, n
        with nogil:
            for n in range(self.sentence_count):
                end = self.lay_out(&scorer.tables, n, columns)
                most = max(most, columns[end + 1].first_cell)
        return most

    def listed(self, dtype):
        offsets = np.empty(self.token_count + 1, np.int64)
        cdef int64_t[::1] offset = offsets
        cdef int64_t token, row, first, k
        with nogil:
            offset[0] = 1
            for token in range(self.token_count):
                row = self.entries[token]
                offset[token + 1] = offset[token] + self.offsets[row + 1] - self.offsets[row]
        records = np.empty(offset[self.token_count], dtype)
        cdef Candidate[::1] record = records
        record[0] = self.records[0]
        with nogil:
            for token in range(self.token_count):
                first = self.offsets[self.entries[token]]
                for k in range(offset[token + 1] - offset[token]):
                    record[offset[token] + k] = self.records[first + k]
        return offsets, records
