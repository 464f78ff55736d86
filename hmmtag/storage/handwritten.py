"""First-order models as JSON that people write and read. Each error in one names its line."""

import json
import re
from functools import partial
from typing import Any

import numpy as np

from hmmtag.annotation.model import Model
from hmmtag.base import limits
from hmmtag.base.arrays import Floats
from hmmtag.base.errors import HmmtagError, counted, quoted
from hmmtag.base.sparse import SparseArray
from hmmtag.hmm.gaussians import LARGEST_VARIANCE, LEAST_VARIANCE, Gaussians, is_covariance
from hmmtag.hmm.spelling import PLACEHOLDERS, WORD_CLASSES
from hmmtag.hmm.tables import END, HAND_WRITTEN, START, Counts, Origin, Settings, Transitions
from hmmtag.storage.fields import LARGEST_NUMBER
from hmmtag.text.encodings import decode_chunks
from hmmtag.text.normalize import normalize
from hmmtag.text.numbers import LARGEST_VALUE
from hmmtag.text.strings import Strings
from hmmtag.tokenizer.rules import learn_conventions

# Lets a third be written as 0.333333.
_SUM_TOLERANCE = 1e-5
_PARTS = ("transitions", "emissions", "gaussians")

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
    _check_parts(document)
    transitions = _table(document, "transitions")
    emitting_part = "gaussians" if "gaussians" in document else "emissions"
    tags = _tags(document, emitting_part)
    bigram = _transitions(transitions, tags, emitting_part, are_weights=document.get("weights", False))

    gaussians = None
    emissions: Table = {}
    if emitting_part == "gaussians":
        gaussians = _gaussians(document["gaussians"])
    else:
        emissions = _table(document, "emissions")
    words, lexicon = _lexicon(emissions, tags)
    unknown = "bikel" if _has_word_classes(emissions) else "single"
    size = len(tags) + 1
    return Model(
        settings=Settings(order=1, context="none", smoothing="none", unknown=unknown, rare=0),
        origin=Origin(HAND_WRITTEN),
        tags=tags,
        words=Strings.of(words),
        lexicon=lexicon,
        transitions=bigram,
        counts=Counts(SparseArray.empty(len(words), len(tags), 2), SparseArray.empty(size, size, size)),
        conventions=learn_conventions(dict.fromkeys(words, 10)),
        gaussians=gaussians,
    )


def _has_word_classes(emissions: Table) -> bool:
    classes = set(PLACEHOLDERS[: len(WORD_CLASSES)])
    return any(normalize(word) in classes for row in emissions.values() for word in row)


def _check_parts(document: Any) -> None:
    if not isinstance(document, dict):
        raise _DocumentError('this JSON is no model; write {"transitions": {...}, "emissions": {...}}')
    for key, value in document.items():
        is_weights_switch = key == "weights" and isinstance(value, bool)
        if key not in _PARTS and not is_weights_switch:
            advice = 'a model has "transitions", "emissions" or "gaussians", and perhaps "weights": true'
            raise _DocumentError(f"{quoted(key)} is not understood; {advice}", key)
    if "emissions" in document and "gaussians" in document:
        raise _DocumentError('"gaussians" takes the place of "emissions"; give only one of them', "gaussians")


def _rows(document: dict[str, Any], part: str) -> dict[str, Any]:
    rows = document.get(part)
    if not isinstance(rows, dict) or not rows:
        raise _DocumentError(f'"{part}" is missing or empty; give it a row for each tag', part)
    return rows


def _table(document: dict[str, Any], part: str) -> Table:
    table = _rows(document, part)
    for tag, row in table.items():
        if not isinstance(row, dict):
            raise _DocumentError(f'the {part} of {quoted(tag)} are no row; write {{"name": number, ...}}', part, tag)
        for key, value in row.items():
            if type(value) not in (int, float) or not 0 <= value <= LARGEST_NUMBER:
                problem = f"{quoted(key)} in the {part} of {quoted(tag)} is {json.dumps(value)[:20]}"
                raise _DocumentError(f"{problem}; it needs a number from 0, without quotes", part, tag)
        if not document.get("weights") and not _sums_to_one(row):
            problem = f"the {part} of {quoted(tag)} sum to {sum(row.values()):.6g}, not 1"
            raise _DocumentError(f'{problem}; mend them, or add "weights": true', part, tag)
    return table


def _sums_to_one(row: dict[str, float]) -> bool:
    return abs(sum(row.values()) - 1) <= _SUM_TOLERANCE


def _tags(document: dict[str, Any], emitting_part: str) -> list[str]:
    tags = list(_rows(document, emitting_part))
    if len(tags) > limits.TAGS:
        raise _DocumentError(f"there are more tags than the limit of {limits.TAGS:,}; give a row for each tag")
    for name in START, END:
        if name in tags:
            raise _DocumentError(f"{name} emits no words; remove its row", emitting_part, name)
    return tags


def _transitions(table: Table, tags: list[str], emitting_part: str, are_weights: bool) -> Transitions:
    required_rows = [START] if are_weights else [START, *tags]
    for name in required_rows:
        if name not in table:
            raise _DocumentError(f"{quoted(name)} has no transitions; add a row for it", "transitions")
    sources = {name: number for number, name in enumerate([*tags, START])}
    targets = {name: number for number, name in enumerate([*tags, END])}
    bigram = np.zeros((len(sources), len(targets)))
    for source, row in table.items():
        unknown = [target for target in row if target not in targets]
        if source not in sources:
            unknown = [source]
        if unknown:
            problem = f"{quoted(unknown[0])} is not a tag with {emitting_part}"
            raise _DocumentError(f"{problem}; add a row for it, or mend its name", "transitions", source)
        for target, value in row.items():
            bigram[sources[source], targets[target]] = value
    has_end = any(END in row for row in table.values())
    if not has_end:
        bigram[:-1, -1] = 1
    return Transitions.first_order(bigram, has_end)


def _lexicon(emissions: Table, tags: list[str]) -> tuple[list[str], SparseArray]:
    """The words, and the table [word or placeholder, tag]."""
    emitted: list[str] = []
    tag_numbers: list[int] = []
    values: list[float] = []
    for number, row in enumerate(emissions.values()):
        emitted += map(normalize, row)
        tag_numbers += [number] * len(row)
        values += row.values()
    words = sorted(set(emitted) - set(PLACEHOLDERS))
    rows = {word: number for number, word in enumerate([*words, *PLACEHOLDERS])}
    axes = [np.array([rows[word] for word in emitted], np.int64), np.array(tag_numbers, np.int64)]
    return words, SparseArray.of((len(rows), len(tags)), axes, np.array(values, np.float64))


def _gaussians(rows: dict[str, Any]) -> Gaussians:
    """The covariances are diagonal if every tag gives a "variance", and otherwise full."""
    means: list[Floats] = []
    covariances: list[Floats] = []
    for tag, row in rows.items():
        if not isinstance(row, dict) or set(row) not in ({"mean", "variance"}, {"mean", "covariance"}):
            advice = 'write {"mean": [0.0], "variance": [1.0]}, or a "covariance" matrix in place of "variance"'
            raise _DocumentError(f"the Gaussian of {quoted(tag)} is not understood; {advice}", "gaussians", tag)
        mean = _vector(row["mean"], len(means[0]) if means else None, tag, "mean")
        means.append(mean)
        if "variance" in row:
            covariances.append(_variances(row["variance"], len(mean), tag))
        else:
            covariances.append(_matrix(row["covariance"], len(mean), tag))
    if all(covariance.ndim == 1 for covariance in covariances):
        return Gaussians("diagonal", np.stack(means), np.stack(covariances))
    if len(means) * len(means[0]) ** 2 > limits.EMISSION_CELLS:
        problem = f"the covariances are over the limit of {limits.EMISSION_CELLS:,} numbers"
        raise _DocumentError(f'{problem}; give every tag a "variance"', "gaussians")
    matrices = [np.diag(covariance) if covariance.ndim == 1 else covariance for covariance in covariances]
    return Gaussians("full", np.stack(means), np.stack(matrices))


def _vector(value: Any, dimensions: int | None, tag: str, name: str) -> Floats:
    """One dimension needs no brackets."""
    numbers = value if isinstance(value, list) else [value]
    largest = LARGEST_VALUE if name == "mean" else LARGEST_VARIANCE
    if not numbers or not all(type(number) in (int, float) and abs(number) <= largest for number in numbers):
        raise _error(tag, name, f"is no list of finite numbers; write numbers up to {largest:g}, without quotes")
    if dimensions not in (None, len(numbers)):
        problem = f"has {counted(len(numbers), 'dimension')}, not {dimensions}"
        raise _error(tag, name, f"{problem}; give it as many as the first mean has")
    return np.array(numbers, np.float64)


def _variances(value: Any, dimensions: int, tag: str) -> Floats:
    variances = _vector(value, dimensions, tag, "variance")
    if variances.min() < LEAST_VARIANCE:
        raise _error(tag, "variance", f"is not positive; write numbers from {LEAST_VARIANCE:g}")
    return variances


def _matrix(value: Any, dimensions: int, tag: str) -> Floats:
    rows = value if isinstance(value, list) else [value]
    if len(rows) != dimensions:
        raise _error(tag, "covariance", f"is no {dimensions} by {dimensions} matrix; write a list of its rows")
    matrix = np.stack([_vector(row, dimensions, tag, "covariance") for row in rows])
    if not is_covariance(matrix):
        raise _error(tag, "covariance", "is not symmetric and positive definite; mend it")
    return matrix


def _error(tag: str, name: str, complaint: str) -> _DocumentError:
    return _DocumentError(f"the {name} of {quoted(tag)} {complaint}", "gaussians", tag, name)


def model_to_json(model: Model) -> str:
    """The model's first-order part: all of it, if it has no trigrams, word context, guesser or word vectors."""
    for name in START, END:
        if name in model.tags:
            raise HmmtagError(f"the hand-written format cannot hold the tag {name}; rename it and train again")
    transitions = _transition_table(model)
    emissions = {} if model.gaussians else _emission_table(model)
    rows = [*transitions.values(), *emissions.values()]
    parts = []
    if not all(_sums_to_one(row) for row in rows):
        parts.append('"weights": true')
    parts.append(_written("transitions", transitions))
    if model.gaussians:
        parts.append(_written("gaussians", _gaussian_rows(model.gaussians, model.tags)))
    else:
        parts.append(_written("emissions", emissions))
    return "{\n  " + ",\n  ".join(parts) + "\n}\n"


def _transition_table(model: Model) -> Table:
    targets = [*model.tags, END] if model.transitions.has_end else model.tags
    rows = np.roll(model.transitions.bigram, 1, axis=0).tolist()  # the start goes first
    table: Table = {}
    for source, row in zip([START, *model.tags], rows):
        table[source] = {target: value for target, value in zip(targets, row) if value}
    return table


def _emission_table(model: Model) -> Table:
    words = [*model.words.tolist(), *PLACEHOLDERS]
    table: Table = {tag: {} for tag in model.tags}
    emissions = model.emissions()
    word_numbers, tag_numbers = emissions.axes
    for word, tag, value in zip(word_numbers.tolist(), tag_numbers.tolist(), emissions.values.tolist()):
        row = table[model.tags[tag]]
        row[words[word]] = row.get(words[word], 0) + value
    return table


def _gaussian_rows(gaussians: Gaussians, tags: list[str]) -> dict[str, Any]:
    name = "variance" if gaussians.kind == "diagonal" else "covariance"
    return {
        tag: {"mean": gaussians.means[number].tolist(), name: gaussians.covariance_of(number).tolist()}
        for number, tag in enumerate(tags)
    }


def _written(part: str, rows: dict[str, Any]) -> str:
    """One row to a line."""
    as_json = partial(json.dumps, ensure_ascii=False)
    lines = [f"{as_json(tag)}: {as_json(row)}" for tag, row in rows.items()]
    return f'"{part}": {{\n    ' + ",\n    ".join(lines) + "\n  }"
