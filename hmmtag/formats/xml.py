"""`xml`: prose with XML or HTML markup. It is written back as it was typed, with an element around each word.

The steps of reading it are in `markup/`: `parsers` finds its parts, `outline` says what is read and in which order,
and `words` cuts that and finds each token in the document.
"""

import re
import unicodedata
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints, chosen_rows, lengths_of, offsets_of, ranges, run_offsets
from hmmtag.base.errors import HmmtagError
from hmmtag.formats.markup.outline import Role, Segment, segments_of, without_attributes
from hmmtag.formats.markup.parsers import Kind
from hmmtag.formats.markup.words import CutProse, cut_prose
from hmmtag.formats.options import NAMED_COLUMNS, ReadOptions, is_number
from hmmtag.formats.vrt import LONGEST_LINE, Markup, has_text_tags
from hmmtag.formats.writing import Piece, Writer, confidence_column
from hmmtag.text.annotations import Annotations
from hmmtag.text.batch import MISSING, Batch, SourceText
from hmmtag.text.chunks import Chunk, peek
from hmmtag.text.columns import Column, holding, join, join_groups, replaced, rewritten
from hmmtag.text.offsets import code_points
from hmmtag.text.strings import Strings
from hmmtag.text.tagsets import is_ud_tag
from hmmtag.tokenizer.splitter import Splitter


class Document(SourceText):
    def __init__(self, segment: Segment, cut: CutProse) -> None:
        # A batch may be put aside in a file, which a parser cannot.
        self.segment = segment._replace(text_of=str)
        self.cut = cut

    def cuts(self, batch: Batch) -> Ints:
        return np.array([0, batch.sentence_count], np.int64)


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, lambda head: not options.is_among_several)
    has_own_texts = has_text_tags(head)
    splitter = options.splitter or Splitter()
    characters_before = 0
    for segment in segments_of(chunks, source, options):
        cut = cut_prose(segment, splitter, options.structure)
        batch = cut.batch
        if options.tags == "required" or (options.tags != "ignored" and len(cut.own_tokens)):
            batch = _with_labels(cut, options)
        if options.offsets:
            spans = np.stack([cut.starts, cut.ends], axis=1).repeat(lengths_of(batch.typed().bounds), axis=0)
            batch = batch._replace(offsets=characters_before + code_points(segment.chunk.data, spans))
            characters_before += len(segment.chunk.data.decode())
        if options.to == "xml":
            batch = batch._replace(source_text=Document(segment, cut))
        elif options.to in (None, "vrt") and options.tags != "required":
            batch = batch._replace(source_text=Markup(*_vertical_markup(segment, cut), None, has_own_texts))
        yield batch


def _with_labels(cut: CutProse, options: ReadOptions) -> Batch:
    """From the attributes of `<w>` and `<pc>`. Of a word in several parts, the first speaks."""
    by_token = dict(zip(cut.own_tokens[::-1].tolist(), cut.own.attributes[::-1]))
    rows = [by_token.get(token, {}) for token in range(len(cut.starts))]
    counts = lengths_of(cut.batch.typed().bounds).tolist()

    def values(attribute: str) -> list[str]:
        found = []
        for row, count in zip(rows, counts):
            value = row.get(attribute, "")
            found += [value] if count == 1 else value.split("+") if value.count("+") == count - 1 else [""] * count
        return [value.strip() or MISSING for value in found]

    def column(attribute: str) -> Strings | None:
        return Strings.of(values(attribute)) if any(attribute in row for row in rows) else None

    name = options.column or options.usual_column
    is_attribute = name and name not in NAMED_COLUMNS and not is_number(name)
    attribute = name if name and is_attribute and (options.column or column(name)) else "pos"
    labels = values(attribute)
    if name == "upos+feats":
        labels = [tag if MISSING in (tag, msd) else f"{tag}|{msd}" for tag, msd in zip(labels, values("msd"))]
    return cut.batch._replace(
        tags=Strings.of(labels) if options.tags == "required" or column(attribute) else None,
        column=name if attribute != "pos" or name == "upos+feats" else None,
        lemmas=column(options.lemma_column or "lemma") if options.lemmas or options.lemma_column else None,
        feats=column("msd") if options.morphology or (options.to == "conllu" and options.tags == "optional") else None,
    )


# The order of the lines between two words.
_INSIDE_BEFORE, _CLOSED_EARLY, _SENTENCE_END, _BETWEEN, _SENTENCE_START, _OPENED_AGAIN, _INSIDE_AFTER = range(7)
_SLOT_COUNT = 7
_LINE_BREAKS = re.compile(r"[\x00-\x1f\x85\u2028\u2029]\s*")
_SUSPECT_IN_TAGS = bytes(range(32)) + b"\xc2\xe2?"
_DECLARED_ENCODING = re.compile(r"""^(<\?xml\s.*encoding\s*=\s*["'])(?!(?i:utf-8))[\w.-]+""")


def _vertical_markup(segment: Segment, cut: CutProse) -> tuple[Strings, Ints]:
    """The document's tags as lines between the words of vertical text, with `<s>` around each sentence.

    An element that begins or ends in the middle of a sentence is written inside `<s>`. If it runs on into the next
    sentence, it is closed and opened again. Any other element is written between the sentences.
    """
    parts, order, bounds = segment.parts, cut.order, cut.batch.bounds
    is_written = (parts.kinds >= int(Kind.OPENING)) & ~segment.outline.is_skipped & ~parts.have(Role.UNWRITTEN)
    items = np.flatnonzero(is_written[order])
    tags = order[items]
    opens = parts.are(Kind.OPENING)[tags]
    closes = parts.are(Kind.CLOSING)[tags]
    # A tag inside a word, as in `<b>O</b>wls`, goes before the word if it opens an element, and else after it.
    ended, begun = cut.last_items.searchsorted(items), cut.first_items.searchsorted(items)
    words_before = cut.batch.typed().bounds[np.maximum.accumulate(np.where(opens, ended, begun))]

    # [tag]: the number of its partner among the tags. One that has none stands for itself.
    numbers = np.full(len(order) + 1, -1, np.int64)
    numbers[tags] = np.arange(len(tags))
    partners = numbers[parts.partners[tags]]
    is_paired = partners >= 0
    partners = np.where(is_paired, partners, np.arange(len(tags)))

    # The bound at or after each tag.
    edges = bounds.searchsorted(words_before)
    is_at_edge = bounds[edges] == words_before
    breaks_before = offsets_of(segment.outline.is_break[order])[items]
    holds_no_block = is_paired & ~segment.outline.is_break[tags] & (breaks_before == breaks_before[partners])
    is_word = parts.have(Role.WORD)[tags] & (words_before != words_before[partners])
    is_inner = holds_no_block & (~is_at_edge | ~is_at_edge[partners] | is_word)
    is_in_own_sentence = np.append(False, cut.is_own_sentence)[edges] & ~is_at_edge
    # An outer element's tag in the middle of one of our sentences waits for its end.
    waits = (opens | closes) & ~is_inner & ~is_at_edge & ~is_in_own_sentence
    slots = np.where(is_inner & is_at_edge, np.where(opens, _INSIDE_AFTER, _INSIDE_BEFORE), _BETWEEN)
    keys = [_SLOT_COUNT * np.where(waits, bounds[edges], words_before) + slots]
    lines = [_on_one_line(parts.spelled.take(tags))]

    # Sentences that the document does not mark get tags of ours.
    unmarked = np.flatnonzero(~cut.is_own_sentence)
    keys += [_SLOT_COUNT * bounds[unmarked] + _SENTENCE_START, _SLOT_COUNT * bounds[unmarked + 1] + _SENTENCE_END]
    lines.append(Strings.of(["<s>", "</s>"]).take(np.repeat([0, 1], len(unmarked))))

    # For each time that an inner element runs across a bound: its opening tag, and the bound.
    counts = (edges[partners] - edges - is_at_edge).clip(0) * (is_inner & opens)
    if counts @ (lines[0].ends - lines[0].starts) > 4 * len(segment.chunk.data) + limits.MEGABYTE:
        raise segment.chunk.error(0, "too many inline elements run across sentences for vertical text; use --to xml")
    crossing, crossed = np.arange(len(tags)).repeat(counts), ranges(edges + is_at_edge, counts)
    reopened = [without_attributes(tag, {"xml:id", "id"}) for tag in lines[0].take(crossing).tolist()]
    keys += [_SLOT_COUNT * bounds[crossed[::-1]] + _CLOSED_EARLY, _SLOT_COUNT * bounds[crossed] + _OPENED_AGAIN]
    lines += [lines[0].take(partners[crossing[::-1]]).compacted(), Strings.of(reopened)]

    all_keys = np.concatenate(keys)
    in_order = np.argsort(all_keys, kind="stable")
    places = (2 * (all_keys // _SLOT_COUNT) - (all_keys % _SLOT_COUNT <= _SENTENCE_END)).clip(0)
    return Strings.joined(lines).take(in_order), places[in_order]


def _on_one_line(tags: Strings) -> Strings:
    """The output is UTF-8, whatever the document declared."""
    tags = rewritten(tags, _SUSPECT_IN_TAGS, lambda tag: _DECLARED_ENCODING.sub(r"\1UTF-8", _LINE_BREAKS.sub(" ", tag)))
    long = np.flatnonzero(tags.ends - tags.starts > LONGEST_LINE)
    return replaced(tags, long, Strings.of(list(map(_shortened, tags.take(long).tolist())))) if len(long) else tags


def _shortened(markup: str) -> str:
    """Without its long values, such as a picture's data."""
    if markup[1] in "!?":
        return "<!-- -->" if markup[1:3] != "!D" else markup
    return re.sub(r"""=\s*("[^"]*"|'[^']*')""", lambda value: value[0] if len(value[0]) < 1000 else '=""', markup)


_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SUSPECT_BYTES = bytes(range(32)) + b'&<>"\xef'
# What stands before and after a tag, outside a CDATA section and inside one.
_SECTIONS = ("", ""), ("]]>", "<![CDATA[")
# Further parts of one word get no labels, which would make the output quadratic.
MOST_LABELLED_PARTS = 10


class _Runs(NamedTuple):
    """The stretches of the document that each get an element. Every field has an item for each."""

    starts: Ints
    ends: Ints
    # Its group of tokens, and whether it lies in a CDATA section.
    groups: Ints
    is_literal: Bools


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    document = batch.source_text
    if not isinstance(document, Document):
        raise HmmtagError(f"{batch.source}: --to xml writes a whole document of XML; try --to vrt")
    chunk = document.segment.chunk
    data = _annotated(batch, annotations, document.segment, document.cut) if batch.sentence_count else chunk.data
    # What the document's encoding lacks becomes a character reference.
    data = data if chunk.encoding == "utf-8" else data.decode().encode(chunk.encoding, "xmlcharrefreplace")
    return Piece(data, chunk.byte_order_mark)


def _annotated(batch: Batch, annotations: Annotations, segment: Segment, cut: CutProse) -> bytes:
    """In UTF-8. The words of a group share an element, with + between their values."""
    data = segment.chunk.data
    token_groups, runs = _runs(segment, cut)
    bounds = batch.typed().bounds[run_offsets(token_groups)]
    values = _values(batch, annotations, bounds)

    is_first, is_last = np.diff(runs.groups, prepend=-1) != 0, np.diff(runs.groups, append=-1) != 0
    parts = Column.of([' part="M"', ' part="F"', ' part="I"', ""], 2 * is_first + is_last)
    attributes = _attributes(values | {"norm": _norms(batch, bounds, runs.groups[~is_first])}, runs.groups)
    prefix = segment.dialect.prefix
    is_punctuation = _are_punctuation(batch, annotations)[bounds[runs.groups]]
    # A CDATA section cannot hold an element, so it is closed and opened again on both sides of each tag.
    choices = 2 * runs.is_literal + is_punctuation
    opening = Column.of([f"{end}<{prefix}{name}" for end, _ in _SECTIONS for name in ("w", "pc")], choices)
    closing = Column.of([f"{end}</{prefix}{name}>{start}" for end, start in _SECTIONS for name in ("w", "pc")], choices)
    typed = Strings(data, runs.starts, runs.ends)
    elements = join(opening, attributes, parts, Column.of([">", "><![CDATA["], runs.is_literal), typed, closing)

    own = np.flatnonzero(cut.own_tokens >= 0)
    own_groups = token_groups[cut.own_tokens[own]]
    own_tags = segment.parts.typed.take(cut.order[cut.own.openings[own]])
    bare_tags = []
    for tag, element, group in zip(own_tags.tolist(), own.tolist(), own_groups.tolist()):
        old = cut.own.attributes[element]
        is_stale = "cert" in old and "pos" in values and values["pos"][group] != _as_attribute(old.get("pos", ""))
        bare_tags.append(without_attributes(tag, {*values, "cert"} if is_stale else set(values))[:-1])
    new = Strings.joined([elements, join(Strings.of(bare_tags), _attributes(values, own_groups), ">")])

    starts, ends = np.append(runs.starts, own_tags.starts), np.append(runs.ends, own_tags.ends)
    order = np.argsort(starts, kind="stable")
    kept_starts = np.append(0, ends[order])
    return join(Strings(data, kept_starts[:-1], starts[order]), new.take(order)).data + data[kept_starts[-1] :]


def _runs(segment: Segment, cut: CutProse) -> tuple[Ints, _Runs]:
    """Each token's group, and the runs of those that have no element yet. A group that a tag cuts through has several.

    No element can begin or end inside an entity, or inside the likes of TEI's `<ex>`. Tokens in one are a group.
    """
    parts, outline = segment.parts, segment.outline
    barred_before = offsets_of(outline.is_break | parts.have(Role.WORD))
    letters = np.flatnonzero(parts.have(Role.LETTERS) & (parts.partners > np.arange(len(parts.kinds))))
    letters = letters[barred_before[letters] == barred_before[parts.partners[letters]]]
    # [part]: the bytes of the outermost such element that it lies in, or else its own.
    lows, highs = parts.typed.starts.copy(), parts.typed.ends.copy()
    is_whole = parts.are(Kind.ENTITY)
    for first, last in zip(letters.tolist(), parts.partners[letters].tolist()):
        if not is_whole[first]:
            lows[first : last + 1], highs[first : last + 1], is_whole[first : last + 1] = lows[first], highs[last], True
    firsts, lasts = cut.order[cut.first_items], cut.order[cut.last_items]
    token_groups = np.cumsum(np.append(True, ~is_whole[firsts[1:]] | (lows[firsts[1:]] != lows[lasts[:-1]]))) - 1

    # The parts of text that each token has, and the bytes of each that go into its element.
    counts = cut.last_items + 1 - cut.first_items
    counts[cut.own_tokens[cut.own_tokens >= 0]] = 0
    pieces, tokens = cut.order[ranges(cut.first_items, counts)], np.arange(len(counts)).repeat(counts)
    is_text = outline.is_read[pieces]
    pieces, tokens = pieces[is_text], tokens[is_text]
    starts = np.maximum(lows[pieces], cut.starts[tokens] * ~is_whole[pieces])
    ends = np.where(is_whole[pieces], highs[pieces], np.minimum(highs[pieces], cut.ends[tokens]))

    may_be_inside = outline.is_read | is_whole | parts.are(Kind.LAYOUT) | (parts.kinds >= int(Kind.EMPTY))
    runs = run_offsets(token_groups[tokens] * len(parts.kinds) + offsets_of(~may_be_inside)[pieces])
    firsts, lasts = runs[:-1], runs[1:] - 1
    is_literal = (parts.are(Kind.LITERAL) & ~is_whole)[pieces[firsts]]
    return token_groups, _Runs(starts[firsts], ends[lasts], token_groups[tokens[firsts]], is_literal)


def _values(batch: Batch, annotations: Annotations, bounds: Ints) -> dict[str, Strings]:
    """For each attribute, each group's value."""
    columns = annotations.columns()
    names = {"pos": "tag", "lemma": "lemma", "msd": "feats"}
    values = {attribute: _joined_by_plus(columns[name], bounds) for attribute, name in names.items() if name in columns}
    if annotations.confidence is not None:
        values["cert"] = join(confidence_column(np.minimum.reduceat(annotations.confidence, bounds[:-1])))
    return values


def _norms(batch: Batch, bounds: Ints, groups_in_parts: Ints) -> Strings:
    """[group]: its words, where its text would be read back as others, and else `MISSING`."""
    forms, token_bounds, _ = batch.typed()
    is_needed = lengths_of(bounds) > 1
    is_needed[bounds.searchsorted(token_bounds[holding(forms, b"\n")], "right") - 1] = True
    is_needed[groups_in_parts[holding(batch.words.take(bounds[groups_in_parts]), b" ")]] = True
    words, offsets = chosen_rows(bounds, np.flatnonzero(is_needed))
    norms = Strings.joined([Strings.of([MISSING]), _joined_by_plus(Column(batch.words.take(words)), offsets)])
    return norms.take(np.cumsum(is_needed) * is_needed)


def _joined_by_plus(column: Column, bounds: Ints) -> Strings:
    return join_groups(bounds, "+", column._replace(strings=rewritten(column.strings, _SUSPECT_BYTES, _as_attribute)))


def _attributes(values: dict[str, Strings], groups: Ints) -> Strings:
    """Those of elements for these groups, with a space before each. Only a lemma may be `_`."""
    is_labelled = np.ones(len(groups), bool)
    is_labelled[MOST_LABELLED_PARTS:] = groups[MOST_LABELLED_PARTS:] != groups[:-MOST_LABELLED_PARTS]
    columns: list[Column | Strings] = [Column.of([""], np.zeros(len(groups), np.int64))]
    for name, of_groups in values.items():
        strings = of_groups.take(groups)
        is_given = is_labelled & (strings.differs_from(MISSING) | (name == "lemma"))
        if is_given.any():
            given = Strings(strings.data, strings.starts, np.where(is_given, strings.ends, strings.starts))
            columns += [Column.of(["", f' {name}="'], is_given), given, Column.of(["", '"'], is_given)]
    return join(*columns)


def _as_attribute(text: str) -> str:
    text = escape(_NOT_IN_XML.sub("\ufffd", text), quote=False).replace('"', "&quot;")
    return re.sub(r"[\t\n\r]", lambda space: f"&#{ord(space[0])};", text)


def _are_punctuation(batch: Batch, annotations: Annotations) -> Bools:
    """[word]: by its tag if the tags are UD's, and otherwise by its characters."""
    tags = annotations.tags
    if tags and "PUNCT" in tags.names and all(map(is_ud_tag, tags.names)):
        return np.array([name.startswith("PUNCT") for name in tags.names], bool)[tags.numbers]
    numbers, words = batch.words.distinct()
    are_marks = [all(unicodedata.category(sign)[0] == "P" for sign in word) for word in words.tolist()]
    return np.array(are_marks, bool)[numbers]
