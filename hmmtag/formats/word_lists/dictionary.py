"""Tag dictionaries: the tags that each word may take, and maybe its lemma under each."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Ints
from hmmtag.base.errors import HmmtagError, UsageError, counted, is_missing, iterate, quoted, warn, wrong_type
from hmmtag.formats.detection import detect_format
from hmmtag.formats.options import ReadOptions, is_number
from hmmtag.formats.reading import read_batches, read_text
from hmmtag.formats.tables.columns import UNKNOWN_LEMMA, numbers_the_words
from hmmtag.formats.tables.headings import WORD_HEADINGS
from hmmtag.formats.tables.rows import Row, Table, as_tabbed, find_table, is_comment
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.chunks import Chunk, joined, peek
from hmmtag.text.encodings import display_name, read_chunks
from hmmtag.text.strings import Index, Strings, normalize, normalize_all
from hmmtag.text.tagsets import listed, look_like_tags, with_universal_tags

# A word's tags: in one string, in a collection, or each with its lemma.
ListedTags = str | Iterable[str] | Mapping[str, str | None]


class Entries(NamedTuple):
    words: Strings
    # Either may be `MISSING`. A lemma with no tag serves for any tag.
    tags: Strings
    lemmas: Strings
    source: str = "the dictionary"
    lines: Ints | None = None

    @classmethod
    def of_mapping(cls, mapping: Mapping[str, ListedTags]) -> "Entries":
        if not hasattr(mapping, "items"):
            raise wrong_type("a dictionary is the name of a file, or a mapping from words to their tags", mapping)
        rows = [(word, *pair) for word, listed in mapping.items() for pair in _lemmas_by_tag(word, listed).items()]
        if not rows:
            raise UsageError("the dictionary is empty; give it words and their tags")
        words, tags, lemmas = map(Strings.of, zip(*rows))
        return cls(words, tags, lemmas)

    @classmethod
    def of_batch(cls, batch: Batch) -> "Entries":
        """The batch's words that have a tag or a lemma."""
        blanks = Strings.repeated(MISSING, len(batch.words))
        entries = cls(batch.words, batch.tags or blanks, batch.lemmas or blanks, batch.source, batch.lines)
        return entries.take(np.flatnonzero(entries.tags.differs_from(MISSING) | entries.lemmas.differs_from(MISSING)))

    @classmethod
    def joined(cls, parts: Sequence["Entries"], source: str) -> "Entries":
        if len(parts) == 1:
            return parts[0]
        words = Strings.joined([part.words.compacted() for part in parts])
        tags = Strings.joined([part.tags.compacted() for part in parts])
        lemmas = Strings.joined([part.lemmas.compacted() for part in parts])
        # The lines of several files would be taken for those of one.
        lines = [part.lines for part in parts if part.lines is not None and part.source == source]
        return cls(words, tags, lemmas, source, np.concatenate(lines) if len(lines) == len(parts) else None)

    def over(self, older: "Entries | None") -> "Entries":
        """These entries, and the older ones of other words."""
        if not older:
            return self
        is_overruled = Index(normalize_all(self.words).hashes()).contains(normalize_all(older.words).hashes())
        return Entries.joined([self, older.take(np.flatnonzero(~is_overruled))], self.source)

    def take(self, positions: Ints) -> "Entries":
        lines = None if self.lines is None else self.lines[positions]
        columns = self.words.take(positions), self.tags.take(positions), self.lemmas.take(positions)
        return Entries(*columns, self.source, lines)

    def place(self, entry: int) -> str:
        """`FILE:LINE` of an entry, or failing that its word."""
        if self.lines is None:
            return f"{self.source}, at {quoted(self.words[entry])}"
        return f"{self.source}:{self.lines[entry]}"


def _lemmas_by_tag(word: str, listed: ListedTags) -> dict[str, str]:
    if not isinstance(word, str):
        raise wrong_type("a dictionary's word is a string", word)
    entry = f"the dictionary's entry for {quoted(word)}"
    if isinstance(listed, Mapping):
        lemmas = {tag: MISSING if is_missing(lemma) or not lemma else lemma for tag, lemma in listed.items()}
    elif isinstance(listed, str):
        lemmas = dict.fromkeys(listed.split(), MISSING)
    else:
        lemmas = dict.fromkeys(iterate(listed, f"{entry} is its tags"), MISSING)
    for value in (*lemmas, *lemmas.values()):
        if not isinstance(value, str):
            raise wrong_type(f"each tag and lemma in {entry} is a string", value)
    if not word or not lemmas or "" in lemmas:
        raise UsageError(f"{entry} is empty; give each word its tags")
    return lemmas


Dictionary = dict[str, set[str]]

# Of a longer list, about so many rows vote on its kind, evenly spaced.
_MOST_VOTERS = 1000
# The last two are TreeTagger's.
_NO_LEMMAS: list[list[str]] = [[], ["-"], [UNKNOWN_LEMMA]]
_ADVICE = "write lines of word<TAB>TAG TAG ..., or train with --lexicon"
_EMPTY = f"the dictionary is empty; {_ADVICE}"
_AS_LEXICON = "for a list with other labels or none, train with --lexicon"


class DictionaryFile(dict[str, set[str]]):
    """A dictionary for training that was read from a file, which may give lemmas too."""

    def __init__(self) -> None:
        super().__init__()
        # Each is a word, a tag and a lemma.
        self.lemmas: set[tuple[str, str, str]] = set()

    def add(self, entries: Entries) -> None:
        for entry in entries.tags.equals(MISSING).tolist():
            raise HmmtagError(f"{entries.place(entry)}: training learns a lemma under its tag; give this entry one")
        for word, tag, lemma in set(zip(entries.words.tolist(), entries.tags.tolist(), entries.lemmas.tolist())):
            self.setdefault(normalize(word), set()).add(tag)
            if lemma != MISSING:
                self.lemmas.add((word, tag, lemma))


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
        raise HmmtagError(f"{display_name(name)}: {_EMPTY}")
    return dictionary, column


def read_entries(name: str, options: ReadOptions, model_tags: Collection[str]) -> Entries:
    """The same kinds of dictionary, for tagging. The model's tags help to tell tags from lemmas."""
    known_tags = {*model_tags, *(tag.partition("|")[0] for tag in model_tags)}
    parts = [Entries.of_batch(batch) for batch in _batches_of(name, options._replace(lemmas=True), known_tags)]
    if not any(part.words for part in parts):
        raise HmmtagError(f"{display_name(name)}: {_EMPTY}")
    return Entries.joined(parts, display_name(name))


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
        entries = Entries.of_batch(batch._replace(lemmas=None))
        pairs = list(zip(entries.words.tolist(), entries.tags.tolist()))
        for word, tag in dict.fromkeys(pairs):
            if re.search(r"\s", tag) or re.search(r"[\t\n\r]", word):
                problem = f"a dictionary cannot hold {quoted(word)} with {quoted(tag)}"
                raise HmmtagError(f"{entries.place(pairs.index((word, tag)))}: {problem}; mend it")
            dictionary.setdefault(word, set()).add(tag)
    return "".join(f"{word}\t{' '.join(sorted(tags))}\n" for word, tags in sorted(dictionary.items())).encode()


def _read_file(name: str, options: ReadOptions, known_tags: Collection[str]) -> Iterable[Batch]:
    source = display_name(name)
    text = joined([Chunk(b"", source), *read_chunks(name, options.encoding)])
    options = options._replace(model_tags=known_tags)
    format, _ = detect_format(iter([text]), source, options)
    head, _ = peek(iter([text]), bool)
    table = _list_of_words(head, format, options) if format in ("tsv", "csv", "lines", "text") else None
    if table is None:
        return map(_with_one_tag_a_word, read_text(iter([text]), source, options))
    if table.delimiter == " ":
        text = text._replace(data=re.sub(rb"(?m)^# .*", b"", text.data))
    data, lines = as_tabbed(text, table, is_last=True, may_be_ragged=True)
    rows = []
    for line, row in zip(lines.tolist(), re.sub(r"\0\w", " ", data.decode()).split("\n")):
        if "\t" not in row and " " in row.strip():
            raise HmmtagError(f"{source}:{line}: {quoted(row.strip())} has no tab between word and tag; {_ADVICE}")
        if row.strip():
            rows.append((line, row.rstrip().split("\t")))
    return [_entries_in(rows, source, known_tags)]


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
    words = int(options.usual_word_column or 0) if is_number(options.usual_word_column) else 1
    numbers = [words, int(column or 0) if is_number(column) else 2]
    is_regular = table.evenness() == 1 and not any(" " in cell for cells in table.body for cell in cells[1:])
    return None if numbers != [1, 2] and is_regular and table.width >= max(numbers) else table


def _entries_in(rows: list[Row], source: str, known_tags: Collection[str]) -> Batch:
    """A word for each of its tags."""
    bare = [(line, cells[0]) for line, cells in rows if len(cells) == 1]
    for line, (word, *others) in rows:
        if not word.strip():
            raise HmmtagError(f"{source}:{line}: {quoted(''.join(others))} has no word before it; {_ADVICE}")
    if bare:
        warn(f"{source}:{bare[0][0]}: skipped {counted(len(bare), 'word')} with no tag, such as {quoted(bare[0][1])}")
        rows = [(line, cells) for line, cells in rows if len(cells) > 1]
    has_lemmas = _put_in_usual_order(rows, known_tags)
    tags = {*known_tags, *(cell.strip().partition(" ")[0] or MISSING for cell in {cells[1] for _, cells in rows})}

    def is_tag(item: str, word: str, is_last: bool) -> bool:
        # An item that begins with two capitals is a tag too, perhaps misspelt, unless it stands where a lemma is due.
        is_like_tag = item in tags or (re.match("[A-Z]{2}", item) and not (is_last and has_lemmas))
        # The lemma of `CDs` or `the US Army` may be spelled like a tag.
        return bool(is_like_tag) and f" {item}" not in f" {word}"

    # Each is a line, a word, a tag, and the words of a lemma.
    entries: list[tuple[int, str, str, list[str]]] = []
    for line, (word, *cells) in rows:
        word = word.strip()
        if len(cells) == 1 and cells[0].isalnum():
            entries.append((line, word, cells[0], []))
            continue
        (tag, _), *items = _items_in(cells)
        entries.append((line, word, tag, []))
        for count, (item, begins_cell) in enumerate(items, 1):
            _, _, tag, lemma = entries[-1]
            takes_no_lemma = not (has_lemmas or known_tags or tag == MISSING)
            if takes_no_lemma or (lemma and begins_cell) or is_tag(item, word, count == len(items)):
                entries.append((line, word, item, []))
                continue
            lemma.append(item)
            # A lemma may have two words for one, as `go to` has for `gonna`.
            if len(lemma) > len(word.split()) and (len(lemma) > 2 or lemma[0][:2].lower() != word[:2].lower()):
                advice = "put `# ` before a remark, or head the columns word, tag and lemma"
                problem = f"{quoted(' '.join(lemma))} may be a remark, and no lemma of {quoted(word)}"
                raise HmmtagError(f"{source}:{line}: {problem}; {advice}")

    lemmas = [MISSING if lemma in _NO_LEMMAS and lemma != [word] else " ".join(lemma) for _, word, _, lemma in entries]
    batch = Batch.of([[entry[1] for entry in entries]], [[entry[2] for entry in entries]])
    return batch._replace(source=source, lines=np.array([entry[0] for entry in entries]), lemmas=Strings.of(lemmas))


def _items_in(cells: list[str]) -> list[tuple[str, bool]]:
    """What stands between the spaces after a word and before any comment, and whether each begins a cell."""
    text = "\t".join([cells[0].strip() or MISSING, *cells[1:]])
    if "," in text or "#" in text:
        # In `NN, VB` the comma belongs to neither. Tags such as `,` and `$,` keep theirs.
        text = re.sub(r"(?<=\w),(?= )|(?<=\S)[ \t]+# [A-Z]?[a-z].*", "", text)
    return [(item, not place) for cell in text.split("\t") for place, item in enumerate(cell.split())]


def _put_in_usual_order(rows: list[Row], known_tags: Collection[str]) -> bool:
    """Put each tag before its lemma, drop other columns, and say if the list has lemmas. For that, its rows vote."""
    voters = [[*map(str.strip, cells), ""] for _, cells in rows[:: 1 + len(rows) // _MOST_VOTERS]]
    thirds = {cells[2] for cells in voters}
    lemmas_first = sum(_looks_like_lemma(lemma, word, tag, thirds) for word, lemma, tag, *_ in voters if lemma and tag)
    if 2 * lemmas_first > len(voters):
        for _, cells in rows:
            cells[1:] = ["\t".join(cells[2:]), cells[1]]
        return True
    tags = {*known_tags, *(cells[1].partition(" ")[0] for cells in voters)}
    items = [(word, " ".join([tag or MISSING, *others]).split()) for word, tag, *others in voters]
    votes = [_looks_like_lemma(each[1], word, each[0], tags) for word, each in items if len(each) > 1]
    # Where few rows have a second item, it is a second tag, unless the model's tags say otherwise.
    if 2 * sum(votes) >= len(votes) > len(voters) / 4:
        return True
    # A corpus has further columns, such as chunks. Its words recur, or blank lines part them.
    has_other_labels = all(thirds) and 2 * sum(cells[2] in tags for cells in voters) < len(voters)
    is_corpus = has_other_labels and len({cells[0] for _, cells in rows}) <= rows[-1][0] - rows[0][0]
    if is_corpus or (all(map(str.isdecimal, thirds)) and not any(map(str.isdecimal, tags))):
        for _, cells in rows:
            del cells[2:]
    return False


def _looks_like_lemma(item: str, word: str, tag: str, tags: Collection[str]) -> bool:
    if item in (word, "-", "<unknown>") or item in tags:
        return item not in tags or item == word
    shares_stem = item[:2].lower() == word[:2].lower() and not (item.isupper() and tag.isupper())
    lacks_capitals = tag != tag.lower() and item == item.lower() and item[0].isalpha()
    is_capitalised_like_word = tag.isupper() and item.istitle() and not item.isupper() and item[0] == word[0]
    return shares_stem or lacks_capitals or is_capitalised_like_word


def _with_one_tag_a_word(batch: Batch) -> Batch:
    """A cell of a spreadsheet may list several."""
    if batch.format != "tsv" or not batch.tags:
        return batch
    cells = [re.sub(r"(?<=\w),\s", " ", cell).split() for cell in batch.tags.tolist()]
    rows = np.repeat(np.arange(len(cells), dtype=np.int64), list(map(len, cells)))
    return batch._replace(
        words=batch.words.take(rows),
        bounds=np.array([0, len(rows)], np.int64),
        tags=Strings.of_rows(cells),
        lines=None if batch.lines is None else batch.lines[rows],
        lemmas=batch.lemmas and batch.lemmas.take(rows),
    )
