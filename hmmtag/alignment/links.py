"""Links between words: writing them, reading gold ones, and the alignment error rate."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hmmtag.alignment.bitext import Bitext
from hmmtag.base.arrays import Floats, Ints, cut_at
from hmmtag.base.errors import HmmtagError, counted, quoted
from hmmtag.text.columns import integers, join, join_groups
from hmmtag.text.encodings import read_chunks
from hmmtag.text.sources import display_name

Link = tuple[int, int]

_GOLD_LINK = re.compile(r"([0-9]{1,9})([-?pP])([0-9]{1,9})")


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
    sources, targets = map(integers, links.ends.T)
    return join(join_groups(links.bounds, " ", sources, "-", targets), "\n").data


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


class GoldLinks(NamedTuple):
    """Of one sentence pair. Every sure link is possible too."""

    sure: set[Link]
    possible: set[Link]


def read_gold(name: str) -> Iterator[GoldLinks]:
    """A line for each pair: `0-0` is a sure link, and `1?2` or `1p2` a possible one."""
    for chunk in read_chunks(name):
        for row, line in enumerate(chunk.rows()):
            gold = GoldLinks(set(), set())
            for text in line.split():
                match = _GOLD_LINK.fullmatch(text)
                if not match:
                    raise chunk.error(row, f"{quoted(text)} is no link; write 0-0 if it is sure, or 1?2 if possible")
                link = (int(match[1]), int(match[3]))
                gold.possible.add(link)
                if match[2] == "-":
                    gold.sure.add(link)
            yield gold


class LinkScorecard:
    """Compares the links of the first pairs with a file of gold ones, as Och and Ney (2000) do."""

    def __init__(self, gold_name: str) -> None:
        self.source = display_name(gold_name)
        self.gold = list(read_gold(gold_name))
        if not any(gold.possible for gold in self.gold):
            raise HmmtagError(f"{self.source}: there are no links here; write a line such as `0-0 1?2` for each pair")
        self.pairs = 0
        self.found = 0
        self.sure = 0
        self.found_sure = 0
        self.found_possible = 0

    def checked(self, bitexts: Iterable[Bitext]) -> Iterator[Bitext]:
        """The same pairs. A gold link that does not fit them is an error as they are read, and so before training."""
        line = 0
        for bitext in bitexts:
            for gold, source_length, target_length in zip(self.gold[line:], *(side.lengths() for side in bitext)):
                line += 1
                for i, j in sorted(gold.possible):
                    if i >= source_length or j >= target_length:
                        problem = f"the link {i}-{j} lies outside its pair of {source_length} and {target_length} words"
                        raise HmmtagError(f"{self.source}:{line}: {problem}; links must count from 0, source first")
            yield bitext
        if line < len(self.gold):
            problem = f"this has {counted(len(self.gold), 'line')}, but the text has {counted(line, 'pair')}"
            raise HmmtagError(f"{self.source}: {problem}; give the links of the text's first pairs")

    def add(self, links: Links) -> None:
        """Score the next pairs."""
        if self.pairs == len(self.gold):
            return
        for found, gold in zip(links.tolist(), self.gold[self.pairs :]):
            self.pairs += 1
            self.found += len(found)
            self.sure += len(gold.sure)
            self.found_sure += len(gold.sure.intersection(found))
            self.found_possible += len(gold.possible.intersection(found))

    def error_rate(self) -> float:
        return 1 - (self.found_sure + self.found_possible) / max(self.found + self.sure, 1)

    def summary(self) -> str:
        precision = self.found_possible / max(self.found, 1)
        recall = self.found_sure / max(self.sure, 1)
        figures = f"precision {precision:.2%}, recall {recall:.2%}, alignment error rate {self.error_rate():.2%}"
        return f"{figures}, on {counted(self.pairs, 'pair')}"
