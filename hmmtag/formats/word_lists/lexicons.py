"""Other people's lexicons, read as they lie: tables of words, with or without labels, lemmas and counts.

They have no headings to go by, so the corpus tells which column is which.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from itertools import chain, compress
from math import log1p
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats
from hmmtag.base.errors import HmmtagError, UsageError, counted, quoted
from hmmtag.formats.tables.rows import Table, find_table, read_rows
from hmmtag.text.chunks import Chunk, note_layout
from hmmtag.text.encodings import display_name, read_chunks
from hmmtag.text.strings import normalize

ROLES = ("form", "label", "lemma", "count", "skip")
# The lexicon and the corpus must share this much of the smaller of their vocabularies.
LEAST_SHARED = 0.02
# A column holds lemmas if it agrees with the corpus on this much of the words that they share.
LEAST_AGREEING_LEMMAS = 0.15
MOST_COLUMNS = 64
# Texts write these letters in either way, and a lexicon in only one.
OTHER_SPELLINGS = {"oe": "œ", "œ": "oe", "ё": "е", "ß": "ss"}
_LINES_SAMPLED = 2000
_COMMENT_MARKS = ("#", "# ")
# Hunspell writes `word/FLAGS`, for those words that have any, and then perhaps fields such as `po:noun`.
_AFTER_HUNSPELL_WORD = r"/|\t| (?=\w\w:)"
_BEFORE_COUNT = r" +(?=\d+\s*$)"


class CorpusWords(NamedTuple):
    """What a lexicon is compared with. All of it is normalised and in lower case."""

    frequencies: Mapping[str, float]
    # Words with their lemmas. If the corpus has none, each word is its own, as a base form is.
    lemmas: set[tuple[str, str]]

    @classmethod
    def of(cls, words: list[str], frequencies: Floats, lemmas: Iterable[tuple[str, str]]) -> "CorpusWords":
        totals: dict[str, float] = {}
        for word, frequency in zip((_as_word(word).lower() for word in words), frequencies.tolist()):
            if any(map(str.isalpha, word)):
                totals[word] = totals.get(word, 0) + frequency
        pairs = {(_as_word(word).lower(), _as_word(lemma).lower()) for word, lemma in lemmas}
        return cls(totals, pairs or {(word, word) for word in totals})

    def has_spaces(self) -> bool:
        """Whether it is usual for a word to have one, as in Vietnamese."""
        return 20 * sum(" " in word for word in self.frequencies) > len(self.frequencies)


class LexiconEntries(NamedTuple):
    """Each column has an item for each line of a file. A missing lemma or label is empty, and a count zero."""

    forms: list[str]
    labels: list[list[str]]
    lemmas: list[str]
    counts: list[float]


class LexiconFiles(NamedTuple):
    """What `--lexicon` and `--lexicon-columns` ask for."""

    names: tuple[str, ...]
    # For each file, the roles of its columns, or nothing if they are to be recognised.
    roles: tuple[list[str], ...]
    encoding: str | None = None

    @classmethod
    def of(cls, names: Collection[str], columns: Collection[str]) -> "LexiconFiles | None":
        """`columns` are given for no file, once for all, or once for each. `None` if there are no files."""
        if columns and not names:
            raise UsageError("--lexicon-columns applies only with --lexicon")
        if len(columns) not in (0, 1, len(names)):
            raise UsageError("give --lexicon-columns once for all the lexicons, or once for each")
        roles = tuple(map(_parse_roles, columns)) or ([],)
        return cls(tuple(names), roles * (len(names) // len(roles))) if names else None

    def read(self, corpus: CorpusWords) -> list[LexiconEntries]:
        return [_read_lexicon(name, self.encoding, roles, corpus) for name, roles in zip(self.names, self.roles)]


def _parse_roles(typed: str) -> list[str]:
    roles = typed.lower().replace(",", " ").split()
    has_repeats = max(roles.count("lemma"), roles.count("count")) > 1
    if not set(roles) <= set(ROLES) or roles.count("form") != 1 or has_repeats:
        wanted = f"a name for each column, from {', '.join(ROLES)}, with one form and at most one lemma and one count"
        raise UsageError(f"--lexicon-columns takes {wanted}, not {quoted(typed)}")
    return roles


def _read_lexicon(name: str, encoding: str | None, roles: list[str], corpus: CorpusWords) -> LexiconEntries:
    source = display_name(name)
    columns = _read_columns(list(read_chunks(name, encoding)), corpus)
    if not columns:
        raise HmmtagError(f"{source}: the lexicon is empty; write a word on each line")
    if len(roles) > len(columns):
        raise HmmtagError(f"{source}: it has {counted(len(columns), 'column')}; name no more in --lexicon-columns")
    chosen = roles or _recognised_roles(columns, corpus)
    by_role = dict(zip(chosen, columns))
    forms = by_role["form"]

    listed, shared = len(set(forms)), len(_shared_words(forms, corpus))
    if shared < LEAST_SHARED * min(listed, len(corpus.frequencies)) or not shared:
        problem = f"the corpus has only {shared:,} of its {counted(listed, 'word')}, too few to learn from"
        raise HmmtagError(f"{source}: {problem}; check its language and script, or give --lexicon-columns")
    if not roles:
        overlap = f"the corpus has {shared:,} of its {counted(listed, 'word')}"
        note_layout(f"{source}: read its columns as {','.join(chosen)}; {overlap}")
    counts = list(map(cache(_count_in), by_role.get("count", [""] * len(forms))))
    if "count" in roles and not any(counts):
        raise HmmtagError(f"{source}: column {roles.index('count') + 1} has no counts; check --lexicon-columns")
    labels = [column for column, role in zip(columns, chosen) if role == "label"]
    entries = LexiconEntries(forms, labels, by_role.get("lemma", [""] * len(forms)), counts)
    _add_other_spellings(entries)
    return entries


def _read_columns(chunks: list[Chunk], corpus: CorpusWords) -> list[list[str]]:
    """A short line gets empty cells. Cells beyond those that one line in a hundred has are dropped."""
    as_word = cache(_as_word)
    every = (tuple(map(as_word, cells)) for cells in _rows_of(chunks, corpus))
    rows = [cells for cells in every if any(cells) and cells[0][:2] not in _COMMENT_MARKS]
    width = min(int(np.percentile(list(map(len, rows)), 99, method="higher")), MOST_COLUMNS) if rows else 0
    return [[cells[column] if column < len(cells) else "" for cells in rows] for column in range(width)]


def _rows_of(chunks: list[Chunk], corpus: CorpusWords) -> Iterator[list[str]]:
    lines = [line for chunk in chunks for line in chunk.rows()]
    divider = _divider([line for line in lines if line.strip() and line[:2] not in _COMMENT_MARKS], corpus)
    if divider == _AFTER_HUNSPELL_WORD:
        # All that follows the word is one label. Flags may be numbers, and the slash keeps them from being counts.
        return ([word, "/" + " ".join(rest)] for word, *rest in map(re.compile(divider).split, lines))
    if divider == _BEFORE_COUNT:
        return map(re.compile(divider).split, lines)
    table = find_table(lines, has_columns=True)
    rows = read_rows(chunks, table if table.delimiter == divider else Table(divider))
    return (cells for _, cells in chain.from_iterable(rows))


def _divider(lines: list[str], corpus: CorpusWords) -> str:
    """A pattern for what stands between cells. Of those that most lines have, the one that leaves most known words."""
    sample = lines[:: 1 + len(lines) // _LINES_SAMPLED]

    def share_with(pattern: str) -> float:
        return sum(bool(re.search(pattern, line.strip())) for line in sample) / len(sample)

    def known_words(pattern: str) -> int:
        return len(_shared_words((_as_word(cell) for line in sample for cell in re.split(pattern, line)), corpus))

    # Hunspell's first line is the number of words, and it may have tabs too.
    if not lines or (share_with("\t") >= 0.1 and not lines[0].strip().isdecimal()):
        return "\t"
    space = _BEFORE_COUNT if corpus.has_spaces() else " "
    fitting = [pattern for pattern in (",", ";", space) if share_with(pattern) > 0.5]
    if share_with("/") > 0.2:
        fitting.append(_AFTER_HUNSPELL_WORD)
    return max(fitting, key=known_words, default="\t")


def _recognised_roles(columns: list[list[str]], corpus: CorpusWords) -> list[str]:
    roles = ["label"] * len(columns)
    shared = [len(_shared_words(cells, corpus)) for cells in columns]
    # Either of two columns may have more of the corpus's words, but lemmas agree with it only one way round.
    likeliest = sorted(range(len(columns)), key=lambda column: -shared[column])[:2]
    is_shared = {column: [cell.lower() in corpus.frequencies for cell in columns[column]] for column in likeliest}

    def beside_shared(form: int, other: int) -> Iterator[tuple[str, str]]:
        """The two columns' cells, on the lines where the first has a word of the corpus."""
        pairs = compress(zip(columns[form], columns[other]), is_shared[form])
        return ((word.lower(), cell.lower()) for word, cell in pairs)

    pairs = [(form, other) for form in likeliest for other in range(len(columns)) if other != form]
    agreeing = {(likeliest[0], likeliest[0]): 0}
    agreeing |= {pair: len(corpus.lemmas.intersection(beside_shared(*pair))) for pair in pairs}
    form, lemma = max(agreeing, key=lambda pair: agreeing[pair] + shared[pair[0]])
    if agreeing[form, lemma] >= LEAST_AGREEING_LEMMAS * shared[form]:
        roles[lemma] = "lemma"
    roles[form] = "form"

    # Of several columns of numbers, the count is the one that follows the corpus's frequencies best.
    def covariance(column: int) -> float:
        logs = [(log1p(corpus.frequencies[word]), log1p(_count_in(cell))) for word, cell in beside_shared(form, column)]
        return float(np.cov(np.transpose(logs))[0, 1]) if len(logs) > 1 else 0

    numeric = [column for column, role in enumerate(roles) if role == "label" and _has_whole_numbers(columns[column])]
    if numeric:
        roles[max(numeric, key=covariance)] = "count"
    return roles


def _add_other_spellings(entries: LexiconEntries) -> None:
    """A line about `soeur` serves for `sœur` too."""
    forms, labels, lemmas, counts = entries
    found = [(line, old) for old in OTHER_SPELLINGS for line, form in enumerate(forms) if old in form]
    for line, old in found:
        for words in forms, lemmas:
            words.append(words[line].replace(old, OTHER_SPELLINGS[old]))
        for cells in labels:
            cells.append(cells[line])
        counts.append(counts[line])


def _as_word(cell: str) -> str:
    """Many lists write the spaces in a word as underscores, and one alone for an empty cell."""
    word = normalize(cell)
    return word if word.isalnum() else " ".join(word.replace("_", " ").split())


def _shared_words(cells: Iterable[str], corpus: CorpusWords) -> set[str]:
    return corpus.frequencies.keys() & map(str.lower, cells)


def _has_whole_numbers(cells: list[str]) -> bool:
    sample = [cell for cell in cells[:: 1 + len(cells) // _LINES_SAMPLED] if cell]
    is_whole = [cell == "0" or (_count_in(cell) > 0 and _count_in(cell).is_integer()) for cell in sample]
    return 3 * sum(is_whole) > 2 * len(sample)


def _count_in(cell: str) -> float:
    """Zero if it has none. A spreadsheet may write 1500 as `1,500`, `1500.0` or `1.5E+03`."""
    number = re.sub(r"[, ](?=\d{3}\b)", "", cell)
    return float(number) if re.fullmatch(r"\d{1,18}(\.\d+)?([eE]\+?\d\d?)?", number) else 0.0
