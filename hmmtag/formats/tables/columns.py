"""Choosing the columns of a table that has one word a row, and reading their cells."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Ints
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.detection import SENTENCE_END
from hmmtag.formats.options import NAMED_COLUMNS, ReadOptions, is_number
from hmmtag.formats.tables.headings import KNOWN_HEADINGS, LEMMA_HEADINGS, TAG_HEADINGS, WORD_HEADINGS, plain_heading
from hmmtag.formats.tables.records import chosen_fields
from hmmtag.formats.tables.rows import CONLL_2009_WIDTH, Table
from hmmtag.text._scanning import split_cells
from hmmtag.text.batch import MISSING, Batch, OtherCells, with_missing_marked
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import holding
from hmmtag.text.normalize import SURE_TERMINALS
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import is_standard_tag, look_like_tags

# TreeTagger writes this where it has none.
UNKNOWN_LEMMA = "<unknown>"
# Where CoNLL-2009 has each.
_CONLL_2009 = {"word": 1, "lemma": 2, "tag": 4}


class Columns(NamedTuple):
    """What is taken from one table. Columns count from 0."""

    table: Table
    # Where the `word` is, and the `tag`, `lemma`, `xpos` and `feats` if those are wanted.
    read: dict[str, int]
    # The columns that go with each word into the output, by their names.
    kept: dict[str, int]
    # What each of those holds, where the output may have a column to replace it.
    roles: dict[str, str]
    are_chosen: bool

    def batch_of(self, cells: dict[int, Strings], bounds: Ints, source: str, lines: Ints, format: str) -> Batch:
        read = {role: cells[column] for role, column in self.read.items()}
        is_empty = read["word"].starts == read["word"].ends
        if is_empty.any():
            problem = f"column {self.read['word'] + 1} has no word; fill it in"
            raise HmmtagError(f"{source}:{lines[is_empty.argmax()]}: {problem}")
        kept = {name: cells[column] for name, column in self.kept.items() if column in cells}
        is_numbered = self.are_chosen or "sentence" in self.table.headings()
        needs_header = is_numbered or self.table.is_quoted or bool(self.table.header)
        others = OtherCells(kept, self.roles, self.are_chosen, needs_header, is_numbered)
        return Batch(read["word"], bounds, read.get("tag"), source, lines, format)._replace(
            lemmas=with_missing_marked(read.get("lemma"), "", UNKNOWN_LEMMA),
            xpos=read.get("xpos"),
            feats=read.get("feats"),
            other_cells=others if kept else None,
        )

    def cells_between_tabs(self, chunk: Chunk, also: Iterable[int] = ()) -> tuple[Ints, dict[int, Strings]]:
        """The rows that are not blank, and their cells in the columns that are wanted, and `also` in these.

        If any row goes on beyond the table's width, the column after the last holds the rest of each line.
        """
        data = chunk.data
        width = self.table.width
        rows, widths, cells = split_at_tabs(data, {*self.read.values(), *self.kept.values(), *also} - {width})
        is_wider = widths.max(initial=0) > width
        rest = rest_of_lines(data, width) if is_wider or width in self.read.values() else None
        if rest is not None and ((rest.ends > rest.starts).any() or width in self.read.values()):
            cells[width] = rest
        # A row with no tag is unlabelled, unless it may be a heading, or have a space that was typed for its tab.
        short = np.flatnonzero(widths == 1)
        if len(short) and ("tag" in self.read or self.table.evenness() >= 0.75):
            words = cells[self.read["word"]].take(short)
            for word in holding(words, b" ").tolist():
                if not words[word].startswith("<"):
                    problem = f"{quoted(words[word])} has no tag in column {self.read.get('tag', 1) + 1}"
                    advice = "put a tab before its tag, or after the word if it has none, or `# ` before a comment"
                    raise chunk.error(rows[short[word]], f"{problem}; {advice}")
        return rows, cells


def split_at_tabs(data: bytes, columns: Collection[int]) -> tuple[Ints, Ints, dict[int, Strings]]:
    """The rows that are not blank, their numbers of cells, and their cells in these columns, trimmed."""
    rows, widths, starts, ends = split_cells(data, np.array(list(columns), np.int64))
    return rows, widths, {column: Strings(data, *spans) for column, *spans in zip(columns, starts, ends)}


def rest_of_lines(data: bytes, column: int) -> Strings:
    """For each row that is not blank, its text from this column on."""
    text = b"\n".join(map(bytes.rstrip, data.split(b"\n"))) if b"\t\n" in data or b" \n" in data else data
    rows, widths, cells = split_at_tabs(text, [column])
    line_ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))[rows]
    return Strings(text, cells[column].starts, np.where(widths > column + 1, line_ends, cells[column].ends))


def choose_columns(table: Table, source: str, options: ReadOptions) -> Columns:
    place = f"{source}:{table.skipped + 1}"
    column, word_column = _given_or_usual(table, options)
    words = _find(table, word_column, source) if word_column else _word_column(table, source)
    found = _usual_roles(table, words, options)
    read = {"word": words}
    has_no_tags = table.width == 1 or (table.header and "tag" not in found)
    if options.tags == "required" or (options.tags != "ignored" and (options.column or not has_no_tags)):
        is_given = column and column not in NAMED_COLUMNS
        tags = _find(table, column or "", source) if is_given else _tag_column(table, found, column, place)
        if tags == words:
            raise HmmtagError(f"{place}: column {tags + 1} would be both word and tag; give --column and --word-column")
        read["tag"] = tags
        wanted = ("lemma", "xpos", "feats") if options.morphology else ()
        read |= {role: found[role] for role in wanted if found.get(role, tags) != tags}
    if options.lemma_column:
        read["lemma"] = _find(table, options.lemma_column, source)
    elif options.lemmas and "lemma" in found and found["lemma"] not in read.values():
        read["lemma"] = found["lemma"]
    return _with_others(table, read, found, source, options)


def _with_others(
    table: Table, read: dict[str, int], found: dict[str, int], source: str, options: ReadOptions
) -> Columns:
    are_chosen = options.keep_columns is not None
    if not are_chosen and (options.tags == "required" or options.to not in (None, "tsv", "csv", "vrt")):
        return Columns(table, read, {}, {}, False)
    # A table with no header may be ragged.
    keeps_rest = not table.header and table.delimiter == "\t" and options.keep_columns in (None, "all")
    names = table.names(table.width + keeps_rest)
    # With a header, a column gives way to one of its own name. With none, to one that holds the like.
    roles = dict(enumerate(table.headings())) or _roles_by_place(table, found)
    roles = {column: role for column, role in roles.items() if read.get(role, column) == column}
    roles |= {column: role for role, column in read.items()}
    written = ("word", "sentence") if options.tags == "kept" else ("word", "sentence", "tag")
    others = [name for column, name in enumerate(names) if roles.get(column) not in written]
    kept = {name: names.index(name) for name in chosen_fields(options.keep_columns, names, others, source)}
    # A column that was asked for by name stays whatever is written.
    replaceable = {name: roles.get(kept[name], "") for name in kept if options.keep_columns in (None, "all")}
    return Columns(table, read, kept, replaceable, are_chosen)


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


def _given_or_usual(table: Table, options: ReadOptions) -> tuple[str | None, int | str | None]:
    """The tag and word columns that flags give, or else those of a model's training corpus if this table has them."""

    def has(column: int | str) -> bool:
        return int(column) <= table.width if is_number(column) else plain_heading(str(column)) in table.headings()

    usual = options.usual_column
    if options.column or (usual and usual not in NAMED_COLUMNS and not has(usual)):
        return options.column, options.word_column
    usual_words = options.usual_word_column
    keeps_words = usual_words and has(usual_words) and (table.width > 2 or usual == "1")
    return usual, options.word_column or (usual_words if keeps_words else None)


def _find(table: Table, column: int | str, source: str) -> int:
    if is_number(column) and (int(column) <= table.width or not table.header):
        return int(column) - 1
    found = table.header.index(column) if column in table.header else table.column_headed([plain_heading(str(column))])
    if found is None:
        has = f"it has {', '.join(table.header)}" if table.header else "it has no header, so give a number"
        raise HmmtagError(f"{source}:{table.skipped or 1}: no column is headed {quoted(str(column))}; {has}")
    return found


def _word_column(table: Table, source: str) -> int:
    headings = table.headings()
    for names in {"word"}, WORD_HEADINGS, {"text"}:
        if (headed := table.column_headed(names)) is not None:
            return headed
    if _is_conll_2009(table):
        return _CONLL_2009["word"]
    if headings:
        unknown = [i for i, heading in enumerate(headings) if heading and heading not in KNOWN_HEADINGS]
        unknown = [i for i in unknown if not headings[i].endswith(" id") and not "".join(table.cells_in(i)).isdigit()]
        if unknown[:1] == [0] or len(unknown) == 1:
            return unknown[0]
        problem = f"there is no word column among {', '.join(headings)}"
        advice = "name it with --word-column, or a column of running text with --text-column"
        raise HmmtagError(f"{source}:{table.skipped}: {problem}; {advice}")
    if numbers_the_words(table):
        advice = "say where they are, as in --word-column 2 --column 3, or give --text-column for running text"
        raise HmmtagError(f"{source}:{table.skipped + 1}: the first column numbers the words; {advice}")
    firsts = table.cells_in(0)
    if all(map(is_standard_tag, firsts)) and "".join(firsts).isupper() and any(map(str.islower, table.cells_in(1))):
        advice = "give --column 1 --word-column 2"
        raise HmmtagError(f"{source}:{table.skipped + 1}: the tags seem to come before the words; {advice}")
    return 0


def numbers_the_words(table: Table) -> bool:
    """Whether the first column counts them, or names their sentences. Beside nothing but tags, numbers are words."""
    ids = table.cells_in(0)
    if ids[:2] in (["0", "1"], ["1", "2"]) and "".join(ids).isdigit():
        return table.width > 2 or (table.width == 2 and not table.tag_columns())
    are_ids = len(ids) > 2 and all(cell[-1].isdigit() for cell in ids)
    return are_ids and table.width > 2 and not look_like_tags(table.cells_in(1), 0)


def _is_conll_2009(table: Table) -> bool:
    # Some corpora put the sentence's number first, as in 12_1.
    ids = " ".join(table.cells_in(0))
    return table.width >= CONLL_2009_WIDTH and not table.header and bool(re.fullmatch(r"(\d+_)?1( [\d_]+)*", ids))


def _usual_roles(table: Table, words: int, options: ReadOptions) -> dict[str, int]:
    """Where the columns are that no flag places: by their headings, or else in the order in which `tag` writes them."""
    if table.header:
        headings = table.headings()
        beside = headings[words + 1] if words + 1 < len(headings) else None
        # A column of the user's own may be headed `label`, so `tag` beside the word comes first.
        tags = words + 1 if beside == "tag" else table.column_headed(TAG_HEADINGS)
        if tags is None and beside and beside not in KNOWN_HEADINGS:
            tags = words + 1 if options.tags == "required" or words + 1 in table.tag_columns() else None
        found = {"tag": tags, "lemma": table.column_headed(LEMMA_HEADINGS)}
        found |= {role: table.column_headed([role]) for role in ("xpos", "feats")}
        return {role: column for role, column in found.items() if column is not None}
    if _is_conll_2009(table):
        return _CONLL_2009
    if words:
        return {}
    if _hold_lemmas(table, 1):
        return {"lemma": 1}
    roles = {"tag": 1}
    third = [cell for cell in table.cells_in(2) if cell != MISSING]
    may_be_lemmas = options.tags == "kept" and any(map(str.isalpha, third)) and not look_like_tags(third, 0)
    if may_be_lemmas or _hold_lemmas(table, 2):
        roles["lemma"] = 2
    for column in 3, 4:
        cells = [cell for cell in table.cells_in(column) if cell != MISSING]
        if cells and all("=" in cell for cell in cells) and 2 not in table.tag_columns():
            return roles | {"lemma": 2, "feats": column} | ({"xpos": 3} if column == 4 else {})
    return roles


def _hold_lemmas(table: Table, column: int) -> bool:
    """Whether most of a column's cells begin as their words do."""
    rows = [row for row in table.body if len(row) > column and row[0].isalpha() and row[column] not in ("", MISSING)]
    alike = sum(row[0][:2].lower() == row[column][:2].lower() and not row[column].isupper() for row in rows)
    return 2 * alike > len(rows) and (column > 1 or table.width > 2 or len(rows) > 2)


def _tag_column(table: Table, found: dict[str, int], kind: str | None, place: str) -> int:
    """`kind` is one of `NAMED_COLUMNS`, if any was asked for."""
    if kind and (headed := table.column_headed([kind])) is not None:
        return headed
    if kind == "chunk" and table.width > 2:
        return table.width - 1 if table.header else 2
    tags = found.get("tag", 1)
    cells = table.cells_in(tags)
    likely = [column + 1 for column in table.tag_columns() if column != tags]
    advice = f"name the tags' column, as in --column {likely[-1] if likely else 'N'}"
    if table.header and "tag" not in found:
        raise HmmtagError(f"{place}: there is no tag column among {', '.join(table.header)}; {advice}")
    if found.get("lemma") == 1 and not table.header:
        raise HmmtagError(f"{place}: column 2 looks like lemmas, not tags; {advice} --lemma-column 2")
    if set(cells) == {"-X-"}:
        raise HmmtagError(f"{place}: column {tags + 1} holds -X- and no tag; {advice}")
    has_odd_first = len(cells) > 3 and cells[0].isalpha() and cells[0].istitle() and not cells[0].isupper()
    if has_odd_first and not table.header and "".join(cells[1:]).isupper():
        problem = f"{quoted(cells[0])} is unlike the tags below it"
        raise HmmtagError(f"{place}: {problem}; mend it, or if it is a heading give --column {cells[0]}")
    return tags


def refuse_texts(table: Table, is_in_sentences: bool, source: str, options: ReadOptions) -> None:
    """Read as one word a row, a table of texts would lose its text or have it taken for one word."""
    place = f"{source}:{table.skipped + 1}"
    word_column = _given_or_usual(table, options)[1]
    words = _find(table, word_column, source) if word_column else table.column_headed(WORD_HEADINGS)
    if all(re.fullmatch(r"""\[["'].*["']\]""", cell) for cell in table.cells_in(words or 0) or [""]):
        advice = 'save it as JSON Lines, as pandas does with to_json(orient="records", lines=True)'
        raise HmmtagError(f"{place}: column {(words or 0) + 1} holds lists of words, not words; {advice}")
    has_tags = bool(table.tag_columns())
    # Beside words and tags, a column of notes or glosses may have phrases.
    suspects = range(table.width) if words is None and not (has_tags and is_in_sentences) else [words or 0]
    for column in suspects:
        # A word may be a name of several parts.
        if _are_texts(table.cells_in(column), 3 if column == (words or 0) or options.tags == "required" else 2):
            advice = f"give --text-column {column + 1} for its text, --word-column for words, or --from lines for prose"
            if options.tags == "required":
                advice = "give one word a row, with its tag; only untagged text is read with --text-column"
            raise HmmtagError(f"{place}: column {column + 1} holds sentences, not words; {advice}")
    if words is None and table.width > 1 and options.tags != "required" and not options.column and not has_tags:
        firsts = table.cells_in(0)
        has_labels_first = len(firsts) > 1 and ("".join(firsts).isdigit() or len(set(firsts)) <= len(firsts) / 10)
        if (has_labels_first or table.delimiter != "\t") and not _is_conll_2009(table):
            advice = "give --text-column for running text, --word-column for one word a row, or --from lines for prose"
            raise HmmtagError(f"{place}: it is not clear which column to read; {advice}")


def _are_texts(cells: list[str], least_words: int) -> bool:
    """Whether most cells have so many words, or are sentences with a mark at their end."""
    phrases = [cell for cell in cells if " " in cell or not cell.isascii()]
    lengths = zip(phrases, map(_word_count, phrases))
    texts = sum(
        length >= least_words or (length > 1 and bool(re.search(SENTENCE_END, cell))) for cell, length in lengths
    )
    return 2 * texts > len(cells)


def _word_count(cell: str) -> int:
    """Roughly, not counting what may be tags, features or numbers. Thai, Chinese and Japanese have no spaces."""
    spaced = sum(bool(re.search(r"\w", piece)) and not re.search(r"[\d=|_]", piece) for piece in cell.split())
    if cell.isupper() and not re.search(SENTENCE_END, cell):
        return 0
    letters = sum("\u0e00" <= letter <= "\u0eff" or "\u3040" <= letter <= "\u9fff" for letter in cell)
    return max(spaced, letters // 4 + 2 * (letters > 1 and cell[-1] in SURE_TERMINALS))
