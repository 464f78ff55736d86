"""Other people's lexicons, read as they lie: tables of words, with or without labels, lemmas and counts.

They have no headings to go by, so the corpus tells which column is which.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats
from hmmtag.base.errors import HmmtagError, UsageError, counted, quoted
from hmmtag.text.chunks import Chunk, note_layout
from hmmtag.text.encodings import read_chunks
from hmmtag.text.normalize import normalize, normalize_all
from hmmtag.text.sources import display_name
from hmmtag.text.strings import Strings

ROLES = ("form", "label", "lemma", "count", "skip")
# The lexicon and the corpus must share this much of the smaller of their vocabularies.
LEAST_SHARED = 0.02
# A column holds lemmas if it agrees with the corpus on this much of the words that they share.
LEAST_AGREEING_LEMMAS = 0.15
MOST_COLUMNS = 64
_LINES_SAMPLED = 2000


class CorpusWords(NamedTuple):
    """What a lexicon is compared with. All of it is normalised and in lower case."""

    frequencies: Mapping[str, float]
    # Words with their lemmas. If the corpus has none, each word is its own, as a base form is.
    lemmas: Collection[tuple[str, str]]

    @classmethod
    def of(cls, words: list[str], frequencies: Floats, lemmas: Iterable[tuple[str, str]]) -> "CorpusWords":
        totals: dict[str, float] = {}
        for word, frequency in zip(map(_plain, words), frequencies.tolist()):
            if any(map(str.isalpha, word)):
                totals[word] = totals.get(word, 0) + frequency
        pairs = {(_plain(word), _plain(lemma)) for word, lemma in lemmas}
        return cls(totals, pairs or {(word, word) for word in totals})

    def has_spaces(self) -> bool:
        """Whether it is usual for a word to have one, as in Vietnamese."""
        return 20 * sum(" " in word for word in self.frequencies) > len(self.frequencies)


class LexiconEntries(NamedTuple):
    """Each column has an item for each line of a file. An empty lemma or label is none."""

    forms: Strings
    labels: list[Strings]
    lemmas: Strings | None
    counts: Floats | None


class LexiconFiles(NamedTuple):
    """What `--lexicon` and `--lexicon-columns` ask for."""

    names: tuple[str, ...]
    # For each file, the roles of its columns, or nothing if they are to be recognised.
    roles: tuple[list[str], ...]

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
        return [_read_lexicon(name, roles, corpus) for name, roles in zip(self.names, self.roles)]


def _parse_roles(typed: str) -> list[str]:
    roles = typed.lower().replace(",", " ").split()
    has_repeats = max(roles.count("lemma"), roles.count("count")) > 1
    if not set(roles) <= set(ROLES) or roles.count("form") != 1 or has_repeats:
        wanted = f"a name for each column, from {', '.join(ROLES)}, with one form and at most one lemma and one count"
        raise UsageError(f"--lexicon-columns takes {wanted}, not {quoted(typed)}")
    return roles


def _read_lexicon(name: str, roles: list[str], corpus: CorpusWords) -> LexiconEntries:
    source = display_name(name)
    columns = _read_columns(list(read_chunks(name)), corpus.has_spaces())
    if not columns:
        raise HmmtagError(f"{source}: the lexicon is empty; write a word on each line")
    if len(roles) > len(columns):
        raise HmmtagError(f"{source}: it has {counted(len(columns), 'column')}; name no more in --lexicon-columns")
    chosen = roles or _recognised_roles(columns, corpus)
    by_role = {role: [column for column, its in zip(columns, chosen) if its == role] for role in ROLES}

    forms = _as_words(by_role["form"][0])
    listed, shared = len(forms.distinct()[1]), len(_words_shared(forms, corpus))
    if shared < LEAST_SHARED * min(listed, len(corpus.frequencies)) or not shared:
        problem = f"the corpus has only {shared:,} of its {counted(listed, 'word')}, too few to learn from"
        raise HmmtagError(f"{source}: {problem}; check its language and script, or give --lexicon-columns")
    if not roles:
        overlap = f"the corpus has {shared:,} of its {counted(listed, 'word')}"
        note_layout(f"{source}: read its columns as {','.join(chosen)}; {overlap}")
    lemmas = _as_words(by_role["lemma"][0]) if by_role["lemma"] else None
    counts = _numbers_in(by_role["count"][0]) if by_role["count"] else None
    if counts is not None and np.isnan(counts).all():
        raise HmmtagError(f"{source}: column {chosen.index('count') + 1} has no counts; check --lexicon-columns")
    return LexiconEntries(forms, by_role["label"], lemmas, None if counts is None else np.nan_to_num(counts))


def _read_columns(chunks: list[Chunk], words_have_spaces: bool) -> list[Strings]:
    """A short line gets empty cells. Cells beyond those that one line in a hundred has are dropped."""
    step = 1 + sum(chunk.data.count(b"\n") for chunk in chunks) // _LINES_SAMPLED
    sample = [line for chunk in chunks for line in _lines_of(chunk)[::step]]
    if not sample:
        return []
    cells_of = _cutter_for(sample, words_have_spaces)
    widths = sorted(len(cells_of(line)) for line in sample)
    width = min(widths[len(widths) * 99 // 100], MOST_COLUMNS)
    parts = []
    for chunk in chunks:
        # A first row of empty cells gives each chunk all the columns.
        columns = zip_longest([""] * width, *(cells_of(line)[:width] for line in _lines_of(chunk)), fillvalue="")
        parts.append([Strings.of(list(map(str.strip, column[1:]))) for column in columns])
    return [Strings.joined(column) for column in zip(*parts)]


def _lines_of(chunk: Chunk) -> list[str]:
    return [line for line in chunk.rows() if line.strip() and not line.startswith("# ")]


def _cutter_for(sample: list[str], words_have_spaces: bool) -> Callable[[str], list[str]]:
    """What cuts a line into cells: tabs if many lines have one, else the first other delimiter that most have."""

    def share_with(pattern: str) -> float:
        return sum(bool(re.search(pattern, line.strip())) for line in sample) / len(sample)

    if share_with("\t") > 0.1:
        return lambda line: _quoted_cells(line, "\t")
    # After a space, these are more likely to stand between the pieces of a label.
    for delimiter in ",;":
        if share_with(f"^[^{delimiter}]*{delimiter}" if words_have_spaces else f"^[^ ]*{delimiter}") > 0.7:
            return lambda line: _quoted_cells(line, delimiter)
    # Hunspell writes `word/FLAGS`.
    if share_with(r"^[^ ]+/") > 0.3:
        return lambda line: line.split("/", 1)
    if words_have_spaces:
        return re.compile(r" +(?=\d+ *$)").split if share_with(r" \d+$") > 0.7 else lambda line: [line]
    return str.split if share_with(" ") > 0.5 else lambda line: [line]


def _quoted_cells(line: str, delimiter: str) -> list[str]:
    """A quote that no spreadsheet could have written is a word, or part of one."""
    try:
        return next(csv.reader([line], delimiter=delimiter, strict=True)) if '"' in line else line.split(delimiter)
    except csv.Error:
        return line.split(delimiter)


def _recognised_roles(columns: list[Strings], corpus: CorpusWords) -> list[str]:
    roles = ["label"] * len(columns)
    shared = [_words_shared(column, corpus) for column in columns]
    # Either of two columns may have more of the corpus's words, but lemmas agree with it only one way round.
    likeliest = sorted(range(len(columns)), key=lambda column: -len(shared[column]))[:4]
    agreeing = Counter({(likeliest[0], likeliest[0]): 0})
    for form in likeliest:
        rows = np.flatnonzero(_are_among(columns[form], shared[form]))
        cells = {column: list(map(_plain, columns[column].take(rows).tolist())) for column in likeliest}
        for lemma in set(likeliest) - {form}:
            agreeing[form, lemma] = sum(pair in corpus.lemmas for pair in set(zip(cells[form], cells[lemma])))
    form, lemma = max(agreeing, key=lambda pair: agreeing[pair] + len(shared[pair[0]]))
    if agreeing[form, lemma] >= LEAST_AGREEING_LEMMAS * len(shared[form]):
        roles[lemma] = "lemma"
    roles[form] = "form"

    # Of several columns of numbers, the count is the one that follows the corpus's frequencies best.
    numeric = [column for column, role in enumerate(roles) if role == "label" and _has_whole_numbers(columns[column])]
    if numeric:
        rows = np.flatnonzero(_are_among(columns[form], shared[form]))
        frequencies = np.log([1 + corpus.frequencies[_plain(word)] for word in columns[form].take(rows).tolist()])

        def covariance(column: int) -> float:
            logs = np.log1p(np.nan_to_num(_numbers_in(columns[column].take(rows))))
            return float(frequencies @ (logs - logs.mean())) if len(rows) else 0

        roles[max(numeric, key=covariance)] = "count"
    return roles


def _plain(word: str) -> str:
    return normalize(word).lower().replace("_", " ")


def _as_words(column: Strings) -> Strings:
    """Many lists write the spaces in a word as underscores, and one alone for no lemma."""
    spaced = re.sub(rb"(?m)^_$", b" ", column.data)
    blank = np.frombuffer(spaced, np.uint8)[column.starts] == ord(" ")
    return normalize_all(Strings(spaced.replace(b"_", b" "), column.starts, column.ends - blank))


def _words_shared(column: Strings, corpus: CorpusWords) -> set[str]:
    return {word for word in map(_plain, column.distinct()[1].tolist()) if word in corpus.frequencies}


def _are_among(column: Strings, words: set[str]) -> np.ndarray:
    numbers, distinct = column.distinct()
    return np.array([_plain(word) in words for word in distinct.tolist()], bool)[numbers]


def _has_whole_numbers(column: Strings) -> bool:
    cells = [cell for cell in column.take(slice(0, None, 1 + len(column) // _LINES_SAMPLED)).tolist() if cell]
    return 3 * sum(map(str.isdecimal, cells)) > 2 * len(cells)


def _numbers_in(column: Strings) -> Floats:
    """NaN for a cell that is no count."""
    numbers, distinct = column.distinct()
    values = [float(cell) if re.fullmatch(r"\d{1,18}(\.\d+)?", cell) else np.nan for cell in distinct.tolist()]
    return np.array(values, np.float64)[numbers]
