"""Tag dictionaries: the tags that each word may take."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints
from hmmtag.base.errors import HmmtagError, counted, quoted, warn
from hmmtag.formats.detection import detect_format
from hmmtag.formats.options import ReadOptions, is_number
from hmmtag.formats.reading import read_batches, read_text
from hmmtag.formats.tables.columns import numbers_the_words, rest_of_lines, split_at_tabs
from hmmtag.formats.tables.headings import WORD_HEADINGS
from hmmtag.formats.tables.rows import Table, as_tabbed, find_table, is_comment
from hmmtag.formats.word_lists.entries import Entries
from hmmtag.text._scanning import split_words
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.chunks import Chunk, joined, peek
from hmmtag.text.columns import Column, holding, join, replaced
from hmmtag.text.encodings import read_chunks
from hmmtag.text.normalize import normalize
from hmmtag.text.sources import display_name
from hmmtag.text.strings import Index, Strings
from hmmtag.text.tagsets import listed, look_like_tags, with_universal_tags

Dictionary = dict[str, set[str]]

# Of a longer list, about so many rows vote on its kind, evenly spaced.
_MOST_VOTERS = 1000
_ADVICE = "write lines of word<TAB>TAG TAG ..., or train with --lexicon"
_REMARK = "this entry has a phrase where tags or a lemma should be; put `# ` before a remark"
_AS_LEXICON = "for a list with other labels or none, train with --lexicon"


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
        for entry in entries.tags.equals(MISSING).tolist():
            raise HmmtagError(f"{entries.place(entry)}: training learns a lemma under its tag; give this entry one")
        for word, tag, lemma in set(zip(entries.words.tolist(), entries.tags.tolist(), entries.lemmas.tolist())):
            self.setdefault(normalize(word), set()).add(tag)
            if lemma != MISSING:
                self.lemmas.add(Entry(word, tag, lemma))


def read_dictionary(
    name: str, options: ReadOptions, prepared: Callable[[Iterable[Batch]], Iterable[Batch]] = iter
) -> tuple[Dictionary, str | None]:
    """From a table of words and their tags, or any tagged corpus. Also gives the name of the column that was read."""
    dictionary = DictionaryFile()
    column = None
    for batch in prepared(_batches_of(name, options)):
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


def check_dictionary_tags(dictionary: Dictionary, corpus_tags: Collection[str]) -> None:
    """A tag that only the dictionary has is most often a slip. If most are such, they are of another tag set."""
    new_tags = sorted(set().union(*dictionary.values()).difference(corpus_tags))
    if not new_tags:
        return
    known_in_capitals = {tag.upper() for tag in corpus_tags}
    are_words = [tag for tag in new_tags if tag in dictionary and tag.isalpha()]
    if len(are_words) > max(len(new_tags) / 2, 2):
        problem = f"the dictionary has words where tags should be ({listed(are_words)})"
        raise HmmtagError(f"{problem}; if they are lemmas, head its columns word, tag and lemma; {_AS_LEXICON}")
    are_foreign = [tag.upper() not in known_in_capitals for tags in dictionary.values() for tag in tags]
    if 2 * sum(are_foreign) > len(are_foreign):
        raise HmmtagError(f"most of the dictionary's tags are not the corpus's ({listed(new_tags)}); {_AS_LEXICON}")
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
    entries = Entries.of_batch(batch._replace(lemmas=None))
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
    if table.delimiter == " ":
        chunks = [chunk._replace(data=re.sub(rb"(?m)^# .*", b"", chunk.data), typed=None) for chunk in chunks]
    tabbed = list(as_tabbed(chunks, table, may_be_ragged=True))
    if tabbed:
        yield _entries_in(joined(tabbed), known_tags)


def _list_of_words(head: list[str], format: str, options: ReadOptions) -> Table | None:
    """The table, if each row is a word and then its tags. Any other is read by its columns, as a corpus is."""
    uncommented = ["" if is_comment(line) else line for line in head]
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


def _entries_in(table: Chunk, known_tags: Collection[str]) -> Batch:
    """A word for each of its tags."""
    rows, words, seconds, others = _listed_words(table)
    seconds, others, has_lemmas = _in_usual_order(rows, words, seconds, others, known_tags)
    text = join(Column.of(["", MISSING], seconds.starts == seconds.ends), seconds, "\t", others, "\n").data
    # In `NN, VB` the comma belongs to neither. Tags such as `,` and `$,` keep theirs.
    text = re.sub(rb", (?<=[\w\x80-\xff], )", b" ", text)
    if b"#" in text:
        text = re.sub(rb"(?<=\S)[ \t]+# [A-Z]?[a-z].*", b"", text)
    starts, ends, row_of = split_words(text)
    table.refuse(rows, _have_remarks(Strings(text, starts, ends), row_of, words), _REMARK)
    tags = np.flatnonzero(_are_tags(Strings(text, starts, ends), row_of, words, known_tags, has_lemmas))
    words = words.take(row_of[tags])
    # What follows a tag is its lemma.
    lasts = np.append(tags[1:], len(starts))[: len(tags)] - 1
    lemmas = Strings(text, starts[np.minimum(tags + 1, lasts)], ends[lasts])
    dashes = np.setdiff1d(lemmas.equals("-"), words.equals("-"))
    lacking = np.concatenate([np.flatnonzero(lasts == tags), lemmas.equals("<unknown>"), dashes])
    batch = Batch(words, np.array([0, len(tags)], np.int64), Strings(text, starts[tags], ends[tags]), table.source)
    lines = rows[row_of[tags]] + table.first_line
    return batch._replace(lines=lines, lemmas=replaced(lemmas, lacking, Strings.repeated(MISSING, len(lacking))))


def _listed_words(table: Chunk) -> tuple[Ints, Strings, Strings, Strings]:
    """The rows that say something of a word: those words, their second cells, and the rest of their lines."""
    data = re.sub(rb"\0\w?", b" ", table.data)
    rows, widths, cells = split_at_tabs(data, [0, 1])
    words, seconds, others = cells[0], cells[1], rest_of_lines(data, 2)
    is_listed = (seconds.ends > seconds.starts) | (others.ends > others.starts)
    for row in np.flatnonzero(words.starts == words.ends).tolist():
        raise table.error(rows[row], f"{quoted(seconds[row] or others[row])} has no word before it; {_ADVICE}")
    bare = np.flatnonzero(~is_listed).tolist()
    for row in bare:
        if widths[row] == 1 and " " in words[row]:
            raise table.error(rows[row], f"{quoted(words[row])} has no tab between word and tag; {_ADVICE}")
    if bare:
        place = f"{table.source}:{table.first_line + rows[bare[0]]}"
        warn(f"{place}: skipped {counted(len(bare), 'word')} with no tag, such as {quoted(words[bare[0]])}")
    return rows[is_listed], words.take(is_listed), seconds.take(is_listed), others.take(is_listed)


def _in_usual_order(
    rows: Ints, words: Strings, seconds: Strings, others: Strings, known_tags: Collection[str]
) -> tuple[Strings, Strings, bool]:
    """The cells with a tag first, and whether lemmas follow. Nothing marks the kind of a list, so its rows vote."""
    step = 1 + len(rows) // _MOST_VOTERS
    voters = list(zip(*(column.take(slice(0, None, step)).tolist() for column in (words, seconds, others))))
    thirds = {third for _, _, third in voters}
    lemmas_first = sum(_looks_like_lemma(lemma, word, tag, thirds) for word, lemma, tag in voters if lemma and tag)
    if 2 * lemmas_first > len(voters):
        return others, seconds, True
    tags = {*known_tags, *(cell.partition(" ")[0] for _, cell, _ in voters)}
    items = [(word, f"{tag or MISSING} {rest}".split()) for word, tag, rest in voters]
    votes = [_looks_like_lemma(each[1], word, each[0], tags) for word, each in items if len(each) > 1]
    # Where few rows have a second item, it is a second tag, unless the model's tags say otherwise.
    if 2 * sum(votes) >= len(votes) > len(voters) / 4:
        return seconds, others, True
    # A corpus has further columns, such as chunks. Its words recur, or blank lines part them.
    has_other_labels = all(thirds) and 2 * sum(rest.partition("\t")[0] in tags for *_, rest in voters) < len(voters)
    is_corpus = has_other_labels and ((np.diff(rows) > 1).any() or len(words.distinct()[1]) < len(words))
    has_counts = all(map(str.isdecimal, thirds)) and not any(map(str.isdecimal, tags))
    return seconds, Strings(others.data, others.starts, others.starts) if is_corpus or has_counts else others, False


def _looks_like_lemma(item: str, word: str, tag: str, tags: Collection[str]) -> bool:
    if item in (word, "-", "<unknown>") or item in tags:
        return item not in tags or item == word
    shares_stem = item[:2].lower() == word[:2].lower() and not (item.isupper() and tag.isupper())
    lacks_capitals = tag != tag.lower() and item == item.lower() and item[0].isalpha()
    is_capitalised_like_word = tag.isupper() and item.istitle() and not item.isupper() and item[0] == word[0]
    return shares_stem or lacks_capitals or is_capitalised_like_word


def _have_remarks(items: Strings, row_of: Ints, words: Strings) -> Bools:
    """[row]: whether a word with no space has three items in lower case, one after another, after a tag in capitals."""
    letters = np.frombuffer(items.data, np.uint8)[items.starts]
    is_lower = (letters >= ord("a")) & (letters <= ord("z"))
    thirds = 2 + np.flatnonzero(is_lower[:-2] & is_lower[1:-1] & is_lower[2:])
    has_remark = np.zeros(len(words), bool)
    has_remark[row_of[thirds]] = ~is_lower[row_of.searchsorted(row_of[thirds])]
    has_remark[holding(words, b" ")] = False
    return has_remark


def _are_tags(items: Strings, row_of: Ints, words: Strings, known_tags: Collection[str], has_lemmas: bool) -> Bools:
    """[item]: whether it is a tag, or else a word of a lemma. A row's first item is a tag."""
    is_first = np.diff(row_of, prepend=-1) > 0
    names = Strings.of([*known_tags, *items.take(is_first).distinct()[1].tolist()])
    is_tag = Index(names.hashes()).contains(items.hashes())
    # An item that begins with two capitals is a tag too, perhaps misspelt, unless it stands where a lemma is due.
    codes = np.frombuffer(items.data, np.uint8)
    letters = np.stack([codes[items.starts], codes[items.starts + 1]])
    is_tag |= ((letters >= ord("A")) & (letters <= ord("Z"))).all(axis=0) & ~(np.roll(is_first, -1) & has_lemmas)
    # The lemma of `CDs` or `the US Army` may be spelled like a tag.
    suspects = np.flatnonzero(is_tag & ~is_first)
    pairs = zip(items.take(suspects).tolist(), words.take(row_of[suspects]).tolist())
    is_tag[suspects] = [f" {item}" not in f" {word}" for item, word in pairs]
    is_tag |= is_first
    if not has_lemmas and not known_tags:
        is_tag |= np.roll(items.differs_from(MISSING), 1)
    # After a lemma, a new cell begins with a tag.
    return is_tag | ((codes[items.starts - 1] == ord("\t")) & ~np.roll(is_tag, 1))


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
