"""Sums over all taggings of a sentence, and of all the sentences in its neighbourhood.

The neighbourhood is a graph whose paths spell its sentences. A node is the last two words read. It is on
the unedited track, on the edited track, or inside one edit, and there are at most six for each word.
A node's cells are the pairs of tags of its two words, held as exp(scale) * cell.
"""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t, int64_t

cdef struct Node:
    int64_t earlier, last  # its two words
    int64_t cells  # where its cells begin

cdef struct Graph:
    Node* nodes
    int64_t* sources  # [arc]
    int64_t* targets  # [arc]
    int64_t node_count, arc_count, cell_count
    # The model, as _contrastive.pyi describes it. `size` counts the tags and the boundary.
    const int64_t* offsets
    const int64_t* tags
    const double* emissions
    const double* trigrams
    int64_t size

# An arc reads one more word, so it spans three: the two of its source, and the next.
cdef struct Arc:
    const Node* source
    const Node* target
    int64_t earlier_count, last_count, next_count  # how many tags each may take
    int64_t first_candidate  # of the next word

# Forward or backward sums.
cdef struct Sums:
    double* cells
    double* scales  # [node]


cdef inline int64_t width(const Graph* graph, int64_t word) noexcept nogil:
    return graph.offsets[word + 1] - graph.offsets[word]


cdef inline int64_t area(const Graph* graph, int64_t node) noexcept nogil:
    return width(graph, graph.nodes[node].earlier) * width(graph, graph.nodes[node].last)


cdef inline int64_t context_of(const Graph* graph, const Node* node, int64_t a, int64_t j) noexcept nogil:
    # The row of the trigrams for candidate a of the node's earlier word, and candidate j of its last.
    cdef int64_t earlier_tag = graph.tags[graph.offsets[node.earlier] + a]
    cdef int64_t last_tag = graph.tags[graph.offsets[node.last] + j]
    return earlier_tag * graph.size + last_tag


cdef inline int64_t add_node(Graph* graph, int64_t earlier, int64_t last) noexcept nogil:
    graph.nodes[graph.node_count] = Node(earlier, last, graph.cell_count)
    graph.cell_count += area(graph, graph.node_count)
    graph.node_count += 1
    return graph.node_count - 1


cdef inline int64_t extend(Graph* graph, int64_t source, int64_t word, int64_t target=-1) noexcept nogil:
    # Adds an arc that reads `word`, to a new node unless `target` is one. Returns the target.
    if target < 0:
        target = add_node(graph, graph.nodes[source].last, word)
    graph.sources[graph.arc_count] = source
    graph.targets[graph.arc_count] = target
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
            node = extend(graph, i - 4, words[i - 3])
            node = extend(graph, node, words[i - 4])
            node = extend(graph, node, words[i - 2])
            joined = extend(graph, node, words[i - 1], joined)
        if deletions and length > 1 and (i == 3 or words[i - 4] != words[i - 3]):
            node = extend(graph, i - 3, words[i - 2])
            joined = extend(graph, node, words[i - 1], joined)
        edited = joined
    return end


cdef inline void absorb(
    const Graph* graph, Sums* sums, int64_t node, const double* values, double log_scale
) noexcept nogil:
    # cells * exp(scale) += values * exp(log_scale), with the largest cell left near one.
    cdef double* cells = sums.cells + graph.nodes[node].cells
    cdef double* scale = sums.scales + node
    cdef int64_t i, count = area(graph, node)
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


cdef inline Arc arc_of(const Graph* graph, int64_t number) noexcept nogil:
    cdef Arc arc
    arc.source = graph.nodes + graph.sources[number]
    arc.target = graph.nodes + graph.targets[number]
    arc.earlier_count = width(graph, arc.source.earlier)
    arc.last_count = width(graph, arc.source.last)
    arc.next_count = width(graph, arc.target.last)
    arc.first_candidate = graph.offsets[arc.target.last]
    return arc


cdef double forward_pass(const Graph* graph, int64_t end, Sums* alpha, double* scratch) noexcept nogil:
    # alpha[target][j, k] += the sum over a of alpha[source][a, j] * trigram(a, j, k) * emission(k)
    # Returns the log of the sum over all paths.
    cdef Arc arc
    cdef const int64_t* tags
    cdef const double* emissions
    cdef const double* trigrams
    cdef double* row
    cdef int64_t node, number, a, j, k
    cdef double scale, value
    for node in range(graph.node_count):
        alpha.scales[node] = -INFINITY
    alpha.scales[0] = 0
    alpha.cells[0] = 1
    for number in range(graph.arc_count):
        scale = alpha.scales[graph.sources[number]]
        if scale == -INFINITY:
            continue
        arc = arc_of(graph, number)
        tags = graph.tags + arc.first_candidate
        emissions = graph.emissions + arc.first_candidate
        for j in range(arc.last_count):
            row = scratch + j * arc.next_count
            for k in range(arc.next_count):
                row[k] = 0
            for a in range(arc.earlier_count):
                trigrams = graph.trigrams + context_of(graph, arc.source, a, j) * graph.size
                value = alpha.cells[arc.source.cells + a * arc.last_count + j]
                for k in range(arc.next_count):
                    row[k] += value * trigrams[tags[k]] * emissions[k]
        absorb(graph, alpha, graph.targets[number], scratch, scale)
    if alpha.scales[end] == -INFINITY:
        return -INFINITY
    return alpha.scales[end] + log(alpha.cells[graph.nodes[end].cells])


cdef void backward_pass(
    const Graph* graph, int64_t end, const Sums* alpha, Sums* beta, double* scratch, double log_total, double sign,
    double* emission_gradient, double* trigram_gradient,
) noexcept nogil:
    # beta[source][a, j] += the sum over k of trigram(a, j, k) * emission(k) * beta[target][j, k]
    # Adds sign * the expected count of every weight to the gradients.
    cdef Arc arc
    cdef const int64_t* tags
    cdef const double* emissions
    cdef const double* later
    cdef int64_t node, number, a, j, k, row
    cdef double source_scale, target_scale, share, value, term, total
    for node in range(graph.node_count):
        beta.scales[node] = -INFINITY
    beta.scales[end] = 0
    beta.cells[graph.nodes[end].cells] = 1
    for number in range(graph.arc_count - 1, -1, -1):
        source_scale = alpha.scales[graph.sources[number]]
        target_scale = beta.scales[graph.targets[number]]
        if source_scale == -INFINITY or target_scale == -INFINITY:
            continue
        arc = arc_of(graph, number)
        tags = graph.tags + arc.first_candidate
        emissions = graph.emissions + arc.first_candidate
        share = sign * exp(source_scale + target_scale - log_total)
        for a in range(arc.earlier_count):
            for j in range(arc.last_count):
                row = context_of(graph, arc.source, a, j) * graph.size
                later = beta.cells + arc.target.cells + j * arc.next_count
                value = share * alpha.cells[arc.source.cells + a * arc.last_count + j]
                total = 0
                for k in range(arc.next_count):
                    term = graph.trigrams[row + tags[k]] * emissions[k] * later[k]
                    total += term
                    trigram_gradient[row + tags[k]] += value * term
                    emission_gradient[arc.first_candidate + k] += value * term
                scratch[a * arc.last_count + j] = total
        absorb(graph, beta, graph.sources[number], scratch, target_scale)


def contrast(
    const int32_t[::1] tokens, const int64_t[::1] bounds, int64_t longest, const int64_t[::1] offsets,
    const int64_t[::1] tags, const double[::1] emissions, const double[:, :, ::1] trigrams, bint deletions,
):
    cdef int64_t size = trigrams.shape[0], boundary = offsets.shape[0] - 2, most_nodes = 7 * (longest + 3)
    emission_counts = np.zeros(tags.shape[0], np.float64)
    trigram_counts = np.zeros((size, size, size), np.float64)
    cdef double[::1] emission_gradient = emission_counts
    cdef double[::1] trigram_gradient = trigram_counts.ravel()

    cdef int64_t[::1] words = np.empty(longest + 2, np.int64)
    cdef int64_t[:, ::1] nodes = np.empty((most_nodes, 3), np.int64)
    cdef int64_t[:, ::1] arcs = np.empty((2, 2 * most_nodes), np.int64)
    cdef double[:, ::1] scales = np.empty((2, most_nodes), np.float64)
    cdef double[:, ::1] cells = np.empty((2, 1), np.float64)
    cdef double[::1] scratch = np.empty(size * size, np.float64)
    cdef Graph graph = Graph(
        <Node*>&nodes[0, 0], &arcs[0, 0], &arcs[1, 0], 0, 0, 0,
        &offsets[0], &tags[0], &emissions[0], &trigrams[0, 0, 0], size,
    )

    cdef int64_t sentence, i, length, end, has_edits
    cdef double objective = 0, sign, log_total
    cdef Sums alpha, beta
    alpha.scales = &scales[0, 0]
    beta.scales = &scales[1, 0]
    with nogil:
        for sentence in range(bounds.shape[0] - 1):
            length = bounds[sentence + 1] - bounds[sentence]
            for i in range(length + 2):
                words[i] = tokens[bounds[sentence] + i] if i < length else boundary
            # log P(sentence | neighbourhood) = the log sum of the sentence itself - that of its neighbourhood
            for has_edits in range(2):
                sign = -1 if has_edits else 1
                end = build(&graph, &words[0], length, has_edits, has_edits and deletions)
                if graph.cell_count > cells.shape[1]:
                    with gil:
                        cells = np.empty((2, 2 * graph.cell_count), np.float64)
                alpha.cells = &cells[0, 0]
                beta.cells = &cells[1, 0]
                log_total = forward_pass(&graph, end, &alpha, &scratch[0])
                objective += sign * log_total
                if log_total > -INFINITY:
                    backward_pass(
                        &graph, end, &alpha, &beta, &scratch[0], log_total, sign,
                        &emission_gradient[0], &trigram_gradient[0],
                    )
    return objective, emission_counts, trigram_counts
