"""`vrt`: the vertical text of CWB, Sketch Engine and TreeTagger. A line is a word with its columns, or markup."""

import html
import re
from collections.abc import Iterator

import numpy as np

from hmmtag.arrays import Bools, Ints, lengths_of
from hmmtag.formats.markup.elements import (
    INLINE_ELEMENTS,
    SENTENCE_ELEMENTS,
    Markup,
    Tag,
    inside_sentence_elements,
    unescaped,
)
from hmmtag.formats.options import ReadOptions
from hmmtag.formats.tables.columns import check_cells, columns_to_read, lemmas_among, read_cells
from hmmtag.formats.tables.layout import Layout
from hmmtag.formats.tables.word_rows import escaped, word_cells
from hmmtag.formats.writing import Piece, Writer, printable, text_rows_of
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk, peek, whole_sentences
from hmmtag.text.columns import Column, join, join_groups, rewritten, separated
from hmmtag.text.strings import Strings

# A blank line is kept like markup. TreeTagger's lemma `<unknown>` ends a word's line with `>`, but after a tab.
_MARKUP_LINE = re.compile(rb"(?m)^[ \t]*(?:(<[/!?]?(?:--|[A-Za-z_\x80-\xff])(?:[^<>\n]*|[^\t\n]*)>)[ \t]*)?\n")
_SENTENCE_TAG = re.compile(rb"(?im)^[ \t]*<(/?)(?:s|sentence)(?: [^\n]*?)?(/?)>[ \t]*\n")
# Outside `<s>`, these words end a sentence, as they do for TreeTagger.
_TERMINALS = [".", "!", "?", "。", "！", "？", "।", "؟"]
_TERMINAL_LINE = re.compile(rf"(?m)^(?:{'|'.join(map(re.escape, _TERMINALS))})(?:\t.*)?\n".encode())
_ROWS_TO_JUDGE = 200


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, lambda head: _MARKUP_LINE.sub(b"", head))
    columns = _columns_of(head, source, options)
    for chunk in whole_sentences(chunks, _SentenceEnds().last_in):
        yield _batch_of(chunk, columns)


def _columns_of(head: list[str], source: str, options: ReadOptions) -> dict[str, int]:
    """The columns to read, from 0, by what they hold."""
    word_rows = [row for row in head if not _MARKUP_LINE.match(f"{row}\n".encode())]
    body = [[cell.strip() for cell in row.rstrip().split("\t")] for row in word_rows[:_ROWS_TO_JUDGE]]
    layout = Layout("\t", max(map(len, body), default=2), body=body)
    return columns_to_read(layout, source, options)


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
    name = Tag.of(markup).name
    return not markup or bool(name and name not in INLINE_ELEMENTS)


def _batch_of(chunk: Chunk, columns: dict[str, int]) -> Batch:
    data = chunk.data
    lines, markup_rows = _markup_lines(data)
    rows, all_cells = read_cells(data, columns)
    is_word = ~np.isin(rows, markup_rows)
    rows = rows[is_word]
    typed = {name: column.take(is_word) for name, column in all_cells.items()}
    cells = {name: rewritten(column, b"&", unescaped) for name, column in typed.items()} if b"&" in data else typed

    check_cells(chunk, rows, cells, columns)

    words_before = np.searchsorted(rows, markup_rows)
    bounds, is_closing = _sentence_bounds(cells["word"], lines, words_before)
    places = np.maximum.accumulate((2 * words_before - is_closing).clip(0))
    return Batch(
        cells["word"],
        bounds,
        cells.get("tag"),
        source=chunk.source,
        lines=rows + chunk.first_line,
        format="vrt",
        lemmas=lemmas_among(cells),
        source_text=Markup(lines, places, typed["word"]),
    )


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
        for text, tag in zip(texts, map(Tag.of, texts))
    ]
    opens, closes, is_sentence_tag, may_end = np.array(facts, bool).reshape(-1, 4)[numbers].T
    is_inside = inside_sentence_elements(words_before[is_sentence_tag], opens[is_sentence_tag], len(words))

    is_bound = np.zeros(len(words) + 1, bool)
    is_bound[words_before[may_end]] = True
    for terminal in [] if is_inside.all() else _TERMINALS:
        is_bound[words.equals(terminal) + 1] = True
    is_bound[:-1] &= ~is_inside
    is_bound[words_before[is_sentence_tag]] = True
    is_bound[[0, -1]] = True
    return np.flatnonzero(is_bound), closes


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    writer.refuse_cell_breaks(batch, annotations)
    cells = escaped(word_cells(batch, annotations, "\t"), b"&<>", lambda text: html.escape(text, quote=False))
    markup = batch.source_text if isinstance(batch.source_text, Markup) else _new_markup(batch)
    if markup.typed_words is not None:
        cells[0] = Column(markup.typed_words)

    # The markup before each word, and last of all that after the words.
    word_count = len(batch.words)
    line_bounds = np.searchsorted((markup.places + 1) // 2, np.arange(word_count + 2, dtype=np.int64))
    before = join_groups(line_bounds, "", markup.lines, "\n")
    body = join(before.take(slice(word_count)), *separated(cells, "\t"), "\n").data + before[word_count].encode()
    if markup is batch.source_text or not batch.is_among_several or text_rows_of(batch):
        return Piece(body)
    opening = _text_tag({"id": printable(batch.source)}) + "\n" if batch.begins_document and body else ""
    return Piece(opening.encode() + body, footer=b"</text>\n")


def _new_markup(batch: Batch) -> Markup:
    """`<s>` around each sentence, and around each row of a table of texts a `<text>` with the row's other cells."""
    opening = ["<s>"] * batch.sentence_count
    closing = ["</s>"] * batch.sentence_count
    records = text_rows_of(batch)
    if records:
        rows = records.other_cells(batch.source)
        for row in np.flatnonzero(lengths_of(records.bounds)).tolist():
            opening[records.bounds[row]] = _text_tag(dict(zip(records.fields, rows[row]))) + "\n<s>"
            closing[records.bounds[row + 1] - 1] = "</s>\n</text>"
    lines = Strings.of([line for pair in zip(opening, closing) for line in pair])
    places = np.stack([2 * batch.bounds[:-1], 2 * batch.bounds[1:] - 1], axis=1)
    return Markup(lines, places.ravel())


def _text_tag(attributes: dict[str, str]) -> str:
    written: dict[str, str] = {}
    for name, value in attributes.items():
        name = re.sub(r"\W|^(?=\d)|^$", "_", name)
        while name in written:
            name += "_"
        written[name] = f' {name}="{html.escape(" ".join(value.split()))}"'
    return f"<text{''.join(written.values())}>"


def check_reversible(batch: Batch, writer: Writer) -> None:
    writer.refuse_outer_spaces(batch)
