"""Tag dictionaries: the tags that each word may take."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.base.errors import HmmtagError, counted, quoted, warn
from hmmtag.formats.detection import detect_format
from hmmtag.formats.options import ReadOptions, is_number
from hmmtag.formats.reading import read_batches, read_text
from hmmtag.formats.tables.columns import numbers_the_words
from hmmtag.formats.tables.rows import DOCUMENT_START, WORD_HEADINGS, Row, Table, find_table, read_rows
from hmmtag.formats.word_lists.entries import Entries
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.chunks import peek
from hmmtag.text.encodings import read_chunks
from hmmtag.text.normalize import normalize
from hmmtag.text.sources import display_name
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import listed, look_like_tags, with_universal_tags

Dictionary = dict[str, set[str]]

# A line, its word, and the rest of its cells with tabs between them.
_Listing = tuple[int, str, str]

# Of a longer list, about so many rows vote on its kind, evenly spaced.
_MOST_VOTERS = 1000
_ADVICE = "write lines of word<TAB>TAG TAG ..."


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
    return HmmtagError(f"{display_name(name)}: the dictionary is empty; {_ADVICE}")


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
    options = options._replace(model_tags=known_tags)
    format, _ = detect_format(iter(chunks), source, options)
    head = peek(iter(chunks), lambda head: False)[0]
    table = _list_of_words(head, format, options) if format in ("tsv", "csv", "lines", "text") else None
    if table is None:
        yield from map(_with_one_tag_a_word, read_text(iter(chunks), source, options))
        return
    rows = [row for rows in read_rows(chunks, table) for row in rows]
    entries = _entries_in(_listings(rows, table, source), known_tags)
    if entries:
        lines, words, tags, lemmas = zip(*entries)
        batch = Batch(Strings.of(words), np.array([0, len(words)], np.int64), Strings.of(tags), source)
        yield batch._replace(lines=np.array(lines, np.int64), lemmas=Strings.of(lemmas))


def _list_of_words(head: list[str], format: str, options: ReadOptions) -> Table | None:
    """The table, if each row is a word and then its tags. Any other is read by its columns, as a corpus is."""
    uncommented = ["" if line.startswith("# ") and "\t" not in line.strip() else line for line in head]
    table = find_table(uncommented, has_columns=format == "csv")
    if table.width == 1:
        spaced = [line.split() for line in uncommented if " " in line.strip()]
        if 2 * len(spaced) <= len(table.body):
            return table
        tags = [cells[1] for cells in spaced]
        if not look_like_tags(tags, len(spaced)) and not set(tags) <= set(options.model_tags):
            return None
        table = find_table(uncommented, has_columns=True, may_be_spaced=True)
        table = table if table.delimiter == " " else Table(" ", body=spaced)
    if len(table.header) > 2 or table.column_headed(WORD_HEADINGS) or numbers_the_words(table):
        return None
    # The corpus's --column and --word-column apply to its dictionary too, if that is as wide and regular.
    column = "3" if options.usual_column == "chunk" else options.usual_column
    numbers = [
        int(each or 0) if is_number(each) else usual for each, usual in ((options.usual_word_column, 1), (column, 2))
    ]
    is_regular = table.evenness() == 1 and not any(" " in cell for cells in table.body for cell in cells[1:])
    return None if numbers != [1, 2] and is_regular and table.width >= max(numbers) else table


def _listings(rows: list[Row], table: Table, source: str) -> list[_Listing]:
    listings = []
    bare = []
    for line, cells in rows:
        word = cells[0].strip() if cells else ""
        rest = "\t".join(cells[1:]).rstrip()
        is_comment = (word == "#" and table.delimiter == " ") or (word.startswith("# ") and not rest)
        if is_comment or word == DOCUMENT_START or (table.header and tuple(cells) == table.header):
            continue
        if word and rest:
            listings.append((line, word, rest))
        elif rest:
            raise HmmtagError(f"{source}:{line}: {quoted(rest.strip())} has no word before it; {_ADVICE}")
        elif " " in word and len(cells) == 1:
            raise HmmtagError(f"{source}:{line}: {quoted(word)} has no tab between word and tag; {_ADVICE}")
        elif word:
            bare.append((line, word))
    if bare:
        line, word = bare[0]
        warn(f"{source}:{line}: skipped {counted(len(bare), 'word')} with no tag, such as {quoted(word)}")
    return listings


def _entries_in(listings: list[_Listing], known_tags: Collection[str]) -> list[tuple[int, str, str, str]]:
    """Each line, word, tag and lemma. Nothing marks which kind of list this is, so its rows vote."""
    voters = [(word, rest.split("\t")) for _, word, rest in listings[:: 1 + len(listings) // _MOST_VOTERS]]
    widths = {len(cells) for _, cells in voters}
    if widths == {2}:
        seconds = {cells[1] for _, cells in voters}
        if 2 * sum(_looks_like_lemma(lemma, word, tag, seconds) for word, (lemma, tag) in voters if lemma) > len(
            voters
        ):
            listings = [(line, word, "\t".join(rest.split("\t")[::-1])) for line, word, rest in listings]
            voters = [(word, cells[::-1]) for word, cells in voters]
    tags = {*known_tags, *(rest.split(maxsplit=1)[0] for _, _, rest in listings if rest[0] != "\t")}
    items = [(word, " ".join(cells).split()) for word, cells in voters]
    votes = [_looks_like_lemma(each[1], word, each[0], tags) for word, each in items if len(each) > 1]
    # Where few rows have a second item, it is a second tag, unless the model's tags say otherwise.
    has_lemmas = 2 * sum(votes) >= len(votes) > len(voters) / 4
    if not has_lemmas and len(widths) == 1 and min(widths) > 1 and _is_corpus(listings, voters, tags):
        return [(line, word, rest.partition("\t")[0].strip(), MISSING) for line, word, rest in listings]
    entries = []
    for line, word, rest in listings:
        if rest in tags:
            entries.append((line, word, rest, MISSING))
        else:
            entries += [
                (line, word, *pair) for pair in _tags_and_lemmas(word, rest, tags, has_lemmas, bool(known_tags))
            ]
    return entries


def _is_corpus(listings: list[_Listing], voters: list[tuple[str, list[str]]], tags: set[str]) -> bool:
    """Whether the rows are sentences with further columns, such as chunks: words recur, or blank lines part them."""
    has_gaps = listings[-1][0] - listings[0][0] >= len(listings)
    is_running_text = has_gaps or len({word for _, word, _ in listings}) < len(listings)
    return is_running_text and 2 * sum(cells[1] in tags for _, cells in voters) < len(voters)


def _looks_like_lemma(item: str, word: str, tag: str, tags: Collection[str]) -> bool:
    if item in (word, "-", "<unknown>") or item in tags:
        return item not in tags or item == word
    shares_stem = item[:2].lower() == word[:2].lower() and not (item.isupper() and tag.isupper())
    lacks_capitals = tag != tag.lower() and item == item.lower() and item[0].isalpha()
    is_capitalised_like_word = tag.isupper() and item.istitle() and not item.isupper() and item[0] == word[0]
    return shares_stem or lacks_capitals or is_capitalised_like_word


def _tags_and_lemmas(word: str, rest: str, tags: set[str], has_lemmas: bool, are_all_known: bool) -> list[list[str]]:
    """Tabs or spaces may stand before a tag or a lemma, and a lemma may have spaces in it."""
    cells = rest.split("\t")
    if len(cells) == 2 and cells[0].strip() in ("", MISSING) and cells[1].strip() not in tags:
        return [[MISSING, cells[1].strip()]]
    pairs: list[list[str]] = []
    for cell in cells:
        # In `NN, VB` the comma belongs to neither. Tags such as `,` and `$,` keep theirs.
        items = (re.sub(r"(?<=\w), ", " ", cell) if ", " in cell else cell).split()
        for place, item in enumerate(items):
            has_lemma = bool(pairs and pairs[-1][1])
            if not pairs or not (has_lemmas or are_all_known) or (has_lemma and place == 0):
                is_tag = True
            elif word.startswith(item) or item in word.split():
                # The lemma of `CDs` is spelled like a tag.
                is_tag = item in tags and not has_lemmas and item != word
            else:
                # An item in capitals is a tag that no row begins with, or a misspelt one, unless a lemma is due.
                is_due = has_lemmas and (not has_lemma or place == len(items) - 1)
                is_tag = item.partition("|")[0] in tags or (item[:2].isupper() and item[1:2].isalpha() and not is_due)
            if is_tag:
                pairs.append([item, ""])
            else:
                pairs[-1][1] = f"{pairs[-1][1]} {item}".lstrip()
    return [[tag, MISSING if lemma in ("", "<unknown>") or lemma == "-" != word else lemma] for tag, lemma in pairs]


def _with_one_tag_a_word(batch: Batch) -> Batch:
    """A cell of a spreadsheet may list several."""
    if batch.format != "tsv" or not batch.tags:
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
