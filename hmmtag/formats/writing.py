"""What every format's writer is given, and what it gives back."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from hmmtag.base.arrays import Bools, Floats, Ints
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats.options import FORMATS
from hmmtag.text.batch import MISSING, Annotations, Batch, Labels
from hmmtag.text.strings import SPACE, Column, Strings, holding, matching, replaced, rewritten

if TYPE_CHECKING:
    from hmmtag.formats.tables.records import Records

# Every space begins with one of these bytes.
_SPACE_BYTES = bytes(range(33)) + b"\xc2\xe1\xe2\xe3\xef"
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
        is_spaced = self.format in ("slash", "tokens")
        if batch.is_spaceless or not (is_spaced or self.format == "conllu" != batch.format):
            return batch, None
        places = matching(batch.words, SPACE.pattern if is_spaced else _STRAY_SPACE, _SPACE_BYTES)
        if not len(places):
            return batch._replace(is_spaceless=is_spaced), None
        mended = Strings.of(list(map(underscored if is_spaced else _single_spaced, batch.words.take(places).tolist())))
        batch = batch._replace(words=replaced(batch.words, places, mended), tokens=batch.typed())
        if is_spaced:
            return batch, f"{batch.place(places[0])}: spaces inside words are written as _; use --to tsv to keep them"
        return batch, f"{batch.place(places[0])}: stray spaces in words are dropped; use --to jsonl to keep them"

    def check_reversible(self, batch: Batch) -> None:
        """Refuse words that this format's reader would read as something else."""
        if pattern := FORMATS[self.format].misread_words:
            self.refuse(batch, "word", batch.words, matching(batch.words, pattern))

    def refuse(self, batch: Batch, what: str, values: Strings, places: Ints, advice: str = "use --to jsonl") -> None:
        """Raise an error on the first of these words, if there are any. `values` holds each word's `what`."""
        if len(places):
            problem = f"{self.format} cannot hold the {what} {quoted(values[places[0]])}"
            raise HmmtagError(f"{batch.place(places[0])}: {problem}; {advice}")

    def refuse_tags(self, batch: Batch, tags: Labels | None, pattern: str, advice: str = "use --to jsonl") -> None:
        if tags and re.search(pattern, "".join(tags.names)):
            self.refuse(batch, "tag", tags.strings(), matching(tags.strings(), pattern), advice)

    def refuse_spaces(self, batch: Batch, tags: Labels | None = None) -> None:
        """For the formats with spaces between the words."""
        advice = "use --to tsv or --to jsonl"
        if not batch.is_spaceless:
            self.refuse(batch, "word", batch.words, matching(batch.words, SPACE.pattern, _SPACE_BYTES), advice)
        self.refuse_tags(batch, tags, SPACE.pattern, advice)

    def refuse_cell_breaks(self, batch: Batch, annotations: Annotations) -> None:
        """For the formats with a line for each word: no word, lemma or tag may have a tab or a line end in it."""
        # Words that were read from such a format have none.
        if not batch.is_spaceless and batch.format not in ("tsv", "conllu"):
            self.refuse(batch, "word", batch.words, holding(batch.words, b"\t\n\r"))
        if annotations.lemmas:
            self.refuse(batch, "lemma", annotations.lemmas, holding(annotations.lemmas, b"\t\n\r"))
        for labels in annotations.tags, annotations.xpos, annotations.feats:
            self.refuse_tags(batch, labels, "[\t\n\r]")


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
    return cast("Records", batch.source_text) if getattr(batch.source_text, "text_field", None) else None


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


def underscored(text: str) -> str:
    return SPACE.sub("_", text)


def single_spaced(cells: Strings) -> Strings:
    """With no stray white space."""
    return rewritten(cells, _SPACE_BYTES, _single_spaced)


def _single_spaced(text: str) -> str:
    return (" ".join(SPACE.sub(" ", text).split()) or MISSING) if re.search(_STRAY_SPACE, text) else text
