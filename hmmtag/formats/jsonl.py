"""`jsonl`: a JSON object a line, with `tokens` and `tags` or with raw `text`. An array of such objects is read too."""

import math
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of, offsets_of
from hmmtag.base.errors import HmmtagError, UsageError, quoted
from hmmtag.formats.json_values import Record, dumps, read_objects
from hmmtag.formats.options import NAMED_COLUMNS, ReadOptions, is_number, names_in
from hmmtag.formats.tables.records import Records, batch_of_texts, chosen_fields, clear_of, has_field, value_at
from hmmtag.formats.tsv import other_columns
from hmmtag.formats.writing import Piece, Writer, confidence_column, has_new_tag
from hmmtag.text.batch import MISSING, Annotations, Batch, NBest
from hmmtag.text.chunks import Chunk
from hmmtag.text.strings import Column, Strings, integers, join, join_groups, probabilities, rewritten

# Control characters, the quote, the backslash, and the first bytes of those that `dumps` escapes besides.
_ESCAPED_BYTES = bytes(range(32)) + b'"\\\xc2\xe2\xed'
# The fields that describe a record's `tokens`.
_ABOUT_TAGS = ("confidence", "probabilities", "nbest")
_TOKEN_FIELDS = ("tags", "lemmas", "xpos", "feats", "offsets", "unknown", *_ABOUT_TAGS)

# For each column of a batch: the field that holds it, and the flag that names that if every record needs it.
Fields = dict[str, tuple[str, str | None]]


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    groups = filter(None, read_objects(chunks, source))
    first_group = next(groups, None)
    if first_group is None:
        return
    _, first = first_group[0]
    text = _text_field(first, options)
    words = "tokens" if options.word_column is None or is_number(options.word_column) else str(options.word_column)
    flag = "--text-column" if text else "--text-column or " * (options.tags != "required") + "--word-column"
    nested = [name for name in names_in(options.keep_columns) if name not in first and has_field(first, name)]
    others = [name for name in first if text and name != text]
    if not text and options.keep_columns:
        others = [name for name in first if name not in (words, "sentence_lengths", *_TOKEN_FIELDS)]
    kept = chosen_fields(options.keep_columns, [*first, *nested], others, source)

    fields = None
    for group in chain([first_group], groups):
        values = [_value_of(record, text or words, flag, f"{source}:{line}") for line, record in group]
        records, lines = [record for _, record in group], np.array([line for line, _ in group], np.int64)
        if text:
            yield batch_of_texts(text, kept, source, options, records, lines)
            continue
        rows = [(f"{source}:{line}", record, tokens) for (line, record), tokens in zip(group, values) if tokens != []]
        fields = _label_fields(rows[0][1], options) if rows and fields is None else fields
        batch = _batch_of(rows, words, fields or {}, options)
        lengths = list(map(_sentence_lengths, records, map(len, values)))
        bounds = offsets_of(list(map(len, lengths)))
        yield batch._replace(
            bounds=offsets_of(list(chain.from_iterable(lengths))),
            source=source,
            lines=lines.repeat(list(map(len, values))),
            source_text=Records(records, lines, bounds, None, kept, bool(options.keep_columns)),
        )


def _text_field(first: Record, options: ReadOptions) -> str | None:
    column = options.text_column
    if column and column not in first and is_number(column) and int(column) <= len(first):
        return list(first)[int(column) - 1]
    is_raw = "text" in first and "tokens" not in first and not options.word_column and options.tags != "required"
    return column or ("text" if is_raw else None)


def _value_of(record: Record, field: str, flag: str | None, place: str) -> Any:
    """If a flag names the field, it must be there."""
    value = value_at(record, field)
    if value is None and flag and not has_field(record, field):
        fields = ", ".join(map(quoted, list(record)[:20])) or "none"
        problem = f"this record has no field {quoted(field)}; its fields are {fields}"
        raise HmmtagError(f"{place}: {problem}, so mend it or name one with {flag}")
    return value


def _label_fields(first: Record, options: ReadOptions) -> Fields:
    tags = options.column or options.usual_column or "tags"
    if not has_field(first, tags) and (tags in NAMED_COLUMNS or is_number(tags) or not options.column):
        tags = "tags"
    # To keep labels is to take whichever there are.
    fields: Fields = {name: (name, None) for name in ("lemmas", "xpos", "feats") if options.morphology and name != tags}
    if options.tags in ("required", "kept") or (options.tags == "optional" and (tags in first or tags != "tags")):
        fields["tags"] = tags, "--column" if options.tags != "kept" or options.column else None
    if options.lemma_column or (options.lemmas and "lemmas" in first and not options.morphology):
        fields["lemmas"] = options.lemma_column or "lemmas", "--lemma-column"
    return fields


def _batch_of(rows: list[tuple[str, Record, Any]], words: str, fields: Fields, options: ReadOptions) -> Batch:
    """From each record's place, the record, and the tokens in its field of `words`."""
    for place, record, tokens in rows:
        if not _are_words(tokens):
            raise HmmtagError(f'{place}: "{words}" must be a list of strings, none of them empty; mend the line')
        if options.tags == "optional" and "tags" in record and "tags" not in fields:
            raise HmmtagError(f"{place}: this sentence has tags but earlier ones have none; give those a list of null")
    columns: dict[str, Any] = {
        column: Strings.of_rows(_labels(record, name, flag, place, len(tokens)) for place, record, tokens in rows)
        for column, (name, flag) in fields.items()
        if flag or any(name in record for _, record, _ in rows)
    }
    tags, _ = fields.get("tags", ("tags", None))
    batch = Batch.of([tokens for _, _, tokens in rows])
    return batch._replace(format="jsonl", column=None if tags == "tags" else tags, **columns)


def _labels(record: Record, field: str, flag: str | None, place: str, count: int) -> list[str]:
    """A field's list of `count` strings, with `MISSING` for null."""
    labels = _value_of(record, field, flag, place)
    if labels is None:
        return [MISSING] * count
    if isinstance(labels, list):
        # Many data sets number their tags.
        are_numbered = flag == "--column" and all(type(label) is int or label is None for label in labels)
        labels = [MISSING if label in (None, "") else str(label) if are_numbered else label for label in labels]
    if not _are_words(labels):
        raise HmmtagError(f'{place}: "{field}" must be a list of strings or null; mend the line')
    if len(labels) != count:
        raise HmmtagError(f"{place}: there are {count} tokens but {len(labels)} {field}; give one each")
    return list(map(str.strip, labels))


def _are_words(strings: Any) -> bool:
    try:
        return isinstance(strings, list) and b"\0" not in "".join(strings).encode() and all(map(str.strip, strings))
    except (TypeError, UnicodeError):
        return False


def _sentence_lengths(record: Record, count: int) -> list[int]:
    """A record is one sentence, unless it has `sentence_lengths` that add up to its words."""
    lengths = record.get("sentence_lengths")
    if isinstance(lengths, list) and all(type(n) is int and n > 0 for n in lengths) and sum(lengths) == count:
        return lengths
    return [count] if count else []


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
            items = join_groups(word_bounds, ", ", '"', escaped_for_json(cells.strings), '"')
            lists[clear_of(name, [*lists, *_TOKEN_FIELDS], columns)] = items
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
        offsets, tags, values = annotations.posteriors
        names = Column.of([f"{dumps(name)}: " for name in tagging.names], tags)
        lists["probabilities"] = listed("{", join_groups(offsets, ", ", names, probabilities(values, digits=15)), "}")
    return lists


def list_fields(lists: dict[str, Strings]) -> list[Strings | str]:
    """The parts of `"name": [items], ...`."""
    return [part for name, items in lists.items() for part in (", ", f"{dumps(name)}: [", items, "]")][1:]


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
    columns = map(Strings.tolist, lists.values())
    for record, is_filled, is_retagged, *items in zip(records.rows, lengths_of(records.bounds), new_tags, *columns):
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
