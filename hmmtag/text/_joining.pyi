from hmmtag.base.arrays import Floats, Ints

def join_columns(columns: list[tuple[bytes, Ints, Ints, Ints | None]], rows: int) -> tuple[bytes, Ints]:
    """Row after row, each column's span for that row; and the offsets of the rows.

    A column is (data, starts, ends, choices). Row r takes span `choices[r]`, or span r if there are no choices.
    A column of length 1 serves every row.
    """

def find_spans_with(data: bytes, starts: Ints, ends: Ints, wanted: bytes) -> Ints:
    """The numbers of the spans that hold any of the wanted bytes."""

def spell_integers(values: Ints) -> tuple[bytes, Ints]:
    """The digits of numbers that are not negative, and the offset of each."""

def spell_probabilities(values: Floats, most_digits: int) -> tuple[bytes, Ints]:
    """What `%g` gives for each, but that a near tie may round either way; and the offset of each."""
