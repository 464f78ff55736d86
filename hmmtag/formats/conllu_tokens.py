"""How the text of a CoNLL-U file was written: its tokens, the spaces between them, and its paragraphs."""

import re

import numpy as np

from hmmtag.base.arrays import Bools, Ints, lengths_of, ranges
from hmmtag.formats.conllu import SourceLines
from hmmtag.formats.registry import FORMATS
from hmmtag.formats.writing import text_rows_of
from hmmtag.text._scanning import parse_ids
from hmmtag.text.batch import Batch, Tokens, WrittenText
from hmmtag.text.columns import split_at_tabs
from hmmtag.text.normalize import SPACE
from hmmtag.text.strings import Strings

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
        has_it: Bools = np.searchsorted(found, rows) < np.searchsorted(found, last_rows, "right")
        return has_it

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
    is_raw = batch.tokens is not None or FORMATS[batch.format].is_prose or text_rows_of(batch)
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
