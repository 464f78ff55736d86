"""A segment's prose as plain text, cut into sentences and tokens that are each found again in the document."""

import re
from functools import cache, partial
from itertools import compress, repeat

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import Bools, Ints, cut_at, lengths_of, offsets_of, run_offsets
from hmmtag.base.errors import quoted
from hmmtag.formats.markup.outline import Parts, Role, Segment, attributes_of
from hmmtag.formats.markup.parsers import Kind, MarkupError
from hmmtag.text.batch import Batch, SourceText, Tokens
from hmmtag.text.chunks import Chunk
from hmmtag.text.strings import Strings, replaced
from hmmtag.tokenizer.splitter import Splitter

# The form feed keeps the splitter from taking <br> for a mere wrapping of Chinese text.
_FILLERS = ["", " ", "\n\f", "\n\n"]
_NOTHING, _SPACE, _NEWLINE, _BLANK_LINE = range(4)
_LAST_HYPHEN = re.compile("(?<![ -])(-|\u2010|¬|⸗)$".encode())


class Prose(SourceText):
    """The document's own words and sentences stay as they are. The splitter finds the others."""

    def __init__(self, segment: Segment, splitter: Splitter) -> None:
        self.chunk, self.parts, self.prefix, _ = segment
        parts = self.parts
        self._find_texts(segment)
        self._find_own_words(segment)
        text, offsets = _joined(self._texts)
        if len(self.own_tags):
            batch = self._with_own_words(splitter)
        else:
            batch = splitter.split(Chunk(text, self.chunk.source), "text")
        forms, token_bounds, _ = batch.typed()

        # [token]: the parts in which it begins and ends, and its bytes in the segment. It has all of an entity's bytes.
        self.firsts = firsts = offsets.searchsorted(forms.starts, "right") - 1
        self.lasts = lasts = offsets.searchsorted(forms.ends) - 1
        shifts, is_entity = self._texts.starts - offsets[:-1], parts.are(Kind.ENTITY)
        self.starts, self.ends = forms.starts + shifts[firsts], forms.ends + shifts[lasts]
        if is_entity.any():
            self.starts = np.where(is_entity[firsts], parts.typed.starts[firsts], self.starts)
            self.ends = np.where(is_entity[lasts], parts.typed.ends[lasts], self.ends)

        # [sentence]: its first part, and how many tags of the document's own sentences come before that.
        beginnings = firsts[token_bounds.searchsorted(batch.bounds[:-1])]
        is_sentence_tag = parts.is_break & parts.have(Role.SENTENCE)
        tags_before = offsets_of(is_sentence_tag)[beginnings]
        is_own = np.append(False, parts.are(Kind.OPENING)[is_sentence_tag])[tags_before]
        is_kept = ~is_own | (np.diff(tags_before, prepend=-1) > 0)
        # [sentence]: whether it is one of the document's own.
        self.is_own_sentence = is_own[is_kept]
        blocks_before = offsets_of(parts.is_break & ~is_sentence_tag)[beginnings[is_kept]]
        paragraphs = np.diff(blocks_before, prepend=0 if is_sentence_tag[parts.is_break][:1].any() else -1) > 0

        newlines = np.flatnonzero(np.frombuffer(self.chunk.data, np.uint8) == ord("\n"))
        lines = self.chunk.first_line + newlines.searchsorted(self.starts)
        lines = lines.repeat(lengths_of(token_bounds)) if batch.tokens else lines
        bounds = batch.bounds[np.append(is_kept, True)]
        self.batch = batch._replace(bounds=bounds, lines=lines, format="xml", paragraphs=paragraphs)

    def cuts(self, batch: Batch) -> Ints:
        return np.array([0, batch.sentence_count], np.int64)

    def _find_texts(self, segment: Segment) -> None:
        parts = self.parts
        fillers, filled = _fillers(parts), np.flatnonzero(~parts.is_read)
        entities = np.flatnonzero(parts.is_read & parts.are(Kind.ENTITY))
        # A CR is left only where the document is kept byte for byte.
        typed = Strings(self.chunk.data.replace(b"\r", b" "), parts.typed.starts, parts.typed.ends)
        others = Strings.joined([Strings.of(_FILLERS).take(fillers[filled]), _expanded(segment, entities)])
        # [part]: what it adds to the text. Text that is read as it was typed is a span of the document.
        self._texts = texts = replaced(typed, np.append(filled, entities), others)
        # The parts that are text, or that end a paragraph.
        self._solid = np.flatnonzero(parts.is_read | (fillers == _BLANK_LINE))

        milestones = np.flatnonzero(parts.have(Role.MILESTONE) & ~parts.is_skipped)
        for before in self._close_up(milestones[_having(_attributes(segment, milestones), "break", "no")]):
            # The hyphen goes too, unless the document makes a token of it.
            hyphen = _LAST_HYPHEN.search(texts.data, texts.starts[before], texts.ends[before])
            if hyphen and not parts.roles[before + 1] & Role.PUNCTUATION:
                texts.ends[before] = hyphen.start()

    def _find_own_words(self, segment: Segment) -> None:
        """These are the document's outermost `<w>` and `<pc>` elements. A word may be several of those."""
        parts, solid = self.parts, self._solid
        tags = np.flatnonzero(parts.have(Role.WORD) & (parts.partners >= 0) & ~parts.is_skipped)
        steps = parts.steps()[tags]
        openings, self._closings = tags[(np.cumsum(steps) == 1) & (steps > 0)], tags[np.cumsum(steps) == 0]
        attributes = _attributes(segment, openings)
        follows_another = solid.searchsorted(openings) == np.append(-1, solid.searchsorted(self._closings))[:-1]
        goes_on = _having(attributes, "part", "M", "F") & follows_another
        self._close_up(openings[goes_on | _having(attributes, "join", "left", "both")])
        self._close_up(self._closings[_having(attributes, "join", "right", "both")])
        # [element]: its opening tag, its attributes, its word, and its token or -1 if it has no text.
        self.own_tags, self.own_attributes, self._own_words = openings, attributes, np.cumsum(~goes_on) - 1
        self.own_tokens = np.full(len(openings), -1, np.int64)

    def _close_up(self, places: Ints) -> list[int]:
        """Take away the space around these parts, however the file is laid out. Gives the text before each."""
        data, starts, ends = self._texts.data, self._texts.starts, self._texts.ends
        closed = []
        for gap in sorted(set(self._solid.searchsorted(places).tolist()) - {0, len(self._solid)}):
            before, after = self._solid[gap - 1 : gap + 1].tolist()
            left, right = data[starts[before] : ends[before]].rstrip(), data[starts[after] : ends[after]].lstrip()
            if left and right:
                ends[before], starts[after] = starts[before] + len(left), ends[after] - len(right)
                ends[before + 1 : after] = starts[before + 1 : after]
                closed.append(before)
        return closed

    def _with_own_words(self, splitter: Splitter) -> Batch:
        """The splitter finds the sentences, and the tokens outside the document's own."""
        text, offsets = _joined(self._texts)
        elements = run_offsets(self._own_words)
        edges = np.stack([self.own_tags[elements[:-1]], self._closings[elements[1:] - 1]], axis=1).ravel()
        # A tab keeps other text from making one token with an own word. Other spacing helps to find the sentences.
        gaps = np.concatenate([[0], self._solid.searchsorted(edges), [len(self._solid)]]).reshape(-1, 2)
        tabs = edges[(gaps[:, 0] < gaps[:, 1]).repeat(2)[1:-1]]
        spaced_text, spaced_offsets = _joined(replaced(self._texts, tabs, Strings.repeated("\t", len(tabs))))
        cut = splitter.split(Chunk(spaced_text, self.chunk.source), "text")
        forms, token_bounds, _ = cut.typed()
        parts = spaced_offsets.searchsorted(forms.starts, "right") - 1
        spans = np.stack([forms.starts, forms.ends]) + (offsets - spaced_offsets)[parts]

        # Each is its start and end in the text, its words, and the number of its own word or -1.
        all_tokens = zip(*spans.tolist(), cut_at(cut.words.tolist(), token_bounds), repeat(-1))
        tokens = list(compress(all_tokens, edges.searchsorted(parts) % 2 == 0))
        words_of = cache(_words_of)
        own_spans = offsets[edges].reshape(-1, 2).tolist()
        for number, (element, (start, end)) in enumerate(zip(elements.tolist(), own_spans)):
            typed, attributes = text[start:end], self.own_attributes[element]
            if found := words_of(typed, attributes.get("norm", ""), attributes.get("pos")):
                tokens.append((end - len(typed.lstrip()), start + len(typed.rstrip()), found, number))
        tokens.sort()
        starts, ends, numbers = (np.array([token[field] for token in tokens], np.int64) for field in (0, 1, 3))
        token_of_word = np.full(len(elements), -1, np.int64)
        token_of_word[numbers] = np.arange(len(numbers))
        self.own_tokens = token_of_word[self._own_words]

        words = Batch.of([token[2] for token in tokens])
        is_bound = np.append(np.isin(starts, spans[0, token_bounds.searchsorted(cut.bounds[:-1])]), True)
        is_bound[0] = True
        tokenised = Tokens(Strings(text, starts, ends), words.bounds)
        return Batch(words.words, words.bounds[is_bound], source=cut.source, tokens=tokenised)


def _joined(texts: Strings) -> tuple[bytes, Ints]:
    """With the offset of each."""
    return texts.compacted().data + b"\n", offsets_of(texts.ends - texts.starts)


def _having(attributes: list[dict[str, str]], name: str, *values: str) -> Bools:
    return np.array([row.get(name) in values for row in attributes], bool)


def _fillers(parts: Parts) -> Ints:
    """[part]: what it stands for, if it is no text that is read."""
    is_tag_of_space = parts.have(Role.SPACE | Role.NEWLINE) & ~parts.are(Kind.OPENING)
    # Side by side, two readings are versions of one passage, and two words are two.
    abuts = np.roll(parts.are(Kind.CLOSING) & ~parts.is_skipped, 1) & parts.are(Kind.OPENING)
    abuts &= np.roll(parts.typed.ends, 1) == parts.typed.starts
    for are_apart in parts.have(Role.READING), parts.have(Role.WORD) & ~parts.have(Role.PUNCTUATION):
        is_tag_of_space |= abuts & are_apart & np.roll(are_apart, 1)
    is_space = (parts.are(Kind.LAYOUT) | is_tag_of_space) & (~parts.is_skipped | parts.have(Role.SKIPPED))
    is_space |= parts.have(Role.BLOCK) & parts.is_skipped
    is_newline = parts.have(Role.NEWLINE) & parts.are(Kind.EMPTY) & ~parts.is_skipped
    return np.select([parts.is_break, is_newline, is_space], [_BLANK_LINE, _NEWLINE, _SPACE], _NOTHING)


def _expanded(segment: Segment, entities: Ints) -> Strings:
    numbers, distinct = segment.parts.typed.take(entities).distinct()
    texts = Strings.of([_text_of(segment, distinct[n], distinct.starts[n]) for n in range(len(distinct))]).take(numbers)
    if (texts.ends - texts.starts).sum() > limits.SENTENCE_BYTES:
        raise segment.chunk.error(0, "the entities from here on grow past the limit of 32 MB; write their text out")
    return texts


def _text_of(segment: Segment, entity: str, byte: int) -> str:
    try:
        return segment.text_of(entity).replace("\r", " ")
    except MarkupError as error:
        raise segment.chunk.error(segment.chunk.row_at(byte), f"the entity {quoted(entity)} {error}") from None


def _attributes(segment: Segment, tags: Ints) -> list[dict[str, str]]:
    """Those of each of these parts, with their entities read."""
    numbers, distinct = segment.parts.typed.take(tags).distinct()
    rows = list(map(attributes_of, distinct.tolist()))

    def text_of(byte: int, entity: re.Match[str]) -> str:
        return _text_of(segment, entity[0], byte)

    for row, byte in zip(rows, distinct.starts.tolist()):
        for name, value in row.items():
            if "&" in value:
                row[name] = re.sub(r"&[^\s&;]+;", partial(text_of, byte), value)
    return [rows[number] for number in numbers.tolist()]


def _words_of(typed: bytes, norm: str, pos: str | None) -> list[str]:
    """`norm` gives the words of a multiword token, or the spelling of a word that was broken. Else it is ignored."""
    pieces, words = typed.decode().split(), norm.split("+")
    if pieces and len(words) > 1 and all(map(str.strip, words)) and (pos is None or pos.count("+") == len(words) - 1):
        return words
    if pieces and re.sub(r"[\s-]", "", norm) == "".join(pieces).replace("-", "") != "":
        return [norm] if len(pieces) > 1 or " " in norm else pieces
    return [" ".join(pieces)] if pieces else []
