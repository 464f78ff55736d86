"""What annotations come to in the cells of CoNLL-U, and its lines for text that came in another format."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hmmtag.base.arrays import Bools, Ints, lengths_of, ranges
from hmmtag.formats.writing import Writer, confidence_column, printable, single_spaced_cells, text_rows_of, underscored
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.columns import Column, integers, join, replaced, rewritten, separated
from hmmtag.text.normalize import SPACE
from hmmtag.text.strings import Strings

# The parts of one attribute of MISC: `|Name=value` for each word that has it, and nothing for the others.
Attribute = list[Column | Strings | str]

_UPOS = "ADJ|ADP|ADV|AUX|CCONJ|DET|INTJ|NOUN|NUM|PART|PRON|PROPN|PUNCT|SCONJ|SYM|VERB|X|_"
_UD_TAG = re.compile(rf"({_UPOS})(\|[A-Z][\w\[\]]*=[\w,]+)*")


def is_ud_tag(tag: str) -> bool:
    """Whether a tag belongs in UPOS, and in FEATS if it has features. Any other belongs in XPOS."""
    return bool(_UD_TAG.fullmatch(tag))


def label_cells(annotations: Annotations, writer: Writer) -> dict[str, Column]:
    """Those of LEMMA, UPOS, XPOS and FEATS that the annotations fill, by their names in lower case."""
    columns = {}
    if annotations.lemmas is not None:
        columns["lemma"] = Column(single_spaced_cells(annotations.lemmas))
    if annotations.tags:
        by_tag = [_tag_cells(tag, writer) for tag in annotations.tags.names]
        for name in {name for cells in by_tag for name in cells}:
            columns[name] = Column.of([cells.get(name, MISSING) for cells in by_tag], annotations.tags.numbers)
    if annotations.xpos and not (annotations.tags and writer.column == "xpos"):
        columns["xpos"] = annotations.xpos.column(underscored)
    if annotations.feats:
        columns["feats"] = annotations.feats.column(_sorted_features)
    return columns


def _tag_cells(tag: str, writer: Writer) -> dict[str, str]:
    column = "xpos" if writer.keeps_upos_valid and not is_ud_tag(tag) else writer.column
    if column != "upos+feats":
        return {column: underscored(tag)}
    upos, _, features = tag.partition("|")
    return {"upos": underscored(upos) or MISSING, "feats": _sorted_features(features)}


@lru_cache(10_000)
def _sorted_features(features: str) -> str:
    listed = filter(None, underscored(features).split("|"))
    return "|".join(sorted(map(_with_sorted_values, listed), key=str.lower)) or MISSING


def _with_sorted_values(feature: str) -> str:
    name, equals, values = feature.partition("=")
    return name + equals + ",".join(sorted(values.split(","), key=str.lower))


def misc_attributes(annotations: Annotations) -> dict[str, Attribute]:
    """What the annotations add to MISC, by the names of the attributes."""
    attributes: dict[str, Attribute] = {}
    if annotations.confidence is not None:
        attributes["Confidence"] = ["|Confidence=", confidence_column(annotations.confidence)]
    if annotations.unknown is not None:
        attributes["Unknown"] = flag_attribute("Unknown=Yes", annotations.unknown)
    return attributes


def flag_attribute(text: str, is_set: Bools) -> Attribute:
    return [Column.of(["", f"|{text}"], is_set)]


def misc_cells(attributes: Sequence[Attribute]) -> Column:
    """Each word's attributes between bars, or `_` if it has none."""
    first, *others = [part for attribute in attributes for part in attribute]
    if not others and isinstance(first, Column):
        return first._replace(strings=_without_first_bar(first.strings))
    return Column(_without_first_bar(join(first, *others)))


def _without_first_bar(cells: Strings) -> Strings:
    is_empty = cells.starts == cells.ends
    starts = np.where(is_empty, len(cells.data), cells.starts + 1)
    return Strings(cells.data + MISSING.encode(), starts, np.where(is_empty, starts + 1, cells.ends))


def misc_with(old_cells: Strings, added: dict[str, Attribute]) -> Column:
    """The cells with these attributes last, in place of any of the same name that an earlier run left."""

    def remaining(cell: str) -> str:
        parts = (part for part in cell.split("|") if part not in ("", MISSING))
        return "".join(f"|{part}" for part in parts if part.partition("=")[0] not in added)

    numbers, distinct = old_cells.distinct()
    return misc_cells([[Column.of(list(map(remaining, distinct.tolist())), numbers)], *added.values()])


def without_confidence(cells: Strings, words: Ints) -> Strings:
    """The cells of MISC, less the confidence of these words."""

    def remaining(cell: str) -> str:
        return "|".join(part for part in cell.split("|") if not part.startswith("Confidence=")) or MISSING

    return replaced(cells, words, rewritten(cells.take(words), b"=", remaining))


def document_comment(name: str) -> str:
    return f"# newdoc id = {printable(name)}\n"


def new_lines(batch: Batch, annotations: Annotations, writer: Writer) -> bytes:
    if not batch.sentence_count:
        return b""
    word_count = len(batch.words)
    ids = ranges(np.ones(batch.sentence_count, np.int64), lengths_of(batch.bounds))
    token_bounds = batch.typed().bounds
    multiword = np.flatnonzero(lengths_of(token_bounds) > 1)
    first_words = token_bounds[multiword]
    forms = _token_forms(batch, multiword)
    touches_next = _touches_next(batch)

    parts: list[Column | Strings | str] = [
        Column.sparse(_comments(batch, forms, touches_next, writer), batch.bounds[:-1], word_count)
    ]
    # Only a token says whether a space follows it, so the words under a range line do not.
    word_touches = np.zeros(word_count, bool)
    word_touches[token_bounds[:-1]] = touches_next
    word_touches[first_words] = False
    if len(multiword):
        offsets = None if batch.offsets is None else batch.offsets[first_words]
        id_ranges = join(integers(ids[first_words]), "-", integers(ids[token_bounds[multiword + 1] - 1]))
        misc = misc_cells(list(_spacing_attributes(touches_next[multiword], offsets).values()))
        range_lines = join(id_ranges, "\t", forms.take(multiword), "\t_" * 7 + "\t", misc, "\n")
        parts.append(Column.sparse(range_lines, first_words, word_count))

    labels = label_cells(annotations, writer)
    attributes = misc_attributes(annotations) | _spacing_attributes(word_touches, batch.offsets)
    cells: list[Column | Strings | str] = [
        Column(integers(np.arange(ids.max() + 1, dtype=np.int64)), ids),
        batch.words,
        *(labels.get(name, MISSING) for name in ("lemma", "upos", "xpos", "feats")),
        "_\t_\t_",
        misc_cells([attributes[name] for name in sorted(attributes)]),
    ]
    return join(*parts, *separated(cells, "\t"), Column.of(["\n", "\n\n"], batch.ends_sentence())).data


def _token_forms(batch: Batch, multiword: Ints) -> Strings:
    """A token of one word is spelled as that word, which may have been joined across two lines."""
    if batch.tokens is None:
        return batch.words
    typed = single_spaced_cells(join((batch.tokens.spellings or batch.tokens.forms).take(multiword)))
    return replaced(batch.words.take(batch.tokens.bounds[:-1]), multiword, typed)


def _touches_next(batch: Batch) -> Bools:
    """Whether each token had no space after it."""
    tokens = batch.typed()
    typed = tokens.spellings or tokens.forms
    # Running text may go on in the next batch.
    following = typed.data[typed.ends[-1] : typed.ends[-1] + 4].decode(errors="ignore")
    is_last_touching = batch.format in ("lines", "text", "xml") and bool(following) and not SPACE.match(following)
    return np.append(tokens.touches()[:-1], is_last_touching)


def _comments(batch: Batch, forms: Strings, touches_next: Bools, writer: Writer) -> Strings:
    """The lines above each sentence."""
    bounds = batch.bounds if batch.tokens is None else np.searchsorted(batch.tokens.bounds, batch.bounds)
    is_followed_by_space = ~touches_next
    is_followed_by_space[bounds[1:] - 1] = False
    tokens = join(forms, Column.of(["", " "], is_followed_by_space))
    texts = Strings(tokens.data, tokens.starts[bounds[:-1]], tokens.ends[bounds[1:] - 1])
    numbers = batch.sentences_before + 1 + np.arange(batch.sentence_count, dtype=np.int64)
    has_paragraphs = writer.structure and batch.paragraphs is not None
    paragraphs = Column.of(["", "# newpar\n"], batch.paragraphs) if has_paragraphs else ""
    return join(_document_comments(batch), paragraphs, "# sent_id = ", integers(numbers), "\n# text = ", texts, "\n")


def _document_comments(batch: Batch) -> Column:
    """Each row of a table of texts is a document, and so is each of several inputs."""
    records = text_rows_of(batch)
    if records:
        filled = np.flatnonzero(lengths_of(records.bounds))
        names = [f"{batch.source}:{line}" for line in records.lines[filled].tolist()]
        sentences = records.bounds[filled]
    else:
        names = [batch.source] if batch.begins_document else []
        sentences = np.zeros(len(names), np.int64)
    return Column.sparse(Strings.of(list(map(document_comment, names))), sentences, batch.sentence_count)


def _spacing_attributes(touches_next: Bools, offsets: Ints | None) -> dict[str, Attribute]:
    attributes = {"SpaceAfter": flag_attribute("SpaceAfter=No", touches_next)}
    if offsets is not None:
        attributes["TokenRange"] = ["|TokenRange=", integers(offsets[:, 0]), ":", integers(offsets[:, 1])]
    return attributes
