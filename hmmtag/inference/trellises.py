"""The Viterbi, forward, backward and posterior trellises of one sentence, for `inspect`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.arrays import Floats, logarithm
from hmmtag.inference.decoder import Decoder, placed_errors
from hmmtag.kernels.lattice.forward_backward import forward_backward
from hmmtag.kernels.lattice.viterbi import viterbi
from hmmtag.model.parameters import START
from hmmtag.text.batch import Batch

# Tag numbers: the word's own tag, after the previous one at order 2.
State = tuple[int, ...]
# For each word, the log value of each state.
Trellis = list[dict[State, float]]


class Trellises(NamedTuple):
    # The name of each tag, and last of the start.
    names: list[str]
    # By kind: viterbi, forward, backward and posterior; and emission, which has a score for each candidate tag.
    cells: dict[str, Trellis]
    # For each word, the previous tag and its own on the best path.
    best: list[State]
    best_logprob: float
    # Of all the paths through these trellises.
    total_logprob: float
    # What `score` gives, which neither guesses at unknown words nor asks a classifier.
    sentence_logprob: float

    def by_tag(self, kind: str) -> list[dict[int, float]]:
        """A trellis with a cell for each tag. At order 2, that takes the previous tag u out of each state:

        viterbi(t) = max viterbi(u, t),  forward(t) = Σ forward(u, t),
        backward(t) = Σ backward(u, t) forward(u, t) / forward(t)
        """
        columns = []
        for cells, forward in zip(self.cells[kind], self.cells["forward"]):
            states_of: dict[int, list[State]] = {}
            for state in cells:
                states_of.setdefault(state[-1], []).append(state)
            column = {}
            for tag, states in states_of.items():
                logs = np.array([cells[state] for state in states])
                if kind == "backward":
                    logs += _log_shares(np.array([forward[state] for state in states]))
                column[tag] = float(logs.max() if kind == "viterbi" else np.logaddexp.reduce(logs))
            columns.append(column)
        return columns


def _log_shares(logs: Floats) -> Floats:
    """Each value's share of their sum. If all are zero, their shares are equal."""
    total = np.logaddexp.reduce(logs)
    shares: Floats = logs - total if total > -np.inf else np.full(len(logs), -np.log(len(logs)))
    return shares


def trellises_of(decoder: Decoder, batch: Batch) -> Trellises:
    """For a batch of one sentence."""
    model = decoder.model
    # Any other model tags by the scoring lattice, whose cells are the textbook's own numbers.
    tags_by_other_scores = model.guesser or model.window or model.coarse
    build = decoder.lattices.for_tagging if tags_by_other_scores else decoder.lattices.for_scoring
    with placed_errors(batch):
        candidates = build(batch.words, batch.bounds)
        lattice, size = candidates.sized(decoder.scorer)
    offsets, candidate_tags, scores = candidates.by_token()
    path, best_logprobs, best = viterbi(decoder.scorer, lattice, size)
    posteriors = np.zeros(len(scores))
    totals, (forward, backward) = forward_backward(decoder.scorer, lattice, size, offsets, posteriors)
    if totals[0] == -np.inf:
        # The search for the nearest possible path has left its penalties in the cells, and nothing ran backward.
        best = np.where(forward > -np.inf, best, -np.inf)
        backward = np.full(size, -np.inf)

    boundary = len(model.tags)
    columns = [column.tolist() for column in np.split(candidate_tags, offsets[1:-1])]
    tag_states = [[(tag,) for tag in column] for column in columns]
    states = _pairs(columns, boundary) if model.settings.order == 2 else tag_states
    # A kernel's trellis begins with a cell for the start.
    cells = {
        "emission": _labelled(scores, tag_states),
        "viterbi": _labelled(best[1:], states),
        "forward": _labelled(forward[1:], states),
        "backward": _labelled(backward[1:], states),
        "posterior": _labelled(logarithm(posteriors), tag_states),
    }
    best_states: list[State] = list(zip([boundary, *path.tolist()], path.tolist()))
    sentence_logprob = decoder.logprobs(batch)[0]
    return Trellises([*model.tags, START], cells, best_states, best_logprobs[0], totals[0], sentence_logprob)


def _pairs(columns: list[list[int]], boundary: int) -> list[list[State]]:
    """Each word's pairs of tags, in the order in which the kernels lay them out."""
    pairs: list[list[State]] = []
    for previous_column, column in zip([[boundary], *columns], columns):
        pairs.append([(previous, tag) for tag in column for previous in previous_column])
    return pairs


def _labelled(values: Floats, columns: Sequence[Sequence[State]]) -> Trellis:
    remaining = iter(values.tolist())
    return [dict(zip(column, remaining)) for column in columns]
