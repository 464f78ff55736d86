"""First-order models as JSON that people write and read. Each error in one names its line."""

import json
import re
from typing import Any

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.arrays import Floats, SparseArray, offsets_of, rows_of
from hmmtag.base.errors import HmmtagError, counted, quoted
from hmmtag.hmm.gaussians import LARGEST_VARIANCE, LEAST_VARIANCE, Gaussians, is_covariance
from hmmtag.hmm.spelling import PLACEHOLDERS, WORD_CLASSES
from hmmtag.hmm.tables import END, HAND_WRITTEN, START, Counts, Origin, Settings, Transitions
from hmmtag.storage.fields import LARGEST_NUMBER
from hmmtag.text.encodings import decode_chunks
from hmmtag.text.numbers import LARGEST_VALUE
from hmmtag.text.strings import Strings, normalize
from hmmtag.tokenizer.rules import learn_conventions

# Lets a third be written as 0.333333.
_SUM_TOLERANCE = 1e-5

# For each tag, a number for each tag that may follow it, or for each word that it emits.
Table = dict[str, dict[str, float]]


class _DocumentError(Exception):
    """What is wrong, and the keys that lead to it."""

    def __init__(self, message: str, *path: str) -> None:
        super().__init__(message)
        self.path = path


def model_from_json(data: bytes, source: str) -> Model:
    chunks = decode_chunks(iter([data]), source, None, len(data))
    text = b"".join(chunk.data for chunk in chunks).decode()
    try:
        return _model(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        raise HmmtagError(f"{source}:{error.lineno}: this is not valid JSON ({error.msg}); mend it") from None
    except (RecursionError, ValueError):
        raise HmmtagError(f"{source}:1: this JSON is no model; see docs/reference/formats.md") from None
    except _DocumentError as error:
        raise HmmtagError(f"{source}:{_line_of(error.path, text)}: {error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        key.encode()  # half of a surrogate pair is no text, and raises a ValueError here
        if not key or key in entries:
            raise _DocumentError(f"the name {quoted(key)} is empty or given twice; give each once", key, key)
        entries[key] = value
    return entries


def _line_of(path: tuple[str, ...], text: str) -> int:
    position = 0
    for key in path:
        name = re.escape(json.dumps(key, ensure_ascii=False))
        # A row's name opens an object; failing that, any use of the name will do.
        opening = re.compile(name + r"\s*:\s*\{").search(text, position + 1)
        match = opening or re.compile(name + r"\s*:").search(text, position + 1)
        if match:
            position = match.start()
    return text.count("\n", 0, position) + 1


def _model(document: Any) -> Model:
    if not isinstance(document, dict):
        raise _DocumentError('this JSON is no model; write {"transitions": {...}, "emissions": {...}}')
    are_weights = document.pop("weights") if isinstance(document.get("weights"), bool) else False
    emitting = "gaussians" if "gaussians" in document else "emissions"
    for key in sorted(document.keys() - {"transitions", emitting}):
        advice = 'a model has "transitions", either "emissions" or "gaussians", and perhaps "weights": true'
        raise _DocumentError(f"{quoted(key)} is not understood; {advice}", key)
    for part in "transitions", emitting:
        _check_rows(document.get(part), part, are_weights)
    tags = list(document[emitting])
    if len(tags) > limits.TAGS:
        raise _DocumentError(f"there are more tags than the limit of {limits.TAGS:,}; give a row for each tag")
    for name in sorted({START, END} & set(tags)):
        raise _DocumentError(f"{name} emits no words; remove its row", emitting, name)

    # A cell of the lexicon for each word or placeholder that a tag emits.
    emissions = document.get("emissions", {}).values()
    emitted = [normalize(word) for row in emissions for word in row]
    words = sorted(set(emitted) - set(PLACEHOLDERS))
    rows = {word: number for number, word in enumerate([*words, *PLACEHOLDERS])}
    axes = np.array([rows[word] for word in emitted], np.int64), rows_of(offsets_of(list(map(len, emissions))))
    values = np.array([value for row in emissions for value in row.values()], np.float64)
    unknown = "single" if set(PLACEHOLDERS[: len(WORD_CLASSES)]).isdisjoint(emitted) else "bikel"
    size = len(tags) + 1
    return Model(
        settings=Settings(order=1, context="none", smoothing="none", unknown=unknown, rare=0),
        origin=Origin(HAND_WRITTEN),
        tags=tags,
        words=Strings.of(words),
        lexicon=SparseArray.of((len(rows), len(tags)), axes, values),
        transitions=_transitions(document["transitions"], tags, emitting, are_weights),
        counts=Counts(SparseArray.empty(len(words), len(tags), 2), SparseArray.empty(size, size, size)),
        conventions=learn_conventions(dict.fromkeys(words, 10)),
        gaussians=_gaussians(document["gaussians"]) if emitting == "gaussians" else None,
    )


def _check_rows(table: Any, part: str, are_weights: bool) -> None:
    if not isinstance(table, dict) or not table:
        raise _DocumentError(f'"{part}" is missing or empty; give it a row for each tag', part)
    for tag, row in table.items() if part != "gaussians" else ():
        if not isinstance(row, dict):
            raise _DocumentError(f'the {part} of {quoted(tag)} are no row; write {{"name": number, ...}}', part, tag)
        for key, value in row.items():
            if type(value) not in (int, float) or not 0 <= value <= LARGEST_NUMBER:
                problem = f"{quoted(key)} in the {part} of {quoted(tag)} is {json.dumps(value)[:20]}"
                raise _DocumentError(f"{problem}; it needs a number from 0, without quotes", part, tag)
        if not are_weights and not _sums_to_one(row):
            problem = f"the {part} of {quoted(tag)} sum to {sum(row.values()):.6g}, not 1"
            raise _DocumentError(f'{problem}; mend them, or add "weights": true', part, tag)


def _sums_to_one(row: dict[str, float]) -> bool:
    return abs(sum(row.values()) - 1) <= _SUM_TOLERANCE


def _transitions(table: Table, tags: list[str], emitting: str, are_weights: bool) -> Transitions:
    for name in [START] if are_weights else [START, *tags]:
        if name not in table:
            raise _DocumentError(f"{quoted(name)} has no transitions; add a row for it", "transitions")
    sources, targets = ({name: number for number, name in enumerate([*tags, edge])} for edge in (START, END))
    bigram = np.zeros((len(sources), len(targets)))
    for source, row in table.items():
        try:
            bigram[sources[source], [targets[target] for target in row]] = list(row.values())
        except KeyError as error:
            problem = f"{quoted(error.args[0])} is not a tag with {emitting}"
            raise _DocumentError(f"{problem}; add a row for it, or mend its name", "transitions", source) from None
    has_end = any(END in row for row in table.values())
    if not has_end:
        bigram[:-1, -1] = 1
    return Transitions.first_order(bigram, has_end)


def _gaussians(rows: dict[str, Any]) -> Gaussians:
    """The covariances are diagonal if every tag gives a "variance", and otherwise full."""
    means: list[Floats] = []
    covariances = []
    for tag, row in rows.items():
        if not isinstance(row, dict) or set(row) not in ({"mean", "variance"}, {"mean", "covariance"}):
            advice = 'write {"mean": [0.0], "variance": [1.0]}, or a "covariance" matrix in place of "variance"'
            raise _DocumentError(f"the Gaussian of {quoted(tag)} is not understood; {advice}", "gaussians", tag)
        means.append(_numbers(row, tag, "mean", len(means[0]) if means else None))
        covariances.append(_numbers(row, tag, "variance" if "variance" in row else "covariance", len(means[0])))
    if all(covariance.ndim == 1 for covariance in covariances):
        return Gaussians("diagonal", np.stack(means), np.stack(covariances))
    if len(means) * len(means[0]) ** 2 > limits.EMISSION_CELLS:
        problem = f"the covariances are over the limit of {limits.EMISSION_CELLS:,} numbers"
        raise _DocumentError(f'{problem}; give every tag a "variance"', "gaussians")
    matrices = [np.diag(covariance) if covariance.ndim == 1 else covariance for covariance in covariances]
    return Gaussians("full", np.stack(means), np.stack(matrices))


def _numbers(row: dict[str, Any], tag: str, name: str, dimensions: int | None) -> Floats:
    """A mean, a variance or a covariance. One dimension needs no brackets."""
    is_matrix = name == "covariance"
    largest = LARGEST_VALUE if name == "mean" else LARGEST_VARIANCE
    cells = np.array(row[name], object, ndmin=1 + is_matrix)
    are_numbers = all(type(cell) in (int, float) and abs(cell) <= largest for cell in cells.ravel())
    if is_matrix and cells.shape != (dimensions, dimensions):
        complaint = f"is no {dimensions} by {dimensions} matrix; write a list of its rows"
    elif not are_numbers or not cells.size or cells.ndim > 1 + is_matrix:
        complaint = f"is no list of finite numbers; write numbers up to {largest:g}, without quotes"
    elif dimensions not in (None, len(cells)):
        complaint = f"has {counted(len(cells), 'dimension')}, not {dimensions}; give it as many as the first mean has"
    elif name == "variance" and cells.min() < LEAST_VARIANCE:
        complaint = f"is not positive; write numbers from {LEAST_VARIANCE:g}"
    elif is_matrix and not is_covariance(cells.astype(np.float64)):
        complaint = "is not symmetric and positive definite; mend it"
    else:
        return cells.astype(np.float64)
    raise _DocumentError(f"the {name} of {quoted(tag)} {complaint}", "gaussians", tag, name)


def model_to_json(model: Model) -> str:
    """The model's first-order part: all of it, if it has no trigrams, word context, guesser or word vectors."""
    for name in sorted({START, END} & set(model.tags)):
        raise HmmtagError(f"the hand-written format cannot hold the tag {name}; rename it and train again")
    targets = [*model.tags, END] if model.transitions.has_end else model.tags
    transitions: Table = {}
    for source, row in zip([START, *model.tags], np.roll(model.transitions.bigram, 1, axis=0).tolist()):
        transitions[source] = {target: value for target, value in zip(targets, row) if value}

    emissions: dict[str, Any] = {tag: {} for tag in model.tags}
    if gaussians := model.gaussians:
        name = "variance" if gaussians.kind == "diagonal" else "covariance"
        for number, tag in enumerate(model.tags):
            emissions[tag] = {"mean": gaussians.means[number].tolist(), name: gaussians.covariance_of(number).tolist()}
    else:
        words = [*model.words.tolist(), *PLACEHOLDERS]
        cells = model.emissions()
        for word, number, value in zip(cells.axes[0].tolist(), cells.axes[1].tolist(), cells.values.tolist()):
            row = emissions[model.tags[number]]
            row[words[word]] = row.get(words[word], 0) + value

    parts = [_written("transitions", transitions), _written("gaussians" if gaussians else "emissions", emissions)]
    if not all(map(_sums_to_one, [*transitions.values(), *(() if gaussians else emissions.values())])):
        parts.insert(0, '"weights": true')
    return "{\n  " + ",\n  ".join(parts) + "\n}\n"


def _written(part: str, rows: dict[str, Any]) -> str:
    """One row to a line."""
    lines = [json.dumps({tag: row}, ensure_ascii=False)[1:-1] for tag, row in rows.items()]
    return f'"{part}": {{\n    ' + ",\n    ".join(lines) + "\n  }"
