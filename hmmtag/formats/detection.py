"""Recognising a format from the name and the start of an input."""

import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hmmtag.base.errors import warn
from hmmtag.formats import signatures
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.registry import FORMATS, format_named_by, suffix_of
from hmmtag.text.chunks import Chunk, peek

if TYPE_CHECKING:
    from hmmtag.formats.tables.layout import Layout

_CONLLU_COMMENT = r"# ?(sent_id|text|newdoc|newpar|global\.columns)( id)? ?(=|$)"
_TREE = r"\s*(\*x\*|(\(\s*){1,2}[^\s()/]+( *\n\s*| +)\([^\s()/]+[ \n]|(\(\s*){1,2}[^\s()/]+ [^\s()]+\)(?! +\w))"
_CORPUS_SUFFIXES = (".pos", ".mrg", ".conll")


def settles_layout(head: bytes, options: ReadOptions) -> bool:
    """Whether a table's first sentence has come. A pipe is answered from then on, if the table is plain enough."""
    marks_and_titles = rb"(\n|-DOCSTART-.*\n|[^\t\n ]* [^\t\n]*\t*\n[ \t,;]*\n)*"
    preamble = re.match(marks_and_titles, head)
    rows = head[preamble.end() if preamble else 0 :]
    return bool(re.search(rb"\S[ \t]*\n[ \t,;]*\n", rows)) and (options.tags == "ignored" or b"\t" in rows)


def detect_format(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> tuple[str, Iterator[Chunk]]:
    """The format, and the whole input still to read."""
    named = format_named_by(source)
    if named and suffix_of(source) not in FORMATS[named].loose_suffixes:
        return named, chunks
    rows, chunks = peek(chunks, lambda head: _settles_format(head, options))
    format = _evident_format(rows, source, options) or _corpus_format(rows, source, options)
    return (format, chunks) if format else ("lines", map(_without_conllu, chunks))


def _settles_format(head: bytes, options: ReadOptions) -> bool:
    """A pipe must be answered at once, so only what could still be misread is waited on."""
    text = head.decode()
    filled = [row.strip() for row in text.split("\n", 50)[:50] if row.strip()]
    if filled in (["["], ["{"], ["[", "{"]):
        return False
    if filled and all(row[0] == "<" and re.fullmatch(r"<[^<>]*>", row) for row in filled):
        return False
    if options.tags == "ignored":
        return not re.match(_CONLLU_COMMENT, text, re.M) or bool(re.search(r"(?m)^[^#\s]", text))
    first = filled[0] if filled else ""
    is_slash = bool(first) and "\t" not in first and all(options.separator in token[1:] for token in first.split())
    return is_slash or first.startswith('{"') or settles_layout(head, options)


def _evident_format(rows: list[str], source: str, options: ReadOptions) -> str | None:
    """What content that can be nothing else shows, or else a loose name or the flags."""
    named = format_named_by(source)
    evident = next((name for name, format in FORMATS.items() if format.is_evident and format.is_evident(rows)), None)
    if evident in (None, "xml") and named not in ("xml", "tsv") and signatures.is_vertical(rows):
        return "vrt"
    if evident:
        return evident
    is_json = signatures.is_json(rows)
    if is_json and (options.column_names() or options.text_column):
        return "jsonl"
    # Plain text may be named `.json`, and a tagged `.tsv` may be slash.
    if named == "jsonl" and "".join(signatures.filled_rows(rows)[:1])[:1] not in "[{":
        named = None
    if named in ("csv", "jsonl", "xml") or (named == "tsv" and options.tags == "ignored"):
        return named
    if options.skip or options.only or options.to == "xml":
        return "xml" if "".join(signatures.filled_rows(rows)[:1]).startswith("<") else None
    return "tsv" if options.text_column else None


def _corpus_format(rows: list[str], source: str, options: ReadOptions) -> str | None:
    """A tagged format that is less evident. Where tags are not wanted, it counts only if the name suggests one."""
    suffix = suffix_of(source)
    is_untagged = options.tags == "ignored"
    may_be_raw = options.tags != "required" and suffix != ".pos"
    found = _tagged_format(_opening(rows) if is_untagged else rows, options.separator, may_be_raw)
    names_columns = options.numbers_columns() or options.column_names() or options.lemma_column or options.keep_columns
    if found is None and (suffix == ".tsv" or (names_columns and _is_table(rows, options))):
        return "tsv"
    if found and (not is_untagged or suffix in _CORPUS_SUFFIXES or names_columns):
        return found
    if found:
        warn(f"{source}:1: this looks like {found} but is read as plain lines; give --from {found} or --from lines")
    elif options.tags != "required":
        _warn_of_structure([row.strip() for row in rows[:200] if row.strip()], source)
    return None


def _opening(rows: list[str]) -> list[str]:
    """Enough rows to tell a tagged corpus from raw text, and few enough not to delay the tagging of that."""
    enough_characters = 3000
    size = 0
    for count, row in enumerate(rows[:200]):
        if count >= 20 and size > enough_characters:
            return rows[:count]
        size += len(row)
    return rows[:200]


def _warn_of_structure(filled: list[str], source: str) -> None:
    advice = None
    if filled and re.match(r"<(?!s>)([^\W\d][\w:.-]*)[^<>]*>.*</\1>", " ".join(filled[:20])[:2000]):
        advice = "markup but is read as plain lines; give --from xml"
    elif filled and all(re.match(r"[^\t ]+\t.* ", row) for row in filled):
        advice = "a table of texts but is read as plain lines; give --text-column"
    if advice:
        warn(f"{source}:1: this looks like {advice} or --from lines")


def _without_conllu(chunk: Chunk) -> Chunk:
    # The search for one byte is the quickest, and most text has no tab.
    is_suspect = b"\t" in chunk.data and b"\t_\t" in chunk.data
    row = re.search(f"(?m)^{signatures.CONLLU_ROW}$".encode(), chunk.data) if is_suspect else None
    if row:
        problem = "this is CoNLL-U, but the input began like plain text; give --from conllu or --from lines"
        raise chunk.error(chunk.row_at(row.start()), problem)
    return chunk


def _is_table(rows: list[str], options: ReadOptions) -> bool:
    from hmmtag.formats.tables.layout import find_layout

    layout = find_layout(rows, True, options.column_names().values())
    # Any one line of prose would pass for a row of cells between spaces.
    return layout.width > 1 and (layout.delimiter != " " or len(layout.body) + layout.skipped > 1)


def _tagged_format(rows: list[str], separator: str, may_be_raw: bool) -> str | None:
    filled = [row.strip() for row in rows if row.strip()]
    if not filled:
        return None
    if _is_json_object(filled[0]) or re.match(signatures.JSON_ARRAY, "".join(filled[:3])):
        return "jsonl"
    if re.match(_TREE, "\n".join(filled[:5])[:500]) and not (may_be_raw and re.match(r"\(\w*[a-z]", filled[0])):
        return "brackets"
    # The Penn Treebank's tagged files bracket their noun phrases.
    tokens = [token for row in filled[:200] for token in row.split()[:200] if token.strip("[]=")]
    tags = _tags_after(separator, tokens)
    if len(tags) > (0.8 if may_be_raw else 0.5) * len(tokens) and not all("://" in token for token in tokens):
        # Paths, dates and and/or have slashes too.
        is_plausible = any(map(str.isupper, tags)) or (len(tags) > 2 and sum(map(str.isalpha, tags)) > len(tags) / 2)
        return "slash" if is_plausible or not may_be_raw else None
    # Finding a layout is slow beside tagging a short text, and one line with no tab is no table.
    may_be_table = not may_be_raw or len(filled) > 1 or "\t" in filled[0]
    layout = _layout_of(rows) if may_be_table else None
    has_tabs = layout and layout.delimiter == "\t" and layout.width > 1
    if separator == "/" and not has_tabs:
        underscored = _tags_after("_", tokens)
        if len(underscored) > 0.8 * len(tokens) and (not may_be_raw or _are_tags_alone(underscored, tokens)):
            return "slash"
    if (layout and layout.has_tags()) or (has_tabs and not may_be_raw):
        return "tsv"
    return "slash" if not may_be_raw and tags and len(tags) >= len(tokens) / 4 else None


def _layout_of(rows: list[str]) -> "Layout":
    from hmmtag.formats.tables.layout import find_layout

    return find_layout(rows)


def _tags_after(separator: str, tokens: list[str]) -> list[str]:
    pairs = [token.rpartition(separator) for token in tokens if separator in token]
    return [tag for word, _, tag in pairs if word and tag]


def _are_tags_alone(tags: list[str], tokens: list[str]) -> bool:
    """Whether the tags are in capitals and the words are not, unlike in `snake_case` or `CONSTANT_NAMES`."""
    return all(tag == tag.upper() for tag in tags) and any(map(str.isupper, tags)) and not "".join(tokens).isupper()


def _is_json_object(row: str) -> bool:
    try:
        return row.startswith("{") and bool(json.loads(row))
    except (ValueError, RecursionError):
        return False
