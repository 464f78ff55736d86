"""The trellises of one sentence, as tables or as JSON."""

import json
import math

from hmmtag.cli.console import columns
from hmmtag.errors import warn
from hmmtag.inference.decoder import Decoder
from hmmtag.inference.trellises import Trellis, Trellises, trellises_of
from hmmtag.model.parameters import END, Model
from hmmtag.text.chunks import Chunk

# A float cannot hold a number whose natural log is much further from zero.
_LARGEST_LOG = 700
_TITLES = {
    "viterbi": "Viterbi: the probability of the best path to each cell",
    "forward": "Forward: the probability of the words so far, ending in each cell",
    "backward": "Backward: the probability of the remaining words, from each cell",
    "posterior": "Posterior: the probability of each tag, given the whole sentence",
}


def sentence_page(decoder: Decoder, sentence: str) -> str:
    model = decoder.model
    words, trellises = _decoded(decoder, sentence)
    sections = [_legend(model, trellises)]
    for kind, title in _titles(model).items():
        sections.append(f"{title}\n{_table(trellises.cells[kind], trellises, words)}")
    sections.append(_totals(trellises, words, model))
    return "\n".join(sections)


def sentence_json(decoder: Decoder, sentence: str) -> str:
    """Each trellis is a list that has, for each word, a mapping from its possible tags to their probabilities."""
    words, trellises = _decoded(decoder, sentence)
    names = trellises.names
    logs = {kind: trellises.by_tag(kind) for kind in _TITLES}
    values = (log for trellis in logs.values() for column in trellis for log in column.values())
    if any(_LARGEST_LOG < abs(log) < math.inf for log in values):
        warn("some probabilities are beyond the range of a JSON number; without --json they are shown in full")

    record: dict[str, object] = {"words": words, "tags": [names[state[-1]] for state in trellises.best]}
    for kind, trellis in logs.items():
        record[kind] = [
            {names[tag]: math.exp(min(log, _LARGEST_LOG)) for tag, log in sorted(column.items())} for column in trellis
        ]
    for name, log in ("best_logprob", trellises.best_logprob), ("logprob", trellises.total_logprob):
        record[name] = log if trellises.total_logprob > -math.inf else None
    return json.dumps(record, ensure_ascii=False) + "\n"


def _decoded(decoder: Decoder, sentence: str) -> tuple[list[str], Trellises]:
    batch = decoder.model.splitter().split(Chunk(sentence.encode(), "--sentence"), "lines", False)
    return batch.words.tolist(), trellises_of(decoder, batch)


def _rescorers(model: Model) -> str:
    """The parts of a model that weigh each word's candidates by its sentence, if it has any."""
    parts = {"the window classifier": model.window, "the UPOS model": model.coarse}
    return " and ".join(name for name, part in parts.items() if part is not None)


def _legend(model: Model, trellises: Trellises) -> str:
    if model.gaussians:
        lines = ["* marks the best path. Only the posteriors are true probabilities: the rest are densities."]
    else:
        lines = ["* marks the best path; a blank cell is a tag that the word cannot take."]
    if _rescorers(model):
        lines.append("These are the scores that tagging uses. Only the posteriors are true probabilities.")
    if trellises.total_logprob == -math.inf:
        lines.append("The model cannot produce this sentence, so the marked path is only the nearest one.")
    if model.settings.order == 2:
        lines.append("In this second-order model a row is a pair: the previous tag, then the word's own.")
    return "\n".join(lines) + "\n"


def _titles(model: Model) -> dict[str, str]:
    """Emissions are shown only where no table of words holds them."""
    if model.gaussians:
        return {"emission": "Emission: the density of each token, given each tag"} | _TITLES
    if _rescorers(model):
        return {"emission": f"Emission: each candidate's own, times its weight from {_rescorers(model)}"} | _TITLES
    return _TITLES


def _table(cells: Trellis, trellises: Trellises, words: list[str]) -> str:
    """A row for each state, and a column for each word."""
    rows = [["", *(f"{word} " for word in words)]]
    states = {state for column in cells for state in column}
    for state in sorted(states):
        row = [" ".join(trellises.names[tag] for tag in state)]
        for column, best in zip(cells, trellises.best):
            is_on_best_path = state == best[-len(state) :]
            mark = "*" if is_on_best_path else " "
            row.append(_probability(column[state]) + mark if state in column else "")
        rows.append(row)
    return columns(rows)


def _totals(trellises: Trellises, words: list[str], model: Model) -> str:
    tagged = [f"{word}/{trellises.names[state[-1]]}" for word, state in zip(words, trellises.best)]
    ending = f" (with the step to {END})" if model.transitions.has_end else ""
    rows = [
        ["best path", " ".join(tagged)],
        ["its probability", _probability(trellises.best_logprob) + ending],
        ["all paths", _probability(trellises.total_logprob)],
    ]
    if not math.isclose(trellises.sentence_logprob, trellises.total_logprob, abs_tol=1e-9):
        reason = "with unknown words as their classes"
        if _rescorers(model):
            reason = f"by the generative model alone, {reason}"
        rows.append(["score", f"{_probability(trellises.sentence_logprob)} ({reason})"])
    return columns(rows, left=(0, 1))


def _probability(logprob: float) -> str:
    """Even one that is too small or too large for a float."""
    if logprob == -math.inf or abs(logprob) < _LARGEST_LOG:
        return f"{math.exp(logprob):.6g}"
    exponent, fraction = divmod(logprob / math.log(10), 1)
    return f"{10**fraction:.6g}e{exponent:+.0f}"
