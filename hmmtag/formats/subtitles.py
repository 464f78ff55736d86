"""`subtitles`: SubRip and WebVTT. Only the dialogue is read. A sentence may span cues, but not speakers."""

import re
from collections.abc import Iterator
from itertools import chain, pairwise

import numpy as np

from hmmtag.base import limits
from hmmtag.base.arrays import lengths_of, offsets_of
from hmmtag.formats.markup.parsers import unescaped
from hmmtag.formats.options import ReadOptions
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk
from hmmtag.tokenizer.splitter import Splitter

_TIMES = re.compile(r"\s*\d+(:\d+)+[,.]\d+\s*-->")
_OTHER_BLOCK = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)(\s|$)")
_VOICE = re.compile(r"(<v[ \t.][^<>]*>)")
# WebVTT's ruby readings, which need not be closed; styles such as <i> and {\an8}; and WebVTT's times.
_MARKUP = re.compile(r"<rt\b[^<>]*>.*?(?:</rt>|</ruby>|$)|</?[A-Za-z][^<>]*>|<\d+:[\d:.]+>|\{\\[^{}]*\}")


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    splitter = options.splitter or Splitter()
    lines: list[int] = []
    texts: list[bytes] = []
    size = 0
    for line, is_new_speaker, text in _dialogue(chunks):
        if size > limits.LINE_BYTES or (size > limits.MEGABYTE and (is_new_speaker or texts[-1].endswith(b"."))):
            yield _batch_of(lines, texts, source, splitter)
            lines, texts, size = [], [], 0
        # After a line end, the splitter would join `just-` to the next cue's first word.
        texts.append((b"\n\n" if is_new_speaker else b" ") + text.encode())
        lines.append(line)
        size += len(texts[-1])
    if texts:
        yield _batch_of(lines, texts, source, splitter)


def _batch_of(lines: list[int], texts: list[bytes], source: str, splitter: Splitter) -> Batch:
    batch = splitter.split(Chunk(b"".join(texts) + b"\n", source), "text")
    forms, bounds, _ = batch.typed()
    rows = offsets_of(list(map(len, texts))).searchsorted(forms.starts, "right") - 1
    in_file = np.array(lines, np.int64)[rows].repeat(lengths_of(bounds))
    return batch._replace(lines=in_file, paragraphs=batch.paragraph_starts(1))


def _dialogue(chunks: Iterator[Chunk]) -> Iterator[tuple[int, bool, str]]:
    """Each stretch of speech with its line, and whether a dash or a voice shows that the speaker has changed."""
    rows = chain.from_iterable(enumerate(chunk.rows(), chunk.first_line) for chunk in chunks)
    is_in_cue = is_in_other_block = False
    voice = last_voice = previous = ""
    for (line, row), (_, following) in pairwise(chain(rows, [(0, "")])):
        names_cue = _TIMES.match(following) and (not previous.strip() or row.strip().isdecimal())
        previous = row
        if _TIMES.match(row):
            is_in_cue, is_in_other_block, voice = True, False, ""
        elif not row.strip():
            # A line of spaces belongs to its cue.
            is_in_cue, is_in_other_block = is_in_cue and bool(row), False
        elif is_in_other_block or (not is_in_cue and _OTHER_BLOCK.match(row)):
            is_in_other_block = True
        elif not names_cue:
            for stretch in _VOICE.split(row):
                if _VOICE.match(stretch):
                    voice = " ".join(stretch[:-1].split()[1:])
                elif text := " ".join(unescaped(_MARKUP.sub("", stretch)).split()):
                    yield line, voice != last_voice or text.startswith(("-", "–", ">>")), text
                    last_voice = voice
