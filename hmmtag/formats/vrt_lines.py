"""Making the lines of vertical text, as CWB and Sketch Engine read them."""

import html
import re

import numpy as np

from hmmtag.arrays import Bools, lengths_of
from hmmtag.errors import warn
from hmmtag.formats.conllu import SourceLines
from hmmtag.formats.conllu_tokens import written_text
from hmmtag.formats.corpora.tagsets import listed
from hmmtag.formats.markup.nesting import LONGEST_LINE
from hmmtag.formats.markup.vertical import Markup
from hmmtag.formats.tables.other_cells import other_columns
from hmmtag.formats.tables.word_rows import escaped, word_cells
from hmmtag.formats.writing import Piece, Writer, printable, text_rows_of
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import Batch
from hmmtag.text.columns import Column, join, join_groups, separated
from hmmtag.text.strings import Strings

_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_SUSPECT_BYTES = b"&<>\x7f" + bytes(range(32)).replace(b"\t", b"")


def write_lines(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    words = batch.words
    too_long = np.flatnonzero(words.ends - words.starts > LONGEST_LINE // 3)
    writer.refuse_any(batch, "long word", words, too_long, "use --to tsv")
    cells = escaped(word_cells(batch, annotations, "\t"), _SUSPECT_BYTES, _as_text)
    records = text_rows_of(batch)
    if not records:
        cells += escaped(other_columns(batch), _SUSPECT_BYTES + b"\t", lambda cell: _as_text(" ".join(cell.split())))
    own = batch.source_text if isinstance(batch.source_text, Markup) else None
    if own and own.typed_words is not None:
        cells[0] = Column(own.typed_words)

    rows: list[Column | Strings | str] = [*separated(cells, "\t"), "\n"]
    paragraphs = None
    if writer.structure and batch.format != "vrt" and batch.sentence_count:
        batch, touches_next = _with_structure(batch)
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


def _with_structure(batch: Batch) -> tuple[Batch, Bools]:
    """The batch with its tokens and paragraphs, and whether each token touches the next."""
    if isinstance(batch.source_text, SourceLines):
        written = written_text(batch)
        return batch._replace(tokens=written.tokens, paragraphs=written.starts_paragraph), ~written.space_after
    forms = batch.typed().forms
    is_raw = batch.tokens is not None or batch.format in ("lines", "text", "xml") or text_rows_of(batch)
    return batch, np.append(forms.ends[:-1] == forms.starts[1:], False) & bool(is_raw)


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
    room = LONGEST_LINE // max(len(attributes), 1)
    for name, value in attributes.items():
        name = re.sub(r"\W|^(?=\d)|^$", "_", name)[:200]
        while name in written:
            name += "_"
        text = _as_value(value)
        if len(text.encode()) + len(name) > room:
            warn(f"the attribute {name} is cut short where it is too long for a line of vertical text")
            text = _as_value(value[: room // 8])
        written[name] = f' {name}="{text}"'
    return f"<text{''.join(written.values())}>"


def _as_text(text: str) -> str:
    return html.escape(_CONTROLS.sub("\ufffd", text), quote=False)


def _as_value(text: str) -> str:
    """With none but XML's five named entities."""
    return _as_text(" ".join(text.split())).replace('"', "&quot;").replace("'", "&apos;")
