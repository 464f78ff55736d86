"""`xml`: prose with XML or HTML markup. It is written back as it was typed, with an element around each word.

The steps of reading it are in `markup/`: `parsers` finds its parts, `outline` says what is read and in which order,
and `words` cuts that and finds each token in the document.
"""

import re
import unicodedata
from collections.abc import Iterator
from html import escape

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints, chosen_rows, lengths_of, offsets_of, ranges, run_offsets
from hmmtag.base.errors import HmmtagError
from hmmtag.formats.markup.outline import Role, segments_of, without_attributes
from hmmtag.formats.markup.parsers import Kind
from hmmtag.formats.markup.words import Prose
from hmmtag.formats.options import NAMED_COLUMNS, ReadOptions, is_number
from hmmtag.formats.vrt import LONGEST_LINE, Markup, has_text_tags
from hmmtag.formats.writing import Piece, Writer, confidence_column
from hmmtag.text.batch import MISSING, Annotations, Batch
from hmmtag.text.chunks import Chunk, code_points, peek
from hmmtag.text.strings import Column, Strings, holding, join, join_groups, replaced, rewritten
from hmmtag.text.tagsets import is_ud_tag
from hmmtag.tokenizer.splitter import Splitter


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    head, chunks = peek(chunks, lambda head: not options.is_among_several)
    has_own_texts = has_text_tags(head)
    splitter = options.splitter or Splitter()
    for segment in segments_of(chunks, source, options):
        prose = Prose(segment, splitter)
        batch = prose.batch if options.structure else prose.batch._replace(paragraphs=None)
        if options.tags == "required" or (options.tags != "ignored" and len(prose.own_tags)):
            batch = _with_labels(batch, prose, options)
        if prose.chunk.offset is not None:
            spans = np.stack([prose.starts, prose.ends], axis=1).repeat(lengths_of(batch.typed().bounds), axis=0)
            batch = batch._replace(offsets=prose.chunk.offset + code_points(prose.chunk.data, spans))
        if options.to == "xml":
            batch = batch._replace(source_text=prose)
        elif options.to in (None, "vrt") and options.tags != "required":
            batch = batch._replace(source_text=Markup(*_vertical_markup(prose), None, has_own_texts))
        yield batch


def _with_labels(batch: Batch, prose: Prose, options: ReadOptions) -> Batch:
    """From the attributes of `<w>` and `<pc>`. Of a word in several parts, the first speaks."""
    by_token = dict(zip(prose.own_tokens[::-1].tolist(), prose.own_attributes[::-1]))
    rows = [by_token.get(token, {}) for token in range(len(prose.starts))]
    counts = lengths_of(batch.typed().bounds).tolist()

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
    return batch._replace(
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


def _vertical_markup(prose: Prose) -> tuple[Strings, Ints]:
    """The document's tags as lines between the words of vertical text, with `<s>` around each sentence.

    An element that begins or ends in the middle of a sentence is written inside `<s>`. If it runs on into the next
    sentence, it is closed and opened again. Any other element is written between the sentences.
    """
    bounds = prose.batch.bounds
    is_written = (prose.parts.kinds >= int(Kind.OPENING)) & ~prose.parts.is_skipped & ~prose.parts.have(Role.UNWRITTEN)
    places = np.flatnonzero(is_written)
    tags = prose.parts.take(places)
    opens, closes = tags.are(Kind.OPENING), tags.are(Kind.CLOSING)
    # A tag inside a word, as in `<b>O</b>wls`, goes before the word if it opens an element, and else after it.
    ended, begun = prose.lasts.searchsorted(places), prose.firsts.searchsorted(places)
    words_before = prose.batch.typed().bounds[np.maximum.accumulate(np.where(opens, ended, begun))]
    # A tag that has no partner stands for itself.
    partners = np.where(tags.partners >= 0, tags.partners, np.arange(len(places)))

    # The bound at or after each tag.
    edges = bounds.searchsorted(words_before)
    is_at_edge = bounds[edges] == words_before
    breaks_before = offsets_of(prose.parts.is_break)[places]
    holds_no_block = (tags.partners >= 0) & ~tags.is_break & (breaks_before == breaks_before[partners])
    is_word = tags.have(Role.WORD) & (words_before != words_before[partners])
    is_inner = holds_no_block & (~is_at_edge | ~is_at_edge[partners] | is_word)
    is_in_own_sentence = np.append(False, prose.is_own_sentence)[edges] & ~is_at_edge
    # An outer element's tag in the middle of one of our sentences waits for its end.
    waits = (opens | closes) & ~is_inner & ~is_at_edge & ~is_in_own_sentence
    slots = np.where(is_inner & is_at_edge, np.where(opens, _INSIDE_AFTER, _INSIDE_BEFORE), _BETWEEN)
    keys = [_SLOT_COUNT * np.where(waits, bounds[edges], words_before) + slots]
    lines = [_on_one_line(tags.spelled)]

    # Sentences that the document does not mark get tags of ours.
    unmarked = np.flatnonzero(~prose.is_own_sentence)
    keys += [_SLOT_COUNT * bounds[unmarked] + _SENTENCE_START, _SLOT_COUNT * bounds[unmarked + 1] + _SENTENCE_END]
    lines.append(Strings.of(["<s>", "</s>"]).take(np.repeat([0, 1], len(unmarked))))

    # For each time that an inner element runs across a bound: its opening tag, and the bound.
    counts = (edges[partners] - edges - is_at_edge).clip(0) * (is_inner & opens)
    if counts @ (lines[0].ends - lines[0].starts) > 4 * len(prose.chunk.data) + limits.MEGABYTE:
        raise prose.chunk.error(0, "too many inline elements run across sentences for vertical text; use --to xml")
    crossing, crossed = np.arange(len(places)).repeat(counts), ranges(edges + is_at_edge, counts)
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


def write(batch: Batch, annotations: Annotations, writer: Writer) -> Piece:
    prose = batch.source_text
    if not isinstance(prose, Prose):
        raise HmmtagError(f"{batch.source}: --to xml writes a whole document of XML; try --to vrt")
    chunk = prose.chunk
    data = _annotated(batch, annotations, prose) if batch.sentence_count else chunk.data
    # What the document's encoding lacks becomes a character reference.
    data = data if chunk.encoding == "utf-8" else data.decode().encode(chunk.encoding, "xmlcharrefreplace")
    return Piece(data, chunk.byte_order_mark)


def _annotated(batch: Batch, annotations: Annotations, prose: Prose) -> bytes:
    """In UTF-8. The words of a group share an element, with + between their values."""
    data = prose.chunk.data
    token_groups, runs, groups, is_literal = _runs(prose)
    bounds = batch.typed().bounds[run_offsets(token_groups)]
    values = _values(batch, annotations, bounds)

    is_first, is_last = np.diff(groups, prepend=-1) != 0, np.diff(groups, append=-1) != 0
    parts = Column.of([' part="M"', ' part="F"', ' part="I"', ""], 2 * is_first + is_last)
    attributes = _attributes(values | {"norm": _norms(batch, bounds, groups[~is_first])}, groups)
    names = prose.prefix + "w", prose.prefix + "pc"
    # A CDATA section cannot hold an element, so it is closed and opened again on both sides of each tag.
    choices = 2 * is_literal + _are_punctuation(batch, annotations)[bounds[groups]]
    opening = Column.of([f"{end}<{name}" for end, _ in _SECTIONS for name in names], choices)
    closing = Column.of([f"{end}</{name}>{start}" for end, start in _SECTIONS for name in names], choices)
    elements = join(opening, attributes, parts, Column.of([">", "><![CDATA["], is_literal), runs, closing)

    own = np.flatnonzero(prose.own_tokens >= 0)
    own_groups = token_groups[prose.own_tokens[own]]
    own_tags = prose.parts.typed.take(prose.own_tags[own])
    bare_tags = []
    for tag, element, group in zip(own_tags.tolist(), own.tolist(), own_groups.tolist()):
        old = prose.own_attributes[element]
        is_stale = "cert" in old and "pos" in values and values["pos"][group] != _as_attribute(old.get("pos", ""))
        bare_tags.append(without_attributes(tag, {*values, "cert"} if is_stale else set(values))[:-1])
    new = Strings.joined([elements, join(Strings.of(bare_tags), _attributes(values, own_groups), ">")])

    starts, ends = np.append(runs.starts, own_tags.starts), np.append(runs.ends, own_tags.ends)
    order = np.argsort(starts, kind="stable")
    kept_starts = np.append(0, ends[order])
    return join(Strings(data, kept_starts[:-1], starts[order]), new.take(order)).data + data[kept_starts[-1] :]


def _runs(prose: Prose) -> tuple[Ints, Strings, Ints, Bools]:
    """Each token's group; and the runs of text that get an element, each one's group, and whether it is CDATA.

    No element can begin or end inside an entity, or inside the likes of TEI's `<ex>`. Tokens in one are a group.
    A group that a tag cuts through has several runs, and one that has an element already has none.
    """
    parts = prose.parts
    # A note stood before each of these parts, and is read later.
    follows_note = parts.typed.starts != np.roll(parts.typed.ends, 1)
    barred = np.cumsum(parts.is_break | parts.have(Role.WORD) | follows_note)
    letters = np.flatnonzero(parts.have(Role.LETTERS) & (parts.partners > np.arange(len(parts.kinds))))
    letters = letters[barred[letters] == barred[parts.partners[letters]]]
    # [part]: the bytes of the outermost such element that it lies in, or else its own.
    lows, highs = parts.typed.starts.copy(), parts.typed.ends.copy()
    is_whole = parts.are(Kind.ENTITY)
    for first, last in zip(letters.tolist(), parts.partners[letters].tolist()):
        if not is_whole[first]:
            lows[first : last + 1], highs[first : last + 1], is_whole[first : last + 1] = lows[first], highs[last], True
    firsts, lasts = prose.firsts, prose.lasts
    token_groups = np.cumsum(np.append(True, ~is_whole[firsts[1:]] | (lows[firsts[1:]] != lows[lasts[:-1]]))) - 1

    # The parts of text that each token has, and the bytes of each that go into its element.
    counts = lasts + 1 - firsts
    counts[prose.own_tokens[prose.own_tokens >= 0]] = 0
    pieces, tokens = ranges(firsts, counts), np.arange(len(counts)).repeat(counts)
    pieces, tokens = pieces[parts.is_read[pieces]], tokens[parts.is_read[pieces]]
    starts = np.maximum(lows[pieces], prose.starts[tokens] * ~is_whole[pieces])
    ends = np.where(is_whole[pieces], highs[pieces], np.minimum(highs[pieces], prose.ends[tokens]))

    may_be_inside = parts.is_read | is_whole | parts.are(Kind.LAYOUT) | (parts.kinds >= int(Kind.EMPTY))
    runs = run_offsets(token_groups[tokens] * len(parts.kinds) + np.cumsum(~may_be_inside | follows_note)[pieces])
    firsts, lasts = runs[:-1], runs[1:] - 1
    is_literal = (parts.are(Kind.LITERAL) & ~is_whole)[pieces[firsts]]
    texts = Strings(prose.chunk.data, starts[firsts], ends[lasts])
    return token_groups, texts, token_groups[tokens[firsts]], is_literal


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
            columns += [Column.of(["", f' {name}="'], is_given), strings.only(is_given), Column.of(["", '"'], is_given)]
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
