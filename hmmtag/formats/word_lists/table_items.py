"""A tab-separated word list, cut into words and items. It is cut in bulk, for a lexicon may have millions of lines."""

from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints, offsets_of, rows_of, run_offsets
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.text.strings import Strings, encode


class WordTable(NamedTuple):
    """A row is a line that is not blank. Its first cell is its word; its items are what white space parts after it."""

    words: Strings
    lines: Ints
    # Row r has `items[offsets[r]:offsets[r + 1]]`. The items are spans of the same buffer as the words.
    offsets: Ints
    items: Strings
    # [item]: whether a tab stands before it.
    begins_cell: Bools

    def ends_cell(self) -> Bools:
        return np.append(self.begins_cell[1:], True)

    def cell_counts(self) -> Ints:
        """[row]: its cells after the word, not counting empty ones."""
        return np.bincount(rows_of(self.offsets)[self.begins_cell], minlength=len(self.words))

    def cells(self, row: int) -> list[str]:
        cells: list[str] = []
        for item in range(self.offsets[row], self.offsets[row + 1]):
            if self.begins_cell[item]:
                cells.append(self.items[item])
            else:
                cells[-1] += " " + self.items[item]
        return cells

    def where(self, is_kept: Bools) -> "WordTable":
        """Only these rows."""
        items = np.flatnonzero(is_kept[rows_of(self.offsets)])
        offsets = offsets_of(np.diff(self.offsets)[is_kept])
        return WordTable(
            self.words.take(is_kept), self.lines[is_kept], offsets, self.items.take(items), self.begins_cell[items]
        )


def cut_table(lines: list[str], source: str) -> WordTable:
    text = encode("\n".join(["", *lines, ""]))
    data = np.frombuffer(text, np.uint8)
    is_blank = data <= ord(" ")
    edges = np.flatnonzero(is_blank[1:] != is_blank[:-1]) + 1
    starts, ends = edges[0::2].copy(), edges[1::2].copy()

    newlines = np.flatnonzero(data == ord("\n"))
    tabs = np.flatnonzero(data == ord("\t"))
    line_of = np.searchsorted(newlines, starts)
    tabs_before = np.searchsorted(tabs, starts)
    is_in_word = tabs_before == np.searchsorted(tabs, newlines)[line_of - 1]
    begins_cell = np.diff(tabs_before, prepend=0) > 0

    firsts = run_offsets(line_of)[:-1]
    if not is_in_word[firsts].all():
        orphan = firsts[is_in_word[firsts].argmin()]
        problem = f"{quoted(Strings(text, starts, ends)[orphan])} has no word before it; write word<TAB>TAG TAG ..."
        raise HmmtagError(f"{source}:{line_of[orphan]}: {problem}")
    word_parts = np.bincount(line_of[is_in_word])[line_of[firsts]]
    words = Strings(text, starts[firsts], ends[firsts + word_parts - 1])
    item_counts = np.diff(firsts, append=len(starts)) - word_parts

    items = Strings(text, starts[~is_in_word], ends[~is_in_word])
    table = WordTable(words, line_of[firsts], offsets_of(item_counts), items, begins_cell[~is_in_word])
    return _without_commas(table)


def _without_commas(table: WordTable) -> WordTable:
    """In `NN, VB` the comma belongs to neither. Tags such as `,` and `$,` keep theirs."""
    items = table.items
    data = np.frombuffer(items.data, np.uint8)
    is_alphanumeric = np.array([chr(byte).isalnum() or byte > 127 for byte in range(256)])
    has_comma = (data[items.ends - 1] == ord(",")) & is_alphanumeric[data[items.ends - 2]]
    ends = items.ends - (has_comma & ~table.ends_cell()[: len(items)])
    return table._replace(items=Strings(items.data, items.starts, ends))
