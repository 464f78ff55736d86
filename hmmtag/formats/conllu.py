"""`conllu`: CoNLL-U and CoNLL-U Plus, with the tokens, spaces and paragraphs of the text as it was written."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from hmmtag.base.arrays import Bools, Ints, lengths_of, ranges, run_offsets
from hmmtag.base.errors import HmmtagError, quoted
from hmmtag.formats import writing
from hmmtag.formats.options import FORMATS, ReadOptions, is_number
from hmmtag.formats.writing import Piece, Writer, single_spaced, underscored
from hmmtag.text._scanning import parse_ids
from hmmtag.text.batch import MISSING, Annotations, Batch, SourceText, Tokens, WrittenText, with_missing_marked
from hmmtag.text.chunks import Chunk, last_paragraph_end, peek, whole_sentences
from hmmtag.text.strings import SPACE, Column, Strings, integers, join, replaced, separated, split_at_tabs
from hmmtag.text.tagsets import CONLLU_COLUMNS, is_ud_tag

# By their names, the parts of MISC's attributes: `|Name=value` for each word that has one, and nothing for the others.
Attributes = dict[str, list[Column | Strings | str]]

STANDARD_COLUMNS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
# The columns that tagging can change.
_CHANGEABLE = ("lemma", "upos", "xpos", "feats", "misc")
_DECLARATION = re.compile(r" *# ?global\.columns ?=(.*)")
_BLANK_LINE = re.compile(rb"\n[ \t]*\n")
# What `parse_ids` gives for rows that are not words.
_COMMENT = -1
_NOT_AN_ID = -3


@dataclass(eq=False)
class SourceLines(SourceText):
    """The lines that a batch was read from, which are `data[start:end]`."""

    data: bytes
    start: int
    end: int
    newline: bytes
    # The line that declares the columns in CoNLL-U Plus.
    declaration: bytes
    # Each word's cell in the columns that can change, in their order and as a span of `data`.
    cells: dict[str, Strings]

    @property
    def text(self) -> bytes:
        return self.data[self.start : self.end]

    def of_sentences(self, batch: Batch, first: int, last: int) -> "SourceLines":
        words = slice(batch.bounds[first], batch.bounds[last])
        cells = {name: column.take(words) for name, column in self.cells.items()}
        return replace(self, start=self._byte_before(batch, first), end=self._byte_before(batch, last), cells=cells)

    def _byte_before(self, batch: Batch, sentence: int) -> int:
        """Comments belong to the sentence after them."""
        if sentence == 0:
            return self.start
        blank = _BLANK_LINE.search(self.data, batch.words.ends[batch.bounds[sentence] - 1])
        return blank.end() if blank and sentence < batch.sentence_count else self.end


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, bytes.strip)
    declared = _DECLARATION.match(next((row for row in head if row.strip()), ""))
    names = tuple(declared[1].lower().split()) if declared else STANDARD_COLUMNS
    declaration = f"{declared[0]}\n".encode() if declared else b""
    roles = _roles(names, source, options)
    # `convert` writes tags that are not UD's to XPOS, so it looks there if UPOS is blank.
    may_take_xpos = options.tags == "optional" and not options.column and "xpos" in names
    for chunk in whole_sentences(chunks, last_paragraph_end):
        # Every sentence ends with a blank line, though a file's last may have been typed without.
        data = chunk.data + b"\n" * (last_paragraph_end(chunk.data) < len(chunk.data))
        rows, bounds, cells = _words_in(chunk._replace(data=data), names, {*_CHANGEABLE, *roles.values()})
        words = cells[roles["word"]]
        chunk.refuse(rows, words.starts == words.ends, "this line has no word; fill it in")
        if roles.get("tag") == "upos+feats":
            # `NOUN|Case=Nom`, or the UPOS alone.
            upos, features = cells["upos"], cells["feats"]
            has_both = features.differs_from("") & features.differs_from(MISSING) & upos.differs_from(MISSING)
            cells["upos+feats"] = join(upos, Column.of(["", "|"], has_both), features.only(has_both))
        if may_take_xpos and len(rows):
            may_take_xpos = False
            roles["tag"] = roles["tag"] if cells[roles["tag"]].differs_from(MISSING).any() else "xpos"

        tags, lemmas, xpos, feats = (cells.get(roles.get(role, "")) for role in ("tag", "lemma", "xpos", "feats"))
        start = data.find(declaration) + len(declaration) if chunk.first_line == 1 and declaration in data else 0
        changeable = {name: column for name, column in cells.items() if name in _CHANGEABLE}
        lines = SourceLines(data, start, len(data), chunk.newline, declaration, changeable)
        batch = Batch(words, bounds, tags, source, rows + chunk.first_line, "conllu", roles.get("tag"))
        yield batch._replace(lemmas=lemmas, xpos=xpos, feats=feats, source_text=lines)


def _roles(names: tuple[str, ...], source: str, options: ReadOptions) -> dict[str, str]:
    """The names of the columns that hold the word, and whatever else is wanted."""

    def named(column: int | str) -> str:
        name = names[int(column) - 1] if is_number(column) and int(column) <= len(names) else str(column).lower()
        if not set(name.split("+") if name == "upos+feats" else [name]) <= set(names):
            problem = f"this CoNLL-U has no column {quoted(str(column))}"
            raise HmmtagError(f"{source}: {problem}; give one of {', '.join(names)}, or its number")
        return name

    roles = {"word": named(options.word_column or "form")}
    usual = {"4": "upos", "5": "xpos"}.get(options.usual_column or "", options.usual_column)
    present = next((name for name in ("upos", "xpos") if name in names), None)
    tags = options.column or (usual if usual in (*CONLLU_COLUMNS, *names) else present)
    if options.tags == "required" or (tags and options.tags != "ignored"):
        roles["tag"] = named(tags or "upos")
    if options.lemma_column or (options.lemmas and "lemma" in names):
        roles["lemma"] = named(options.lemma_column or "lemma")
    return roles | {name: name for name in ("xpos", "feats") if options.morphology and name in names}


def _words_in(chunk: Chunk, names: tuple[str, ...], wanted: set[str]) -> tuple[Ints, Ints, dict[str, Strings]]:
    """The rows that hold words, the bounds of their sentences, and their cells in the wanted columns."""
    numbers = [number for number, name in enumerate(names) if name in (names[0], "id", *wanted)]
    rows, widths, found = split_at_tabs(chunk.data, numbers)
    cells = {names[number]: column for number, column in found.items()}
    ids = parse_ids(chunk.data, found[0].starts, found[0].ends)
    if names[0] != "id":
        # Here `#` may be a word.
        is_comment = (ids == _COMMENT) & ((widths != len(names)) | (len(names) == 1))
        own_ids = parse_ids(chunk.data, cells["id"].starts, cells["id"].ends) if "id" in cells else 0
        ids = np.where(is_comment, _COMMENT, own_ids)

    odd_rows = rows[(widths != len(names)) & (ids != _COMMENT)]
    # Spreadsheets pad rows with empty cells, which do no harm.
    texts = chunk.rows() if len(odd_rows) else []
    is_bad = np.array([texts[row].rstrip().count("\t") != len(names) - 1 for row in odd_rows], bool)
    problem = f"CoNLL-U needs {len(names)} tab-separated columns here; mend the line, or name the format with --from"
    chunk.refuse(odd_rows, is_bad, problem)
    chunk.refuse(rows, ids == _NOT_AN_ID, "the first column is not a CoNLL-U word number; mend the line")

    words = np.flatnonzero(ids >= 0)
    blank_lines_before = rows[words] - words
    bounds = run_offsets(blank_lines_before)
    if "id" in cells:
        problem = "words must be numbered 1, 2, 3 ... in each sentence; look for a missing or stray blank line"
        chunk.refuse(rows[words], ids[words] != _word_numbers(bounds), problem)
    return rows[words], bounds, {name: column.take(words) for name, column in cells.items()}


def _word_numbers(bounds: Ints) -> Ints:
    return ranges(np.ones(len(bounds) - 1, np.int64), lengths_of(bounds))


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    lines = batch.source_text
    if not isinstance(lines, SourceLines):
        return Piece(_new_lines(batch, annotations, writer) if batch.sentence_count else b"")
    body = _rewritten(batch, lines, annotations, writer) if annotations.tags and batch.sentence_count else lines.text
    if batch.begins_document and batch.sentence_count:
        first_word = batch.words.starts[0] - lines.start
        if not re.search(rb"(?m)^# ?newdoc\b", body[:first_word]):
            body = _document_comment(batch.source).encode() + body.lstrip()
    body = body if lines.newline == b"\n" else body.replace(b"\n", lines.newline)
    return Piece(body, lines.declaration.replace(b"\n", lines.newline))


def _rewritten(batch: Batch, lines: SourceLines, annotations: Annotations, writer: Writer) -> bytes:
    """The batch's own lines, with the annotations in place of what their columns held."""
    new = _label_cells(annotations, writer)
    added = _attributes(annotations)
    for name in sorted({*new, *(["misc"] if added else [])} - lines.cells.keys()):
        problem = f"global.columns has no {name.upper()} to write to"
        raise HmmtagError(f"{batch.source}:1: {problem}; add that column, or use --to tsv")
    if added or ("misc" in lines.cells and b"Confidence=" in lines.text):
        # What is added comes last, in place of what an earlier run left. A confidence also goes with its tag.
        numbers, cells = lines.cells["misc"].distinct()
        kept = [_without(cell, names) for cell in cells.tolist() for names in ({*added}, {*added, "Confidence"})]
        new["misc"] = _misc({"": [Column.of(kept, 2 * numbers + writing.has_new_tag(batch, annotations))], **added})

    names = [name for name in lines.cells if name in new]
    last_ends = lines.cells[names[-1]].ends
    # Before each new cell comes all that lay between it and the cell replaced before it.
    starts = np.append(lines.start, last_ends[:-1])
    parts: list[Column | Strings] = []
    for name in names:
        parts += [Strings(lines.data, starts, lines.cells[name].starts), new[name]]
        starts = lines.cells[name].ends
    return join(*parts).data + lines.data[last_ends[-1] : lines.end]


def _without(misc: str, names: set[str]) -> str:
    return "".join(f"|{part}" for part in misc.split("|") if part.partition("=")[0] not in ("", MISSING, *names))


def _label_cells(annotations: Annotations, writer: Writer) -> dict[str, Column]:
    """Those of LEMMA, UPOS, XPOS and FEATS that the annotations fill, by their names in lower case."""
    columns = {}
    if annotations.lemmas is not None:
        columns["lemma"] = Column(single_spaced(with_missing_marked(annotations.lemmas, "") or annotations.lemmas))
    if annotations.tags:
        by_tag = [_tag_cells(tag, writer) for tag in annotations.tags.names]
        for name in {name for cells in by_tag for name in cells}:
            columns[name] = Column.of([cells.get(name, MISSING) for cells in by_tag], annotations.tags.numbers)
    if annotations.xpos and not (annotations.tags and writer.column == "xpos"):
        columns["xpos"] = annotations.xpos.column(underscored)
    if annotations.feats:
        columns["feats"] = annotations.feats.column(_sorted_features)
    return columns


def _tag_cells(tag: str, writer: Writer) -> dict[str, str]:
    column = "xpos" if writer.keeps_upos_valid and not is_ud_tag(tag) else writer.column
    if column != "upos+feats":
        return {column: underscored(tag)}
    upos, _, features = tag.partition("|")
    return {"upos": underscored(upos) or MISSING, "feats": _sorted_features(features)}


@lru_cache(10_000)
def _sorted_features(features: str) -> str:
    parts = (feature.partition("=") for feature in underscored(features).split("|") if feature)
    listed = (name + equals + ",".join(sorted(values.split(","), key=str.lower)) for name, equals, values in parts)
    return "|".join(sorted(listed, key=str.lower)) or MISSING


def _attributes(annotations: Annotations, touches_next: Bools | None = None, offsets: Ints | None = None) -> Attributes:
    attributes: Attributes = {}
    if annotations.confidence is not None:
        attributes["Confidence"] = ["|Confidence=", writing.confidence_column(annotations.confidence)]
    if touches_next is not None:
        attributes["SpaceAfter"] = [Column.of(["", "|SpaceAfter=No"], touches_next)]
    if offsets is not None:
        attributes["TokenRange"] = ["|TokenRange=", integers(offsets[:, 0]), ":", integers(offsets[:, 1])]
    if annotations.unknown is not None:
        attributes["Unknown"] = [Column.of(["", "|Unknown=Yes"], annotations.unknown)]
    return attributes


def _misc(attributes: Attributes) -> Column:
    """Each word's attributes between bars, or `_` if it has none."""
    first, *others = [part for parts in attributes.values() for part in parts]
    cells, choices = first if isinstance(first, Column) and not others else (join(first, *others), None)
    is_empty = cells.starts == cells.ends
    starts = np.where(is_empty, len(cells.data), cells.starts + 1)
    return Column(Strings(cells.data + MISSING.encode(), starts, np.where(is_empty, starts + 1, cells.ends)), choices)


def _new_lines(batch: Batch, annotations: Annotations, writer: Writer) -> bytes:
    ids = _word_numbers(batch.bounds)
    tokens = batch.typed()
    typed = tokens.spellings or tokens.forms
    # Running text may go on in the next batch.
    following = typed.data[typed.ends[-1] : typed.ends[-1] + 4].decode(errors="ignore")
    is_last_touching = batch.format in ("lines", "text", "xml") and bool(following) and not SPACE.match(following)
    touches_next = np.append(tokens.touches()[:-1], is_last_touching)

    # A token of one word is spelled as that word, which may have been joined across two lines.
    forms, word_touches = batch.words, touches_next
    range_lines: Column | str = ""
    multiword = np.flatnonzero(lengths_of(tokens.bounds) > 1)
    if len(multiword):
        firsts, lasts = tokens.bounds[multiword], tokens.bounds[multiword + 1] - 1
        whole = single_spaced(typed.take(multiword).compacted())
        forms = replaced(batch.words.take(tokens.bounds[:-1]), multiword, whole)
        offsets = None if batch.offsets is None else batch.offsets[firsts]
        misc = _misc(_attributes(Annotations(), touches_next[multiword], offsets))
        lines = join(integers(ids[firsts]), "-", integers(ids[lasts]), "\t", whole, "\t_" * 7 + "\t", misc, "\n")
        range_lines = Column.sparse(lines, firsts, len(ids))
        # Only a token says whether a space follows it, so the words under a range line do not.
        word_touches = (touches_next & (lengths_of(tokens.bounds) == 1)).repeat(lengths_of(tokens.bounds))

    labels = _label_cells(annotations, writer)
    cells: list[Column | Strings | str] = [
        Column(integers(np.arange(ids.max() + 1, dtype=np.int64)), ids),
        batch.words,
        *(labels.get(name, MISSING) for name in ("lemma", "upos", "xpos", "feats")),
        "_\t_\t_",
        _misc(_attributes(annotations, word_touches, batch.offsets)),
    ]
    comments = Column.sparse(_comments(batch, forms, touches_next, writer), batch.bounds[:-1], len(ids))
    return join(comments, range_lines, *separated(cells, "\t"), Column.of(["\n", "\n\n"], batch.ends_sentence())).data


def _comments(batch: Batch, forms: Strings, touches_next: Bools, writer: Writer) -> Strings:
    """The lines above each sentence."""
    bounds = batch.bounds if batch.tokens is None else np.searchsorted(batch.tokens.bounds, batch.bounds)
    is_followed_by_space = ~touches_next
    is_followed_by_space[bounds[1:] - 1] = False
    tokens = join(forms, Column.of(["", " "], is_followed_by_space))
    texts = Strings(tokens.data, tokens.starts[bounds[:-1]], tokens.ends[bounds[1:] - 1])
    numbers = batch.sentences_before + 1 + np.arange(batch.sentence_count, dtype=np.int64)
    has_paragraphs = writer.structure and batch.paragraphs is not None
    paragraphs = Column.of(["", "# newpar\n"], batch.paragraphs) if has_paragraphs else ""

    # Each row of a table of texts is a document, and so is each of several inputs.
    names = {0: batch.source} if batch.begins_document else {}
    if records := writing.text_rows_of(batch):
        rows = zip(pairwise(records.bounds.tolist()), records.lines.tolist())
        names = {first: f"{batch.source}:{line}" for (first, last), line in rows if first < last}
    lines = Strings.of(list(map(_document_comment, names.values())))
    documents = Column.sparse(lines, np.array(list(names), np.int64), batch.sentence_count)
    return join(documents, paragraphs, "# sent_id = ", integers(numbers), "\n# text = ", texts, "\n")


def _document_comment(name: str) -> str:
    return f"# newdoc id = {writing.printable(name)}\n"


_RANGE_OR_EMPTY_NODE = -2


def written_text(batch: Batch) -> WrittenText:
    """The spacing is that of `# text` where that spells the sentence's tokens, and otherwise that of `SpaceAfter`."""
    assert isinstance(batch.source_text, SourceLines)
    # With a newline in front, every comment follows one.
    data = b"\n" + batch.source_text.text
    ids, cells = split_at_tabs(data, [0, 1])[2].values()
    token_rows, word_bounds = _find_tokens(ids)
    forms = cells.take(token_rows)
    bounds = np.searchsorted(word_bounds, batch.bounds)

    def tokens_with(pattern: bytes, rows: Ints, last_rows: Ints) -> Bools:
        found = np.searchsorted(ids.starts, _places(pattern, data), "right") - 1
        return np.searchsorted(found, rows) < np.searchsorted(found, last_rows, "right")

    # A multiword token's words stand in the rows after its own.
    word_counts = lengths_of(word_bounds)
    last_rows = token_rows + word_counts * (word_counts > 1)

    sentence_starts = forms.starts[bounds[:-1]]
    starts_paragraph = np.zeros(batch.sentence_count + 1, bool)
    starts_paragraph[np.searchsorted(sentence_starts, _places(rb"\n# ?new(?:par|doc)\b", data))] = True

    written = WrittenText(
        Tokens(forms, word_bounds),
        bounds,
        space_after=~tokens_with(b"SpaceAfter=No", token_rows, token_rows),
        starts_paragraph=starts_paragraph[:-1],
        is_typo=tokens_with(b"Typo=Yes", token_rows, last_rows),
        lacks_space=tokens_with(b"CorrectSpaceAfter=Yes", token_rows, last_rows),
    )
    _follow_text_comments(written, data, sentence_starts)
    return written


def with_spacing(batch: Batch) -> tuple[Batch, Bools]:
    """A batch of any format with its tokens and paragraphs, and whether each token touches the next."""
    if not batch.sentence_count:
        return batch, np.zeros(0, bool)
    if isinstance(batch.source_text, SourceLines):
        written = written_text(batch)
        return batch._replace(tokens=written.tokens, paragraphs=written.starts_paragraph), ~written.space_after
    is_raw = batch.tokens is not None or FORMATS[batch.format].is_prose or writing.text_rows_of(batch)
    return batch, batch.typed().touches() & bool(is_raw)


def _places(pattern: bytes, data: bytes) -> Ints:
    return np.array([match.start() for match in re.finditer(pattern, data)], np.int64)


def _find_tokens(ids: Strings) -> tuple[Ints, Ints]:
    """The row of each token, and the bounds of the tokens' words. A range that fits no words is passed over."""
    numbers = parse_ids(ids.data, ids.starts, ids.ends)
    word_rows = np.flatnonzero(numbers >= 0)
    rows = np.flatnonzero(numbers == _RANGE_OR_EMPTY_NODE)
    kinds, names = ids.take(rows).distinct()
    spans = [(re.findall(r"^(\d{1,9})-(\d{1,9})$", name) or [(0, 0)])[0] for name in names.tolist()]
    lows, highs = np.array(spans, np.int64).reshape(-1, 2)[kinds].T
    firsts = np.searchsorted(word_rows, rows)
    lasts = firsts + highs - lows
    word_numbers = np.append(numbers[word_rows], -1)
    fits = (lows <= highs) & (word_numbers[firsts] == lows) & (word_numbers.take(lasts, mode="clip") == highs)
    fits[1:] &= firsts[1:] > np.maximum.accumulate(np.where(fits, lasts, -1))[:-1]
    word_rows[firsts[fits]] = rows[fits]
    begins_token = np.ones(len(word_rows) + 1, bool)
    begins_token[ranges(firsts[fits] + 1, (highs - lows)[fits])] = False
    return word_rows[begins_token[:-1]], np.flatnonzero(begins_token)


def _follow_text_comments(written: WrittenText, data: bytes, sentence_starts: Ints) -> None:
    """Correct `space_after` in the few sentences whose `# text` differs from what `SpaceAfter` gives."""
    spans = np.array([text.span(1) for text in re.finditer(rb"\n# ?text ?= *([^\n]*)", data)], np.int64).reshape(-1, 2)
    spans = spans[spans[:, 0] < sentence_starts.max(initial=0)]
    texts = Strings(data, spans[:, 0].copy(), spans[:, 1].copy())
    sentences = np.searchsorted(sentence_starts, texts.starts)
    for number in np.flatnonzero(texts.hashes() != written.sentences().hashes()[sentences]).tolist():
        first, last = written.bounds[sentences[number] : sentences[number] + 2]
        spacing = _spacing_in(texts[number], written.tokens.forms.take(slice(first, last)).tolist())
        if spacing is not None:
            written.space_after[first : last - 1] = spacing[:-1]


def _spacing_in(text: str, forms: list[str]) -> list[bool] | None:
    """Whether a space follows each form, or None if `text` is not these forms."""
    spacing = []
    at = 0
    for form in forms:
        if not text.startswith(form, at):
            return None
        at += len(form)
        spacing.append(bool(SPACE.match(text, at)))
        while SPACE.match(text, at):
            at += 1
    return spacing if at == len(text) else None
