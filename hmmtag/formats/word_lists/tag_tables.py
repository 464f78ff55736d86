"""Tables that list each word's tags: our own dictionaries, HunPos's morphological tables and TreeTagger's lexicons.

Nothing marks which kind a table is, so its rows vote. Where the model's tags are known, they help.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints, rows_of
from hmmtag.formats.word_lists.entries import Entries, missing
from hmmtag.formats.word_lists.table_items import WordTable
from hmmtag.text.batch import MISSING
from hmmtag.text.strings import Index, Strings

# Of a longer table, about so many rows vote, evenly spaced.
_MOST_VOTERS = 1000


class _Row(NamedTuple):
    word: str
    # The cells after the word. None is empty, and there is at least one.
    cells: list[str]


def entries_in(table: WordTable, is_running_text: bool, known_tags: Collection[str]) -> Entries:
    """`is_running_text` tells that the rows look like sentences: words recur, or blank lines part them."""
    voters = range(0, len(table.words), 1 + len(table.words) // _MOST_VOTERS)
    rows = [_Row(table.words[row], table.cells(row)) for row in voters]
    width = common_width(table)
    cell_of = np.cumsum(table.begins_cell) - 1
    is_in_first_cell = cell_of == cell_of[table.offsets[:-1]][rows_of(table.offsets)]

    if width == 2 and _has_lemmas_first(rows):
        tags = np.flatnonzero(~is_in_first_cell)
        lemmas = _spans(table.items, table.offsets[:-1], np.flatnonzero(is_in_first_cell & table.ends_cell()))
        return _entries(table, tags, lemmas.take(rows_of(table.offsets)[tags]))
    is_corpus = is_running_text and width and width > 1 and not _columns_share_tags(rows)
    if _has_lemmas_after_tags(rows) or (known_tags and not is_corpus and _has_any_lemma(table, known_tags)):
        return _tags_with_lemmas(table, known_tags)
    # A corpus has further columns, such as chunks.
    tags = np.flatnonzero(is_in_first_cell) if is_corpus else np.arange(len(table.items), dtype=np.int64)
    return _entries(table, tags, missing(len(tags)))


def common_width(table: WordTable) -> int | None:
    """The number of cells after the word, if all rows have the same."""
    widths = table.cell_counts()
    return int(widths[0]) if len(widths) and (widths == widths[0]).all() else None


def _entries(table: WordTable, tags: Ints, lemmas: Strings) -> Entries:
    rows = rows_of(table.offsets)[tags]
    return Entries(table.words.take(rows), table.items.take(tags), lemmas, lines=table.lines[rows])


def _spans(items: Strings, firsts: Ints, lasts: Ints) -> Strings:
    return Strings(items.data, items.starts[firsts], items.ends[lasts])


def _has_lemmas_first(rows: list[_Row]) -> bool:
    """As in `mice<TAB>mouse<TAB>NNS`."""
    tags = {row.cells[1] for row in rows}
    votes = sum(_looks_like_lemma(lemma, word, tag, tags) for word, (lemma, tag) in rows)
    return 2 * votes > len(rows)


def _has_lemmas_after_tags(rows: list[_Row]) -> bool:
    """As in `hid<TAB>VBD hide<TAB>VBN hide`."""
    listed = [(word, " ".join(cells).split(" ")) for word, cells in rows]
    tags = {items[0] for _, items in listed}
    votes = [_looks_like_lemma(items[1], word, items[0], tags) for word, items in listed if len(items) > 1]
    # Where few rows have a second item, it is a second tag, however it looks.
    return 2 * sum(votes) >= len(votes) > len(rows) / 4


def _has_any_lemma(table: WordTable, known_tags: Collection[str]) -> bool:
    """A user's own list may give a lemma on one line in a hundred."""
    later_items = np.delete(np.arange(len(table.items), dtype=np.int64), table.offsets[:-1])
    distinct = table.items.take(later_items).distinct()[1].tolist()
    if any(not item.isupper() and item.partition("|")[0] not in known_tags for item in distinct):
        return True
    is_unknown = ~_is_among(table.items, Strings.of(list(known_tags)))
    return bool((is_unknown & _begins_word(table))[later_items].any())


def _looks_like_lemma(item: str, word: str, tag: str, tags: set[str]) -> bool:
    if item == word or item in ("-", "<unknown>"):
        return True
    if item in tags:
        return False
    shares_stem = item[:2].lower() == word[:2].lower() and not (item.isupper() and tag.isupper())
    lacks_capitals = tag != tag.lower() and item == item.lower() and item[0].isalpha()
    is_capitalised_like_word = tag.isupper() and item.istitle() and not item.isupper() and item[0] == word[0]
    return shares_stem or lacks_capitals or is_capitalised_like_word


def _columns_share_tags(rows: list[_Row]) -> bool:
    first_tags = {row.cells[0] for row in rows}
    return 2 * sum(row.cells[1] in first_tags for row in rows) >= len(rows)


def _tags_with_lemmas(table: WordTable, known_tags: Collection[str]) -> Entries:
    """Tabs or spaces may stand before a tag or a lemma, and a lemma may have spaces in it."""
    is_tag = _which_are_tags(table, known_tags)
    tags = np.flatnonzero(is_tag)
    lasts = np.append(tags[1:], len(is_tag)) - 1
    lemmas = _spans(table.items, np.minimum(tags + 1, lasts), lasts)
    entries = _entries(table, tags, lemmas)

    has_none = lasts == tags
    has_none[lemmas.equals("<unknown>")] = True
    has_none[np.setdiff1d(lemmas.equals("-"), entries.words.equals("-"))] = True
    choices = np.where(has_none, len(lemmas), np.arange(len(lemmas), dtype=np.int64))
    return entries._replace(lemmas=Strings.joined([lemmas, Strings.of([MISSING])]).take(choices))


def _which_are_tags(table: WordTable, known_tags: Collection[str]) -> Bools:
    items = table.items
    firsts = table.offsets[:-1]
    tag_names = [*items.take(firsts).distinct()[1].tolist(), *known_tags]
    is_tag_name = _is_among(items, Strings.of(tag_names))
    is_of_word = _begins_word(table)
    is_in_capitals = _is_in_capitals(items)
    # A tag with features that no row begins with, or a misspelt one.
    for item in np.flatnonzero(is_in_capitals & ~is_tag_name & ~is_of_word).tolist():
        is_tag_name[item] = _resembles_tag(items[item], known_tags)

    # After a tag its lemma is due, unless it has none and another tag follows.
    if_after_tag = is_tag_name & ~is_of_word & (table.begins_cell | is_in_capitals)
    # After a lemma's first word may come its second.
    may_be_tag = is_tag_name | (is_in_capitals & ~_is_part_of_word(table, is_in_capitals & ~is_tag_name))
    if_after_lemma = table.begins_cell | (may_be_tag & ~table.ends_cell()) | if_after_tag

    # The rows are read from left to right, all at once.
    is_tag = np.zeros(len(items), bool)
    is_tag[firsts] = True
    places, ends = firsts + 1, table.offsets[1:]
    while (goes_on := places < ends).any():
        places, ends = places[goes_on], ends[goes_on]
        is_tag[places] = np.where(is_tag[places - 1], if_after_tag[places], if_after_lemma[places])
        places = places + 1
    return is_tag


def _is_among(items: Strings, names: Strings) -> Bools:
    return Index(names.hashes()).contains(items.hashes())


def _begins_word(table: WordTable) -> Bools:
    """[item]: whether its row's word begins with it, as `CDs` does with its lemma `CD`."""
    words = table.words.take(rows_of(table.offsets))
    lengths = table.items.ends - table.items.starts
    beginnings = Strings(words.data, words.starts, np.minimum(words.starts + lengths, words.ends))
    return beginnings.hashes() == table.items.hashes()


def _is_part_of_word(table: WordTable, is_asked: Bools) -> Bools:
    """[item]: whether it is one of the words of its row's phrase."""
    rows = rows_of(table.offsets)
    is_part = np.zeros(len(rows), bool)
    for item in np.flatnonzero(is_asked & ~table.begins_cell).tolist():
        is_part[item] = table.items[item] in table.words[rows[item]].split()
    return is_part


def _is_in_capitals(items: Strings) -> Bools:
    """[item]: whether it begins with two capitals, as most tags do."""
    data = np.frombuffer(items.data, np.uint8)
    beginnings = np.stack([data[items.starts], data[items.starts + 1]])
    first, second = (beginnings >= ord("A")) & (beginnings <= ord("Z"))
    return first & second


def _resembles_tag(item: str, known_tags: Collection[str]) -> bool:
    from difflib import get_close_matches

    return "|" in item or bool(get_close_matches(item, known_tags, 1, cutoff=0.75))
