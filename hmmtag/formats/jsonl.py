"""`jsonl`: a JSON object a line, with `tokens` and `tags` or with raw `text`. An array of such objects is read too."""

import math
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of, offsets_of
from hmmtag.base.errors import HmmtagError, UsageError, quoted
from hmmtag.formats.json_values import Value, dumps, read_values
from hmmtag.formats.options import NAMED_COLUMNS, ReadOptions, is_number, names_in
from hmmtag.formats.tables.records import Record, Records, TextField, chosen_fields, clear_of, has_field
from hmmtag.formats.tsv import other_columns
from hmmtag.formats.writing import Piece, Writer, confidence_column, has_new_tag
from hmmtag.text.annotations import Annotations, NBest
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import Column, floats, integers, join, join_groups, rewritten
from hmmtag.text.strings import Strings

# Control characters, the quote, the backslash, and the first bytes of those that `dumps` escapes besides.
_ESCAPED_BYTES = bytes(range(32)) + b'"\\\xc2\xe2\xed'
# The fields that describe a record's `tokens`.
_ABOUT_TAGS = ("confidence", "probabilities", "nbest")
_TOKEN_FIELDS = ("tags", "lemmas", "xpos", "feats", "offsets", "unknown", *_ABOUT_TAGS)


class _Fields(NamedTuple):
    """The names of the fields to read from records that are already cut into words, by the fields of a batch."""

    words: str
    tags: str | None = None
    lemmas: str | None = None
    xpos: str | None = None
    feats: str | None = None


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    groups = filter(None, read_values(chunks, source))
    first = next(groups, None)
    if first is None:
        return
    record = _record_of(first[0], source)
    text = _text_field(record, options)
    if text is None:
        yield from _read_words(chain([first], groups), source, options)
        return
    field = TextField(text, _kept_fields(record, {text}, source, options), source, options)
    for values in chain([first], groups):
        records = [_record_of(value, source, needed=text) for value in values]
        yield field.batch_of(records, [line for line, _ in values])


def _kept_fields(first: Record, read: set[str], source: str, options: ReadOptions) -> tuple[str, ...]:
    nested = [name for name in names_in(options.keep_columns) if name not in first and has_field(first, name)]
    return chosen_fields(options.keep_columns, [*first, *nested], [name for name in first if name not in read], source)


def _text_field(first: Record, options: ReadOptions) -> str | None:
    column = options.text_column
    if column and column not in first and is_number(column) and int(column) <= len(first):
        return list(first)[int(column) - 1]
    is_raw = "text" in first and "tokens" not in first and not options.word_column and options.tags != "required"
    return column or ("text" if is_raw else None)


def _record_of(value: Value, source: str, needed: str | None = None, flag: str = "--text-column") -> Record:
    line, record = value
    if not isinstance(record, dict):
        raise HmmtagError(f'{source}:{line}: this is not a JSON object; write {{"tokens": [...]}} or {{"text": ...}}')
    if needed is not None and not has_field(record, needed):
        fields = ", ".join(map(quoted, list(record)[:20])) or "none"
        problem = f"this record has no field {quoted(needed)}; its fields are {fields}"
        raise HmmtagError(f"{source}:{line}: {problem}, so mend it or name one with {flag}")
    return record


def _read_words(groups: Iterator[list[Value]], source: str, options: ReadOptions) -> Iterator[Batch]:
    word_field = "tokens" if options.word_column is None or is_number(options.word_column) else str(options.word_column)
    word_flag = "--word-column" if options.tags == "required" else "--text-column or --word-column"
    fields = None
    kept = None
    for values in groups:
        records = [_record_of(value, source, word_field, word_flag) for value in values]
        filled = [(line, record) for (line, _), record in zip(values, records) if record.get(word_field) != []]
        if filled and fields is None:
            fields = _fields_of(filled[0][1], word_field, options)
        batch = _batch_of(filled, fields or _Fields(word_field), source, options)
        if kept is None and options.keep_columns:
            kept = _kept_fields(records[0], {word_field, "sentence_lengths", *_TOKEN_FIELDS}, source, options)
        lengths = [_sentence_lengths(record, word_field) for record in records]
        lines = np.array([line for line, _ in values], np.int64)
        yield batch._replace(
            bounds=offsets_of(list(chain.from_iterable(lengths))),
            source_text=Records(
                records, lines, offsets_of(list(map(len, lengths))), None, kept or (), kept is not None
            ),
        )


def _fields_of(first: Record, words: str, options: ReadOptions) -> _Fields:
    """By the flags and the first record that has words."""
    tags = options.column or options.usual_column
    is_only_a_kind = tags in NAMED_COLUMNS or is_number(tags) or not options.column
    if tags is None or (tags not in first and is_only_a_kind):
        tags = "tags"
    has_tags = options.tags in ("required", "kept") or (
        options.tags == "optional" and (tags in first or tags != "tags")
    )
    lemmas = options.lemma_column or (
        "lemmas" if options.lemmas and ("lemmas" in first or options.morphology) else None
    )
    others = [name if options.morphology and name != tags else None for name in ("xpos", "feats")]
    return _Fields(words, tags if has_tags else None, lemmas, *others)


def _batch_of(rows: list[tuple[int, Record]], fields: _Fields, source: str, options: ReadOptions) -> Batch:
    """A sentence for each record."""
    words = [_words(record, fields.words, f"{source}:{line}") for line, record in rows]
    for line, record in rows if options.tags == "optional" and not fields.tags else ():
        if "tags" in record:
            problem = "this sentence has tags but earlier ones have none"
            raise HmmtagError(f"{source}:{line}: {problem}; give those a list of null")

    def column(field: str | None, flag: str | None = None) -> Strings | None:
        """With a `flag`, every record must have the field."""
        if not field or not (flag or any(field in record for _, record in rows)):
            return None
        return Strings.of_rows(_labels(row, field, flag, source, len(own)) for row, own in zip(rows, words))

    return Batch.of(words, None, [line for line, _ in rows])._replace(
        tags=column(fields.tags, "--column" if options.tags != "kept" or options.column else None),
        source=source,
        format="jsonl",
        column=None if fields.tags == "tags" else fields.tags,
        lemmas=column(fields.lemmas, "--lemma-column" if options.lemma_column or not options.morphology else None),
        xpos=column(fields.xpos),
        feats=column(fields.feats),
    )


def _words(record: Record, field: str, place: str) -> list[str]:
    strings = record.get(field)
    if not isinstance(strings, list) or not _are_words(strings):
        raise HmmtagError(f'{place}: "{field}" must be a list of strings, none of them empty; mend the line')
    return strings


def _labels(value: Value, field: str, flag: str | None, source: str, count: int) -> list[str]:
    """A field's list of `count` strings, with `MISSING` for null."""
    labels = _record_of(value, source, field if flag else None, flag or "").get(field)
    if labels is None:
        return [MISSING] * count
    if isinstance(labels, list):
        # Many data sets number their tags.
        are_numbered = flag == "--column" and all(type(label) is int or label is None for label in labels)
        labels = [MISSING if label in (None, "") else str(label) if are_numbered else label for label in labels]
    if not isinstance(labels, list) or not _are_words(labels):
        raise HmmtagError(f'{source}:{value[0]}: "{field}" must be a list of strings or null; mend the line')
    if len(labels) != count:
        raise HmmtagError(f"{source}:{value[0]}: there are {count} tokens but {len(labels)} {field}; give one each")
    return list(map(str.strip, labels))


def _are_words(strings: list[str]) -> bool:
    try:
        return b"\0" not in "".join(strings).encode() and all(map(str.strip, strings))
    except (TypeError, UnicodeError):
        return False


def _sentence_lengths(record: Record, word_field: str) -> list[int]:
    """A record is one sentence, unless it has `sentence_lengths` that add up to its words."""
    words = record[word_field]
    assert isinstance(words, list)
    lengths = record.get("sentence_lengths")
    if isinstance(lengths, list) and all(type(n) is int and n > 0 for n in lengths) and sum(lengths) == len(words):
        return lengths
    return [len(words)] if words else []


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    records = batch.source_text if isinstance(batch.source_text, Records) else None
    word_bounds = batch.bounds[records.bounds] if records else batch.bounds
    lists = word_lists(batch, annotations, word_bounds)
    if records and records.text_field:
        lists["sentence_lengths"] = join_groups(records.bounds, ", ", integers(lengths_of(batch.bounds)))
    if annotations.tags and annotations.nbest:
        lists["nbest"] = _rankings(batch, annotations.tags.names, annotations.nbest, records)
    if batch.other_cells and batch.other_cells.are_chosen:
        columns = other_columns(batch, annotations)
        for name, cells in columns.items():
            lists[clear_of(name, [*lists, *_TOKEN_FIELDS], columns)] = join_groups(
                word_bounds, ", ", '"', escaped_for_json(cells.strings), '"'
            )
    if records:
        new_tags = np.diff(offsets_of(has_new_tag(batch, annotations).astype(np.int64))[word_bounds])
        return Piece(_with_own_fields(records, lists, new_tags))
    return Piece(join("{", *list_fields(lists), "}\n").data)


def word_lists(batch: Batch, annotations: Annotations, bounds: Ints) -> dict[str, Strings]:
    """For each field with an item a word, what stands between its brackets for each run of words."""

    def listed(*item: Column | Strings | str) -> Strings:
        return join_groups(bounds, ", ", *item)

    tagging = annotations.tags
    lists = {"tokens": listed('"', escaped_for_json(batch.words), '"')}
    for name, (strings, choices) in annotations.columns().items():
        field = {"tag": "tags", "lemma": "lemmas"}.get(name, name)
        lists[field] = listed('"', Column(escaped_for_json(strings), choices), '"')
    if annotations.confidence is not None:
        lists["confidence"] = listed(confidence_column(annotations.confidence))
    if batch.offsets is not None:
        lists["offsets"] = listed("[", integers(batch.offsets[:, 0]), ", ", integers(batch.offsets[:, 1]), "]")
    if annotations.unknown is not None:
        lists["unknown"] = listed(Column.of(["false", "true"], annotations.unknown))
    if tagging and annotations.posteriors:
        offsets, tags, probabilities = annotations.posteriors
        names = Column.of([f"{dumps(name)}: " for name in tagging.names], tags)
        lists["probabilities"] = listed(
            "{", join_groups(offsets, ", ", names, floats(probabilities, is_exact=True)), "}"
        )
    return lists


def list_fields(lists: dict[str, Strings]) -> list[Strings | str]:
    """The parts of `"name": [items], ...`."""
    parts: list[Strings | str] = []
    for name, items in lists.items():
        parts += [", ", f"{dumps(name)}: [", items, "]"]
    return parts[1:]


def _rankings(batch: Batch, names: list[str], nbest: NBest, records: Records | None) -> Strings:
    paths = np.array(names, object)[nbest.paths[: nbest.counts.max(initial=0)]]
    rankings = []
    for (start, end), logprobs, count in zip(pairwise(batch.bounds), nbest.logprobs.T, nbest.counts):
        ranked = zip(paths[:count, start:end].tolist(), logprobs[:count].tolist())
        rankings.append(dumps([{"tags": tags, "logprob": finite(logprob)} for tags, logprob in ranked])[1:-1])
    if records is None:
        return Strings.of(rankings)
    if records.text_field or lengths_of(records.bounds).max(initial=0) > 1:
        raise UsageError(f"{batch.source}: --nbest ranks sentences, and a record may have several; use --to tsv")
    return join_groups(records.bounds, "", Strings.of(rankings))


def _with_own_fields(records: Records, lists: dict[str, Strings], new_tags: Ints) -> bytes:
    """Each record with the lists added. One that came with tokens has its old lists replaced, where they stood."""
    lines = []
    for record, is_filled, is_retagged, *items in zip(
        records.rows, lengths_of(records.bounds), new_tags, *map(Strings.tolist, lists.values())
    ):
        added = {name: f"[{listed}]" for name, listed in zip(lists, items)}
        if not records.text_field and not is_filled:
            added = {"tags": "[]"}
        # Where text is cut anew, what described the old tokens must not seem to describe the new.
        reserved = [*added, *_TOKEN_FIELDS] if "tokens" in record else added
        fields = {}
        for name, value in records.own_fields(record).items():
            name = clear_of(name, reserved, record) if records.text_field else name
            if name in added:
                fields[name] = ""
            elif not (is_retagged and name in _ABOUT_TAGS and isinstance(value, list) and not records.text_field):
                fields[name] = dumps(value)
        lines.append("{" + ", ".join(f"{dumps(name)}: {value}" for name, value in (fields | added).items()) + "}\n")
    return "".join(lines).encode()


def finite(logprob: float) -> float | None:
    """JSON has no -inf."""
    return logprob if math.isfinite(logprob) else None


def escaped_for_json(strings: Strings) -> Strings:
    return rewritten(strings, _ESCAPED_BYTES, lambda text: dumps(text)[1:-1])
