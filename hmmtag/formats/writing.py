"""What every format's writer is given, and what it gives back."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Ints
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.registry import FORMATS
from hmmtag.text._scanning import find_spaces
from hmmtag.text.annotations import Annotations, Labels
from hmmtag.text.batch import MISSING, Batch
from hmmtag.text.columns import Column, holding, replaced
from hmmtag.text.normalize import SPACE
from hmmtag.text.strings import Strings

if TYPE_CHECKING:
    from hmmtag.formats.tables.records import Records

_CELL_BREAKS = b"\t\n\r"
# White space that no cell of CoNLL-U may have: at an end, twice in a row, or one that ends a line or a cell.
_STRAY_SPACE = f"[\t-\r\x1c-\x1e\x85\u2028\u2029]|^{SPACE.pattern}|{SPACE.pattern}$|{SPACE.pattern}{{2}}"


class Piece(NamedTuple):
    """A batch as text. An output has its pieces' header once, at the top."""

    body: bytes
    header: bytes = b""
    # What closes the output of this source, after its last piece.
    footer: bytes = b""
    # What comes before the body if this is the first piece of its source, and what does if it is not.
    opening: bytes = b""
    continuation: bytes = b""
    # The rest of a body that is too large to hold at once.
    more: Iterable[bytes] = ()
    input_number: int = 0
    source: str = "<input>"
    format: str = "slash"


class Writer(NamedTuple):
    format: str
    separator: str = "/"
    # The CoNLL-U column for the tags, and whether a tag that is not UD's goes to XPOS instead.
    column: str = "upos"
    keeps_upos_valid: bool = False
    # Whether paragraphs, touching tokens and multiword tokens are marked.
    structure: bool = False

    def piece(self, batch: Batch, annotations: Annotations) -> Piece:
        """With no tags, CoNLL-U input is written as it came. The batch's offsets are written too."""
        piece: Piece = FORMATS[self.format].module().write(batch, annotations, self)
        return piece._replace(input_number=batch.input_number, source=batch.source, format=self.format)

    def without_spaces(self, batch: Batch) -> tuple[Batch, str | None]:
        """The batch with the spaces in words mended as this format needs, and a warning if there were any."""
        if self.format in ("slash", "tokens"):
            return _respaced(batch, underscored, "spaces inside words are written as _; use --to tsv to keep them")
        if self.format == "conllu" and batch.format != "conllu":
            return _respaced(batch, single_spaced, "stray spaces in words are dropped; use --to jsonl to keep them")
        return batch, None

    def check_reversible(self, batch: Batch) -> None:
        """Refuse words that this format's reader would read as something else."""
        check = getattr(FORMATS[self.format].module(), "check_reversible", None)
        if check:
            check(batch, self)

    def refuse(self, batch: Batch, what: str, values: Labels, is_bad: Callable[[str], object], advice: str) -> None:
        """Raise an error on the first word whose value, its `what`, is bad."""
        bad = [number for number, name in enumerate(values.names) if is_bad(name)]
        if bad:
            places = np.flatnonzero(np.isin(values.numbers, bad))
            self.refuse_any(batch, what, values.strings(), places, advice)

    def refuse_any(self, batch: Batch, what: str, values: Strings, places: Ints, advice: str) -> None:
        """Raise an error on the first of these words, if there are any."""
        if len(places):
            problem = f"{self.format} cannot hold the {what} {quoted(values[places[0]])}"
            raise HmmtagError(f"{batch.place(places[0])}: {problem}; {advice}")

    def refuse_cell_breaks(self, batch: Batch, annotations: Annotations) -> None:
        """For the formats with a line for each word: no word, lemma or tag may have a tab or a line end in it."""
        # Words that were read from such a format have none.
        if not batch.is_spaceless and batch.format not in ("tsv", "conllu"):
            self.refuse_any(batch, "word", batch.words, holding(batch.words, _CELL_BREAKS), "use --to jsonl")
        if annotations.lemmas:
            self.refuse_any(
                batch, "lemma", annotations.lemmas, holding(annotations.lemmas, _CELL_BREAKS), "use --to jsonl"
            )
        for labels in filter(None, (annotations.tags, annotations.xpos, annotations.feats)):
            self.refuse(batch, "tag", labels, re.compile(r"[\t\n\r]").search, "use --to jsonl")

    def refuse_outer_spaces(self, batch: Batch) -> None:
        """For the formats whose readers trim cells."""
        words = Labels.of(batch.words)
        self.refuse(batch, "word", words, lambda word: SPACE.search(word[0] + word[-1]), "use --to jsonl")


def as_one_text(pieces: Iterable[Piece], takes_folder: bool = True) -> Iterator[bytes]:
    """The text of an output. Unless the command `takes_folder`, no error advises that."""
    or_folder = ", or give each input its own output with -o FOLDER/" * takes_folder
    previous = None
    header_if_empty = b""
    for piece in pieces:
        if not piece.body:
            header_if_empty = piece.header or header_if_empty
            continue
        is_first = previous is None or (piece.source, piece.input_number) != (previous.source, previous.input_number)
        if previous is None:
            yield piece.header
        elif piece.format != previous.format:
            problem = f"this would be written as {piece.format}, but the input before as {previous.format}"
            raise HmmtagError(f"{piece.source}: {problem}; choose one format with --to{or_folder}")
        elif piece.header.split() != previous.header.split():
            problem = "its columns differ from those of the input before"
            raise HmmtagError(f"{piece.source}: {problem}; use --to jsonl or --keep-columns{or_folder}")
        elif is_first:
            yield previous.footer
        yield (piece.opening if is_first else piece.continuation) + piece.body
        yield from piece.more
        previous = piece._replace(body=b"")
    yield header_if_empty if previous is None else previous.footer


def text_rows_of(batch: Batch) -> "Records | None":
    """The records whose text the batch holds, if it is from a column of text."""
    if batch.source_text is None:
        return None
    from hmmtag.formats.tables.records import Records

    return batch.source_text if isinstance(batch.source_text, Records) and batch.source_text.text_field else None


def has_new_tag(batch: Batch, annotations: Annotations) -> Bools:
    """[word]: whether its tag is not the input's, so that a confidence which came with that is out of date."""
    if not annotations.tags or batch.tags is None:
        return np.full(len(batch.words), bool(annotations.tags))
    return ~batch.tags.differs_from(MISSING) & ~annotations.tags.is_missing()


def confidence_column(confidence: Floats) -> Column:
    """To four places. With three, a spreadsheet in German would take the point for a mark of thousands."""
    return Column(_ten_thousandths(), np.rint(np.nan_to_num(confidence).clip(0, 1) * 10_000).astype(np.int64))


@cache
def _ten_thousandths() -> Strings:
    return Strings.of([f"0.{number:04}" for number in range(10_000)] + ["1.0000"])


def printable(name: str) -> str:
    """A file's name on one line, whatever bytes it has."""
    return " ".join(name.encode(errors="replace").decode().split())


def words_with_spaces(batch: Batch) -> Ints:
    words = batch.words
    return np.zeros(0, np.int64) if batch.is_spaceless else find_spaces(words.data, words.starts, words.ends)


def _respaced(batch: Batch, mend: Callable[[str], str], warning: str) -> tuple[Batch, str | None]:
    places = words_with_spaces(batch)
    words = batch.words.take(places).tolist()
    mended = list(map(mend, words))
    if mended == words:
        return batch, None
    first = next(place for place, word, other in zip(places, words, mended) if word != other)
    batch = batch._replace(words=replaced(batch.words, places, Strings.of(mended)), tokens=batch.typed())
    return batch, f"{batch.place(first)}: {warning}"


def underscored(text: str) -> str:
    return SPACE.sub("_", text)


def single_spaced_cells(cells: Strings) -> Strings:
    is_empty = cells.starts == cells.ends
    places = np.append(find_spaces(cells.data, cells.starts, cells.ends), np.flatnonzero(is_empty))
    if not len(places):
        return cells
    return replaced(cells, places, Strings.of(list(map(single_spaced, cells.take(places).tolist()))))


def single_spaced(text: str) -> str:
    """With no stray white space, and never empty."""
    return (" ".join(SPACE.sub(" ", text).split()) if re.search(_STRAY_SPACE, text) else text) or "_"
