"""The columns of a table that are neither read nor made, but go with each word into the output."""

from collections.abc import Sequence

from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.options import is_number, names_in
from hmmtag.formats.tables.layout import plain_heading
from hmmtag.formats.tables.quoting import without_formula_guard
from hmmtag.formats.tables.records import Records
from hmmtag.text.batch import Batch, SourceText
from hmmtag.text.columns import Column
from hmmtag.text.strings import Strings


class OtherCells(SourceText):
    """Those of a table that has one word a row."""

    def __init__(self, columns: dict[str, Strings]) -> None:
        self.columns = columns

    def of_sentences(self, batch: Batch, first: int, last: int) -> "OtherCells":
        words = slice(batch.bounds[first], batch.bounds[last])
        return OtherCells({name: cells.take(words) for name, cells in self.columns.items()})


def has_other_cells(batch: Batch) -> bool:
    """Whether the batch is written as a table with a header."""
    kept = batch.source_text
    return isinstance(kept, OtherCells) or (isinstance(kept, Records) and bool(kept.text_field or kept.fields))


def other_columns(batch: Batch) -> dict[str, Column]:
    """Each has a row for each word."""
    kept = batch.source_text
    if isinstance(kept, OtherCells):
        return {name: Column(cells) for name, cells in kept.columns.items()}
    if isinstance(kept, Records):
        records = kept.of_words(batch)
        return {name: Column(Strings.of(cells), records) for name, cells in kept.other_cells(batch.source).items()}
    return {}


def names_of(header: Sequence[str]) -> list[str]:
    """A name for each column, with no two alike."""
    names: dict[str, None] = {}
    for number, cell in enumerate(header, 1):
        name = without_formula_guard(cell.strip()) or f"column{number}"
        while name in names:
            name = f"{name}_{number}"
        names[name] = None
    return list(names)


def chosen_fields(asked: str | None, names: Sequence[str], others: Sequence[str], source: str) -> tuple[str, ...]:
    """What `--keep-columns` asks for among an input's `names`. `all`, or no flag, stands for the `others`."""
    if asked is None or (asked in ("all", "none") and asked not in names):
        return () if asked == "none" else tuple(others)
    by_heading = {plain_heading(name): name for name in reversed(names)} | {name: name for name in names}
    chosen = []
    for name in [asked] if asked in names else names_in(asked):
        found = by_heading.get(name) or by_heading.get(plain_heading(name))
        if not found and is_number(name) and int(name) <= len(names):
            found = names[int(name) - 1]
        if not found:
            advice = f"give --keep-columns some of {', '.join(map(quoted, others[:20]))}, or all"
            raise HmmtagError(f"{source}:1: there is no column {quoted(name)} to keep; {advice}")
        chosen.append(found)
    return tuple(dict.fromkeys(chosen))
