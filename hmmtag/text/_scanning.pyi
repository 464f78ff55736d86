from hmmtag.base.arrays import Ints

def count_lines(data: bytes) -> int: ...
def split_words(data: bytes) -> tuple[Ints, Ints, Ints]:
    """The start, end and line (from 0) of each run of characters between spaces."""

def split_cells(data: bytes, columns: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The lines that are not blank, their numbers of cells, and the wanted cells' starts and ends [column, line].

    Tabs separate cells. Cells are trimmed, and a missing one is empty. `data` ends with a newline.
    """

def parse_ids(data: bytes, starts: Ints, ends: Ints) -> Ints:
    """CoNLL-U IDs: a word's number, -1 for a comment, -2 for a range or empty node, -3 for anything else."""
