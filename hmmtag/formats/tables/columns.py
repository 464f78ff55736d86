"""Choosing the columns of a table that has one word a row, and reading their cells."""

import re
from collections.abc import Iterable

import numpy as np

from hmmtag.base.arrays import Ints
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.detection import SENTENCE_END
from hmmtag.formats.options import NAMED_COLUMNS, ReadOptions, is_number
from hmmtag.formats.tables.headings import KNOWN_HEADINGS, LEMMA_HEADINGS, TAG_HEADINGS, WORD_HEADINGS, plain_heading
from hmmtag.formats.tables.records import chosen_fields
from hmmtag.formats.tables.rows import Table
from hmmtag.text.batch import MISSING, Batch, OtherCells, with_missing_marked
from hmmtag.text.strings import SURE_TERMINALS, Strings, holding, split_at_tabs
from hmmtag.text.tagsets import is_standard_tag, look_like_tags

# TreeTagger writes this where it has none.
UNKNOWN_LEMMA = "<unknown>"
# Where CoNLL-2009 has each.
_CONLL_2009 = {"word": 1, "lemma": 2, "tag": 4}


class Columns:
    """What is taken from one table. Columns count from 0."""

    def __init__(self, table: Table, source: str, options: ReadOptions) -> None:
        self.table = table
        self.source = source
        self._options = options
        column, word_column = _given_or_usual(table, options)
        given_words = table.find(word_column, source) if word_column else None
        if options.format in ("tsv", "csv"):
            self._refuse_texts(table.column_headed(WORD_HEADINGS) if given_words is None else given_words)
        words = self._word_column() if given_words is None else given_words
        found = _usual_roles(table, words, options)

        # Where the `word` is, and the `tag`, `lemma`, `xpos` and `feats` if those are wanted.
        self.read = read = {"word": words}
        has_no_tags = table.width == 1 or (table.header and "tag" not in found)
        if options.tags == "required" or (options.tags != "ignored" and (options.column or not has_no_tags)):
            is_given = column and column not in NAMED_COLUMNS
            read["tag"] = tags = table.find(column or "", source) if is_given else self._tag_column(found, column)
            if tags == words:
                raise self._error(f"column {tags + 1} would be both word and tag", "give --column and --word-column")
            wanted = ("lemma", "xpos", "feats") if options.morphology else ()
            read |= {role: found[role] for role in wanted if found.get(role, tags) != tags}
        if options.lemma_column:
            read["lemma"] = table.find(options.lemma_column, source)
        elif options.lemmas and "lemma" in found and found["lemma"] not in read.values():
            read["lemma"] = found["lemma"]

        # The columns that go with each word into the output, by their names, and what each holds.
        self.are_chosen = options.keep_columns is not None
        is_written = options.tags != "required" and options.to in (None, "tsv", "csv", "vrt")
        self.kept, self._roles = self._other_columns(found) if is_written or self.are_chosen else ({}, {})

    def cells_of(self, data: bytes, also: Iterable[int] = ()) -> tuple[Ints, Ints, dict[int, Strings]]:
        """As `split_at_tabs`, for the columns that are wanted, and `also` for these.

        If any row goes on beyond the table's width, the column after the last holds the rest of each line.
        """
        width = self.table.width
        rows, widths, cells = split_at_tabs(data, {*self.read.values(), *self.kept.values(), *also} - {width})
        if widths.max(initial=0) > width or width in self.read.values():
            rest = rest_of_lines(data, width)
            cells |= {width: rest} if (rest.ends > rest.starts).any() or width in self.read.values() else {}
        return rows, widths, cells

    def batch_of(self, cells: dict[int, Strings], widths: Ints, bounds: Ints, lines: Ints, format: str) -> Batch:
        read = {role: cells[column] for role, column in self.read.items()}
        words = read["word"]
        for word in np.flatnonzero(words.starts == words.ends):
            raise HmmtagError(f"{self.source}:{lines[word]}: column {self.read['word'] + 1} has no word; fill it in")
        # A row with no tag is unlabelled, unless it may be a heading, or have a space that was typed for its tab.
        alone = np.flatnonzero(widths == 1)
        if len(alone) and ("tag" in read or self.table.evenness() >= 0.75):
            for word in alone[holding(words.take(alone), b" ")]:
                problem = f"{quoted(words[word])} has no tag in column {self.read.get('tag', 1) + 1}"
                advice = "put a tab before its tag, or after the word if it has none, or `# ` before a comment"
                raise HmmtagError(f"{self.source}:{lines[word]}: {problem}; {advice}")
        kept = {name: cells[column] for name, column in self.kept.items() if column in cells}
        is_numbered = self.are_chosen or "sentence" in self.table.headings()
        needs_header = is_numbered or self.table.is_quoted or bool(self.table.header)
        return Batch(words, bounds, read.get("tag"), self.source, lines, format)._replace(
            lemmas=with_missing_marked(read.get("lemma"), "", UNKNOWN_LEMMA),
            xpos=read.get("xpos"),
            feats=read.get("feats"),
            other_cells=OtherCells(kept, self._roles, self.are_chosen, needs_header, is_numbered) if kept else None,
        )

    def _error(self, problem: str, advice: str) -> HmmtagError:
        return HmmtagError(f"{self.source}:{self.table.skipped + 1}: {problem}; {advice}")

    def _word_column(self) -> int:
        table, headings = self.table, self.table.headings()
        for names in {"word"}, WORD_HEADINGS, {"text"}:
            if (headed := table.column_headed(names)) is not None:
                return headed
        if table.is_conll_2009():
            return _CONLL_2009["word"]
        if headings:
            unknown = [i for i, name in enumerate(headings) if name and name not in KNOWN_HEADINGS]
            unknown = [i for i in unknown if headings[i][-3:] != " id" and not "".join(table.cells_in(i)).isdigit()]
            if unknown[:1] == [0] or len(unknown) == 1:
                return unknown[0]
            advice = "name it with --word-column, or a column of running text with --text-column"
            problem = f"there is no word column among {', '.join(headings)}"
            raise HmmtagError(f"{self.source}:{table.skipped}: {problem}; {advice}")
        if numbers_the_words(table):
            advice = "say where they are, as in --word-column 2 --column 3, or give --text-column for running text"
            raise self._error("the first column numbers the words", advice)
        firsts = table.cells_in(0)
        if all(map(is_standard_tag, firsts)) and "".join(firsts).isupper() and any(map(str.islower, table.cells_in(1))):
            raise self._error("the tags seem to come before the words", "give --column 1 --word-column 2")
        return 0

    def _tag_column(self, found: dict[str, int], kind: str | None) -> int:
        """`kind` is one of `NAMED_COLUMNS`, if any was asked for."""
        table = self.table
        if kind and (headed := table.column_headed([kind])) is not None:
            return headed
        if kind == "chunk" and table.width > 2:
            return table.width - 1 if table.header else 2
        tags = found.get("tag", 1)
        first, *others = table.cells_in(tags) or [""]
        likely = [column + 1 for column in table.tag_columns() if column != tags]
        advice = f"name the tags' column, as in --column {likely[-1] if likely else 'N'}"
        if table.header and "tag" not in found:
            raise self._error(f"there is no tag column among {', '.join(table.header)}", advice)
        if found.get("lemma") == 1 and not table.header:
            raise self._error("column 2 looks like lemmas, not tags", f"{advice} --lemma-column 2")
        if {first, *others} == {"-X-"}:
            raise self._error(f"column {tags + 1} holds -X- and no tag", advice)
        is_odd = first.isalpha() and first.istitle() and not first.isupper()
        if is_odd and not table.header and len(others) > 2 and "".join(others).isupper():
            advice = f"mend it, or if it is a heading give --column {first}"
            raise self._error(f"{quoted(first)} is unlike the tags below it", advice)
        return tags

    def _other_columns(self, found: dict[str, int]) -> tuple[dict[str, int], dict[str, str]]:
        table, asked = self.table, self._options.keep_columns
        # A table with no header may be ragged.
        names = table.names(table.width + (not table.header and table.delimiter == "\t" and asked in (None, "all")))
        # With a header, a column gives way to one of its own name. With none, to one that holds the like.
        roles = dict(enumerate(table.headings())) or _roles_by_place(table, found)
        roles = {column: role for column, role in roles.items() if self.read.get(role, column) == column}
        roles |= {column: role for role, column in self.read.items()}
        written = ("word", "sentence") if self._options.tags == "kept" else ("word", "sentence", "tag")
        others = [name for column, name in enumerate(names) if roles.get(column) not in written]
        kept = {name: names.index(name) for name in chosen_fields(asked, names, others, self.source)}
        # A column that was asked for by name stays whatever is written.
        return kept, {name: roles.get(kept[name], "") for name in kept if asked in (None, "all")}

    def _refuse_texts(self, words: int | None) -> None:
        """Read as one word a row, a table of texts would lose its text or have it taken for one word."""
        table, needs_tags = self.table, self._options.tags == "required"
        if all(re.fullmatch(r"""\[["'].*["']\]""", cell) for cell in table.cells_in(words or 0) or [""]):
            advice = 'save it as JSON Lines, as pandas does with to_json(orient="records", lines=True)'
            raise self._error(f"column {(words or 0) + 1} holds lists of words, not words", advice)
        has_tags = bool(table.tag_columns())
        # Beside words and tags, a column of notes or glosses may have phrases.
        for column in range(table.width) if words is None and not (has_tags and table.has_gaps) else [words or 0]:
            # A word may be a name of several parts.
            if _are_texts(table.cells_in(column), 3 if column == (words or 0) or needs_tags else 2):
                advice = (
                    f"give --text-column {column + 1} for its text, --word-column for words, or --from lines for prose"
                )
                advice = "give one word a row, with its tag; --text-column reads no tags" if needs_tags else advice
                raise self._error(f"column {column + 1} holds sentences, not words", advice)
        if words is None and table.width > 1 and not (needs_tags or self._options.column or has_tags):
            firsts = table.cells_in(0)
            are_labels = len(firsts) > 1 and ("".join(firsts).isdigit() or len(set(firsts)) <= len(firsts) / 10)
            if (are_labels or table.delimiter != "\t") and not table.is_conll_2009():
                advice = "give --text-column for texts, --word-column for one word a row, or --from lines for prose"
                raise self._error("it is not clear which column to read", advice)


def rest_of_lines(data: bytes, column: int) -> Strings:
    """For each row that is not blank, its text from this column on."""
    text = b"\n".join(map(bytes.rstrip, data.split(b"\n"))) if b"\t\n" in data or b" \n" in data else data
    rows, widths, cells = split_at_tabs(text, [column])
    line_ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))[rows]
    return Strings(text, cells[column].starts, np.where(widths > column + 1, line_ends, cells[column].ends))


def _given_or_usual(table: Table, options: ReadOptions) -> tuple[str | None, int | str | None]:
    """The tag and word columns that flags give, or else those of a model's training corpus if this table has them."""

    def has(column: int | str) -> bool:
        return int(column) <= table.width if is_number(column) else plain_heading(str(column)) in table.headings()

    usual, usual_words = options.usual_column, options.usual_word_column
    if options.column or (usual and usual not in NAMED_COLUMNS and not has(usual)):
        return options.column, options.word_column
    keeps_words = usual_words and has(usual_words) and (table.width > 2 or usual == "1")
    return usual, options.word_column or (usual_words if keeps_words else None)


def numbers_the_words(table: Table) -> bool:
    """Whether the first column counts them, or names their sentences. Beside nothing but tags, numbers are words."""
    ids = table.cells_in(0)
    if ids[:2] in (["0", "1"], ["1", "2"]) and "".join(ids).isdigit():
        return table.width > 2 or (table.width == 2 and not table.tag_columns())
    are_ids = len(ids) > 2 and all(cell[-1].isdigit() for cell in ids)
    return are_ids and table.width > 2 and not look_like_tags(table.cells_in(1), 0)


def _usual_roles(table: Table, words: int, options: ReadOptions) -> dict[str, int]:
    """Where the columns are that no flag places: by their headings, or else in the order in which `tag` writes them."""
    if table.header:
        beside = [*table.headings(), ""][words + 1]
        # A column of the user's own may be headed `label`, so `tag` beside the word comes first.
        tags = words + 1 if beside == "tag" else table.column_headed(TAG_HEADINGS)
        if tags is None and beside and beside not in KNOWN_HEADINGS:
            tags = words + 1 if options.tags == "required" or words + 1 in table.tag_columns() else None
        found = {"tag": tags, "lemma": table.column_headed(LEMMA_HEADINGS)}
        found |= {role: table.column_headed([role]) for role in ("xpos", "feats")}
        return {role: column for role, column in found.items() if column is not None}
    if table.is_conll_2009():
        return _CONLL_2009
    if words or _hold_lemmas(table, 1):
        return {} if words else {"lemma": 1}
    third, fourth, fifth = ([cell for cell in table.cells_in(column) if cell != MISSING] for column in (2, 3, 4))
    for cells, places in (fourth, {"feats": 3}), (fifth, {"xpos": 3, "feats": 4}):
        if cells and all("=" in cell for cell in cells) and 2 not in table.tag_columns():
            return {"tag": 1, "lemma": 2, **places}
    may_be_lemmas = options.tags == "kept" and any(map(str.isalpha, third)) and not look_like_tags(third, 0)
    return {"tag": 1, "lemma": 2} if may_be_lemmas or _hold_lemmas(table, 2) else {"tag": 1}


def _roles_by_place(table: Table, found: dict[str, int]) -> dict[int, str]:
    """What each column holds in a table with no header."""
    roles = {column: role for role, column in ({"lemma": 2} | found).items()}
    for column in range(2, table.width):
        cells = table.cells_in(column)
        if cells and all(re.fullmatch(r"[01]\.\d{4}", cell) for cell in cells):
            roles[column] = "confidence"
        elif cells and all(re.fullmatch(r"\S+ (1|0\.\d+)", cell) for cell in cells):
            # A word has as many of these as it has possible tags.
            return roles | dict.fromkeys(range(column, table.width + 1), "probabilities")
    return roles


def _hold_lemmas(table: Table, column: int) -> bool:
    """Whether most of a column's cells begin as their words do."""
    rows = [row for row in table.body if len(row) > column and row[0].isalpha() and row[column] not in ("", MISSING)]
    alike = sum(row[0][:2].lower() == row[column][:2].lower() and not row[column].isupper() for row in rows)
    return 2 * alike > len(rows) and (column > 1 or table.width > 2 or len(rows) > 2)


def _are_texts(cells: list[str], least_words: int) -> bool:
    """Whether most cells have so many words, or are sentences with a mark at their end."""
    phrases = [cell for cell in cells if " " in cell or not cell.isascii()]
    texts = sum(_word_count(cell) >= (2 if re.search(SENTENCE_END, cell) else least_words) for cell in phrases)
    return 2 * texts > len(cells)


def _word_count(cell: str) -> int:
    """Roughly, not counting what may be tags, features or numbers. Thai, Chinese and Japanese have no spaces."""
    if cell.isupper() and not re.search(SENTENCE_END, cell):
        return 0
    spaced = sum(bool(re.search(r"\w", piece)) and not re.search(r"[\d=|_]", piece) for piece in cell.split())
    letters = len(re.findall("[\u0e00-\u0eff\u3040-\u9fff]", cell))
    return max(spaced, letters // 4 + 2 * (letters > 1 and cell[-1] in SURE_TERMINALS))
