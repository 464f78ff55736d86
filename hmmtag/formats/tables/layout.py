"""Working out a table's delimiter, title and header from its first rows."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

WORD_HEADINGS = {"word", "words", "token", "tokens", "form", "wordform", "word form", "text"}
TAG_HEADINGS = {
    *("tag", "tags", "label", "labels", "category", "ner", "chunk"),
    *("pos", "upos", "xpos", "cpos", "postag", "pos tag", "part of speech"),
}
LEMMA_HEADINGS = {"lemma", "lemmas"}
SENTENCE_HEADINGS = {"sentence", "sentence #", "sentence id", "sent id", "sent"}
DOCUMENT_HEADINGS = {"doc", "doc id", "document", "document id", "text id", "file", "filename", "file name"}
DOCUMENT_START = "-DOCSTART-"
# CoNLL-2009 has at least this many columns: ID, FORM, LEMMA, PLEMMA, POS, and so on.
CONLL_2009_WIDTH = 12
_LONGEST_PREAMBLE = 6
_PLAIN_WORDS = 30


class Layout(NamedTuple):
    delimiter: str  # a tab, a space, a comma or a semicolon
    width: int
    # Rows of title and header, and the header's cells in lower case.
    skipped: int = 0
    headings: tuple[str, ...] = ()
    # The first rows after those.
    body: Sequence[list[str]] = ()
    typed_headings: tuple[str, ...] = ()

    def has_tags(self) -> bool:
        """Whether there is a header, or a column that looks like tags. Raw text must not pass."""
        if self.headings or self.is_conll_2009():
            return True
        if self.numbers_the_words() and self.width > 2:
            return self._replace(width=self.width - 1, body=[cells[1:] or [""] for cells in self.body]).has_tags()
        words = [cells[0] for cells in self.body]
        is_shouted = self.delimiter != "\t" and all(word == word.upper() for word in words) and len(words) < 10
        if self.delimiter != "\t" and (len(words) < 2 or is_shouted):
            return False
        columns = range(1, min(self.width, 2 if self.delimiter == " " and len(words) < 10 else 4))
        regular = [cells for cells in self.body if len(cells) - _trailing_blanks(cells) == self.width]
        return any(look_like_tags([cells[column] for cells in regular], len(set(words))) for column in columns)

    def is_conll_2009(self) -> bool:
        ids = self.cells_in(0)
        if self.width < CONLL_2009_WIDTH or self.headings:
            return False
        # Some corpora put the sentence's number first, as in 12_1.
        return ids[0].rpartition("_")[2] == "1" and "".join(ids).replace("_", "").isdigit()

    def numbers_the_words(self) -> bool:
        ids = self.cells_in(0)
        is_counting = ids[:2] in (["0", "1"], ["1", "2"]) and all(map(str.isdigit, ids))
        return is_counting and (self.width > 2 or (self.width == 2 and not look_like_tags(self.cells_in(1), len(ids))))

    def is_header(self, tabbed_row: str) -> bool:
        return (
            tabbed_row[:3].lower() == "\t".join(self.headings)[:3]
            and _headings(tabbed_row.split("\t")) == self.headings
        )

    def cells_in(self, column: int) -> list[str]:
        return [cells[column] for cells in self.body if len(cells) > column]

    def column_headed(self, names: Collection[str]) -> int | None:
        return next((i for i, heading in enumerate(self.headings) if heading in names), None)


def cells_of(row: str, delimiter: str) -> list[str]:
    """May raise `csv.Error`."""
    if delimiter == " ":
        return row.split()
    if delimiter == "\t":
        cells = [cell.strip() for cell in row.split("\t")]
        return [cell.strip() for cell in unquoted(cells)] if '"' in row else cells
    return [cell.strip() for cell in next(csv.reader([row.strip()], delimiter=delimiter, skipinitialspace=True))]


def unquoted(cells: list[str]) -> list[str]:
    """Undo a spreadsheet's quoting of tab-separated cells, and leave quotes that are part of a word."""
    inner = list(map(_inside_quotes, cells))
    if len(cells) > 1 and None not in inner and inner != [""] * len(cells):
        return [(text or "").replace('""', '"') for text in inner]
    return [text.replace('""', '"') if text and re.search('[",;]', text) else cell for cell, text in zip(cells, inner)]


def _inside_quotes(cell: str) -> str | None:
    """A quote in it is doubled. R writes it after a backslash."""
    if re.fullmatch(r'"([^"]|"")*"', cell):
        return cell[1:-1]
    return cell[1:-1].replace('\\"', '""') if re.fullmatch(r'"([^"\\]|\\.)*"', cell) else None


def find_layout(rows: list[str], tags_expected: bool = False, names: Iterable[str] = ()) -> Layout:
    """A row that has one of the `names` is a header, whatever else it has."""
    named = set(map(plain_heading, names))
    rows = [row[:2000] for row in rows[:500]]
    filled = [row for row in rows if row.strip()]
    if len(filled) >= _PLAIN_WORDS and _is_word_list(filled):
        return _layout(rows[:_PLAIN_WORDS], "\t", named)[0]
    if 2 * sum("\t" in row.strip() for row in filled) >= len(filled):
        return _layout(rows, "\t", named)[0]
    fits = [_layout(rows, delimiter, named) for delimiter in ";, " if _may_divide(filled, delimiter)]
    regular = [layout for layout, agreement in fits if layout.width > 1 and agreement >= 0.75]
    for layout in regular:
        if layout.has_tags():
            return layout
    if regular and tags_expected:
        return regular[0]
    return _layout(rows, "\t", named)[0]


def _is_word_list(rows: list[str]) -> bool:
    """Whether each row is one word or mark. It is the commonest table, and quick to see."""
    text = "".join(rows)
    return "\t" not in text and " " not in text and 2 * sum(map(str.isalnum, rows)) > len(rows)


def _may_divide(rows: list[str], delimiter: str) -> bool:
    """False if too few rows have the delimiter for three in four to agree, which is quicker to see than a layout."""
    undivided = [row for row in rows if (len(row.split()) == 1 if delimiter == " " else delimiter not in row)]
    if len(undivided) == len(rows):
        return False
    return 3 * (sum(map(str.isalnum, undivided)) - _LONGEST_PREAMBLE) <= len(rows) - len(undivided)


def _layout(rows: list[str], delimiter: str, named: set[str]) -> tuple[Layout, float]:
    """The layout with this delimiter, and the share of rows that have the usual number of cells."""
    try:
        all_cells = [cells_of(row, delimiter) for row in rows]
    except csv.Error:
        return Layout(delimiter, 1), 0
    table = {number: cells for number, cells in enumerate(all_cells) if any(cells)}
    skipped, headings = _preamble(table, named)
    typed = tuple(table[skipped - 1]) if headings else ()
    body = [cells for number, cells in table.items() if number >= skipped and cells[0] != DOCUMENT_START]
    if not body:
        # One line of prose may well have the words `sent` and `word`.
        return Layout(delimiter, max(len(headings), 1), skipped, headings, (), typed), delimiter != " "
    if headings and all(len(cells) == len(headings) + 1 and cells[0].isdigit() for cells in body):
        # R leaves the column of row numbers without a heading.
        headings = ("", *headings)
        typed = ("", *typed)
    widths = Counter(len(cells) - _trailing_blanks(cells) for cells in body)
    width = max(widths, key=lambda width: (widths[width], width))
    # In a table that is partly labelled, most rows may end in an empty cell.
    is_word_list = delimiter == "\t" and width == 1 and not any(" " in cells[0] for cells in body)
    fits_header = delimiter != " " and all(len(cells) == len(headings) for cells in body)
    if fits_header or ((is_word_list or not TAG_HEADINGS.isdisjoint(headings[width:])) and max(widths) > width):
        width = max(widths) if headings else max(widths.keys() - {1}, key=widths.__getitem__)
        return Layout(delimiter, width, skipped, headings, body, typed), 1
    return Layout(delimiter, width, skipped, headings, body, typed), widths[width] / len(body)


def _trailing_blanks(cells: list[str]) -> int:
    return next((count for count, cell in enumerate(reversed(cells)) if cell), len(cells))


def look_like_tags(cells: list[str], word_count: int) -> bool:
    """Tags are mostly in capitals, or else much fewer than the `word_count` distinct words."""
    if not cells or any(len(cell.split()) > 1 for cell in cells) or not any(re.search(r"[^\W\d]", c) for c in cells):
        return False
    capitals = sum(cell.partition("|")[0] == cell.partition("|")[0].upper() for cell in cells)
    return capitals >= 0.9 * len(cells) or 1 < len(set(cells)) <= word_count / 2


def _preamble(table: dict[int, list[str]], named: set[str]) -> tuple[int, tuple[str, ...]]:
    """How many rows come before the words, and the header among them."""
    numbers = list(table)
    rows = list(table.values())
    titles = 0
    for position, cells in enumerate(rows[:_LONGEST_PREAMBLE]):
        later = rows[position + 1 :]
        if (named and named.intersection(_headings(cells))) or _is_header(cells, later, is_first=position == titles):
            return numbers[position] + 1, _headings(cells)
        if position == titles and _is_title(cells) and any(any(row[1:]) for row in later):
            titles += 1
        elif any(cells[1:]):
            break
    return (numbers[titles - 1] + 1 if titles else 0), ()


@lru_cache(1 << 12)
def plain_heading(name: str) -> str:
    return re.sub(r"[_\s-]+", " ", name.lower())


def _headings(cells: list[str]) -> tuple[str, ...]:
    return tuple(map(plain_heading, cells))


def _is_header(cells: list[str], later: list[list[str]], is_first: bool) -> bool:
    if len(cells) < 2:
        return False
    headings = _headings(cells)
    names_words = not WORD_HEADINGS.isdisjoint(headings)
    names_tags = not TAG_HEADINGS.isdisjoint(headings[1:])
    names_sentences = not SENTENCE_HEADINGS.isdisjoint(headings)
    if (names_words or names_sentences) and not TAG_HEADINGS.isdisjoint(headings):
        return True
    if names_words and names_sentences:
        return True
    # With names that are not listed, a header shows in that what stands above the tags is not one of them.
    tags = [row[len(cells) - 1] for row in later if len(row) >= len(cells) and row[len(cells) - 1]]
    recurs = any(cell == other for row in later for cell, other in zip(cells[1:], row[1:]))
    if not is_first or len(tags) < 3 or recurs or not cells[0][:1].isalpha():
        return False
    is_plain_word = cells[-1].isalpha() and len(cells[-1]) > 3 and cells[-1][1:].islower()
    is_odd_one_out = (
        (is_plain_word or names_words) and cells[-1] != cells[-1].upper() and all(tag == tag.upper() for tag in tags)
    )
    return names_tags or is_odd_one_out or (names_words and len(tags) >= 50)


def _is_title(cells: list[str]) -> bool:
    return cells[0].startswith("sep=") or (" " in cells[0] and not any(cells[1:]))
