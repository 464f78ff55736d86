"""Writing a document back as it was typed, with an element around each word."""

import re
import unicodedata
from html import escape
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Ints, offsets_of, run_offsets
from hmmtag.base.errors import warn
from hmmtag.formats.conllu_writing import is_ud_tag
from hmmtag.formats.markup.outline import Segment, without_attributes
from hmmtag.formats.markup.words import CutProse
from hmmtag.formats.writing import confidence_column
from hmmtag.text._markup import Kind
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import MISSING, Batch, SourceText
from hmmtag.text.columns import Column, join, join_groups, rewritten
from hmmtag.text.strings import Strings

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SUSPECT_BYTES = bytes(range(32)) + b'&<>"\xef'
_PART_ATTRIBUTES = ["", ' part="I"', ' part="M"', ' part="F"']
_WHOLE, _INITIAL, _MEDIAL, _FINAL = range(4)


class Document(SourceText):
    def __init__(self, segment: Segment, cut: CutProse) -> None:
        self.segment = segment
        self.cut = cut

    def cuts(self, batch: Batch) -> Ints:
        return np.array([0, batch.sentence_count], np.int64)


class _Runs(NamedTuple):
    """The stretches of the document that each get an element. Every field has an item for each."""

    starts: Ints
    ends: Ints
    tokens: Ints
    # Which part of its token it is.
    parts: Ints


def annotated(batch: Batch, annotations: Annotations, document: Document) -> bytes:
    """In UTF-8. The words of one token share an element, with + between their values."""
    segment, cut = document.segment, document.cut
    data = segment.parts.typed.data[: segment.parts.size]
    if not batch.sentence_count:
        return data
    # Words whose bytes overlap are one token: the words of French `du`, or those of an entity.
    starts, ends = cut.places.starts, cut.places.ends
    is_first = np.append(True, (starts[1:] >= ends[:-1]) | (ends[1:] <= starts[:-1]))
    bounds = np.append(np.flatnonzero(is_first), len(is_first))
    values = _values(annotations, bounds)
    attributes = _attributes(values, len(bounds) - 1)
    tokens = np.cumsum(is_first) - 1

    runs = _runs(document, bounds, own=tokens[cut.tagged_words])
    names = Column.of(
        [segment.dialect.prefix + name for name in ("w", "pc")],
        _are_punctuation(batch, annotations)[bounds[runs.tokens]],
    )
    parts = Column.of(_PART_ATTRIBUTES, runs.parts)
    typed = Strings(data, runs.starts, runs.ends)
    elements = join("<", names, Column(attributes, runs.tokens), parts, ">", typed, "</", names, ">")

    own_tags = segment.parts.typed.take(cut.word_tags)
    bare_tags = [without_attributes(tag, set(values))[:-1] for tag in own_tags.tolist()]
    new_tags = join(Strings.of(bare_tags), Column(attributes, tokens[cut.tagged_words]), ">")
    return _with_replaced(
        data,
        np.append(runs.starts, own_tags.starts),
        np.append(runs.ends, own_tags.ends),
        Strings.joined([elements, new_tags]),
    )


def _with_replaced(data: bytes, starts: Ints, ends: Ints, new: Strings) -> bytes:
    order = np.argsort(starts, kind="stable")
    kept_starts = np.append(0, ends[order])
    return join(Strings(data, kept_starts[:-1], starts[order]), new.take(order)).data + data[kept_starts[-1] :]


def _values(annotations: Annotations, bounds: Ints) -> dict[str, Strings]:
    """For each attribute, each token's value."""
    columns = {
        "pos": annotations.tags and annotations.tags.column(),
        "lemma": annotations.lemmas and Column(annotations.lemmas),
        "msd": annotations.feats and annotations.feats.column(),
    }
    values = {}
    for name, column in columns.items():
        if column:
            escaped = column._replace(strings=rewritten(column.strings, _SUSPECT_BYTES, _as_attribute))
            values[name] = join_groups(bounds, "+", escaped)
    if annotations.confidence is not None:
        values["cert"] = join(confidence_column(np.minimum.reduceat(annotations.confidence, bounds[:-1])))
    return values


def _attributes(values: dict[str, Strings], token_count: int) -> Strings:
    """Each token's, with a space before each. Only a lemma may be `_`."""
    columns: list[Column | Strings] = [Column.of([""], np.zeros(token_count, np.int64))]
    for name, strings in values.items():
        is_given = strings.differs_from(MISSING) | (name == "lemma")
        given = Strings(strings.data, strings.starts, np.where(is_given, strings.ends, strings.starts))
        columns += [Column.of(["", f' {name}="'], is_given), given, Column.of(["", '"'], is_given)]
    return join(*columns)


def _as_attribute(text: str) -> str:
    text = escape(_NOT_IN_XML.sub("\ufffd", text), quote=False).replace('"', "&quot;")
    return re.sub(r"[\t\n\r]", lambda space: f"&#{ord(space[0])};", text)


def _are_punctuation(batch: Batch, annotations: Annotations) -> np.ndarray:
    """[word]: by its tag if the tags are UD's, and otherwise by its characters."""
    tags = annotations.tags
    if tags and "PUNCT" in tags.names and all(map(is_ud_tag, tags.names)):
        return np.array([name.startswith("PUNCT") for name in tags.names], bool)[tags.numbers]
    numbers, words = batch.words.distinct()
    return np.array([all(unicodedata.category(sign)[0] == "P" for sign in word) for word in words.tolist()], bool)[
        numbers
    ]


def _runs(document: Document, bounds: Ints, own: Ints) -> _Runs:
    """For the tokens but those that have their `own` elements. One that a tag cuts through has a run for each part."""
    segment, cut = document.segment, document.cut
    parts, order = segment.parts, cut.prose.order
    tokens = np.delete(np.arange(len(bounds) - 1, dtype=np.int64), own)
    first_items, last_items = cut.places.first_items[bounds[tokens]], cut.places.last_items[bounds[tokens + 1] - 1]
    starts, ends = cut.places.starts[bounds[tokens]], cut.places.ends[bounds[tokens + 1] - 1]
    is_plain = segment.outline.is_read & ~parts.are(Kind.LITERAL)
    may_be_inside = is_plain | parts.are(Kind.LAYOUT) | (parts.kinds >= int(Kind.EMPTY))
    barriers_before = offsets_of(~may_be_inside)
    is_cut = barriers_before[order[last_items] + 1] > barriers_before[order[first_items]]

    rows = []
    for token, first, last, start, end in zip(
        *(column[is_cut].tolist() for column in (tokens, first_items, last_items, starts, ends))
    ):
        pieces = order[first : last + 1]
        if (parts.kinds[pieces] == Kind.LITERAL).any():
            warn(f"{segment.chunk.source}: a CDATA section cannot hold elements, so its words are not annotated")
        pieces = pieces[is_plain[pieces]]
        groups = run_offsets(barriers_before[pieces])
        count = len(groups) - 1
        names = [_INITIAL, *[_MEDIAL] * (count - 2), _FINAL] if count > 1 else [_WHOLE]
        for low, high, part in zip(pieces[groups[:-1]], pieces[groups[1:] - 1], names):
            rows.append((max(parts.typed.starts[low], start), min(parts.typed.ends[high], end), token, part))
    whole = starts[~is_cut], ends[~is_cut], tokens[~is_cut], np.full((~is_cut).sum(), _WHOLE)
    return _Runs(*map(np.append, whole, np.array(rows, np.int64).reshape(-1, 4).T))
