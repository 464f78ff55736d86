"""Gold links, and the alignment error rate."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hmmtag.alignment.bitext import Bitext
from hmmtag.alignment.links import Link, Links
from hmmtag.errors import HmmtagError, counted, quoted, warn
from hmmtag.text.encodings import read_chunks
from hmmtag.text.sources import display_name

_GOLD_LINK = re.compile(r"([0-9]{1,9})([-?pP])([0-9]{1,9})")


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
        self.has_warned = False
        self.pairs = 0
        self.found = 0
        self.sure = 0
        self.found_sure = 0
        self.found_possible = 0

    def add(self, bitext: Bitext, links: Links) -> None:
        """Score the next pairs."""
        if self.pairs == len(self.gold):
            return
        lengths = zip(bitext.source.lengths().tolist(), bitext.target.lengths().tolist())
        for found, gold, (source_length, target_length) in zip(links.tolist(), self.gold[self.pairs :], lengths):
            self.pairs += 1
            self._check_range(gold, source_length, target_length)
            self.found += len(found)
            self.sure += len(gold.sure)
            self.found_sure += len(gold.sure.intersection(found))
            self.found_possible += len(gold.possible.intersection(found))

    def _check_range(self, gold: GoldLinks, source_length: int, target_length: int) -> None:
        outside = [(i, j) for i, j in gold.possible if i >= source_length or j >= target_length]
        if outside and not self.has_warned:
            self.has_warned = True
            i, j = min(outside)
            problem = f"the link {i}-{j} lies outside its pair of {source_length} and {target_length} words"
            warn(f"{self.source}:{self.pairs}: {problem}; links must count from 0, source first")

    def error_rate(self) -> float:
        return 1 - (self.found_sure + self.found_possible) / max(self.found + self.sure, 1)

    def summary(self) -> str:
        if self.pairs < len(self.gold):
            problem = f"this has {counted(len(self.gold), 'line')}, but the text has {counted(self.pairs, 'pair')}"
            raise HmmtagError(f"{self.source}: {problem}; give the links of the text's first pairs")
        precision = self.found_possible / max(self.found, 1)
        recall = self.found_sure / max(self.sure, 1)
        figures = f"precision {precision:.2%}, recall {recall:.2%}, alignment error rate {self.error_rate():.2%}"
        return f"{figures}, on {counted(self.pairs, 'pair')}"
