"""Recognising an input's format: by a flag, by a telling name, or by content that can be nothing else.

The rules are those of the table in docs/reference/formats.md. Each test of content is given the first lines that are
not blank, trimmed.
"""

import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from hmmtag.base.errors import HmmtagError
from hmmtag.formats.options import LOOSE_SUFFIXES, ReadOptions, format_named_by, suffix_of
from hmmtag.formats.tables.headings import KNOWN_HEADINGS, plain_heading
from hmmtag.text.batch import MISSING
from hmmtag.text.chunks import Chunk, peek
from hmmtag.text.strings import SURE_TERMINALS, TERMINALS
from hmmtag.text.tagsets import is_standard_tag, look_like_tags

SENTENCE_END = f"[{TERMINALS}{SURE_TERMINALS}][\"')\\]”’»」]*$"

_LINES_TO_JUDGE = 300
_TOKENS_TO_JUDGE = 200
_MOST_COLUMNS = 10
_ROWS_TO_WAIT_FOR = 3
_LINES_TO_CHECK = 20
_NO_PROSE = "this is {0}, but the input began like plain text; give --from {0} or --from lines"
_CONLLU_ROW = r"\d+([-.]\d+)?(\t[^\t\n]*){9}"
_CONLLU_COMMENT = r"# ?(sent_id|text|newdoc|newpar|global\.columns)( id)? ?(=|$)"
_MARKUP_LINE = r"<[/!?]?(--|[^\W\d])[^\t]*>"
_LETTERS = r"[^\W\d]{2}"
_WIDE_LETTER = "[\u2e80-\ud7a3\uff01-\uff60]"
_ELEMENT = r"[^\W\d][\w:.-]*"
_TAGGED_WORD = r"[^\t]+\t[^\t ]+(\t|$)"
# Labels in capitals that open at least two brackets, down to the first leaf.
_TREE = r"\*x\*|(\(\s*([A-Z][^\s()]*\s*)?)+\([^\sa-z()]+ [^\s()]+\s*\)"


def detect_format(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> tuple[str, Iterator[Chunk]]:
    """The format, and the whole input still to read."""
    if told := options.format or (suffix_of(source) not in LOOSE_SUFFIXES and format_named_by(source)):
        return told, chunks
    is_file = os.path.isfile(source)
    head, chunks = peek(chunks, lambda head: not is_file and _settles_format(head, options))
    if format := _format_of(head[:_LINES_TO_JUDGE], source, options):
        return format, chunks
    chunks = chunks if is_file else _judged_again(chunks, source, options)
    return prose_format(head, options) if is_file else "lines", map(_without_conllu, chunks)


def _judged_again(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Chunk]:
    """A pipe is answered a line at a time, so a title that comes alone passes for prose until more has come."""
    head: list[str] = []
    for chunk in chunks:
        head += peek(iter([chunk]), bool)[0]
        if len(head) >= _LINES_TO_CHECK:
            chunks = chain([chunk], chunks)
            break
        yield chunk
    if format := _format_of(head[:_LINES_TO_JUDGE], source, options):
        raise HmmtagError(f"{source}:1: {_NO_PROSE.format(format)}")
    yield from chunks


def _without_conllu(chunk: Chunk) -> Chunk:
    # The search for one byte is the quickest, and most text has no tab.
    if b"\t" in chunk.data and b"\t_\t" in chunk.data:
        for row in re.finditer(f"(?m)^{_CONLLU_ROW}$".encode(), chunk.data):
            raise chunk.error(chunk.row_at(row.start()), _NO_PROSE.format("conllu"))
    return chunk


def has_first_sentence(head: bytes, options: ReadOptions) -> bool:
    """Whether a table's first sentence has come. A pipe is answered from then on, if the table is plain enough."""
    marks_and_titles = rb"(\n|-DOCSTART-.*\n|[^\t\n ]* [^\t\n]*\t*\n[ \t,;]*\n)*"
    preamble = re.match(marks_and_titles, head)
    rows = head[preamble.end() if preamble else 0 :]
    return bool(re.search(rb"\S[ \t]*\n[ \t,;]*\n", rows)) and (options.tags == "ignored" or b"\t" in rows)


def _settles_format(head: bytes, options: ReadOptions) -> bool:
    """A pipe must be answered at once, so only what could still be misread is waited on."""
    text = head.decode()
    lines = [line.strip() for line in text.split("\n", 50)[:50] if line.strip()]
    if lines in (["["], ["{"], ["[", "{"]) or (lines and all(re.fullmatch(r"<[^<>]*>", line) for line in lines)):
        return False
    if options.tags in ("ignored", "kept"):
        if re.match(_CONLLU_COMMENT, text, re.M):
            return bool(re.search(r"(?m)^[^#\s]", text))
        return not (0 < len(lines) < _ROWS_TO_WAIT_FOR and _may_begin_table(lines[0])) or b"\n\n" in head.lstrip()
    is_slash = bool(lines) and "\t" not in lines[0] and all(options.separator in each[1:] for each in lines[0].split())
    return is_slash or text.lstrip().startswith('{"') or has_first_sentence(head, options)


def _may_begin_table(line: str) -> bool:
    """Whether it has a tab, is a word with nothing but tags after it, or has a known heading beside a delimiter."""
    word, *tags = re.split("[,; ]", line, maxsplit=_MOST_COLUMNS)
    if "\t" in line or (tags and is_standard_tag(tags[0]) and "".join(tags).isupper() and not word.isupper()):
        return True
    cells = re.split(r"[,;|](?=\S)", line.replace('"', ""), maxsplit=_MOST_COLUMNS)
    return _has_only_headings(line) or (len(cells) > 1 and not KNOWN_HEADINGS.isdisjoint(map(plain_heading, cells)))


def _has_only_headings(line: str) -> bool:
    """Then a space after each comma does not make it prose."""
    return ", " in line and all(plain_heading(cell) in KNOWN_HEADINGS for cell in line.split(", "))


def _format_of(head: list[str], source: str, options: ReadOptions) -> str | None:
    """`None` for prose."""
    lines = list(filter(None, map(str.strip, head)))
    named = format_named_by(source)
    if not lines:
        return named if named in ("tsv", "csv", "xml", "jsonl") else "tsv" if options.text_column else None
    start = "\n".join(lines[:30])[:2000]
    if start.startswith("#FORMAT=WebAnno"):
        raise HmmtagError(f"{source}:1: this is WebAnno TSV, which hmmtag does not read; export CoNLL-U instead")
    if _is_conllu(lines):
        return "conllu"
    # Looking at the first character spares prose the compiling of the patterns.
    if start[0] in "W0123456789" and re.match(r"WEBVTT(\s|$)|\d+\n\d+:\d\d:\d\d,\d+ --> \d", start):
        return "subtitles"
    if start[0] in "[{" and (named == "jsonl" or re.match(r'(\[\s*)?\{\s*"[^"\n]*"\s*:', start)):
        return "jsonl"
    if _is_vertical(lines, is_named=named in ("xml", "tsv")):
        return "vrt"
    if named in ("csv", "xml"):
        return named
    if start[0] == "<" and (options.skip or options.only or options.to == "xml" or _is_markup(lines)):
        return "xml"
    if options.text_column or (named == "tsv" and options.tags == "ignored"):
        return "tsv"
    if start[0] in "(*" and re.match(_TREE, start[:500]):
        return "brackets"
    is_corpus = options.tags == "required" or named in ("slash", "brackets")
    converts_tags = options.tags == "optional" and bool(options.tagset or options.column or options.to == "slash")
    if _is_slash(lines, is_corpus or converts_tags, options):
        return "slash"
    if suffix_of(source) in (".tsv", ".conll"):
        return "tsv"
    if delimiter := _delimiter_of(head, lines, source, is_corpus, options):
        return "tsv" if delimiter in "\t " else "csv"
    return "brackets" if is_corpus and re.match(r"(\(\s*)+[^\s()]+\s+(\(|[^\s()]+\))", start) else None


def _is_conllu(lines: list[str]) -> bool:
    if any(re.match(r"# ?global\.columns ?=", line) for line in lines[:5]):
        return True
    first = next((line for line in lines if not line.startswith("#")), "")
    is_declared = any(line.startswith(("# sent_id", "# text =")) for line in lines[:20])
    # CoNLL-2009 begins alike, but has more columns.
    return bool(re.fullmatch(_CONLLU_ROW, first) or (is_declared and re.match(r"1(-\d+)?\s", first)))


def _is_vertical(lines: list[str], is_named: bool) -> bool:
    """Lines of markup, and words with columns. Unless a name says otherwise, also a bare word after `<s>`."""
    markup = {line for line in lines if line[0] == "<" and re.fullmatch(_MARKUP_LINE, line)}
    first = next((row for row, line in enumerate(lines) if line not in markup), None)
    if not markup or first is None or re.match(r"(?i)<(!doctype html|html|style|script)", lines[0]):
        return False
    if first == 0:
        return not is_named and all(line in markup or re.match(_TAGGED_WORD, line) for line in lines)
    if re.match(_TAGGED_WORD, lines[first]):
        return not lines[first].endswith("{")
    return not is_named and " " not in lines[first] and bool(re.fullmatch(r"<s( .*)?>", lines[first - 1]))


def _is_markup(lines: list[str]) -> bool:
    """It begins with a declaration or a tag that only markup has, or with any tag if some element is closed."""
    text = "\n".join([*lines, ""])
    if re.match(r"(?i)<(!--|(\?xml|!doctype|html|tei|teicorpus|body|div|p)[\s>])", text):
        return True
    opened = set(re.findall(rf"<({_ELEMENT})[\s>]", text))
    # Language models' text has `<s>` and `</s>` around each line.
    has_first_tag = re.match(rf"<(?!s>){_ELEMENT}[\s/>]", text)
    return bool(has_first_tag) and not opened.isdisjoint(re.findall(rf"</({_ELEMENT})>", text))


def _is_slash(lines: list[str], is_corpus: bool, options: ReadOptions) -> bool:
    """Whether nearly every token ends in a tag, or in what is known to be a corpus most tokens have the separator."""
    separators = options.separators()
    if not any(separator in line for separator in separators for line in lines):
        return False
    pieces = (piece for line in lines for piece in line.split(maxsplit=_TOKENS_TO_JUDGE)[:_TOKENS_TO_JUDGE])
    # The Penn Treebank's tagged files bracket their noun phrases.
    tokens = list(islice((piece for piece in pieces if piece.strip("[]=")), _TOKENS_TO_JUDGE))
    for separator in separators:
        parts = (token.rpartition(separator) for token in tokens if separator in token and "://" not in token)
        pairs = [(word, tag) for word, _, tag in parts if word and tag]
        if is_corpus and len(pairs) > (0.5 if separator == options.separator else 0.8) * len(tokens):
            return True
        if len(pairs) > 0.8 * len(tokens):
            words, tags = map(list, zip(*pairs))
            word_count = len(set(words))
            # `TCP/IP` and `MAX_SIZE` have capitals on both sides.
            are_like_tags = word_count > 1 and not "".join(words).isupper() and look_like_tags(tags, word_count)
            if are_like_tags or _are_known_tags(tags, options):
                return True
    return False


def _are_known_tags(tags: list[str], options: ReadOptions) -> bool:
    """Whether nine in ten are the model's, or Penn's or UD's."""
    known = sum(tag in options.model_tags or tag == MISSING or is_standard_tag(tag) for tag in tags)
    return bool(tags) and known >= 0.9 * len(tags)


def _has_spaced_tags(lines: list[str], options: ReadOptions) -> bool:
    """Whether the lines have as many words each, and a column has known tags or blanks, or the second a few labels."""
    rows = [line.split(maxsplit=_MOST_COLUMNS) for line in lines[:100] if not line.startswith("# ")]
    if len(rows) < 3 or any(len(row) != len(rows[0]) for row in rows[:10]) or not 1 < len(rows[0]) <= _MOST_COLUMNS:
        return False
    words, labels, *others = ([row[column] for row in rows if len(row) > column] for column in range(len(rows[0])))
    are_few = len(set(labels)) <= len(set(words)) / 4 and look_like_tags(labels, len(set(words)))
    are_known = _are_known_tags(labels, options) and not _are_known_tags(words, options)
    # Marks of punctuation are Penn's tags too.
    has_later = any(_are_known_tags(cells, options) and re.search(r"\w", "".join(cells)) for cells in others)
    return has_later or (len(set(labels)) > 1 and (are_few or are_known))


def _delimiter_of(head: list[str], lines: list[str], source: str, is_corpus: bool, options: ReadOptions) -> str | None:
    """What separates the cells, if this is a table."""
    is_asked = options.numbers_columns() or options.column_names() or options.lemma_column or options.keep_columns
    has_tabs = 2 * sum("\t" in line for line in lines) >= len(lines)
    unspaced = (re.search(r'[,;|]"|^(?!.*, ).*[,;|]\S', line[:1000]) for line in lines[:3])
    has_commas = len(lines) > 1 and (_has_only_headings(lines[0]) or any(unspaced))
    has_spaces = lines[0].startswith("-DOCSTART- ") or _has_spaced_tags(lines, options)
    may_be_spaced = bool(is_asked or is_corpus or has_spaces)
    has_conllu = has_tabs and any("\t_\t" in line and re.fullmatch(_CONLLU_ROW, line) for line in lines)
    if not (may_be_spaced or has_tabs or has_commas) or (has_conllu and not is_asked):
        return None
    from hmmtag.formats.tables.rows import find_table, heads_texts

    table = find_table(head, options.column_names(), has_columns=True, may_be_spaced=may_be_spaced)
    is_even = table.evenness() >= 0.75 and len(lines) > 1
    if is_asked:
        is_table = table.delimiter != " " or len(lines) > 1
    elif table.delimiter == "\t":
        is_table = bool(is_corpus or table.header or (has_tabs and table.tag_columns() and " " not in table.body[0][0]))
        if is_even and has_tabs and not is_table:
            advice = "give --text-column for running text, --from tsv for one word a row, or --from lines for prose"
            raise HmmtagError(f"{source}:1: this is a table, but it is not clear which column to read; {advice}")
    elif is_corpus or table.delimiter == " ":
        is_table = bool(table.header or table.tag_columns())
    else:
        has_names = len(lines) > 2 and any(heads_texts(table.body, column) for column in range(min(table.width, 20)))
        has_ids = len(lines) > 2 and all(re.match(rf"\d+[,;|](?!\d{{3}}).*{_LETTERS}", line) for line in lines[:3])
        is_evident = bool(table.header) or has_names or has_ids or _are_known_tags(table.cells_in(1), options)
        is_table = is_evident and is_even and (_has_only_headings(lines[0]) or not table.is_padded)
    return table.delimiter if is_table and table.width > 1 else None


def prose_format(head: list[str], options: ReadOptions) -> str:
    """`text` if the lines were wrapped: they fill a width that suits a page, and stop in the middle of sentences."""
    lines = [line.rstrip() for line, after in pairwise(head[:_LINES_TO_JUDGE]) if line.strip() and after.strip()]
    if len(lines) < 4 or not options.split_sentences or sorted(map(len, lines))[len(lines) // 2] > 200:
        return "lines"
    if not re.search(_LETTERS, " ".join(lines[:20])):
        # Series of numbers or of single symbols often have lines of one length.
        return "lines"
    # A Chinese character takes two columns.
    widths = [len(unicodedata.normalize("NFC", line)) + len(re.findall(_WIDE_LETTER, line)) for line in lines]
    width = sorted(widths)[-(-9 * len(lines) // 10) - 1]
    wrapped = sum(own >= 0.7 * width and not re.search(SENTENCE_END, line[-8:]) for line, own in zip(lines, widths))
    return "text" if 40 <= width <= 100 and 3 * wrapped >= 2 * len(lines) else "lines"
