"""What annotations come to in the cells of CoNLL-U."""

import re
from collections.abc import Sequence

import numpy as np

from hmmtag.arrays import Bools
from hmmtag.formats.writing import Writer, confidence_column, single_spaced_cells, underscored
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import MISSING
from hmmtag.text.columns import Column, join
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
