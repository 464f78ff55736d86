"""Sums over all taggings of a sentence, and of all the sentences in its neighbourhood.

The neighbourhood is a graph whose paths spell its sentences. A node is the last two words read. It is on
the unedited track, on the edited track, or inside one edit, and there are at most six for each word.
A node's cells are the pairs of tags of its two words, held as exp(scale) * cell.
"""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t, int64_t

cdef struct Node:
    int64_t earlier, last, cells  # two rows of the lexicon, and where its cells begin

cdef struct Graph:
    Node* nodes
    int64_t* sources
    int64_t* targets
    int64_t node_count, arc_count, cell_count
    const int64_t* offsets
    const int64_t* tags
    const double* emissions
    const double* trigrams
    int64_t size


cdef inline int64_t width(const Graph* graph, int64_t word) noexcept nogil:
    return graph.offsets[word + 1] - graph.offsets[word]


cdef inline int64_t area(const Graph* graph, int64_t node) noexcept nogil:
    return width(graph, graph.nodes[node].earlier) * width(graph, graph.nodes[node].last)


cdef inline int64_t context_of(const Graph* graph, const Node* node, int64_t a, int64_t j) noexcept nogil:
    return graph.tags[graph.offsets[node.earlier] + a] * graph.size + graph.tags[graph.offsets[node.last] + j]


cdef inline int64_t add_node(Graph* graph, int64_t earlier, int64_t last) noexcept nogil:
    graph.nodes[graph.node_count] = Node(earlier, last, graph.cell_count)
    graph.cell_count += area(graph, graph.node_count)
    graph.node_count += 1
    return graph.node_count - 1


cdef inline int64_t extend(Graph* graph, int64_t source, int64_t word, int64_t target=-1) noexcept nogil:
    if target < 0:
        target = add_node(graph, graph.nodes[source].last, word)
    graph.sources[graph.arc_count], graph.targets[graph.arc_count] = source, target
    graph.arc_count += 1
    return target


cdef int64_t build(Graph* graph, const int64_t* words, int64_t length, bint swaps, bint deletions) noexcept nogil:
    # `words` has two boundaries after the sentence. Node i is the unedited track after i words, and its last
    # node is where all paths end. Each node's arcs in come before its arcs out.
    cdef int64_t i, node, end = length + 2, edited = -1, joined
    graph.node_count = graph.arc_count = graph.cell_count = 0
    add_node(graph, words[length], words[length])
    for i in range(end):
        extend(graph, i, words[i])
    for i in range(3, end + 1):
        # Edits rejoin the original two words after their last change. One that changes nothing, or that
        # gives the same sentence as the edit before it, is no new neighbour.
        joined = end if i == end else -1
        if edited >= 0:
            joined = extend(graph, edited, words[i - 1], joined)
        if swaps and i >= 4 and words[i - 4] != words[i - 3]:
            node = extend(graph, extend(graph, extend(graph, i - 4, words[i - 3]), words[i - 4]), words[i - 2])
            joined = extend(graph, node, words[i - 1], joined)
        if deletions and length > 1 and (i == 3 or words[i - 4] != words[i - 3]):
            joined = extend(graph, extend(graph, i - 3, words[i - 2]), words[i - 1], joined)
        edited = joined
    return end


cdef inline void absorb(
    double* cells, double* scale, const double* values, double log_scale, int64_t count
) noexcept nogil:
    # cells * exp(scale) += values * exp(log_scale), with the largest cell left near one.
    cdef int64_t i
    cdef double top = 0, new_scale, keep, take
    for i in range(count):
        top = max(top, values[i])
    if not top > 1e-290:
        return
    new_scale = max(scale[0], log_scale + log(top))
    take = exp(log_scale - new_scale)
    if scale[0] == -INFINITY:
        for i in range(count):
            cells[i] = take * values[i]
    else:
        keep = exp(scale[0] - new_scale)
        for i in range(count):
            cells[i] = keep * cells[i] + take * values[i]
    scale[0] = new_scale


cdef double sum_paths(
    const Graph* graph, int64_t end, double sign, double* alpha, double* beta, double* scales, double* scratch,
    double* emission_gradient, double* trigram_gradient,
) noexcept nogil:
    # Returns the log of the sum, and adds sign * the expected count of every weight to the gradients.
    cdef double* back_scales = scales + graph.node_count
    cdef const Node* source
    cdef const Node* target
    cdef const int64_t* tags
    cdef const double* row
    cdef const double* emission
    cdef int64_t arc, a, j, k, earlier_count, last_count, count, context, first
    cdef double log_total, value, share, term, total
    for a in range(2 * graph.node_count):
        scales[a] = -INFINITY
    alpha[0], scales[0] = 1, 0
    for arc in range(graph.arc_count):
        if scales[graph.sources[arc]] == -INFINITY:
            continue
        source, target = graph.nodes + graph.sources[arc], graph.nodes + graph.targets[arc]
        earlier_count, last_count = width(graph, source.earlier), width(graph, source.last)
        count = width(graph, target.last)
        tags, emission = graph.tags + graph.offsets[target.last], graph.emissions + graph.offsets[target.last]
        for j in range(last_count):
            for k in range(count):
                scratch[j * count + k] = 0
            for a in range(earlier_count):
                context = context_of(graph, source, a, j)
                row, value = graph.trigrams + context * graph.size, alpha[source.cells + a * last_count + j]
                for k in range(count):
                    scratch[j * count + k] += value * row[tags[k]] * emission[k]
        absorb(
            alpha + target.cells, scales + graph.targets[arc], scratch, scales[graph.sources[arc]], last_count * count
        )
    if scales[end] == -INFINITY:
        return -INFINITY
    log_total = scales[end] + log(alpha[graph.nodes[end].cells])

    beta[graph.nodes[end].cells], back_scales[end] = 1, 0
    for arc in range(graph.arc_count - 1, -1, -1):
        if scales[graph.sources[arc]] == -INFINITY or back_scales[graph.targets[arc]] == -INFINITY:
            continue
        source, target = graph.nodes + graph.sources[arc], graph.nodes + graph.targets[arc]
        earlier_count, last_count = width(graph, source.earlier), width(graph, source.last)
        count = width(graph, target.last)
        first = graph.offsets[target.last]
        tags, emission = graph.tags + first, graph.emissions + first
        share = sign * exp(scales[graph.sources[arc]] + back_scales[graph.targets[arc]] - log_total)
        for a in range(earlier_count):
            for j in range(last_count):
                context = context_of(graph, source, a, j)
                row, total = graph.trigrams + context * graph.size, 0
                value = share * alpha[source.cells + a * last_count + j]
                for k in range(count):
                    term = row[tags[k]] * emission[k] * beta[target.cells + j * count + k]
                    total += term
                    trigram_gradient[context * graph.size + tags[k]] += value * term
                    emission_gradient[first + k] += value * term
                scratch[a * last_count + j] = total
        absorb(
            beta + source.cells, back_scales + graph.sources[arc], scratch, back_scales[graph.targets[arc]],
            earlier_count * last_count,
        )
    return log_total


def contrast(
    const int32_t[::1] tokens, const int64_t[::1] bounds, int64_t longest, const int64_t[::1] offsets,
    const int64_t[::1] tags, const double[::1] emissions, const double[:, :, ::1] trigrams, bint deletions,
):
    cdef int64_t n, i, length, end, boundary = offsets.shape[0] - 2, room = 7 * (longest + 3)
    emission_counts, trigram_counts = np.zeros(tags.shape[0]), np.zeros_like(trigrams)
    cdef double[::1] emission_gradient = emission_counts, scales = np.empty(2 * room)
    cdef double[::1] trigram_gradient = trigram_counts.ravel(), scratch = np.empty(trigrams.shape[0] ** 2)
    cdef double[:, ::1] cells = np.empty((2, 1))
    cdef int64_t[:, ::1] nodes = np.empty((room, 3), np.int64), arcs = np.empty((2, 2 * room), np.int64)
    cdef int64_t[::1] words = np.empty(longest + 2, np.int64)
    cdef double objective = 0, sign
    cdef Graph graph = Graph(
        <Node*>&nodes[0, 0], &arcs[0, 0], &arcs[1, 0], 0, 0, 0,
        &offsets[0], &tags[0], &emissions[0], &trigrams[0, 0, 0], trigrams.shape[0],
    )
    with nogil:
        for n in range(bounds.shape[0] - 1):
            length = bounds[n + 1] - bounds[n]
            for i in range(length + 2):
                words[i] = tokens[bounds[n] + i] if i < length else boundary
            for i in range(2):
                sign = 1 - 2 * i  # the sentence itself, then its neighbourhood
                end = build(&graph, &words[0], length, sign < 0, sign < 0 and deletions)
                if graph.cell_count > cells.shape[1]:
                    with gil:
                        cells = np.empty((2, 2 * graph.cell_count))
                objective += sign * sum_paths(
                    &graph, end, sign, &cells[0, 0], &cells[1, 0], &scales[0], &scratch[0],
                    &emission_gradient[0], &trigram_gradient[0],
                )
    return objective, emission_counts, trigram_counts
