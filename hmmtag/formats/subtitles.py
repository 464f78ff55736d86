"""`subtitles`: SubRip and WebVTT. Only the dialogue is read, as running prose whose sentences may span cues."""

import html
import re
from array import array
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from hmmtag.formats import prose
from hmmtag.formats.options import ReadOptions
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import Chunk, last_paragraph_end, whole_sentences

_TIMES = re.compile(r"\s*\d+(:\d+)+[,.]\d+\s*-->")
# Styles such as <i> and {\an8}, WebVTT's voices and times, and its ruby readings.
_MARKUP = re.compile(r"<rt>.*?</rt>|</?[A-Za-z][^<>]*>|<\d+:[\d:.]+>|\{\\[^{}]*\}")
_OTHER_BLOCK = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)(\s|$)")


def read(chunks: Iterator[Chunk], source: str, options: ReadOptions) -> Iterator[Batch]:
    # [line of the dialogue]: its line in the file.
    lines = array("q")

    def dialogue() -> Iterator[Chunk]:
        for chunk in whole_sentences(chunks, last_paragraph_end):
            spoken = list(_spoken_lines(chunk))
            first_line = len(lines)
            lines.extend(line for line, _ in spoken)
            if spoken:
                yield Chunk("".join(f"{text}\n" for _, text in spoken).encode(), source, first_line)

    for batch in prose.read(dialogue(), source, options._replace(format="text")):
        assert batch.lines is not None
        yield batch._replace(lines=np.array(lines, np.int64)[batch.lines])


def _spoken_lines(chunk: Chunk) -> Iterator[tuple[int, str]]:
    numbered = enumerate(chunk.rows(), chunk.first_line)
    for _, grouped in groupby(numbered, lambda pair: bool(pair[1].strip())):
        block = list(grouped)
        is_timing = [bool(_TIMES.match(row)) for _, row in block]
        if not any(is_timing) and _OTHER_BLOCK.match(block[0][1]):
            continue
        for place, ((line, row), precedes_timing) in enumerate(zip(block, [*is_timing[1:], False])):
            names_cue = precedes_timing and (place == 0 or row.strip().isdecimal())
            text = " ".join(html.unescape(_MARKUP.sub("", row)).split())
            if text and not is_timing[place] and not names_cue:
                yield line, text
