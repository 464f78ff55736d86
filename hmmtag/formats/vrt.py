"""`vrt`: the vertical text of CWB, Sketch Engine and TreeTagger. A line is a word with its columns, or markup."""

import html
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Ints, lengths_of, offsets_of
from hmmtag.base.errors import HmmtagError, quoted, warn
from hmmtag.formats.conllu_tokens import with_spacing
from hmmtag.formats.markup.outline import INLINE_ELEMENTS, SENTENCE_ELEMENTS
from hmmtag.formats.markup.parsers import unescaped
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.tables.columns import Columns, choose_columns
from hmmtag.formats.tables.rows import Table, without_blank_end
from hmmtag.formats.tsv import escaped, other_columns, word_cells
from hmmtag.formats.writing import Piece, Writer, printable, text_rows_of
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch, SourceText, Tokens
from hmmtag.text.chunks import Chunk, peek, whole_sentences
from hmmtag.text.columns import Column, join, join_groups, rewritten, separated
from hmmtag.text.normalize import SURE_TERMINALS
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import listed

_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_SUSPECT_BYTES = b"&<>\x7f" + bytes(range(32)).replace(b"\t", b"")
# CWB reads no longer line.
LONGEST_LINE = 60_000
_TAG_START = re.compile(r"<(/?)(?:[\w.-]+:)?([^\W\d][\w.-]*)")
_PROLOG = re.compile(r"(?i)<\?xml\s|<!doctype")
_TEXT_WITH_ID = re.compile(r"<text\s(.*\s)?id\s*=")
_TEXT_TAG = re.compile(r"</?text[\s>]")
# A blank line is kept like markup. TreeTagger's lemma `<unknown>` ends a word's line with `>`, but after a tab.
_MARKUP_LINE = re.compile(rb"(?m)^[ \t]*(?:(<[/!?]?(?:--|[A-Za-z_\x80-\xff])(?:[^<>\n]*|[^\t\n]*)>)[ \t]*)?\n")
_SENTENCE_TAG = re.compile(rb"(?im)^[ \t]*<(/?)(?:s|sentence)(?: [^\n]*?)?(/?)>[ \t]*\n")
# Outside `<s>`, these words end a sentence, as they do for TreeTagger.
_TERMINALS = list(".!?" + SURE_TERMINALS)
_TERMINAL_LINE = re.compile(rf"(?m)^(?:{'|'.join(map(re.escape, _TERMINALS))})(?:\t.*)?\n".encode())
_ROWS_TO_JUDGE = 200


class _Tag(NamedTuple):
    # In lower case and with no namespace. Comments and declarations have none.
    name: str
    # An empty element such as `<pb/>` does neither.
    opens: bool
    closes: bool

    @classmethod
    def of(cls, markup: str) -> "_Tag":
        start = _TAG_START.match(markup)
        if not start:
            return cls("", False, False)
        return cls(start[2].lower(), not start[1] and not markup.endswith("/>"), bool(start[1]))


@dataclass(eq=False)
class Markup(SourceText):
    lines: Strings
    # [line]: 2w for a line that goes with word w and before it, and 2w + 1 for one that goes with it and after it.
    places: Ints
    # The words with their entities, where they were read from vertical text.
    typed_words: Strings | None = None
    # Whether its input has `<text id>` elements of its own.
    has_text_tags: bool = False

    def of_sentences(self, batch: Batch, first: int, last: int) -> "Markup":
        words = slice(batch.bounds[first], batch.bounds[last])
        start, end = np.searchsorted(self.places, [2 * words.start, 2 * words.stop])
        lines = slice(start, len(self.places) if last == batch.sentence_count else end)
        typed_words = self.typed_words and self.typed_words.take(words)
        return Markup(self.lines.take(lines), self.places[lines] - 2 * words.start, typed_words, self.has_text_tags)


def as_one_of_several(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Without the declarations that may only begin a file. `<text>` tags that have no id give way to the writer's."""
    rest = iter(batches)
    head = []
    for batch in rest:
        head.append(batch)
        if batch.sentence_count:
            break
    markups = [batch.source_text for batch in head if isinstance(batch.source_text, Markup)]
    has_text_tags = any(_TEXT_WITH_ID.match(line) for markup in markups for line in markup.lines.tolist())
    for some in head, rest:
        for batch in some:
            markup = batch.source_text
            if isinstance(markup, Markup):
                numbers, lines = markup.lines.distinct()
                is_dropped = [
                    _PROLOG.match(line) or (not has_text_tags and _TEXT_TAG.match(line)) for line in lines.tolist()
                ]
                is_kept = np.array([not dropped for dropped in is_dropped], bool)[numbers]
                markup = Markup(markup.lines.take(is_kept), markup.places[is_kept], markup.typed_words, has_text_tags)
            yield batch._replace(source_text=markup)


def with_paired_tags(batches: Iterable[Batch]) -> Iterator[Batch]:
    """For a part of a corpus: a tag that closes nothing is dropped, and what is still open at the end is closed."""
    open_names: list[str] = []
    for batch, following in pairwise(chain(batches, [None])):
        assert batch
        markup = batch.source_text
        if isinstance(markup, Markup):
            lines = []
            for line, place in zip(markup.lines.tolist(), markup.places.tolist()):
                tag = _Tag.of(line)
                open_names += re.findall(r"^<([^\s>]+)", line) if tag.opens else []
                if not tag.closes or (open_names and open_names.pop()):
                    lines.append((line, place))
            lines += [(f"</{name}>", 2 * len(batch.words)) for name in reversed(open_names) if not following]
            kept, places = Strings.of([line for line, _ in lines]), np.array([place for _, place in lines], np.int64)
            batch = batch._replace(source_text=replace(markup, lines=kept, places=places))
        yield batch


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, lambda head: _MARKUP_LINE.sub(b"", head))
    columns = _columns_of(head, source, options)
    batches: Iterator[Batch] = (_batch_of(chunk, columns) for chunk in whole_sentences(chunks, _SentenceEnds().last_in))
    if options.structure:
        batches = _with_paragraphs(batches)
    return as_one_of_several(batches) if options.is_among_several else batches


def _with_paragraphs(batches: Iterator[Batch]) -> Iterator[Batch]:
    is_due = True
    for batch in batches:
        assert isinstance(batch.source_text, Markup)
        markup = batch.source_text
        is_paragraph = np.array([_Tag.of(line).name == "p" for line in markup.lines.tolist()], bool)
        follows_tag = np.zeros(len(batch.words) + 1, bool)
        follows_tag[(markup.places[is_paragraph] + 1) // 2] = True
        follows_tag[0] |= is_due
        is_due = bool(follows_tag[-1])
        yield batch._replace(paragraphs=follows_tag[batch.bounds[:-1]])


def _columns_of(head: list[str], source: str, options: ReadOptions) -> Columns:
    word_rows = [row for row in head if not _MARKUP_LINE.match(f"{row}\n".encode())]
    body = [without_blank_end([cell.strip() for cell in row.split("\t")]) for row in word_rows[:_ROWS_TO_JUDGE]]
    return choose_columns(Table(body=body or [["", ""]]), source, options)


class _SentenceEnds:
    """Finds where to cut each chunk of an input in turn."""

    def __init__(self) -> None:
        self.is_inside = False

    def last_in(self, data: bytes) -> int:
        end = 0
        for tag in _SENTENCE_TAG.finditer(data):
            self.is_inside = not tag[1] and not tag[2]
            end = tag.start() if self.is_inside else tag.end()
        if self.is_inside:
            return end
        for line in _MARKUP_LINE.finditer(data, end):
            if _ends_sentence((line[1] or b"").decode()):
                end = line.end()
        return max((line.end() for line in _TERMINAL_LINE.finditer(data, end)), default=end)


def _ends_sentence(markup: str) -> bool:
    """Whether a line does so outside `<s>`: a blank one, or a tag that is not known to be inline."""
    name = _Tag.of(markup).name
    return not markup or bool(name and name not in INLINE_ELEMENTS)


def _batch_of(chunk: Chunk, columns: Columns) -> Batch:
    data = chunk.data
    lines, markup_rows = _markup_lines(data)
    rows, all_cells = columns.cells_between_tabs(chunk)
    is_word = ~np.isin(rows, markup_rows)
    rows = rows[is_word]
    typed = {name: column.take(is_word) for name, column in all_cells.items()}
    cells = {name: rewritten(column, b"&", unescaped) for name, column in typed.items()} if b"&" in data else typed

    words = cells[columns.read["word"]]
    words_before = np.searchsorted(rows, markup_rows)
    bounds, is_closing = _sentence_bounds(words, lines, words_before)
    places = np.maximum.accumulate((2 * words_before - is_closing).clip(0))
    return columns.batch_of(cells, bounds, chunk.source, rows + chunk.first_line, "vrt")._replace(
        tokens=_tokens(words, lines, words_before, bounds),
        source_text=Markup(lines, places, typed[columns.read["word"]]),
    )


def _tokens(words: Strings, lines: Strings, words_before: Ints, bounds: Ints) -> Tokens | None:
    """As `<g/>` and `<mwt>` show them, if there are any."""
    glued, closings = np.append(lines.equals("<g/>"), lines.equals("<g />")), lines.equals("</mwt>")
    if not len(glued) and not len(closings):
        return None
    has_space, begins_token = np.ones((2, len(words) + 1), bool)
    has_space[words_before[glued]] = False
    forms = words.tolist()
    for closing in closings.tolist():
        first, last = words_before[closing - 1], words_before[closing]
        opening = re.fullmatch('<mwt form="([^"]+)">', lines[closing - 1])
        if opening and first < last <= bounds[bounds.searchsorted(first, "right")]:
            forms[first], begins_token[first + 1 : last] = unescaped(opening[1]), False
    token_bounds = np.flatnonzero(begins_token)
    tokens, spaces = Strings.of(forms).take(token_bounds[:-1]), has_space[token_bounds[1:]].astype(np.int64)
    lengths = tokens.ends - tokens.starts
    starts = offsets_of(lengths + spaces)[:-1]
    return Tokens(Strings(tokens.followed_by(["", " "], spaces), starts, starts + lengths), token_bounds)


def _markup_lines(data: bytes) -> tuple[Strings, Ints]:
    """The markup, trimmed, and its rows."""
    codes = np.frombuffer(data, np.uint8)
    line_starts = np.append(0, np.flatnonzero(codes == ord("\n"))[:-1] + 1)
    suspects = np.flatnonzero(np.isin(codes[line_starts], list(b"< \t\n")))
    matches = [_MARKUP_LINE.match(data, start) for start in line_starts[suspects].tolist()]
    # A blank line's span is (-1, -1).
    spans = np.array([match.span(1) for match in matches if match], np.int64).reshape(-1, 2).clip(0)
    rows = suspects[np.array([match is not None for match in matches], bool)]
    return Strings(data, spans[:, 0].copy(), spans[:, 1].copy()), rows


def _sentence_bounds(words: Strings, lines: Strings, words_before: Ints) -> tuple[Ints, Bools]:
    """The bounds of the sentences, and whether each line of markup is a closing tag."""
    numbers, distinct = lines.distinct()
    texts = distinct.tolist()
    facts = [
        (tag.opens, tag.closes, tag.name in SENTENCE_ELEMENTS, _ends_sentence(text))
        for text, tag in zip(texts, map(_Tag.of, texts))
    ]
    opens, closes, is_sentence_tag, may_end = np.array(facts, bool).reshape(-1, 4)[numbers].T
    tags_before = np.searchsorted(words_before[is_sentence_tag], np.arange(len(words)), "right")
    is_inside = np.append(False, opens[is_sentence_tag])[tags_before]

    is_bound = np.zeros(len(words) + 1, bool)
    is_bound[words_before[may_end]] = True
    if not is_inside.all():
        is_bound[1:] |= np.isin(words.hashes(), Strings.of(_TERMINALS).hashes())
    is_bound[:-1] &= ~is_inside
    is_bound[words_before[is_sentence_tag]] = True
    is_bound[[0, -1]] = True
    return np.flatnonzero(is_bound), closes


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    writer.refuse_cell_breaks(batch, annotations)
    words = batch.words
    too_long = np.flatnonzero(words.ends - words.starts > LONGEST_LINE // 3)
    writer.refuse_any(batch, "long word", words, too_long, "use --to tsv")
    cells = escaped(word_cells(batch, annotations, "\t"), _SUSPECT_BYTES, _as_text)
    records = text_rows_of(batch)
    if not records:
        # From a table with no header, the last cell may be the rest of its line.
        breaks = "\n" if batch.other_cells and not batch.other_cells.needs_header else "[\t\n\r]+"
        others = other_columns(batch, annotations)
        cells += escaped(others, _SUSPECT_BYTES + b"\t", lambda cell: _as_text(re.sub(breaks, " ", cell)))
    own = batch.source_text if isinstance(batch.source_text, Markup) else None
    if own and own.typed_words is not None:
        cells[0] = Column(own.typed_words)

    rows: list[Column | Strings | str] = [*separated(cells, "\t"), "\n"]
    paragraphs = None
    if writer.structure and batch.format != "vrt" and batch.sentence_count:
        batch, touches_next = with_spacing(batch)
        rows = _with_token_lines(batch, touches_next, rows)
        paragraphs = None if own else batch.paragraphs
    markup = own or _new_markup(batch, paragraphs)
    # The markup before each word, and last of all that after the words.
    line_bounds = np.searchsorted((markup.places + 1) // 2, np.arange(len(words) + 2, dtype=np.int64))
    before = join_groups(line_bounds, "", markup.lines, "\n")
    piece = Piece(join(before.take(slice(len(words))), *rows).data + before[len(words)].encode())

    if paragraphs is not None and not records:
        # A paragraph may go on in the next batch.
        piece = piece._replace(opening=b"<p>\n", continuation=b"</p>\n<p>\n" * int(paragraphs[0]), footer=b"</p>\n")
    if batch.is_among_several and not records and not markup.has_text_tags:
        opening = f"{_text_tag({'id': printable(batch.source)})}\n".encode()
        piece = piece._replace(opening=opening + piece.opening, footer=piece.footer + b"</text>\n")
    return piece


def _with_token_lines(
    batch: Batch, touches_next: Bools, rows: list[Column | Strings | str]
) -> list[Column | Strings | str]:
    """`<g/>` before a token that touches the one before it in its sentence, and `<mwt>` around a token's words."""
    forms, bounds, spellings = batch.typed()
    count = len(batch.words)
    is_glued = np.zeros(count + 1, bool)
    is_glued[bounds[1:]] = touches_next
    is_glued[batch.bounds] = False
    several = np.flatnonzero(lengths_of(bounds) > 1)
    tags = [f'<mwt form="{_as_value(form)}">\n' for form in (spellings or forms).take(several).tolist()]
    ends_token = np.zeros(count, bool)
    ends_token[bounds[several + 1] - 1] = True
    opening = Column.sparse(Strings.of(tags), bounds[several], count)
    return [Column.of(["", "<g/>\n"], is_glued[:-1]), opening, *rows, Column.of(["", "</mwt>\n"], ends_token)]


def _new_markup(batch: Batch, paragraphs: Bools | None) -> Markup:
    """`<s>` around each sentence, and around each row of a table of texts a `<text>` with the row's other cells."""
    opening = ["<s>"] * batch.sentence_count
    closing = ["</s>"] * batch.sentence_count
    for sentence in [] if paragraphs is None else (np.flatnonzero(paragraphs[1:]) + 1).tolist():
        opening[sentence] = "</p>\n<p>\n<s>"
    records = text_rows_of(batch)
    if records:
        cells = records.other_cells(batch.source)
        _warn_of_names(list(cells), batch.source)
        start, end = ("", "") if paragraphs is None else ("<p>\n", "</p>\n")
        for row in np.flatnonzero(lengths_of(records.bounds)).tolist():
            tag = _text_tag({name: values[row] for name, values in cells.items()})
            opening[records.bounds[row]] = f"{tag}\n{start}<s>"
            closing[records.bounds[row + 1] - 1] = f"</s>\n{end}</text>"
    lines = Strings.of([line for pair in zip(opening, closing) for line in pair])
    places = np.stack([2 * batch.bounds[:-1], 2 * batch.bounds[1:] - 1], axis=1)
    return Markup(lines, places.ravel())


def _warn_of_names(names: list[str], source: str) -> None:
    odd = [name for name in names if not re.fullmatch(r"[a-z_][a-z0-9_-]*", name)]
    if odd:
        advice = "rename them, or choose others with --keep-columns"
        warn(f"{source}: CWB reads only names of a-z, 0-9, _ and -, unlike {listed(odd)}; {advice}")


def _text_tag(attributes: dict[str, str]) -> str:
    written: dict[str, str] = {}
    for name, value in attributes.items():
        name = re.sub(r"\W|^(?=\d)|^$", "_", name)
        while name in written:
            name += "_"
        written[name] = f' {name}="{_as_value(value)}"'
    tag = f"<text{''.join(written.values())}>"
    if len(tag.encode()) > LONGEST_LINE:
        problem = f"the cell {quoted(max(attributes.values(), key=len))} is too long for a line of vertical text"
        raise HmmtagError(f"{problem}; leave its column out with --keep-columns")
    return tag


def _as_text(text: str) -> str:
    return html.escape(_CONTROLS.sub("\ufffd", text), quote=False)


def _as_value(text: str) -> str:
    """With none but XML's five named entities."""
    return _as_text(" ".join(text.split())).replace('"', "&quot;").replace("'", "&apos;")


def check_reversible(batch: Batch, writer: Writer) -> None:
    writer.refuse_outer_spaces(batch)
