"""Working out a table's delimiter, title and header from its first rows."""

import csv
import re
from collections import Counter
from typing import NamedTuple

WORD_HEADINGS = {"word", "words", "token", "tokens", "form", "wordform", "word form", "text"}
TAG_HEADINGS = {"tag", "tags", "pos", "upos", "xpos", "postag", "pos tag", "part of speech", "label", "labels"}
SENTENCE_HEADINGS = {"sentence", "sentence #", "sentence id", "sent id", "sent"}
DOCUMENT_START = "-DOCSTART-"


class Layout(NamedTuple):
    delimiter: str  # a tab, a space, a comma or a semicolon
    width: int
    # Rows of title and header, and the header's cells in lower case.
    skipped: int = 0
    headings: tuple[str, ...] = ()
    # Whether some column has the look of tags.
    has_tags: bool = False
    # Whether the first column numbers the words.
    numbered: bool = False

    def column_headed(self, names: set[str]) -> int | None:
        return next((i for i, heading in enumerate(self.headings) if heading in names), None)


def cells_of(row: str, delimiter: str) -> list[str]:
    """May raise `csv.Error`."""
    if delimiter == " ":
        return row.split()
    if delimiter == "\t":
        cells = row.split("\t")
        return [cell.strip() for cell in (unquoted(cells) if '"' in row else cells)]
    return [cell.strip() for cell in next(csv.reader([row.strip()], delimiter=delimiter, skipinitialspace=True))]


def unquoted(cells: list[str]) -> list[str]:
    """Undo a spreadsheet's quoting of tab-separated cells, and leave quotes that are part of a word."""
    inner = [cell[1:-1] if re.fullmatch(r'"([^"]|"")*"', cell) else None for cell in cells]
    if len(cells) > 1 and None not in inner and inner != [""] * len(cells):
        return [(text or "").replace('""', '"') for text in inner]
    return [text.replace('""', '"') if text and re.search('[",;]', text) else cell for cell, text in zip(cells, inner)]


def find_layout(rows: list[str], tags_expected: bool = False) -> Layout:
    rows = [row[:2000] for row in rows[:500]]
    filled = [row for row in rows if row.strip()]
    if 2 * sum("\t" in row.strip() for row in filled) >= len(filled):
        return _layout(rows, "\t")[0]
    fits = [_layout(rows, delimiter) for delimiter in ";, "]
    regular = [layout for layout, agreement in fits if layout.width > 1 and agreement >= 0.75]
    for layout in regular:
        if layout.has_tags:
            return layout
    if regular and tags_expected:
        return regular[0]
    return _layout(rows, "\t")[0]


def _layout(rows: list[str], delimiter: str) -> tuple[Layout, float]:
    """The layout with this delimiter, and the share of rows that have the usual number of cells."""
    try:
        table = {number: cells for number, row in enumerate(rows) if any(cells := cells_of(row, delimiter))}
    except csv.Error:
        return Layout(delimiter, 1), 0
    skipped, headings = _preamble(table)
    body = [cells for number, cells in table.items() if number >= skipped and cells[0] != DOCUMENT_START]
    if not body:
        return Layout(delimiter, max(len(headings), 1), skipped, headings, bool(headings)), 1
    widths = Counter(len(cells) - _trailing_blanks(cells) for cells in body)
    width = max(widths, key=lambda width: (widths[width], width))
    has_tags = bool(headings) or any(
        _look_like_tags([cells[column] for cells in body if len(cells) > column]) for column in range(1, min(width, 4))
    )
    numbered = width > 2 and len(body) > 1 and body[0][0] in "01" and all(cells[0].isdigit() for cells in body)
    return Layout(delimiter, width, skipped, headings, has_tags, numbered), widths[width] / len(body)


def _trailing_blanks(cells: list[str]) -> int:
    return next(count for count, cell in enumerate(reversed(cells)) if cell)


def _look_like_tags(cells: list[str]) -> bool:
    if not cells or any(len(cell.split()) > 1 for cell in cells) or not any(re.search(r"[^\W\d]", c) for c in cells):
        return False
    capitals = sum(cell.partition("|")[0] == cell.partition("|")[0].upper() for cell in cells)
    return capitals >= 0.9 * len(cells) or (len(cells) >= 6 and len(set(cells)) <= len(cells) / 2)


def _preamble(table: dict[int, list[str]]) -> tuple[int, tuple[str, ...]]:
    """How many rows come before the words, and the header among them."""
    numbers = list(table)
    for position, number in enumerate(numbers[:6]):
        cells = table[number]
        later = [row[1] for row in map(table.__getitem__, numbers[position + 1 :]) if len(row) > 1 and row[1]]
        headings = tuple(re.sub(r"[_\s-]+", " ", cell.lower()) for cell in cells)
        if WORD_HEADINGS & set(headings) and TAG_HEADINGS & set(headings):
            return number + 1, headings
        if len(cells) > 1 and cells[1] and not _is_title(cells):
            # A header in another language: an ordinary word above a column of capitals.
            is_word = cells[1].isalpha() and len(cells[1]) > 3 and cells[1][1:].islower()
            if is_word and len(later) >= 3 and all(tag == tag.upper() for tag in later):
                return number + 1, headings
            return (numbers[position - 1] + 1 if position else 0), ()
        if not later or not (_is_title(cells) or _header_follows(table, numbers[position + 1 : 6])):
            return (numbers[position - 1] + 1 if position and later else 0), ()
    return 0, ()


def _is_title(cells: list[str]) -> bool:
    return cells[0].startswith("sep=") or (" " in cells[0] and not any(cells[1:]))


def _header_follows(table: dict[int, list[str]], numbers: list[int]) -> bool:
    headings = [{cell.lower() for cell in table[number]} for number in numbers]
    return any(WORD_HEADINGS & cells and TAG_HEADINGS & cells for cells in headings)
