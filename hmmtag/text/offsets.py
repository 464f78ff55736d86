"""Where words lay in the text, in code points, as a Python string counts them."""

from collections.abc import Iterator

import numpy as np

from hmmtag.base.arrays import Ints, lengths_of
from hmmtag.text.batch import Batch
from hmmtag.text.chunks import LINE_END, Chunk


def code_points(data: bytes, places: Ints) -> Ints:
    """The number of code points before each of these bytes of UTF-8."""
    if data.isascii():
        return places
    continuations = np.flatnonzero(np.frombuffer(data, np.uint8) & 0xC0 == 0x80)
    return places - np.searchsorted(continuations, places)


def word_offsets(batch: Batch) -> Ints:
    """[word, 2]: where each word's token starts and ends in the text that the splitter was given."""
    forms = batch.tokens.forms if batch.tokens else batch.words
    spans = np.empty((len(forms), 2), np.int64)
    spans[:, 0] = forms.starts
    spans[:, 1] = forms.ends
    spans = code_points(forms.data, spans)
    return spans.repeat(lengths_of(batch.tokens.bounds), axis=0) if batch.tokens else spans


class FileOffsets:
    """Turns places in a file's chunks into places in the decoded file, whose line ends may be longer."""

    def __init__(self) -> None:
        # A place counts the code points of all the chunks before it.
        self.end = 0
        # The place of each newline from `first_line` on.
        self.first_line = 1
        self.newlines = np.zeros(0, np.int64)
        # For each of those lines and the next: how many characters the line ends before it have lost.
        self.losses = np.zeros(1, np.int64)

    def watch(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """The same chunks, which must pass through here on the way to their reader."""
        for chunk in chunks:
            newlines = np.flatnonzero(np.frombuffer(chunk.data, np.uint8) == ord("\n"))
            places = self.end + code_points(chunk.data, np.append(newlines, len(chunk.data)))
            self.end = int(places[-1])
            self.newlines = np.append(self.newlines, places[:-1])
            lengths = list(map(len, LINE_END.findall(chunk.typed))) if chunk.typed else np.ones(len(newlines), np.int64)
            self.losses[-1] += len(chunk.late_newline)
            self.losses = np.append(self.losses, self.losses[-1] + np.cumsum(np.array(lengths, np.int64) - 1))
            yield chunk

    def with_offsets(self, batch: Batch) -> Batch:
        """The batch with offsets in the file. Any that it has already are places; else its tokens' spans give them."""
        if not batch.sentence_count:
            return batch._replace(offsets=np.zeros((0, 2), np.int64))
        assert batch.lines is not None
        places = self._places(batch) if batch.offsets is None else batch.offsets
        offsets = places + (self.losses[self.newlines.searchsorted(places)] if self.losses[-1] else 0)
        passed = max(int(batch.lines[-1]) - self.first_line, 0)
        self.first_line += passed
        self.newlines, self.losses = self.newlines[passed:], self.losses[passed:]
        return batch._replace(offsets=offsets)

    def _places(self, batch: Batch) -> Ints:
        # The batch's text may begin in the middle of a line, so it is placed by the end of its first word's line.
        assert batch.lines is not None
        forms = batch.typed().forms
        line_end = np.array([forms.data.index(b"\n", forms.starts[0])], np.int64)
        start = self.newlines[batch.lines[0] - self.first_line] - code_points(forms.data, line_end)[0]
        return start + word_offsets(batch)
