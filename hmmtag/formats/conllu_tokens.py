"""How the text of a CoNLL-U file was written: its tokens, the spaces between them, and its paragraphs."""

import re

import numpy as np

from hmmtag.base.arrays import Bools, Ints, lengths_of, ranges
from hmmtag.formats.conllu import SourceLines
from hmmtag.formats.registry import FORMATS
from hmmtag.formats.writing import text_rows_of
from hmmtag.text._scanning import parse_ids, split_cells
from hmmtag.text.batch import Batch, Tokens, WrittenText
from hmmtag.text.normalize import SPACES
from hmmtag.text.strings import Strings

_ID, _FORM = 0, 1
_RANGE_OR_EMPTY_NODE = -2
_NO_SPACE = re.compile(rb"SpaceAfter=No")
_MISSING_SPACE = re.compile(rb"CorrectSpaceAfter=Yes")
_TYPO = re.compile(rb"Typo=Yes")
_TEXT = re.compile(rb"\n# ?text ?= *([^\n]*)")
_NEW_PARAGRAPH = re.compile(rb"\n# ?new(?:par|doc)\b")


def written_text(batch: Batch) -> WrittenText:
    """The spacing is that of `# text` where that spells the sentence's tokens, and otherwise that of `SpaceAfter`."""
    assert isinstance(batch.source_text, SourceLines)
    # With a newline in front, every comment follows one.
    data = b"\n" + batch.source_text.text
    _, _, starts, ends = split_cells(data, np.array([_ID, _FORM], np.int64))
    token_rows, word_bounds = _find_tokens(Strings(data, starts[0], ends[0]), batch.bounds)
    forms = Strings(data, starts[1, token_rows], ends[1, token_rows])
    bounds = np.searchsorted(word_bounds, batch.bounds)

    def tokens_with(pattern: re.Pattern[bytes], rows: Ints, last_rows: Ints) -> Bools:
        found = np.searchsorted(starts[0], _places(pattern, data), "right") - 1
        has_it: Bools = np.searchsorted(found, rows) < np.searchsorted(found, last_rows, "right")
        return has_it

    # A multiword token's words stand in the rows after its own.
    word_counts = lengths_of(word_bounds)
    last_rows = token_rows + word_counts * (word_counts > 1)

    sentence_starts = forms.starts[bounds[:-1]]
    starts_paragraph = np.zeros(batch.sentence_count + 1, bool)
    starts_paragraph[np.searchsorted(sentence_starts, _places(_NEW_PARAGRAPH, data))] = True

    written = WrittenText(
        Tokens(forms, word_bounds),
        bounds,
        space_after=~tokens_with(_NO_SPACE, token_rows, token_rows),
        starts_paragraph=starts_paragraph[:-1],
        is_typo=tokens_with(_TYPO, token_rows, last_rows),
        lacks_space=tokens_with(_MISSING_SPACE, token_rows, last_rows),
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


def _places(pattern: re.Pattern[bytes], data: bytes) -> Ints:
    return np.array([match.start() for match in pattern.finditer(data)], np.int64)


def _find_tokens(ids: Strings, sentence_bounds: Ints) -> tuple[Ints, Ints]:
    """The row of each token, and the bounds of the tokens' words. A range that fits no words is passed over."""
    numbers = parse_ids(ids.data, ids.starts, ids.ends)
    word_rows = np.flatnonzero(numbers >= 0)
    odd_rows = np.flatnonzero(numbers == _RANGE_OR_EMPTY_NODE)
    firsts = np.searchsorted(word_rows, odd_rows)
    sentence_ends = np.append(sentence_bounds, 0)[np.searchsorted(sentence_bounds, firsts, "right")]

    token_rows = word_rows.copy()
    range_starts, range_sizes = [], []
    covered = 0
    for row, name, first, limit in zip(odd_rows, ids.take(odd_rows).tolist(), firsts.tolist(), sentence_ends.tolist()):
        low, _, high = name.partition("-")
        size = int(high) - int(low) + 1 if high.isdecimal() and low.isdecimal() and len(name) < 20 else 0
        if size > 0 and covered <= first <= limit - size and numbers[word_rows[first]] == int(low):
            token_rows[first] = row
            range_starts.append(first)
            range_sizes.append(size)
            covered = first + size
    begins_token = np.ones(len(word_rows) + 1, bool)
    begins_token[ranges(np.array(range_starts, np.int64) + 1, np.array(range_sizes, np.int64) - 1)] = False
    return token_rows[begins_token[:-1]], np.flatnonzero(begins_token)


def _follow_text_comments(written: WrittenText, data: bytes, sentence_starts: Ints) -> None:
    """Correct `space_after` in the few sentences whose `# text` differs from what `SpaceAfter` gives."""
    spans = np.array([match.span(1) for match in _TEXT.finditer(data)], np.int64).reshape(-1, 2)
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
    spaces = re.compile(f"[{SPACES}]*")
    spacing = []
    at = 0
    for form in forms:
        if not text.startswith(form, at):
            return None
        gap = spaces.match(text, at + len(form))
        assert gap
        spacing.append(bool(gap[0]))
        at = gap.end()
    return spacing if at == len(text) else None
