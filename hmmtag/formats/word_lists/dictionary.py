"""Tag dictionaries: the tags that each word may take."""

import csv
import os
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import lengths_of
from hmmtag.base.errors import HmmtagError, counted, quoted, warn
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.reading import read_batches, read_text
from hmmtag.formats.registry import suffix_of
from hmmtag.formats.tables.layout import DOCUMENT_START, Layout, cells_of, find_layout
from hmmtag.formats.word_lists.entries import Entries
from hmmtag.formats.word_lists.table_items import WordTable, cut_table
from hmmtag.formats.word_lists.tag_tables import common_width, entries_in
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.encodings import read_chunks
from hmmtag.text.normalize import normalize
from hmmtag.text.sources import display_name
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import listed, with_universal_tags

Dictionary = dict[str, set[str]]

_ROWS_SAMPLED = 500


class Entry(NamedTuple):
    word: str
    tag: str
    lemma: str


class DictionaryFile(dict[str, set[str]]):
    """A dictionary for training that was read from a file, which may give lemmas too."""

    def __init__(self) -> None:
        super().__init__()
        self.lemmas: set[Entry] = set()

    def add(self, entries: Entries) -> None:
        for word, tag, lemma in set(zip(entries.words.tolist(), entries.tags.tolist(), entries.lemmas.tolist())):
            self.setdefault(normalize(word), set()).add(tag)
            if lemma != MISSING:
                self.lemmas.add(Entry(word, tag, lemma))


def read_dictionary(name: str, options: ReadOptions) -> tuple[Dictionary, str | None]:
    """From a table of words and their tags, or any tagged corpus. Also gives the name of the column that was read."""
    dictionary = DictionaryFile()
    column = None
    for batch in _batches_of(name, options):
        dictionary.add(Entries.of_batch(batch))
        column = batch.column
    if not dictionary:
        raise _is_empty(name)
    return dictionary, column


def read_entries(name: str, options: ReadOptions, model_tags: Collection[str]) -> Entries:
    """The same kinds of dictionary, for tagging. The model's tags help to tell tags from lemmas."""
    known_tags = {*model_tags, *(tag.partition("|")[0] for tag in model_tags)}
    parts = [Entries.of_batch(batch) for batch in _batches_of(name, options._replace(lemmas=True), known_tags)]
    if not any(part.words for part in parts):
        raise _is_empty(name)
    return Entries.joined(parts, display_name(name))


def _is_empty(name: str) -> HmmtagError:
    return HmmtagError(f"{display_name(name)}: the dictionary is empty; write lines of word<TAB>TAG TAG ...")


def _batches_of(name: str, options: ReadOptions, known_tags: Collection[str] = ()) -> Iterable[Batch]:
    if name.startswith(("nltk:", "ud:")) or os.path.isdir(name):
        return read_batches([name], options)
    batches = _read_file(name, options, known_tags)
    return with_universal_tags(batches) if options.tagset else batches


def warn_of_new_tags(dictionary: Dictionary, corpus_tags: Collection[str]) -> None:
    """A tag that only the dictionary has is most often a slip, or a sign of another tag set."""
    new_tags = sorted(set().union(*dictionary.values()).difference(corpus_tags))
    if not new_tags:
        return
    known_in_capitals = {tag.upper() for tag in corpus_tags}
    differs_in_case = any(tag.upper() in known_in_capitals for tag in new_tags)
    advice = "check their capitals" if differs_in_case else "check that both use the same tag set"
    warn(f"the dictionary has {counted(len(new_tags), 'tag')} that the corpus lacks ({listed(new_tags)}); {advice}")


def write_dictionary(batches: Iterable[Batch]) -> bytes:
    dictionary: Dictionary = {}
    for batch in batches:
        for word, tag in sorted(_pairs(batch)):
            if re.search(r"\s", tag) or re.search(r"[\t\n\r]", word):
                problem = f"a dictionary cannot hold {quoted(word)} with {quoted(tag)}"
                raise HmmtagError(f"{_place_of(batch, word, tag)}: {problem}; mend it")
            dictionary.setdefault(word, set()).add(tag)
    lines = [f"{word}\t{' '.join(sorted(tags))}\n" for word, tags in sorted(dictionary.items())]
    return "".join(lines).encode()


def _pairs(batch: Batch) -> set[tuple[str, str]]:
    entries = Entries.of_batch(batch)
    return set(zip(entries.words.tolist(), entries.tags.tolist()))


def _place_of(batch: Batch, word: str, tag: str) -> str:
    assert batch.tags
    pairs = list(zip(batch.words.tolist(), batch.tags.tolist()))
    return batch.place(pairs.index((word, tag)))


def _read_file(name: str, options: ReadOptions, known_tags: Collection[str]) -> Iterator[Batch]:
    source = display_name(name)
    chunks = list(read_chunks(name, options.encoding))
    lines = [line for chunk in chunks for line in chunk.rows()]
    if suffix_of(name) == ".csv":
        lines = _with_tabs(lines)
    elif _is_typed_with_spaces(lines[:_ROWS_SAMPLED], options.separator):
        lines = [line if line.startswith("# ") else "\t".join(line.split()) for line in lines]
    tabbed = (line for line in lines if "\t" in line.strip())
    layout = find_layout(list(islice(tabbed, _ROWS_SAMPLED)))
    if _may_list_words(lines[:_ROWS_SAMPLED], layout):
        all_rows = cut_table(_plain_rows(lines, layout), source)
        has_tags = lengths_of(all_rows.offsets) > 0
        table = all_rows.where(has_tags)
        if not _has_column_named_by(options, table):
            _warn_of_bare_words(all_rows.where(~has_tags), source)
            if table.words:
                entries = entries_in(table, _is_running_text(all_rows), known_tags)
                bounds = np.array([0, len(entries.words)], np.int64)
                yield Batch(entries.words, bounds, entries.tags, source, entries.lines, lemmas=entries.lemmas)
            return
    for batch in read_text(iter(chunks), source, options):
        yield _with_one_tag_a_word(batch)


def _is_typed_with_spaces(head: list[str], separator: str) -> bool:
    """Whether lines such as `zib ADJ ADV` list words, as against prose or a corpus with a sentence a line."""
    rows = [line.split() for line in head if line.strip() and not line.startswith("# ")]
    if not rows or any("\t" in line.strip() for line in head) or rows[0][0].startswith(("(", "[", "{", "<")):
        return False
    first_tags = [row[1] for row in rows if len(row) > 1 and separator not in row[0]]
    are_in_capitals = 5 * sum(tag.partition("|")[0].isupper() for tag in first_tags) >= 4 * len(rows)
    recur = 5 * len(first_tags) >= 4 * len(rows) and 4 * len(set(first_tags)) <= len(first_tags)
    return are_in_capitals or recur


def _with_tabs(lines: list[str]) -> list[str]:
    """A spreadsheet with no header and a tag in each further cell, as a tab-separated table. Any other is left."""
    head = lines[:_ROWS_SAMPLED]
    if any("\t" in line for line in head) or find_layout(head).headings:
        return lines
    delimiter = max(",;", key=lambda delimiter: sum(delimiter in line for line in head))
    try:
        rows = [cells_of(line, delimiter) for line in lines]
    except csv.Error:
        return lines
    return ["\t".join(cells) for cells in rows] if any(len(cells) > 2 for cells in rows) else lines


def _may_list_words(head: list[str], layout: Layout) -> bool:
    """Whether the input is a table with the words first, as against CoNLL-U, vertical text or any other corpus."""
    rows = [row.strip() for row in head if row.strip() and not row.startswith("# ")]
    # A table of HunPos's may list many words with no tags, but a row with no tab is then just one word.
    sentences = [row for row in rows if " " in row and "\t" not in row]
    if not layout.body or not rows or 2 * len(sentences) > len(rows) or re.fullmatch(r"<[^\t]+>", rows[0]):
        return False
    is_conllu = layout.width > 5 and all(re.fullmatch(r"\d+([-.]\d+)?", cell) for cell in layout.cells_in(0))
    words_come_first = len(layout.headings) < 3 and not layout.column_headed({"word", "token", "form"})
    return words_come_first and not is_conllu and not layout.numbers_the_words()


def _has_column_named_by(options: ReadOptions, table: WordTable) -> bool:
    """The corpus's --column and --word-column apply to its dictionary too, if that is as wide and regular."""
    column = "3" if options.usual_column == "chunk" else options.usual_column
    word_column = _number_or(options.usual_word_column, 1)
    tag_column = _number_or(column, 2)
    width = common_width(table)
    if (word_column, tag_column) == (1, 2) or width is None:
        return False
    has_lone_tags = bool(table.begins_cell.all())
    return has_lone_tags and 1 + width >= max(word_column, tag_column)


def _number_or(column: int | str | None, default: int) -> int:
    return int(column) if column and str(column).isdecimal() else default


def _plain_rows(lines: list[str], layout: Layout) -> list[str]:
    """The lines without a spreadsheet's quotes, and with blank ones in place of headers."""
    headers = {line for line in lines[:_ROWS_SAMPLED] if layout.headings and layout.is_header(line)}
    rows = ["\t".join(cells_of(line, "\t")) if '"' in line else line for line in lines]
    if headers or lines[0].startswith(DOCUMENT_START):
        return ["" if line in headers or row.startswith(DOCUMENT_START) else row for line, row in zip(lines, rows)]
    return rows


def _is_running_text(table: WordTable) -> bool:
    has_blank_line = bool((np.diff(table.lines) > 1).any())
    has_repeated_word = len(table.words.distinct()[1]) < len(table.words)
    return has_blank_line or has_repeated_word


def _warn_of_bare_words(rows: WordTable, source: str) -> None:
    numbered = zip(rows.lines.tolist(), rows.words.tolist())
    bare = [(line, word) for line, word in numbered if not word.startswith(("# ", "sep="))]
    if bare:
        line, word = bare[0]
        warn(f"{source}:{line}: skipped {counted(len(bare), 'word')} with no tab and tag, such as {quoted(word)}")


def _with_one_tag_a_word(batch: Batch) -> Batch:
    """A cell of a spreadsheet may list several."""
    if batch.format not in ("tsv", "csv") or not batch.tags:
        return batch
    cells = [re.sub(r"(?<=\w),\s", " ", cell).split() for cell in batch.tags.tolist()]
    rows = np.repeat(np.arange(len(cells), dtype=np.int64), list(map(len, cells)))
    return Batch(
        batch.words.take(rows),
        np.array([0, len(rows)], np.int64),
        Strings.of_rows(cells),
        batch.source,
        None if batch.lines is None else batch.lines[rows],
        column=batch.column,
        lemmas=batch.lemmas and batch.lemmas.take(rows),
    )
