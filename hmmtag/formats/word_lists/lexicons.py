"""Other people's lexicons, read as they lie: tables of words, with or without labels, lemmas and counts.

They have no headings to go by, so the corpus tells which column is which.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from itertools import permutations
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Floats, Ints
from hmmtag.base.errors import HmmtagError, UsageError, counted, quoted
from hmmtag.formats.tables.columns import split_at_tabs
from hmmtag.formats.tables.rows import Table, as_tabbed, find_table, without_stand_ins
from hmmtag.text.chunks import Chunk, joined, note_layout, peek
from hmmtag.text.encodings import read_chunks
from hmmtag.text.normalize import normalize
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
    lemmas: set[tuple[str, str]]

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
    columns = _read_columns(joined([Chunk(b"", source), *read_chunks(name, encoding)]), corpus)
    if not columns:
        raise HmmtagError(f"{source}: the lexicon is empty; write a word on each line")
    if len(roles) > len(columns):
        raise HmmtagError(f"{source}: it has {counted(len(columns), 'column')}; name no more in --lexicon-columns")
    chosen = roles or _recognised_roles(columns, corpus)
    by_role = {role: [column for column, its in zip(columns, chosen) if its == role] for role in ROLES}

    forms = _as_words(by_role["form"][0])
    listed, shared = len(forms.distinct()[1]), len(set(_plain_cells(forms, _rows_shared(forms, corpus))))
    if shared < LEAST_SHARED * min(listed, len(corpus.frequencies)) or not shared:
        problem = f"the corpus has only {shared:,} of its {counted(listed, 'word')}, too few to learn from"
        raise HmmtagError(f"{source}: {problem}; check its language and script, or give --lexicon-columns")
    if not roles:
        overlap = f"the corpus has {shared:,} of its {counted(listed, 'word')}"
        note_layout(f"{source}: read its columns as {','.join(chosen)}; {overlap}")
    lemmas = _as_words(by_role["lemma"][0]) if by_role["lemma"] else None
    counts = _numbers_in(by_role["count"][0]) if by_role["count"] else None
    if counts is not None and not counts.any() and roles:
        raise HmmtagError(f"{source}: column {chosen.index('count') + 1} has no counts; check --lexicon-columns")
    return LexiconEntries(forms, by_role["label"], lemmas, counts)


def _read_columns(text: Chunk, corpus: CorpusWords) -> list[Strings]:
    """A short line gets empty cells. Cells beyond those that one line in a hundred has are dropped."""
    lines = [line for line in map(str.strip, text.rows()) if line and not line.startswith("# ")]
    if not lines:
        return []
    divider = _divider(lines[:: 1 + len(lines) // _LINES_SAMPLED], corpus)
    if divider in "\t,;":
        table = find_table(peek(iter([text]), lambda head: False)[0], has_columns=True)
        table = table if table.delimiter == divider else Table(divider)
        data = b"".join(chunk.data for chunk in as_tabbed([text], table, may_be_ragged=True))
    else:
        data = re.sub(divider, "\t", "\n".join([*lines, ""])).encode()
    _, widths, _ = split_at_tabs(data, [])
    width = int(np.percentile(widths, 99, method="higher")) if len(widths) else 0
    return list(split_at_tabs(data, range(min(width, MOST_COLUMNS)))[2].values())


def _divider(sample: list[str], corpus: CorpusWords) -> str:
    """A pattern for what stands between cells. Of those that most lines have, the one that leaves most known words."""

    def share_with(pattern: str) -> float:
        return sum(bool(re.search(pattern, line)) for line in sample) / len(sample)

    def known_words(pattern: str) -> int:
        return len(corpus.frequencies.keys() & {_plain(cell) for line in sample for cell in re.split(pattern, line)})

    # Hunspell writes `word/FLAGS`, for those words that have any.
    least_shares = {",": 0.5, ";": 0.5, "/": 0.2, r"(?m) +(?=\d+$)" if corpus.has_spaces() else " +": 0.5}
    fitting = [pattern for pattern, least in least_shares.items() if share_with(pattern) > least]
    return max(fitting, key=known_words) if fitting and share_with("\t") < 0.1 else "\t"


def _recognised_roles(columns: list[Strings], corpus: CorpusWords) -> list[str]:
    roles = ["label"] * len(columns)
    shared_rows = [_rows_shared(column, corpus) for column in columns]
    shared = [len(set(_plain_cells(column, rows))) for column, rows in zip(columns, shared_rows)]
    # Either of two columns may have more of the corpus's words, but lemmas agree with it only one way round.
    likeliest = sorted(range(len(columns)), key=lambda column: -shared[column])[:4]
    agreeing = {(likeliest[0], likeliest[0]): 0}
    for form, lemma in permutations(likeliest, 2):
        pairs = zip(*(_plain_cells(columns[column], shared_rows[form]) for column in (form, lemma)))
        agreeing[form, lemma] = len(corpus.lemmas.intersection(pairs))
    form, lemma = max(agreeing, key=lambda pair: agreeing[pair] + shared[pair[0]])
    if agreeing[form, lemma] >= LEAST_AGREEING_LEMMAS * shared[form]:
        roles[lemma] = "lemma"
    roles[form] = "form"

    # Of several columns of numbers, the count is the one that follows the corpus's frequencies best.
    rows = shared_rows[form]
    frequencies = np.log1p([corpus.frequencies[word] for word in _plain_cells(columns[form], rows)])

    def covariance(column: int) -> float:
        logs = np.log1p(_numbers_in(columns[column].take(rows)))
        return float(frequencies @ (logs - logs.mean())) if len(rows) else 0

    numeric = [column for column, role in enumerate(roles) if role == "label" and _has_whole_numbers(columns[column])]
    if numeric:
        roles[max(numeric, key=covariance)] = "count"
    return roles


def _plain(word: str) -> str:
    return normalize(word).lower().replace("_", " ")


def _plain_cells(column: Strings, rows: Ints) -> list[str]:
    numbers, distinct = column.take(rows).distinct()
    plain = list(map(_plain, distinct.tolist()))
    return [plain[number] for number in numbers.tolist()]


def _rows_shared(column: Strings, corpus: CorpusWords) -> Ints:
    """Those whose cell is a word of the corpus."""
    return np.flatnonzero([cell in corpus.frequencies for cell in _plain_cells(column, np.arange(len(column)))])


def _as_words(column: Strings) -> Strings:
    """Many lists write the spaces in a word as underscores, and one alone for no lemma."""
    numbers, distinct = column.distinct()
    cells = map(without_stand_ins, distinct.tolist()) if b"\0" in column.data else distinct.tolist()
    return Strings.of([" ".join(normalize(cell).replace("_", " ").split()) for cell in cells]).take(numbers)


def _has_whole_numbers(column: Strings) -> bool:
    cells = [cell for cell in column.take(slice(0, None, 1 + len(column) // _LINES_SAMPLED)).tolist() if cell]
    return 3 * sum(map(str.isdecimal, cells)) > 2 * len(cells)


def _numbers_in(column: Strings) -> Floats:
    """Zero for a cell that is no count."""
    numbers, distinct = column.distinct()
    values = [float(cell) if re.fullmatch(r"\d{1,18}(\.\d+)?", cell) else 0 for cell in distinct.tolist()]
    return np.array(values, np.float64)[numbers]
