"""Links between words, and writing them."""

import json
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from hmmtag.alignment.bitext import LONGEST_SENTENCE, Bitext
from hmmtag.arrays import Floats, Ints, cut_at, lengths_of, offsets_of, ranges
from hmmtag.text.strings import Strings

Link = tuple[int, int]


class Links(NamedTuple):
    """The links of some sentence pairs. Those of pair n are from `bounds[n]` up to `bounds[n + 1]`, in rising order."""

    # [link, 2]: its places in the source sentence and the target sentence, from 0.
    ends: Ints
    # [link]: its posterior.
    probabilities: Floats
    bounds: Ints
    # [pair]: NaN if it was left out.
    logprobs: Floats

    def tolist(self) -> list[list[Link]]:
        links = list(zip(*self.ends.T.tolist()))
        return cut_at(links, self.bounds)


def as_lines(links: Links) -> bytes:
    """A line of `i-j` links for each pair."""
    # A line is pieces, each followed by a mark: two numbers for each link, or else one empty piece.
    marks = ["-", " ", "\n"]
    numbers = 2 * lengths_of(links.bounds)
    line_bounds = offsets_of(np.maximum(numbers, 1))
    places = ranges(line_bounds[:-1], numbers)
    pieces = np.full(line_bounds[-1], LONGEST_SENTENCE, np.int64)
    pieces[places] = links.ends.ravel()
    choices = np.zeros(len(pieces), np.int64)
    choices[places[1::2]] = marks.index(" ")
    choices[line_bounds[1:] - 1] = marks.index("\n")
    return _numerals().take(pieces).followed_by(marks, choices)


@cache
def _numerals() -> Strings:
    """Each place in a sentence, then the empty string."""
    return Strings.of([*map(str, range(LONGEST_SENTENCE)), ""])


def as_json_lines(bitext: Bitext, links: Links) -> bytes:
    probabilities = links.probabilities.round(6).tolist()
    bounds = links.bounds.tolist()
    rows = zip(bitext.source.tolist(), bitext.target.tolist(), links.tolist(), links.logprobs.tolist())
    lines = []
    for number, (source, target, pair_links, logprob) in enumerate(rows):
        record = {
            "source": source,
            "target": target,
            "links": pair_links,
            "probabilities": probabilities[bounds[number] : bounds[number + 1]],
            "logprob": None if math.isnan(logprob) else round(logprob, 6),
        }
        lines.append(json.dumps(record, ensure_ascii=False) + "\n")
    return "".join(lines).encode()
