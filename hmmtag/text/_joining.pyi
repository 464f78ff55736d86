from hmmtag.base.arrays import Floats, Ints

def join_columns(columns: list[tuple[bytes, Ints, Ints, Ints | None]], rows: int) -> tuple[bytes, Ints]:
    """Row after row, each column's span for that row; and the offsets of the rows.

    A column is (data, starts, ends, choices). Row r takes span `choices[r]`, or span r if there are no choices.
    A column of length 1 serves every row.
    """

def find_spans_with(data: bytes, starts: Ints, ends: Ints, wanted: bytes) -> Ints:
    """The numbers of the spans that hold any of the wanted bytes."""

def spell_numbers(values: Floats, most_digits: int) -> tuple[bytes, Ints]:
    """Whole numbers from 0 up, and probabilities as `%g` spells them but for near ties; and the offset of each."""
