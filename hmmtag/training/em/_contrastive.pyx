"""Sums over all taggings of a sentence, and of all the sentences in its neighbourhood.

The neighbourhood is a graph whose paths spell its sentences. A node is the last two words read. It is on
the unedited track, on the edited track, or inside one edit, and there are at most six for each word.
A node's cells are the pairs of tags of its two words.

Each token has the scale that makes the unedited track's cells sum to one after it. Every path is multiplied by all
the scales, which keeps the sums within the range of a double and changes no ratio.
"""

import numpy as np

from libc.math cimport log1p
from libc.stdint cimport int32_t, int64_t

cdef struct Node:
    int64_t earlier, last  # its two words
    int64_t first_cell

cdef struct Arc:
    Node source, target
    double scale

cdef struct Graph:
    # The model, as _contrastive.pyi describes it, and its gradients. `size` counts the tags and the boundary.
    int64_t size
    const int64_t* offsets
    const int64_t* tags
    const double* emissions
    const double* trigrams
    double* emission_gradient
    double* trigram_gradient
    double* alphas  # [cell]
    double* betas  # [cell]
    Arc* arcs
    int64_t cell_count, arc_count

cdef Node NO_NODE = Node(0, 0, -1)


cdef inline int64_t width(const Graph* graph, int64_t word) noexcept nogil:
    return graph.offsets[word + 1] - graph.offsets[word]


cdef inline void cross(const Graph* graph, Arc arc, bint is_forward) noexcept nogil:
    # With a, j and k the tags of the arc's three words, and weight = scale * trigram(a, j, k) * emission(k):
    #   forward,   alpha[target](j, k) += alpha[source](a, j) * weight
    #   backward,  beta[source](a, j) += weight * beta[target](j, k), and that times alpha is the weight's gradient
    cdef const int64_t* earlier_tags = graph.tags + graph.offsets[arc.source.earlier]
    cdef const int64_t* last_tags = graph.tags + graph.offsets[arc.source.last]
    cdef int64_t a, j, k, row, onward, cell = arc.source.first_cell, first = graph.offsets[arc.target.last]
    cdef double alpha, weight, beta
    for a in range(width(graph, arc.source.earlier)):
        for j in range(width(graph, arc.source.last)):
            row = (earlier_tags[a] * graph.size + last_tags[j]) * graph.size
            onward = arc.target.first_cell + j * width(graph, arc.target.last) - first
            alpha, beta = graph.alphas[cell] * arc.scale, 0
            for k in range(first, graph.offsets[arc.target.last + 1]):
                weight = graph.trigrams[row + graph.tags[k]] * graph.emissions[k]
                if is_forward:
                    graph.alphas[onward + k] += alpha * weight
                else:
                    weight *= graph.betas[onward + k]
                    beta += weight
                    graph.trigram_gradient[row + graph.tags[k]] += alpha * weight
                    graph.emission_gradient[k] += alpha * weight
            graph.betas[cell] += beta * arc.scale
            cell += 1


cdef inline Node extend(Graph* graph, Node source, int64_t word, double scale, Node target) noexcept nogil:
    # Adds an arc that reads `word`, and crosses it forward. Returns its target, which is new if it was NO_NODE.
    cdef Arc* arc = graph.arcs + graph.arc_count
    cdef int64_t cell
    if target.first_cell < 0:
        target = Node(source.last, word, graph.cell_count)
        graph.cell_count += width(graph, source.last) * width(graph, word)
        for cell in range(target.first_cell, graph.cell_count):
            graph.alphas[cell] = graph.betas[cell] = 0
    arc.source, arc.target, arc.scale = source, target, scale
    cross(graph, arc[0], True)
    graph.arc_count += 1
    return target


cdef double contrast_sentence(Graph* graph, const int64_t* words, int64_t length, bint deletions) noexcept nogil:
    # `words` has two boundaries after the sentence. Arc i reads word i on the unedited track.
    cdef const Arc* unedited = graph.arcs
    cdef Node node = Node(words[length], words[length], 0), edited = NO_NODE
    cdef int64_t i, cell
    cdef double total
    graph.alphas[0], graph.cell_count, graph.arc_count = 1, 1, 0
    for i in range(length + 2):
        node = extend(graph, node, words[i], 1, NO_NODE)
        total = 0
        for cell in range(node.first_cell, graph.cell_count):
            total += graph.alphas[cell]
        graph.arcs[i].scale = 1 / total
        for cell in range(node.first_cell, graph.cell_count):
            graph.alphas[cell] *= graph.arcs[i].scale

    # Edits rejoin the original with word i, two words after their last change. One that changes nothing, or that
    # gives the same sentence as the edit before it, is no new neighbour.
    for i in range(2, length + 2):
        if edited.first_cell >= 0:
            edited = extend(graph, edited, words[i], unedited[i].scale, NO_NODE)
        if i > 2 and words[i - 3] != words[i - 2]:
            node = extend(graph, unedited[i - 3].source, words[i - 2], unedited[i - 2].scale, NO_NODE)
            node = extend(graph, node, words[i - 3], unedited[i - 3].scale, NO_NODE)
            node = extend(graph, node, words[i - 1], unedited[i - 1].scale, NO_NODE)
            edited = extend(graph, node, words[i], unedited[i].scale, edited)
        if deletions and length > 1 and (i == 2 or words[i - 3] != words[i - 2]):
            total = unedited[i - 2].scale * unedited[i - 1].scale
            node = extend(graph, unedited[i - 2].source, words[i - 1], total, NO_NODE)
            edited = extend(graph, node, words[i], unedited[i].scale, edited)
    if edited.first_cell < 0:
        return 0

    # P(sentence | neighbourhood) = 1 / (1 + total). The last betas are the slopes of its log in the two tracks' sums.
    total = graph.alphas[edited.first_cell]
    graph.betas[unedited[length + 1].target.first_cell] = total / (1 + total)
    graph.betas[edited.first_cell] = -1 / (1 + total)
    for i in range(graph.arc_count - 1, -1, -1):
        cross(graph, graph.arcs[i], False)
    return -log1p(total)


def contrast(
    const int32_t[::1] tokens, const int64_t[::1] bounds, const int64_t[::1] offsets, const int64_t[::1] tags,
    const double[::1] emissions, const double[:, :, ::1] trigrams, bint deletions,
):
    cdef const int64_t[::1] words = np.insert(np.array(tokens, np.int64), np.repeat(bounds[1:], 2), len(offsets) - 2)
    cdef double[::1] emission_gradient = np.zeros(len(tags))
    cdef double[:, :, ::1] trigram_gradient = np.zeros_like(trigrams)
    # A node of two words with m and n tags has at most (m * m + n * n) / 2 cells, and a word adds at most eight arcs.
    squares = np.add.reduceat(np.diff(offsets)[tokens] ** 2, bounds[: len(bounds) - 1]).max()
    cdef double[:, ::1] cells = np.zeros((2, 6 * (squares + 4)))
    cdef signed char[::1] arcs = np.empty(8 * (np.diff(bounds).max() + 2) * sizeof(Arc), np.int8)
    cdef Graph graph = Graph(
        len(trigrams), &offsets[0], &tags[0], &emissions[0], &trigrams[0, 0, 0], &emission_gradient[0],
        &trigram_gradient[0, 0, 0], &cells[0, 0], &cells[1, 0], <Arc*>&arcs[0], 0, 0,
    )
    cdef int64_t n
    cdef double objective = 0
    with nogil:
        for n in range(bounds.shape[0] - 1):
            objective += contrast_sentence(&graph, &words[bounds[n] + 2 * n], bounds[n + 1] - bounds[n], deletions)
    return objective, np.asarray(emission_gradient), np.asarray(trigram_gradient)
