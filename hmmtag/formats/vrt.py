"""`vrt`: the vertical text of CWB, Sketch Engine and TreeTagger. A line is a word with its columns, or markup."""

import html
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from hmmtag.base.arrays import Bools, Ints, lengths_of
from hmmtag.base.errors import HmmtagError, quoted, warn
from hmmtag.formats.conllu import with_spacing
from hmmtag.formats.markup.outline import INLINE_ELEMENTS
from hmmtag.formats.markup.parsers import unescaped
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.tables.columns import Columns
from hmmtag.formats.tables.rows import Table, without_blank_end
from hmmtag.formats.tsv import escaped, other_columns, word_cells
from hmmtag.formats.writing import Piece, Writer, printable, text_rows_of
from hmmtag.text.batch import Annotations, Batch, SourceText, Tokens
from hmmtag.text.chunks import Chunk, peek, whole_sentences
from hmmtag.text.strings import SURE_TERMINALS, Column, Strings, join, join_groups, matching, rewritten, separated
from hmmtag.text.tagsets import listed

_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_SUSPECT_BYTES = b"&<>\x7f" + bytes(range(32)).replace(b"\t", b"")
# CWB reads no longer line.
LONGEST_LINE = 60_000
_ROWS_TO_JUDGE = 200

# A blank line is kept like markup. TreeTagger's lemma `<unknown>` ends a word's line with `>`, but after a tab.
_MARKUP_LINE = re.compile(rb"(?m)^[ \t]*(?:(<[/!?]?(?:--|[A-Za-z_\x80-\xff])(?:[^<>\n]*|[^\t\n]*)>)[ \t]*)?\n")
# Kinds of markup. A tag's name may have a namespace before it.
_NAMED = r"</?(?:[\w.-]+:)?(?i:{})[ />]"
_SENTENCE_TAG = _NAMED.format("s|sentence")
_INLINE_TAG = _NAMED.format("|".join(INLINE_ELEMENTS))
_OPENING_TAG = r"^<([^\s/!?>]+).*(?<!/)>$"
# Outside `<s>`, a sentence ends at a blank line or a tag that is not inline; and at these words, as for TreeTagger.
_BREAK = rf"$|(?!{_INLINE_TAG})</?[^\W\d][^\t\n]*>$"
_TERMINALS = ".!?" + SURE_TERMINALS


@dataclass(eq=False)
class Markup(SourceText):
    lines: Strings
    # [line]: 2w for a line that goes with word w and before it, and 2w + 1 for one that goes with it and after it.
    places: Ints
    # The words with their entities, where they were read from vertical text.
    typed_words: Strings | None = None
    # Whether its input has `<text id>` elements of its own, near its beginning.
    has_text_tags: bool = False

    def of_sentences(self, batch: Batch, first: int, last: int) -> "Markup":
        words = slice(batch.bounds[first], batch.bounds[last])
        start, end = np.searchsorted(self.places, [2 * words.start, 2 * words.stop])
        lines = slice(start, len(self.places) if last == batch.sentence_count else end)
        typed_words = self.typed_words and self.typed_words.take(words)
        return Markup(self.lines.take(lines), self.places[lines] - 2 * words.start, typed_words, self.has_text_tags)


def has_text_tags(head: list[str]) -> bool:
    return any(re.search(r"<text\s([^<>]*\s)?id\s*=", row) for row in head)


def with_paired_tags(batches: Iterable[Batch]) -> Iterator[Batch]:
    """For a part of a corpus: a tag that closes nothing is dropped, and what is still open at the end is closed."""
    open_names: list[str] = []
    for batch, following in pairwise(chain(batches, [None])):
        assert batch
        markup = batch.source_text
        if isinstance(markup, Markup):
            lines = []
            for line, place in zip(markup.lines.tolist(), markup.places.tolist()):
                open_names += re.findall(_OPENING_TAG, line)
                if not line.startswith("</") or (open_names and open_names.pop()):
                    lines.append((line, place))
            lines += [(f"</{name}>", 2 * len(batch.words)) for name in reversed(open_names) if not following]
            kept, places = Strings.of([line for line, _ in lines]), np.array([place for _, place in lines], np.int64)
            batch = batch._replace(source_text=replace(markup, lines=kept, places=places))
        yield batch


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, lambda head: _MARKUP_LINE.sub(b"", head))
    word_rows = [row for row in head if not _MARKUP_LINE.match(f"{row}\n".encode())][:_ROWS_TO_JUDGE]
    body = [without_blank_end([cell.strip() for cell in row.split("\t")]) for row in word_rows]
    columns = Columns(Table(body=body or [["", ""]]), source, options)
    has_own_texts = has_text_tags(head)
    for chunk in whole_sentences(chunks, _last_end):
        markup, markup_rows = _markup_lines(chunk.data)
        rows, widths, all_cells = columns.cells_of(chunk.data)
        is_word = ~np.isin(rows, markup_rows)
        cells = typed = {name: column.take(is_word) for name, column in all_cells.items()}
        if b"&" in chunk.data:
            cells = {name: rewritten(column, b"&", unescaped) for name, column in typed.items()}

        words = cells[columns.read["word"]]
        words_before = np.searchsorted(rows[is_word], markup_rows)
        bounds = _sentence_bounds(words, markup, words_before)
        is_closing = np.isin(np.arange(len(markup)), matching(markup, "^</"))
        places = np.maximum.accumulate((2 * words_before - is_closing).clip(0))
        begins_paragraph = np.isin(bounds[:-1], words_before[matching(markup, "^" + _NAMED.format("p"))])
        begins_paragraph[:1] |= chunk.first_line == 1
        yield columns.batch_of(cells, widths[is_word], bounds, rows[is_word] + chunk.first_line, "vrt")._replace(
            paragraphs=begins_paragraph if options.structure else None,
            tokens=_tokens(words, markup, words_before, bounds),
            source_text=Markup(markup, places, typed[columns.read["word"]], has_own_texts),
        )


def _last_end(data: bytes) -> int:
    """The last byte before which a sentence has surely ended, or 0. The text begins outside `<s>`, or with it."""
    text = data.decode()
    # The last `</s>` is preferred, so that the markup before a sentence stays with it.
    closing, opening = rf"[ \t]*(?=</){_SENTENCE_TAG}[^\t\n]*\n", rf"(?=[ \t]*{_SENTENCE_TAG}[^\t\n]*\n)"
    for line in closing, opening, rf"[{_TERMINALS}](\t.*)?\n|\n|(?=<)(?={_BREAK})":
        if found := re.match(rf"(?m)(?s:.*)^(?:{line})", text):
            return len(text[: found.end()].encode())
    return 0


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
    is_spaced = has_space[token_bounds[1:]]
    text = join(Strings.of(forms).take(token_bounds[:-1]), Column.of(["", " "], is_spaced))
    return Tokens(Strings(text.data, text.starts, text.ends - is_spaced), token_bounds)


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


def _sentence_bounds(words: Strings, markup: Strings, words_before: Ints) -> Ints:
    sentence_tags = matching(markup, f"^{_SENTENCE_TAG}")
    tags_before = np.searchsorted(words_before[sentence_tags], np.arange(len(words)), "right")
    is_inside = np.isin(tags_before - 1, matching(markup.take(sentence_tags), _OPENING_TAG))

    is_bound = np.zeros(len(words) + 1, bool)
    if not is_inside.all():
        is_bound[words_before[matching(markup, f"^({_BREAK})")]] = True
        is_bound[1:] |= np.isin(words.hashes(), Strings.of(list(_TERMINALS)).hashes())
        is_bound[:-1] &= ~is_inside
    is_bound[words_before[sentence_tags]] = True
    is_bound[[0, -1]] = True
    return np.flatnonzero(is_bound)


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    writer.refuse_cell_breaks(batch, annotations)
    words = batch.words
    too_long = np.flatnonzero(words.ends - words.starts > LONGEST_LINE // 3)
    writer.refuse(batch, "long word", words, too_long, "use --to tsv")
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
        glue, opens_token, closes_token = _token_lines(batch, touches_next)
        rows = [glue, opens_token, *rows, closes_token]
        paragraphs = None if own else batch.paragraphs
    markup = own or _new_markup(batch, paragraphs)
    # The markup before each word, and last of all that after the words.
    line_bounds = np.searchsorted((markup.places + 1) // 2, np.arange(len(words) + 2, dtype=np.int64))
    before = join_groups(line_bounds, "", markup.lines, "\n")
    body = join(before.take(slice(len(words))), *rows).data + before[len(words)].encode()
    if own and batch.is_among_several:
        # Declarations may only begin a file, and `<text>` tags that have no id give way to ours.
        dropped = rb"(?i:<\?xml\s|<!doctype)" + rb"|</?text[ >]" * (not own.has_text_tags)
        body = re.sub(rb"\n(?:%s)[^\t\n]*(?=\n)" % dropped, b"", b"\n" + body)[1:]
    piece = Piece(body)

    if paragraphs is not None and not records:
        # A paragraph may go on in the next batch.
        piece = piece._replace(opening=b"<p>\n", continuation=b"</p>\n<p>\n" * int(paragraphs[0]), footer=b"</p>\n")
    if batch.is_among_several and not records and not markup.has_text_tags:
        opening = f"{_text_tag({'id': printable(batch.source)})}\n".encode()
        piece = piece._replace(opening=opening + piece.opening, footer=piece.footer + b"</text>\n")
    return piece


def _token_lines(batch: Batch, touches_next: Bools) -> tuple[Column, Column, Column]:
    """`<g/>` before a token that touches the one before it in its sentence, and `<mwt>` around a token's words."""
    forms, bounds, spellings = batch.typed()
    count = len(batch.words)
    is_glued = np.zeros(count + 1, bool)
    is_glued[bounds[1:]] = touches_next
    is_glued[batch.bounds] = False
    several = np.flatnonzero(lengths_of(bounds) > 1)
    tags = [f'<mwt form="{_as_value(form)}">\n' for form in (spellings or forms).take(several).tolist()]
    opening = Column.sparse(Strings.of(tags), bounds[several], count)
    closing = Column.sparse(Strings.repeated("</mwt>\n", len(several)), bounds[several + 1] - 1, count)
    return Column.of(["", "<g/>\n"], is_glued[:-1]), opening, closing


def _new_markup(batch: Batch, paragraphs: Bools | None) -> Markup:
    """`<s>` around each sentence, and around each row of a table of texts a `<text>` with the row's other cells."""
    opening = ["<s>"] * batch.sentence_count
    closing = ["</s>"] * batch.sentence_count
    for sentence in [] if paragraphs is None else (np.flatnonzero(paragraphs[1:]) + 1).tolist():
        opening[sentence] = "</p>\n<p>\n<s>"
    if records := text_rows_of(batch):
        cells = records.other_cells(batch.source)
        if odd := [name for name in cells if not re.fullmatch(r"[a-z_][a-z0-9_-]*", name)]:
            advice = "rename them, or choose others with --keep-columns"
            warn(f"{batch.source}: CWB reads only names of a-z, 0-9, _ and -, unlike {listed(odd)}; {advice}")
        start, end = ("", "") if paragraphs is None else ("<p>\n", "</p>\n")
        for row in np.flatnonzero(lengths_of(records.bounds)).tolist():
            tag = _text_tag({name: values[row] for name, values in cells.items()})
            opening[records.bounds[row]] = f"{tag}\n{start}<s>"
            closing[records.bounds[row + 1] - 1] = f"</s>\n{end}</text>"
    lines = Strings.of([line for pair in zip(opening, closing) for line in pair])
    places = np.stack([2 * batch.bounds[:-1], 2 * batch.bounds[1:] - 1], axis=1)
    return Markup(lines, places.ravel())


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
