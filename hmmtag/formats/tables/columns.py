"""Choosing the columns of a table that has one word a row."""

import re
from collections.abc import Sequence

import numpy as np

from hmmtag.base.arrays import Ints
from hmmtag.base.errors import HmmtagError, quoted, warn
from hmmtag.formats.options import NAMED_COLUMNS, ReadOptions, is_number
from hmmtag.formats.tables.layout import (
    DOCUMENT_HEADINGS,
    LEMMA_HEADINGS,
    SENTENCE_HEADINGS,
    TAG_HEADINGS,
    WORD_HEADINGS,
    Layout,
    look_like_tags,
    plain_heading,
)
from hmmtag.text._scanning import split_cells
from hmmtag.text.batch import MISSING
from hmmtag.text.chunks import Chunk
from hmmtag.text.columns import holding, replaced
from hmmtag.text.strings import Strings

# Where CoNLL-2009 has each, from 0.
_CONLL_2009 = {"word": 1, "lemma": 2, "tag": 4}
_SENTENCE_MARKS = ".!?…。！？।؟"


def columns_to_read(layout: Layout, source: str, options: ReadOptions) -> dict[str, int]:
    """The columns of the `word`, and of the `tag`, `lemma`, `xpos` and `feats` if those are wanted, from 0."""
    words, tags = choose_columns(layout, source, options)
    wanted = {"word": words, "tag": tags, "lemma": _choose_lemma_column(layout, source, options)}
    if options.morphology and tags is not None:
        found = _other_columns(layout, words, tags)
        wanted |= {role: column for role, column in found.items() if wanted.get(role) is None and column != tags}
    return {role: column for role, column in wanted.items() if column is not None}


def choose_columns(layout: Layout, source: str, options: ReadOptions) -> tuple[int, int | None]:
    """The columns of the words and of the tags, from 0."""
    column, word_column = _given_or_usual(layout, options)
    words = _find(layout, word_column, source) if word_column else _guess_words(layout, source)
    if options.tags == "ignored":
        return words, None
    has_no_more = layout.width == 1 or _are_all_named_but_tags(layout)
    if options.tags != "required" and has_no_more and not options.column:
        return words, None
    if column and column not in NAMED_COLUMNS:
        tags = _find(layout, column, source)
    else:
        tags = _guess_tags(layout, words, column)
        _warn_of_lemmas(layout, words, tags, source)
    if tags == words:
        raise HmmtagError(f"{source}: column {tags + 1} would be both word and tag; give --column and --word-column")
    return words, tags


def _other_columns(layout: Layout, words: int, tags: int) -> dict[str, int | None]:
    """By their headings. With no header they are known by their look, in the order in which `tag` writes them."""
    if layout.headings:
        return {role: layout.column_headed([role]) for role in ("xpos", "feats")}
    if (words, tags) != (0, 1) or layout.width < 3 or not _look_like_lemmas(layout, words, 2):
        return {}
    for column in range(3, min(layout.width, 5)):
        cells = layout.cells_in(column)
        if any("=" in cell for cell in cells) and all("=" in cell or cell in ("", MISSING) for cell in cells):
            return {"lemma": 2, "xpos": 3 if column == 4 else None, "feats": column}
    return {"lemma": 2}


def _look_like_lemmas(layout: Layout, words: int, column: int) -> bool:
    pairs = [(row[words], row[column]) for row in layout.body if len(row) > max(words, column) and row[words].isalpha()]
    alike = sum(word[:3].lower() == cell[:3].lower() and not cell.isupper() for word, cell in pairs)
    return 2 * alike > len(pairs)


def _choose_lemma_column(layout: Layout, source: str, options: ReadOptions) -> int | None:
    if options.lemma_column:
        return _find(layout, options.lemma_column, source)
    if not options.lemmas:
        return None
    return _CONLL_2009["lemma"] if layout.is_conll_2009() else layout.column_headed(LEMMA_HEADINGS)


def read_cells(data: bytes, columns: dict[str, int]) -> tuple[Ints, dict[str, Strings]]:
    """The rows that are not blank, and their cells."""
    rows, _, starts, ends = split_cells(data, np.array(list(columns.values()), np.int64))
    return rows, {name: Strings(data, *spans) for name, *spans in zip(columns, starts, ends)}


def check_cells(chunk: Chunk, rows: Ints, cells: dict[str, Strings], columns: dict[str, int]) -> None:
    """Every row needs its word. One with no tag is unlabelled, unless a space may have been typed for its tab."""
    words = cells["word"]
    chunk.refuse(rows, words.starts == words.ends, f"column {columns['word'] + 1} has no word; fill it in")
    tags = cells.get("tag")
    if tags:
        untagged = np.flatnonzero(tags.starts == tags.ends)
        for word in untagged[holding(words.take(untagged), b" ")].tolist():
            if chunk.data[words.ends[word] : words.ends[word] + 1] == b"\n":
                problem = f"{quoted(words[word])} has no tag in column {columns['tag'] + 1}"
                raise chunk.error(rows[word], f"{problem}; put a tab before its tag, or after the word if it has none")


def lemmas_among(cells: dict[str, Strings]) -> Strings | None:
    """`_` stands for a missing lemma, which is an empty cell or TreeTagger's `<unknown>`."""
    lemmas = cells.get("lemma")
    if lemmas is None:
        return None
    missing = np.append(lemmas.equals(""), lemmas.equals("<unknown>"))
    return replaced(lemmas, missing, Strings.of(["_"] * len(missing)))


def refuse_texts(rows: Sequence[list[str]], layout: Layout, source: str, options: ReadOptions) -> None:
    """Read as one word a row, a table of texts would lose its text or have it taken for one word."""
    word_column = _given_or_usual(layout, options)[1]
    words = _find(layout, word_column, source) if word_column else layout.column_headed(WORD_HEADINGS - {"text"})
    has_labels_first = words is None and _are_labels([row[0] for row in rows[1:] if row])
    for column in range(max(map(len, rows), default=0)) if words is None else [words]:
        cells = [row[column] for row in rows if column < len(row) and row[column]]
        # A word may be a name of several parts, and a dictionary lists several tags in a cell.
        may_have_spaces = column == (words or 0) or options.tags == "required"
        has_a_text = has_labels_first and any(_prose_length(cell) > 2 for cell in cells)
        if has_a_text or _are_texts(cells, may_have_spaces):
            advice = f"give --text-column {column + 1} for its text, --word-column for words, or --from lines for prose"
            if options.tags == "required":
                advice = "give one word a row, with its tag; only untagged text is read with --text-column"
            problem = f"column {column + 1} holds sentences, not words"
            raise HmmtagError(f"{source}:{layout.skipped + 1}: {problem}; {advice}")
    is_unexplained = words is None and layout.width > 1 and options.tags != "required" and not layout.has_tags()
    if is_unexplained and not options.column and (has_labels_first or layout.delimiter in ",;"):
        advice = "give --text-column for running text, --word-column for one word a row, or --from lines for prose"
        raise HmmtagError(f"{source}:{layout.skipped + 1}: it is not clear which column to read; {advice}")


def _are_labels(cells: list[str]) -> bool:
    """Numbers, or a few values many times over, are not the words of a text."""
    return len(cells) > 1 and (all(map(str.isdigit, cells)) or len(set(cells)) <= len(cells) / 10)


def _are_texts(cells: list[str], may_have_spaces: bool) -> bool:
    lengths = list(map(_prose_length, cells))
    several_words = [cell for cell, length in zip(cells, lengths) if length > 1]
    sentences = sum(cell.rstrip("\"')”’»").endswith(tuple(_SENTENCE_MARKS)) for cell in several_words)
    phrases = sum(length > 2 for length in lengths)
    if may_have_spaces:
        return 2 * sentences > len(cells) or 2 * phrases > max(len(cells), 2)
    return 3 * phrases > len(cells) or 2 * len(several_words) > len(cells)


def _prose_length(cell: str) -> int:
    """Roughly how many words a cell has, not counting what may be tags, features or numbers."""
    if cell.isascii() and " " not in cell:
        return 1
    pieces = [piece for piece in cell.split() if not re.search(r"[\d=|_]", piece) and re.search(r"\w", piece)]
    if all(map(str.isupper, pieces)):
        return len(pieces) if len(pieces) > 1 and pieces[-1][-1] in _SENTENCE_MARKS else 0
    # Thai, Chinese and Japanese have no spaces between words.
    spaceless_letters = sum("\u0e00" <= letter <= "\u0eff" or "\u3040" <= letter <= "\u9fff" for letter in cell)
    spaceless_words = spaceless_letters // 4
    if cell[-1] in "。！？" and spaceless_letters > 1:
        spaceless_words += 2
    return max(len(pieces), spaceless_words)


def _given_or_usual(layout: Layout, options: ReadOptions) -> tuple[str | None, int | str | None]:
    """The tag and word columns that flags give, or else those of a model's training corpus if this table has them."""
    usual = options.usual_column
    if options.column or (usual and usual not in NAMED_COLUMNS and not _has(layout, usual)):
        return options.column, options.word_column
    usual_words = options.usual_word_column
    keeps_words = usual_words and _has(layout, usual_words) and (layout.width > 2 or usual == "1")
    return usual, options.word_column or (usual_words if keeps_words else None)


def _has(layout: Layout, column: int | str) -> bool:
    return int(column) <= layout.width if is_number(column) else plain_heading(str(column)) in layout.headings


def _find(layout: Layout, column: int | str, source: str) -> int:
    if is_number(column):
        return int(column) - 1
    found = layout.column_headed([plain_heading(str(column))])
    if found is None:
        has = f"the header has {', '.join(layout.headings)}" if layout.headings else "give the column's number"
        raise HmmtagError(f"{source}:{layout.skipped or 1}: no column is headed {quoted(str(column))}; {has}")
    return found


def _guess_words(layout: Layout, source: str) -> int:
    headed = layout.column_headed(WORD_HEADINGS - {"text"})
    if headed is None:
        headed = layout.column_headed(WORD_HEADINGS)
    if headed is not None:
        return headed
    if layout.is_conll_2009():
        return _CONLL_2009["word"]
    if layout.headings and (_names_no_words(layout.headings[0]) or all(map(str.isdigit, layout.cells_in(0)))):
        others = [column for column, heading in enumerate(layout.headings) if column and not _names_no_words(heading)]
        if len(others) != 1:
            problem = f"there is no word column among {', '.join(layout.headings)}"
            raise HmmtagError(f"{source}:{layout.skipped}: {problem}; head one 'word', or name it with --word-column")
        return others[0]
    if layout.numbers_the_words():
        problem = "the first column numbers the words; say where they are, as in --word-column 2 --column 3"
        raise HmmtagError(f"{source}:{layout.skipped + 1}: {problem}")
    return 0


def _names_no_words(heading: str) -> bool:
    known = TAG_HEADINGS | LEMMA_HEADINGS | SENTENCE_HEADINGS | DOCUMENT_HEADINGS
    return heading in known or heading in ("", "id", "index") or heading.endswith(" id")


def _are_all_named_but_tags(layout: Layout) -> bool:
    """Whether this is a table of untagged words with their sentences, such as `convert` writes."""
    return layout.column_headed(TAG_HEADINGS) is None and layout.headings[-2:] == ("sentence", "word")


def _guess_tags(layout: Layout, words: int, kind: str | None) -> int:
    """`kind` is one of `NAMED_COLUMNS`, if any was asked for."""
    headed = layout.column_headed([kind]) if kind else None
    if headed is not None:
        return headed
    if kind == "chunk" and layout.width > 2:
        return layout.width - 1 if layout.headings else 2
    # In what `tag` writes, a row's own cells, such as its label, come before the word.
    is_tagged_text = layout.headings[words + 1 : words + 2] == ("tag",)
    headed = words + 1 if is_tagged_text else layout.column_headed(TAG_HEADINGS)
    if headed is not None:
        return headed
    if layout.is_conll_2009():
        return _CONLL_2009["tag"]
    return words + 1 if layout.headings else 1


def _warn_of_lemmas(layout: Layout, words: int, tags: int, source: str) -> None:
    if tags == words or not _look_like_lemmas(layout, words, tags):
        return
    word_count = len(set(filter(str.isalpha, layout.cells_in(words))))
    others = [column for column in range(layout.width) if column not in (words, tags)]
    likely = [column + 1 for column in others if look_like_tags(layout.cells_in(column), word_count)]
    advice = f"if so, give --column {likely[0] if likely else 'N'} --lemma-column {tags + 1}"
    warn(f"{source}:{layout.skipped + 1}: column {tags + 1} is read as tags but looks like lemmas; {advice}")
